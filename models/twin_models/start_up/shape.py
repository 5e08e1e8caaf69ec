"""The form of a plan, a few legs, and the numbers that an optimiser may choose in it.

A run-up that crosses a speed band goes at the greatest acceleration from the hold before it to the one after.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats
from twin_models.start_up import AT_REST
from twin_models.start_up.plan import FLOW, SPEED, TEMPERATURES
from twin_models.start_up.problem import AT_A_HOLD, SAME_SPEED, Problem

_LEGS_OF_A_WAIT = 2
_LEGS_ON_LOAD = 4
_ADMISSION_SECONDS = 60.0
_SHORTEST_SECONDS = 0.5
_FIRST_STEAM = 1.25  # times the flow that counts as shut off


class _Phase(NamedTuple):
    speed: float
    flow: float | None
    """Both at its end. None on load, where the flow is chosen."""
    least_seconds: float
    legs: int = 1
    may_last: bool = True


class Legs(NamedTuple):
    """Any leading axis runs over plans."""

    seconds: Floats
    values: Floats
    """At the beginning, and at the end of each leg."""


def _run_up(problem: Problem) -> Iterator[_Phase]:
    rules, (speed, flow) = problem.rules, problem.present[[SPEED, FLOW]].tolist()
    turning_flow = max(flow, rules.run_up_flow) if problem.train.takes_flow else flow
    if problem.is_shut:
        yield _Phase(speed, flow, 0.0)  # while the steam is brought to its temperature
        yield _Phase(speed, min(_FIRST_STEAM * rules.shut_below, turning_flow), 0.0, may_last=False)
    if speed > 1 - SAME_SPEED:
        if problem.is_shut:
            yield _Phase(1.0, turning_flow, _ADMISSION_SECONDS)
        elif speed < 1:
            yield _Phase(1.0, turning_flow, (1 - speed) / rules.acceleration, may_last=False)
        return
    here = next((hold for hold in rules.holds if abs(hold.speed - speed) <= AT_A_HOLD), None)
    if here or not (problem.is_shut or speed < AT_REST or rules.band_around(speed)):
        yield _Phase(speed, turning_flow, here.seconds if here else 0.0, _LEGS_OF_A_WAIT)

    def rise(low: float, high: float) -> _Phase:
        crosses_band = any(band[0] < high and low < band[1] for band in rules.bands)
        return _Phase(high, turning_flow, (high - low) / rules.acceleration, may_last=not crosses_band)

    for hold in sorted(hold for hold in rules.holds if hold.speed > speed + AT_A_HOLD):
        yield rise(speed, hold.speed)
        yield _Phase(speed := hold.speed, turning_flow, hold.seconds, _LEGS_OF_A_WAIT)
    yield rise(speed, 1.0)


class Shape:
    """A vector holds the time beyond the least of each leg that may last, as a share of `scale`; then each leg's share
    of the change of each temperature; then that of the flow on load. With a `constant` ramp, only each phase's time.
    """

    def __init__(self, problem: Problem, is_constant: bool, scale: float) -> None:
        self.is_constant, self.scale, self._problem = is_constant, scale, problem
        phases = [*_run_up(problem), _Phase(1.0, None, 0.0, _LEGS_ON_LOAD)]
        counts = [phase.legs for phase in phases]
        owners = np.repeat(np.arange(len(phases)), counts)
        self.count, self.run_up_legs = len(owners), len(owners) - _LEGS_ON_LOAD
        self._least = np.maximum(np.repeat([p.least_seconds / p.legs for p in phases], counts), _SHORTEST_SECONDS)
        self.may_last = np.repeat([phase.may_last for phase in phases], counts)
        by_phase = np.array([(owners == at) / phase.legs for at, phase in enumerate(phases) if phase.may_last])
        self._spread = by_phase if is_constant else np.eye(self.count)[self.may_last]

        self._frame = np.tile(problem.present, (self.count + 1, 1))
        self._frame[1:, SPEED] = np.repeat([phase.speed for phase in phases], counts)
        self._frame[1 : self.run_up_legs + 1, FLOW] = np.repeat([phase.flow for phase in phases[:-1]], counts[:-1])
        self._frame[self.run_up_legs :, FLOW] = self._frame[self.run_up_legs, FLOW]
        rises = problem.target - self._frame[-1]
        rises[SPEED] = 0.0
        self._rises, self._changing = rises, np.flatnonzero(np.abs(rises) > 1e-6).tolist()
        self._rates = np.full(len(rises), problem.rules.temperature_rate)
        self._rates[FLOW] = problem.rules.flow_rate

        self._shares: dict[int, slice] = {}
        self.size = self.durations = len(self._spread)
        for channel in () if is_constant else self._changing:
            self._shares[channel] = slice(self.size, self.size + self.count - self._first_leg(channel))
            self.size = self._shares[channel].stop

    def _first_leg(self, channel: int) -> int:
        return self.run_up_legs if channel == FLOW else 0

    @property
    def least_seconds(self) -> float:
        """That the rates allow."""
        loading = abs(self._rises[FLOW]) / self._rates[FLOW]
        return float(max(self._least.sum() + loading, *np.abs(self._rises / self._rates)[TEMPERATURES]))

    def legs(self, vectors: Floats) -> Legs:
        seconds = self._least + self.scale * vectors[:, : self.durations] @ self._spread
        values = np.tile(self._frame, (len(vectors), 1, 1))
        for channel in self._changing:
            first = self._first_leg(channel)
            shares = seconds[:, first:] if self.is_constant else vectors[:, self._shares[channel]] + 1e-12
            values[:, first + 1 :, channel] += (
                self._rises[channel] * shares.cumsum(axis=1) / shares.sum(axis=1)[:, None]
            )
        return Legs(seconds, values)

    def vector(self, legs: Legs) -> Floats:
        """The nearest to one plan's legs."""
        beyond = np.maximum(legs.seconds - self._least, 0) / self.scale
        changes = np.diff(legs.values, axis=0)
        shares = [changes[self._first_leg(channel) :, channel] / self._rises[channel] for channel in self._shares]
        return np.concatenate([(self._spread > 0) @ beyond, *shares]).clip(min=0)

    def sums(self) -> Floats:
        """A row for each set of shares. Legs do not depend on its sum, so an optimiser should hold that at one."""
        matrix = np.zeros((len(self._shares), self.size))
        for row, shares in enumerate(self._shares.values()):
            matrix[row, shares] = 1.0
        return matrix

    def spare_seconds(self, legs: Legs) -> Floats:
        """By which each leg is longer than each of its rates needs."""
        changes = np.abs(np.diff(legs.values, axis=-2)) / self._rates
        spare = [(legs.seconds - changes[..., c])[..., self._first_leg(c) :] for c in self._changing]
        return np.concatenate([legs.seconds[..., :0], *spare], axis=-1)

    def within_rates(self, legs: Legs) -> Legs:
        """One plan, with each leg that is too steep made longer."""
        needed = np.abs(np.diff(legs.values, axis=0)) / self._rates
        needed[:, SPEED] = needed[: self.run_up_legs, FLOW] = 0.0
        return Legs(np.maximum(legs.seconds, needed.max(axis=1)), legs.values)

    def within(self, vector: Floats, deadline: float) -> Floats:
        """With the time that is beyond the least shortened, if need be."""
        beyond = self.legs(vector[None]).seconds.sum() - self._least.sum()
        shortened = vector.copy()
        shortened[: self.durations] *= np.clip((deadline - self._least.sum()) / max(beyond, 1e-9), 0, 1)
        return shortened

    def roughness(self, legs: Legs) -> Floats:
        """Least for constant ramps. It settles the choice among plans that are otherwise equally good."""
        shares = np.diff(legs.values, axis=1)[..., self._changing] / self._rises[self._changing]
        spans = legs.seconds / legs.seconds.sum(axis=1)[:, None]
        return np.asarray(((shares**2).sum(axis=-1) / (spans + 0.02)).sum(axis=1))
