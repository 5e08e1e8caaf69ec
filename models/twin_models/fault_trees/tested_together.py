"""Tested parts through one round of their tests.

Parts that are tested together are all at their worst just before the test. So the mean of a tree over time is not
the tree of its events' means, and the tree is evaluated at moments of the round.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats
from twin_models.fault_trees.expressions import Expression, Mission, Operation, is_restored, is_timed
from twin_models.fault_trees.quadrature import gauss_points
from twin_models.fault_trees.unavailability import Schedule, settled_periodic_test

_POINTS = 5  # between two tests, which is exact for nine channels that rarely fail
_MOST_MOMENTS = 2500
_MOST_LONGEST_INTERVALS = 100  # in a round
_NEARLY = 0.02  # of an interval, so that a year of 8,760 h still holds twelve months
_MOST_REFINEMENTS = 8
_Clocks = dict[Schedule, tuple[int, float]]
"""How many tests a round holds, and after what share of an interval the first one begins."""


class Round(NamedTuple):
    weights: Floats
    """Of the moments. They add up to 1."""
    probabilities: dict[int, Floats]
    """At each moment, by the index of the event."""


NO_ROUND = Round(np.ones(1), {})


def round_of_tests(events: Sequence[Expression | None], mission: Mission, most_moments: int) -> Round:
    """There is none for fewer than two tested events, since a tree is linear in each one."""
    laws = {index: found for index, event in enumerate(events) if mission.long_run and (found := _tested_laws(event))}
    if len(laws) < 2:
        return NO_ROUND
    arguments = {law: tuple(map(mission.value, law.arguments[:-1])) for own in laws.values() for law in own}
    weights, courses = _courses(frozenset(arguments.values()), min(most_moments, _MOST_MOMENTS))
    moments = [mission.given({law: courses[own][at] for law, own in arguments.items()}) for at in range(len(weights))]
    tested = {index: event for index, event in enumerate(events) if index in laws and event is not None}
    return Round(weights, {index: np.clip([m.value(event) for m in moments], 0, 1) for index, event in tested.items()})


def _tested_laws(event: Expression | None) -> set[Operation]:
    waiting, seen = [event], set[Operation]()
    while waiting:
        if isinstance(operation := waiting.pop(), Operation) and is_restored(operation) and operation not in seen:
            seen.add(operation)
            waiting += operation.arguments
    return {law for law in seen if law.name == "periodic-test" and is_timed(law.arguments[-1])}


@lru_cache(maxsize=256)
def _courses(laws: frozenset[tuple[float, ...]], most: int) -> tuple[Floats, dict[tuple[float, ...], list[float]]]:
    schedules = {law: Schedule.of(law) for law in laws}
    clocks, edges = _fitting_clocks(set(schedules.values()), most // _POINTS)
    moments, weights = gauss_points(edges, _POINTS)
    courses = {}
    for law, schedule in schedules.items():
        tests, offset = clocks[schedule]
        courses[law] = [settled_periodic_test(law, share) for share in ((moments * tests - offset) % 1).tolist()]
    return weights, courses


def _fitting_clocks(schedules: set[Schedule], most_pieces: int) -> tuple[_Clocks, Floats]:
    """The true ones if their round is short enough, and else ones whose tests coincide more often."""
    if (clocks := _true_clocks(schedules, most_pieces)) and len(edges := _edges(clocks)) <= most_pieces + 1:
        return clocks, edges
    most_tests = max(most_pieces, 1)
    while True:
        edges = _edges(clocks := _nested_clocks(schedules, most_tests))
        if len(edges) <= most_pieces + 1 or most_tests == 1:
            return clocks, edges
        most_tests //= 2


def _true_clocks(schedules: set[Schedule], most_tests: int) -> _Clocks | None:
    longest = max(schedule.interval for schedule in schedules)
    ratios = {own: Fraction(longest / own.interval).limit_denominator(_MOST_LONGEST_INTERVALS) for own in schedules}
    length = math.lcm(*(ratio.denominator for ratio in ratios.values()))
    if any(ratio * length > most_tests or not math.isclose(ratio * s.interval, longest) for s, ratio in ratios.items()):
        return None
    return {own: (int(ratio * length), own.first / own.interval % 1) for own, ratio in ratios.items()}


def _nested_clocks(schedules: set[Schedule], most_tests: int) -> _Clocks:
    """Each test also tests all parts of shorter intervals. That errs high for redundant parts."""
    intervals = sorted({schedule.interval for schedule in schedules}, reverse=True)
    tests = {intervals[0]: 1}
    for longer, shorter in pairwise(intervals):
        tests[shorter] = tests[longer] * int(min(longer / shorter + _NEARLY, most_tests // tests[longer]))
    return {schedule: (tests[schedule.interval], 0.0) for schedule in schedules}


def _edges(clocks: _Clocks) -> Floats:
    """Shares of the round between which all laws are smooth. They lie closer after a test, while repairs go on."""
    edges = [np.array([0.0, 1.0])]
    for (interval, _, duration, rate), (tests, offset) in clocks.items():
        soon = [0.25**step for step in range(1, _MOST_REFINEMENTS + 1) if 0.25**step * rate * interval > 0.5]
        marks = [0.0, *(duration / interval + share for share in (0.0, *soon))]
        edges.append((np.add.outer(np.arange(tests) + offset, marks) / tests % 1).ravel())
    return np.unique(np.concatenate(edges).round(12))
