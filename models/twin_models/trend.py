"""A straight line through a series whose older values fade."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from twin_models.arrays import Floats

SUMS = 5
_LEAST_SPAN = 0.1  # of the window


class Line(NamedTuple):
    level: float
    """Now."""
    slope: float
    """NaN until the values span enough time."""


def with_values(sums: Floats, times: Floats, values: Floats, fading: float) -> Floats:
    """The sums of 1, t, t², y and t y, each value weighing `fading` times the next."""
    terms = np.array([np.ones_like(times), times, times**2, values, times * values])
    return np.array(lfilter([1.0], [1, -fading], terms, zi=fading * sums[:, None])[0][:, -1]) if len(times) else sums


def line_of(sums: Floats, now: float, window: float) -> Line:
    if not sums[0]:
        return Line(math.nan, math.nan)
    _, time, square, value, product = sums / sums[0]
    if 12 * (variance := square - time**2) < (_LEAST_SPAN * window) ** 2:
        return Line(value, math.nan)
    slope = (product - time * value) / variance
    return Line(value + slope * (now - time), slope)
