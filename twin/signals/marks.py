"""What is known about a sample or a row besides its value. The numbers are stored, so they never change."""

import enum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Marks = NDArray[np.int8]
"""A `Reason` in the low bits, and the flags below."""

REASON_BITS = 15
BRIDGED = 16
"""The row has no sound sample, and was filled in."""
COARSE = 32
"""The value moved so far since the last sample that the transient is not resolved."""
SPARSE = 64
"""The same, and the two samples are more than ten minutes apart."""


class Reason(enum.IntEnum):
    """Why a signal has no value that can be believed."""

    NONE = 0
    BAD = 1
    SPIKE = 2
    DROPOUT = 3
    SILENT = 4
    OUTAGE = 5
    NOT_KEPT = 6
    FROZEN = 7
    STUCK = 8
    CONTRADICTED = 9
    STRUCK = 10
    UNKNOWN = 11
    UNCHANGED = 12

    @property
    def text(self) -> str:
        return _TEXTS[self]


_TEXTS = {
    Reason.BAD: "bad or impossible values",
    Reason.SPIKE: "a spike",
    Reason.DROPOUT: "a dropout",
    Reason.SILENT: "no samples",
    Reason.OUTAGE: "its source was down or silent",
    Reason.NOT_KEPT: "the asset was not in the plant file",
    Reason.FROZEN: "frozen",
    Reason.STUCK: "stuck while the machine changed",
    Reason.CONTRADICTED: "the speed does not fit the flow or the temperature",
    Reason.STRUCK: "struck by a record",
    Reason.UNKNOWN: "not recorded by the earlier release",
    Reason.UNCHANGED: "no samples, and taken as unchanged",
}


class Outage(NamedTuple):
    """A stretch in which silence says nothing. A sample inside it vouches only until the next one is due."""

    signal: str
    since: int
    until: int
    reason: Reason = Reason.OUTAGE


class Marked(NamedTuple):
    """Samples with their marks. A bad one is NaN."""

    times: NDArray[np.int64]
    values: NDArray[np.float64]
    marks: Marks

    @staticmethod
    def empty() -> "Marked":
        return Marked(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int8))

    @staticmethod
    def of(times: NDArray[np.int64], values: NDArray[np.float64], marks: Marks | None = None) -> "Marked":
        return Marked(times, values, np.isnan(values).astype(np.int8) * Reason.BAD.value if marks is None else marks)

    def followed_by(self, later: "Marked") -> "Marked":
        return Marked(
            np.concatenate([self.times, later.times]),
            np.concatenate([self.values, later.values]),
            np.concatenate([self.marks, later.marks]),
        )

    def select(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Marked":
        return Marked(self.times[which], self.values[which], self.marks[which])

    def good(self) -> "Marked":
        return self.select(~np.isnan(self.values))

    def split_after(self, time: int) -> tuple["Marked", "Marked"]:
        cut = int(np.searchsorted(self.times, time, side="right"))
        return self.select(slice(cut)), self.select(slice(cut, None))

    def reject(self, which: slice | NDArray[np.bool_] | NDArray[np.intp], reason: Reason) -> None:
        self.values[which], self.marks[which] = np.nan, reason
