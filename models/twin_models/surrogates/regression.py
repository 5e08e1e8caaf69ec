"""Polynomials, with or without a penalty or a hidden layer, and their cross-validation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.polynomial import Basis
from twin_models.surrogates.hidden_layer import HiddenLayer, train_layer

Folds = NDArray[np.int64]
"""The fold of each run."""

_PENALTIES = 10.0 ** np.arange(-12, 0.1, 0.5)  # of the greatest squared singular value
_MOST_FOLDS = 10
_CLEARLY_BETTER = 0.95


@dataclass(frozen=True)
class Regression:
    middle: Floats
    spread: Floats
    basis: Basis
    layer: HiddenLayer | None
    coefficients: Floats
    """Over the terms and then the layer's units, and over outputs."""

    @property
    def size(self) -> int:
        """The numbers that are fitted for one output."""
        return len(self.coefficients) + (self.layer.weights.size + self.layer.biases.size if self.layer else 0)

    def matrix(self, points: Floats) -> Floats:
        scaled = (points - self.middle) / self.spread
        return np.hstack([self.basis.matrix(scaled), *([self.layer.matrix(scaled)] if self.layer else [])])

    def __call__(self, points: Floats) -> Floats:
        return self.matrix(points) @ self.coefficients


@dataclass(frozen=True)
class Form:
    """All that is settled before the coefficients."""

    degree: int
    mixed_degree: int
    penalties: Floats | None = None
    """For each output. None is plain least squares."""
    units: int = 0
    """Of a hidden layer."""

    @property
    def family(self) -> str:
        return "network" if self.units else "polynomial" if self.penalties is None else "ridge"

    def fit(self, points: Floats, values: Floats) -> Regression:
        return next(self.fits(points, values, [0.0 if self.penalties is None else self.penalties]))

    def fits(self, points: Floats, values: Floats, penalties: Sequence[Floats | float]) -> Iterator[Regression]:
        middle, spread = points.mean(axis=0), np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1.0)
        layer = train_layer((points - middle) / spread, values, self.units) if self.units else None
        empty = Regression(middle, spread, Basis(points.shape[1], self.degree, self.mixed_degree), layer, np.empty(0))
        matrix = empty.matrix(points)[:, 1:]
        means, level = matrix.mean(axis=0), values.mean(axis=0)  # the constant is never penalised
        directions, sizes, turn = np.linalg.svd(matrix - means, full_matrices=False)
        sizes = np.where(sizes > 1e-10 * sizes.max(initial=0), sizes, 0.0)[:, None]
        projected = sizes * (directions.T @ (values - level))
        for penalty in penalties:
            slopes = turn.T @ (projected / np.maximum(sizes**2 + penalty * sizes[:1] ** 2, 1e-300))
            yield replace(empty, coefficients=np.vstack([level - means @ slopes, slopes]))


def folds_of(groups: Floats) -> Folds:
    """Runs whose rows of `groups` are alike stay together, so that none is predicted from its own twin."""
    _, numbers = np.unique(groups, axis=0, return_inverse=True)
    count = _MOST_FOLDS if len(groups) < 2000 else _MOST_FOLDS // 2
    return np.asarray(np.random.default_rng(0).permutation(numbers.max() + 1)[numbers] % count)


class Validated(NamedTuple):
    form: Form
    held_out: Floats
    """Each run as predicted by the fit without its fold."""
    error: float
    """The root mean square, as a share of each output's deviation, averaged over outputs."""


def cross_validate(form: Form, points: Floats, values: Floats, folds: Folds, tunes: bool = False) -> Validated:
    """If it `tunes`, each output gets the penalty that predicts it best."""
    penalties = list(_PENALTIES) if tunes else [0.0 if form.penalties is None else form.penalties]
    predicted = np.empty((len(penalties), *values.shape))
    for left_out in (folds == fold for fold in np.unique(folds)):
        fits = list(form.fits(points[~left_out], values[~left_out], penalties))
        predicted[:, left_out] = fits[0].matrix(points[left_out]) @ np.array([fit.coefficients for fit in fits])
    errors = np.sqrt(((predicted - values) ** 2).mean(axis=1))
    best, outputs = errors.argmin(axis=0), np.arange(values.shape[1])
    return Validated(
        replace(form, penalties=_PENALTIES[best]) if tunes else form,
        predicted[best, :, outputs].T,
        float((errors[best, outputs] / values.std(axis=0)).mean()),
    )


def _total_effects(fit: Regression, points: Floats, values: Floats) -> Floats:
    """The share of each output's variance that goes with each input, alone or with others (Jansen, 1999)."""
    points = np.resize(points, (2000, points.shape[1])) if len(points) < 2000 else points
    shuffled, predicted = np.random.default_rng(0).permutation(points), fit(points)
    moved = (fit(np.where(is_own, shuffled, points)) for is_own in np.eye(points.shape[1], dtype=bool))
    return np.array([((own - predicted) ** 2).mean(axis=0) / 2 / values.var(axis=0) for own in moved])


def best_of(candidates: Sequence[Validated]) -> Validated:
    """They come with the simplest first, and a later one must be clearly better."""
    best = candidates[0]
    for candidate in candidates[1:]:
        best = candidate if candidate.error < _CLEARLY_BETTER * best.error - 1e-9 else best
    return best


def r_squared(predicted: Floats, values: Floats) -> Floats:
    return np.asarray(1 - ((predicted - values) ** 2).mean(axis=0) / values.var(axis=0))


def importances(form: Form, fit: Regression, points: Floats, values: Floats) -> Floats:
    """COI = (R² − R² without the input) / R², over inputs and outputs (Schuchard and others, 4.3.6).

    A fit that needs a penalty could pass through its runs by the other inputs alone. Its COI is the total effect,
    which for independent inputs is the same.
    """
    count = points.shape[1]
    if form.penalties is not None or count == 1:
        return _total_effects(fit, points, values).clip(0, 1) if count > 1 else np.ones((1, values.shape[1]))
    whole, fewer = r_squared(fit(points), values), (np.delete(points, at, axis=1) for at in range(count))
    without = np.array([r_squared(form.fit(own, values)(own), values) for own in fewer])
    return np.asarray(((whole - without) / np.maximum(whole, 1e-12)).clip(0, 1))
