"""The zone that a table states for its times: in their heading, in a column, or in a remark."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from twin.errors import InputError
from twin.times import HOUR, MINUTE
from twin_adapters.files.local_time import known_zones
from twin_adapters.files.names import split_unit, without_value_suffix
from twin_adapters.files.options import ReadOptions
from twin_adapters.files.preamble import as_label
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted
from twin_adapters.files.zone_names import seasons
from twin_adapters.files.zone_remarks import ZoneRemark, zone_remarks
from twin_adapters.files.zone_wording import LOCAL, meaning, opposes_utc, row_offset, says_local

_SURE_LABELS = {"timezone", "zeitzone", "utcoffset", "gmtoffset", "tzoffset", "timezoneoffset"}
_PLAIN_LABELS = {"tz", "zone", "offset"}  # these may be of a furnace or a sensor
_TELLING_CELL = re.compile(r"(?:utc|gmt).*|[+-]\d\d:\d\d|(?!west|wet)[a-z]{3,4}", re.IGNORECASE)


@dataclass(frozen=True)
class StatedZone:
    name: str | None = None
    """Of a zone whose clock the times follow."""
    offset: int | None = None
    columns: list[int] = field(default_factory=list)
    """The one that has each row's zone, if there is one."""
    description: str = ""
    notes: list[str] = field(default_factory=list)
    """For times that have no zone of their own."""

    def applied(self, stamps: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        """Fills the `offset` of times that have none. A row whose zone is not understood loses its `clock`."""
        offset = pl.col("offset")
        if not self.columns:
            return stamps if self.offset is None else stamps.with_columns(offset.fill_null(self.offset))
        cells = rows[str(self.columns[0])]
        found = {cell: row_offset(cell, self.name) for cell in cells.unique()}
        offsets = cells.replace_strict(found, return_dtype=pl.Int64)
        is_known = offset.is_not_null() | offsets.is_not_null() | (cells == (self.name or ""))
        return stamps.with_columns(offset.fill_null(offsets), clock=pl.when(is_known).then("clock"))


def find_zone(table: Table, times: Sequence[int], free: Sequence[int], options: ReadOptions) -> StatedZone:
    headings = [_without_tags(own, table, free) for at in times for own in (table.names[at], *table.headings(at))]
    for text in headings:
        if (found := meaning(text, options.timezone, str(table.path), is_heading=True)) is not None:
            return _as_zone(found)
    notes = []
    for at in free:
        if at not in times and (zone := _in_column(table, at, times[0], options.timezone)):
            if not zone.notes:
                return zone
            notes += zone.notes
    local = [ZoneRemark(table.header_line, text, "local") for text in headings if says_local(text)]
    zone = _in_remarks(table, [*zone_remarks(table, times[0]), *local], options)
    return replace(zone, notes=notes + zone.notes)


def _as_zone(found: str | int) -> StatedZone:
    if isinstance(found, str):
        return StatedZone(found)
    hours, rest = divmod(abs(found), HOUR)
    return StatedZone(offset=found, description=f", in UTC{'-' if found < 0 else '+'}{hours:02}:{rest // MINUTE:02}")


def _without_tags(heading: str, table: Table, free: Sequence[int]) -> str:
    """The Z of 'Vib (Z) Time' is no zone."""
    signals = set(range(len(table.names))).difference(free)
    names = {names[at] for names in (table.names, table.written_names) for at in signals}
    tags = {without_value_suffix(own) for name in names for own in (name, split_unit(name)[0])}
    for tag in sorted(filter(None, tags), key=len, reverse=True):
        if tag.lower() in heading.lower():
            heading = re.sub(rf"(?i)(?<![^\s._(\[\]\\]){re.escape(tag)}(?![^\W_])", "", heading)
    return heading.strip()


def _in_column(table: Table, at: int, time: int, given: str | None) -> StatedZone | None:
    """A zone with notes was not understood."""
    label, column = as_label(table.names[at]), f"column {quoted(table.names[at])}"
    if label not in _SURE_LABELS | _PLAIN_LABELS:
        return None
    if not (cells := [row[at] for row in table.sample if row[at] and re.search(r"\d\d", row[time])]):
        return None
    first, zone = cells[0], StatedZone(given, columns=[at], description=f", zones from {column}")
    if first in known_zones() and "/" in first:
        return replace(zone, name=first)
    if label in _SURE_LABELS:
        if row_offset(first, given) is not None:
            return zone
        found = meaning(first, given, f"{table.path}, {column}")
        return StatedZone(notes=[_unknown(first)]) if found is None else _as_zone(found)
    odd = [cell for cell in cells if row_offset(cell, given) is None]
    if _TELLING_CELL.fullmatch(first) and first not in odd:
        if odd:
            raise InputError(
                f"{table.path}: {column} holds {quoted(first)}, like a zone, but also {quoted(odd[0])}; "
                "head it 'UTC Offset' if it has the zones of the times, or else rename it"
            )
        return zone
    if odd or not all(re.fullmatch(r"[+-]\d{4}", cell) for cell in cells):
        return None
    note = f"{column} is not taken as the zone of the times; head it 'UTC Offset' if it is"
    return StatedZone(notes=[note]) if label == "offset" else zone


def _in_remarks(table: Table, remarks: Sequence[ZoneRemark], options: ReadOptions) -> StatedZone:
    zones, given = dict[ZoneRemark, str | int](), options.timezone
    local, notes = list[ZoneRemark](), list[str]()
    for remark in remarks:
        if not remark.zone:
            notes.append(f"{remark} is not taken as the zone of the times; check --timezone")
        elif opposes_utc(remark.zone):
            raise InputError(
                f"{table.path}: {remark} names both UTC and local time; "
                "write it like 'Time zone: UTC', or remove it and give --timezone"
            )
        elif (found := meaning(remark.zone, given, f"{table.path}, line {remark.line}")) is not None:
            zones[remark], given = found, found if isinstance(found, str) else given
        elif re.match(rf"(?i)\W*{LOCAL}", remark.zone):
            local.append(remark)
        else:
            notes.append(_unknown(remark.zone))
    if not zones:
        return StatedZone(notes=notes)
    chosen = min(zones, key=lambda remark: isinstance(zones[remark], int))  # a name says more than one day's offset
    offsets = _offsets(found := zones[chosen])
    against = [own for own, zone in zones.items() if zone not in offsets and _offsets(zone) != offsets]
    if against := against or local * (offsets == {0} != _offsets(options.timezone or "UTC")):
        raise InputError(f"{table.path}: {chosen} and {against[0]} state different zones; remove the wrong one")
    if options.is_timezone_explicit and _offsets(options.timezone) != offsets:
        raise InputError(
            f"{table.path}: {chosen} contradicts --timezone {options.timezone}; "
            "leave out --timezone if the line is right, or else remove the line"
        )
    zone = _as_zone(found)
    return replace(zone, description=f"{zone.description}, zone by {chosen}")


def _offsets(zone: str | int | None) -> set[int]:
    return {zone} if isinstance(zone, int) else set(seasons(zone).values())


def _unknown(text: str) -> str:
    return f"its zone {quoted(text)} is not a known one; check --timezone"
