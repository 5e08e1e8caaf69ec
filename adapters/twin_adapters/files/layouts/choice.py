"""Tells the layout of an export, and gives it as one or more wide tables."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from twin_adapters.files.decimals import NUMBER
from twin_adapters.files.doubts import NoDataError
from twin_adapters.files.headers import with_plain_names
from twin_adapters.files.layouts.layout import (
    Layout,
    heads_times,
    names_a_tag,
    number_places,
    tag_places,
    time_places,
    value_places,
)
from twin_adapters.files.layouts.narrow import narrow_layout, single_layout
from twin_adapters.files.layouts.paired import paired_groups, paired_layout
from twin_adapters.files.names import positions
from twin_adapters.files.picking import picked
from twin_adapters.files.preamble import TAG_LABELS, labelled
from twin_adapters.files.stamps import is_date
from twin_adapters.files.table import Table
from twin_adapters.files.text import TextFile


def layout_of(file: TextFile, tags: Collection[str], where: Mapping[str, str], time_column: str | None) -> Layout:
    """The `tags` are distinct."""
    plain, wide = Table(file, ()), None
    if _is_bare_series(plain) and (layout := single_layout(plain.under(["Time", "Value"]), tags, 1)).tables:
        return layout
    with suppress(NoDataError):  # the line that names a tag may be the last row of a long table
        wide = Table(file, tags)
    if wide and not _has_tag_columns(wide, tags):
        wide = None
    for row in (wide or plain).head:
        if len(value_places(row)) == 1 and any(map(heads_times, row)) and not names_a_tag(row, tags):
            layout = narrow_layout(picked(Table(file, [cell for cell in row if cell]), where), tags)
            if layout.tables or not wide:
                return layout
            break
    is_labelled = bool(wide and len(labelled(wide.names, TAG_LABELS)) == 1 and wide.header_line < plain.header_line)
    plain, wide = picked(plain, where), wide and picked(wide, where)
    is_time_chosen = time_column and positions(time_column, (wide or plain).names)
    for table in [] if is_time_chosen else [plain, *filter(None, [wide])]:
        if (groups := paired_groups(table)) and ((layout := paired_layout(table, tags, groups)).tables or not wide):
            return layout
    if wide and not is_labelled:
        return Layout([with_plain_names(wide, tags)], wide.names)
    if is_labelled or tag_places(plain, tags) or (len(number_places(plain)) == 1 and time_places(plain)):
        return narrow_layout(plain, tags)
    return Layout([with_plain_names(plain, tags)], plain.names)


def _is_bare_series(table: Table) -> bool:
    """A time and a value in each row, without a header."""
    return len(table.names) == 2 and not table.above and ":" in table.names[0] and is_date(table.names[0])


def _has_tag_columns(table: Table, tags: Collection[str]) -> bool:
    """In a long table, the line that names a tag has more tags below it."""
    named = {at for tag in tags for at in positions(tag, table.names)}
    return any(any(NUMBER.fullmatch(row[at]) for row in table.sample) for at in named) or (
        bool(named) and named.isdisjoint(tag_places(table, tags)) and not any(map(NUMBER.fullmatch, table.names))
    )
