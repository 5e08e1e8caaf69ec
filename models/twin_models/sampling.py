"""Distributions, and Latin hypercube samples of them."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from twin_models.arrays import Floats


def generator(seed: int, name: str, *numbers: int) -> np.random.Generator:
    """It depends on these alone, so adding a variable leaves the others as they were."""
    return np.random.default_rng([seed, int.from_bytes(hashlib.sha256(name.encode()).digest()[:16]), *numbers])


def latin_hypercube_column(seed: int, name: str, count: int, block: int | None = None) -> Floats:
    """One share in each of `count` strata of equal probability, shuffled.

    An ensemble takes the middles. A `block` of a study takes any place in each, or it would never see the tails.
    """
    rng = generator(seed, name) if block is None else generator(seed, name, block + 1)
    return (rng.permutation(count) + (0.5 if block is None else rng.random(count))) / count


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
        return self.at_score(ndtri(shares))

    def at_score(self, scores: Floats) -> Floats:
        log_variance = math.log1p((self.sd / self.mean) ** 2)
        return self.mean * np.exp(math.sqrt(log_variance) * scores - log_variance / 2)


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


@dataclass(frozen=True)
class ClippedNormal:
    """What lies beyond a limit is set to it, as by rework."""

    mean: float
    sd: float
    low: float
    high: float

    def quantile(self, shares: Floats) -> Floats:
        return np.clip(self.mean + self.sd * ndtri(shares), self.low, self.high)


@dataclass(frozen=True)
class TruncatedNormal:
    """What lies beyond a limit is left out, as by scrapping."""

    mean: float
    sd: float
    low: float
    high: float

    def quantile(self, shares: Floats) -> Floats:
        from scipy.stats import truncnorm

        ends = (self.low - self.mean) / self.sd, (self.high - self.mean) / self.sd
        return np.asarray(self.mean + self.sd * truncnorm.ppf(shares, *ends))


@dataclass(frozen=True)
class Weibull:
    scale: float
    shape: float
    location: float = 0.0

    def quantile(self, shares: Floats) -> Floats:
        return np.asarray(self.location + self.scale * (-np.log1p(-shares)) ** (1 / self.shape))


@dataclass(frozen=True)
class Measured:
    """Each of the sorted values stands at the middle of its share, with straight lines between them."""

    values: tuple[float, ...]

    def quantile(self, shares: Floats) -> Floats:
        return np.interp(shares, (np.arange(len(self.values)) + 0.5) / len(self.values), self.values)


Distribution = Normal | Lognormal | Uniform | Triangular | ClippedNormal | TruncatedNormal | Weibull | Measured


def at_scores(distribution: Distribution, scores: Floats) -> Floats:
    """The quantiles at standard normal scores. Far up in an open tail, a share would round to one."""
    match distribution:
        case Normal(mean, sd):
            return mean + sd * scores
        case Lognormal():
            return distribution.at_score(scores)
        case ClippedNormal(mean, sd, low, high):
            return np.clip(mean + sd * scores, low, high)
        case Weibull(scale, shape, location):
            return np.asarray(location + scale * (-log_ndtr(-scores)) ** (1 / shape))
    return distribution.quantile(np.minimum(ndtr(scores), 1 - 1e-16))
