"""The age that cycles add while wear makes each weigh more than the last: ∫ max(0, weight + growth · n) dn.

`growth` is never negative. Both directions are exact.
"""

import numpy as np

from twin_models.arrays import Floats


def _weightless_cycles(weight: Floats, growth: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(weight < 0, -weight / np.abs(growth), 0.0)


def age_gained(cycles: Floats, weight: Floats, growth: Floats) -> Floats:
    counted = np.maximum(cycles - _weightless_cycles(weight, growth), 0)
    return counted * (np.maximum(weight, 0) + growth * counted / 2)


def cycles_to_gain(age: Floats, weight: Floats, growth: Floats) -> Floats:
    """Zero for an age that is not positive, and infinite for one that is never reached."""
    first = np.maximum(weight, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The root of the quadratic, in the form that keeps its digits as the growth goes to zero.
        cycles = _weightless_cycles(weight, growth) + 2 * age / (first + np.sqrt(first**2 + 2 * growth * age))
    return np.where(age <= 0, 0.0, np.where(np.isinf(age), np.inf, cycles))
