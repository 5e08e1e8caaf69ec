"""Planning in the middle of a start: what is committed already, a pause to get back within the limits, a forecast."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats
from twin_models.start_up.plan import SPEED, Plan
from twin_models.start_up.problem import SAME_SPEED, Problem
from twin_models.start_up.train import greater_in_size

_LONGEST_PAUSE_SECONDS = 4 * 3600.0
_RELIEVED = 0.99
_FORECAST_SECONDS = 3600.0


def peaks_of(stresses: Floats) -> Floats:
    return greater_in_size(stresses.max(axis=0), stresses.min(axis=0))


def _usages(problem: Problem, stresses: Floats) -> Floats:
    return np.asarray((np.abs(stresses) / problem.train.limits[:, None]).max(axis=-2))


def after(problem: Problem, plan: Plan) -> tuple[Problem, Floats]:
    """What is left once this plan has been followed, and its peak stresses."""
    peaks = problem.train.course(plan, 1)[1][0]
    lost = (_usages(problem, peaks) > 1) | (False if problem.lost is None else problem.lost)
    speeds = plan.on_grid(problem.train.step)[:, SPEED]
    moving = np.flatnonzero(np.abs(speeds - speeds[-1]) > SAME_SPEED)
    held = (len(speeds) - 2 - moving[-1]) * problem.train.step if len(moving) else problem.held_for + plan.seconds
    return replace(problem, train=problem.train.after(plan), present=plan.values[-1], held_for=held, lost=lost), peaks


def pause(problem: Problem) -> Plan | None:
    """Until the stresses are back within their limits, if they pass them even while everything is held."""
    rules, step, waiting = problem.rules, problem.train.step, problem.present.copy()
    if band := rules.band_around(waiting[SPEED]):
        waiting[SPEED] = band[1]
    crossing = max((waiting[SPEED] - problem.present[SPEED]) / rules.acceleration, 1e-3)
    plan = Plan(np.array([0, crossing, _LONGEST_PAUSE_SECONDS]), np.array([problem.present, waiting, waiting]))
    times, stresses = problem.train.course(plan, 120)
    usages = _usages(problem, stresses)
    if rules.confidence is None or problem.train.members == 1:
        usage = usages[:, 0]
    else:
        needed = math.ceil(rules.confidence * (problem.train.members - 1) - 1e-9)
        sound = usages[:, 1:] if problem.lost is None else usages[:, 1:][:, ~problem.lost[1:]]
        usage = np.sort(sound if sound.shape[1] >= needed else usages[:, 1:], axis=1)[:, needed - 1]
    if usage.max() <= 1 or usage[-1] > _RELIEVED:
        return None
    end = max(times[np.flatnonzero(usage > _RELIEVED)[-1] + 1], step * math.ceil(crossing / step) + step)
    return replace(plan, times=np.r_[plan.times[:2], end]).simplified()


def going_on(problem: Problem, rates: Floats, seconds: float) -> Plan:
    """Each channel keeps its rate, and stops at its target."""
    times = np.linspace(0, seconds, math.ceil(seconds / problem.train.step) + 1)
    values = problem.present + np.outer(times, np.maximum(rates, 0))
    return Plan(times, np.minimum(values, np.maximum(problem.target, problem.present)))


class Forecast(NamedTuple):
    """The last axis runs over members."""

    peaks: Floats
    seconds_to_limit: Floats
    """Infinite if none is reached."""


def forecast(problem: Problem, rates: Floats) -> Forecast:
    """Of the next hour, if the present ramp goes on."""
    times, stresses = problem.train.course(going_on(problem, rates, _FORECAST_SECONDS), 60)
    is_beyond = _usages(problem, stresses) > 1
    return Forecast(
        peaks_of(stresses), np.where(is_beyond.any(axis=0), np.r_[0, times][is_beyond.argmax(axis=0)], np.inf)
    )
