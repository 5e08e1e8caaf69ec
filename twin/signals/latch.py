"""A state with hysteresis, over many rows at once."""

import numpy as np
from numpy.typing import NDArray


def latched(sets: NDArray[np.bool_], resets: NDArray[np.bool_], before: bool) -> NDArray[np.bool_]:
    """True from a row that sets it until one that resets it."""
    if len(sets) == 1:  # as in most live steps
        return sets | ~resets if before else sets
    decides, states = np.concatenate([[True], sets | resets]), np.concatenate([[before], sets])
    return np.asarray(states[np.maximum.accumulate(np.where(decides, np.arange(len(decides)), 0))][1:])
