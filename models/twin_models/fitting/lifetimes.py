"""Censored lives: their likelihood, and their distribution without a model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from twin_models.arrays import Floats

_LARGEST_POWER = 50.0
_MOST_PASSES = 10_000


@dataclass(frozen=True)
class Lifetimes:
    """Each life ended after `low` and by `high`. The two are equal if it is known, and `high` is infinite if not."""

    low: Floats
    high: Floats
    counts: Floats

    def merged(self) -> "Lifetimes":
        """Without repeats, and without the rows that say nothing."""
        says = (self.counts > 0) & ((self.low > 0) | np.isfinite(self.high))
        ends, group = np.unique(np.column_stack([self.low, self.high])[says], axis=0, return_inverse=True)
        return Lifetimes(ends[:, 0], ends[:, 1], np.bincount(group.ravel(), self.counts[says]).astype(float))

    def after(self, time: float) -> "Lifetimes":
        return Lifetimes(np.maximum(self.low - time, 0), self.high - time, self.counts) if time else self

    @property
    def failures(self) -> int:
        return int(self.counts[np.isfinite(self.high)].sum())

    @cached_property
    def logarithms(self) -> tuple[tuple[Floats, Floats, Floats], ...]:
        """ln low, ln high and counts: of the known lives, of the survivors, and of those in an interval."""
        is_known, survives = self.low == self.high, np.isinf(self.high)
        groups = (is_known, survives & (self.low > 0), ~is_known & ~survives)
        with np.errstate(divide="ignore"):
            return tuple((np.log(self.low[own]), np.log(self.high[own]), self.counts[own]) for own in groups)


def _power(z: Floats) -> Floats:
    """exp z, which goes on straight where it would overflow, so that a search still finds its way back."""
    return np.exp(np.minimum(z, _LARGEST_POWER)) * np.maximum(z - _LARGEST_POWER + 1, 1)


def weibull_likelihood(lives: Lifetimes, shape: float, level: float) -> float:
    """Its logarithm, for the cumulative hazard exp(shape · ln t − level). It is concave in the two."""
    (known, _, known_counts), (survived, _, survivors), (low, high, counts) = lives.logarithms
    z = shape * known - level
    total = known_counts @ (math.log(shape) + z - known - _power(z)) - survivors @ _power(shape * survived - level)
    if len(counts):
        log_hazard = shape * high - level + np.log(-np.expm1(shape * (low - high)))
        within = np.log(-np.expm1(-np.exp(np.clip(log_hazard, -30, 30)))) + np.minimum(log_hazard + 30, 0)
        total += counts @ (within - _power(shape * low - level))
    return float(total)


def fit_lognormal(lives: Lifetimes, mu: float, sigma: float) -> tuple[float, float, float]:
    """μ and σ of ln t and the log-likelihood, from a first guess of the two."""
    (known, _, known_counts), (survived, _, survivors), (low, high, counts) = lives.logarithms

    def misfit(trial: Floats) -> float:
        mean, sd = mu + sigma * trial[0], sigma * math.exp(trial[1])
        density = -0.5 * ((known - mean) / sd) ** 2 - known - math.log(sd * math.sqrt(2 * math.pi))
        begin, end = (low - mean) / sd, (high - mean) / sd
        near, far = log_ndtr(np.where(begin > 0, -begin, end)), log_ndtr(np.where(begin > 0, -end, begin))
        within = near + np.log(np.maximum(-np.expm1(far - near), 1e-300))
        return -float(known_counts @ density + survivors @ log_ndtr((mean - survived) / sd) + counts @ within)

    options = {"xatol": 1e-7, "fatol": 1e-7, "maxiter": 1000, "initial_simplex": [[0, 0], [0.3, 0], [0, 0.3]]}
    best = minimize(misfit, np.zeros(2), method="Nelder-Mead", options=options)  # type: ignore[call-overload]
    return float(mu + sigma * best.x[0]), sigma * math.exp(best.x[1]), -float(best.fun)


def share_failed(lives: Lifetimes) -> tuple[Floats, Floats]:
    """By each time at which a failure was seen, of merged lives: Kaplan and Meier's estimate, or else Turnbull's."""
    has_failed = np.isfinite(lives.high)
    times = np.unique(lives.high[has_failed])
    is_known = lives.low == lives.high
    # Cell j holds the lives that end after times[j − 1] and by times[j]; the last cell holds those beyond.
    first = np.searchsorted(times, lives.low, side="right") - is_known
    last = np.searchsorted(times, lives.high) + 1
    cells = len(times) + 1
    if np.array_equal(is_known, has_failed):
        deaths = np.bincount(first[is_known], lives.counts[is_known], cells - 1)
        at_risk = lives.counts.sum() - np.cumsum(np.bincount(first + is_known, lives.counts, cells))[:-1]
        return times, 1 - np.cumprod(1 - deaths / at_risk)
    failed = np.linspace(0, 1, cells + 1)
    for _ in range(_MOST_PASSES):
        weights = lives.counts / (failed[last] - failed[first]) / lives.counts.sum()
        gains = np.cumsum(np.bincount(first, weights, cells + 1) - np.bincount(last, weights, cells + 1))[:-1]
        failed = np.append(0, np.cumsum(np.diff(failed) * gains))
        if gains.max() < 1 + 1e-7:
            break
    return times, np.clip(failed[1:-1], 0, 1)
