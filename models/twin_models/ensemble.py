"""Statistics over the members of an ensemble."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from twin_models.arrays import Floats

_LEAST_EFFECTIVE_MEMBERS = 20


def percentiles(values: Floats, shares: tuple[float, ...]) -> list[float]:
    """Each averages two neighbours at most, so an infinite value does no harm."""
    ordered = values.copy()
    ordered.sort()
    return [(ordered.item(below) + ordered.item(above)) / 2 for below, above in _ranks(shares, len(values))]


@cache
def _ranks(shares: tuple[float, ...], count: int) -> list[tuple[int, int]]:
    ranks = (round(share * count, 9) for share in shares)
    return [(math.ceil(rank) - 1, int(rank)) for rank in ranks]


class Estimate(NamedTuple):
    mean: float
    error: float
    """One standard error as for independent draws, which a Latin hypercube hardly ever exceeds."""
    undersampled: bool
    """A few members carry the sum, so it is probably too low."""


def mean_probability(probabilities: Floats, weights: Floats | None = None) -> Estimate:
    """A single member stands for an ensemble without scatter."""
    total_weight = 0.0 if weights is None else float(weights.sum())
    shares: Floats | float = 1.0 if weights is None or not total_weight else weights
    terms, total_weight = probabilities * shares, total_weight or len(probabilities)
    if not (largest := float(terms.max())):
        return Estimate(0.0, 0.0, False)
    terms /= largest  # squares of tiny probabilities would underflow
    total = float(terms.sum())
    deviations = terms - shares * (total / total_weight)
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
