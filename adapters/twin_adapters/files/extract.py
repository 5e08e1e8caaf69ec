"""What one file holds, whatever its layout, and the merging of several."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.signals.series import Series
from twin.times import DAWN, NEVER
from twin_adapters.files.doubts import Matter
from twin_adapters.files.spill import Spill, Stored

_ROWS_PER_MILESTONE = 500
_BLOCK_ROWS = 50_000
END_ROWS = 30
# The bits of a sample's rank. The last two say how sure its time is, where a clock repeats an hour.
HAS_NUMBER, FILLED, LIKELY, CERTAIN = 1, 2, 4, 8


class RowLabels(NamedTuple):
    """A column that may name a machine, in a chunk of rows."""

    heading: str
    texts: Sequence[str]
    codes: Stored | int
    """The place of each row's cell in `texts`, or of the cell that all rows have."""


class Clock:
    """The sorted times of a chunk of rows. Only a few of them stay in memory."""

    def __init__(self, times: NDArray[np.int64], labels: Sequence[RowLabels], spill: Spill) -> None:
        self.labels = labels
        self.first, self.last = int(times[0]), int(times[-1])
        self.milestones = times[::_ROWS_PER_MILESTONE].copy()
        self._times = spill.put(times)

    def between(self, after: int, until: int) -> tuple[NDArray[np.int64], int, int]:
        """Also the first of these rows, and the one after the last."""
        low, high = np.searchsorted(self.milestones, [after, until], side="right").tolist()
        start = max(low - 1, 0) * _ROWS_PER_MILESTONE
        times = self._times.read(start, high * _ROWS_PER_MILESTONE)
        low, high = np.searchsorted(times, [after, until], side="right").tolist()
        return times[low:high], start + low, start + high


class Run(NamedTuple):
    """One signal in a chunk of rows. The signals of a wide file share their `clock`."""

    clock: Clock
    values: Stored
    ranks: Stored


@dataclass(frozen=True)
class Track:
    """One signal in one file."""

    runs: list[Run]
    """They may overlap. Of samples at one time, the one that was recorded later comes later."""
    is_sparse: bool
    """An empty cell is no sample, where otherwise it is a bad one."""
    span: tuple[int, int] = (DAWN, NEVER)
    """Only the rows after its first time and up to its second count."""

    @property
    def ends(self) -> tuple[int, int]:
        first, last = min(run.clock.first for run in self.runs), max(run.clock.last for run in self.runs)
        return max(first, self.span[0] + 1), min(last, self.span[1])

    def between(self, after: int, until: int) -> Iterator[tuple[Run, NDArray[np.int64], int, int]]:
        """Each run that has rows in this span, with what its clock says of them."""
        after, until = max(after, self.span[0]), min(until, self.span[1])
        for run in self.runs if after < until else ():
            if run.clock.first <= until and run.clock.last > after:
                yield run, *run.clock.between(after, until)


class Ends:
    """The earliest and the latest rows of a table."""

    def __init__(self, direction: int) -> None:
        self.direction = direction
        """1 if nearly all rows are in the order of time, -1 if the newest is first, and otherwise 0."""
        self.times = self.lines = np.empty(0, np.int64)
        self.count = 0

    def add(self, times: NDArray[np.int64], lines: NDArray[np.int64]) -> None:
        self.count += len(times)
        times, lines = np.r_[self.times, times], np.r_[self.lines, lines]
        order = np.argsort(times, kind="stable")
        order = np.delete(order, slice(END_ROWS, max(END_ROWS, len(order) - END_ROWS)))
        self.times, self.lines = times[order], lines[order]


@dataclass(frozen=True)
class Extract:
    path: Path
    names: list[str]
    """Every tag in the file, wanted or not."""
    tracks: dict[str, Track]
    is_dated: bool
    notes: list[str]
    shown: Mapping[Matter, object] = field(default_factory=dict)
    """What it has settled by itself."""
    is_tag_guessed: bool = False
    """Whether only a part of the file's name tells the tag."""
    ends: Ends | None = None
    """None where the rows have no times of their own."""


class Merged(NamedTuple):
    series: Series
    repeats: int
    conflicts: NDArray[np.int64]
    """The times of those repeats that had another value of the same rank."""


def spans(tracks: Iterable[Track]) -> list[tuple[int, int]]:
    """Cover all samples, with few enough in each to hold at once."""
    clocks = {run.clock for track in tracks for run in track.runs}
    milestones = np.sort(np.concatenate([clock.milestones for clock in clocks]))
    step = _BLOCK_ROWS // _ROWS_PER_MILESTONE
    return list(pairwise([DAWN, *sorted({*(milestones[step::step] - 1).tolist(), max(own.last for own in clocks)})]))


def merge(tracks: Sequence[Track], after: int, until: int) -> Merged:
    """The samples in a span. Of those at one time the highest rank wins, and among equals the last."""
    # Within a file, a word that follows a number at the same time is where the signal failed.
    files = [_settle(parts, ~HAS_NUMBER) for track in tracks if (parts := _parts(track, after, until))]
    merged, _ = _settle([[*own.series, ranks] for own, ranks in files], ~0)
    steps = [merged, *(own for own, _ in files)]
    return Merged(merged.series, sum(own.repeats for own in steps), np.concatenate([own.conflicts for own in steps]))


def _parts(track: Track, after: int, until: int) -> list[list[NDArray[Any]]]:
    """Each has times, values and ranks."""
    parts = []
    for run, own, start, stop in track.between(after, until):
        part = [own, run.values.read(start, stop), run.ranks.read(start, stop)]
        parts.append([array[part[2] & FILLED != 0] for array in part] if track.is_sparse else part)
    return parts


def _settle(parts: Sequence[Sequence[NDArray[Any]]], counted_bits: int) -> tuple[Merged, NDArray[np.int8]]:
    """Also the ranks of the samples that won."""
    nothing: list[NDArray[Any]] = [np.empty(0, np.int64), np.empty(0), np.empty(0, np.int8)]
    times, values, ranks = parts[0] if len(parts) == 1 else map(np.concatenate, zip(nothing, *parts, strict=True))
    if (times[1:] > times[:-1]).all():
        return Merged(Series(times, values), 0, times[:0]), ranks
    counted = ranks & counted_bits
    order = np.lexsort((counted, times)) if np.ptp(counted) else np.argsort(times, kind="stable")
    times, values, ranks, counted = times[order], values[order], ranks[order], counted[order]
    repeats = np.flatnonzero(times[1:] == times[:-1])
    agrees = np.isclose(values[repeats], values[repeats + 1], rtol=1e-12, atol=0, equal_nan=True)
    conflicts = times[repeats[~agrees & (counted[repeats] == counted[repeats + 1])]]
    series = Series(np.delete(times, repeats), np.delete(values, repeats))
    return Merged(series, len(repeats), conflicts), np.delete(ranks, repeats)
