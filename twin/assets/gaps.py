"""An asset's account of the time in which it was not observed."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.times import HOUR, SECOND
from twin_models.arrays import Floats


def runs_alike(states: Sequence[NDArray[np.bool_]], first_alone: bool) -> Iterator[slice]:
    """Rows in which no state changes. The first row after a change stands alone, to end a gap."""
    if len(states[0]) == 1:  # as in most live steps
        return iter([slice(0, 1)])
    changes = np.flatnonzero(np.diff(states, axis=1).any(axis=0)) + 1
    cuts = sorted({0, int(first_alone), *changes.tolist(), *(changes + 1).tolist(), len(states[0])})
    return itertools.starmap(slice, itertools.pairwise(cuts))


@dataclass
class Gaps:
    """Durations are data time. Arrays run over locations and members.

    A step is unobserved if either of its ends is, so a gap lasts from the last known row to the next.
    """

    earlier_charge: Floats
    rate: Floats
    """Of ageing per hour, for the gap that is open."""
    uncounted_for: int = 0
    """How long ageing could not be integrated."""
    counted: int = 0
    was_complete: bool = True
    unobserved: int = 0
    since_gap: int | None = None

    @property
    def charge(self) -> Floats:
        return self.earlier_charge + self.rate * (self.uncounted_for / HOUR)

    def pass_time(self, duration: int, is_complete: bool) -> None:
        if not (is_complete and self.was_complete):
            self.unobserved, self.since_gap = self.unobserved + duration, 0
        elif self.since_gap is not None:
            self.since_gap += duration
        self.was_complete = is_complete

    def close(self, rate: Floats) -> None:
        """Ageing is charged at the worse of the gap's two ends."""
        self.rate = np.maximum(self.rate, rate)
        self.earlier_charge, self.uncounted_for = self.charge, 0

    def degraded(self, memory: int, rows: int = 1, step: int = 0) -> Floats:
        """For the last rows: in a gap, and after it until the state has forgotten what was assumed."""
        if self.since_gap is None:
            return np.zeros(rows)
        return np.asarray(self.since_gap - step * np.arange(rows)[::-1] < memory, float)

    def change_window(self, old_seconds: float, new_seconds: float) -> None:
        """The means that fade are carried over, and stay as full as they were."""
        self.counted = round(self.counted * new_seconds / old_seconds)

    def windows(self, window_seconds: float) -> float:
        return self.counted / SECOND / window_seconds

    def share_filled(self, window_seconds: float) -> float:
        """Means that fade began at zero, so early on they hold only this share of their weight."""
        return -math.expm1(-self.windows(window_seconds)) or math.inf
