"""Long tables and files of one tag: a time and one value in each row."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from functools import partial

import polars as pl

from twin.errors import InputError
from twin_adapters.files.decimals import NUMBER
from twin_adapters.files.doubts import NoDataError
from twin_adapters.files.file_names import as_file_name, refuse_possible_continuation, titles
from twin_adapters.files.layouts.layout import (
    Layout,
    names_a_tag,
    number_places,
    tag_places,
    time_places,
    titled,
    value_places,
)
from twin_adapters.files.names import key, loose_keys, positions, split_unit, without_value_suffix
from twin_adapters.files.preamble import TAG_LABELS, UNIT_LABELS, as_label, labelled, stated
from twin_adapters.files.quality import is_quality_name
from twin_adapters.files.spill import Spill, Stored, stored_rows
from twin_adapters.files.stamps import is_date
from twin_adapters.files.stated_units import as_unit, is_plain_unit
from twin_adapters.files.table import Table
from twin_adapters.files.tally import Tally, quoted
from twin_adapters.files.time_column import dated_columns
from twin_adapters.machines import where_line

_ARCHIVE_STOPPED = "$RT_OFF$"  # WinCC's row for the moment at which it stopped recording
_MOST_TAGS = 100_000
_NEARLY_ALL = 0.9


def narrow_layout(table: Table, tags: Collection[str]) -> Layout:
    """A time and a value in each row, with or without a tag."""
    is_cover = table.file.is_sheet and not dated_columns(table)
    if any(is_date(name) or NUMBER.fullmatch(name) for name in table.names):
        raise (NoDataError if is_cover else InputError)(
            f"{table.path} needs a header that names its columns, like Tag,Time,Value"
        )
    named, values = _named(table, TAG_LABELS), value_places(table.names)
    # A tag that is a number may also turn up as a value or a quality.
    within = [at for at in tag_places(table, tags) if at in named or at not in number_places(table)]
    places = sorted(set(within) - set(values), key=lambda at: (at not in named, at)) or named
    if len(values := values or number_places(table, places[:1])) != 1:
        raise (InputError if values and not is_cover else NoDataError)(
            f"{table.path} has {len(values)} columns that may hold the values; head the right one 'Value'"
        )
    if places:
        return _long(table, tags, places[0], values[0])
    layout, taken = single_layout(table, tags, values[0]), {*values, *time_places(table)}
    words = [
        at for at, name in enumerate(table.names) if at not in (*taken, *table.hidden) and not is_quality_name(name)
    ]
    if not layout.tables and words and all(row[words[0]] for row in table.sample[-3:]):
        # A table that is sorted by tag may come to the wanted ones late.
        long = _long(table, tags, words[0], values[0])
        layout = long if long.tables else layout
    if not layout.tables and layout.names == [table.file.title]:
        refuse_possible_continuation(table.file, tags)
    return layout


def _long(table: Table, tags: Collection[str], place: int, value: int) -> Layout:
    """Sorts the rows by tag in one pass, so that many tags cost no more than one."""
    units_at = _unit_place(table, [place, value], _first_series(table, tags, place))
    tag, keys = pl.col(str(place)), Counter(map(key, tags))
    names, units, parts = set[str](), defaultdict[str, set[str]](set), dict[str, list[Stored]]()
    first = dict[str, str]()  # the spelling under which a wanted name was first met
    spill, untagged, count = Spill(), Tally(), 0
    has_stopped = tag == _ARCHIVE_STOPPED
    filled = pl.col(str(value))
    for at in _named(table, ["intvalue"]):  # Ignition has a column for each type
        filled = pl.when(filled.str.to_lowercase().is_in(["", "null"])).then(str(at)).otherwise(filled)
    marked = pl.when(has_stopped).then(tag).otherwise(filled).alias(str(value))
    for rows in table.rows(range(len(table.names))):
        table.refuse_second_header(rows, [place, value])
        count += len(rows)
        untagged.add(rows["line"], rows["text"], (rows[str(place)] == "") & rows[str(value)].str.contains(r"^[-+]?\d"))
        for name, *unit in rows.select(map(str, [place, *units_at])).unique(maintain_order=True).iter_rows():
            if name not in names and any(own in keys for own in loose_keys(name)):
                # T and t may be two tags, as may any two that the plant tells apart.
                is_apart = len(key(name)) < 3 or keys[key(name)] > 1
                first[name] = next((own for own in parts if key(own) == key(name) and not is_apart), name)
                parts.setdefault(first[name], [])
            names.add(name)
            if name in first:
                units[first[name]].update(own for own in unit if own and not own.isdigit())
        if len(names) > _MOST_TAGS:
            raise InputError(f"{table.path} has over {_MOST_TAGS:,} tags in {quoted(table.names[place])}; export fewer")
        # Another tag's number says nothing about the digits that this one should have.
        rows = rows.with_columns(marked, cut=pl.col("cut") & tag.eq_missing(tag.shift()))
        for name, own in parts.items():
            is_own = pl.any_horizontal(has_stopped, *(tag == other for other in first if first[other] == name))
            if len(found := rows.filter(is_own)):
                own.append(spill.put_rows(found.drop(str(place))))
    if untagged.is_many(count):
        raise InputError(f"{table.path} has {untagged.describe('row', 'without a tag')}; write the tag in every row")
    notes = [f"dropped {untagged.describe('row', 'without a tag')}"] * bool(untagged.count)
    kept = [at for at in range(len(table.names)) if at not in (place, *units_at)]
    spellings = {tag: written for tag in tags if (written := _spelling(tag, list(parts), table))}
    notes += [f"{quoted(name)} is taken for another tag" for name in sorted(parts.keys() - spellings.values())]
    notes += [f"{quoted(name)} is taken for {quoted(own)}" for name, own in first.items() if name != own][:5]
    tables = []
    for own_tag, written in spellings.items():
        if len(found_units := sorted({as_unit(unit) or unit for unit in units[written]})) > 1:
            choice = (
                f". If these are machines, add {where_line({table.names[units_at[0]]: found_units[0]})} to the signal"
            )
            both = " and in ".join(map(quoted, found_units[:2]))
            raise InputError(
                f"{table.path}: column {quoted(table.names[units_at[0]])} gives '{own_tag}' both in {both}; "
                f"split the file where that changes{choice * (not any(map(as_unit, found_units)))}"
            )
        in_name = split_unit(written)[1] * (key(written) != key(own_tag))
        title = titled(own_tag, *sorted(units[written]), in_name, *_units_of(table, value))
        tables.append(table.part(title, value, kept, partial(stored_rows, parts[written]), [*kept, *units_at]))
        if any(map(as_unit, units[written])):
            tables[-1].unit_column = table.names[units_at[0]]
    listed = sorted(name for name in names if name and not name.startswith("$RT_"))
    return Layout(tables, listed, "a row for each tag and time", notes, long_table=table)


def _first_series(table: Table, tags: Collection[str], place: int) -> list[list[list[str]]]:
    """The first rows, tag by tag. A single row of another tag tells too little."""
    series = defaultdict[str, list[list[str]]](list)
    for row in table.sample:
        series[row[place]].append(row)
    return [rows for name, rows in series.items() if len(rows) > 1 or names_a_tag([name], tags)] or [table.sample]


def single_layout(table: Table, tags: Collection[str], value: int) -> Layout:
    """Its tag stands above the header, or else is the name of the sheet or the file."""
    lone = [filled[0] for row in table.above if len(filled := [cell for cell in row if cell]) == 1]
    above = [row[value] for row in table.above if row[value:] and row[value]]
    stem, declared = table.file.title, stated(table, TAG_LABELS)
    heading = without_value_suffix(split_unit(table.names[value])[0])
    names = [heading, *(declared or [*above, *lone, *_fullest_title(table, tags)])]
    as_file = {tag: _spelling(tag, names, table) or _spelling(as_file_name(tag), names, table) for tag in tags}
    found = {tag: written for tag, written in as_file.items() if written}
    if len(found) > 1:
        raise InputError(
            f"{table.path} has one column of values, but names {' and '.join(found)}; head it with its tag"
        )
    units_at, tables = _unit_place(table, [value], [table.sample]), []
    for tag, written in found.items():
        _refuse_second_tag(table)
        units = [row[at] for at in units_at for row in table.sample[-1:]] + _units_of(table, value)
        title = titled(tag, *units, split_unit(written)[1] * (key(written) != key(tag) and written != stem))
        # Historians leave out the empty cells that would follow the value.
        whole = range(len(table.names))
        tables.append(table.part(title, value, whole, partial(table.rows, whole), whole, is_ragged=True))
        if units_at and as_unit(units[0]):
            tables[-1].unit_column = table.names[units_at[0]]
    own_name = [] if value in value_places(table.names) else [heading]
    inside = {heading, *above, *lone, *declared}
    is_guessed = any(own not in inside and key(as_file_name(tag)) != key(stem) for tag, own in found.items())
    listed = declared or own_name or [stem]
    return Layout(tables, listed, "the values of one tag", is_tag_guessed=is_guessed)


def _named(table: Table, names: Collection[str]) -> list[int]:
    return [at for at, name in enumerate(table.names) if as_label(name) in names]


def _unit_place(table: Table, taken: Collection[int], series: Sequence[Sequence[list[str]]]) -> list[int]:
    """One or none. Its cells tell it best, since a 'Unit' may be one of the plant. `series` has each tag's rows."""
    named = _named(table, UNIT_LABELS)
    cells = {at: set(own) for at, own in enumerate(zip(*table.sample, strict=True)) if at not in taken}
    known = [at for at in named if any(as_unit(cell) for cell in cells.get(at, ()) if not cell.isdigit())]
    plain = [at for at, own in cells.items() if any(map(is_plain_unit, own))]
    others = [at for at in plain if _holds_units([[row[at] for row in rows] for rows in series])]
    return ([at for at in plain if at in named] or known or others or named)[:1]


