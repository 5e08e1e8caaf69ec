"""The keys of a tolerance life study."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from twin.config import units
from twin.config.base import ConfigModel, ConfigPath, KeyedError, Name, quantity
from twin.config.scatter import is_rising
from twin.studies.models import Variable
from twin_models.tolerance import Influence, LifeCurve, Spectrum

_Number = Annotated[float, quantity(units.NUMBER)]
_Factor = Annotated[float, quantity(units.NUMBER, 0.2, 5)]
_Share = Annotated[float, quantity(units.NUMBER, 0, 1)]
_Stress = Annotated[float, quantity(units.STRESS, 1, 1e4)]


class DimensionConfig(ConfigModel):
    """Sizes are plain numbers in any one unit. A blade's mass is a dimension too."""

    low: _Number
    high: _Number
    nominal: _Number | None = None
    at_low: _Factor | None = None
    at_high: _Factor | None = None
    """The factors on the stress. One that is not given continues the other's line."""
    dist: Literal["clipped_normal", "uniform", "worst_case"] = "clipped_normal"
    mean: _Number | None = None
    sd: Annotated[float, quantity(units.NUMBER, 1e-300)] | None = None
    averaged_over: StrictInt = Field(default=1, ge=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low < self.high:
            raise KeyedError("high", "must be above low")
        for key in ("nominal", "mean"):
            if (size := getattr(self, key)) is not None and not self.low <= size <= self.high:
                raise KeyedError(key, "must lie between low and high")
        ends = {"at_low": self.low, "at_high": self.high}
        if not any(getattr(self, key) and end != self.nominal for key, end in ends.items()):
            raise ValueError("give at_low or at_high: the factor on the stress at a limit that is not the nominal size")
        for key in (key for key, end in ends.items() if end == self.nominal and getattr(self, key) not in (None, 1)):
            raise KeyedError(key, "must be 1, since that limit is the nominal size")
        for key in sorted(
            {"mean", "sd", "averaged_over"} & self.model_fields_set if self.dist != "clipped_normal" else ()
        ):
            raise KeyedError(key, f'has no effect with dist = "{self.dist}"; remove it')
        if min(self.influence.at_low, self.influence.at_high) < 0.2:
            raise ValueError("the line of its factor falls below 0.2 at the other limit; give at_low and at_high")
        return self

    @property
    def influence(self) -> Influence:
        nominal = (self.low + self.high) / 2 if self.nominal is None else self.nominal
        below, above = nominal - self.low, self.high - nominal
        at_low = self.at_low or 1 - ((self.at_high or 1) - 1) * below / above
        return Influence(self.low, nominal, self.high, at_low, self.at_high or 1 - (at_low - 1) * above / below)


class CurveConfig(ConfigModel):
    """Cycles from zero to each stress."""

    stresses: list[_Stress] = Field(min_length=2, max_length=100)
    cycles: list[Annotated[float, quantity(units.NUMBER, 1)]]
    log10_life_sd: Annotated[float, quantity(units.NUMBER, 0.02, 2)] = 0.3
    kind: Literal["median", "minimum"] = "median"
    sigmas: Annotated[float, quantity(units.NUMBER, 0.1, 6)] = 3.0
    """By which a minimum curve lies below the median one."""

    @model_validator(mode="after")
    def _falls(self) -> Self:
        if len(self.cycles) != len(self.stresses):
            raise KeyedError("cycles", "needs one entry for each stress")
        stresses, cycles = zip(*sorted(zip(self.stresses, self.cycles, strict=True)), strict=True)
        if not (is_rising(stresses) and is_rising(cycles[::-1])):
            raise KeyedError("cycles", "must fall as the stress rises")
        if "sigmas" in self.model_fields_set and self.kind == "median":
            raise KeyedError("sigmas", 'has no effect unless kind = "minimum"')
        return self

    @property
    def median(self) -> LifeCurve:
        factor = 10 ** (self.sigmas * self.log10_life_sd) if self.kind == "minimum" else 1.0
        return LifeCurve(sorted(self.stresses), sorted((factor * cycles for cycles in self.cycles), reverse=True))


class MissionConfig(ConfigModel):
    share: _Share = 1.0
    speeds: list[Annotated[float, quantity(units.NUMBER, 0, 1.5)]] = Field(min_length=1, max_length=1000)
    """Its peaks and troughs as shares of the rated speed. It begins and ends at rest."""


class WearConfig(ConfigModel):
    share: _Share = 1.0
    speed_factor: Annotated[float, quantity(units.NUMBER, 0.5, 1.5)] = 1.0


class LifeConfig(ConfigModel):
    stress: _Stress
    """Of the nominal part at rated speed."""
    curve: CurveConfig
    dimensions: dict[Variable, DimensionConfig] = Field(min_length=1, max_length=200)
    missions: dict[Name, MissionConfig] = Field(
        default={"only": MissionConfig.model_construct(speeds=[1.0])}, max_length=50
    )
    wear: dict[Name, WearConfig] = Field(default={"new": WearConfig()}, max_length=20)
    measurements: ConfigPath | None = None
    """A table with the serial numbers in its first column, and a column for each dimension that was measured."""
    probability: Annotated[float, quantity(units.NUMBER, 1e-6, 0.5)] = 0.0013499
    """Of failing before the life. By default that of −3σ."""
    repeats: StrictInt = Field(default=1, ge=1, le=1000)

    @model_validator(mode="after")
    def _shares_add_up(self) -> Self:
        for key in ("missions", "wear"):
            if abs((total := sum(part.share for part in getattr(self, key).values())) - 1) > 1e-3:
                raise KeyedError(key, f"their shares add up to {100 * total:g} %; make that 100 %")
        if not any(mission.share and max(mission.speeds) for mission in self.missions.values()):
            raise KeyedError("missions", "none of them turns the rotor")
        for name in (name for name in self.dimensions if name in ("stress", "log10_life", "curve")):
            raise KeyedError(("dimensions", name), "this name is taken by the results; choose another")
        return self

    @property
    def spectrum(self) -> Spectrum:
        missions = [(mission.share, mission.speeds) for mission in self.missions.values()]
        return Spectrum.of(missions, [(state.share, state.speed_factor) for state in self.wear.values()])
