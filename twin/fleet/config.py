"""The fleet file: one engine type, and those who operate it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, StrictInt, TypeAdapter, ValidationError, ValidationInfo, model_validator

from twin.config.base import ConfigModel, ConfigPath, KeyedError, Name, at_key, quantity, refuse_unknown_keys
from twin.config.scatter import Uncertain, uncertain
from twin.config.toml_file import error_at, first_fault, read_toml
from twin.config.units import NUMBER, TEMPERATURE
from twin.errors import suggest
from twin.fleet.causes import WEAR, LimitConfig, ModeConfig, WearConfig
from twin.fleet.values import CONDITIONS, HOURS_A_YEAR, KELVIN, Age, AgeOrZero, Cost, KelvinRates, Turnaround
from twin_models.sampling import Triangular

_MOST_ENGINES, _MOST_PARTS, _MOST_SCENARIOS, _MOST_ENGINE_YEARS = 5000, 50, 40, 10**9
WEAR_RATE = "drift_per_1000_cycles"
_SCATTERED = [*CONDITIONS, "cycles_per_year", WEAR_RATE]


def _condition(name: str) -> PlainValidator:
    return uncertain(CONDITIONS[name].kind, CONDITIONS[name].low, CONDITIONS[name].high)


def _reference(given: object) -> dict[str, float]:
    if not isinstance(given, dict):
        raise ValueError("must be a table of conditions")
    refuse_unknown_keys(given, list(CONDITIONS))
    values = {}
    for name, value in given.items():
        with at_key(name):
            values[name] = CONDITIONS[name].parse(value)
    return values


class EngineConfig(ConfigModel):
    """One that is in service already."""

    state: ConfigPath | None = None
    """Its store's folder, which can be read while the daemon runs."""
    assets: dict[str, Name] = {}
    """This engine's name for the asset with which an `age_from` or `drift_from` begins. Other names stay."""
    ages: dict[str, AgeOrZero] = {}
    """By mode or limit. They come before the ledger's."""
    drift: Annotated[float, quantity(KELVIN, -1000, 1000)] | None = None
    """It comes before the ledger's."""


def _engines(given: Any, info: ValidationInfo) -> int | dict[str, EngineConfig]:
    count = len(given) if isinstance(given, dict) else given
    if type(count) is not int or not 1 <= count <= _MOST_ENGINES:
        raise ValueError(f"must be a number of new engines from 1 to {_MOST_ENGINES:,}, or a table of engines by name")
    if not isinstance(given, dict):
        return count
    try:
        return TypeAdapter(dict[Name, EngineConfig]).validate_python(given, context=info.context)
    except ValidationError as errors:
        key, message = first_fault(errors)
        raise KeyedError(tuple(key), message) from None


class OperatorConfig(ConfigModel):
    engines: Annotated[int | dict[str, EngineConfig], PlainValidator(_engines)]
    """A number of new engines, or those in service by name. Up to 5,000."""
    cycles_per_year: Annotated[Uncertain, uncertain(NUMBER, 0.1, 1e5)]
    """While the engine is not in the shop."""
    flight_length: Annotated[Uncertain, _condition("flight_length")]
    """The running time of one cycle."""
    ambient_temperature: Annotated[Uncertain, _condition("ambient_temperature")] | None = None
    """Needed if an exchange rate names it."""
    dust: Annotated[Uncertain, _condition("dust")] | None = None
    """Needed if an exchange rate names it."""
    sulphate: Annotated[Uncertain, _condition("sulphate")] | None = None
    """Needed if an exchange rate names it."""
    derate: Annotated[Uncertain, _condition("derate")] | None = None
    """The share by which thrust or power is reduced. Needed if an exchange rate names it."""

    @property
    def count(self) -> int:
        return self.engines if isinstance(self.engines, int) else len(self.engines)

    @model_validator(mode="after")
    def _fits_in_a_year(self) -> Self:
        if (hours := self.cycles_per_year.nominal * self.flight_length.nominal) > HOURS_A_YEAR:
            raise KeyedError("cycles_per_year", f"with flight_length gives {hours:,.0f} h, more than a year; lower one")
        return self


class TemperatureConfig(ConfigModel):
    peak: Annotated[float, quantity(TEMPERATURE, 0, 3000)]
    """Of a new engine in the reference conditions."""
    exchange_rates: KelvinRates = {}
    """By how many kelvin the peak moves."""


class InspectionConfig(ConfigModel):
    intervals: dict[Name, Age] = Field(min_length=1)
    """In real cycles or running hours since the last visit. Each makes a scenario."""
    cost: Cost = 0
    """Of one, which looks for all modes and takes no time. A finding sends the engine to the shop at once."""


class VisitConfig(ConfigModel):
    cost: Cost = 0
    """Of every visit."""
    unplanned_cost: Cost = 0
    """On top of that, for an unplanned one."""
    turnaround: Turnaround = Triangular(0, 0, 0)
    """The time in the shop."""
    unplanned_turnaround: Turnaround | None = None
    """By default the same."""
    renews: tuple[str, ...] = ()
    """The modes and limits, or `"wear"`, that every visit renews."""


