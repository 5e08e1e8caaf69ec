"""What a rotor is charged for the time in which it was not observed."""

from dataclasses import dataclass, replace

import numpy as np

from twin.assets.steam_rotor.config import GapsConfig
from twin.times import HOUR
from twin_models.arrays import Floats
from twin_models.rotor import RotorDesign, RotorEnsemble, drive


@dataclass
class Gaps:
    """Arrays run over locations and members, and durations are data time."""

    fatigue: Floats
    earlier_creep: Floats
    creep_rate: Floats
    """Per hour, for the gap that is open."""
    open_for: int = 0
    """How long some input has been missing."""
    blind_for: int = 0
    """How long the heating has been unknown, so that the model stands still."""
    unobserved: int = 0
    observed: int = 0
    observed_since_gap: int | None = None

    @property
    def creep(self) -> Floats:
        return self.earlier_creep + self.creep_rate * (self.open_for / HOUR)

    def extend(self, duration: int) -> None:
        self.open_for += duration
        self.unobserved += duration
        self.observed_since_gap = 0

    def close(self, creep_rate: Floats) -> None:
        """Creep is charged at the worse of the gap's two ends."""
        self.creep_rate = np.maximum(self.creep_rate, creep_rate)
        self.earlier_creep, self.open_for = self.creep, 0

    def observe(self, duration: int) -> None:
        self.observed += duration
        if self.observed_since_gap is not None:
            self.observed_since_gap += duration


def fatigue_of_a_cold_start(design: RotorDesign, members: int, config: GapsConfig) -> Floats:
    """A whole cycle of the surface: up from 40 °C, six hours on load, 150 K down at the same rate, and a rest."""
    top, per_minute = config.start_temperature, config.start_rate * 60
    minutes = np.cumsum([0, (top - 40) / per_minute, 360, 150 / per_minute, 360])
    grid = np.arange(minutes[-1])
    temperature = np.interp(grid, minutes, [40, top, top, top - 150, top - 150])
    points = drive(temperature, speed=np.interp(grid, minutes, [0, 1, 1, 0, 0]))
    model = RotorEnsemble(replace(design, steam=None), members)
    model.start(points[0])
    model.advance(points, 60.0)
    return model.readings().fatigue
