"""A measured signal."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.config.base import ConfigModel, Duration, DurationOrZero, KeyedError
from twin.config.units import check_unit


class SignalConfig(ConfigModel):
    """`range`, `spike` and `error` are read once an asset has said which quantity the signal is."""

    unit: str
    """Of the values as they come. A speed, a flow or a load may be in `"%"` of its asset's rated value."""
    tag: str | None = Field(default=None, min_length=1)
    """Its name in files; by default its own name."""
    source: str | None = None
    """The entry of `[sources]` from which it is read live."""
    address: str | None = Field(default=None, min_length=1)
    """Its topic or node id there."""
    item: str | None = Field(default=None, min_length=1)
    """Which value to take where the address carries several."""
    range: tuple[Any, Any] | None = None
    """A sample outside it is bad, like `["0 degC", "600 degC"]`. By default, what the asset finds possible."""
    spike: Any = None
    """A larger jump that the next sample undoes is rejected. By default 50 K for a temperature, and else `false`:
    none."""
    error: Any = None
    """The true value less the reading, such as `{ sd = "2 K" }`. Each member draws one for all time."""
    between: Literal["linear", "hold"] | None = None
    """By default files are interpolated and live sources are held. Live, `"linear"` waits for the next sample."""
    bridge: DurationOrZero = 600.0
    """A run of bad samples, or an outage, up to this long is interpolated."""
    max_gap: Duration | None = None
    """Longer silence is a gap. By default 12 h where interpolated or in files, and no limit where held live."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        try:
            return check_unit(unit)
        except ValueError as error:
            raise ValueError(f'{error}; write one like "degC", "rpm", "t/h" or "bar"') from None

    @model_validator(mode="after")
    def _source_with_address(self) -> Self:
        if self.source and not self.address:
            raise KeyedError("address", "is missing; a signal with a source needs its topic or node id")
        if (self.address or self.item) and not self.source:
            raise KeyedError("source", "is missing; name the entry of [sources] that has this address")
        return self
