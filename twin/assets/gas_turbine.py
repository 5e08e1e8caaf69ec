"""The keys and inputs that the parts of a gas turbine share."""

from typing import Annotated

from twin.config import units
from twin.config.base import Bounds, ConfigModel, Duration, quantity
from twin.signals.rules import Input

RatedSpeed = Annotated[float, quantity(units.SPEED, 100, 3e5)]
GasTemperature = Annotated[float, quantity(units.TEMPERATURE, 0, 2200)]


class GapsConfig(ConfigModel):
    start_after: Duration = 7200.0
    """A gap of this length or more is charged one cycle."""


def speed_input(signal: str, rated: float) -> Input:
    return Input(signal, Bounds(units.SPEED, -0.1 * rated, 1.5 * rated), whole=rated)


def gas_input(signal: str) -> Input:
    """A real gas temperature can leap and fall back between two samples, so nothing is a spike."""
    return Input(signal, Bounds(units.TEMPERATURE, -80, 2200))
