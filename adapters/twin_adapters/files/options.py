"""What the caller wants from history files, and what the user has said about them."""

from dataclasses import dataclass

from twin.config.units import Kind


@dataclass(frozen=True)
class Column:
    """A signal as the plant file describes it."""

    tag: str
    unit: str
    kind: Kind


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a matter to the file."""

    timezone: str | None = None
    """The zone of times that name none."""
    interval: float | None = None
    """Seconds from row to row in a file without a time column."""
    start: int | None = None
    """The time of such a file's first row."""
    time_column: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    """Of a column of elapsed times."""
    good_quality: tuple[str, ...] = ()
