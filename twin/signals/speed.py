"""Checks a machine's speed against the temperature of its hot gas or its metal."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.signals.block import Block
from twin.signals.freezes import Freeze
from twin.signals.latch import stretches
from twin.signals.marks import Reason
from twin.times import HOUR, MINUTE
from twin_models.start_up import AT_REST

_RUNNING = 0.8  # of the rated speed
_UNLIT_GAS = 200.0  # °C
_LONGEST_UNLIT = 15 * MINUTE  # a train on the grid is tripped by then, and one that coasts has lost its speed

_BETWEEN, _RESTS, _RUNS = range(3)


class Heat(NamedTuple):
    """How a temperature shows that its machine runs."""

    hot: float
    """In °C. At rest it cannot rise above this, nor stay there."""
    rise: float
    """In K. A smaller one is no sign."""
    cooling: float
    cools_within: int
    """At rest it loses at least so many K within this time."""
    is_gas: bool = False


METAL = Heat(400.0, 100.0, 8.0, 6 * HOUR)  # a wall may first recover from the unloading; then it loses 4 K an hour
GAS = Heat(500.0, 300.0, 50.0, HOUR, is_gas=True)


@dataclass
class SpeedCheck:
    state: int = _BETWEEN
    since: int = 0
    """When that began; or, while it runs, when it was last lit."""
    has_run: bool = False
    low: float = math.nan
    high: float = math.nan
    """Of the temperature in this state."""
    is_dead: bool = False
    """The speed reads rest, and is not believed until it moves again."""

    def check(self, block: Block, speed: tuple[str, float], temperature: tuple[str, Heat]) -> list[Freeze]:
        """Rejects in place. `speed` has the signal's rated value. Returns the stops that turn out to be false."""
        share, values, heat = block.values[speed[0]] / speed[1], block.values[temperature[0]], temperature[1]
        states, false_stops = (share < AT_REST) * _RESTS + (share >= _RUNNING) * _RUNS, []
        states[np.isnan(share)] = -1
        for rows in stretches(states):
            if states[rows.start] < 0:  # it may run unseen
                self.state = self.state if self.is_dead else _BETWEEN
                continue
            times = block.times[rows]
            if (state := int(states[rows.start])) != self.state:
                self.state, self.since, self.is_dead = state, int(times[0]), False
                self.low = self.high = math.nan
            self.has_run |= state == _RUNS
            if state != _RESTS and not (state == _RUNS and heat.is_gas):
                continue
            low = np.fmin.accumulate(np.concatenate([[self.low], values[rows]]))[1:]
            high = np.fmax.accumulate(np.concatenate([[self.high], values[rows]]))[1:]
            self.low, self.high = float(low[-1]), float(high[-1])
            if state == _RUNS:
                is_unlit = np.zeros(len(share), bool)
                is_unlit[rows] = self._runs_unlit(
                    times, (values[rows] < _UNLIT_GAS) & (high - values[rows] > heat.rise)
                )
                for signal in (speed[0], temperature[0]) if is_unlit.any() else ():  # either may be the wrong one
                    block.reject(signal, is_unlit, Reason.CONTRADICTED)
            elif self.has_run or heat.is_gas:
                heats = (values[rows] > heat.hot) & (values[rows] - low > heat.rise)
                # A temperature that does not move at all is more likely the one at fault.
                stays_hot = (low > heat.hot) & (high > low) & (high - low < heat.cooling)
                stays_hot &= (times - self.since >= heat.cools_within) & self.has_run & ~np.isnan(values[rows])
                if (is_wrong := heats | stays_hot | self.is_dead).any():
                    first = int(is_wrong.argmax())
                    if stays_hot[first] and not self.is_dead:
                        false_stops.append(Freeze(rows.start + first, speed[0], self.since))
                    block.reject(speed[0], slice(rows.start + first, rows.stop), Reason.CONTRADICTED)
                    self.is_dead = True
        return false_stops

    def _runs_unlit(self, times: NDArray[np.int64], is_cold: NDArray[np.bool_]) -> NDArray[np.bool_]:
        lit_at = np.maximum.accumulate(np.where(is_cold, self.since, times))
        self.since = int(lit_at[-1])
        return np.asarray(times - lit_at > _LONGEST_UNLIT)
