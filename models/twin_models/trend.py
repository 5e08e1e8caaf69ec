"""A straight line through a series whose older values fade, and how far the series follows a second one."""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from twin_models.arrays import Floats

SUMS = 5
PRODUCTS = 16
_LEAST_SPAN = 0.1  # of the window


class Line(NamedTuple):
    level: float
    """Now."""
    slope: float
    """NaN until the values span enough time."""


class Dependence(NamedTuple):
    """Of a series on a condition, such as the weather. A change is that of a straight line over the values' span."""

    mean: float
    change: float
    condition_mean: float
    condition_change: float
    condition_spread: float
    """Its standard deviation about its own line. Only this part of it can be told from time."""
    sensitivity: float
    """The series' slope against the condition at a fixed time. NaN without a spread."""
    sensitivity_error: float
    """Its standard error, if the residuals are independent."""


def _faded(sums: Floats, terms: Floats, fading: float) -> Floats:
    return np.array(lfilter([1.0], [1, -fading], terms, zi=fading * sums[:, None])[0][:, -1]) if terms.size else sums


def with_values(sums: Floats, times: Floats, values: Floats, fading: float) -> Floats:
    """The sums of 1, t, t², y and t y, each value weighing `fading` times the next."""
    return _faded(sums, np.array([np.ones_like(times), times, times**2, values, times * values]), fading)


def with_products(products: Floats, times: Floats, conditions: Floats, values: Floats, fading: float) -> Floats:
    """The sums of all products of two of 1, t, the condition and y, faded likewise."""
    factors = np.array([np.ones_like(times), times, conditions, values])
    return _faded(products, (factors[:, None] * factors).reshape(PRODUCTS, len(times)), fading)


def line_of(sums: Floats, now: float, window: float) -> Line:
    if not sums[0]:
        return Line(math.nan, math.nan)
    _, time, square, value, product = sums / sums[0]
    if 12 * (variance := square - time**2) < (_LEAST_SPAN * window) ** 2:
        return Line(value, math.nan)
    slope = (product - time * value) / variance
    return Line(value + slope * (now - time), slope)


def dependence_of(products: Floats) -> Dependence:
    """Least squares on time and the condition, by taking time out of both first (Frisch and Waugh). Needs a value."""
    count, moments = products[0], products.reshape(4, 4) / products[0]
    covariances = moments[1:, 1:] - np.outer(moments[0, 1:], moments[0, 1:])
    # A variance within the rounding of the sums is none.
    time_variance = covariances[0, 0] if covariances[0, 0] > 1e-12 * moments[1, 1] else math.inf
    per_time_spread = covariances[0, 1:] / math.sqrt(time_variance)
    (condition, joint), (_, value) = covariances[1:, 1:] - np.outer(per_time_spread, per_time_spread)
    spread, sensitivity, error = 0.0, math.nan, math.nan
    if condition > 1e-9 and count > 3:
        spread, sensitivity = math.sqrt(condition), joint / condition
        error = math.sqrt(max(value - sensitivity * joint, 0) / condition / (count - 3))
    condition_change, change = math.sqrt(12) * per_time_spread
    return Dependence(moments[0, 3], change, moments[0, 2], condition_change, spread, sensitivity, error)
