"""States over many rows at once."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray


def latched(sets: NDArray[np.bool_], resets: NDArray[np.bool_], before: bool) -> NDArray[np.bool_]:
    """True from a row that sets it until one that resets it."""
    if len(sets) == 1:  # as in most live steps
        return sets | ~resets if before else sets
    decides, states = np.concatenate([[True], sets | resets]), np.concatenate([[before], sets])
    return np.asarray(states[np.maximum.accumulate(np.where(decides, np.arange(len(decides)), 0))][1:])


def stretches(states: NDArray[Any]) -> Iterator[slice]:
    """The rows in which no state changes. The last axis runs over rows."""
    if (rows := states.shape[-1]) == 1:
        return iter([slice(0, 1)])
    changes = np.flatnonzero(np.atleast_2d(states[..., 1:] != states[..., :-1]).any(axis=0)) + 1
    return itertools.starmap(slice, itertools.pairwise([0, *changes.tolist(), rows]))
