"""Every layout of an export, as one or more wide tables."""

import copy
import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import polars as pl

from twin.errors import InputError
from twin_adapters.files.names import is_time_name, key, positions, split_unit
from twin_adapters.files.quality import is_quality_name
from twin_adapters.files.stamps import is_date
from twin_adapters.files.table import Table
from twin_adapters.files.text import TextFile
from twin_adapters.files.time_column import dated_columns

VALUE_NAMES = {"value", "varvalue", "_value", "val", "floatvalue", "wert", "messwert"}
_TAG_NAMES = {
    *("tag", "tagname", "tag_name", "tagid", "tagpath", "path", "name", "varname", "variable"),
    *("signal", "sensor", "point", "item", "datasource", "_field", "messstelle"),
}
_UNIT_NAMES = {"unit", "units", "uom", "engunits", "engineeringunits", "einheit"}
_OF_A_PAIR = re.compile(r"[\s._:-]+(?:valuey?|wert)$", re.IGNORECASE)
_ARCHIVE_STOPPED = "$RT_OFF$"  # WinCC's row for the moment at which it stopped recording
_MOST_TAGS = 100_000


class Layout(NamedTuple):
    tables: list[Table]
    names: list[str]
    """Every tag in the file, wanted or not."""
    description: str = ""
    """Empty for a wide table."""


class _OneTag(Table):
    """The columns and the rows of one tag. The other columns have no names and no cells."""

    def __init__(
        self, whole: Table, title: str, value: int, kept: Collection[int], chosen: tuple[int, str] | None = None
    ) -> None:
        self.__dict__ = copy.copy(whole.__dict__)
        self._value, self._kept, self._chosen = value, kept, chosen
        self.written_names = whole.names
        self.names = [title if at == value else name * (at in kept) for at, name in enumerate(whole.names)]
        self.sample = [[cell * (at in kept) for at, cell in enumerate(row)] for row in whole.sample]

    def rows(self, columns: Iterable[int]) -> Iterator[pl.DataFrame]:
        if not self._chosen:
            is_blank = pl.all_horizontal(pl.col(str(at)) == "" for at in self._kept)
            is_part = len(self._kept) < len(self.names)  # then its series may have ended before the others
            for rows in super().rows({*columns, *self._kept}):
                yield rows.with_columns(blank=is_blank, short=pl.col("short") & (not is_part))
            return
        (place, tag), value = self._chosen, str(self._value)
        has_stopped = pl.col(str(place)) == _ARCHIVE_STOPPED
        for rows in super().rows({*columns, place, self._value}):
            own = rows.filter((pl.col(str(place)) == tag) | has_stopped)
            own = own.with_columns(pl.when(has_stopped).then(pl.lit(_ARCHIVE_STOPPED)).otherwise(value).alias(value))
            yield from [own.drop(str(place))] * bool(len(own))


def layout_of(file: TextFile, tags: Collection[str], is_time_chosen: bool) -> Layout:
    wide = Table(file, tags)
    is_wide = any(positions(tag, wide.names) for tag in tags) and not any(map(is_date, wide.names))
    for row in (row for row in wide.head if _value_places(row) and any(map(_is_time, row))):
        if not any(positions(tag, row) for tag in tags) and len(_value_places(row)) == 1:
            return _narrow(Table(file, [cell for cell in row if cell]), tags)
    plain = wide if is_wide else Table(file, ())
    if not is_time_chosen and (groups := _paired_groups(plain)):
        return _paired(plain, tags, groups)
    if not is_wide and any(_tags_within(plain, at, tags) for at in range(len(plain.names))):
        return _narrow(plain, tags)
    return Layout([wide], wide.names)


def _is_time(name: str) -> bool:
    return is_time_name(name) or is_time_name(re.split(r"[\s._]", split_unit(name)[0])[-1])


def _value_places(names: list[str]) -> list[int]:
    return [at for at, name in enumerate(names) if key(split_unit(name)[0]) in VALUE_NAMES]


def _named(table: Table, names: Collection[str]) -> list[int]:
    return [at for at, name in enumerate(table.names) if key(name) in names]


def _spelling(tag: str, names: list[str], table: Table) -> str | None:
    """As the file writes it: alike, or behind its server's name as in \\\\HIST\\U1.WALL or [default]U1/T1."""
    found = positions(tag, names) or positions(tag, [re.split(r"\\|^\[[^\]]*\]", name)[-1] for name in names])
    if len(spellings := sorted({names[at] for at in found})) > 1:
        raise InputError(
            f"{table.path} has both '{spellings[0]}' and '{spellings[1]}'; give one of them as the signal's tag"
        )
    return spellings[0] if spellings else None


