"""How far a signal has moved from its own recent past: x − x̄, where τ dx̄/dt = x − x̄."""

import numpy as np

from twin_models.arrays import Floats


def next_lead(lead: Floats, change: Floats, seconds: float, time_constants: Floats) -> Floats:
    """Exact for a signal that runs straight through the step."""
    if not seconds:
        return lead + change
    share = seconds / time_constants
    return lead * np.exp(-share) - change * np.expm1(-share) / share


def leads(times: Floats, values: Floats, time_constants: Floats) -> Floats:
    """Over times and time constants, of a signal that had been at rest."""
    result = np.zeros((len(times), len(time_constants)))
    for at, (seconds, change) in enumerate(zip(np.diff(times), np.diff(values), strict=True)):
        result[at + 1] = next_lead(result[at], change, seconds, time_constants)
    return result
