"""What the assets that rest on a thermal network have in common in the plant file."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal

from twin.assets.alarms import AGEING_ALARMS, alarm
from twin.assets.contract import AssetConfig
from twin.assets.draws import Drawer
from twin.assets.report import ProbabilityKind, ageing_probabilities
from twin.config import units
from twin.config.base import BOOKKEEPING, Bounds, ConfigModel, Duration, quantity
from twin.config.material import Material, has_estimate
from twin.config.scatter import Uncertain, uncertain
from twin.records import Work
from twin.signals.rules import Input

if TYPE_CHECKING:
    from twin_models.network import Insulation, NetworkDesign

# IEC 60085
CLASS_TEMPERATURES = {"A": 105.0, "E": 120.0, "B": 130.0, "F": 155.0, "H": 180.0, "N": 200.0, "R": 220.0}
InsulationClass = Literal["A", "E", "B", "F", "H", "N", "R"]

HeatCapacity = Annotated[Uncertain, uncertain(units.HEAT_CAPACITY, 1e-3, 1e10)]
ThermalResistance = Annotated[Uncertain, uncertain(units.THERMAL_RESISTANCE, 1e-7, 1e5)]
Resistance = Annotated[Uncertain, uncertain(units.RESISTANCE, 0, 1e4)]
Power = Annotated[Uncertain, uncertain(units.POWER, 0, 1e8)]
PerKelvin = Annotated[Uncertain, uncertain(units.PER_KELVIN, -0.05, 0.05)]
TemperatureLimit = Annotated[Uncertain, uncertain(units.TEMPERATURE, 0, 1200)]
Exponent = Annotated[float, quantity(units.NUMBER, 1, 4)]
Speed = Annotated[float, quantity(units.SPEED, 1, 1e6)]

COPPER = Uncertain(0.00393, source="IEC 60028")
_TEMPERATURES = Bounds(units.TEMPERATURE, -100, 800)


def temperature_input(signal: str, is_measurement: bool = False) -> Input:
    return Input(signal, _TEMPERATURES, 50.0, is_optional=is_measurement, is_reading=is_measurement)


def current_input(signal: str, most: float = 9000.0) -> Input:
    return Input(signal, Bounds(units.CURRENT, -most, most), peak=1e-4 * most, peak_share=0.2)


def speed_input(signal: str, rated: float) -> Input:
    return Input(signal, Bounds(units.SPEED, -3 * rated, 3 * rated))


class InsulationConfig(ConfigModel):
    life: Annotated[Uncertain, uncertain(units.DURATION, 3.6e5, 1e10)] = Uncertain(20_000 * 3600.0, estimated=True)
    """The median at the class temperature. IEC 60216 rates a material for 20,000 h."""
    halving: Annotated[Uncertain, uncertain(units.TEMPERATURE.difference, 3, 40)] = Uncertain(10.0, estimated=True)
    """The rise that halves the life there."""
    log10_life_sd: Annotated[float, quantity(units.NUMBER, 0.02, 2)] = 0.25
    """The scatter of that life. The default is estimated."""
    initial_damage: Annotated[Uncertain, uncertain(units.NUMBER, 0, 5)] = Uncertain(0.0)
    """Life used before monitoring began."""

    @property
    def estimated(self) -> bool:
        return "log10_life_sd" not in self.model_fields_set


class CorrectionConfig(ConfigModel):
    model_error: Annotated[float, quantity(units.TEMPERATURE.difference, 0.01, 100)] = 3.0
    """How far the uncorrected model is typically off."""
    memory: Duration = 3600.0
    """For how long such an error lasts."""
    noise: Annotated[float, quantity(units.TEMPERATURE.difference, 0.01, 100)] = 0.5
    """Of one reading of a sensor."""


class NetworkAssetConfig(AssetConfig):
    start: Literal["ambient", "steady"] = "ambient"
    """The first state: as cold as its surroundings, or settled under the first inputs, as if running already."""
    insulation: InsulationConfig = InsulationConfig()
    """How it ages."""
    correction: CorrectionConfig = CorrectionConfig()
    """How measured temperatures correct the model."""
    rate_window: Duration = 30 * 86400.0
    """The time constant of the recent rate of ageing."""
    forecast: Annotated[Duration, BOOKKEEPING] = 86400.0
    """How far ahead the time to a temperature limit is sought."""

    @abstractmethod
    def network(self, draw: Drawer) -> "NetworkDesign":
        """Its inputs are the names of signals."""

    @abstractmethod
    def measured(self) -> dict[str, str]:
        """Node to signal."""

    @abstractmethod
    def insulated(self) -> list[str]: ...

    @abstractmethod
    def modes(self) -> dict[str, list[str]]:
        """Each part's ways of going beyond a limit."""

    def insulation_of(self, insulation_class: str | None, draw: Drawer) -> "Insulation | None":
        from twin_models.network import Insulation

        if insulation_class is None:
            return None
        hours = draw("insulation", "life") / 3600
        return Insulation(CLASS_TEMPERATURES[insulation_class], hours, draw("insulation", "halving"))

    def loop_tree(self) -> dict[str, tuple[int, list[str]]]:
        events = [event for part, modes in self.modes().items() for event in limit_names(part, modes)]
        return {"limit_probability": (1, events)} if events else {}

    def probabilities(self, material: Material) -> dict[str, ProbabilityKind]:
        events = [event for part, modes in self.modes().items() for event in limit_names(part, modes)]
        gates = [name for name in self.loop_tree() if name.endswith("limit_probability")]
        ageing = ageing_probabilities(self.insulated()) if self.insulated() else {}
        return ageing | dict.fromkeys([*events, *gates], ProbabilityKind.BEYOND_LIMIT)

    def mechanisms(self, material: Material) -> dict[str, dict[str, set[Work]]]:
        return {name: {"insulation": {Work.REPAIR}} for name in self.insulated()}

    def alarms(self) -> dict[str, dict[str, Any]]:
        blame, lighten = "Lower the load; the fault tree names the part.", "Lower the load, or restore the cooling."
        alarms = AGEING_ALARMS | {
            "limit": alarm("limit_probability", "critical", blame, above=0.05, deadband=0.03),
            "overheating": alarm("minutes_to_temperature_limit", "high", lighten, below="30 min", deadband="30 min"),
        }
        error = self.correction.model_error
        band = {"above": f"{3 * error} K", "below": f"{-3 * error} K", "deadband": f"{error} K", "on_delay": "30 min"}
        for node in self.measured():
            alarms[f"{node}_residual"] = alarm(f"{node}.residual", "low", "Check the cooling and the sensor.", **band)
        return alarms

    def check_material(self, material: Material) -> None:
        if self.material is not None:
            raise ValueError("this type of asset takes no material; remove it")

    def estimates(self, material: Material) -> list[str]:
        return [key for key, value in self if has_estimate(value) and (key != "insulation" or self.insulated())]

    def lacks(self, material: Material) -> list[str]:
        return [] if self.insulated() else ["insulation life: it has no insulation_class"]

    def assumptions(self, material: Material) -> list[str]:
        ageing = [
            "Life is that of the winding's insulation, which ages with temperature by Arrhenius's law. Moisture,"
            " vibration and voltage peaks are not covered.",
            "A gap in the data is charged at the worse of its two ends, or at the recent mean rate if that is higher.",
        ]
        return ["Temperatures come from a lumped thermal network.", *(ageing if self.insulated() else ())]


def limit_names(part: str, modes: Iterable[str]) -> list[str]:
    return [f"{part}.{mode}_limit_probability" for mode in modes]
