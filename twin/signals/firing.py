"""Checks a gas turbine's speed against its gas temperature."""

import math
from dataclasses import dataclass

import numpy as np

from twin.signals.block import Block
from twin.signals.latch import stretches
from twin.signals.marks import Reason

_AT_REST, _RUNNING = 0.05, 0.8  # of the rated speed
_LIGHT_OFF_KELVIN = 300.0
_UNLIT_GAS = 200.0  # °C


@dataclass
class FiringCheck:
    """It cannot light at rest, nor keep its speed unlit."""

    state: int = 0
    """1 at rest, and −1 while it runs."""
    extreme: float = math.nan
    """The lowest temperature at rest, or the negative of the highest while it runs."""

    def check(self, block: Block, gas: str, speed: str, rated_speed: float) -> None:
        """Rejects both in place where it runs unlit, and the speed where it lights at rest."""
        share, temperature = block.values[speed] / rated_speed, block.values[gas]
        states = (share < _AT_REST).astype(int) - (share >= _RUNNING)
        is_wrong = np.zeros(len(states), bool)
        for rows in stretches(states):
            if (state := int(states[rows.start])) != self.state:
                self.state, self.extreme = state, math.nan
            signed = state * temperature[rows]
            extremes = np.fmin.accumulate(np.r_[self.extreme, signed])
            is_wrong[rows] = (signed - extremes[1:] > _LIGHT_OFF_KELVIN) & (signed > -_UNLIT_GAS)
            self.extreme = float(extremes[-1])
        if is_wrong.any():
            block.reject(speed, is_wrong, Reason.CONTRADICTED)
            block.reject(gas, is_wrong & (states < 0), Reason.CONTRADICTED)
