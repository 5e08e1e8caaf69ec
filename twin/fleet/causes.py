"""What sends an engine to the shop, as a fleet file gives it: damage modes, life limits and wear."""

import math
from typing import Annotated, Self

from pydantic import model_validator

from twin.config.base import ConfigModel, KeyedError, quantity
from twin.config.scatter import Uncertain, uncertain
from twin.config.units import NUMBER, TEMPERATURE
from twin.fleet.values import (
    KELVIN,
    Age,
    AgeOrZero,
    Cost,
    Kelvin,
    ShareRates,
    Span,
    ThreeAges,
    ThreePoints,
    clock_name,
)
from twin_models.fleet.lives import Stages
from twin_models.fleet.parts import Part
from twin_models.sampling import Triangular, Weibull

WEAR = "wear"


class PartConfig(ConfigModel):
    life_lost_per_kelvin: Annotated[float, quantity(NUMBER, 0, 1e9)] | None = None
    """In cycles, for each kelvin above the design temperature. With the next two, it weighs each cycle."""
    design_temperature: Annotated[float, quantity(TEMPERATURE, 0, 3000)] | None = None
    """The peak at which a cycle counts as one."""
    design_life: Age | None = None
    """At that peak."""
    exchange_cost: Cost = 0
    """Of one."""
    renews: tuple[str, ...] = ()
    """The modes and limits, or `"wear"`, that are renewed whenever this one is."""
    age_from: str | None = None
    """The result in an engine's ledger that is its age so far."""

    def _ages(self) -> dict[str, Span | ThreePoints]:
        return {key: value for key, value in self if isinstance(value, Span | ThreePoints)}

    @property
    def in_hours(self) -> bool:
        return any(age.in_hours for age in self._ages().values())

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        for key, age in self._ages().items():
            is_zero = isinstance(age, Span) and not age.value
            if age.in_hours != self.in_hours and not is_zero:
                raise KeyedError(key, f"is in cycles, and other ages here are {clock_name(True)}; use one of the two")
        if self.life_lost_per_kelvin is not None or self.design_temperature is not None:
            for key in ("life_lost_per_kelvin", "design_temperature", "design_life"):
                if getattr(self, key) is None:
                    raise KeyedError(key, "is missing; add it, since the cycles are weighted")
            if self.in_hours:
                raise KeyedError("life_lost_per_kelvin", "weighs cycles, not running hours; use exchange_rates")
        return self

    def _part(self, name: str, life: Weibull | Stages, detection: float | None, min_remaining: float) -> Part:
        per_kelvin = (self.life_lost_per_kelvin or 0) / self.design_life.value if self.design_life else 0
        return Part(name, life, self.in_hours, per_kelvin, self.design_temperature or 0, detection, min_remaining)


class ModeConfig(PartConfig):
    repair: ThreeAges | None = None
    """The age at which a repair is due. Give this, `exchange` or both, or else a Weibull failure."""
    exchange: ThreeAges | None = None
    """The age at which an exchange is due."""
    detection: Annotated[float, quantity(NUMBER, 0, 1)] | None = None
    """The chance that one inspection finds what is due; with 0 only the shop does. Without it, due work removes the
    engine at once."""
    fails_after: AgeOrZero | None = None
    """Missed for so long after the exchange is due, or else the repair, it forces an unplanned removal. Without it, it
    waits."""
    shape: Annotated[float, quantity(NUMBER, 0.1, 100)] | None = None
    """Of a Weibull failure: `F = 1 − exp(−((age − failure_free) / scale)^shape)`."""
    scale: Age | None = None
    """Of that failure."""
    failure_free: AgeOrZero | None = None
    """The age before which none fails. By default zero."""
    repair_cost: Cost = 0
    """Of one. A part that is missed until its exchange is due is no longer repaired."""
    exchange_rates: ShareRates = {}
    """By which share it ages faster."""

    @model_validator(mode="after")
    def _one_kind_of_life(self) -> Self:
        given = self.model_fields_set
        if given & {"shape", "scale", "failure_free"}:
            for key in sorted({"shape", "scale"} - given):
                raise KeyedError(key, "is missing; add it")
            for key in sorted(given & {"repair", "exchange", "detection", "fails_after", "repair_cost"}):
                raise KeyedError(key, "does not go with a Weibull failure, which gives no warning; make two modes")
        elif not (self.repair or self.exchange):
            raise ValueError("give repair or exchange, or the shape and scale of a Weibull failure")
        if "repair_cost" in given and not self.repair:
            raise KeyedError("repair_cost", "needs repair, the age at which one is due")
        if "exchange_cost" in given and self.repair and not self.exchange:
            raise KeyedError("exchange_cost", "needs exchange, the age at which one is due")
        if self.fails_after and self.detection is None:
            raise KeyedError("fails_after", "needs detection; without it the damage is never missed")
        if self.repair and self.exchange:
            first, last = self.repair.times, self.exchange.times
            if last.low < first.low or last.mode < first.mode or last.high < first.high:
                raise KeyedError("exchange", "comes before the repair; each of its three ages must be at least as late")
        return self

    def part(self, name: str) -> Part:
        if self.shape and self.scale:
            failure_free = self.failure_free.value if self.failure_free else 0
            return self._part(name, Weibull(self.scale.value, self.shape, failure_free), 0, 0)
        repair, exchange = (stage.times if stage else None for stage in (self.repair, self.exchange))
        fails_after = self.fails_after.value if self.fails_after else math.inf
        return self._part(name, Stages(repair, exchange, fails_after), self.detection, 0)


class LimitConfig(PartConfig):
    limit: Age
    """In real cycles or running hours, or in design cycles if they are weighted."""
    min_remaining: AgeOrZero = Span(0, False)
    """With less left, any visit exchanges the part."""

    @model_validator(mode="after")
    def _some_life_is_used(self) -> Self:
        if self.min_remaining.value >= self.limit.value:
            raise KeyedError("min_remaining", "must be below the limit")
        return self

    def part(self, name: str) -> Part:
        at = self.limit.value
        return self._part(name, Stages(None, Triangular(at, at, at)), None, self.min_remaining.value)


class WearConfig(ConfigModel):
    drift_per_1000_cycles: Annotated[Uncertain, uncertain(KELVIN, 0, 1e5)]
    """How much hotter the engine runs."""
    margin: Kelvin
    """The engine is removed when its drift reaches this. Climate and derate do not use it up themselves."""
    drift_after_overhaul: Kelvin = 0
    """What an overhaul leaves."""
    min_remaining: Kelvin = 0
    """With less margin left, any visit includes an overhaul."""
    overhaul_cost: Cost = 0
    """Of one."""
    exchange_rates: ShareRates = {}
    """By which share it wears faster."""
    renews: tuple[str, ...] = ()
    """The modes and limits that every overhaul renews."""
    drift_from: str | None = None
    """The result in an engine's ledger that is its drift so far."""

    @model_validator(mode="after")
    def _some_margin_is_used(self) -> Self:
        if self.drift_after_overhaul + self.min_remaining >= self.margin:
            raise KeyedError("margin", "must be above drift_after_overhaul and min_remaining together")
        return self
