"""Finds temperatures that stay the same through a stop and the next start, and dates each freeze back to its origin."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from twin.signals.block import Block
from twin.signals.latch import latched, stretches
from twin.signals.marks import Reason
from twin.times import DAWN, HOUR, MINUTE

_RUNNING, _STOPPED = 0.8, 0.3  # of the rated speed
_SHORTEST_STOP = 30 * MINUTE
# A temperature is stuck if it moves less than this in a stop. Even by itself, a hot rotor cools twice as fast.
_STUCK_KELVIN_PER_HOUR, _STUCK_KELVIN = 2.0, 8.0


class Freeze(NamedTuple):
    """From this row on the signal is a gap. The rows since it froze were taken as sound, and were not."""

    row: int
    signal: str
    since: int


@dataclass
class _Course:
    """Of one signal."""

    value: float = math.nan
    flat_since: int = DAWN
    is_frozen: bool = False
    """By its noise."""
    low: float = math.nan
    high: float = math.nan
    """Since the machine stopped."""
    stuck_within: float | None = None
    """It stays stuck for as long as it remains this close to `low` and `high`."""

    def follow(self, block: Block, signal: str, rows: slice) -> None:
        values = block.values[signal][rows]
        if len(values) == 1:  # as in most live steps
            if (last := float(values[0])) != self.value and not math.isnan(last):
                self.value, self.flat_since = last, int(block.times[rows.start])
        elif len(known := np.flatnonzero(~np.isnan(values))):
            last = float(values[known[-1]])
            if len(other := np.flatnonzero(values[known] != last)) or last != self.value:
                self.flat_since = int(block.times[rows][known[other[-1] + 1 if len(other) else 0]])
            self.value = last


class Freezes:
    def __init__(self, signals: list[str], temperatures: Mapping[str, float], speed: tuple[str, float] | None) -> None:
        """`temperatures` says how many times more than metal each moves. `speed` has its name and rated value."""
        self._courses = {signal: _Course() for signal in signals}
        self._temperatures, self._speed = temperatures if speed else {}, speed
        self._is_running = False
        self._stopped_at: int | None = None

    def check(self, block: Block) -> list[Freeze]:
        """Rejects stuck rows in place."""
        states = np.zeros((1 + len(block.marks), len(block.times)), bool)
        if self._speed and self._temperatures:
            speed = block.values[self._speed[0]] / self._speed[1]
            states[0] = latched(speed >= _RUNNING, speed < _STOPPED, self._is_running)
        for at, marks in enumerate(block.marks.values(), 1):
            states[at] = marks == Reason.FROZEN
        found = []
        for rows in stretches(states):
            for signal, course in self._courses.items():
                was_frozen, course.is_frozen = (
                    course.is_frozen,
                    signal in block.marks and bool(block.marks[signal][rows.start] == Reason.FROZEN),
                )
                if course.is_frozen and not was_frozen and course.stuck_within is None and course.flat_since > DAWN:
                    found.append(Freeze(rows.start, signal, course.flat_since))
            found += self._judge_change(block, rows.start, bool(states[0, rows.start]))
            for signal, course in self._courses.items():
                course.follow(block, signal, rows)
            for signal in self._temperatures:
                self._follow_temperature(block, signal, rows)
        return found

    def _judge_change(self, block: Block, row: int, is_running: bool) -> list[Freeze]:
        was_running, self._is_running, now = self._is_running, is_running, int(block.times[row])
        if is_running == was_running:
            return []
        stopped_at, found = self._stopped_at, []
        free = {signal: self._courses[signal] for signal in self._temperatures}
        free = {signal: course for signal, course in free.items() if course.stuck_within is None}
        if was_running:
            self._stopped_at = now
            for course in free.values():
                course.low = course.high = course.value
        elif stopped_at is not None and now - stopped_at >= _SHORTEST_STOP:
            for signal, course in free.items():
                spread = float(np.ptp([course.low, course.high, block.values[signal][row]]))
                most = min(_STUCK_KELVIN_PER_HOUR * (now - stopped_at) / HOUR, _STUCK_KELVIN)
                if spread <= most * self._temperatures[signal]:
                    course.stuck_within = spread
                    found.append(Freeze(row, signal, stopped_at if spread else course.flat_since))
        return found

    def _follow_temperature(self, block: Block, signal: str, rows: slice) -> None:
        course, values = self._courses[signal], block.values[signal][rows]
        if (band := course.stuck_within) is not None:
            has_moved = (values < course.low - band) | (values > course.high + band)
            stuck = int(has_moved.argmax()) if has_moved.any() else len(values)
            block.reject(signal, slice(rows.start, rows.start + stuck), Reason.STUCK)
            if stuck < len(values):
                course.stuck_within, course.low, course.high = None, math.nan, math.nan
        elif not self._is_running:
            # A gap in the stop makes both unknown, since the value may have moved in it.
            course.low, course.high = float(values.min(initial=course.low)), float(values.max(initial=course.high))

    def save(self) -> dict[str, Any]:
        courses = {signal: asdict(course) for signal, course in self._courses.items()}
        return {"courses": courses, "is_running": self._is_running, "stopped_at": self._stopped_at}

    def load(self, saved: Mapping[str, Any]) -> None:
        self._courses |= {name: _Course(**own) for name, own in saved["courses"].items() if name in self._courses}
        self._is_running, self._stopped_at = saved["is_running"], saved["stopped_at"]
