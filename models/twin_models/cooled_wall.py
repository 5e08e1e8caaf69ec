"""Steady heat flow from the gas through a coating and a wall into the coolant (Mücke and Jocksch, 6)."""

from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats, PerMember
from twin_models.piecewise import Property

_ROUNDS = 3


class Wall(NamedTuple):
    """In SI units."""

    gas_film: PerMember
    coolant_film: PerMember
    thickness: PerMember
    conductivity: Property
    coating_resistance: PerMember = 0.0

    def temperatures(self, gas: Floats, coolant: Floats, flow: Floats | float) -> tuple[Floats, Floats]:
        """Of the metal's hot and cold face. `flow` is a share of rated, and scales both films (Dittus and Boelter)."""
        scale = np.maximum(flow, 1e-6) ** 0.8
        outside, inside = 1 / (self.gas_film * scale) + self.coating_resistance, 1 / (self.coolant_film * scale)
        hot, cold = gas, coolant
        for _ in range(_ROUNDS):
            flux = (gas - coolant) / (outside + self.thickness / self.conductivity.at((hot + cold) / 2) + inside)
            hot, cold = gas - flux * outside, coolant + flux * inside
        return hot, cold
