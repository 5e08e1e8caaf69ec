"""All the cracks that a location might have, as weighted cases.

A case is one member of the ensemble, one time of initiation and one rate of growth. The cases lie evenly out to eight
deviations and carry their probabilities as weights, so that a rare fracture does not come out as zero. An inspection
that finds nothing lowers the weights. One that finds a crack spreads the cases anew around it, so they never collapse.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from twin_models.arrays import Floats, PerMember, stacked
from twin_models.cracks.growth import Detection, Path

_CASES = 2**15
# Fibonacci's lattice. Saved weights go by these, so they must never change.
_NUMBERS = np.arange(_CASES)
_FIRST, _SECOND = (_NUMBERS + 0.5) / _CASES, ((_NUMBERS + 0.5) * (math.sqrt(5) - 1) / 2) % 1
_START_SCORES, _RATE_SCORES = 13 * _FIRST - 8, 14 * _SECOND - 7
_SIZING_SCORES = np.r_[ndtri(_FIRST), 0]
_HISTORY_BINS_PER_E = 30
_LEAST_USE = 1e-9
_ENOUGH_CASES = 30
_BATCHES = 7
_SHARES = np.array([0.05, 0.5, 0.95])


class Initiation(NamedTuple):
    """Over the members of the ensemble."""

    use_at: Callable[[Floats, Any], Floats]
    """The use at which a crack starts, for standard normal scores and the numbers of their members."""
    probability: Callable[[Floats], Floats]


@dataclass(frozen=True)
class CrackDesign:
    coefficient: float
    exponent: float
    log10_rate_sd: float
    persistence: float
    geometry_factor: PerMember
    initial_length: PerMember
    critical_length: PerMember
    width: float | None = None
    initiation: Initiation | None = None
    """None for a flaw that is there from the start."""


class Wear(NamedTuple):
    """Over members, the nominal machine first."""

    use: Floats
    """That which starts a crack, such as fatigue damage."""
    load: Floats
    """Σ Δσ^m"""


class Outlook(NamedTuple):
    by_now: Floats
    within_horizon: Floats
    """The probability of fracture, and its standard error. The second is given survival so far."""
    is_undersampled: bool
    hours_to_risk: float
    hours_to_fracture: Floats
    lengths: Floats
    """The median case of the nominal machine, and then the 5, 50 and 95 % points."""


class _Found(NamedTuple):
    length: float
    log_length_sd: float
    log10_rate: float
    log10_rate_sd: float
    """Against the nominal machine's."""
    load: float

    @property
    def lengths(self) -> Floats:
        """Of the cases, when it was measured."""
        return np.asarray(self.length * np.exp(self.log_length_sd * _SIZING_SCORES))


class _Cases(NamedTuple):
    """The last one is the median case of the nominal machine, and has no weight."""

    weights: Floats
    start: Floats
    """The use at which it starts."""
    left: Floats
    """Of the path. Above that at the start, if it has not started."""
    critical: Floats
    rates: Floats
    """Along the path, for each unit of load."""
    members: Any
    """Whose use and load it follows."""
    has_started: Any


