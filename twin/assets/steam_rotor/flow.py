"""Checks a rotor's steam flow against its speed."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.signals.latch import stretches
from twin.times import HOUR, MINUTE
from twin_models.arrays import Floats
from twin_models.start_up import AT_REST

_SPEED_LEVEL = 0.03  # speeds are compared in steps of this share, so that noise is no change
_LONGEST_LEVEL = 15 * MINUTE  # a rotor that coasts loses a level much sooner
_OVERSPEED_FROM = 0.9  # from here it may gain speed on the steam that is left, after a trip
_NO_FLOW = 0.1  # of `standstill.flow_below`
_ROLLING_OFF = 0.005  # of the rated speed, gained from one row to the next
_NEARLY = 0.85  # of `standstill.flow_below`; a smaller flow counts only above the turning gear's speed
_LOAD_FLOW = 0.2  # of the rated flow
_LONGEST_BYPASS = 2 * HOUR  # the meter may see steam that passes by a standing turbine

_AGREE, _TURNS_WITHOUT_FLOW, _RESTS_WITH_FLOW = range(3)


class Verdict(NamedTuple):
    """For each row."""

    is_driven: NDArray[np.bool_]
    """Steam turns the rotor although the flow reads as shut off."""
    wrong_flow: NDArray[np.bool_]
    wrong_speed: NDArray[np.bool_]


def _level(speed: Floats) -> Floats:
    return np.asarray(np.floor(np.log(np.maximum(speed, 0.01)) / _SPEED_LEVEL))


@dataclass
class FlowCheck:
    state: int = _AGREE
    since: int = 0
    """When that began, or when a rotor without flow last lost speed."""
    lowest_level: float = 0.0
    last_speed: float = math.nan

    def judge(self, times: NDArray[np.int64], speed: Floats, flow: Floats, flow_below: float) -> Verdict:
        """Speed and flow are shares of their rated values."""
        turns, rests = (speed >= AT_REST) & (flow < flow_below), (speed < AT_REST) & (flow > _LOAD_FLOW)
        states = turns * _TURNS_WITHOUT_FLOW + rests * _RESTS_WITH_FLOW
        before, self.last_speed = np.r_[self.last_speed, speed[:-1]], float(speed[-1])
        is_driven = (
            (speed - before > _ROLLING_OFF) & (speed < AT_REST) & (flow > _NEARLY * flow_below) & (flow < flow_below)
        )
        wrong_speed = np.zeros(len(times), bool)
        for rows in stretches(states):
            if (state := int(states[rows.start])) != self.state:
                self.state, self.since = state, int(times[rows.start])
                self.lowest_level = float(_level(before[rows.start]))
            if state == _RESTS_WITH_FLOW:
                wrong_speed[rows] = times[rows] - self.since > _LONGEST_BYPASS
            elif state == _TURNS_WITHOUT_FLOW:
                is_driven[rows] = self._holds_or_gains(times[rows], speed[rows])
        # Nothing tells which of the two is wrong where the rotor rests under load.
        return Verdict(is_driven, wrong_speed | (is_driven & (flow < _NO_FLOW * flow_below)), wrong_speed)

    def _holds_or_gains(self, times: NDArray[np.int64], speed: Floats) -> NDArray[np.bool_]:
        levels = _level(speed)
        lowest = np.fmin.accumulate(np.r_[self.lowest_level, levels])
        since = np.maximum.accumulate(np.where(lowest[1:] < lowest[:-1], times, self.since))
        self.lowest_level, self.since = float(lowest[-1]), int(since[-1])
        gains = (levels > lowest[1:] + 1) & (lowest[1:] * _SPEED_LEVEL < np.log(_OVERSPEED_FROM))
        return np.asarray(gains | (times - since > _LONGEST_LEVEL))