def _tags_within(table: Table, column: int, tags: Collection[str]) -> bool:
    return any(_spelling(tag, [row[column] for row in table.sample], table) for tag in tags)


def _titled(tag: str, unit: str) -> str:
    return f"{tag} [{unit}]" if unit else tag


def _narrow(table: Table, tags: Collection[str]) -> Layout:
    """A time and a value in each row, with or without a tag."""
    columns = range(len(table.names))
    places = [at for at in columns if _tags_within(table, at, tags)] or _named(table, _TAG_NAMES)
    taken = {
        *places[:1],
        *dated_columns(table),
        *(at for at in columns if _is_time(table.names[at]) or is_quality_name(table.names[at])),
    }
    values = _value_places(table.names) or [
        at for at in columns if at not in taken and re.match(r"[-+]?\d", table.sample[-1][at])
    ]
    if len(values) != 1:
        raise InputError(
            f"{table.path} has a tag in each row, but {len(values)} columns of values; head the right one 'Value'"
        )
    return _long(table, tags, places[0], values[0]) if places else _single(table, tags, values[0])


def _long(table: Table, tags: Collection[str], place: int, value: int) -> Layout:
    units_at, units = _named(table, _UNIT_NAMES)[:1], dict[str, set[str]]()
    for rows in table.rows([place, *units_at]):
        for name, *unit in rows.select(map(str, [place, *units_at])).unique().iter_rows():
            units.setdefault(name, set()).update(filter(None, unit))
        if len(units) > _MOST_TAGS:
            raise InputError(
                f"{table.path} has over {_MOST_TAGS:,} tags in '{table.names[place]}'; is that its column of tags?"
            )
    names, tables = sorted(name for name in units if name and not name.startswith("$RT_")), list[Table]()
    kept = [at for at in range(len(table.names)) if at not in (place, *units_at)]
    for tag in (tag for tag in dict.fromkeys(tags) if _spelling(tag, names, table)):
        if len(own := sorted(units[written := _spelling(tag, names, table) or ""])) > 1:
            raise InputError(
                f"{table.path} gives '{tag}' both in {own[0]} and in {own[1]}; split the file where that changes"
            )
        title = _titled(tag, own[0] if own else split_unit(table.names[value])[1])
        tables.append(_OneTag(table, title, value, kept, (place, written)))
    return Layout(tables, names, "a row for each tag and time")


def _single(table: Table, tags: Collection[str], value: int) -> Layout:
    """Its tag stands above the header, or else is the file's name."""
    preamble = [row for row in table.head[: table.header_line - 1] if any(row)]
    stated = [cell for row in preamble if key(row[0]).rstrip(":") in _TAG_NAMES for cell in row[1:] if cell]
    names = stated or [*(cell for row in preamble for cell in row if cell), table.path.stem]
    unit = next((row[1] for row in preamble if key(row[0]).rstrip(":") in _UNIT_NAMES and row[1:]), "")
    found = [tag for tag in dict.fromkeys(tags) if _spelling(tag, names, table)]
    everything, unit = range(len(table.names)), unit or split_unit(table.names[value])[1]
    tables: list[Table] = [_OneTag(table, _titled(tag, unit), value, everything) for tag in found[:1]]
    return Layout(tables, stated or [table.path.stem], "the values of one tag")


def _paired_groups(table: Table) -> list[range]:
    """Runs of equal length that each begin with a time."""
    times = sorted({*dated_columns(table), *(at for at, name in enumerate(table.names) if _is_time(name))})
    width = max((at + 1 for at, name in enumerate(table.names) if name), default=0)
    if len(times) < 2 or (size := times[1]) < 2 or width % size or times != list(range(0, width, size)):
        return []
    return [range(first, first + size) for first in times]


def _paired(table: Table, tags: Collection[str], groups: list[range]) -> Layout:
    names = {}
    for group, at in ((own, at) for own in groups for at in own[1:] if not is_quality_name(table.names[at])):
        name, unit = split_unit(table.names[at])
        names[at] = group, _OF_A_PAIR.sub("", name), unit
    tables: list[Table] = []
    for tag in dict.fromkeys(tags):
        written = _spelling(tag, [name for _, name, _ in names.values()], table)
        for at, (group, name, unit) in names.items():
            if name == written or table.names[at] == tag:
                tables.append(own := _OneTag(table, _titled(tag, unit) if name == written else tag, at, group))
                own.time_place = group[0]
    return Layout(tables, [name for _, name, _ in names.values()], "a time column for each tag")
