"""Polynomials by least squares, with the degree of pure and of mixed terms set apart (Schuchard and others, 4.5)."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats

Term = tuple[int, ...]
"""The inputs that are multiplied, each as often as its power."""


@dataclass(frozen=True)
class Basis:
    inputs: int
    degree: int
    mixed_degree: int = 0
    """The greatest sum of powers in a term of several inputs. Below 2 there is none."""

    @property
    def size(self) -> int:
        mixed = sum(math.comb(self.inputs + d - 1, d) - self.inputs for d in range(2, self.mixed_degree + 1))
        return 1 + self.inputs * self.degree + mixed

    @property
    def terms(self) -> list[Term]:
        pure = [(at,) * power for power in range(1, self.degree + 1) for at in range(self.inputs)]
        degrees = range(2, self.mixed_degree + 1)
        products = (term for d in degrees for term in itertools.combinations_with_replacement(range(self.inputs), d))
        return [(), *pure, *(term for term in products if len(set(term)) > 1)]

    def matrix(self, points: Floats) -> Floats:
        """Over points and terms."""
        return np.column_stack([points[:, list(term)].prod(axis=1) for term in self.terms])


class Explained(NamedTuple):
    r2: float
    cross_validated_r2: float
    """Each run is predicted by the fit without it."""
    importances: Floats
    """COI: the share of R² that is lost without each input."""


def explain(basis: Basis, points: Floats, values: Floats) -> Explained:
    spread = points.std(axis=0)
    matrix = basis.matrix((points - points.mean(axis=0)) / np.where(spread > 0, spread, 1))
    centred = (values - values.mean()) / (values.std() * math.sqrt(len(values)))
    directions, sizes, turn = np.linalg.svd(matrix, full_matrices=False)
    rank = int((sizes > 1e-10 * sizes[0]).sum())
    directions, reduced = directions[:, :rank], sizes[:rank, None] * turn[:rank]
    projected = directions.T @ centred
    r2, leverage = float(projected @ projected), (directions**2).sum(axis=1)
    left_out = (centred - directions @ projected) / np.maximum(1 - leverage, 1e-9)

    def lost_without(dropped: int) -> float:
        kept = reduced[:, [dropped not in term for term in basis.terms]]
        rest = projected - kept @ np.linalg.lstsq(kept, projected, rcond=None)[0]
        return float(rest @ rest)

    lost = np.array([lost_without(at) for at in range(basis.inputs)])
    return Explained(r2, 1 - float(left_out @ left_out), lost / max(r2, 1e-300))
