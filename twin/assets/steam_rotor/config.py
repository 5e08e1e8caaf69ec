"""The keys of a `steam_rotor`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, model_validator

from twin.assets.alarms import AGEING_ALARMS, alarm
from twin.assets.contract import Asset, AssetConfig, AssetContext
from twin.assets.report import ProbabilityKind, ageing_probabilities
from twin.config import units
from twin.config.base import BOOKKEEPING, Bounds, ConfigModel, Duration, KeyedError, Name, quantity
from twin.config.material import Material, has_estimate
from twin.config.scatter import Uncertain, uncertain
from twin.signals.rules import Input

THERMAL_KEYS = ("density", "specific_heat", "conductivity")
ELASTIC_KEYS = ("youngs_modulus", "poisson_ratio", "expansion", "mean_expansion")
FATIGUE_KEYS = ("cyclic_curve", "strain_life")

_TEMPERATURES = Bounds(units.TEMPERATURE, -50, 800)
_SPIKE_KELVIN = 50.0

_Temperature = Annotated[float, quantity(units.TEMPERATURE, _TEMPERATURES.low, _TEMPERATURES.high)]
_Film = Annotated[Uncertain, uncertain(units.HEAT_TRANSFER, 1, 1e6)]
_Damage = Annotated[Uncertain, uncertain(units.NUMBER, 0, 5)]
_Count = Annotated[StrictInt, Field(ge=0, le=10**7), BOOKKEEPING]


class RotorInputs(ConfigModel):
    """Names of signals."""

    surface_temperature: str | None = None
    """Of the rotor, or of the casing's inner wall in its place."""
    steam_temperature: str | None = None
    steam_flow: str | None = None
    """Scales the film, and tells standstill."""
    steam_pressure: str | None = None
    """Absolute, or in a gauge unit such as barg. Brings in condensation."""
    speed: str | None = None

    @model_validator(mode="after")
    def _one_drive(self) -> Self:
        if (self.surface_temperature is None) == (self.steam_temperature is None):
            raise ValueError("give either surface_temperature or steam_temperature")
        if self.surface_temperature and (self.steam_flow or self.steam_pressure):
            raise ValueError("steam_flow and steam_pressure go with steam_temperature, not with surface_temperature")
        return self


class LocationConfig(ConfigModel):
    surface: Literal["outer", "bore"] | None = None
    """By default the bore for a location called `bore`, and else the outer surface."""
    kt: Annotated[Uncertain, uncertain(units.NUMBER, 0.1, 20)] = Uncertain(1.0)
    """The notch factor on the thermal stress."""
    centrifugal_stress: Annotated[Uncertain, uncertain(units.STRESS, -3000, 3000)] | None = None
    """At rated speed, with its own notch effect included."""
    creep_stress: Annotated[Uncertain, uncertain(units.STRESS, 0, 3000)] | None = None
    """The sustained stress at rated speed; by default the centrifugal stress."""
    stress_limit: Annotated[Annotated[float, quantity(units.STRESS, 1, 1e4)] | None, BOOKKEEPING] = None
    """The elastic notch stress allowed either way, from which the margins follow."""
    initial_fatigue_damage: _Damage | None = None
    initial_creep_damage: _Damage | None = None


class StandstillConfig(ConfigModel):
    flow_below: Annotated[float, quantity(units.NUMBER, 1e-4, 0.09)] = 0.02
    """The share of the rated flow below which the steam is taken to be shut off."""
    time_constant: Annotated[Uncertain, uncertain(units.DURATION, 600, 1e7)] = Uncertain(60 * 3600.0, estimated=True)
    """Of the natural cooling."""
    ambient: Annotated[Uncertain, uncertain(units.TEMPERATURE, -50, 400)] = Uncertain(30.0)


class StartsConfig(ConfigModel):
    cold_below: _Temperature = 200.0
    """A start's class goes by the lowest mean temperature of the rotor since it stopped."""
    hot_above: _Temperature = 400.0
    running_above: _Temperature | None = None
    """Tells running by the surface temperature, where neither speed nor flow is measured."""
    initial_cold: _Count = 0
    initial_warm: _Count = 0
    initial_hot: _Count = 0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.cold_below > self.hot_above:
            raise KeyedError("cold_below", "must not be above hot_above")
        return self


