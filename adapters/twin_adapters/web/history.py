"""The history of some results of one owner, thinned so that every peak and every gap survives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.results import ResultName
from twin.store.store import Store
from twin_models.arrays import Floats

MOST_ROWS = 20_000
_MOST_BYTES = 64 * 2**20
_ROWS_AT_ONCE = 200


class StoredHistory(NamedTuple):
    times: NDArray[np.int64]
    values: Floats
    """Over times and results. NaN where a row lacks one."""
    next_until: int | None
    """Where to go on, if the limit on reading has cut off the oldest rows."""


def read_stored(store: Store, names: Sequence[ResultName], since: int, until: int) -> StoredHistory:
    """Both ends count."""
    condition = f"owner = ? AND time BETWEEN ? AND ? ORDER BY time DESC LIMIT {_ROWS_AT_ONCE}"
    times: list[int] = []
    values: list[Floats] = []
    layout: tuple[ResultName, ...] | None = None
    size, next_until = 0, None
    while rows := store.results.select(condition, (names[0].owner, since, until)):
        if len(times) >= MOST_ROWS or size >= _MOST_BYTES:
            next_until = until
            break
        for _, row in rows:
            if row.names is not layout:
                layout, places = row.names, {name: at for at, name in enumerate(row.names)}
                columns = np.array([places.get(name, -1) for name in names])
            times.append(row.time)
            values.append(np.where(columns < 0, np.nan, row.values[columns]))
            size += row.values.nbytes
        until = times[-1] - 1
    return StoredHistory(np.array(times[::-1], np.int64), np.reshape(values[::-1], (-1, len(names))), next_until)


def thinned(times: NDArray[np.int64], values: Floats, width: int) -> NDArray[np.intp]:
    """Which to keep: both ends, and of each interval the least, the greatest and the first that is unknown."""
    if not len(times):
        return np.empty(0, np.intp)
    intervals, is_known = times // width, np.isfinite(values)
    firsts = np.flatnonzero(np.diff(intervals, prepend=intervals[0] - 1))
    known = np.where(is_known, values, np.nan)  # which sorts last
    least, greatest, unknown = (np.lexsort((key, intervals))[firsts] for key in (known, -known, is_known))
    return np.unique(np.concatenate([[0, len(times) - 1], least, greatest, unknown[~is_known[unknown]]]))
