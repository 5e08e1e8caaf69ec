"""A replay in which assets that share nothing but signals run apart, and only their last states come together."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from twin.alarms.definitions import definitions
from twin.config.loading import PlantFile
from twin.engine.catalogue import catalogue
from twin.engine.engine import Engine
from twin.engine.runner import Runner
from twin.errors import InputError
from twin.replay import Blocks, Replay, Summary
from twin.studies.models import Workers


def _run(first: int, part: tuple[PlantFile, Blocks]) -> tuple[Summary, dict[str, dict[str, Any]]]:
    replay = Replay(part[0], None, None, lambda _: None)
    summary = replay.run(part[1], first)
    return summary, {name: runner.save() for name, runner in replay.runners.items()}


def replay_apart(file: PlantFile, blocks: Callable[[], Blocks], first: int, workers: Workers) -> Summary:
    plant = file.plant
    advised = {name: adviser.assets for adviser in plant.advisers.values() for name in adviser.assets}
    groups = list(dict.fromkeys(tuple(advised.get(name, [name])) for name in plant.assets))
    parts = [replace(file, plant=plant.only(group)) for group in groups]
    with file.reporting():
        alarms = definitions(plant, catalogue(plant).results)
    for alarm in (
        alarm for alarm in alarms if alarm.limits and not alarm.is_built_in and alarm.owner not in plant.advisers
    ):
        if not any(alarm.name in part.plant.alarms for part in parts):
            raise InputError(
                f"the alarm '{alarm.name}' needs several assets at each step; leave out --scheduler, or disable it"
            )

    def with_history(part: PlantFile) -> tuple[PlantFile, Blocks]:
        return part, [(until, {s: samples[s] for s in part.plant.signal_rules}) for until, samples in blocks()]

    whole = Summary()
    saved: dict[str, dict[str, Any]] = {}
    for summary, states in workers.map(_run, first, map(with_history, parts)):
        whole.extremes, whole.events, saved = (
            whole.extremes | summary.extremes,
            whole.events | summary.events,
            saved | states,
        )
        whole.spans, whole.gaps = whole.spans | summary.spans, whole.gaps | summary.gaps
        whole.alarms += summary.alarms
        whole.notes += [note for note in summary.notes if note not in whole.notes]
    runners = {name: Runner(plant, name, saved[name], from_files=True) for name in plant.assets}
    whole.rows = Engine(plant, runners).latest()
    whole.doubts = {name: runner.report().doubts for name, runner in runners.items()}
    return whole
