"""From damage to the probability of failure, with the scatter of the life curves integrated.

True damage is D · 10^(S z) for each mechanism, with independent standard normal z. A part fails
beyond the envelope that runs straight from (1, 0) to a knee and on to (0, 1), in fatigue and creep.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri_exp

from twin_models.arrays import Floats
from twin_models.compiled import kernel

_NEGLIGIBLE, _NEGLIGIBLE_SHARE = 1e-15, 1e-6  # a location's probability, and that as a share of the worst one's
_REACH, _SPACING_ACROSS = 9.0, 0.35  # in standard deviations


@dataclass(frozen=True)
class Envelope:
    """The knee lies on or below the straight line, which is the default."""

    fatigue: float = 0.5
    creep: float = 0.5

    def _along_each_leg(self, fatigue: Floats, creep: Floats) -> tuple[Floats, Floats]:
        return fatigue + creep * (1 - self.fatigue) / self.creep, creep + fatigue * (1 - self.creep) / self.fatigue

    def usage(self, fatigue: Floats, creep: Floats) -> Floats:
        """The share of the way to the envelope. Without a knee it is the plain sum."""
        return np.minimum(*self._along_each_leg(fatigue, creep))

    def time_left(self, fatigue: Floats, creep: Floats, fatigue_rate: Floats, creep_rate: Floats) -> Floats:
        """Until the envelope is reached at steady rates. Infinite where nothing is being used."""
        used = np.array(self._along_each_leg(fatigue, creep))
        rates = np.array(self._along_each_leg(fatigue_rate, creep_rate))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.asarray(np.where(used < 1, (1 - used) / rates, 0.0).max(axis=0))


def _score(damage: Floats, log10_sd: float) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log10(damage) / log10_sd


def failure_probability(damage: Floats, log10_sd: float) -> Floats:
    """With one mechanism: Φ(log10 D / S)."""
    return ndtr(_score(damage, log10_sd))


def _log_leg(score: Floats, sd: float, knee: float, other: Floats, other_sd: float, other_knee: float) -> Floats:
    """ln P that the part fails while the other mechanism stays below its knee. Gauss-Legendre over its z."""
    nodes, weights = _gauss_legendre(100 * math.ceil(max(1.0, other_sd / sd / 2)))
    last = np.minimum(math.log10(other_knee) / other_sd - other, 25.0)[:, None]
    half_width = (last - np.minimum(last - 6.0, -8.0)) / 2
    z = last + half_width * (nodes - 1)
    room = 1 - 10 ** (other_sd * (other[:, None] + z)) * (1 - knee) / other_knee
    log_terms = log_ndtr(score[:, None] - np.log10(room) / sd) - z**2 / 2
    return np.asarray(logsumexp(log_terms, b=weights * half_width / math.sqrt(2 * math.pi), axis=1))


@cache
def _gauss_legendre(count: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(count)


@kernel
def _interpolate(table: Floats, x: Floats, y: Floats, result: Floats) -> None:
    """Cubic through the 4 × 4 nearest nodes. NaN where one of them is still zero, which means unknown."""
    for point in range(len(x)):
        i, j = int(x[point]), int(y[point])
        s, t = x[point] - i, y[point] - j
        across = (
            -s * (s - 1) * (s - 2),
            3 * (s * s - 1) * (s - 2),
            -3 * s * (s + 1) * (s - 2),
            s * (s * s - 1),
        )
        along = (
            -t * (t - 1) * (t - 2),
            3 * (t * t - 1) * (t - 2),
            -3 * t * (t + 1) * (t - 2),
            t * (t * t - 1),
        )
        total = 0.0
        for a in range(4):
            for b in range(4):
                node = table[i + a - 1, j + b - 1]
                total += across[a] * along[b] * node if node else np.nan
        result[point] = total / 36


class CreepFatigueProbability:
    """With both mechanisms. The quadrature is done once for each node of a fixed grid, when first needed."""

    _SPACING = 0.1  # in standard deviations
    _CERTAIN = 6.0

    def __init__(self, fatigue_sd: float, creep_sd: float, envelope: Envelope) -> None:
        self._sds, self._envelope = (fatigue_sd, creep_sd), envelope
        # Below a millionth of life, even eight deviations up, a mechanism adds nothing to the other.
        self._lowest = [-6 / sd - 8 for sd in self._sds]
        self._probits = np.zeros([int((self._CERTAIN - low) / self._SPACING) + 5 for low in self._lowest])

    def by_quadrature(self, fatigue_score: Floats, creep_score: Floats) -> Floats:
        """The probit of failure, for scores log10 D / S."""
        fatigue = fatigue_score, self._sds[0], self._envelope.fatigue
        creep = creep_score, self._sds[1], self._envelope.creep
        both_past_knee = sum(log_ndtr(score - math.log10(knee) / sd) for score, sd, knee in (fatigue, creep))
        log_total = logsumexp([_log_leg(*fatigue, *creep), _log_leg(*creep, *fatigue), both_past_knee], axis=0)
        return np.asarray(ndtri_exp(np.minimum(log_total, -1e-14)))

    def __call__(self, fatigue: Floats, creep: Floats) -> Floats:
        return ndtr(self.probit(fatigue, creep))

    def probit(self, fatigue: Floats, creep: Floats) -> Floats:
        u, v = _score(fatigue, self._sds[0]), _score(creep, self._sds[1])
        probit: Floats = np.maximum(u, v)
        inside = (u > self._lowest[0]) & (v > self._lowest[1]) & (probit < self._CERTAIN)
        x = (u[inside] - self._lowest[0]) / self._SPACING + 1
        y = (v[inside] - self._lowest[1]) / self._SPACING + 1
        found = np.empty(len(x))
        _interpolate(self._probits, x, y, found)
        if (unknown := np.isnan(found)).any():
            self._fill_around(x[unknown], y[unknown])
            _interpolate(self._probits, x, y, found)
        probit[inside] = found
        return probit

    def added_by_others(self, fatigue: Floats, creep: Floats, each: Floats) -> Floats:
        """How much likelier a member is to fail at any location than at its worst. `each` has the locations' own.

        All three run over locations and members. Along one direction in the plane of the two z, both damages grow by
        the same factor, so there the integral is closed. The trapezoid rule runs across it, over w.
        """
        members, worst = np.arange(each.shape[1]), each.argmax(axis=0)
        leads_somewhere = (fatigue > fatigue[worst, members]) | (creep > creep[worst, members])
        matters = leads_somewhere & (each > np.maximum(_NEGLIGIBLE_SHARE * each.max(axis=0), _NEGLIGIBLE))
        added = np.zeros(len(members))
        if len(chosen := np.flatnonzero(matters.any(axis=0))):
            (fatigue_sd, creep_sd), both = self._sds, math.hypot(*self._sds)
            spacing = max(_SPACING_ACROSS * min(self._sds) / both, 0.02)
            w = np.arange(-_REACH, _REACH, spacing)
            usage = self._envelope.usage(
                fatigue[:, chosen, None] * 10 ** (fatigue_sd**2 / both * w),
                creep[:, chosen, None] * 10 ** (-(creep_sd**2) / both * w),
            )
            at_any, at_worst = (
                failure_probability(own, fatigue_sd * creep_sd / both)
                for own in (usage.max(axis=0), usage[worst[chosen], np.arange(len(chosen))])
            )
            added[chosen] = (at_any - at_worst) @ (spacing * np.exp(-(w**2) / 2) / math.sqrt(2 * math.pi))
        return added

    def _fill_around(self, x: Floats, y: Floats) -> None:
        cells = np.unique(np.ravel_multi_index((x.astype(int), y.astype(int)), self._probits.shape))
        around = np.arange(-1, 3)
        nodes = np.unique(cells[:, None, None] + around[:, None] * self._probits.shape[1] + around)
        i, j = np.unravel_index(nodes[self._probits.flat[nodes] == 0], self._probits.shape)
        u, v = self._lowest[0] + (i - 1) * self._SPACING, self._lowest[1] + (j - 1) * self._SPACING
        probits = self.by_quadrature(u, v)
        self._probits[i, j] = np.where(probits == 0, 1e-300, probits)


creep_fatigue_probability = cache(CreepFatigueProbability)
"""Assets of one material share the grid."""
