"""What is said of samples: moments that merge, counted probabilities, rank correlations and Sobol indices."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, chdtrc, ndtr

from twin_models.arrays import Floats
from twin_models.studies.limit_state import Z95, Estimate

LEAST_HITS = 10
_CLASSES = 20


class Moments(NamedTuple):
    size: int = 0
    mean: float = 0.0
    squares: float = 0.0
    """Of the deviations, summed."""
    least: float = math.inf
    greatest: float = -math.inf

    @staticmethod
    def of(values: Floats) -> "Moments":
        """Of those that are numbers."""
        if not math.isfinite(values.sum()):
            values = values[np.isfinite(values)]
        if not len(values):
            return Moments()
        mean = float(values.mean())
        return Moments(len(values), mean, float(((values - mean) ** 2).sum()), float(values.min()), float(values.max()))

    def merged(self, other: "Moments") -> "Moments":
        size, shift = self.size + other.size, other.mean - self.mean
        share = other.size / max(size, 1)
        squares = self.squares + other.squares + shift**2 * self.size * share
        return Moments(
            size, self.mean + shift * share, squares, min(self.least, other.least), max(self.greatest, other.greatest)
        )

    @property
    def sd(self) -> float:
        return math.sqrt(self.squares / (self.size - 1)) if self.size > 1 else math.nan


def counted(hits: int, failed: int, samples: int) -> Estimate:
    """Jeffreys' estimate among the answers, and Clopper and Pearson's interval with failed runs going either way."""
    most = hits + failed
    low = float(betaincinv(hits, samples - hits + 1, 0.025)) if hits else 0.0
    high = float(betaincinv(most + 1, samples - most, 0.975)) if most < samples else 1.0
    probability = (hits + 0.5) / (samples - failed + 1) if failed < samples else math.nan
    return Estimate(probability, (low, high), too_few_samples=min(hits, samples - most) < LEAST_HITS)


def spearman(rows: Floats) -> Floats:
    """NaN for a row that does not vary."""
    from scipy.stats import rankdata

    with np.errstate(invalid="ignore", divide="ignore"):
        return np.atleast_2d(np.corrcoef(rankdata(rows, axis=1)))


def fisher_interval(correlations: Floats, samples: int) -> tuple[Floats, Floats]:
    middle, half = np.arctanh(correlations.clip(-1 + 1e-15, 1 - 1e-15)), Z95 / math.sqrt(samples - 3)
    return np.tanh(middle - half), np.tanh(middle + half)


class SobolIndices(NamedTuple):
    first: Floats
    total: Floats
    first_error: Floats
    total_error: Floats
    """Standard errors as for independent samples, which are on the safe side."""


def sobol_indices(first: Floats, second: Floats, mixed: Floats) -> SobolIndices:
    """By Saltelli and by Jansen. Row i of `mixed` is the first sample with input i from the second.

    Points with a failed run are left out, which SciPy's function does not allow.
    """
    is_known = np.isfinite(first + second + mixed.sum(axis=0))
    both = np.r_[first[is_known], second[is_known]]
    if not len(both) or not both.var():
        return SobolIndices(*np.full((4, len(mixed)), np.nan))
    changes = mixed[:, is_known] - first[is_known]
    terms = np.array([(second[is_known] - both.mean()) * changes, changes**2 / 2]) / both.var()
    return SobolIndices(*terms.mean(axis=2), *terms.std(axis=2) / math.sqrt(is_known.sum()))


def normality(values: Floats) -> tuple[float, float]:
    """Pearson's χ² over classes of equal probability, and the chance of a greater one if the values are normal."""
    classes = max(min(_CLASSES, len(values) // 10), 4)
    shares = ndtr((values - values.mean()) / values.std(ddof=1))
    expected = len(values) / classes
    chi2 = float(((np.histogram(shares, classes, (0, 1))[0] - expected) ** 2).sum() / expected)
    return chi2, float(chdtrc(classes - 3, chi2))
