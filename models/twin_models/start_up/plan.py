"""A plan: speed, steam flow and the driving temperatures, linear between a few points in time."""

import math
from dataclasses import dataclass

import numpy as np

from twin_models.arrays import Floats

# The channels. Speed and flow are shares of rated; one temperature follows for each signal that drives a rotor.
SPEED, FLOW = 0, 1
TEMPERATURES = slice(2, None)
FIRST_TEMPERATURE = 2

_NEGLIGIBLE_SHARE = 1e-3
_NEGLIGIBLE_KELVIN = 0.1


@dataclass(frozen=True)
class Plan:
    times: Floats
    """Seconds, rising from zero."""
    values: Floats
    """Over times and channels."""

    @staticmethod
    def holding(values: Floats, seconds: float) -> "Plan":
        return Plan(np.array([0.0, seconds]), np.array([values, values]))

    @property
    def seconds(self) -> float:
        return float(self.times[-1])

    def at(self, times: Floats | float) -> Floats:
        """It stays at its last values."""
        return np.stack([np.interp(times, self.times, channel) for channel in self.values.T], axis=-1)

    def on_grid(self, step: float) -> Floats:
        return self.at(step * np.arange(math.ceil(self.seconds / step - 1e-9) + 1, dtype=np.float64))

    def then(self, other: "Plan") -> "Plan":
        return Plan(np.r_[self.times, self.seconds + other.times[1:]], np.vstack([self.values, other.values[1:]]))

    def simplified(self) -> "Plan":
        """Without the points at which nothing changes that a person could follow."""
        tolerance = np.full(self.values.shape[1], _NEGLIGIBLE_SHARE)
        tolerance[TEMPERATURES] = _NEGLIGIBLE_KELVIN
        kept = list(range(len(self.times)))
        for point in kept[1:-1]:
            others = [other for other in kept if other != point]
            if (np.abs(Plan(self.times[others], self.values[others]).at(self.times) - self.values) <= tolerance).all():
                kept = others
        return Plan(self.times[kept], self.values[kept])
