"""Least squares in the logarithms of parameters, for errors that last from row to row."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from twin_models.arrays import Floats
from twin_models.sampling import latin_hypercube_column

_GUESS_SD = math.log(10)
_NO_KNOWLEDGE_SD = 100.0
_CANDIDATES = 64
_STARTS = 4
_MOST_EVALUATIONS = 200
_LEAST_NOISE = 0.01
_RIVAL_COST = 2.0  # two standard deviations


class Solution(NamedTuple):
    logs: Floats
    covariance: Floats
    """From the record alone: the first guesses have no part in it."""
    has_converged: bool


class _Minimum(NamedTuple):
    cost: float
    logs: Floats
    has_converged: bool


@dataclass(frozen=True)
class Problem:
    errors: Callable[[Floats], Floats]
    """By row and sensor, and zero where there is no reading."""
    slopes: Callable[[Floats], Floats]
    """Of the errors, by row, sensor and parameter."""
    guess: Floats
    low: Floats
    high: Floats

    def solve(self) -> Solution:
        """From several starts. A weak pull to the first guesses settles what the record leaves open."""
        starts, noise = self._starts(), 1.0
        for _ in range(3):
            minima = sorted((self._descend(start, noise) for start in starts), key=lambda minimum: minimum.cost)
            starts = [minimum.logs for minimum in minima]
            lasting = lasting_covariance(self.errors(starts[0]))
            noise = math.sqrt(np.diag(lasting).mean())
        best, *others = minima
        slopes = self.slopes(best.logs)
        covariance = _sandwich(slopes / noise, lasting / noise**2)
        # Another minimum that fits as well is a doubt that no slope shows.
        rivals = [other.logs - best.logs for other in others if other.cost < best.cost + _RIVAL_COST]
        apart = max(rivals, key=lambda apart: float(apart @ apart), default=0 * best.logs)
        return Solution(best.logs, covariance + np.outer(apart, apart), best.has_converged)

    def _starts(self) -> list[Floats]:
        """The first guesses, and the best of many points within a factor of ten of them."""
        shares = np.array([latin_hypercube_column(0, str(at), _CANDIDATES) for at in range(len(self.guess))]).T
        candidates = np.clip(self.guess + (2 * shares - 1) * _GUESS_SD, self.low, self.high)
        return [self.guess, *sorted(candidates, key=lambda logs: np.abs(self.errors(logs)).sum())[: _STARTS - 1]]

    def _descend(self, start: Floats, noise: float) -> _Minimum:
        def misfits(change: Floats) -> Floats:
            logs = start + change
            return np.concatenate([self.errors(logs).ravel() / noise, (logs - self.guess) / _GUESS_SD])

        def slopes(change: Floats) -> Floats:
            return np.vstack([self.slopes(start + change).reshape(-1, count) / noise, np.eye(count) / _GUESS_SD])

        # Counted from the start, the first step is at most a factor of e. The bounds must not touch it.
        count, bounds = len(start), (self.low - start - 1e-6, self.high - start + 1e-6)
        found = least_squares(misfits, np.zeros(count), slopes, bounds, ftol=1e-7, max_nfev=_MOST_EVALUATIONS)
        return _Minimum(found.cost, np.clip(start + found.x, self.low, self.high), found.success)


def lasting_covariance(errors: Floats) -> Floats:
    """Between sensors: the covariance of independent errors that would mislead a slow fit as much as these.

    Each variance is summed over the lags up to the first at which the autocovariance is not positive.
    """
    variances = []
    for column in errors.T:
        power = np.abs(np.fft.rfft(column, 2 * len(column))) ** 2
        lagged = np.fft.irfft(power)[: len(column)] / max(int(np.count_nonzero(column)), 1)
        lags = int(np.argmax(np.r_[lagged, 0] <= 0))
        variances.append(max(2 * lagged[:lags].sum() - lagged[0], _LEAST_NOISE**2))
    unit = errors / np.maximum(np.linalg.norm(errors, axis=0), 1e-300)
    correlation = unit.T @ unit
    np.fill_diagonal(correlation, 1.0)
    return np.asarray(correlation * np.sqrt(np.outer(variances, variances)))


def _sandwich(slopes: Floats, covariance: Floats) -> Floats:
    """The covariance of a fit that weighs all sensors alike, although their errors have this covariance."""
    count = slopes.shape[-1]
    flat, ignorance = slopes.reshape(-1, count), np.eye(count) / _NO_KNOWLEDGE_SD
    inverse = np.linalg.pinv(np.r_[flat, ignorance], rcond=0)
    pulls, open_ends = inverse[:, :-count].T.reshape(slopes.shape), inverse[:, -count:]
    return np.asarray(pulls.reshape(-1, count).T @ (covariance @ pulls).reshape(-1, count) + open_ends @ open_ends.T)
