"""Samples of several inputs with rank correlations, in blocks that can be made in any order and anywhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from twin_models.arrays import Floats
from twin_models.sampling import Distribution, at_scores, generator, latin_hypercube_column

Sampling = Literal["plain", "latin_hypercube", "sobol"]
Values = dict[str, Floats]

_MOST_PAIRINGS = 12
_SETTLED = 1e-3
_SMALL_DESIGN = 5000
_TINY = 2.0**-53


def normal_correlations(ranks: Floats) -> Floats:
    """Those of normal scores that have these rank correlations."""
    return np.asarray(2 * np.sin(np.pi / 6 * ranks))


def is_positive_definite(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix).min() > 1e-9)


def ranks_of(rows: Floats) -> Floats:
    ranks = np.empty(rows.shape)
    np.put_along_axis(ranks, rows.argsort(axis=1), np.arange(rows.shape[1], dtype=float), axis=1)
    return ranks


def paired(shares: Floats, target: Floats) -> Floats:
    """Restricted pairing (Iman and Conover), repeated until it settles. Each row keeps its values in a new order."""
    count = shares.shape[1]
    ranks = best = ranks_of(shares)
    aim, least = normal_correlations(target), np.abs(np.corrcoef(ranks) - target).max()
    for _ in range(_MOST_PAIRINGS):
        scores = ndtri((ranks + 0.5) / count)
        if least < _SETTLED or not (is_positive_definite(present := np.corrcoef(scores)) and is_positive_definite(aim)):
            break
        ranks = ranks_of(np.linalg.cholesky(aim) @ np.linalg.solve(np.linalg.cholesky(present), scores))
        miss = target - np.corrcoef(ranks)
        if np.abs(miss).max() < least:
            best, least = ranks, np.abs(miss).max()
        aim = np.corrcoef(ndtri((ranks + 0.5) / count)) + miss
    return np.take_along_axis(np.sort(shares, axis=1), best.astype(np.intp), axis=1)


@dataclass(frozen=True)
class Design:
    distributions: Mapping[str, Distribution]
    correlations: Floats
    """Of ranks."""
    sampling: Sampling = "latin_hypercube"
    seed: int = 1

    @cached_property
    def _mixing(self) -> Floats:
        return np.asarray(np.linalg.cholesky(normal_correlations(self.correlations)), np.float64)

    @property
    def correlated(self) -> list[int]:
        return np.flatnonzero(np.count_nonzero(self.correlations, axis=0) > 1).tolist()

    def block(self, number: int, count: int) -> Values:
        """A design of its own, independent of every other block."""
        shares = self._shares(number, count).clip(_TINY, 1 - _TINY)
        if self.sampling == "sobol":  # pairing would undo its even spread
            shares = ndtr(self._mixing @ ndtri(shares)).clip(_TINY, 1 - _TINY) if self.correlated else shares
        else:
            # In a small hypercube, chance correlations would pass for effects.
            is_small = self.sampling == "latin_hypercube" and count <= _SMALL_DESIGN
            rows = list(range(len(shares))) if is_small else self.correlated
            if 1 < len(rows) < count - 1:
                shares[rows] = paired(shares[rows], self.correlations[np.ix_(rows, rows)])
        return {name: own.quantile(row) for (name, own), row in zip(self.distributions.items(), shares, strict=True)}

    def _shares(self, number: int, count: int) -> Floats:
        if self.sampling == "sobol":
            return sobol_points(len(self.distributions), count, generator(self.seed, "sobol", number)).T
        if self.sampling == "plain":
            return np.array([generator(self.seed, name, number + 1).random(count) for name in self.distributions])
        return np.array([latin_hypercube_column(self.seed, name, count, number) for name in self.distributions])

    def at(self, points: Floats) -> Values:
        """From independent standard normal points, one in each row."""
        scores = self._mixing @ points.T
        return {name: at_scores(own, row) for (name, own), row in zip(self.distributions.items(), scores, strict=True)}

    def importances(self, point: Floats) -> Floats:
        """Each input's share in a design point. It is that of the margin's slope by the input's own score."""
        slopes = np.linalg.solve(self._mixing.T, point) ** 2
        return np.asarray(slopes / slopes.sum())


def sobol_points(dimensions: int, count: int, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, bits=52, rng=rng).random_base2((count - 1).bit_length())
    return np.asarray(points[:count]).clip(_TINY, 1 - _TINY)
