"""Telling a wide table from the layouts that would be misread as one."""

from collections.abc import Collection

from twin.errors import InputError
from twin_adapters.files.names import is_time_name, key, positions
from twin_adapters.files.table import Table
from twin_adapters.files.time_column import dated_columns

_VALUE_NAMES = {"value", "varvalue", "_value", "val", "floatvalue", "wert", "messwert"}
_TAG_NAMES = {
    *("tag", "tagname", "tag_name", "tagid", "tagpath", "path", "name", "varname", "variable"),
    *("signal", "sensor", "point", "item", "datasource", "_field", "messstelle"),
}


def require_wide(table: Table, tags: Collection[str]) -> None:
    if layout := _other_layout(table, tags):
        raise InputError(
            f"{table.path} has {layout}, a layout that is not read; "
            "export a wide table, with one time column and a column for each tag"
        )


def _other_layout(table: Table, tags: Collection[str]) -> str | None:
    for row in table.head:
        if sum(cell.casefold() in _VALUE_NAMES for cell in row) == 1 and any(map(is_time_name, row)):
            if any(key(cell) in _TAG_NAMES for cell in row):
                return "one row for each tag and time (long)"
            if row is not table.head[0] and not any(positions(tag, row) for tag in tags):
                return "the values of one tag below a preamble"
    dated = dated_columns(table)
    if len(dated) > 1 and all(index + 1 not in (*dated, len(table.names)) for index in dated):
        return "a time column for each tag (paired columns)"
    keys = {key(tag) for tag in tags}
    if any(key(cell) in keys for cell in table.names) and any(table.names[index][:1].isdigit() for index in dated):
        return "tag names in its rows (long)"
    return None
