"""An adviser's results, and its plan in words."""

import enum
import math
from typing import Any, NamedTuple

import numpy as np

from twin.advice.answers import Advice
from twin.advice.unit import Unit
from twin.assets.report import Report
from twin.results import COUNT, FLAG, ResultRow
from twin.times import SECOND
from twin_models.arrays import Floats
from twin_models.start_up.plan import FLOW, SPEED, TEMPERATURES, Plan
from twin_models.start_up.problem import SAME_SPEED
from twin_models.start_up.underway import Forecast

_LEAST_KELVIN_PER_MINUTE = 0.05
_LEAST_SHARE_PER_MINUTE = 1e-3
_SHORTEST_SECONDS = 40.0


class Withdrawn(enum.IntEnum):
    """The numbers are the result `withdrawn`."""

    NO = 0
    NO_START = 1
    DEGRADED = 2
    STALE = 3
    PLANNING = 4
    IMPOSSIBLE = 5


class Issued(NamedTuple):
    since: int
    """The data time at which its plan begins."""
    advice: Advice
    forecast: Forecast
    is_compromise: bool
    """A limit has been passed, or cannot be kept."""


def advice_row(
    name: str, unit: Unit, now: int, issued: Issued | None, withdrawn: Withdrawn, present: Floats | None = None
) -> ResultRow:
    """Without advice, every value is unknown."""
    report, estimated = Report(name, 0.0, 1), unit.is_estimated
    ahead = rates = np.full(len(unit.target), np.nan)
    peaks = expected = np.full((len(unit.locations), 1), np.nan)
    life = to_limit = np.full(1, np.nan)
    minutes = share = go = math.nan
    if issued:
        plan, step = issued.advice.plan, next(iter(unit.rotors.values())).step
        elapsed = (now - issued.since) / SECOND
        # What is advised now is done after the lag.
        before, ahead = plan.at(elapsed + unit.config.lag + np.array([0, step]))
        rates, minutes = (ahead - before) / step * 60, max(plan.seconds - elapsed, 0) / 60
        go = bool((rates[TEMPERATURES] > _LEAST_KELVIN_PER_MINUTE).any() or (rates[:2] > _LEAST_SHARE_PER_MINUTE).any())
        if present is not None:
            ahead[:2] = _within_reach(unit, ahead, present, unit.config.lag + step)
        peaks, life, share = issued.advice.peaks, issued.advice.verdict.life, issued.advice.verdict.share_within_limits
        expected, to_limit = issued.forecast.peaks, np.maximum(issued.forecast.seconds_to_limit - elapsed, 0)
    report.add("", "withdrawn", COUNT, withdrawn)
    report.add("", "go", FLAG, go)
    report.add("", "minutes_to_target", "min", minutes, estimated)
    for rotor, channel in unit.channels.items():
        report.add(rotor, "advised_rate", "K/min", round(rates[channel], 4) + 0.0, estimated)
    if unit.rated_speed:
        report.add("", "advised_speed", "rpm", ahead[SPEED] * unit.rated_speed)
    if unit.flows:
        report.add("", "advised_load", "%", 100 * ahead[FLOW])
    if unit.counts_fatigue:
        report.add_members("", "cycle_damage", "", life, estimated)
    report.add("", "share_within_limits", "", share)
    report.add("", "beyond_limits", FLAG, issued.is_compromise if issued else math.nan)
    report.add_members("", "minutes_to_stress_limit", "min", to_limit / 60, estimated)
    for location, planned, unplanned in zip(unit.locations, peaks, expected, strict=True):
        report.add_members(location, "peak_stress", "MPa", planned, estimated)
        report.add_members(location, "forecast_stress", "MPa", unplanned, estimated)
    report.degraded = withdrawn in (Withdrawn.DEGRADED, Withdrawn.STALE)
    return report.row(now)


def _within_reach(unit: Unit, planned: Floats, present: Floats, seconds: float) -> tuple[float, float]:
    """A plant that has left the plan is not told to jump back onto it."""
    speed = min(planned[SPEED], present[SPEED] + unit.acceleration * seconds + SAME_SPEED, 1.0)
    flow = max(present[FLOW], unit.config.run_up_flow)
    if speed > 1 - SAME_SPEED:
        flow += unit.config.max_load_rate / 60 * seconds + _LEAST_SHARE_PER_MINUTE
    return speed, min(planned[FLOW], flow)


def legs_of(unit: Unit, plan: Plan) -> list[dict[str, Any]]:
    """Each with its end, in the units that an operator reads."""
    # A leg of seconds is nothing that a person could follow.
    is_kept = np.r_[True, np.diff(plan.times)[:-1] >= _SHORTEST_SECONDS, True]
    plan = Plan(plan.times[is_kept], plan.values[is_kept]).simplified()
    legs = []
    for at in range(1, len(plan.times)):
        minutes, end, change = np.diff(plan.times)[at - 1] / 60, plan.values[at], np.diff(plan.values, axis=0)[at - 1]
        rates = change[TEMPERATURES] / minutes
        doing = {
            "run up": change[SPEED] > 0.01,
            "load": change[FLOW] > 0.01 and change[SPEED] <= 0.01,
            "unload": change[FLOW] < -0.01,
            "heat": rates.max() > _LEAST_KELVIN_PER_MINUTE,
            "cool": rates.min() < -_LEAST_KELVIN_PER_MINUTE,
        }
        legs.append(
            {
                "do": " and ".join(word for word, is_done in doing.items() if is_done) or "hold",
                "minutes": float(minutes),
                "until": float(plan.times[at] / 60),
                "temperatures": dict(zip(unit.temperatures, end[TEMPERATURES].tolist(), strict=True)),
                "rates": dict(zip(unit.temperatures, rates.tolist(), strict=True)),
                "speed": float(end[SPEED] * unit.rated_speed) if unit.rated_speed else None,
                "load": float(100 * end[FLOW]) if unit.flows else None,
            }
        )
    return legs
