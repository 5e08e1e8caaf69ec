"""Dates and times as files spell them."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from twin.times import DAY, HOUR, MINUTE, SECOND
from twin_adapters.files.decimals import read_numbers
from twin_adapters.files.zone_names import offset_of

_YEARS = range(1950, 2100)
_TELLING_ROWS = 300
_MONTH_NAMES = (
    "jan january januar|feb february februar|mar march mär märz mrz|apr april|may mai|jun june juni"
    "|jul july juli|aug august|sep sept september|oct october okt oktober|nov november"
    "|dec december dez dezember"
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}

_DATE_AND_HOUR = re.compile(
    r"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so)\.?,?\s+)?"
    r"(?:(\d{4})(\d\d)(\d\d)|(\d{1,4}|[a-zä]{3,9})[-./ ] ?(\d{1,2}|[a-zä]{3,9})[-./, ] ?(\d{1,4}))"
    r"(?:(?:t|_|,?\s+)(\d{1,2}))?"
)
_AFTER_HOUR = re.compile(
    r"([0-5]\d)(?::([0-5]\d)(?:(?:[.,]|:(?=\d{3}\b))(\d{1,9}))?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:([a-z]{1,4})|(?:utc|gmt)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?)?"
)
_WITHOUT_COLONS = r"^(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d)|^(\S+) (\d\d?)\.(\d\d)\.(\d\d)"
_YEAR_LAST = r"^((?:[A-Za-z]{3} )?[A-Za-z]{3}) +(\d\d?) (\d\d:\d\d:\S+(?: \S+)?) (\d{4})$"  # of Java and C

# For numbers, 1980 to 2100: so narrow that no two scales overlap.
_NUMERIC_TIMES = (3652 * DAY, 47482 * DAY)
_SPREADSHEET_EPOCH = -25569 * DAY
_EPOCH_UNITS = {"seconds": SECOND, "milliseconds": 1000, "microseconds": 1, "nanoseconds": 0.001}
ELAPSED_UNITS = {"ms": 1000, "s": SECOND, "sec": SECOND, "min": MINUTE, "h": HOUR, "d": DAY}
SPAN = r"^(?:(\d{1,5})(?:\.| days?,? ))?(\d{1,6}):([0-5]\d):([0-5]\d(?:\.\d+)?)$"
WINCC_DAYS = "Time_ms"
DEFAULT_START = 10957 * DAY  # 2000-01-01
_NUMBER = r"^(?:\d+(?:[.,]\d+)?|\d[.,]\d{9,}[eE]\+?\d\d?)$"


class _Date(NamedTuple):
    """The three parts of a date in their written order, and the hour that follows them."""

    first: str
    second: str
    third: str
    hour: int | None

    @property
    def needs_order(self) -> bool:
        return len(self.first) <= 2 and self.first.isdigit() and self.second.isdigit()

    def midnight(self, day_first: bool | None) -> int | None:
        if self.needs_order and day_first is None:
            return None
        if len(self.first) == 4 and self.first.isdigit():
            year, month, day = self.first, self.second, self.third
        elif day_first if self.needs_order else self.first.isdigit():
            day, month, year = self.first, self.second, self.third
        else:
            month, day, year = self.first, self.second, self.third
        if len(year) == 2:
            year = ("20" if year < "70" else "19") + year
        try:
            found = date(int(year), MONTHS.get(month) or int(month), int(day))
        except ValueError:
            return None
        return (found - date(1970, 1, 1)).days * DAY if found.year in _YEARS else None


def _split_date(text: str) -> _Date | None:
    if not (match := _DATE_AND_HOUR.fullmatch(text.lower())):
        return None
    first, second, third = match.group(1, 2, 3) if match[1] else match.group(4, 5, 6)
    return _Date(first, second, third, int(match[7]) if match[7] else None)


def _read_date(text: str, day_first: bool | None) -> tuple[int | None, int | None]:
    parts = _split_date(text)
    return (parts.midnight(day_first), parts.hour) if parts else (None, None)


def _read_after_hour(text: str, given_zone: str | None) -> tuple[int | None, int | None, int | None]:
    """The time past the hour, the hours that AM or PM adds, and the offset from UTC."""
    if not (match := _AFTER_HOUR.fullmatch(text.lower())):
        return None, None, None
    minutes, seconds, fraction, half, zone, sign, zone_hours, zone_minutes = match.groups("")
    if (offset := offset_of(zone, given_zone)) is None and zone:
        return None, None, None
    if sign:
        offset = int(sign + "1") * (int(zone_hours) * HOUR + int(zone_minutes or 0) * MINUTE)
    past = int(minutes) * MINUTE + int(seconds or 0) * SECOND + int(fraction[:6].ljust(6, "0"))
    return past, {"a": 0, "p": 12}.get(half), offset


def _split_at_hour(cells: pl.Series) -> pl.DataFrame:
    """Both halves of a time repeat from row to row, so each has few spellings to read."""
    if not cells.str.contains(":", literal=True).all():
        cells = cells.str.replace(_WITHOUT_COLONS, "$1$5 $2$6:$3$7:$4$8")
    if cells.head(_TELLING_ROWS).str.contains(_YEAR_LAST).any():
        cells = cells.str.replace(_YEAR_LAST, "$1 $2 $4 $3")
    return cells.str.splitn(":", 2).struct.rename_fields(["date", "rest"]).struct.unnest()


def _read_distinct(texts: pl.Series, read: Callable[[str], tuple[int | None, ...]], fields: list[str]) -> pl.DataFrame:
    distinct = texts.drop_nulls().unique()
    rows = [read(text) for text in distinct.to_list()]
    readings = pl.DataFrame(rows, dict.fromkeys(fields, pl.Int64), orient="row").with_columns(distinct)
    return texts.to_frame().join(readings, texts.name, "left", maintain_order="left")


@dataclass(frozen=True)
class Calendar:
    """Times written as a date and a time of day."""

    day_first: bool | None
    """None reads only the dates that need no such order."""
    zone: str | None = None
    """It settles a name like CST after a time."""

    def read(self, cells: pl.Series) -> pl.DataFrame:
        """`clock` is the time as written, null if unreadable. `offset` is null without a zone."""
        halves = _split_at_hour(cells)
        dates = _read_distinct(halves["date"], lambda text: _read_date(text, self.day_first), ["day", "hour"])
        rests = _read_distinct(
            halves["rest"], lambda text: _read_after_hour(text, self.zone), ["past", "half", "offset"]
        )
        day, hour, past, half = map(pl.col, ("day", "hour", "past", "half"))
        clock = (
            pl.when(hour.is_null() & pl.col("rest").is_null())
            .then(day)
            .when(half.is_not_null() & (hour <= 12))
            .then(day + (hour % 12 + half) * HOUR + past)
            .when(half.is_null() & (hour * HOUR + past <= DAY))
            .then(day + hour * HOUR + past)
        )
        return dates.hstack(rests).select("offset", clock=clock)


@dataclass(frozen=True)
class Count:
    """Times written as one number."""

    name: str
    unit: float
    zero: int = 0
    resolution: int = 1
    offset: int | None = 0

    def read(self, cells: pl.Series) -> pl.DataFrame:
        cell = pl.first()
        number = cell.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        steps = (number * (self.unit / self.resolution)).round().cast(pl.Int64, strict=False)
        is_time = cell.str.contains(_NUMBER) & (number * self.unit + self.zero).is_between(*_NUMERIC_TIMES)
        clock = pl.when(is_time).then(steps * self.resolution + self.zero)
        return cells.to_frame().select(clock=clock, offset=pl.lit(self.offset, pl.Int64))


@dataclass(frozen=True)
class Elapsed:
    """Times since a start: numbers of `unit` µs, or without a unit like 26:30:00 and 1.02:30:00."""

    unit: int | None
    start: int
    mark: str = "."

    def read(self, cells: pl.Series) -> pl.DataFrame:
        if self.unit:
            passed = read_numbers(cells, self.mark) * self.unit
        else:
            texts = cells.str.replace(",", ".", literal=True)
            parts = texts.str.extract_groups(SPAN).struct.unnest().cast(pl.Float64)
            days, hours, minutes, seconds = parts.get_columns()
            passed = days.fill_null(0) * DAY + hours * HOUR + minutes * MINUTE + seconds * SECOND
        clock = pl.when(passed.abs() < 36_525 * DAY).then(passed.round().cast(pl.Int64, strict=False) + self.start)
        return pl.select(clock=clock).select(pl.lit(0, pl.Int64).alias("offset"), "clock")


def is_date(cell: str) -> bool:
    text = re.sub(_YEAR_LAST, r"\1 \2 \4 \3", cell).partition(":")[0]
    if ":" not in cell:
        text = re.sub(r"(?<=^\d{8})[T_ ]?\d{6}.*| \d\d?\.\d\d\.\d\d.*", "", cell)
    parts = _split_date(text)
    return parts is not None and (parts.midnight(True), parts.midnight(False)) != (None, None)


def find_count(cells: pl.Series, heading: str) -> Count | None:
    """The scale on which most of `cells` are times."""
    counts = [Count(f"{name} since 1970", unit) for name, unit in _EPOCH_UNITS.items()]
    # Round numbers of this size are more likely row numbers or elapsed seconds than days.
    if cells.str.contains(r"[.,]\d{2,}[1-9]").any() or re.search("date|datum", heading, re.IGNORECASE):
        is_fine = cells.str.contains(r"[.,]\d{8}").any()
        counts.append(Count("spreadsheet days", DAY, _SPREADSHEET_EPOCH, 1000 if is_fine else SECOND, None))
    if heading == WINCC_DAYS:
        counts.append(Count("millionths of spreadsheet days", DAY / 1e6, _SPREADSHEET_EPOCH, SECOND, None))
    return next((count for count in counts if 2 * count.read(cells)["clock"].count() > len(cells)), None)


def needs_order(cell: str) -> bool:
    """Whether the date starts with its day and month, both in digits."""
    parts = _split_date(_split_at_hour(pl.Series([cell]))["date"][0])
    return parts is not None and parts.needs_order


def find_day_first(chunks: Iterable[pl.Series]) -> bool | None:
    """Read on until a date shows the order. Raises ValueError with a date that two orders fit."""
    doubtful, firsts, thirds = None, set[str](), set[str]()
    for cells in chunks:
        votes = 0
        for text in _split_at_hour(cells)["date"].unique(maintain_order=True):
            if not (parts := _split_date(text)) or not parts.needs_order:
                continue
            by_day, by_month = parts.midnight(True), parts.midnight(False)
            is_dotted = "." in text
            if by_day is not None:
                firsts.add(parts.first)
                thirds.add(parts.third)
            if by_day is None:
                votes -= by_month is not None
            elif by_month is None and (is_dotted or len(parts.third) == 4):  # 25/10/26 may be in 2025
                votes += 1
            elif by_day != by_month and not is_dotted:  # nobody writes the month first with dots
                doubtful = doubtful or re.split(r"[\s,T_]", text)[0]
        # The day changes more often than the year.
        votes = votes or (len(firsts) > len(thirds) and max(map(int, firsts)) > 12)
        if votes:
            return votes > 0
    if doubtful:
        raise ValueError(doubtful)
    return None
