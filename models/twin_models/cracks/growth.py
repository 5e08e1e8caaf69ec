"""Paris's law, da/dN = C ΔK^m with ΔK = Y √(π a) Δσ, separated: ∫ da / (π a)^(m/2) = C Y^m Σ Δσ^m.

Lengths are in m and stresses in MPa.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from twin_models.arrays import Floats

SHORTEST = 1e-6
_LONGEST = 10.0
_POINTS = 4000


class Path:
    """What is left of the integral at each length, which falls as the crack grows."""

    def __init__(self, exponent: float, width: float | None = None) -> None:
        """With a `width`, the crack lies in the middle of a panel, and Y has Feddersen's secant."""
        lengths = np.geomspace(SHORTEST, 0.4999 * width if width else _LONGEST, _POINTS)
        secant = 1 / np.cos(np.pi * lengths / width) if width else 1.0
        self._logs, slopes = np.log(lengths), lengths / (np.pi * lengths * secant) ** (exponent / 2)
        # Summed from the long end, where it is small, so that no digits cancel.
        pieces = (slopes[1:] + slopes[:-1]) / 2 * np.diff(self._logs)
        self._left = np.r_[np.cumsum(pieces[::-1])[::-1], 0.0]

    def left_at(self, lengths: Floats) -> Floats:
        return np.asarray(np.interp(np.log(lengths), self._logs, self._left))

    def length_at(self, left: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(-left, -self._left, self._logs)))


class Detection(NamedTuple):
    """The lengths that are found half of the time and nine times in ten, on a lognormal curve (MIL-HDBK-1823A)."""

    half: float
    ninety: float

    def missed(self, lengths: Floats) -> Floats:
        spread = math.log(self.ninety / self.half) / ndtri(0.9)
        with np.errstate(divide="ignore"):
            return np.asarray(ndtr(-np.log(lengths / self.half) / spread))
