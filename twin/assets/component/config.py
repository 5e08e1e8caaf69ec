"""The keys of a `component`."""

from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from twin.assets.alarms import AGEING_ALARMS, CRACK_ALARMS
from twin.assets.contract import Asset, AssetConfig, AssetContext
from twin.assets.duty_plan import PlannedDuty
from twin.assets.gas_turbine import GapsConfig, GasTemperature, RatedSpeed, gas_input, speed_input
from twin.assets.report import ProbabilityKind, ageing_probabilities, fracture_probabilities
from twin.config import units
from twin.config.base import BOOKKEEPING, Bounds, ConfigModel, Duration, KeyedError, Name, quantity
from twin.config.crack import CrackConfig
from twin.config.material import Material, Sourced, has_estimate
from twin.config.scatter import Uncertain, parse_uncertain, uncertain
from twin.records import Work
from twin.signals.rules import Input

_HOURS = units.Kind("duration", "h", "12000 h")
_Count = Annotated[float, quantity(units.NUMBER, 0, 1e8)]
_Level = Annotated[float, quantity(units.NUMBER, 0.01, 1.2)]


def _parse_age(given: object) -> Uncertain:
    """A duration is running hours, and a plain number is design cycles."""
    first = (
        next((given[key] for key in ("value", "mean", "low") if key in given), 0) if isinstance(given, dict) else given
    )
    has_unit = isinstance(first, str) and first.strip()[-1:].isalpha()
    return parse_uncertain(given, Bounds(_HOURS if has_unit else units.NUMBER, 0, 1e15))


_Age = Annotated[Uncertain, PlainValidator(_parse_age)]


class ComponentInputs(ConfigModel):
    """Names of signals."""

    speed: str
    """Tells the cycles and the running hours."""
    temperature: str | None = None
    """Its peak weighs each cycle."""


class WeightingConfig(ConfigModel):
    """W = 1 + life_lost_per_kelvin · (T_peak − design_temperature) / design_life, and never below zero."""

    design_temperature: GasTemperature
    """The peak at which a cycle counts as one."""
    design_life: Annotated[float, quantity(units.NUMBER, 1, 1e9)]
    """In cycles, at that peak."""
    life_lost_per_kelvin: Annotated[Uncertain, uncertain(units.NUMBER, 0, 1e8)]
    """In cycles, for each kelvin above that peak."""


class CauseConfig(Sourced):
    """F = 1 − exp(−((age − failure_free) / scale)^shape)"""

    shape: Annotated[Uncertain, uncertain(units.NUMBER, 0.1, 50)]
    """Weibull's: below 1 for early failures, 1 for random ones, and above 1 for wearing out."""
    scale: _Age
    """Weibull's. With a unit it counts running hours, and without one design cycles."""
    failure_free: _Age | None = None
    """The age before which none fails. By default zero."""
    initial_age: _Age | None = None
    """Where it was renewed before monitoring began. By default the component's initial hours or starts."""
    renewed_by_overhaul: Annotated[bool, BOOKKEEPING] = False
    """Whether a recorded overhaul sets its age to zero."""
    crack: CrackConfig | None = None
    """With one, the curve is that of the crack's start."""

    @model_validator(mode="after")
    def _one_kind_of_age(self) -> Self:
        if self.scale.nominal <= 0:
            raise KeyedError("scale", "must be above zero")
        for key, own in (("failure_free", self.failure_free), ("initial_age", self.initial_age)):
            if own and own.nominal and own.bounds.kind != self.scale.bounds.kind:
                raise KeyedError(key, "must be like the scale: both durations, or both plain numbers of cycles")
        if self.crack and not self.crack.stress_range:
            raise KeyedError(("crack", "stress_range"), "is missing; give that of a design cycle")
        return self

    @property
    def goes_by_hours(self) -> bool:
        return self.scale.bounds.kind == _HOURS


class ComponentConfig(AssetConfig):
    inputs: ComponentInputs
    """What it reads."""
    rated_speed: RatedSpeed
    """What shares of the speed refer to."""
    running_above: _Level = 0.7
    """A start or a flight begins above this share of the rated speed."""
    stopped_below: _Level = 0.3
    """It ends below this share."""
    weighting: WeightingConfig | None = None
    """Weighs each cycle by its peak temperature. Without it each counts as one design cycle."""
    initial_starts: _Count = 0.0
    """From before monitoring began. They count as design cycles."""
    initial_running_hours: _Count = 0.0
    """From before monitoring began."""
    interval: Annotated[Duration | None, BOOKKEEPING] = None
    """A running time, such as that to the next overhaul. It gives `interval_risk`."""
    rate_window: Duration = 30 * 86400.0
    """The time constant of the recent rate of use."""
    planned_duty: Annotated[PlannedDuty | None, BOOKKEEPING] = None
    """On which forecasts rest. By default they take the recent rate of use, or the long-run rate if that is higher."""
    gaps: GapsConfig = GapsConfig()
    """What a gap is charged."""
    causes: dict[Name, CauseConfig] = Field(min_length=1, max_length=64)
    """The independent ways in which it fails."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.stopped_below >= self.running_above:
            raise KeyedError("stopped_below", "must be below running_above")
        if (self.weighting is None) != (self.inputs.temperature is None):
            raise ValueError("the input temperature and the table weighting go together; give both, or neither")
        return self

    def expected_inputs(self) -> dict[str, Input]:
        temperature = {"inputs.temperature": gas_input(self.inputs.temperature)} if self.inputs.temperature else {}
        return {"inputs.speed": speed_input(self.inputs.speed, self.rated_speed, self.stopped_below)} | temperature

    def cracks(self) -> dict[str, CrackConfig]:
        return {name: cause.crack for name, cause in self.causes.items() if cause.crack}

    def check_material(self, material: Material) -> None:
        if self.cracks() and not material.crack_growth:
            raise ValueError("a crack needs a material with a crack_growth law; `twin fit crack` writes one")
        if self.material and not self.cracks():
            raise ValueError("has no effect on a component without a crack; remove it")

    def probabilities(self, material: Material) -> dict[str, ProbabilityKind]:
        return ageing_probabilities(self.causes) | fracture_probabilities(self.cracks())

    def mechanisms(self, material: Material) -> dict[str, dict[str, set[Work]]]:
        return {
            name: {"age": {Work.REPAIR, *[Work.OVERHAUL] * own.renewed_by_overhaul}}
            for name, own in self.causes.items()
        }

    def alarms(self) -> dict[str, dict[str, Any]]:
        return AGEING_ALARMS | CRACK_ALARMS

    def estimates(self, material: Material) -> list[str]:
        causes = [f"causes.{name}" for name, cause in self.causes.items() if has_estimate(cause)]
        return [*causes, *["weighting"] * has_estimate(self.weighting), *material.estimated_among("crack_growth")]

    def lacks(self, material: Material) -> list[str]:
        return []

    def assumptions(self, material: Material) -> list[str]:
        return [
            "Its causes of failure are independent, and each follows a Weibull curve from field data. Life used is the"
            " age as a share of the median life.",
            *["Each cycle is weighted linearly by its peak temperature."] * bool(self.weighting),
            "A gap in the data is charged the starts and hours that the other signal shows. Where nothing shows them,"
            " it counts as running if either of its ends does, with as many starts as the duty makes likely, and at"
            f" least one if it lasts {self.gaps.start_after / 3600:g} h. Each weighs as much as a design cycle, or as"
            " the hottest cycle so far.",
        ]

    def build(self, context: AssetContext) -> Asset:
        from twin.assets.component.asset import Component

        return Component(self, context)
