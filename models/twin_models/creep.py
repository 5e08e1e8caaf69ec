"""Creep by Larson and Miller, summed by Robinson's rule: log10 t_hours = 1000 P(σ) / T_kelvin − C."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin_models.arrays import Floats, PerMember
from twin_models.compiled import inlined
from twin_models.lanes import Pack, any_lane, exp, log, splat, where
from twin_models.piecewise import look_up, segments

_LN_10 = math.log(10)


@dataclass(frozen=True)
class CreepLaw:
    constant: PerMember
    stresses: Sequence[float]
    """Rising, in MPa."""
    parameters: Sequence[float]

    def table(self) -> Floats:
        """P is linear in log σ, beyond the ends too: a level end would flatter a high stress."""
        return segments(np.log(self.stresses), self.parameters, extend=True)


@inlined
def creep_rate(table: Floats, constant: Pack, stress: Pack, temperature: Pack) -> Pack:
    """Damage per hour under a sustained stress."""
    if not any_lane(stress > 0.0):
        return splat(0.0)
    log10_hours = 1000.0 * look_up(table, log(stress)) / (temperature + 273.15) - constant
    return where(stress > 0.0, exp(-_LN_10 * log10_hours), 0.0)
