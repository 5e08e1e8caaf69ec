"""What came of moving the assets that were due at one time."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.results import Event, ResultName, ResultRow
from twin.signals.coverage import Gap


@dataclass
class Step:
    time: int
    rows: list[ResultRow] = field(default_factory=list)
    events: dict[str, list[Event]] = field(default_factory=dict)
    gaps: dict[str, list[Gap]] = field(default_factory=dict)
    doubts: dict[str, list[str]] = field(default_factory=dict)
    """By asset, like the events."""
    trace: dict[ResultName, NDArray[np.float64]] = field(default_factory=dict)
    """Some results of the nominal machines at every grid point that was passed."""
    grids: dict[str, NDArray[np.int64]] = field(default_factory=dict)
    """The times of each asset's trace."""
