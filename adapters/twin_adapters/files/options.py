"""What the caller wants from files, and what the user has said about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from twin.config.units import Kind
from twin.errors import InputError
from twin_adapters.files.decimals import MARK_NAMES
from twin_adapters.files.local_time import check_zone
from twin_adapters.files.stamps import ELAPSED_UNITS
from twin_adapters.files.tally import quoted
from twin_adapters.files.text import check_encoding

_SHORTEST_INTERVAL = 0.001


@dataclass(frozen=True)
class Column:
    """A signal as the plant file describes it."""

    tag: str
    unit: str
    kind: Kind
    where: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Its rows have these cells under these headings."""


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a matter to the file."""

    timezone: str | None = None
    """The zone of times that name none."""
    is_timezone_explicit: bool = False
    """Whether it was given for these files, and is not just the plant's."""
    interval: float | None = None
    """Seconds from row to row in a file without a time column."""
    start: int | None = None
    """The time of such a file's first row, or from which elapsed times count."""
    time_column: str | None = None
    day_first: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    time_unit: str | None = None
    """Of a column of elapsed times."""
    good_quality: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.timezone is not None:
            check_zone(self.timezone)
        if self.encoding is not None:
            check_encoding(self.encoding)
        if self.decimal is not None and self.decimal not in MARK_NAMES:
            raise InputError(f'--decimal is "." or ",", not {quoted(self.decimal)}')
        if self.time_unit is not None and self.time_unit not in ELAPSED_UNITS:
            raise InputError(f"--time-unit is one of {', '.join(ELAPSED_UNITS)}, not {quoted(self.time_unit)}")
        if self.interval is not None and not self.interval >= _SHORTEST_INTERVAL:
            raise InputError('--interval must be at least 1 ms; write it like "1 min"')
