"""Every layout of an export, as one or more wide tables."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from twin.errors import InputError
from twin_adapters.files.decimals import NUMBER
from twin_adapters.files.doubts import NoDataError
from twin_adapters.files.file_names import as_file_name, refuse_possible_continuation, titles
from twin_adapters.files.headers import with_plain_names
from twin_adapters.files.names import (
    is_time_name,
    is_value_name,
    key,
    loose_keys,
    positions,
    split_unit,
    without_value_suffix,
)
from twin_adapters.files.preamble import TAG_LABELS, UNIT_LABELS, as_label, labelled, stated
from twin_adapters.files.quality import is_quality_name
from twin_adapters.files.spill import Spill, Stored, stored_rows
from twin_adapters.files.stamps import is_date
from twin_adapters.files.stated_units import as_unit, is_plain_unit
from twin_adapters.files.table import Table
from twin_adapters.files.tally import Tally, quoted
from twin_adapters.files.text import TextFile
from twin_adapters.files.time_column import dated_columns, holds_times

_ARCHIVE_STOPPED = "$RT_OFF$"  # WinCC's row for the moment at which it stopped recording
_MOST_TAGS = 100_000


class Layout(NamedTuple):
    tables: list[Table]
    """Empty if the file holds only other tags."""
    names: list[str]
    """Every tag in the file, wanted or not."""
    description: str = ""
    """Empty for a wide table."""
    notes: Sequence[str] = ()


def layout_of(file: TextFile, tags: Collection[str], time_column: str | None) -> Layout:
    """The `tags` are distinct."""
    plain, wide = Table(file, ()), None
    if _is_bare_series(plain) and (layout := _single(plain.under(["Time", "Value"]), tags, 1)).tables:
        return layout
    with suppress(NoDataError):  # the line that names a tag may be the last row of a long table
        wide = Table(file, tags)
    if wide and not _has_tag_columns(wide, tags):
        wide = None
    for row in (wide or plain).head:
        if len(_value_places(row)) == 1 and any(map(_is_time, row)) and not _names_a_tag(row, tags):
            layout = _narrow(Table(file, [cell for cell in row if cell]), tags)
            if layout.tables or not wide:
                return layout
            break
    is_labelled = bool(wide and len(labelled(wide.names, TAG_LABELS)) == 1 and wide.header_line < plain.header_line)
    is_time_chosen = time_column and positions(time_column, (wide or plain).names)
    for table in [] if is_time_chosen else [plain, *filter(None, [wide])]:
        if (groups := _paired_groups(table)) and ((layout := _paired(table, tags, groups)).tables or not wide):
            return layout
    if wide and not is_labelled:
        return Layout([with_plain_names(wide, tags)], wide.names)
    if is_labelled or _tag_places(plain, tags) or (len(_number_places(plain)) == 1 and _time_places(plain)):
        return _narrow(plain, tags)
    return Layout([with_plain_names(plain, tags)], plain.names)


def _is_bare_series(table: Table) -> bool:
    """A time and a value in each row, without a header."""
    return len(table.names) == 2 and not table.above and ":" in table.names[0] and is_date(table.names[0])


def _has_tag_columns(table: Table, tags: Collection[str]) -> bool:
    """In a long table, the line that names a tag has more tags below it."""
    named = {at for tag in tags for at in positions(tag, table.names)}
    return any(any(NUMBER.fullmatch(row[at]) for row in table.sample) for at in named) or (
        bool(named) and named.isdisjoint(_tag_places(table, tags)) and not any(map(NUMBER.fullmatch, table.names))
    )


def _names_a_tag(cells: Sequence[str], tags: Collection[str]) -> bool:
    return not {key(tag) for tag in tags}.isdisjoint(form for cell in set(cells) for form in loose_keys(cell))


def _is_time(name: str) -> bool:
    return is_time_name(name) or is_time_name(re.split(r"[\s._]", split_unit(name)[0])[-1])


def _value_places(names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if is_value_name(name)]


def _time_places(table: Table) -> set[int]:
    return {*dated_columns(table), *(at for at, name in enumerate(table.names) if _is_time(name))}


def _tag_places(table: Table, tags: Collection[str]) -> list[int]:
    return [at for at, cells in enumerate(zip(*table.sample, strict=True)) if _names_a_tag(cells, tags)]


def _number_places(table: Table, other_than: Collection[int] = ()) -> list[int]:
    taken = {*other_than, *_time_places(table)}
    free = (at for at, name in enumerate(table.names) if at not in taken and not is_quality_name(name))
    return [at for at in free if any(NUMBER.fullmatch(row[at]) for row in table.sample)]


def _named(table: Table, names: Collection[str]) -> list[int]:
    return [at for at, name in enumerate(table.names) if as_label(name) in names]


def _unit_place(table: Table, taken: Collection[int]) -> list[int]:
    """One or none. Its cells tell it best, since a 'Unit' may be one of the plant."""
    named = _named(table, UNIT_LABELS)
    cells = {at: set(own) for at, own in enumerate(zip(*table.sample, strict=True)) if at not in taken}
    known = [at for at in named if any(as_unit(cell) for cell in cells.get(at, ()) if not cell.isdigit())]
    plain = [at for at, own in cells.items() if any(map(is_plain_unit, own))]
    return ([at for at in plain if at in named] or known or plain or named)[:1]


def _spelling(tag: str, names: Sequence[str], table: Table) -> str | None:
    if len(spellings := sorted({names[at] for at in positions(tag, names)})) > 1:
        raise InputError(
            f"{table.path} has both {quoted(spellings[0])} and {quoted(spellings[1])}; give one as the signal's tag"
        )
    return spellings[0] if spellings else None


def _titled(tag: str, *units: str) -> str:
    """With the first of the `units` that is a known one, or else the first. Plant units have numbers."""
    given = [unit.strip("[] ") for unit in units if not unit.isdigit() and unit.strip("[]- ")]
    return f"{tag} [{next(filter(as_unit, given), given[0])}]" if given else tag


def _narrow(table: Table, tags: Collection[str]) -> Layout:
    """A time and a value in each row, with or without a tag."""
    is_cover = table.file.is_sheet and not dated_columns(table)
    if any(is_date(name) or NUMBER.fullmatch(name) for name in table.names):
        raise (NoDataError if is_cover else InputError)(
            f"{table.path} needs a header that names its columns, like Tag,Time,Value"
        )
    named, values = _named(table, TAG_LABELS), _value_places(table.names)
    # A tag that is a number may also turn up as a value or a quality.
    within = [at for at in _tag_places(table, tags) if at in named or at not in _number_places(table)]
    places = sorted(set(within) - set(values), key=lambda at: (at not in named, at)) or named
    if len(values := values or _number_places(table, places[:1])) != 1:
        raise (InputError if values and not is_cover else NoDataError)(
            f"{table.path} has {len(values)} columns that may hold the values; head the right one 'Value'"
        )
    if places:
        return _long(table, tags, places[0], values[0])
    layout, taken = _single(table, tags, values[0]), {*values, *_time_places(table)}
    words = [at for at, name in enumerate(table.names) if at not in taken and not is_quality_name(name)]
    if not layout.tables and words and all(row[words[0]] for row in table.sample[-3:]):
        # A table that is sorted by tag may come to the wanted ones late.
        long = _long(table, tags, words[0], values[0])
        layout = long if long.tables else layout
    if not layout.tables and layout.names == [table.file.title]:
        refuse_possible_continuation(table.file, tags)
    return layout


def _long(table: Table, tags: Collection[str], place: int, value: int) -> Layout:
    """Sorts the rows by tag in one pass, so that many tags cost no more than one."""
    units_at, tag, keys = _unit_place(table, [place, value]), pl.col(str(place)), Counter(map(key, tags))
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
            both = " and in ".join(map(quoted, found_units[:2]))
            raise InputError(f"{table.path} gives '{own_tag}' both in {both}; split the file where that changes")
        in_name = split_unit(written)[1] * (key(written) != key(own_tag))
        title = _titled(own_tag, *sorted(units[written]), in_name, *_units_of(table, value))
        tables.append(table.part(title, value, kept, partial(stored_rows, parts[written])))
    listed = sorted(name for name in names if name and not name.startswith("$RT_"))
    return Layout(tables, listed, "a row for each tag and time", notes)


def _units_of(table: Table, value: int) -> list[str]:
    remarked = [row[value] for _, row in table.remarks() if len(row) == len(table.names) and is_plain_unit(row[value])]
    headings = filter(as_unit, table.headings(value))
    return [split_unit(table.names[value])[1], *headings, *remarked, *stated(table, UNIT_LABELS)]


def _single(table: Table, tags: Collection[str], value: int) -> Layout:
    """Its tag stands above the header, or else is the name of the sheet or the file."""
    lone = [filled[0] for row in table.above if len(filled := [cell for cell in row if cell]) == 1]
    above = [row[value] for row in table.above if row[value:] and row[value]]
    stem = table.file.title
    heading = without_value_suffix(split_unit(table.names[value])[0])
    names = [heading, *(stated(table, TAG_LABELS) or [*above, *lone, *_fullest_title(table, tags)])]
    as_file = {tag: _spelling(tag, names, table) or _spelling(as_file_name(tag), names, table) for tag in tags}
    found = {tag: written for tag, written in as_file.items() if written}
    if len(found) > 1:
        raise InputError(
            f"{table.path} has one column of values, but names {' and '.join(found)}; head it with its tag"
        )
    units_at, tables = _unit_place(table, [value]), []
    for tag, written in found.items():
        _refuse_second_tag(table)
        units = [row[at] for at in units_at for row in table.sample[-1:]] + _units_of(table, value)
        title = _titled(tag, *units, split_unit(written)[1] * (key(written) != key(tag) and written != stem))
        # Historians leave out the empty cells that would follow the value.
        whole = partial(table.rows, range(len(table.names)))
        tables.append(table.part(title, value, range(len(table.names)), whole, is_ragged=True))
    own_name = [] if value in _value_places(table.names) else [heading]
    return Layout(tables, stated(table, TAG_LABELS) or own_name or [stem], "the values of one tag")


def _fullest_title(table: Table, tags: Collection[str]) -> list[str]:
    """The one that names a tag, if any does."""
    names = [*tags, *map(as_file_name, tags)]
    return [title for title in titles(table.file) if _names_a_tag([title], names)][:1]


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


def _paired_groups(table: Table) -> list[range]:
    """Runs of columns that each begin with a time, or each end with one."""
    times = dated_columns(table) or [at for at in range(len(table.names)) if holds_times(table, at)]
    width = 1 + max((at for row in (table.names, *table.sample) for at, cell in enumerate(row) if cell), default=0)
    sizes = {later - earlier for earlier, later in pairwise(times)}
    if min(sizes, default=0) < 2 or any(_stands_still(table, at) for at in times):
        return []
    if times[-1] == width - 1:
        size = sizes.pop()
        return [range(at + 1 - size, at + 1) for at in times] if times[0] + 1 >= size and not sizes else []
    return [range(*ends) for ends in pairwise([*times, min(width, times[-1] + max(sizes))])]


def _stands_still(table: Table, at: int) -> bool:
    """The date of the last inspection, say, is no clock. A date with the time of day beside it is."""
    stamps = {(row[at], *(cell for cell in row[at + 1 : at + 2] if ":" in cell)) for row in table.sample}
    return len(stamps) == 1 < len(table.sample)


def _paired(table: Table, tags: Collection[str], groups: list[range]) -> Layout:
    labels: list[tuple[str, str, int, range]] = []
    times = _time_places(table) | {at for group in groups for at in group if holds_times(table, at)}
    numbers = _number_places(table)
    for group in groups:
        values = [at for at in group if at not in times and not is_quality_name(table.names[at])]
        for at in values:
            name, unit = split_unit(table.names[at])
            texts = [table.names[at], without_value_suffix(name)]
            if [at] == ([own for own in values if own in numbers] or values[:1]):
                # The tag may stand over any column of the group, as in 'T1,' above 'Time,Value'.
                texts += [cell for row in (table.names, *table.above) for cell in row[group.start : group.stop]]
            labels += [(text, unit, at, group) for text in texts if text]
    chosen = {
        (tag, labels[index][2]): labels[index] for tag in tags for index in positions(tag, [own[0] for own in labels])
    }
    spill, parts = Spill(), {group: list[Stored]() for *_, group in chosen.values()}
    for rows in table.rows({at for group in parts for at in group}) if parts else ():
        table.refuse_second_header(rows, [at for group in parts for at in group])
        for group, own in parts.items():
            cells = [pl.col(str(at)) for at in group]
            is_blank = pl.all_horizontal(cell == "" for cell in cells)  # its series has ended before the others
            is_cut = pl.col("cut") & (group == groups[-1])
            joined = pl.concat_str(cells, separator=table.separator)
            own.append(
                spill.put_rows(rows.select("line", "long", "short", *cells, text=joined, blank=is_blank, cut=is_cut))
            )
    tables = []
    for (tag, _), (text, unit, at, group) in chosen.items():
        title = (
            tag if text == tag == table.names[at] else _titled(tag, unit, split_unit(text)[1] * (key(text) != key(tag)))
        )
        tables.append(part := table.part(title, at, group, partial(stored_rows, parts[group]), is_ragged=True))
        for other in positions(tag, [name * (place != at) for place, name in enumerate(part.names)]):
            part.names[other] = "time" * (other in times)
    names = [without_value_suffix(text) for text, *_ in labels if not _is_time(text)]
    return Layout(tables, list(dict.fromkeys(names)), "a time column for each tag")
