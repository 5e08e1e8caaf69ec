"""Finds plans: optimises on a few critical members, checks on all, and repeats until both agree."""

import math

import numpy as np

from twin_models.start_up.problem import LONGEST_SECONDS, Goal, Problem
from twin_models.start_up.programme import Programme, cost_of
from twin_models.start_up.shape import Legs, Shape
from twin_models.start_up.verdict import LEAST_LIFE, Verdict, judge

_MOST_ROUNDS = 10
_CRITICAL_MEMBERS = 15  # with the nominal machine, they fill the lanes of one pack
_FIRST_MARGIN = 5e-4
_SETTLED = 2e-3
_MOST_FAILURES = 3
_MUCH_FASTER = 0.7
_NEAR, _A_LITTLE_MORE = 1.05, 1.02
_USUAL_SECONDS = 3600.0


def least_seconds(problem: Problem) -> float:
    """That the rates and holds allow, whatever the stress."""
    return Shape(problem, True, 1.0).least_seconds


def constant_ramp(problem: Problem, goal: Goal) -> Verdict:
    """The best plan in which each temperature, and the flow on load, changes at one rate."""
    shape = Shape(problem, True, goal.deadline or max(1.5 * least_seconds(problem), _USUAL_SECONDS))
    seconds, values = shape.legs(np.full((1, shape.size), 1 / shape.size))
    return _refine(problem, goal, shape, Legs(seconds[0], values[0]))


def best_plan(problem: Problem, goal: Goal, start: Verdict | None = None) -> Verdict:
    """If the verdict does not hold, it is that of the nearest plan. `start` is an earlier one for this problem."""
    start = start or constant_ramp(problem, goal)
    found = _refine_from(problem, goal, start)
    # A plan that is much faster than its start was found on a grid, and in a form, that did not suit it.
    while is_good(found) and goal.deadline is None and found.plan.seconds < _MUCH_FASTER * start.plan.seconds:
        start, found = found, _refine_from(problem, goal, found)
    return found


def _refine_from(problem: Problem, goal: Goal, start: Verdict) -> Verdict:
    shape, (seconds, values) = Shape(problem, False, goal.deadline or start.plan.seconds), start.legs
    if goal.deadline:
        spare = max(goal.deadline - start.plan.seconds, 0) * (1 - 1e-9)
        seconds = seconds * (1 + shape.may_last * spare / seconds[shape.may_last].sum())
    return _refine(problem, goal, shape, Legs(seconds, values))


def _refine(problem: Problem, goal: Goal, shape: Shape, legs: Legs) -> Verdict:
    best = verdict = judge(problem, goal, shape.within_rates(legs), shape.run_up_legs)
    members: list[int] = []
    margin, failures = _FIRST_MARGIN, 0
    for round_ in range(_MOST_ROUNDS):
        critical, kept = verdict.critical(), set(verdict.kept.tolist())
        earlier = (member for member in members if member in kept)
        members = list(dict.fromkeys([*critical[: _CRITICAL_MEMBERS // 2], *earlier, *critical]))[:_CRITICAL_MEMBERS]
        vector, is_possible = Programme(shape, verdict, members, margin).solve(shape.vector(verdict.legs))
        seconds, values = shape.legs(vector[None])
        before, verdict = (
            verdict,
            judge(problem, goal, shape.within_rates(Legs(seconds[0], values[0])), shape.run_up_legs),
        )
        best, failures = min(best, verdict, key=_rank), failures + (not is_possible)
        is_settled = abs(_cost(verdict) - _cost(before)) < _SETTLED
        if (is_settled and is_good(verdict)) or failures == _MOST_FAILURES:
            break
        if not is_good(verdict) and (is_settled or round_ >= _MOST_ROUNDS // 2):
            margin *= 2
    is_near_miss = 1 < verdict.worst_usage < _NEAR and _NEAR * verdict.plan.seconds < best.plan.seconds
    if is_near_miss and not (shape.is_constant or goal.weighs_life):
        # With a little more time and the least life as its goal, the search leaves the limit that it was stuck on.
        gentler = _refine_from(problem, Goal(goal.life_budget, _A_LITTLE_MORE * verdict.plan.seconds), verdict)
        best = min(best, judge(problem, goal, gentler.legs, shape.run_up_legs), key=_rank)
    return best


def is_good(verdict: Verdict) -> bool:
    """It keeps the limits, and the deadline to the second."""
    return verdict.holds and verdict.plan.seconds <= (verdict.goal.deadline or LONGEST_SECONDS) + 1


def _rank(verdict: Verdict) -> tuple[int, float]:
    return (0, _cost(verdict)) if is_good(verdict) else (2 - verdict.keeps_temperatures, verdict.worst_usage)


def _cost(verdict: Verdict) -> float:
    seconds, log_life = np.array([[verdict.plan.seconds], [math.log(max(verdict.life[0], LEAST_LIFE))]])
    return float(cost_of(verdict.goal.deadline, verdict.goal.life_per_hour, seconds, log_life)[0])
