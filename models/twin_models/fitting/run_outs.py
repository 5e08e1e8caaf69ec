"""Regression of log life with normal errors, where a run-out says only that the life was longer."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import log_ndtr, ndtri, stdtrit

from twin_models.arrays import Floats

Marks = NDArray[np.bool_]
Z_90 = float(ndtri(0.95))
"""Half the width of a 90 % band, in standard deviations."""
_LEAST_SD = 1e-4


@dataclass(frozen=True)
class Regression:
    parameters: Floats
    sd: float
    log_likelihood: float
    jacobian: Floats
    """Of the residuals in standard deviations."""

    def information_criterion(self, tests: int) -> float:
        """Schwarz's; less is better."""
        return len(self.parameters) * math.log(tests) - 2 * self.log_likelihood


def widening(samples: int) -> float:
    """Makes a normal 90 % band as wide as Student's, for a deviation that is known from so few samples."""
    return float(stdtrit(samples - 1, 0.95)) / Z_90


def _likelihood(errors: Floats, ran_out: Marks, sd: float) -> float:
    broken = errors[~ran_out] / sd
    density = -0.5 * broken @ broken - len(broken) * math.log(sd * math.sqrt(2 * math.pi))
    return float(density + log_ndtr(-errors[ran_out] / sd).sum())


def scatter(errors: Floats, ran_out: Marks) -> float:
    """The likeliest deviation about zero of these lives less their predictions. Without run-outs, their rms."""
    if not ran_out.any():
        return max(float(np.sqrt(np.mean(errors**2))), _LEAST_SD)
    reach, options = (math.log(_LEAST_SD), math.log(100)), {"xatol": 1e-8}
    best = minimize_scalar(lambda x: -_likelihood(errors, ran_out, math.exp(x)), bounds=reach, options=options)  # type: ignore[call-overload]
    return math.exp(best.x)


def regress(
    predict: Callable[[Floats], Floats],
    start: Floats,
    lives: Floats,
    ran_out: Marks,
    bounds: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
) -> Regression:
    """Maximum likelihood, by turns for the parameters and for the deviation."""

    def residuals(parameters: Floats, sd: float) -> Floats:
        z = (lives - predict(parameters)) / sd
        return np.where(ran_out, np.sqrt(-2 * log_ndtr(-z)), z)

    sd = scatter(lives - predict(start), ran_out)
    for _ in range(30):
        found = least_squares(residuals, start, bounds=bounds, x_scale="jac", args=(sd,), max_nfev=100, ftol=1e-10)
        start, before, sd = found.x, sd, scatter(lives - predict(found.x), ran_out)
        if abs(sd / before - 1) < 1e-4 or not ran_out.any():
            break
    return Regression(start, sd, _likelihood(lives - predict(start), ran_out, sd), np.asarray(found.jac) * before / sd)


def regress_linear(basis: Floats, lives: Floats, ran_out: Marks) -> Regression | None:
    """None unless the failures alone settle every coefficient."""
    start, _, rank, _ = np.linalg.lstsq(basis[~ran_out], lives[~ran_out], rcond=1e-9)
    return regress(lambda own: basis @ own, start.astype(float), lives, ran_out) if rank == basis.shape[1] else None


def broken_line(knots: Floats, loads: Floats) -> Floats:
    """Each knot's share in the value at each load. The line goes on straight beyond its ends."""
    segment = np.clip(np.searchsorted(knots, loads) - 1, 0, len(knots) - 2)
    along = ((loads - knots[segment]) / np.diff(knots)[segment])[:, None]
    ones = np.eye(len(knots))
    return np.asarray((1 - along) * ones[segment] + along * ones[segment + 1])