class FleetConfig(ConfigModel):
    title: str = ""
    """Heads the report."""
    currency: str = Field(default="", max_length=12)
    """A label for the costs."""
    years: StrictInt = Field(ge=1, le=100)
    """How far the forecast goes."""
    repeats: StrictInt = Field(default=1000, ge=20, le=100_000)
    """Each is one future of the whole fleet."""
    seed: StrictInt = Field(default=1, ge=0)
    """Fixes every number."""
    fleet_wide: tuple[str, ...] = ("ambient_temperature", "dust", "sulphate")
    """Drawn once in a repeat, for all engines. The rest is drawn for each engine."""
    reference: Annotated[dict[str, float], PlainValidator(_reference)] = {}
    """The conditions in which the peak temperature, the wear and the ages are given."""
    temperature: TemperatureConfig | None = None
    """The peak gas temperature, which weighs cycles."""
    wear: WearConfig | None = None
    """The drift of the gas temperature."""
    modes: dict[Name, ModeConfig] = {}
    """The ways in which parts are damaged."""
    limits: dict[Name, LimitConfig] = {}
    """The ages at which parts must go."""
    inspection: InspectionConfig | None = None
    """On the wing."""
    visit: VisitConfig = Field(default_factory=lambda: VisitConfig())
    """To the shop."""
    operators: dict[Name, OperatorConfig] = Field(min_length=1)
    """Each has its own engines and conditions."""

    @property
    def parts(self) -> dict[str, ModeConfig | LimitConfig]:
        return {**self.modes, **self.limits}

    @property
    def causes(self) -> list[str]:
        return [*self.parts, *([WEAR] if self.wear else [])]

    def key_of(self, cause: str) -> tuple[str, ...]:
        return (WEAR,) if cause == WEAR else ("modes" if cause in self.modes else "limits", cause)

    def exchange_rates(self) -> Iterator[tuple[tuple[str, ...], dict[str, float]]]:
        """Each table of them, with the key of its owner."""
        owners = [(("temperature",), self.temperature), ((WEAR,), self.wear)]
        yield from ((key, owner.exchange_rates) for key, owner in owners if owner)
        yield from ((("modes", name), mode.exchange_rates) for name, mode in self.modes.items())

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        if not self.causes:
            raise ValueError("nothing sends an engine to the shop; add [modes.NAME], [limits.NAME] or [wear]")
        for section, names, taken in (("modes", self.modes, [WEAR]), ("limits", self.limits, [WEAR, *self.modes])):
            for name in (name for name in names if name in taken):
                raise KeyedError((section, name), "is the name of another cause; choose a new one")
        lists = {(*self.key_of(name), "renews"): part.renews for name, part in self.parts.items()}
        lists |= {("visit", "renews"): self.visit.renews, (WEAR, "renews"): self.wear.renews if self.wear else ()}
        for key, renewed in lists.items():
            for name in (name for name in renewed if name not in self.causes):
                raise KeyedError(key, f"unknown cause {name!r:.80}; {suggest(name, self.causes)}")
        for name in (name for name in self.fleet_wide if name not in _SCATTERED):
            raise KeyedError("fleet_wide", f"unknown name {name!r:.80}; {suggest(name, _SCATTERED)}")
        return self

    @model_validator(mode="after")
    def _nothing_is_assumed(self) -> Self:
        for key, rates in self.exchange_rates():
            missing = f"is missing; add it, since {'.'.join(key)} has an exchange rate for it"
            for condition in rates:
                if condition not in self.reference:
                    raise KeyedError(("reference", condition), missing)
                for name in (name for name, operator in self.operators.items() if not getattr(operator, condition)):
                    raise KeyedError(("operators", name, condition), missing)
        for name, part in self.parts.items():
            if part.life_lost_per_kelvin is not None and not self.temperature:
                raise KeyedError(("temperature", "peak"), f"is missing; add it, since {name} weighs its cycles")
        for name in (name for name, mode in self.modes.items() if mode.detection and not self.inspection):
            raise KeyedError(("modes", name, "detection"), "needs [inspection]; add it, or set detection = 0")
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        intervals = len(self.inspection.intervals) if self.inspection else 1
        if len(self.parts) > _MOST_PARTS:
            raise KeyedError("modes", f"there may be {_MOST_PARTS} modes and limits at most; merge some")
        if len(self.operators) * intervals > _MOST_SCENARIOS:
            raise KeyedError("operators", f"with the intervals, they make over {_MOST_SCENARIOS} scenarios; drop some")
        work = sum(operator.count for operator in self.operators.values()) * intervals * self.years * self.repeats
        if work > _MOST_ENGINE_YEARS:
            raise KeyedError(
                "repeats", f"this makes {work:,} engine years, and {_MOST_ENGINE_YEARS:,} is the most; lower it"
            )
        return self


def load_fleet(path: Path) -> FleetConfig:
    try:
        return FleetConfig.model_validate(read_toml(path, "fleet")[1], context={"folder": path.absolute().parent})
    except ValidationError as errors:
        raise error_at(path, *first_fault(errors)) from None
