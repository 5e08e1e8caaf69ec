"""The samples of one signal, as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Series(NamedTuple):
    times: NDArray[np.int64]
    """Strictly increasing."""
    values: NDArray[np.float64]
    """NaN marks a bad sample."""

    @staticmethod
    def empty() -> "Series":
        return Series(np.empty(0, np.int64), np.empty(0))

    def followed_by(self, later: "Series") -> "Series":
        return Series(np.concatenate([self.times, later.times]), np.concatenate([self.values, later.values]))

    def select(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        return Series(self.times[which], self.values[which])

    def split_after(self, time: int) -> tuple["Series", "Series"]:
        """The samples up to and including `time`, and the rest."""
        cut = int(np.searchsorted(self.times, time, side="right"))
        return self.select(slice(cut)), self.select(slice(cut, None))
