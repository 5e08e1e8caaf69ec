"""Contact without friction between pairs of nodes."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve

from twin_models.arrays import Floats

_TOUCHING = 1e-7  # mm
_TRIES_WITHOUT_GAIN, _MOST_PIVOTS = 10, 200


def contact_forces(compliance: Floats, gaps: Floats, closed: NDArray[np.bool_]) -> Floats:
    """The forces ≥ 0 that leave gaps + compliance · forces ≥ 0, with one of the two zero at each pair.

    Block principal pivoting (Júdice and Pires, 1994), from a guess of the pairs that are `closed`, which it updates.
    scipy's nnls solves the same problem, but cannot start from a guess.
    """
    fewest, tries = len(gaps) + 1, 0
    for _ in range(_MOST_PIVOTS):
        forces = np.zeros(len(gaps))
        if closed.any():
            forces[closed] = -cho_solve(
                cho_factor(compliance[np.ix_(closed, closed)], check_finite=False), gaps[closed]
            )
        wrong = np.flatnonzero(np.where(closed, forces < 0, gaps + compliance @ forces < -_TOUCHING))
        if not len(wrong):
            return forces
        fewest, tries = (len(wrong), 0) if len(wrong) < fewest else (fewest, tries + 1)
        closed[wrong if tries < _TRIES_WITHOUT_GAIN else wrong[-1]] ^= True
    raise ArithmeticError("the contact does not settle")
