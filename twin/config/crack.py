"""The keys of a crack at a location."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from twin.config import units
from twin.config.base import BOOKKEEPING, ConfigModel, KeyedError, quantity
from twin.config.material import Material
from twin.config.scatter import Uncertain, uncertain

_Length = Annotated[float, quantity(units.LENGTH, 1e-5, 1)]
_UncertainLength = Annotated[Uncertain, uncertain(units.LENGTH, 1e-6, 2)]


class InspectionMethod(ConfigModel):
    a50: _Length | None = None
    """The length that it finds half of the time."""
    a90: _Length | None = None
    """The length that it finds nine times in ten."""
    sizing: Annotated[float, quantity(units.NUMBER, 0.001, 1)] = 0.15
    """The relative deviation of a measured length."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if (self.a50 is None) != (self.a90 is None):
            raise ValueError("a detection curve needs both a50 and a90")
        if self.a50 and self.a90 and self.a90 <= self.a50:
            raise KeyedError("a90", "must be above a50")
        return self


class CrackConfig(ConfigModel):
    initiation: Literal["counted", "present"] = "counted"
    """It starts when the scattered life of its location or cause is used up, or is a flaw that is always present."""
    initial_length: _UncertainLength
    """With which it starts."""
    critical_length: _UncertainLength
    """At which the part breaks."""
    geometry_factor: Annotated[Uncertain, uncertain(units.NUMBER, 0.05, 10)] = Uncertain(1.12)
    """The Y of `ΔK = Y √(π a) Δσ`."""
    width: Annotated[float, quantity(units.LENGTH, 1e-3, 10)] | None = None
    """Of a panel with the crack in its middle. Y then gains its secant, and lengths are half lengths."""
    stress_range: Annotated[float, quantity(units.STRESS, 1, 1e4)] | None = None
    """Of the cycles whose stress is not known: the past ones, and all of a component's."""
    past_cycles: Annotated[float, quantity(units.NUMBER, 0, 1e9)] | None = None
    """Those behind an initial damage."""
    risk: Annotated[float, quantity(units.NUMBER, 1e-9, 0.5), BOOKKEEPING] = 1e-4
    """Of fracture, that may be run before the next inspection."""
    inspection: Annotated[InspectionMethod, BOOKKEEPING] = InspectionMethod()
    """The method that a recorded inspection used, unless the record says otherwise."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.critical_length.nominal <= self.initial_length.nominal:
            raise KeyedError("critical_length", "must be above initial_length")
        if self.width and 2 * self.critical_length.nominal >= self.width:
            raise KeyedError("critical_length", "is a half length, so it must be below half the width")
        if self.past_cycles and not self.stress_range:
            raise KeyedError("stress_range", "is missing; past_cycles needs it")
        return self

    def check(self, place: str, material: Material, life_sd: float | None, has_used_life: bool) -> None:
        """For a location whose cycles are counted."""
        if not material.crack_growth:
            raise ValueError(f"the crack at '{place}' needs a crack_growth law; `twin fit crack` writes one")
        if self.initiation == "counted" and not life_sd:
            raise ValueError(
                f"the crack at '{place}' needs a fatigue curve with log10_life_sd, or initiation = \"present\""
            )
        if has_used_life and self.past_cycles is None:
            raise ValueError(f"'{place}' has initial fatigue damage; give its crack past_cycles and their stress_range")
        if self.stress_range and self.past_cycles is None:
            raise ValueError(f"the stress_range of the crack at '{place}' has no effect without past_cycles; remove it")
