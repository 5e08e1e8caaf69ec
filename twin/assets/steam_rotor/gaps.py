"""What a rotor is charged for a start that a gap may have hidden."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from twin.assets.steam_rotor.config import GapsConfig
from twin_models.arrays import Floats
from twin_models.rotor import RotorDesign, RotorEnsemble, drive


@dataclass
class HiddenStarts:
    fatigue: Floats
    crack_load: Floats
    """Charged so far, over locations and members."""
    blind_for: int = 0
    """How long the heating has been unknown, so that the model stands still."""
    may_have_run: bool = False
    is_charged: bool = False
    ran_for: int = 0
    """How long it was seen to run while its creep could not be integrated."""
    began_running: bool = False


class ReferenceStart(NamedTuple):
    fatigue: Floats
    crack_load: Floats
    creep_rate: Floats
    """Per hour on load."""


def reference_start(design: RotorDesign, members: int, config: GapsConfig) -> ReferenceStart:
    """A whole cycle of the surface: up from 40 °C, six hours on load, 150 K down at the same rate, and a rest."""
    top, per_minute = config.start_temperature, config.start_rate * 60
    minutes = np.cumsum([0, (top - 40) / per_minute, 360, 150 / per_minute, 360])
    grid, shutdown = np.arange(minutes[-1]), int(minutes[2])
    temperature = np.interp(grid, minutes, [40, top, top, top - 150, top - 150])
    points = drive(temperature, speed=np.interp(grid, minutes, [0, 1, 1, 0, 0]))
    model = RotorEnsemble(replace(design, steam=None), members)
    model.start(points[0])
    model.advance(points[: shutdown + 1], 60.0)
    creep_rate = model.readings().creep_rate
    model.advance(points[shutdown:], 60.0)
    return ReferenceStart(model.readings().fatigue, model.readings().crack_load, creep_rate)
