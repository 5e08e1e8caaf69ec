"""What is to be planned: from where to where, under which rules, and to what end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.start_up import AT_REST
from twin_models.start_up.plan import FLOW, SPEED, TEMPERATURES, Plan
from twin_models.start_up.train import Train

LONGEST_SECONDS = 48 * 3600.0
SAME_SPEED = 0.02
"""Shares of the rated speed that differ by less are one speed."""
AT_A_HOLD = 0.035
"""So near to a hold's speed, the rotor is at it."""

_SOAK_SECONDS = np.diff(np.geomspace(300, 8 * 3600 + 300, 21))
_FINE_SOAK_SECONDS = np.diff(np.geomspace(1200, 8 * 3600 + 1200, 71))
_COAST_SECONDS = [300.0] * 4 + [600.0, 1200.0, 2400.0]
_SHUTDOWN_STEPS = 10
_COLDEST_CELSIUS = 20.0


class Hold(NamedTuple):
    speed: float
    seconds: float
    """That are still to be spent there."""


@dataclass(frozen=True)
class Rules:
    """Rates are per second. Speed and flow are shares of rated."""

    temperature_rate: float
    acceleration: float
    flow_rate: float
    run_up_flow: float
    shut_below: float
    """The flow below which no steam reaches the rotors."""
    shutdown_drop: float
    shutdown_rate: float
    holds: Sequence[Hold] = ()
    bands: Sequence[tuple[float, float]] = ()
    min_bore_temperature: float = -math.inf
    min_superheat: float = -math.inf
    confidence: float | None = None

    def band_around(self, speed: float) -> tuple[float, float] | None:
        return next((band for band in self.bands if band[0] < speed < band[1]), None)

    def after(self, times: Floats, speeds: Floats) -> "Rules":
        """With each hold less the time that was spent at it since the rotor was last at rest."""
        since = max(np.flatnonzero(speeds < AT_REST), default=0)
        holds = []
        for speed, seconds in self.holds:
            is_there = np.abs(speeds[since:] - speed) <= AT_A_HOLD
            holds.append(
                Hold(speed, max(seconds - float(np.diff(times[since:]) @ (is_there[1:] & is_there[:-1])), 0.0))
            )
        return replace(self, holds=holds)

    def shutdown(self, running: Floats) -> Plan:
        """The one that is assumed: cooling while the load falls, and then a coast to rest without steam."""
        unloaded = running.copy()
        unloaded[TEMPERATURES] = np.maximum(running[TEMPERATURES] - self.shutdown_drop, _COLDEST_CELSIUS)
        unloaded[FLOW] = self.run_up_flow
        coasting = np.tile(unloaded, (len(_COAST_SECONDS), 1))
        coasting[:, FLOW], coasting[:, SPEED] = 0.0, np.maximum(1 - np.arange(1, len(coasting) + 1) / 4, 0)
        seconds = [self.shutdown_drop / self.shutdown_rate / _SHUTDOWN_STEPS] * _SHUTDOWN_STEPS + _COAST_SECONDS
        return Plan(
            np.cumsum([0, *seconds]), np.vstack([np.linspace(running, unloaded, _SHUTDOWN_STEPS + 1), coasting])
        )


@dataclass(frozen=True)
class Goal:
    """By default the fastest plan. Life is the fatigue of the whole cycle at the worst location."""

    life_budget: float = math.inf
    deadline: float | None = None
    """Seconds. The least life within them."""
    life_per_hour: float | None = None
    """The cheapest plan, where an hour costs as much as this share of the life."""

    @property
    def weighs_life(self) -> bool:
        return self.deadline is not None or self.life_per_hour is not None

    @property
    def needs_life(self) -> bool:
        return self.weighs_life or math.isfinite(self.life_budget)


class Sequel(NamedTuple):
    """What follows a plan."""

    values: Floats
    seconds: Floats
    limited_steps: int
    """The first ones, in which the limits still hold: a bore's stress peaks after the ramp has ended."""


@dataclass(frozen=True)
class Problem:
    train: Train
    rules: Rules
    present: Floats
    target: Floats
    is_cool_down: bool = False
    reserve: float = 0.0
    """The share of each limit that the optimiser leaves unused, for noise and for a plant that follows loosely."""
    lost: NDArray[np.bool_] | None = None
    """The members that have passed a limit in this start already. They count against the confidence."""

    def sequel(self, with_shutdown: bool, is_fine: bool = False) -> Sequel:
        """Eight hours at the target. A cool-down is itself the end of its cycle."""
        soak = _FINE_SOAK_SECONDS if is_fine else _SOAK_SECONDS
        values = np.tile(self.target, (len(soak), 1))
        if self.is_cool_down or not with_shutdown:
            return Sequel(values, soak, len(values))
        shutdown = self.rules.shutdown(self.target)
        return Sequel(np.vstack([values, shutdown.values[1:]]), np.r_[soak, np.diff(shutdown.times)], len(values))

    @property
    def is_shut(self) -> bool:
        return self.train.takes_flow and bool(self.present[FLOW] < self.rules.shut_below)

    @property
    def has_skipped_a_hold(self) -> bool:
        """By more than the grid can tell."""
        passed = (hold for hold in self.rules.holds if hold.speed < self.present[SPEED] - AT_A_HOLD)
        return any(hold.seconds > 2 * self.train.step for hold in passed)

    @property
    def lacking_superheat(self) -> float:
        return 0.0 if self.is_shut else max(self.rules.min_superheat - float(self.train.superheat(self.present)), 0.0)

    @property
    def min_superheat(self) -> float:
        """A shortfall that is too small for `underway.superheating` to mend must not get worse."""
        return self.rules.min_superheat - self.lacking_superheat
