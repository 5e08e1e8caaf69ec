"""A finished start beside the best that was possible from the same state to the same end."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.advice.answers import Answers, Lead, UnmetError
from twin.advice.course import LONGEST_START, Course, has_arrived
from twin.advice.unit import Unit
from twin.results import Event
from twin.times import DAY, HOUR, MINUTE, SECOND
from twin_models.start_up import AT_REST
from twin_models.start_up.plan import FLOW, SPEED, TEMPERATURES
from twin_models.start_up.problem import Goal
from twin_models.start_up.shape import Legs
from twin_models.start_up.verdict import judge

Review = dict[str, float | None]
_UNKNOWN: Review = dict.fromkeys(("minutes_to_target", "best_minutes", "cycle_damage", "best_damage"))
_STILL_KELVIN = 2.0
_AS_FAST = 0.97


def span_of(start: Event) -> tuple[int, int]:
    """Of the rows that its review may need."""
    return max(start.details["began"], start.time - DAY), start.time + LONGEST_START


def finished_part(unit: Unit, start: Event, course: Course) -> Course | None:
    """From the last row at rest until the target is reached, or else the top of this run. None while that is open."""
    times, values = course
    before, after = np.flatnonzero(times <= start.time), np.flatnonzero(times >= start.time)
    if not len(before) or not len(after):
        return None
    if unit.speeds or unit.flows:
        is_still = (values[:, SPEED] < AT_REST) | (not unit.speeds)
        is_still &= (values[:, FLOW] < unit.shut_below) | (not unit.flows)
    else:
        is_still = np.asarray((values[:, TEMPERATURES] <= values[0, TEMPERATURES] + _STILL_KELVIN).all(axis=1))
    stops = after[is_still[after] | (values[after, SPEED] < 0.5)]
    run = after[after < stops[0]] if len(stops) else after
    arrivals = run[has_arrived(values[run], unit.target)]
    if not len(arrivals):
        if not len(stops) and times[-1] + HOUR < span_of(start)[1]:
            return None
        warmth = np.nan_to_num(values[run, TEMPERATURES].sum(axis=1), nan=-np.inf)
        arrivals = run[has_arrived(values[run], values[run[warmth.argmax()]])] if len(run) else run
    first = max(before[is_still[before]], default=0)
    part = slice(first, arrivals[0] + 1 if len(arrivals) else first)
    return Course(times[part], values[part])


def review(unit: Unit, starts: Mapping[str, Event], part: Course) -> Review:
    """`starts` has each rotor's. Both lives are of the nominal machine, with the assumed shutdown."""
    times, values = part
    if len(times) < 2 or np.isnan(values).any() or len(starts) < len(unit.rotors):
        return _UNKNOWN
    metal: dict[str, Any] = {name: start.details["metal_temperature"] for name, start in starts.items()}
    problem = unit.from_uniform(metal, values[0], values[-1])
    found = _UNKNOWN | {"minutes_to_target": float(times[-1] - times[0]) / MINUTE}
    if unit.counts_fatigue:
        found["cycle_damage"] = float(judge(problem, Goal(), Legs(np.diff(times) / SECOND, values), 0).life[0])
    try:
        answers = Answers(unit, Lead(problem), np.inf)
    except UnmetError:
        return found
    taken, fastest = float(times[-1] - times[0]) / SECOND, answers.fastest.plan.seconds
    found["best_minutes"] = fastest / 60
    # A start that was faster than the limits allow has nothing to be set beside.
    if unit.counts_fatigue and taken >= _AS_FAST * fastest:
        found["best_damage"] = float(answers.best(Goal(deadline=max(taken, fastest))).verdict.life[0])
    return found


def starts_together(lead: Event, others: Mapping[str, list[Event]]) -> dict[str, Event]:
    """Each rotor's start that goes with this one."""
    nearest = {name: min(own, key=lambda start: abs(start.time - lead.time)) for name, own in others.items() if own}
    return {name: start for name, start in nearest.items() if abs(start.time - lead.time) <= 2 * HOUR}
