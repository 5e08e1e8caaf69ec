"""The keys of a tolerance life study."""

from typing import Annotated, Self

from pydantic import Field, StrictInt, model_validator

from twin.config import units
from twin.config.base import ConfigModel, ConfigPath, KeyedError, Name, quantity
from twin.config.dimension import DimensionConfig
from twin.config.material import StressLife
from twin.studies.models import Variable
from twin_models.tolerance import Spectrum

_Share = Annotated[float, quantity(units.NUMBER, 0, 1)]
_Stress = Annotated[float, quantity(units.STRESS, 1, 1e4)]


class MissionConfig(ConfigModel):
    share: _Share = 1.0
    """Of the flights."""
    speeds: list[Annotated[float, quantity(units.NUMBER, 0, 1.5)]] = Field(min_length=1, max_length=1000)
    """Its peaks and troughs as shares of the rated speed. It begins and ends at rest."""


class WearConfig(ConfigModel):
    share: _Share = 1.0
    """Of the flights."""
    speed_factor: Annotated[float, quantity(units.NUMBER, 0.5, 1.5)] = 1.0
    """On all their speeds."""


class LifeConfig(ConfigModel):
    stress: _Stress
    """Of the nominal part at rated speed."""
    curve: StressLife
    """The material's."""
    dimensions: dict[Variable, DimensionConfig] = Field(min_length=1, max_length=200)
    """Those whose tolerance changes the stress."""
    missions: dict[Name, MissionConfig] = Field(
        default={"only": MissionConfig.model_construct(speeds=[1.0])}, max_length=50
    )
    """The kinds of flight. By default one, to rated speed."""
    wear: dict[Name, WearConfig] = Field(default={"new": WearConfig()}, max_length=20)
    """The engine's states. By default it is new."""
    measurements: ConfigPath | None = None
    """A table with the serial numbers in its first column, and a column for each dimension that was measured."""
    probability: Annotated[float, quantity(units.NUMBER, 1e-6, 0.5)] = 0.0013499
    """Of failing before the life. By default that of −3σ."""
    repeats: StrictInt = Field(default=1, ge=1, le=1000)
    """Of the whole study, to show how stable the life is."""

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
