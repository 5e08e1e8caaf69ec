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
    where: dict[str, str] = Field(default_factory=dict)
    """Picks one machine where several share a table or an MQTT topic, like `{ machine = "GT1" }`. Each key is a
    column of the file or a key of the message. Other sources ignore it."""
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
    """Longer silence is a gap, and shorter silence is none. By default, samples that are missing from an even series
    are a gap, and so is any silence of over 12 h in a file."""
    detect_frozen: bool = True
    """`false` believes a value that does not move, such as one that an operator enters by hand."""

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        try:
            return check_unit(unit)
        except ValueError as error:
            raise ValueError(f'{error}; write one like "degC", "rpm", "t/h" or "bar"') from None

    @field_validator("where", mode="before")
    @classmethod
    def _labels_as_text(cls, given: Any) -> dict[str, str]:
        if not isinstance(given, dict):
            raise ValueError('write a column or key and its value, like { machine = "GT1" }')
        labels: dict[str, str] = {}
        for key, value in given.items():
            if isinstance(value, dict) and value:  # TOML reads meta.device = "GT1" as a table in a table
                labels |= {f"{key}.{inner}": text for inner, text in cls._labels_as_text(value).items()}
            elif key and isinstance(value, str | int | float):
                labels[key] = str(value).lower() if isinstance(value, bool) else str(value)
            else:
                raise ValueError('each key needs a name and one text or number, like { machine = "GT1" }')
        return labels

    @model_validator(mode="after")
    def _source_with_address(self) -> Self:
        if self.source and not self.address:
            raise KeyedError("address", "is missing; a signal with a source needs its topic or node id")
        if (self.address or self.item) and not self.source:
            raise KeyedError("source", "is missing; name the entry of [sources] that has this address")
        return self
