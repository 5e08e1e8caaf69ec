"""The keys of a `disk`."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from twin.assets.ageing_config import AgeingConfig, InitialDamage
from twin.assets.alarms import EXTRAPOLATED_ALARM
from twin.assets.contract import Asset, AssetContext
from twin.assets.gas_turbine import GapsConfig, RatedSpeed, speed_input
from twin.config import units
from twin.config.base import BOOKKEEPING, ConfigModel, KeyedError, Name, quantity
from twin.config.crack import CrackConfig
from twin.config.dimension import DimensionConfig
from twin.config.material import Material, StressLife, has_estimate
from twin.config.scatter import Uncertain, uncertain
from twin.errors import suggest
from twin.signals.rules import Input


class DiskInputs(ConfigModel):
    speed: str
    """In a unit of speed, or in per cent of the rated one."""


class DiskLocation(ConfigModel):
    stress: Annotated[Uncertain, uncertain(units.STRESS, 1, 1e4)]
    """Of the nominal part at rated speed."""
    dimensions: dict[Name, DimensionConfig] = Field(default={}, max_length=200)
    """Those whose tolerance changes the stress."""
    initial_fatigue_damage: InitialDamage | None = None
    """Life used before monitoring began."""
    crack: CrackConfig | None = None
    """One that may start and grow here."""


class DiskConfig(AgeingConfig):
    inputs: DiskInputs
    """What it reads."""
    rated_speed: RatedSpeed
    """At which the stresses are given."""
    serial: Annotated[str | None, BOOKKEEPING] = None
    """The part's serial number, as a label."""
    measured: dict[Name, Annotated[float, quantity(units.NUMBER)]] = {}
    """This serial number's sizes. A dimension that is not here scatters."""
    gaps: GapsConfig = GapsConfig()
    """What a gap is charged."""
    locations: dict[Name, DiskLocation] = Field(min_length=1, max_length=64)
    """The places whose life is counted."""

    @model_validator(mode="after")
    def _dimensions_agree(self) -> Self:
        known: dict[str, DimensionConfig] = {}
        for location, place in self.locations.items():
            for name, own in place.dimensions.items():
                if known.setdefault(name, own).distribution() != own.distribution():
                    key = "locations", location, "dimensions", name
                    raise KeyedError(key, "has other limits or another scatter at another location; make them alike")
        for name, size in self.measured.items():
            if name not in known:
                raise KeyedError(("measured", name), f"no location has this dimension; {suggest(name, known)}")
            if known[name].is_far_from(size):
                span = f"{known[name].low:g} to {known[name].high:g}"
                raise KeyedError(
                    ("measured", name), f"{size:g} is far from its limits of {span}; check it and its unit"
                )
        return self

    def places(self) -> Mapping[str, Any]:
        return self.locations

    def curves(self, material: Material) -> tuple[StressLife | None, None]:
        return material.stress_life, None

    def expected_inputs(self) -> dict[str, Input]:
        return {"inputs.speed": speed_input(self.inputs.speed, self.rated_speed)}

    def check_material(self, material: Material) -> None:
        if not material.stress_life:
            raise ValueError(f"a disk needs the stress_life curve of '{self.material}'; add it to that material")
        self.check_curves(material)

    def estimates(self, material: Material) -> list[str]:
        places = [f"locations.{name}" for name, place in self.locations.items() if has_estimate(place)]
        return [*material.estimated_among("stress_life", *["crack_growth"] * bool(self.cracks())), *places]

    def lacks(self, material: Material) -> list[str]:
        return []

    def assumptions(self, material: Material) -> list[str]:
        return [
            "The stress is that at rated speed, times the influence of each dimension, times the square of the speed."
            " Thermal stress and creep count only as far as that stress and the S-N curve include them.",
            "Cycles are counted by rainflow, taken to cycles from zero by Smith, Watson and Topper, and summed"
            " by Miner.",
            "A gap in the data is charged as many cycles as the duty makes likely, and at least one if it lasts"
            f" {self.gaps.start_after / 3600:g} h. Each goes to the highest speed so far.",
            *self.crack_assumptions(),
        ]

    def alarms(self) -> dict[str, dict[str, Any]]:
        return super().alarms() | EXTRAPOLATED_ALARM

    def build(self, context: AssetContext) -> Asset:
        from twin.assets.disk.asset import Disk

        return Disk(self, context)
