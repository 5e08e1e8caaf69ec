"""The keys of an `engine`."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from twin.assets.alarms import alarm
from twin.assets.contract import Asset, AssetConfig, AssetContext
from twin.assets.gas_turbine import GasTemperature, RatedSpeed, gas_input, speed_input
from twin.assets.report import ProbabilityKind
from twin.config import units
from twin.config.base import BOOKKEEPING, Bounds, ConfigModel, Duration, DurationOrZero, KeyedError, quantity
from twin.config.material import Material, Sourced
from twin.config.scatter import is_rising
from twin.records import Work
from twin.signals.rules import Input

STANDARD_CELSIUS = 15.0
_Ambient = Annotated[float, quantity(units.TEMPERATURE, -80, 70)]


def _check_table(table: ConfigModel, axis: str, *columns: str) -> None:
    if not is_rising(getattr(table, axis)):
        raise KeyedError(axis, "must rise from each entry to the next")
    for key in columns:
        if len(getattr(table, key)) != len(getattr(table, axis)):
            raise KeyedError(key, f"needs one entry for each of the {axis}")


class EngineInputs(ConfigModel):
    """Names of signals."""

    gas_temperature: str
    """Such as the exhaust's."""
    ambient_temperature: str
    """Of the air that it takes in."""
    load: str
    """The power, or any other setting in per cent of its rated value."""
    ambient_pressure: str | None = None
    """By default that of the standard day."""
    speed: str | None = None
    """Of a spool that is free to drift. It goes with `rated_speed` and `new.speeds`."""