class GapsConfig(ConfigModel):
    """The cold start that is charged for a gap which could hide one."""

    start_after: Duration = 7200.0
    start_rate: Annotated[float, quantity(units.HEATING_RATE, 0.1 / 60, 1)] = 3 / 60
    start_temperature: Annotated[float, quantity(units.TEMPERATURE, 200, 800)] = 540.0
    """Where it ends."""


class SteamRotorConfig(AssetConfig):
    material: Annotated[str, BOOKKEEPING]
    inputs: RotorInputs
    outer_radius: Annotated[Uncertain, uncertain(units.LENGTH, 0.01, 3)]
    bore_radius: Annotated[Uncertain, uncertain(units.LENGTH, 0, 3)] = Uncertain(0.0)
    rated_speed: Annotated[float, quantity(units.SPEED, 100, 1e5)] | None = None
    rated_flow: Annotated[float, quantity(units.MASS_FLOW, 0.01, 1e4)] | None = None
    rated_pressure: Annotated[Annotated[float, quantity(units.PRESSURE, 0.02, 50)] | None, BOOKKEEPING] = None
    """At rated flow. Only plans need it."""
    heat_transfer: _Film | None = None
    """Of the steam film, at rated flow."""
    condensation_heat_transfer: _Film = Uncertain(10_000.0, estimated=True)
    initial_temperature: Annotated[Uncertain, uncertain(units.TEMPERATURE, -50, 800)] | None = None
    """Uniform. By default that of the first sample."""
    initial_running_hours: Annotated[float, quantity(units.NUMBER, 0, 1e7), BOOKKEEPING] = 0.0
    rate_window: Duration = 30 * 86400.0
    """The time over which the recent rate of use fades."""
    standstill: StandstillConfig = StandstillConfig()
    starts: StartsConfig = StartsConfig()
    gaps: GapsConfig = GapsConfig()
    locations: dict[Name, LocationConfig] = Field(min_length=1, max_length=64)

    @model_validator(mode="after")
    def _keys_suit_the_inputs(self) -> Self:
        for key, role, is_needed in (
            ("heat_transfer", "steam_temperature", True),
            ("rated_flow", "steam_flow", True),
            ("standstill", "steam_flow", False),
            ("rated_pressure", "steam_pressure", False),
            ("condensation_heat_transfer", "steam_pressure", False),
        ):
            has_key, has_input = key in self.model_fields_set, getattr(self.inputs, role) is not None
            if has_input and is_needed and not has_key:
                raise KeyedError(key, f"is missing; the input {role} needs it")
            if has_key and not has_input:
                raise KeyedError(key, f"has no effect without the input {role}; add that, or remove this")
        if self.inputs.speed and not self.rated_speed:
            raise KeyedError("rated_speed", "is missing; the input speed needs it")
        if self.starts.running_above is not None and (self.inputs.speed or self.inputs.steam_flow):
            raise KeyedError(("starts", "running_above"), "has no effect where speed or flow is measured; remove it")
        if self.bore_radius.nominal > 0.9 * self.outer_radius.nominal:
            raise KeyedError("bore_radius", "must be below 90 % of outer_radius")
        for name in self.locations:
            if self.is_at_bore(name) and not self.bore_radius.nominal:
                raise KeyedError(("locations", name), "lies at the bore of a solid rotor; give bore_radius")
        return self

    @property
    def driving_signal(self) -> str:
        return self.inputs.surface_temperature or self.inputs.steam_temperature or ""

    @property
    def tells_running(self) -> bool:
        return bool(self.inputs.speed or self.inputs.steam_flow) or self.starts.running_above is not None

    def is_at_bore(self, location: str) -> bool:
        return (self.locations[location].surface or location.lower()) == "bore"

    def sustained_stress_key(self, location: str) -> str:
        return "creep_stress" if self.locations[location].creep_stress else "centrifugal_stress"

    def expected_inputs(self) -> dict[str, Input]:
        speed, flow = self.rated_speed or 0, self.rated_flow or 0
        possible = {
            "surface_temperature": _TEMPERATURES,
            "steam_temperature": _TEMPERATURES,
            "steam_flow": Bounds(units.MASS_FLOW, -0.1 * flow, 2 * flow),
            "steam_pressure": Bounds(units.PRESSURE, -0.1, 50),
            "speed": Bounds(units.SPEED, -0.1 * speed, 1.5 * speed),
        }
        return {
            f"inputs.{role}": Input(signal, possible[role], _SPIKE_KELVIN if possible[role] is _TEMPERATURES else None)
            for role, signal in self.inputs
            if signal is not None
        }

    def check_material(self, material: Material) -> None:
        for key in (*THERMAL_KEYS, "youngs_modulus", "poisson_ratio", "expansion"):
            if not getattr(material, key) and not (key == "expansion" and material.mean_expansion):
                raise ValueError(f"a rotor needs the {key} of '{self.material}'; add it to that material")
        for name, place in self.locations.items():
            for damage, curve in (("fatigue", "strain_life"), ("creep", "larson_miller")):
                if getattr(place, f"initial_{damage}_damage") and not getattr(material, curve):
                    raise ValueError(f"'{name}' has initial {damage} damage; give '{self.material}' a {curve} curve")

    def has_probability(self, material: Material) -> bool:
        curves = [curve for curve in (material.strain_life, material.larson_miller) if curve]
        return bool(curves) and all(curve.log10_life_sd for curve in curves)

    def probabilities(self, material: Material) -> dict[str, ProbabilityKind]:
        return ageing_probabilities(self.locations) if self.has_probability(material) else {}

    def thermal_estimates(self, material: Material) -> list[str]:
        used = ["outer_radius", "bore_radius", "heat_transfer", "initial_temperature"]
        used += ["standstill"] * bool(self.inputs.steam_flow)
        used += ["condensation_heat_transfer"] * bool(self.inputs.steam_pressure)
        return [
            *material.estimated_among(*THERMAL_KEYS),
            *(key for key in used if has_estimate(getattr(self, key))),
        ]

    def estimates(self, material: Material) -> list[str]:
        others = material.estimated_among(*ELASTIC_KEYS, *FATIGUE_KEYS, "larson_miller", "interaction")
        places = [f"locations.{name}" for name, place in self.locations.items() if has_estimate(place)]
        return [*self.thermal_estimates(material), *others, *places]

    def lacks(self, material: Material) -> list[str]:
        needs = {
            "fatigue damage: its material has no strain_life": material.strain_life,
            "creep damage: its material has no larson_miller": material.larson_miller,
            "failure probability: each life curve needs a log10_life_sd": self.has_probability(material),
            "margins: no location has a stress_limit": any(place.stress_limit for place in self.locations.values()),
            "starts: they need speed, steam_flow or starts.running_above": self.tells_running,
        }
        return [lack for lack, is_given in needs.items() if not is_given]

    def assumptions(self, material: Material) -> list[str]:
        statements = {
            "The rotor is a long cylinder in which heat flows only along the radius. The stress at a location is the"
            " elastic thermal stress times its notch factor, plus the centrifugal stress.": True,
            "Fatigue is counted by rainflow, with Neuber's rule, the strain-life curve and Miner's sum. Hold times and"
            " oxidation count only as far as the curve includes them.": material.strain_life,
            "Creep is the time fraction by Larson-Miller at the sustained stress. Thermal stress does not enter"
            " it.": material.larson_miller,
            "Failure means a first crack. Corrosion, erosion, embrittlement and flaws are not covered.": True,
            f"A gap in the data of {self.gaps.start_after / 3600:g} h or more is charged one cold start, however long"
            " it is, and creep at the worse of its two ends.": True,
        }
        return [statement for statement, applies in statements.items() if applies]

    def alarms(self) -> dict[str, dict[str, Any]]:
        margin = {"below": "0 K", "deadband": "5 K"}
        return AGEING_ALARMS | {
            "heating": alarm("heating_margin", "high", "Hold the steam temperature and the load.", **margin),
            "cooling": alarm("cooling_margin", "high", "Stop unloading, or raise the steam temperature.", **margin),
            "beyond_tables": alarm("beyond_tables", "low", "Check the sensor, or extend the material's tables."),
        }

    def build(self, context: AssetContext) -> Asset:
        from twin.assets.steam_rotor.asset import SteamRotor

        return SteamRotor(self, context)
