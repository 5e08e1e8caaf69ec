"""Weibull's curve of failure: F = 1 − exp(−H), with H = ((t − t0) / T)^b."""

from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats


class WeibullCurve(NamedTuple):
    shape: Floats
    scale: Floats
    failure_free: Floats

    def cumulative_hazard(self, age: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.minimum((np.maximum(age - self.failure_free, 0) / self.scale) ** self.shape, 1e300)

    def hazard(self, age: Floats) -> Floats:
        """For each unit of age. That of early failures is endless at first."""
        with np.errstate(divide="ignore", over="ignore"):
            rate = self.shape / self.scale * (np.maximum(age - self.failure_free, 0) / self.scale) ** (self.shape - 1)
        return np.where(age < self.failure_free, 0.0, rate)

    def age_at(self, cumulative_hazard: Floats | float) -> Floats:
        return self.failure_free + self.scale * cumulative_hazard ** (1 / self.shape)
