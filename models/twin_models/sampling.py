"""Distributions, and Latin hypercube samples of them."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from twin_models.arrays import Floats


def latin_hypercube_column(seed: int, name: str, count: int) -> Floats:
    """The middles of `count` strata of equal probability, shuffled.

    The order depends on the seed and the name alone, so adding a variable leaves the others as they were.
    """
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:16])
    return (np.random.default_rng([seed, key]).permutation(count) + 0.5) / count


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    def quantile(self, shares: Floats) -> Floats:
        return self.mean + self.sd * ndtri(shares)


@dataclass(frozen=True)
class Lognormal:
    """Given by the mean and deviation of the variable itself."""

    mean: float
    sd: float

    def quantile(self, shares: Floats) -> Floats:
        log_variance = math.log1p((self.sd / self.mean) ** 2)
        return self.mean * np.exp(math.sqrt(log_variance) * ndtri(shares) - log_variance / 2)


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def quantile(self, shares: Floats) -> Floats:
        return self.low + shares * (self.high - self.low)


@dataclass(frozen=True)
class Triangular:
    low: float
    mode: float
    high: float

    def quantile(self, shares: Floats) -> Floats:
        width = self.high - self.low
        rising = self.low + np.sqrt(shares * width * (self.mode - self.low))
        falling = self.high - np.sqrt((1 - shares) * width * (self.high - self.mode))
        return np.where(shares * width < self.mode - self.low, rising, falling)


Distribution = Normal | Lognormal | Uniform | Triangular
