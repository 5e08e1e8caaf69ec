"""How the weather changes a sound engine's power and gas temperature from those of the standard day.

θ and δ are the ambient temperature and pressure as shares of that day's. Temperatures are in °C.
"""

import math

import numpy as np

from twin.assets.engine.config import STANDARD_CELSIUS, AmbientCorrection, EngineConfig
from twin_models.arrays import PerMember

_KELVIN = 273.15


def theta_of(ambient: PerMember) -> PerMember:
    return (ambient + _KELVIN) / (STANDARD_CELSIUS + _KELVIN)


class Similarity:
    """For an engine whose speed is free: the absolute gas temperature goes with a power of θ, the power with δ √θ."""

    ambient_range = -math.inf, math.inf

    def __init__(self, exponent: float, corrects_load: bool) -> None:
        self._exponent, self._corrects_load = exponent, corrects_load

    def power_factor(self, ambient: PerMember, delta: PerMember) -> PerMember:
        return delta * np.sqrt(theta_of(ambient)) if self._corrects_load else 1.0

    def gas_temperature(self, ambient: PerMember) -> tuple[PerMember, PerMember]:
        """The gain and the offset that turn the standard day's gas temperature into this day's."""
        gain = theta_of(ambient) ** self._exponent
        return gain, _KELVIN * (gain - 1)


class MakersCurves:
    """For an engine at a fixed speed and firing temperature. Its mass flow, and so its power, goes with δ."""

    def __init__(self, curves: AmbientCorrection) -> None:
        self._curves, self.ambient_range = curves, (curves.temperatures[0], curves.temperatures[-1])

    def _read(self, values: list[float], ambient: PerMember) -> PerMember:
        return np.asarray(np.interp(ambient, self._curves.temperatures, values))

    def power_factor(self, ambient: PerMember, delta: PerMember) -> PerMember:
        factors = self._curves.power_factors
        return delta * self._read(factors, ambient) / self._read(factors, STANDARD_CELSIUS) if factors else 1.0

    def gas_temperature(self, ambient: PerMember) -> tuple[PerMember, PerMember]:
        changes = self._curves.gas_temperature_changes
        return 1.0, self._read(changes, ambient) - self._read(changes, STANDARD_CELSIUS)


def correction_of(config: EngineConfig) -> Similarity | MakersCurves:
    if config.ambient_correction:
        return MakersCurves(config.ambient_correction)
    return Similarity(config.temperature_exponent, corrects_load=bool(config.rated_power))
