"""What one file holds, whatever its layout, and the merging of several."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.signals.series import Series


@dataclass(frozen=True)
class Track:
    """One signal in one file. The tracks of a wide file share their `times`."""

    times: NDArray[np.int64]
    """Sorted. Repeats stand in file order."""
    values: NDArray[np.float64]
    is_empty: NDArray[np.bool_]
    is_sparse: bool
    """An empty cell is no sample, where otherwise it is a bad one."""


@dataclass(frozen=True)
class Record:
    path: Path
    names: list[str]
    """Every tag in the file, wanted or not."""
    tracks: dict[str, Track]
    is_dated: bool
    notes: list[str]


class Merged(NamedTuple):
    series: Series
    repeats: int
    conflicts: NDArray[np.int64]
    """The times of those repeats that had another value."""


def merge(tracks: Sequence[Track], after: int, until: int) -> Merged:
    """The samples in a span. Of those at one time the last wins, unless it is an empty cell."""
    parts = []
    for track in tracks:
        rows = slice(*np.searchsorted(track.times, [after, until], side="right"))
        part = track.times[rows], track.values[rows], track.is_empty[rows]
        parts.append([array[~part[2]] for array in part] if track.is_sparse else part)
    times, values, is_empty = map(np.concatenate, zip(*parts, strict=True))
    if (times[1:] > times[:-1]).all():
        return Merged(Series(times, values), 0, times[:0])
    order = np.lexsort((~is_empty, times))
    times, values, is_empty = times[order], values[order], is_empty[order]
    repeats = np.flatnonzero(times[1:] == times[:-1])
    agrees = np.isclose(values[repeats], values[repeats + 1], rtol=1e-12, atol=0, equal_nan=True)
    series = Series(np.delete(times, repeats), np.delete(values, repeats))
    return Merged(series, len(repeats), times[repeats[~agrees & ~is_empty[repeats]]])
