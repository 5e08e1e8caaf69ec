"""The keys and inputs that the parts of a gas turbine share."""

from typing import Annotated

from twin.config import units
from twin.config.base import Bounds, ConfigModel, Duration, quantity
from twin.signals.rules import Input
from twin.signals.speed import GAS
from twin_models.start_up import AT_REST

RatedSpeed = Annotated[float, quantity(units.SPEED, 100, 3e5)]
GasTemperature = Annotated[float, quantity(units.TEMPERATURE, 0, 2200)]


class GapsConfig(ConfigModel):
    start_after: Duration = 7200.0
    """A gap of this length or more is charged at least one cycle."""


def speed_input(signal: str, rated: float, rest: float = AT_REST) -> Input:
    """Half a per cent of speed is one of stress. `rest` is a share of the rated speed."""
    possible = Bounds(units.SPEED, -0.1 * rated, 1.5 * rated)
    return Input(signal, possible, whole=rated, peak=0.005 * rated, transient=0.3 * rated, cycles_from=rest)


def gas_input(signal: str, is_hot_gas: bool = True) -> Input:
    """A real gas temperature can leap and fall back between two samples, so nothing is a spike."""
    return Input(
        signal,
        Bounds(units.TEMPERATURE, -80, 2200),
        peak=20.0,
        transient=200.0,
        follows_stops=5.0 * is_hot_gas,
        heat=GAS if is_hot_gas else None,
    )
