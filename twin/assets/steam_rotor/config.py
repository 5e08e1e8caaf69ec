"""The keys of a `steam_rotor`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, ValidationInfo, field_validator, model_validator

from twin.assets.ageing_config import AgeingConfig, InitialDamage
from twin.assets.alarms import SURROGATE_ALARM, alarm
from twin.assets.contract import Asset, AssetContext
from twin.config import units
from twin.config.base import BOOKKEEPING, Bounds, ConfigModel, Duration, KeyedError, Name, at_key, quantity
from twin.config.crack import CrackConfig
from twin.config.material import Material, has_estimate
from twin.config.scatter import Uncertain, uncertain
from twin.errors import suggest
from twin.signals.rules import Input
from twin.signals.speed import METAL
from twin.surrogates.config import SurrogateConfig
from twin_models import LONGEST_ROTOR_STEP_SECONDS

THERMAL_KEYS = ("density", "specific_heat", "conductivity")
ELASTIC_KEYS = ("youngs_modulus", "poisson_ratio", "expansion", "mean_expansion")
FATIGUE_KEYS = ("cyclic_curve", "strain_life")
QUANTITIES = {
    **dict.fromkeys(("surface_temperature", "mean_temperature", "inner_temperature"), units.TEMPERATURE),
    **dict.fromkeys(("surface_excess", "inner_deficit", "film_drop"), units.TEMPERATURE.difference),
    **dict.fromkeys(("outer_radius", "bore_radius"), units.LENGTH),
    **dict.fromkeys(("speed", "rated_speed"), units.SPEED),
    "steam_temperature": units.TEMPERATURE,
    "steam_flow": units.MASS_FLOW,
    "density": units.DENSITY,
    "specific_heat": units.SPECIFIC_HEAT,
    "conductivity": units.CONDUCTIVITY,
    "youngs_modulus": units.STRESS,
    "expansion": units.EXPANSION,
    "poisson_ratio": units.NUMBER,
}
"""For surrogates. Material properties are taken at 300 °C."""

_TEMPERATURES = Bounds(units.TEMPERATURE, -50, 800)
_SPIKE_KELVIN = 50.0

_Temperature = Annotated[float, quantity(units.TEMPERATURE, _TEMPERATURES.low, _TEMPERATURES.high)]
_Film = Annotated[Uncertain, uncertain(units.HEAT_TRANSFER, 1, 1e6)]
_Count = Annotated[StrictInt, Field(ge=0, le=10**7), BOOKKEEPING]


class RotorInputs(ConfigModel):
    """Names of signals."""

    surface_temperature: str | None = None
    """Of the rotor, or of the casing's inner wall in its place. From −50 to 800 °C."""
    steam_temperature: str | None = None
    """In place of the surface's. Needs `heat_transfer`. From −50 to 800 °C."""
    steam_flow: str | None = None
    """Scales the film, and tells standstill. Needs `rated_flow`. From −0.1 to 2 times that."""
    steam_pressure: str | None = None
    """At this section, up to 50 MPa. Brings in condensation."""
    speed: str | None = None
    """Needs `rated_speed`. From −0.1 to 1.5 times that. Without it the rotor is taken to turn at rated speed always."""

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
    kt: Annotated[Uncertain, uncertain(units.NUMBER, -20, 20)] = Uncertain(1.0)
    """The notch factor on the thermal stress. It is negative where heating stretches a notch at the outer surface."""
    surrogate: str | None = None
    """The entry of `surrogates` that gives the stress. The cylinder takes over beyond its valid range."""
    output: str | None = None
    """Of the surrogate; a signed stress. By default the one with the location's name."""
    centrifugal_stress: Annotated[Uncertain, uncertain(units.STRESS, -3000, 3000)] | None = None
    """At rated speed, with its own notch effect included. By default zero, or that of a surrogate's card."""
    creep_stress: Annotated[Uncertain, uncertain(units.STRESS, 0, 3000)] | None = None
    """The sustained stress at rated speed; by default the centrifugal stress."""
    stress_limit: Annotated[Annotated[float, quantity(units.STRESS, 1, 1e4)] | None, BOOKKEEPING] = None
    """The elastic notch stress allowed either way, from which the margins follow."""
    initial_fatigue_damage: InitialDamage | None = None
    """Life used before monitoring began."""
    initial_creep_damage: InitialDamage | None = None
    """Life used before monitoring began."""
    crack: CrackConfig | None = None
    """One that may start and grow here."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if abs(self.kt.nominal) < 0.1:
            raise KeyedError("kt", "must be at least 0.1 in size; check the number")
        if self.output and not self.surrogate:
            raise KeyedError("output", "has no effect without a surrogate; add one, or remove this")
        return self


def _is_at_bore(name: str, place: LocationConfig) -> bool:
    return (place.surface or name.lower()) == "bore"


def _with_cylinder(name: str, place: LocationConfig, surrogates: dict[str, SurrogateConfig]) -> LocationConfig:
    """What the location does not say of the cylinder that takes over, its surrogate's card does."""
    if place.surrogate not in surrogates:
        raise KeyedError("surrogate", f"no surrogate '{place.surrogate}'; {suggest(place.surrogate or '', surrogates)}")
    surrogate = surrogates[place.surrogate]
    with at_key("output"):
        output = surrogate.model.card.outputs[surrogate.model.card.output(place.output or name)]
    scale, _ = surrogate.from_card("output", output.name, output.unit, units.STRESS)
    is_bore, spin = _is_at_bore(name, place), scale * (output.centrifugal_stress or 0)
    is_other_surface = output.surface is not None and (output.surface == "bore") != is_bore
    sign = f"It is negative where heating {'compresses' if is_bore else 'stretches'} the notch"
    # A cylinder that moves against the surrogate would invent a cycle at each hand-over.
    given, noise = place.centrifugal_stress, max(scale * (output.rms_error or 0), 1.0)
    if given and given.nominal * spin < 0 and abs(spin) > noise:
        mend = "correct its sign, or remove it. The stress for creep is creep_stress"
        raise KeyedError("centrifugal_stress", f"is opposite to the {spin:.4g} MPa in the surrogate's card; {mend}")
    if "kt" in place.model_fields_set:
        if place.kt.nominal * (output.kt or 0) * (-1 if is_other_surface else 1) < 0:
            card = f"kt = {output.kt:g}" + f" at the {output.surface} surface" * is_other_surface
            raise KeyedError(
                "kt", f"moves the stress against the surrogate, whose card has {card}; turn its sign. {sign}"
            )
        return place
    if not output.kt or is_other_surface:
        raise KeyedError("kt", f"is missing; the cylinder needs it beyond the surrogate's valid range. {sign}")
    return place.model_copy(update={"kt": Uncertain(output.kt), "centrifugal_stress": given or Uncertain(spin)})


