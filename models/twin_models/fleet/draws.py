"""Random numbers that belong to an engine and an occasion, whatever else has been drawn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.sampling import generator

Integers = NDArray[np.int64]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _split_mix(state: NDArray[np.uint64], steps: Integers) -> NDArray[np.uint64]:
    """SplitMix64's output so many steps on. NumPy's generators cannot jump for each element of an array."""
    bits = state + (steps.astype(np.uint64) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@dataclass(frozen=True)
class Stream:
    """An engine's third set of blades is as strong in every scenario: these are common random numbers."""

    key: int

    @classmethod
    def named(cls, seed: int, name: str) -> "Stream":
        return cls(int(generator(seed, name).integers(2**63)))

    def shares(self, repeat: Integers, engine: Integers, occasion: Integers) -> Floats:
        """Uniform, and never 0 or 1."""
        bits = np.full(len(repeat), self.key, np.uint64)
        for steps in (repeat, engine, occasion):
            bits = _split_mix(bits, steps)
        return ((bits >> np.uint64(12)) + 0.5) / 2.0**52
