"""Names for the arrays that the models pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
PerMember = Floats | float
"""One value for each member, or one for all."""


def stacked(members: int, *values: PerMember) -> Floats:
    """Shape (len(values), members)."""
    result = np.empty((len(values), members))
    for row, value in zip(result, values, strict=True):
        row[:] = value
    return result
