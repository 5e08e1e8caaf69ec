"""The keys of a `turbine_blade`."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import model_validator

from twin.assets.ageing_config import AgeingConfig, InitialDamage
from twin.assets.alarms import EXTRAPOLATED_ALARM, SURROGATE_ALARM, alarm
from twin.assets.contract import Asset, AssetContext
from twin.assets.gas_turbine import GapsConfig, GasTemperature, RatedSpeed, gas_input, speed_input
from twin.config import units
from twin.config.base import BOOKKEEPING, Bounds, ConfigModel, KeyedError, at_key, quantity
from twin.config.crack import CrackConfig
from twin.config.material import Material, has_estimate
from twin.config.scatter import Uncertain, uncertain
from twin.signals.rules import Input
from twin.surrogates.config import SurrogateConfig

_Film = Annotated[Uncertain, uncertain(units.HEAT_TRANSFER, 10, 1e5)]
_Stress = Annotated[Uncertain, uncertain(units.STRESS, 0, 3000)]
_Share = Annotated[Uncertain, uncertain(units.NUMBER, 0, 1)]


class BladeInputs(ConfigModel):
    """Names of signals."""

    gas_temperature: str
    """That which an uncooled wall would take."""
    coolant_temperature: str | None = None
    """Of the cooling air."""
    speed: str | None = None
    """Needs `rated_speed`."""
    gas_flow: str | None = None
    """Needs `rated_flow`. Both films go with it to the power 0.8."""


class WallConfig(ConfigModel):
    gas_film: _Film
    """At rated flow."""
    coolant_film: _Film
    """At rated flow."""
    flow_factor: Annotated[Uncertain, uncertain(units.NUMBER, 0.1, 10)] = Uncertain(1.0)
    """On the flow, for the gas side alone."""
    thickness: Annotated[Uncertain, uncertain(units.LENGTH, 1e-4, 0.05)]
    """Of the metal."""
    coating_thickness: Annotated[Uncertain, uncertain(units.LENGTH, 0, 0.005)] | None = None
    """Of a thermal barrier on the gas side."""
    coating_conductivity: Annotated[Uncertain, uncertain(units.CONDUCTIVITY, 0.1, 50)] | None = None
    """Of that barrier."""

    @model_validator(mode="after")
    def _whole_coating(self) -> Self:
        if (self.coating_thickness is None) != (self.coating_conductivity is None):
            raise ValueError("a coating needs both coating_thickness and coating_conductivity")
        return self


class BladeSurrogateConfig(SurrogateConfig):
    output: str = "metal_temperature"
    """The one that is the metal temperature."""


class TurbineBladeConfig(AgeingConfig):
    inputs: BladeInputs
    """What it reads."""
    rated_speed: RatedSpeed | None = None
    """At which the stresses are given."""
    rated_flow: Annotated[float, quantity(units.MASS_FLOW, 0.01, 1e4)] | None = None
    """Of the gas. The films and the pressure stress are given at this flow."""
    cooling_effectiveness: _Share | None = None
    """The ε of `T_metal = T_gas − ε (T_gas − T_coolant)`. With 0 it needs no coolant."""
    wall: WallConfig | None = None
    """In place of that: steady conduction between two films, to the metal's hot face."""
    surrogate: BladeSurrogateConfig | None = None
    """It gives the metal temperature. The effectiveness or the wall takes over beyond its valid range."""
    centrifugal_stress: _Stress | None = None
    """At rated speed. It goes with the speed squared."""
    pressure_stress: _Stress | None = None
    """At the rated point. It goes with the flow, or else with the speed squared. The sum of the two drives creep."""
    restraint: _Share | None = None
    """Adds the thermal stress `−restraint · E α (T_metal − T_coolant)`."""
    kt: Annotated[Uncertain, uncertain(units.NUMBER, 0.1, 20)] = Uncertain(1.0)
    """On the whole stress, for fatigue and cracks."""
    max_temperature: Annotated[GasTemperature | None, BOOKKEEPING] = None
    """Of the metal. It gives `temperature_margin`, and an alarm."""
    initial_fatigue_damage: InitialDamage | None = None
    """Life used before monitoring began."""
    initial_creep_damage: InitialDamage | None = None
    """Life used before monitoring began."""
    crack: CrackConfig | None = None
    """One that may start and grow here."""
    gaps: GapsConfig = GapsConfig()
    """What a gap is charged."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.cooling_effectiveness is None) == (self.wall is None):
            raise ValueError("give either cooling_effectiveness or a wall; an uncooled blade has the effectiveness 0")
        is_cooled = self.wall or self.restraint or self.cooling_effectiveness != Uncertain(0.0)
        if is_cooled and not self.inputs.coolant_temperature:
            raise KeyedError(("inputs", "coolant_temperature"), "is missing; a cooled blade needs it")
        for key, role in (("rated_speed", "speed"), ("rated_flow", "gas_flow")):
            if getattr(self.inputs, role) and not getattr(self, key):
                raise KeyedError(key, f"is missing; the input {role} needs it")
        if self.centrifugal_stress and not self.inputs.speed:
            raise KeyedError(("inputs", "speed"), "is missing; the centrifugal stress needs it")
        if not (self.centrifugal_stress or self.pressure_stress or self.restraint or self.wall):
            raise ValueError("nothing stresses it; give centrifugal_stress, pressure_stress or restraint")
        if self.surrogate:
            with at_key("surrogate"):
                self.surrogate.feedings(self.quantities())
                self.surrogate.check_step(self.step)
                with at_key("output"):
                    self.surrogate.model.card.output(self.surrogate.output)
        return self

    def places(self) -> Mapping[str, Any]:
        return {"": self}

    def quantities(self) -> dict[str, units.Kind]:
        """What it can feed a surrogate."""
        return {key.removeprefix("inputs."): own.possible.kind for key, own in self.expected_inputs().items()}

    def expected_inputs(self) -> dict[str, Input]:
        flows = Bounds(units.MASS_FLOW, -0.1 * (self.rated_flow or 0), 2 * (self.rated_flow or 0))
        makers = {
            "speed": lambda signal: speed_input(signal, self.rated_speed or 0),
            "gas_flow": lambda signal: Input(signal, flows, whole=self.rated_flow),
            "coolant_temperature": lambda signal: gas_input(signal, is_hot_gas=False),  # it may be controlled
        }
        inputs = {f"inputs.{role}": makers.get(role, gas_input)(signal) for role, signal in self.inputs if signal}
        has_fixed_step = self.surrogate and self.surrogate.model.card.step
        return {key: own.on_grid_only() if has_fixed_step else own for key, own in inputs.items()}

    def has_thermal_stress(self, material: Material) -> bool:
        return bool(self.restraint or self.wall) and bool(material.strain_life or self.crack or self.restraint)

    def _needed(self, material: Material) -> list[str]:
        needed = ["conductivity"] * bool(self.wall) + ["youngs_modulus"] * bool(material.strain_life)
        if self.has_thermal_stress(material):
            needed += ["youngs_modulus", "mean_expansion" if material.mean_expansion else "expansion"]
            needed += ["poisson_ratio"] * bool(self.wall)
        return list(dict.fromkeys(needed))

    def check_material(self, material: Material) -> None:
        for key in (key for key in self._needed(material) if not getattr(material, key)):
            raise ValueError(f"this blade needs the {key} of '{self.material}'; add it to that material")
        self.check_curves(material)

    def estimates(self, material: Material) -> list[str]:
        curves = "cyclic_curve", "strain_life", "larson_miller", "interaction", *["crack_growth"] * bool(self.crack)
        return [
            *material.estimated_among(*self._needed(material), *curves),
            *(key for key, own in self if has_estimate(own)),
        ]

    def lacks(self, material: Material) -> list[str]:
        has_thermal_stress = self.has_thermal_stress(material)
        needs = {
            "fatigue damage: its material has no strain_life": material.strain_life,
            "creep damage: its material has no larson_miller": material.larson_miller,
            "creep at all: it has no centrifugal_stress or pressure_stress": self.centrifugal_stress
            or self.pressure_stress,
            "thermal stress: it needs restraint, or a wall with strain_life or a crack": has_thermal_stress,
            "failure probability: each life curve needs a log10_life_sd": self.has_probability(material),
        }
        unchecked = self.surrogate.lacks("surrogate", self.quantities()) if self.surrogate else []
        return [lack for lack, is_given in needs.items() if not is_given] + unchecked

    def assumptions(self, material: Material) -> list[str]:
        return [
            "One spot stands for the blade. Its temperature and stress follow the inputs at once, so the thermal"
            " shock of a trip is not seen.",
            "Creep is the time fraction by Larson-Miller at the sustained stress, and fatigue is counted by"
            " rainflow with Neuber's rule. Oxidation, corrosion, vibration and the loss of a coating are not covered.",
            "A gap in the data is charged each start that the other signals show, or as many as the duty makes likely,"
            f" and at least one if it lasts {self.gaps.start_after / 3600:g} h. Each costs the harshest cycle so far."
            " Creep is charged at the worse of the gap's two ends, or more.",
            *self.crack_assumptions(),
        ]

    def alarms(self) -> dict[str, dict[str, Any]]:
        hot = alarm(
            "temperature_margin", "high", "Lower the load, and check the cooling air.", below="0 K", deadband="5 K"
        )
        return super().alarms() | EXTRAPOLATED_ALARM | SURROGATE_ALARM | {"too_hot": hot}

    def build(self, context: AssetContext) -> Asset:
        from twin.assets.turbine_blade.asset import TurbineBlade

        return TurbineBlade(self, context)