class StandstillConfig(ConfigModel):
    flow_below: Annotated[float, quantity(units.NUMBER, 1e-4, 0.09)] = 0.02
    """The share of the rated flow below which the steam is taken to be shut off, unless the speed holds or rises."""
    time_constant: Annotated[Uncertain, uncertain(units.DURATION, 600, 1e7)] = Uncertain(60 * 3600.0, estimated=True)
    """Of the natural cooling."""
    ambient: Annotated[Uncertain, uncertain(units.TEMPERATURE, -50, 400)] = Uncertain(30.0)
    """Toward which it cools."""


class StartsConfig(ConfigModel):
    cold_below: _Temperature = 200.0
    """A start is cold if the rotor's lowest mean temperature since it stopped is below this."""
    hot_above: _Temperature = 400.0
    """It is hot above this, and warm between the two."""
    running_above: _Temperature | None = None
    """Tells running by the surface temperature, where neither speed nor flow is measured."""
    initial_cold: _Count = 0
    """From before monitoring began."""
    initial_warm: _Count = 0
    """From before monitoring began."""
    initial_hot: _Count = 0
    """From before monitoring began."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.cold_below > self.hot_above:
            raise KeyedError("cold_below", "must not be above hot_above")
        return self


class GapsConfig(ConfigModel):
    """The reference start: the least that is charged for a start in a gap."""

    start_after: Duration = 7200.0
    """A gap of this length or more is charged at least one, unless speed or flow show standstill."""
    start_rate: Annotated[float, quantity(units.HEATING_RATE, 0.1 / 60, 1)] = 3 / 60
    """At which its surface heats."""
    start_temperature: Annotated[float, quantity(units.TEMPERATURE, 200, 800)] = 540.0
    """Where it ends. A run that begins inside a gap creeps at this too, or at the highest rate seen."""


class SteamRotorConfig(AgeingConfig):
    inputs: RotorInputs
    """What it reads. A sample beyond the range stated is bad."""
    outer_radius: Annotated[Uncertain, uncertain(units.LENGTH, 0.01, 3)]
    """Of the section that is followed."""
    bore_radius: Annotated[Uncertain, uncertain(units.LENGTH, 0, 3)] = Uncertain(0.0)
    """Zero for a solid rotor."""
    rated_speed: Annotated[float, quantity(units.SPEED, 100, 1e5)] | None = None
    """At which the stresses are given."""
    rated_flow: Annotated[float, quantity(units.MASS_FLOW, 0.01, 1e4)] | None = None
    """Of the steam. The film is given at this flow."""
    rated_pressure: Annotated[Annotated[float, quantity(units.PRESSURE, 0.02, 50)] | None, BOOKKEEPING] = None
    """At rated flow. Only plans need it."""
    heat_transfer: _Film | None = None
    """Of the steam film, at rated flow."""
    condensation_heat_transfer: _Film = Uncertain(10_000.0, estimated=True)
    """While steam condenses on the surface."""
    initial_temperature: Annotated[Uncertain, uncertain(units.TEMPERATURE, -50, 800)] | None = None
    """Uniform; by default the first sample's. Give it if a steam-driven history begins in a transient or at rest."""
    initial_running_hours: Annotated[float, quantity(units.NUMBER, 0, 1e7), BOOKKEEPING] = 0.0
    """From before monitoring began."""
    standstill: StandstillConfig = StandstillConfig()
    """How it cools without steam."""
    starts: StartsConfig = StartsConfig()
    """How they are told and classed."""
    gaps: GapsConfig = GapsConfig()
    """What a gap is charged."""
    surrogates: dict[Name, SurrogateConfig] = {}
    """Models of finite-element stresses, for its locations to name."""
    locations: dict[Name, LocationConfig] = Field(min_length=1, max_length=64)
    """The places whose stress and life are counted."""

    @field_validator("locations", mode="after")
    @classmethod
    def _cylinders_from_cards(cls, given: dict[str, LocationConfig], info: ValidationInfo) -> dict[str, LocationConfig]:
        if "surrogates" not in info.data:
            return given
        completed = {}
        for name, place in given.items():
            with at_key(name):
                completed[name] = _with_cylinder(name, place, info.data["surrogates"]) if place.surrogate else place
        return completed

    @model_validator(mode="after")
    def _surrogates_are_fed(self) -> Self:
        for name, surrogate in self.surrogates.items():
            with at_key("surrogates", name):
                if not self.outputs_of(name):
                    raise ValueError(f'no location uses it; give one surrogate = "{name}", or remove it')
                surrogate.feedings(self.quantities())
                surrogate.check_step(self.step, LONGEST_ROTOR_STEP_SECONDS)
        return self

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
        if self.planned_duty and not self.tells_running:
            raise KeyedError("planned_duty", "needs starts; add the input speed or steam_flow, or starts.running_above")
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
        return _is_at_bore(location, self.locations[location])

    def is_stretched_by_heating(self, location: str) -> bool:
        return self.is_at_bore(location) != (self.locations[location].kt.nominal < 0)

    def outputs_of(self, surrogate: str) -> dict[int, int]:
        """The number of its output at each location that uses it."""
        card, places = self.surrogates[surrogate].model.card, enumerate(self.locations.items())
        return {at: card.output(place.output or name) for at, (name, place) in places if place.surrogate == surrogate}

    def quantities(self) -> dict[str, units.Kind]:
        """What it can feed a surrogate."""
        lacking = {"speed": self.rated_speed, "rated_speed": self.rated_speed, "steam_flow": self.inputs.steam_flow}
        lacking |= {"steam_temperature": self.inputs.steam_temperature}
        return {name: kind for name, kind in QUANTITIES.items() if lacking.get(name, True)}

    def sustained_stress_key(self, location: str) -> str:
        return "creep_stress" if self.locations[location].creep_stress else "centrifugal_stress"

    def has_sustained_stress(self, location: str) -> bool:
        place = self.locations[location]
        return place.creep_stress is not None or place.centrifugal_stress is not None or place.surrogate is not None

    def expected_inputs(self) -> dict[str, Input]:
        speed, flow = self.rated_speed or 0, self.rated_flow or 0
        metal = Input("", _TEMPERATURES, _SPIKE_KELVIN, peak=5.0, transient=25.0, follows_stops=1.0)
        expected = {
            "surface_temperature": metal._replace(heat=METAL),
            "steam_temperature": metal,
            "steam_flow": Input("", Bounds(units.MASS_FLOW, -0.1 * flow, 2 * flow), whole=flow, peak=0.2 * flow),
            "steam_pressure": Input("", Bounds(units.PRESSURE, -0.1, 50)),
            "speed": Input("", Bounds(units.SPEED, -0.1 * speed, 1.5 * speed), whole=speed, peak=0.05 * speed),
        }
        inputs = {
            f"inputs.{role}": expected[role]._replace(signal=name) for role, name in self.inputs if name is not None
        }
        has_fixed_step = any(surrogate.model.card.step for surrogate in self.surrogates.values())
        return {key: own.on_grid_only() if has_fixed_step else own for key, own in inputs.items()}

    def check_material(self, material: Material) -> None:
        for key in (*THERMAL_KEYS, "youngs_modulus", "poisson_ratio", "expansion"):
            if not getattr(material, key) and not (key == "expansion" and material.mean_expansion):
                raise ValueError(f"a rotor needs the {key} of '{self.material}'; add it to that material")
        self.check_curves(material)

    def places(self) -> Mapping[str, Any]:
        return self.locations

    def thermal_estimates(self, material: Material) -> list[str]:
        used = ["outer_radius", "bore_radius", "heat_transfer", "initial_temperature"]
        used += ["standstill"] * bool(self.inputs.steam_flow)
        used += ["condensation_heat_transfer"] * bool(self.inputs.steam_pressure)
        return [
            *material.estimated_among(*THERMAL_KEYS),
            *(key for key in used if has_estimate(getattr(self, key))),
        ]

    def estimates(self, material: Material) -> list[str]:
        others = material.estimated_among(
            *ELASTIC_KEYS, *FATIGUE_KEYS, "larson_miller", "interaction", *["crack_growth"] * bool(self.cracks())
        )
        places = [f"locations.{name}" for name, place in self.locations.items() if has_estimate(place)]
        places += [f"surrogates.{name}" for name, own in self.surrogates.items() if has_estimate(own)]
        return [*self.thermal_estimates(material), *others, *places]

    def lacks(self, material: Material) -> list[str]:
        needs = {
            "fatigue damage: its material has no strain_life": material.strain_life,
            "creep damage: its material has no larson_miller": material.larson_miller,
            "failure probability: each life curve needs a log10_life_sd": self.has_probability(material),
            "margins: no location has a stress_limit": any(place.stress_limit for place in self.locations.values()),
            "starts: they need speed, steam_flow or starts.running_above": self.tells_running,
        }
        for name, place in self.locations.items():
            creeps = self.has_sustained_stress(name) or not material.larson_miller
            needs[f"creep at {name}: it has no creep_stress or centrifugal_stress"] = creeps
            has_notch = bool(place.surrogate) or "kt" in place.model_fields_set or self.is_at_bore(name)
            needs[f"notch effect at {name}: it has no kt, so it is taken as a smooth surface"] = has_notch
        unchecked = (own.lacks(f"surrogates.{name}", self.quantities()) for name, own in self.surrogates.items())
        return [lack for lack, is_given in needs.items() if not is_given] + [lack for own in unchecked for lack in own]

    def doubts(self) -> list[str]:
        lacks_flow = (
            "It is driven by the steam temperature and has no steam_flow. So it follows that sensor at standstill too,"
            " and its starts and its fatigue may be far off. Add steam_flow to its inputs, or a surface temperature."
        )
        return [lacks_flow] if self.inputs.steam_temperature and not self.inputs.steam_flow else []

    def assumptions(self, material: Material) -> list[str]:
        statements = {
            f"{', '.join(name for name, place in self.locations.items() if place.surrogate == key)}: the stress is that"
            f" of the surrogate {own.model.path.stem} ({own.model.card.origin}). The cylinder takes over beyond its"
            " valid range, and gives the temperature.": True
            for key, own in self.surrogates.items()
        } | {
            "The rotor is a long cylinder in which heat flows only along the radius. The stress at a location is the"
            " elastic thermal stress times its notch factor, plus the centrifugal stress.": True,
            "Fatigue is counted by rainflow, with Neuber's rule, the strain-life curve and Miner's sum. Hold times and"
            " oxidation count only as far as the curve includes them.": material.strain_life,
            "Creep is the time fraction by Larson-Miller at the sustained stress. Thermal stress does not enter"
            " it.": material.larson_miller,
            "Failure means a first crack. Corrosion, erosion, embrittlement and flaws are not covered.": True,
            "A gap in the data is charged each start that the other signals show, or as many as the rotor's duty makes"
            f" likely, and at least one if it lasts {self.gaps.start_after / 3600:g} h. Each costs the reference start,"
            " or the worst seen of its class. Creep goes by the worse of the gap's two ends, or more.": True,
        }
        return [statement for statement, applies in statements.items() if applies] + self.crack_assumptions()

    def alarms(self) -> dict[str, dict[str, Any]]:
        margin = {"below": "0 K", "deadband": "5 K"}
        return (
            super().alarms()
            | SURROGATE_ALARM
            | {
                "heating": alarm("heating_margin", "high", "Hold the steam temperature and the load.", **margin),
                "cooling": alarm("cooling_margin", "high", "Stop unloading, or raise the steam temperature.", **margin),
                "beyond_tables": alarm("beyond_tables", "low", "Check the sensor, or extend the material's tables."),
            }
        )

    def build(self, context: AssetContext) -> Asset:
        from twin.assets.steam_rotor.asset import SteamRotor

        return SteamRotor(self, context)
