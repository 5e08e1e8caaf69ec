"""Statistics over the members of an ensemble."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv

from twin_models.arrays import Floats

_LEAST_EFFECTIVE_MEMBERS = 20


def percentiles(values: Floats, shares: tuple[float, ...]) -> Floats:
    """Each averages two neighbours at most, so an infinite value does no harm."""
    below, above = _ranks(shares, values.shape[-1])
    ordered = np.sort(values)
    return (ordered[below] + ordered[above]) / 2


@cache
def _ranks(shares: tuple[float, ...], count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    ranks = np.round(np.array(shares) * count, 9)
    return np.ceil(ranks).astype(np.int64) - 1, ranks.astype(np.int64)


class Estimate(NamedTuple):
    mean: float
    error: float
    """One standard error as for independent draws, which a Latin hypercube hardly ever exceeds."""
    undersampled: bool
    """A few members carry the sum, so it is probably too low."""


def mean_probability(probabilities: Floats, weights: Floats | None = None) -> Estimate:
    """A single member stands for an ensemble without scatter."""
    if weights is None or not weights.any():
        weights = np.ones_like(probabilities)
    terms = probabilities * weights
    if not (largest := float(terms.max())):
        return Estimate(0.0, 0.0, False)
    terms = terms / largest  # squares of tiny probabilities would underflow
    total, total_weight = float(terms.sum()), float(weights.sum())
    deviations = terms - weights * (total / total_weight)
    error = largest * math.sqrt(deviations @ deviations) / total_weight
    effective_members = total**2 / float(terms @ terms)
    undersampled = len(terms) > 1 and effective_members < _LEAST_EFFECTIVE_MEMBERS
    return Estimate(min(largest * total / total_weight, 1.0), error, undersampled)


def counted_probability(outcomes: Floats, members: int, least: float = 0.0, most: float = 1.0) -> tuple[float, float]:
    """Jeffreys' estimate, which is never zero, and the upper 95 % bound of Clopper and Pearson.

    Each outcome lies between `least` and `most`. A single one stands for all the members.
    """
    if np.isnan(outcomes).any():
        return math.nan, math.nan
    if most <= least:
        return least, least
    failed = members * min(max((float(outcomes.mean()) - least) / (most - least), 0.0), 1.0)
    upper = 1.0 if failed == members else float(betaincinv(failed + 1, members - failed, 0.95))
    return least + (most - least) * (failed + 0.5) / (members + 1), least + (most - least) * upper
