"""What an asset's rows cannot tell although they have no gap: cycles from rest, and transients between samples."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.signals.block import Block
from twin.signals.feed import Feed
from twin.signals.latch import latched
from twin.signals.marks import COARSE, SPARSE
from twin.times import DAWN, HOUR, to_iso

_DEGRADED_AFTER_SPARSE = 6 * HOUR
_ON_LOAD, _AT_IDLE = 0.9, 0.75  # of the rated speed
_RETURNS_TO_IDLE = 2
_NEGLIGIBLE_SHARE = 0.01  # of the record


def late_beginnings(feed: Feed, now: int) -> list[str]:
    """No gap can lie before an asset's first row, so this is said instead."""
    screens = {signal: screen for signal, screen in feed.screens().items() if signal in feed.required}
    return [
        f"{signal} had only bad values from {to_iso(screen.first_sample)} to {to_iso(screen.first_good_sample)}, so"
        " counting began after that. Add the life that was used before to the initial values in the plant file."
        for signal, screen in screens.items()
        if screen.first_good_sample <= now
        if screen.first_good_sample - screen.first_sample
        > max(screen.rules.bridge, _NEGLIGIBLE_SHARE * (now - screen.first_sample))
    ]


@dataclass
class Doubts:
    has_rested: bool = False
    is_on_load: bool = False
    returns_to_idle: int = 0
    """Before it was first seen at rest."""
    coarse_at: dict[str, int] = field(default_factory=dict)
    """By signal, the latest transient that its samples did not resolve."""
    sparse_at: int = DAWN
    is_first_part: bool = True

    def exchange_part(self) -> None:
        self.coarse_at, self.is_first_part = {}, False

    def follow(self, block: Block, speed: NDArray[np.float64] | None, rest: float) -> NDArray[np.bool_]:
        """`speed` and `rest` are shares of the rated speed, where cycles count from rest. Returns the degraded rows."""
        is_sparse = np.zeros(len(block.times), bool)
        for signal, marks in block.marks.items():
            if len(coarse := np.flatnonzero(marks & COARSE)):
                self.coarse_at[signal] = int(block.times[coarse[-1]])
                is_sparse |= (marks & SPARSE) > 0
        sparse_at = np.maximum.accumulate(np.where(is_sparse, block.times, self.sparse_at))
        self.sparse_at, is_degraded = int(sparse_at[-1]), block.times - sparse_at < _DEGRADED_AFTER_SPARSE
        if speed is None or self.has_rested:
            self.has_rested = True
            return is_degraded
        has_rested = np.logical_or.accumulate(speed < rest)
        on_load = latched(speed >= _ON_LOAD, speed < _AT_IDLE, self.is_on_load)
        returns = self.returns_to_idle + np.cumsum(np.r_[self.is_on_load, on_load[:-1]] & ~on_load)
        self.has_rested, self.is_on_load, self.returns_to_idle = (
            bool(has_rested[-1]),
            bool(on_load[-1]),
            int(returns[-1]),
        )
        return np.asarray(is_degraded | (~has_rested & (returns >= _RETURNS_TO_IDLE)))

    def is_degraded(self, now: int) -> bool:
        misses_cycles = not self.has_rested and self.returns_to_idle >= _RETURNS_TO_IDLE
        return misses_cycles or now - self.sparse_at < _DEGRADED_AFTER_SPARSE

    def notes(self) -> list[str]:
        notes = [
            f"{signal} changed too much between two samples, most recently at {to_iso(time)}. So the fatigue may be"
            " wrong. If the change was real, record or export the signal more often. If not, use `twin record strike`."
            for signal, time in sorted(self.coarse_at.items())
        ]
        if not self.has_rested:
            notes.append(
                "The speed never came to rest, so no cycle from rest was counted and the fatigue may be too low."
                " If the machine did stop, and the recorder was off then, add a speed of 0 before and after each run."
            )
        return notes
