"""`twin advise`"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.advice import asking
from twin.advice.answers import PACES, Advice, Answers
from twin.advice.unit import Unit
from twin.config.loading import PlantFile
from twin.errors import InputError, suggest
from twin.store.database import wall_clock
from twin.times import HOUR, floor_to, from_seconds, to_iso
from twin_adapters.cli import advice_output, output
from twin_adapters.cli.parsing import seconds
from twin_adapters.cli.targets import check_place, check_plot, refuse_within_state
from twin_adapters.files.plan_csv import write_plan
from twin_models.start_up.plan import Plan
from twin_models.start_up.problem import LONGEST_SECONDS, Goal
from twin_models.start_up.train import Train

_HOLD_SECONDS = 3600.0  # a plan file goes on for so long, since a bore's stress peaks after the ramp
_PLOTTED_PACES = (1.1, 1.4, 2.0)


@dataclass(frozen=True)
class Request:
    assets: Sequence[str]
    temperatures: Sequence[str]
    load_before: str | None
    state: Path | None
    targets: Sequence[str]
    keys: Mapping[str, Any]
    """Flags that stand for keys of an adviser."""
    deadline: str | None
    pace: str | None


def advise(file: PlantFile, request: Request, out: Path | None, plot: Path | None, as_json: bool) -> None:
    _check_flags(file, request, out, plot)
    unit = asking.unit_for(file, request.assets, request.targets, request.keys)
    goal, keeps_load = _goal(unit, request), request.keys["load"] is None
    if request.state:
        lead, time = asking.from_store(unit, request.state, keeps_load)
    else:
        lead, time = asking.from_temperature(unit, request.temperatures, request.load_before, keeps_load)
    answers = Answers(unit, lead, goal.life_budget)
    multiples = sorted([*PACES.values(), *(_PLOTTED_PACES if plot else ())]) if unit.counts_fatigue else []
    curve = dict(zip(multiples, answers.curve(multiples), strict=True))
    paces = {name: curve[multiple] for name, multiple in PACES.items() if curve}
    if request.pace:
        best = paces[request.pace]
        goal = replace(goal, deadline=None if best.verdict is answers.fastest.verdict else best.plan.seconds)
    else:
        best = answers.best(goal)
    ramp, first = answers.ramp(goal), lead.origin.train

    values = advice_output.values_of(unit, best, ramp, paces) | ({"time": to_iso(time)} if time else {})
    if as_json:
        output.print_json(values)
    else:
        advice_output.show(unit, values, best, paces, answers.binding)
    for note in _notes(unit, best, lead.seconds, time):
        output.say(f"note: {note}", stderr=as_json)
    if out:
        _write_plan(out, unit, first, best.plan, time)
        flags = "".join(f" --asset {name}" for name in unit.rotors) * (len(unit.rotors) < len(file.plant.assets))
        output.say(f"wrote {out}; to try it: twin replay {file.path} {out}{flags}", stderr=as_json)
    if plot:
        from twin_adapters.report.advice import advice_page
        from twin_adapters.report.document import Table

        header, lines = advice_output.leg_table(unit, best)
        legs = Table(header, lines, range(len(header) - 1))
        plot.write_text(advice_page(unit, first, best, ramp, list(curve.values()), legs), encoding="utf-8")
        output.say(f"wrote {plot}", stderr=as_json)


def _check_flags(file: PlantFile, request: Request, out: Path | None, plot: Path | None) -> None:
    if bool(request.temperatures) == bool(request.state) or (request.state and request.load_before):
        raise InputError('give either --from, like --from "50 degC", or --state for the live state')
    questions = {"--deadline": request.deadline, "--pace": request.pace, "--hour-price": request.keys["hour_price"]}
    if len(asked := [flag for flag, given in questions.items() if given]) > 1:
        raise InputError(f"{' and '.join(asked)} ask different questions; give one")
    if request.pace and request.pace not in PACES:
        raise InputError(f"--pace: no pace '{request.pace}'; {suggest(request.pace, PACES)}")
    if out:
        refuse_within_state("--out", out, request.state)
        check_place("--out", out, [file.path])
    if plot:
        check_plot(plot, out, request.state)


def _goal(unit: Unit, request: Request) -> Goal:
    if not (request.deadline or request.pace):
        if unit.goal == Goal() and all(math.isinf(limit) for own in unit.limits.values() for limit in own):
            raise InputError("nothing limits the plan but its rate; give --max-stress, --life-budget or --deadline")
        return unit.goal
    if not unit.counts_fatigue:
        raise InputError(
            f"{'--pace' if request.pace else '--deadline'} needs a rotor with a strain_life in its material"
        )
    deadline = seconds("--deadline", request.deadline) if request.deadline else None
    if deadline and deadline > LONGEST_SECONDS:
        raise InputError("--deadline: a plan has 48 h at most")
    return Goal(unit.goal.life_budget, deadline)


def _notes(unit: Unit, best: Advice, pause: float, time: int | None) -> list[str]:
    notes = {
        f"a limit is passed already or about to be, so the first {pause / 60:.0f} min only get back within it": pause,
        "a hold has been cut short in this start": time and best.verdict.problem.has_skipped_a_hold,
        "this state is over an hour old; check that the daemon runs": time and wall_clock() - time > HOUR,
        "nothing scatters in this plant file, so the confidence has no effect": (
            unit.config.confidence and best.verdict.problem.train.members == 1
        ),
        "this rests on estimated data; `twin check` lists it": unit.is_estimated,
    }
    return [note for note, applies in notes.items() if applies]


def _write_plan(path: Path, unit: Unit, train: Train, plan: Plan, time: int | None) -> None:
    values = plan.then(Plan.holding(plan.values[-1], _HOLD_SECONDS)).on_grid(unit.step)
    start = time or floor_to(wall_clock(), from_seconds(next(iter(unit.rotors.values())).step))
    rules, signals = unit.plant.signal_rules, unit.signals_of(train, values)
    columns = {unit.plant.tag_of(name): (own - rules[name].offset) / rules[name].scale for name, own in signals.items()}
    write_plan(path, (start + from_seconds(unit.step) * np.arange(len(values))).tolist(), columns)