class NewEngine(Sourced):
    """What it shows when new, on a standard day of 15 °C and 1,013.25 hPa."""

    loads: list[Annotated[float, quantity(units.NUMBER, 0.01, 2)]] = Field(min_length=2, max_length=100)
    """As shares of rated."""
    gas_temperatures: list[GasTemperature]
    """One for each load."""
    speeds: list[RatedSpeed] = []
    """One for each load."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_table(self, "loads", "gas_temperatures", *["speeds"] * bool(self.speeds))
        if not self.loads[0] <= 1 <= self.loads[-1]:
            raise KeyedError(
                "loads", "must reach from below the rated load to it, or beyond; the margin is taken there"
            )
        return self


class AmbientCorrection(Sourced):
    """The maker's curves for base load. They are read relative to their values at 15 °C."""

    temperatures: list[_Ambient] = Field(min_length=2, max_length=100)
    """Of the ambient air. Rows outside them do not count."""
    gas_temperature_changes: list[Annotated[float, quantity(units.TEMPERATURE.difference, -200, 200)]]
    """How much hotter the gas is, one for each temperature."""
    power_factors: list[Annotated[float, quantity(units.NUMBER, 0.3, 2)]] = []
    """The power as a share of rated, one for each temperature. Leave them out if the load is corrected already."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_table(self, "temperatures", "gas_temperature_changes", *["power_factors"] * bool(self.power_factors))
        if not self.covers(STANDARD_CELSIUS):
            raise KeyedError("temperatures", "must reach 15 °C, because the table `new` holds for that temperature")
        return self

    def covers(self, ambient: float) -> bool:
        return self.temperatures[0] <= ambient <= self.temperatures[-1]


class EngineConfig(AssetConfig):
    inputs: EngineInputs
    """What it reads."""
    new: NewEngine
    """The engine from which drift is measured."""
    rated_power: Annotated[float, quantity(units.POWER, 1e3, 1e10)] | None = None
    """For a load that is not in per cent."""
    rated_speed: RatedSpeed | None = None
    """Of the spool that is free to drift."""
    max_temperature: Annotated[GasTemperature, BOOKKEEPING]
    """Of the gas. It gives `temperature_margin`."""
    max_speed: Annotated[RatedSpeed | None, BOOKKEEPING] = None
    """It gives `speed_margin`."""
    hot_day: Annotated[float, quantity(units.TEMPERATURE, -20, 60), BOOKKEEPING] = 15.0
    """The margins are those at rated load at this ambient temperature."""
    ambient_correction: AmbientCorrection | None = None
    """For a heavy-duty gas turbine. The curves replace the correction of gas temperature and power by θ."""
    temperature_exponent: Annotated[float, quantity(units.NUMBER, 0, 1.2)] = 1.0
    """Without `ambient_correction`, the gas temperature is corrected by θ to this power."""
    settling: DurationOrZero = 600.0
    """Rows count once the load has been within the table of `new` for so long."""
    window: Duration = 500 * 3600.0
    """Of rows that count, over which older ones fade. The trend needs a tenth of it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({bool(self.inputs.speed), bool(self.new.speeds), bool(self.rated_speed)}) > 1:
            raise ValueError("the input speed, rated_speed and new.speeds go together; give all, or none")
        if self.max_speed and not self.inputs.speed:
            raise KeyedError("max_speed", "has no effect without the input speed; add that, or remove this")
        if self.window < 10 * self.step:
            raise KeyedError("window", "must be ten steps at least")
        if curves := self.ambient_correction:
            if self.temperature_exponent != 1:
                raise KeyedError("temperature_exponent", "has no effect beside ambient_correction; remove it")
            if self.rated_power and not curves.power_factors:
                raise KeyedError(
                    ("ambient_correction", "power_factors"), "is missing; a load with rated_power needs it"
                )
            if not curves.covers(self.hot_day):
                raise KeyedError("hot_day", "must lie within ambient_correction.temperatures; extend the curves to it")
        return self

    def expected_inputs(self) -> dict[str, Input]:
        rated, inputs = self.rated_power or 1.0, self.inputs
        expected = {
            "gas_temperature": gas_input(inputs.gas_temperature),
            "ambient_temperature": Input(inputs.ambient_temperature, Bounds(units.TEMPERATURE, -80, 70), 20.0),
            "load": Input(
                inputs.load,
                Bounds(units.POWER if self.rated_power else units.NUMBER, -0.2 * rated, 2 * rated),
                whole=rated,
            ),
            "ambient_pressure": Input(inputs.ambient_pressure or "", Bounds(units.PRESSURE, 0.01, 0.2)),
            "speed": speed_input(inputs.speed or "", self.rated_speed or 0),
        }
        # Only steady rows count, so neither peaks nor cycles matter.
        steady = {
            role: own.on_grid_only()._replace(transient=math.inf, cycles_from=None) for role, own in expected.items()
        }
        return {f"inputs.{role}": own for role, own in steady.items() if own.signal}

    def check_material(self, material: Material) -> None:
        if self.material is not None:
            raise ValueError("this type of asset takes no material; remove it")

    def probabilities(self, material: Material) -> dict[str, ProbabilityKind]:
        return {ProbabilityKind.BEYOND_LIMIT.value: ProbabilityKind.BEYOND_LIMIT}

    def fails_with_age(self) -> bool:
        """Wear uses up a margin. What breaks are its parts, which are assets of their own."""
        return False

    def mechanisms(self, material: Material) -> dict[str, dict[str, set[Work]]]:
        return {"": {"wear": {Work.OVERHAUL}}}

    def alarms(self) -> dict[str, dict[str, Any]]:
        return {
            "worn": alarm(
                "temperature_margin", "medium", "Wash or overhaul it, or derate it.", below="5 K", deadband="3 K"
            )
        }

    def estimates(self, material: Material) -> list[str]:
        tables = {"new": self.new, "ambient_correction": self.ambient_correction}
        return [key for key, table in tables.items() if table and table.estimated]

    def lacks(self, material: Material) -> list[str]:
        return [] if self.inputs.speed else ["speed drift: it has no input speed"]

    def assumptions(self, material: Material) -> list[str]:
        return [
            "Wear is the drift of the corrected gas temperature and speed from those of a new engine at the same"
            " corrected load. Humidity, fuel, bleeds and a drifting sensor look like wear."
        ]

    def build(self, context: AssetContext) -> Asset:
        from twin.assets.engine.asset import EngineWear

        return EngineWear(self, context)
