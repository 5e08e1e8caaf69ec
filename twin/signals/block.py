"""The rows that an asset steps on."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.signals.marks import Marks, Reason


@dataclass(frozen=True)
class Block:
    """Consecutive rows, by signal. NaN is a gap. A step of the grid that holds a peak is divided into more rows."""

    times: NDArray[np.int64]
    values: dict[str, NDArray[np.float64]]
    marks: dict[str, Marks] = field(default_factory=dict)
    """Only of the signals that have any."""

    @staticmethod
    def joined(blocks: Sequence["Block"]) -> "Block":
        marked = dict.fromkeys(signal for block in blocks for signal in block.marks)
        return Block(
            np.concatenate([block.times for block in blocks]),
            {signal: np.concatenate([block.values[signal] for block in blocks]) for signal in blocks[0].values},
            {signal: np.concatenate([block.marks_of(signal) for block in blocks]) for signal in marked},
        )

    def select(self, rows: slice | NDArray[np.bool_]) -> "Block":
        """A slice shares its arrays with this block."""
        values = {signal: values[rows] for signal, values in self.values.items()}
        return Block(self.times[rows], values, {signal: marks[rows] for signal, marks in self.marks.items()})

    def of_signals(self, signals: Sequence[str]) -> "Block":
        marks = {signal: self.marks[signal] for signal in signals if signal in self.marks}
        return Block(self.times, {signal: self.values[signal] for signal in signals}, marks)

    def copy(self) -> "Block":
        values = {signal: values.copy() for signal, values in self.values.items()}
        return Block(self.times, values, {signal: marks.copy() for signal, marks in self.marks.items()})

    def marks_of(self, signal: str) -> Marks:
        return self.marks[signal] if signal in self.marks else np.zeros(len(self.times), np.int8)

    def reject(self, signal: str, rows: slice | NDArray[np.bool_], reason: Reason) -> None:
        """In place, so on a copy. The rows become a gap."""
        self.marks.setdefault(signal, self.marks_of(signal))[rows] = reason
        self.values[signal][rows] = np.nan
