"""The keys of a bearing's parts. A part that is not given is not modelled, nor is a limit."""

from typing import Annotated

from pydantic import Field, StrictInt

from twin.assets.thermal_network import base
from twin.config import units
from twin.config.base import ConfigModel, quantity
from twin.config.scatter import Uncertain, uncertain

_Current = Annotated[Uncertain, uncertain(units.CURRENT, 1e-4, 3000)]
_Voltage = Annotated[Uncertain, uncertain(units.VOLTAGE, 0.1, 5000)]
_Gap = Annotated[Uncertain, uncertain(units.LENGTH, 1e-6, 0.02)]
_Shift = Annotated[Uncertain, uncertain(units.LENGTH, -0.01, 0.01)]
_ShiftPerKelvin = Annotated[Uncertain, uncertain(units.LENGTH_PER_KELVIN, -1e-4, 1e-4)]
_NONE = Uncertain(0.0)


class Coil(ConfigModel):
    resistance_20c: base.Resistance
    """At 20 °C."""
    temperature_coefficient: base.PerKelvin = base.COPPER
    """Of the resistance. The default is copper's."""
    heat_capacity: base.HeatCapacity
    """Of one coil."""
    to_ambient: base.ThermalResistance | None = None
    """Without it, all heat leaves through the yoke."""
    to_yoke: base.ThermalResistance
    """To its own pole's share of the yoke."""
    max_current: _Current | None = None
    """Its limit."""
    max_temperature: base.TemperatureLimit | None = None
    """Its limit. By default that of the insulation class."""


class Yoke(ConfigModel):
    """Each pole's share of it."""

    heat_capacity: base.HeatCapacity
    """Of one pole's share."""
    to_ambient: base.ThermalResistance
    """From one pole's share."""
    to_neighbour: base.ThermalResistance | None = None
    """To that of the next pole."""
    iron_loss: base.Power | None = None
    """At rated speed."""
    iron_loss_exponent: base.Exponent = 2.0
    """The loss goes with the speed to this power."""


class Magnet(ConfigModel):
    turns: Annotated[Uncertain, uncertain(units.NUMBER, 1, 1e5)]
    """Of one coil."""
    pole_area: Annotated[Uncertain, uncertain(units.AREA, 1e-6, 1)]
    """Of one face."""
    air_gap: _Gap
    """With the rotor centred, at 20 °C."""
    iron_length: Annotated[Uncertain, uncertain(units.LENGTH, 0, 5)] = _NONE
    """Of the flux's path."""
    relative_permeability: Annotated[Uncertain, uncertain(units.NUMBER, 1, 1e6)] | None = None
    """Of the iron. Goes with `iron_length`."""
    saturation: Annotated[Uncertain, uncertain(units.FLUX_DENSITY, 0.1, 3)]
    """The greatest flux density."""
    force_tolerance: Annotated[float, quantity(units.NUMBER, 1e-3, 1)] | None = None
    """How far a pole's force may lie from that of the nominal, cold magnet at the same current and position."""
    dynamic_load: Annotated[Uncertain, uncertain(units.FORCE, 0, 1e7)] = _NONE
    """The force reserve that must be left."""
    dynamic_load_frequency: Annotated[float, quantity(units.SPEED, 0, 6e5)] | None = None
    """Such as "100 Hz". The force reserve is then what the coils' inductance allows at this frequency."""
    first_pole_angle: Annotated[float, quantity(units.ANGLE, -360, 360)] | None = None
    """From the x axis. By default that axis lies between the first two poles."""


class Redundant(ConfigModel):
    redundancy: StrictInt = Field(default=1, ge=1, le=4)
    """So many units, of which one is enough. Each has its own draws and bears the whole load."""


class Sensor(Redundant):
    """It has the mean temperature of the yoke, and was calibrated at 20 °C."""

    offset: _Shift = _NONE
    """Its error at 20 °C."""
    drift: _ShiftPerKelvin = _NONE
    """Of that error."""
    gain_drift: base.PerKelvin = _NONE
    """The relative change of its gain."""
    max_drift: _Gap | None = None
    """The limit of its whole error."""
    max_temperature: base.TemperatureLimit | None = None
    """Its limit."""


class Controller(Redundant):
    """A PD controller in the cabinet, adjusted at 20 °C."""

    proportional_gain: Annotated[Uncertain, uncertain(units.CURRENT_PER_LENGTH, 1, 1e8)] | None = None
    """Current for each offset. With `magnet` and `rotor.mass` it gives the phase margin."""
    derivative_time: Annotated[Uncertain, uncertain(units.DURATION, 0, 1)] = _NONE
    """The derivative gain over the proportional one."""
    delay: Annotated[Uncertain, uncertain(units.DURATION, 0, 0.1)] = _NONE
    """Of the whole loop, with the lags of sensor and amplifier."""
    min_phase_margin: Annotated[float, quantity(units.ANGLE, 0, 89)] = 0.0
    """At or below this the loop counts as unstable."""
    self_heating: Annotated[Uncertain, uncertain(units.TEMPERATURE.difference, 0, 100)] = _NONE
    """How much hotter than the cabinet it runs."""
    gain_drift: base.PerKelvin = _NONE
    """The relative change of its gain."""
    drift: Annotated[Uncertain, uncertain(units.CURRENT_PER_KELVIN, -1, 1)] = _NONE
    """Of the current that it demands."""
    max_drift: _Current | None = None
    """The limit of that current's error."""
    max_temperature: base.TemperatureLimit | None = None
    """Its limit."""


class Amplifier(Redundant):
    """It drives the coils of one axis."""

    heat_capacity: base.HeatCapacity
    """Of one unit."""
    to_cabinet: base.ThermalResistance
    """To the cabinet's air."""
    idle_loss: base.Power = _NONE
    """Its heat without current."""
    on_resistance: base.Resistance
    """Each coil's current heats it through this."""
    trip_temperature: base.TemperatureLimit
    """Its limit."""
    max_current: _Current | None = None
    """The most that it can drive through a coil."""


class Supply(Redundant):
    voltage: _Voltage
    """Without load. A measured voltage takes its place."""
    internal_resistance: base.Resistance = _NONE
    """Lowers the voltage under load."""
    min_voltage: _Voltage | None = None
    """The least that the loop needs."""
    max_power: base.Power | None = None
    """The most that it gives, in a cabinet of up to 40 °C."""
    derating: base.PerKelvin = _NONE
    """The share of `max_power` that is lost for each kelvin of the cabinet above 40 °C."""


class Cable(ConfigModel):
    """Of copper, to one coil and back."""

    resistance_20c: base.Resistance
    """At 20 °C."""
    to_ambient: base.ThermalResistance
    """Of the whole cable."""
    max_temperature: base.TemperatureLimit | None = None
    """Its limit."""


class Rotor(ConfigModel):
    mass: Annotated[Uncertain, uncertain(units.MASS, 0.01, 1e6)] | None = None
    """The share that this bearing carries."""
    clearance: _Gap | None = None
    """To the backup bearing, centred and at 20 °C."""
    thermal_closure: _ShiftPerKelvin = _NONE
    """Of the clearance and the air gaps, with the mean temperature of the yoke."""
    vibration: Annotated[Uncertain, uncertain(units.LENGTH, 0, 0.01)] = _NONE
    """The amplitude that the position signals do not show."""
