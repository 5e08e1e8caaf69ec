"""Points and weights for the mean of a function that is smooth between known edges."""

import numpy as np

from twin_models.arrays import Floats


def gauss_points(edges: Floats, count: int) -> tuple[Floats, Floats]:
    """So many between each two neighbouring edges."""
    points, weights = np.polynomial.legendre.leggauss(count)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (points + 1)).ravel(), (halves * weights).ravel()
