"""Finds the parameters with which a 2D model gives a 3D model's stresses (Schuchard and others, 7.4 to 7.6)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.stats import qmc

from twin_models.arrays import Floats

Model = Callable[[Floats], Floats]
"""From points to outputs, a row for each."""

_FIRST_GUESSES = 128
_DIFFERENCE = 1e-3  # of a parameter's range; large enough for a model in single precision


class Pass(NamedTuple):
    free: NDArray[np.bool_]
    """Over parameters. The others stay as the pass before left them."""
    weights: Floats
    """Over outputs."""


class Conditioned(NamedTuple):
    parameters: Floats
    fitness: float
    """Of the last pass: the weighted mean square of the errors."""


def condition(
    model: Model, bounds: Floats, start: Floats, target: Floats, passes: Sequence[Pass], is_relative: bool
) -> Conditioned:
    """`bounds` has the least and the greatest value of each parameter."""
    found = Conditioned(start, np.nan)
    for own in passes:
        found = _one_pass(model, bounds, found.parameters, target, own, is_relative)
    return found


def _one_pass(model: Model, bounds: Floats, start: Floats, target: Floats, own: Pass, is_relative: bool) -> Conditioned:
    (low, high), counted = bounds[:, own.free], own.weights > 0
    scale = np.sqrt(own.weights[counted] / counted.sum()) / (target[counted] if is_relative else 1.0)

    def points(shares: Floats) -> Floats:
        whole = np.tile(start, (len(shares), 1))
        whole[:, own.free] = low + shares * (high - low)
        return whole

    def errors(shares: Floats) -> Floats:
        return np.asarray((model(points(np.atleast_2d(shares))) - target)[:, counted] * scale)

    def error(shares: Floats) -> Floats:
        return errors(shares).ravel()

    def slopes(shares: Floats) -> Floats:
        steps = np.where(shares < 0.5, _DIFFERENCE, -_DIFFERENCE)
        each = errors(np.vstack([shares, shares + np.diag(steps)]))
        return np.asarray((each[1:] - each[0]).T / steps)

    best = np.clip((start[own.free] - low) / (high - low), 0, 1)
    if own.free.any():
        # The valleys are long and curved, so the search begins at the best of many guesses.
        guesses = np.vstack([best, qmc.Sobol(len(best), scramble=False).random(_FIRST_GUESSES)])
        first = guesses[(errors(guesses) ** 2).sum(axis=1).argmin()].clip(1e-3, 1 - 1e-3)
        best = least_squares(error, first, slopes, (0, 1), ftol=1e-7, max_nfev=200).x
    return Conditioned(points(best[None])[0], float((errors(best) ** 2).sum()))
