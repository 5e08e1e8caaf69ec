"""The zone that a table states for its times: in their heading, in a column, or in a remark."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import polars as pl

from twin.errors import InputError
from twin.times import HOUR, MINUTE, SECOND
from twin_adapters.files.local_time import known_zones
from twin_adapters.files.preamble import ZONE_LABELS, as_label, stated
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted
from twin_adapters.files.zone_names import SHORT_NAMES, goes_by, offset_of, seasons

_TIME_WORDS = re.compile(r"time|stamps?|date|zeit|stempel|datum", re.IGNORECASE)
_SAYS_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]|\s*[+-])|coordinated universal", re.IGNORECASE)
_OFFSET = r" ?([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?"
_SAYS_OFFSET = re.compile(rf"(?:^|utc|gmt){_OFFSET}[)\].]?$", re.IGNORECASE)
_WINDOWS_NAME = re.compile(rf"\((?:utc|gmt)(?:{_OFFSET})?\) (?!coordinated|koordinierte)\w", re.IGNORECASE)
_LONG_NAMES = {
    r"(?:w\.|central) europe|romance|mitteleurop": "cet",
    r"gmt standard": "bst",
    **{
        rf"(?:us )?{name}(?: standard| daylight)? time": f"{name[0]}st"
        for name in ("eastern", "central", "mountain", "pacific")
    },
}
_SENTENCE = re.compile(
    r"\b(?:time ?zone|times?|timestamps?|dates|zeit\w*)[\s:=]+(?:(?:are|is|in|as|all|given|shown|recorded|sind) )*"
    r"\(?(?P<zone>[a-z][\w/+:-]*(?: ?[+-][\d:]+)?)|^\W*(?:all )?(?P<alone>utc[\d+:-]*)(?: time\w*)?\W*$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class StatedZone:
    name: str | None = None
    """Of a zone whose clock the times follow."""
    offset: int | None = None
    columns: list[int] = field(default_factory=list)
    """The one that has each row's zone, if there is one."""
    description: str = ""
    unknown: str = ""
    """What it states, if that was not understood."""

    def applied(self, stamps: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        """Fills the `offset` of times that have none. A row whose zone is not understood loses its `clock`."""
        offset = pl.col("offset")
        if not self.columns:
            return stamps if self.offset is None else stamps.with_columns(offset.fill_null(self.offset))
        cells = rows[str(self.columns[0])]
        found = {cell: _row_offset(cell, self.name) for cell in cells.unique()}
        offsets = cells.replace_strict(found, return_dtype=pl.Int64)
        is_known = offset.is_not_null() | offsets.is_not_null() | (cells == (self.name or ""))
        return stamps.with_columns(offset.fill_null(offsets), clock=pl.when(is_known).then("clock"))


def says_utc(name: str) -> bool:
    return _SAYS_UTC.search(_TIME_WORDS.sub(" ", name)) is not None or "universal time" in name.lower()


def find_zone(table: Table, times: Sequence[int], free: Sequence[int], given: str | None) -> StatedZone:
    """Where the file only hints at its zone, the one that is `given` must fit the hint."""
    for text in (own for at in times for own in (table.names[at], *table.headings(at))):
        if zone := _understood(text, table, given):
            return zone
    for at in free:
        if at not in times and (zone := _in_column(table, at, given)):
            return zone
    labelled = stated(table, ZONE_LABELS)
    for text in [*labelled, *_in_remarks(table, times[0])]:
        if zone := _understood(text, table, given):
            return zone
    return StatedZone(unknown=next((text for text in labelled if not re.match("(?i)lo[ck]al", text)), ""))


def _in_remarks(table: Table, time: int) -> Iterator[str]:
    for _, row in table.remarks():
        if len(row) == len(table.names) and row[time].strip("[]()").lower() in SHORT_NAMES - {"z"}:
            yield row[time]
        for match in _SENTENCE.finditer(" ".join(row)[:500]):
            yield match["zone"] or match["alone"]


def _in_column(table: Table, at: int, given: str | None) -> StatedZone | None:
    label = as_label(table.names[at])
    cells = [row[at] for row in table.sample[len(table.heading_rows()) :] if row[at]] if label else []
    if not cells or label not in {*ZONE_LABELS, "zone", "offset"}:
        return None
    first, description = cells[0], f", zones from column {quoted(table.names[at])}"
    if first in known_zones() and "/" in first:
        return StatedZone(first, columns=[at], description=description)
    # A plain 'Zone' or 'Offset' may be one of a furnace or a sensor.
    is_sure = label not in ("tz", "zone", "offset")
    is_telling = re.fullmatch(r"(?i)(?:utc|gmt).*|[+-]\d\d:?\d\d|(?!west|wet)[a-z]{3,4}", first)
    if (is_sure or is_telling) and _row_offset(first, given) is not None:
        return StatedZone(given, columns=[at], description=description)
    return (_understood(first, table, given) or StatedZone(unknown=first)) if is_sure else None


def _row_offset(cell: str, zone: str | None) -> int | None:
    if match := _SAYS_OFFSET.match(cell):
        return _offset(match)
    if not re.fullmatch(r"[-+]?\d{1,5}(?:[.,]\d+)?", cell):
        return offset_of(cell.lower(), zone)
    # No offset is between 14 hours and 30 minutes, so the size tells the unit.
    number = float(cell.replace(",", "."))
    offset = round(number * (HOUR if abs(number) <= 14 else MINUTE if abs(number) <= 14 * 60 else SECOND))
    return offset if offset % (15 * MINUTE) == 0 and abs(offset) <= 14 * HOUR else None


def _offset(match: re.Match[str]) -> int:
    sign, hours, minutes = match.groups("0")
    return (-1 if sign == "-" else 1) * (int(hours) * HOUR + int(minutes) * MINUTE)


def _understood(text: str, table: Table, given: str | None) -> StatedZone | None:
    for name in re.findall(r"\w+/[\w/+-]+", text):
        if name in known_zones():
            return StatedZone(name)
    words = [
        word for word in re.split(r"[\W_]+", _TIME_WORDS.sub(" ", text).lower()) if word not in ("", "in", "local")
    ]
    bracketed = re.findall(r"[(\[](\w+)(?:/\w+)?[)\]]", text.lower())
    hints = [name for form, name in _LONG_NAMES.items() if re.match(form, text, re.IGNORECASE)]
    hints += [name for name in bracketed + words * SHORT_NAMES.issuperset(words) if name in SHORT_NAMES]
    if match := _WINDOWS_NAME.search(text):  # its offset is that of the winter
        fits = min(seasons(given).values(), default=None) == _offset(match)
    elif match := _SAYS_OFFSET.search(text):
        hours, rest = divmod(abs(offset := _offset(match)), HOUR)
        return StatedZone(offset=offset, description=f", in UTC{match[1]}{hours:02}:{rest // MINUTE:02}")
    elif hints and hints[0] not in ("utc", "gmt", "z"):  # people write CET for a clock with summer time too
        fits = goes_by(given, hints[0])
    else:
        return StatedZone("UTC") if hints or says_utc(text) else None
    if fits:
        return StatedZone(given)
    raise InputError(
        f"{table.path} states its zone as {quoted(text)}, which {f'is not {given} and ' if given else ''}"
        "leaves summer time open; give --timezone, like America/New_York, or Etc/GMT+5 for UTC-5 all year"
    )
