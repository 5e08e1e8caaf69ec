"""da/dN = C ΔK^m, with ΔK = Y Δσ √(π a sec(π a / width)). Lengths are in m and stresses in MPa."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from twin_models.arrays import Floats
from twin_models.fitting import Undetermined
from twin_models.fitting.run_outs import widening

FEWEST_SPECIMENS = 3
FEWEST_READINGS = 3
_EXPONENTS = (1.0, 10.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class Specimen:
    lengths: Floats
    cycles: Floats
    """Both rise."""
    stress_range: float


@dataclass(frozen=True)
class ParisFit:
    exponent: float
    log10_coefficients: Floats
    """With its own, the law gives a specimen's life from its first reading to its last."""
    early: Floats
    late: Floats
    """The same for the two halves of the life that the law gives."""

    @property
    def coefficient(self) -> float:
        """The lognormal's median, so that log life has no bias."""
        return float(10 ** self.log10_coefficients.mean())

    @property
    def sample_sd(self) -> float:
        return float(self.log10_coefficients.std(ddof=1))

    @property
    def log10_rate_sd(self) -> float:
        """Its 90 % band is Student's prediction interval for one more specimen."""
        count = len(self.log10_coefficients)
        return self.sample_sd * math.sqrt(1 + 1 / count) * widening(count)

    def persistence(self) -> tuple[float, float] | None:
        """The slope of late on early, and its standard error. None if the specimens do not differ."""
        early, late = self.early - self.early.mean(), self.late - self.late.mean()
        if early.std() < 1e-9:
            return None
        slope = float(early @ late / (early @ early))
        return slope, math.sqrt(np.sum((late - slope * early) ** 2) / (len(early) - 2) / (early @ early))


def fit_paris(specimens: Sequence[Specimen], geometry_factor: float, width: float = math.inf) -> ParisFit:
    """Least squares on the cycles to each length, with a coefficient for each specimen.

    A line through the log rates would follow the many short steps near the end, which take little of the life.
    """
    if len(specimens) < FEWEST_SPECIMENS:
        raise Undetermined(f"the scatter needs {FEWEST_SPECIMENS} specimens, and there are {len(specimens)}")
    owner = np.repeat(np.arange(len(specimens)), [len(own.lengths) - 1 for own in specimens])
    begin = np.concatenate([np.log(own.lengths[:-1]) for own in specimens])[:, None]
    half = np.concatenate([np.diff(np.log(own.lengths)) for own in specimens])[:, None] / 2
    # As shares of the mean life at each stress range, or the lowest stress would decide alone.
    levels = np.unique([own.stress_range for own in specimens], return_inverse=True)[1]
    mean_lives = np.bincount(levels, [np.ptp(own.cycles) for own in specimens]) / np.bincount(levels)
    shares = np.concatenate([own.cycles[1:] - own.cycles[0] for own in specimens]) / mean_lives[levels[owner]]
    lengths = np.exp(begin + half * (1 + _NODES))
    stresses = geometry_factor * np.array([own.stress_range for own in specimens])[owner, None]
    log_intensities = np.log(stresses * np.sqrt(np.pi * lengths / np.cos(np.pi * lengths / width)))

    firsts = np.flatnonzero(np.diff(owner)) + 1

    def integrals(exponent: float) -> list[Floats]:
        """∫ da / ΔK^m of each specimen, from its first reading to each later one. That is C times the cycles."""
        steps = (half * lengths * np.exp(-exponent * log_intensities)) @ _WEIGHTS
        return [np.cumsum(own) for own in np.split(steps, firsts)]

    def misfit(exponent: float) -> float:
        law = np.concatenate(integrals(exponent))
        factors = np.bincount(owner, law * shares) / np.bincount(owner, law * law)
        return float(np.sum((shares - factors[owner] * law) ** 2))

    exponent = float(minimize_scalar(misfit, bounds=_EXPONENTS, method="bounded", options={"xatol": 1e-8}).x)
    if min(exponent - _EXPONENTS[0], _EXPONENTS[1] - exponent) < 1e-4:
        raise Undetermined("the growth does not follow Paris's law with an exponent from 1 to 10")
    rates = []
    for own, integral in zip(specimens, integrals(exponent), strict=True):
        progress = np.append(0, integral)
        whole, (first, last) = progress[-1], own.cycles[[0, -1]]
        middle = np.interp(whole / 2, progress, own.cycles)
        rates.append([whole / (last - first), whole / 2 / (middle - first), whole / 2 / (last - middle)])
    return ParisFit(exponent, *np.log10(rates).T)
