"""`twin fault-tree`: analyses an Open-PSA model, or a tree of a plant file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from twin.assets.report import Probability
from twin.config.base import Bounds
from twin.config.units import Kind
from twin.errors import InputError, suggest
from twin.fault_trees.analysis import Analysis, analyse
from twin.fault_trees.binding import BoundTree
from twin.fault_trees.open_psa.reader import read_open_psa
from twin.fault_trees.open_psa.writer import to_open_psa
from twin.results import Plain
from twin.times import from_datetime, to_iso
from twin_adapters.cli.output import print_doubts, print_json, say
from twin_adapters.cli.parsing import blaming
from twin_adapters.cli.targets import check_place
from twin_adapters.cli.tree_output import analysis_values, print_analysis
from twin_adapters.tree_drawing import draw
from twin_models.fault_trees.diagram import TreeTooLargeError
from twin_models.fault_trees.expressions import Mission, is_restored
from twin_models.fault_trees.tree import FaultTree

_DEFAULT_MISSION_HOURS = 8760.0


@dataclass
class Question:
    """A tree with all that its events need."""

    tree: FaultTree
    mission: Mission
    facts: dict[str, Plain]
    live: dict[str, Probability] = field(default_factory=dict)
    members: int = 1
    is_of_a_date: bool = False
    """Its time-dependent events have an age, which no Open-PSA file can say."""
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, list[str]] = field(default_factory=dict)
    """By asset."""
    files: Sequence[Path] = ()
    """All that were read."""


def ask(files: Sequence[Path], top: str | None, mission: str | None, kind: str | None, state: Path | None) -> Question:
    if not any(path.suffix.lower() == ".toml" for path in files):
        if kind or state:
            raise InputError("--kind and --state are for a plant file, whose name ends in .toml")
        return _of_open_psa(files, top, _DEFAULT_MISSION_HOURS if mission is None else _hours(mission))
    if len(files) > 1:
        raise InputError("give a plant file alone; its trees name their Open-PSA files under `files`")
    if mission is not None:
        raise InputError("--mission-time is for Open-PSA files; a plant's trees go by its `horizon`")
    return _of_plant(files[0], top, kind, state)


def answer(
    question: Question, leading: int, time_limit: str, drawing: Path | None, model: Path | None, as_json: bool
) -> None:
    for flag, target in (("--draw", drawing), ("--write", model)):
        if target:
            check_place(flag, target, question.files)
    tree, seconds = question.tree, _quantity("--time-limit", time_limit, Bounds(Kind("duration", "s", "50 s"), 0, 1e6))
    try:
        analysis = analyse(tree, question.mission, question.live, question.members, leading, seconds)
    except TreeTooLargeError as error:
        mend = "give a longer --time-limit, or " if "time" in str(error) else ""
        raise InputError(f"the tree '{tree.top}' is too large: {error}; {mend}take a part of it with --top") from None
    probabilities = dict(zip(analysis.events, analysis.outcome.event_probabilities().tolist(), strict=True))
    notes = [*tree.notes, *question.notes, *_notes(analysis, probabilities)]
    if drawing:
        blame = dict(zip(analysis.events, analysis.outcome.importances.fussell_vesely.tolist(), strict=True))
        picture = draw(tree.expanded(), probabilities | {tree.top: analysis.outcome.probability()}, blame)
        drawing.write_bytes(picture)
    if model:
        model.write_bytes(to_open_psa(_frozen(question, probabilities)))
        if question.live:
            notes.append(f"{model} has each result's mean, and so not what the members share")
        if question.mission.long_run and tree.has(is_restored):
            notes.append(
                f"{model} has the mean of each tested event, which is too low for channels that are tested together"
                if question.is_of_a_date
                else f"in {model}, repaired and tested events go by the mission time, and here by their mean"
            )
    values = question.facts | analysis_values(analysis, tree.shared_causes(), question.members)
    if question.live and not analysis.outcome.is_known:
        values["degraded"] = True
    if as_json:
        print_json(values)
    else:
        print_analysis(values, analysis, leading)
    print_doubts(question.doubts, stderr=as_json)
    for note in notes:
        say(f"note: {note}", stderr=as_json)


def _of_open_psa(files: Sequence[Path], top: str | None, hours: float) -> Question:
    tree = read_open_psa(files, top, hours)
    return Question(tree, Mission(hours), {"top": tree.top, "mission_hours": hours}, files=files)


def _of_plant(path: Path, name: str | None, kind: str | None, state: Path | None) -> Question:
    from twin.engine.trees import is_degraded
    from twin.store.store import open_store
    from twin.stored import stored_runners
    from twin_adapters.cli.plant import load

    plant = load(path).plant
    if not (trees := plant.trees):
        raise InputError(f"{path} has no fault tree, since not every asset has a probability; write one")
    name = name or next(iter(trees))
    if name not in trees:
        raise InputError(f"--top: {path} has no tree '{name}'; {suggest(name, trees)}")
    kinds: dict[str, BoundTree] = {bound.kind.value: bound for bound in trees[name]}
    kind = kind or next(iter(kinds))
    if kind not in kinds:
        raise InputError(f"--kind: the tree '{name}' has no '{kind}'; {suggest(kind, kinds)}")
    bound = kinds[kind]
    assets = dict.fromkeys(result.asset for result in bound.results.values())
    runners, doubts = {}, {}
    if state:
        with open_store(state, writing=False) as store, store.transaction():
            runners = stored_runners(store, plant, assets)
            # Some doubts come from comparing assets, so only the store has them.
            doubts = {asset: store.get(f"doubts.{asset}", []) or runners[asset].report().doubts for asset in assets}
    times = [runner.time for runner in runners.values() if runner.time is not None]
    now = max(times, default=from_datetime(datetime.now(UTC)))
    question = Question(bound.tree, bound.mission(now), {"top": name, "kind": kind}, members=plant.ensemble.members)
    question.files = [path, *(file for config in plant.fault_trees.values() for file in config.files)]
    question.is_of_a_date = bound.in_service is not None
    if runners:
        reports = {asset: runner.report() for asset, runner in runners.items()}
        question.live = {event: reports[r.asset].probabilities[r.name] for event, r in bound.results.items()}
        question.doubts = doubts
        question.facts |= {
            "time": to_iso(min(times)),
            "degraded": any(is_degraded(runner, now) for runner in runners.values()),
            "doubtful": any(doubts.values()),
            "estimated": any(event.estimated for event in question.live.values()),
        }
    elif assets:
        question.notes.append("without --state, the assets' probabilities are unknown")
    for flag, chosen, choice in (("--top", name, trees), ("--kind", kind, kinds)):
        if others := [other for other in choice if other != chosen]:
            question.notes.append(f"{flag} also takes {', '.join(others)}")
    return question


def _notes(analysis: Analysis, probabilities: Mapping[str, float]) -> list[str]:
    notes = []
    if unknown := [name for name, probability in probabilities.items() if math.isnan(probability)]:
        shown = ", ".join(unknown[:3]) + (f" and {len(unknown) - 3:,} more" if len(unknown) > 3 else "")
        notes.append(f"no probability of {shown}; so the top has none, and the cut sets shown are the shortest")
    if analysis.why_no_cut_sets:
        notes.append(f"the cut sets were given up: {analysis.why_no_cut_sets}")
    elif not analysis.is_coherent:
        notes.append("the tree is not coherent: a cut set fails it while all other events are absent")
    return notes


def _frozen(question: Question, probabilities: Mapping[str, float]) -> FaultTree:
    """With numbers for the events that another tool could not work out."""
    tree = question.tree.expanded().pruned() if question.is_of_a_date else question.tree
    kept = {} if question.is_of_a_date else tree.events
    names = [name for name in (*tree.events, *tree.open_inputs()) if not math.isnan(probabilities[name])]
    return replace(tree, events={name: kept.get(name, probabilities[name]) for name in names})


def _hours(text: str) -> float:
    """A plain number is hours, as in other tools."""
    bounds = Bounds(Kind("duration", "h", "8760 h"), 0, 1e9)
    return _quantity("--mission-time", f"{text} h" if text[-1:].isdigit() else text, bounds)


def _quantity(flag: str, text: str, bounds: Bounds) -> float:
    number, _, unit = text.partition(" ")
    with blaming(flag):
        if unit == bounds.kind.unit and number.replace(".", "", 1).isdecimal():
            return bounds.check(float(number))  # without the half second that the table of units takes to load
        return bounds.parse(text)
