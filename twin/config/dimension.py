"""A dimension with a tolerance, and its influence on a stress."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from twin.config import units
from twin.config.base import ConfigModel, KeyedError, quantity
from twin_models.sampling import ClippedNormal, Uniform
from twin_models.tolerance import Influence

_Number = Annotated[float, quantity(units.NUMBER)]
_Factor = Annotated[float, quantity(units.NUMBER, 0.2, 5)]


class DimensionConfig(ConfigModel):
    """Sizes are plain numbers in any one unit. A blade's mass is a dimension too."""

    low: _Number
    """The least size that the tolerance allows."""
    high: _Number
    """The greatest."""
    nominal: _Number | None = None
    """At which the stress is given. By default the middle."""
    at_low: _Factor | None = None
    """The factor on the stress at `low`. If only one of the two is given, the other continues its line."""
    at_high: _Factor | None = None
    """The factor on the stress at `high`."""
    dist: Literal["clipped_normal", "uniform", "worst_case"] = "clipped_normal"
    """How it scatters between the limits."""
    mean: _Number | None = None
    """Of a clipped normal. By default as measured, or else the middle."""
    sd: Annotated[float, quantity(units.NUMBER, 1e-300)] | None = None
    """Of a clipped normal. By default as measured, or else the band is ±2σ."""
    averaged_over: StrictInt = Field(default=1, ge=1)
    """So many parts act together, such as blades. The deviation is divided by its root."""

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

    def distribution(self, measured: tuple[float, float] | None = None) -> Uniform | ClippedNormal:
        """`measured` has a mean and a deviation. Without any, the band is ±2σ."""
        if self.dist == "uniform":
            return Uniform(self.low, self.high)
        mean, sd = measured or ((self.low + self.high) / 2, (self.high - self.low) / 4)
        mean, sd = mean if self.mean is None else self.mean, self.sd or sd
        return ClippedNormal(mean, sd / math.sqrt(self.averaged_over), self.low, self.high)

    def is_far_from(self, size: float) -> bool:
        """So far that a wrong unit or column is likelier than a part that is out of tolerance."""
        return abs(size - (self.low + self.high) / 2) > 2 * (self.high - self.low)

    @property
    def influence(self) -> Influence:
        nominal = (self.low + self.high) / 2 if self.nominal is None else self.nominal
        below, above = nominal - self.low, self.high - nominal
        at_low = self.at_low or 1 - ((self.at_high or 1) - 1) * below / above
        return Influence(self.low, nominal, self.high, at_low, self.at_high or 1 - (at_low - 1) * above / below)