class Cracks:
    def __init__(self, design: CrackDesign, members: int) -> None:
        self._design, self._path = design, Path(design.exponent, design.width)
        factors, initial, critical = stacked(
            members, design.geometry_factor, design.initial_length, design.critical_length
        )
        self._members = np.r_[1 + _NUMBERS % (members - 1) if members > 1 else 0 * _NUMBERS, 0]
        self._member_rates = design.coefficient * factors**design.exponent
        self._initial, self._critical = (self._path.left_at(own)[self._members] for own in (initial, critical))
        self._rates = self._member_rates[self._members] * 10 ** (design.log10_rate_sd * np.r_[_RATE_SCORES, 0])
        self._starts = np.zeros(_CASES + 1)
        if design.initiation:
            self._starts = design.initiation.use_at(np.r_[_START_SCORES, 0], self._members)
        self._rate_weights, self._start_weights = (np.r_[np.exp(-(s**2) / 2), 0] for s in (_RATE_SCORES, _START_SCORES))
        self._cleared = np.zeros(members)
        self.renew()

    def renew(self) -> None:
        self._found: _Found | None = None
        self.forget_absence()

    def forget_absence(self) -> None:
        """The use was lowered, so finding nothing at the higher use tells nothing. A crack that was found stays."""
        self._history = np.zeros((2, 1))
        """The nominal machine's use and load, each time that its use had grown by 3 %."""
        self._missed: Floats | None = None
        self._cleared = np.zeros_like(self._cleared)
        """Each member's prior probability of a crack that the inspections would have found."""

    def follow(self, uses: Floats, loads: Floats) -> None:
        """Of the nominal machine, step by step."""
        bins = np.floor(
            _HISTORY_BINS_PER_E * np.log(np.maximum(np.concatenate([self._history[0, -1:], uses]), _LEAST_USE))
        )
        if (is_new := np.diff(np.maximum.accumulate(bins)) > 0).any():
            self._history = np.hstack([self._history, [uses[is_new], loads[is_new]]])

    def _cases(self, wear: Wear) -> _Cases:
        weights = self._rate_weights * (1 if self._missed is None else self._missed)
        if found := self._found:
            rates = self._member_rates[0] * 10 ** (found.log10_rate + found.log10_rate_sd * np.r_[_RATE_SCORES, 0])
            left, nobody = self._path.left_at(found.lengths) - rates * (wear.load[0] - found.load), 0 * self._members
            return _Cases(weights / weights.sum(), 0 * left, left, self._critical, rates, nobody, nobody == 0)
        use, load = wear.use[self._members], wear.load[self._members]
        has_started, share_before = self._starts <= use, 0.0
        if self._design.initiation:
            # A member's load is taken to have grown with its use as the nominal machine's did.
            weights, (uses, loads) = weights * self._start_weights, np.c_[self._history, [wear.use[0], wear.load[0]]]
            share_before = np.interp(
                self._starts / np.maximum(use, 1e-300) * uses[-1], uses, loads / max(loads[-1], 1e-300)
            )
        left = self._initial - self._rates * load * (1 - share_before) * has_started
        return _Cases(
            weights / weights.sum(), self._starts, left, self._critical, self._rates, self._members, has_started
        )

    def _lengths(self, cases: _Cases) -> Floats:
        """Growth ends at the critical length, but a crack that was measured beyond it is no shorter for that."""
        grown = self._path.length_at(np.maximum(cases.left, cases.critical)) * cases.has_started
        return np.asarray(np.maximum(grown, self._found.lengths if self._found else 0.0))

    def outlook(self, wear: Wear, per_hour: Wear, horizon_hours: float, risk: float) -> Outlook:
        cases = self._cases(wear)
        is_broken = cases.has_started & (cases.left <= cases.critical)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            waiting = np.where(
                cases.has_started, 0, (cases.start - wear.use[cases.members]) / per_hour.use[cases.members]
            )
            growing = (cases.left - cases.critical) / (cases.rates * per_hour.load[cases.members])
        hours = waiting + np.where(cases.left > cases.critical, growing, 0)
        sound, broken = cases.weights * ~is_broken, cases.weights * is_broken
        breaking = sound * (hours <= horizon_hours)
        within = _summed(breaking) / sound.sum() if sound.any() else np.array([1.0, 0.0])
        to_risk, *to_fracture = _quantiles(hours, sound, np.r_[risk, _SHARES]) if sound.any() else np.zeros(4)
        lengths = self._lengths(cases)
        is_thin = any(own.any() and _effective(own) < _ENOUGH_CASES for own in (broken, breaking))
        spread = np.r_[lengths[-1], _quantiles(lengths, cases.weights, _SHARES)]
        return Outlook(_summed(broken), within, is_thin, float(to_risk), np.r_[hours[-1], to_fracture], spread)

    def given_inspections(self, cracked: Floats) -> Floats:
        """By Bayes, from the probability of a first crack in each member of the ensemble."""
        cleared = self._cleared[-len(cracked) :]
        return np.ones_like(cracked) if self._found else np.clip((cracked - cleared) / (1 - cleared), 0, 1)

    def find_nothing(self, wear: Wear, detection: Detection) -> None:
        cases = self._cases(wear)
        # A part that is inspected has not broken. The floor keeps some weight where every case should have been found.
        missed = np.where(cases.has_started & (cases.left <= cases.critical), 0, detection.missed(self._lengths(cases)))
        self._missed = np.maximum(missed * (1 if self._missed is None else self._missed), 1e-200 * (1 + cases.left))
        if self._design.initiation and not self._found:
            prior = self._rate_weights * self._start_weights * cases.has_started
            found_share = 1 - prior @ self._missed / prior.sum() if prior.any() else 0.0
            self._cleared = np.minimum(found_share * self._design.initiation.probability(wear.use), 1 - 1e-12)

    def find(self, wear: Wear, length: float, log_length_sd: float) -> None:
        """The measured length is believed, however unlikely it was. The cases tell only how fast it has grown."""
        design, cases = self._design, self._cases(wear)
        loads = wear.load / wear.load[0] if wear.load.min() > 0 else np.ones_like(wear.load)
        log_rates = np.log10(cases.rates * loads[cases.members] / self._member_rates[0])
        prior_variance = design.log10_rate_sd**2 + np.log10(self._member_rates * loads).var()
        mean, variance = 0.0, prior_variance
        with np.errstate(divide="ignore"):
            misfits, log_weights = np.log(self._lengths(cases) / length) ** 2 / 2, np.log(cases.weights)
        for spread in log_length_sd * 2.0 ** np.arange(8):  # widened until enough cases speak
            logs = log_weights - misfits / spread**2
            if np.isfinite(logs.max()) and _effective(weights := np.exp(logs - logs.max())) >= _ENOUGH_CASES:
                mean = max(np.average(log_rates, weights=weights), -3 * math.sqrt(prior_variance))
                variance = np.average((log_rates - mean) ** 2, weights=weights)
                break
        kept = design.persistence
        rate_sd = math.sqrt(kept**2 * variance + (1 - kept**2) * prior_variance)
        self._found, self._missed = (
            _Found(length, log_length_sd, float(kept * mean), rate_sd, float(wear.load[0])),
            None,
        )

    def save(self) -> dict[str, Any]:
        return {"history": self._history, "missed": self._missed, "found": self._found, "cleared": self._cleared}

    def load(self, saved: Mapping[str, Any], members: Callable[[Floats], Floats]) -> None:
        self._history, self._missed, self._cleared = saved["history"], saved["missed"], members(saved["cleared"])
        self._found = _Found(*saved["found"]) if saved["found"] else None


def lognormal_initiation(log10_sd: float) -> Initiation:
    """The use is damage against the median curve."""

    def probability(use: Floats) -> Floats:
        return np.asarray(ndtr(np.log10(np.maximum(use, 1e-300)) / log10_sd))

    return Initiation(lambda scores, _: 10 ** (log10_sd * scores), probability)


def _summed(weights: Floats) -> Floats:
    """With its standard error, from interleaved batches."""
    batches = _BATCHES * weights[: _CASES - _CASES % _BATCHES].reshape(-1, _BATCHES).sum(axis=0)
    return np.array([min(weights.sum(), 1.0), batches.std(ddof=1) / math.sqrt(_BATCHES)])


def _effective(weights: Floats) -> float:
    shares = weights / weights.max()
    return float(shares.sum() ** 2 / (shares @ shares))


def _quantiles(values: Floats, weights: Floats, shares: Floats) -> Floats:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return np.asarray(values[order[np.searchsorted(totals, shares * totals[-1])]])