def _holds_units(series: Sequence[Sequence[str]]) -> bool:
    """Nearly throughout, for some tag. Two capitals, like PA, are rather the code of an area or a person."""
    return any(
        sum(is_plain_unit(cell) and not re.fullmatch("[A-Z]{2}", cell) for cell in cells) >= _NEARLY_ALL * len(cells)
        for cells in series
    )


def _units_of(table: Table, value: int) -> list[str]:
    remarked = [row[value] for _, row in table.remarks() if len(row) == len(table.names) and is_plain_unit(row[value])]
    headings = filter(as_unit, table.headings(value))
    return [split_unit(table.names[value])[1], *headings, *remarked, *stated(table, UNIT_LABELS)]


def _spelling(tag: str, names: Sequence[str], table: Table) -> str | None:
    if len(spellings := sorted({names[at] for at in positions(tag, names)})) > 1:
        raise InputError(
            f"{table.path} has both {quoted(spellings[0])} and {quoted(spellings[1])}; give one as the signal's tag"
        )
    return spellings[0] if spellings else None


def _fullest_title(table: Table, tags: Collection[str]) -> list[str]:
    """The one that names a tag, if any does."""
    names = [*tags, *map(as_file_name, tags)]
    return [title for title in titles(table.file) if names_a_tag([title], names)][:1]


def _refuse_second_tag(table: Table) -> None:
    """Files of several tags that were joined end to end all have the same header."""
    own = {line for line in table.head_texts[: len(table.above)] if line.strip()}
    first = table.head_texts[len(table.above)]
    for chunk in table.file.chunks():
        lines = chunk.filter((pl.col("line") > table.header_line) & ~pl.col("text").str.contains(r'^[\s",;]*(\d|$)'))
        for line, text in (
            lines.filter(~pl.col("text").is_in([first, *own])).select("line", "text").head(100).iter_rows()
        ):
            if labelled(table.split(text), TAG_LABELS):
                raise InputError(f"{table.path}, line {line}: another tag begins; split the file there")
