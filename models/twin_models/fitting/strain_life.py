"""ε_a = σ′f / E · (2N)^b + ε′f · (2N)^c (Coffin, Manson and Basquin), with normal errors in log10 N."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats
from twin_models.fitting import Undetermined
from twin_models.fitting.run_outs import Marks, Regression, broken_line, regress, regress_linear

FEWEST_FAILURES = 5
UNIVERSAL_SLOPES = (-0.12, -0.6)
"""Manson's b and c."""
_FEWEST_FOR_CONSTANTS = 8
_LOOSEST = 0.5  # standard error of a constant's logarithm


class Constants(NamedTuple):
    strength: float
    strength_exponent: float
    ductility: float
    ductility_exponent: float

    def log10_cycles(self, modulus: float, amplitudes: Floats) -> Floats:
        elastic, plastic = np.log(self.strength / modulus / amplitudes), np.log(self.ductility / amplitudes)
        b, c = self.strength_exponent, self.ductility_exponent
        # Newton's method on ln 2N. The logarithm of the sum is convex, so from below it cannot overshoot.
        x = np.maximum(-elastic / b, -plastic / c)
        for _ in range(50):
            error = np.logaddexp(elastic + b * x, plastic + c * x)
            x = x - error / (c + (b - c) * np.exp(elastic + b * x - error))
            if np.abs(error).max() < 1e-12:
                break
        return np.asarray((x - math.log(2)) / math.log(10))

    def cyclic_curve(self) -> tuple[float, float]:
        """K′ and n′ by compatibility: both terms then describe the same loop."""
        hardening = self.strength_exponent / self.ductility_exponent
        return self.strength / self.ductility**hardening, hardening


@dataclass(frozen=True)
class StrainTests:
    amplitudes: Floats
    log10_cycles: Floats
    ran_out: Marks


def fit_curve(tests: StrainTests) -> tuple[Floats, Regression]:
    """Rising amplitudes, and as parameters their log10 cycles. Knots are added while Schwarz's criterion gains."""
    if (failures := int((~tests.ran_out).sum())) < FEWEST_FAILURES:
        raise Undetermined(f"a curve needs {FEWEST_FAILURES} failures, and there are {failures}")
    loads = np.log(tests.amplitudes)
    broken = loads[~tests.ran_out]

    def fit_at(knots: Floats) -> Regression | None:
        if np.diff(knots).min() < 0.02 or np.histogram(broken, knots)[0].min() < FEWEST_FAILURES:
            return None
        fit = regress_linear(broken_line(knots, loads), tests.log10_cycles, tests.ran_out)
        if fit is None or np.diff(fit.parameters).max() > -1e-3:
            return None
        # Like the sum of two powers, it may bend only one way. Any other kink would follow the noise.
        return fit if (np.diff(np.diff(fit.parameters) / np.diff(knots)) >= 0).all() else None

    knots = np.array([loads.min(), loads.max()])
    if (best := fit_at(knots)) is None:
        raise Undetermined("the failures do not show a life that falls as the strain rises")
    places = np.unique(np.quantile(broken, np.linspace(0.05, 0.95, 19)))
    while True:
        finer = [(own, fit) for own in (np.sort(np.append(knots, at)) for at in places) if (fit := fit_at(own))]
        trial = max(finer, key=lambda choice: choice[1].log_likelihood, default=None)
        # A knot costs two parameters: its place and its value.
        if trial is None or trial[1].log_likelihood - best.log_likelihood < math.log(len(loads)):
            return np.exp(knots), best
        knots, best = trial


def _constants(logarithms: Floats) -> Constants:
    return Constants(*map(float, np.exp(logarithms) * (1, -1, 1, -1)))


def fit_with_universal_slopes(tests: StrainTests, modulus: float, least: Constants, most: Constants) -> Constants:
    b, c = UNIVERSAL_SLOPES

    def constants(logarithms: Floats) -> Constants:
        return Constants(math.exp(logarithms[0]), b, math.exp(logarithms[1]), c)

    low, high = np.log(least[::2]), np.log(most[::2])
    # At first each term carries half the strain of the middle test.
    half, log_reversals = np.log(np.median(tests.amplitudes) / 2), np.log(2 * 10 ** np.median(tests.log10_cycles))
    start = np.clip([half + math.log(modulus) - b * log_reversals, half - c * log_reversals], low + 0.01, high - 0.01)
    fit = regress(
        lambda own: constants(own).log10_cycles(modulus, tests.amplitudes),
        start,
        tests.log10_cycles,
        tests.ran_out,
        (low, high),
    )
    return constants(fit.parameters)


def fit_constants(
    tests: StrainTests, modulus: float, least: Constants, most: Constants
) -> tuple[Constants, Regression]:
    """Raises Undetermined unless the tests settle all four within the limits, which are given by magnitude."""
    broken = tests.amplitudes[~tests.ran_out]
    if len(broken) < _FEWEST_FOR_CONSTANTS or len(np.unique(broken)) < 4:
        raise Undetermined(f"they need {_FEWEST_FOR_CONSTANTS} failures at 4 or more strains")
    low, high = np.log(np.abs(least)), np.log(np.abs(most))
    start = np.log(np.abs(fit_with_universal_slopes(tests, modulus, least, most)))
    fit = regress(
        lambda own: _constants(own).log10_cycles(modulus, tests.amplitudes),
        np.clip(start, low + 0.01, high - 0.01),
        tests.log10_cycles,
        tests.ran_out,
        (low, high),
    )
    _, singular, directions = np.linalg.svd(fit.jacobian, full_matrices=False)
    errors = np.linalg.norm(directions / np.maximum(singular, 1e-12)[:, None], axis=0)
    names = ("σ′f", "b", "ε′f", "c")
    for at in np.flatnonzero(np.minimum(fit.parameters - low, high - fit.parameters) < 1e-3):
        raise Undetermined(f"{names[at]} runs into its limit, {_constants(fit.parameters)[at]:.3g}")
    if errors.max() > _LOOSEST:
        raise Undetermined(f"{names[errors.argmax()]} is not known within a factor of {math.exp(_LOOSEST):.1f}")
    return _constants(fit.parameters), fit
