"""Planning in the middle of a start: what is committed already, a pause to get back within the limits, a forecast."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats
from twin_models.start_up.plan import FLOW, SPEED, TEMPERATURES, Plan
from twin_models.start_up.problem import AT_A_HOLD, SAME_SPEED, Problem
from twin_models.start_up.train import peaks_of

_LONGEST_PAUSE_SECONDS = 4 * 3600.0
_RELIEVED = 0.98
_GENTLE_RATE = 3 / 60
_NOISE_KELVIN = 4.0
_FORECAST_SECONDS = 3600.0


def _usages(problem: Problem, stresses: Floats) -> Floats:
    return np.asarray((np.abs(stresses) / problem.train.limits[:, None]).max(axis=-2))


def after(problem: Problem, plan: Plan) -> tuple[Problem, Floats]:
    """What is left once this plan has been followed, and its peak stresses."""
    peaks = problem.train.course(plan, 1)[1][0]
    lost = (_usages(problem, peaks) > 1) | (False if problem.lost is None else problem.lost)
    speeds = plan.on_grid(problem.train.step)[:, SPEED]
    rules = problem.rules.after(problem.train.step * np.arange(len(speeds), dtype=np.float64), speeds)
    return replace(problem, train=problem.train.after(plan), rules=rules, present=plan.values[-1], lost=lost), peaks


def _waiting(problem: Problem) -> Plan:
    """Everything is held, once a speed band has been left."""
    waiting = problem.present.copy()
    if band := problem.rules.band_around(waiting[SPEED]):
        waiting[SPEED] = band[1]
    crossing = max((waiting[SPEED] - problem.present[SPEED]) / problem.rules.acceleration, 1e-3)
    return Plan(np.array([0, crossing, _LONGEST_PAUSE_SECONDS]), np.array([problem.present, waiting, waiting]))


def superheating(problem: Problem) -> Plan | None:
    """Gentle heating at the present flow, if the steam has too little superheat."""
    rate, step = min(problem.rules.temperature_rate, _GENTLE_RATE), problem.train.step
    if problem.lacking_superheat <= _NOISE_KELVIN or problem.is_cool_down:
        return None
    times = step * np.arange(math.ceil(problem.lacking_superheat / rate / step) + 1, dtype=np.float64)
    values, hottest = _waiting(problem).at(times), np.maximum(problem.target, problem.present)[TEMPERATURES]
    values[:, TEMPERATURES] = np.minimum(values[:, TEMPERATURES] + rate * times[:, None], hottest)
    return Plan(times, values).simplified()


def pause(problem: Problem) -> Plan | None:
    """Until the stresses are back within their limits, if they pass them even while everything is held."""
    rules, step, plan = problem.rules, problem.train.step, _waiting(problem)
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
    end = max(times[np.flatnonzero(usage > _RELIEVED)[-1] + 1], step * math.ceil(plan.times[1] / step) + step)
    return replace(plan, times=np.r_[plan.times[:2], end]).simplified()


def going_on(problem: Problem, rates: Floats, seconds: float) -> Plan:
    """Each channel keeps its rate, and stops at its target."""
    times = np.linspace(0, seconds, math.ceil(seconds / problem.train.step) + 1)
    values = problem.present + np.outer(times, np.maximum(rates, 0))
    return Plan(times, np.minimum(values, np.maximum(problem.target, problem.present)))


def held_back(problem: Problem, plan: Plan, stops_at_all: bool) -> Plan:
    """No plan may assume that a hold is passed. Unless it `stops_at_all`, it passes those that ask for no time."""
    values, speed = plan.values.copy(), problem.present[SPEED]
    for hold in problem.rules.holds:
        if abs(hold.speed - speed) <= AT_A_HOLD:
            values[plan.times <= (math.inf if stops_at_all else hold.seconds), SPEED] = speed
        elif hold.speed > speed and (hold.seconds or stops_at_all):
            values[:, SPEED] = np.minimum(values[:, SPEED], hold.speed)
    is_running_up = values[:, SPEED] < 1 - SAME_SPEED
    if problem.train.takes_flow:
        values[is_running_up, FLOW] = np.minimum(
            values[is_running_up, FLOW], max(problem.present[FLOW], problem.rules.run_up_flow)
        )
    return replace(plan, values=values)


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
