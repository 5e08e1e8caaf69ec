"""What the simulation is given, and what it counts. Temperatures are in °C, and calendar time is in years."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.fleet.draws import Integers
from twin_models.fleet.lives import Stages
from twin_models.sampling import Triangular, Weibull


@dataclass(frozen=True)
class Part:
    """A damage mode or a life limit. Its ages are design cycles or running hours."""

    name: str
    life: Weibull | Stages
    in_hours: bool = False
    weight_per_kelvin: float = 0.0
    design_temperature: float = 0.0
    detection: float | None = None
    """Of one inspection. None if the engine is removed as soon as work is due."""
    min_remaining: float = 0.0
    """A visit exchanges it if less than this is left."""


@dataclass(frozen=True)
class EngineType:
    """The causes of a visit are its parts and, last, wear."""

    parts: tuple[Part, ...]
    margin: float
    min_margin: float
    """A visit overhauls the engine if less than this is left."""
    drift_after_overhaul: float
    always_renewed: NDArray[np.bool_]
    renewed_with: NDArray[np.bool_]
    """[i, j] says that renewing cause j renews cause i, directly or through others."""
    turnaround: Triangular
    unplanned_turnaround: Triangular


@dataclass
class Engines:
    """The last axis has each engine of each repeat; a first one has the parts."""

    repeat: Integers
    number: Integers
    cycles_a_year: Floats
    hours_a_cycle: Floats
    temperature: Floats
    """The peak of a new engine."""
    wear_rate: Floats
    """K for each cycle."""
    inspection_interval: Floats
    """Cycles; infinite for none."""
    severity: Floats
    """How many times as fast as in the reference conditions a part ages."""
    age: Floats
    """At the start, without the severity."""
    drift: Floats


@dataclass(frozen=True)
class Tally:
    """Totals of the fleet. The first axis has the repeats."""

    hours: Floats
    downtime: Floats
    inspections: Floats
    visits_by_year: Floats
    planned: Floats
    """By cause, like the next three."""
    unplanned: Floats
    repairs: Floats
    exchanges: Floats
    """Of wear: the overhauls."""
    by_year_and_cause: Floats
    """Visits, summed over the repeats."""
