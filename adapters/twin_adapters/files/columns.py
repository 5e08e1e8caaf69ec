"""Named columns from a table without times."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

from twin.errors import InputError, suggest
from twin.fit.tables import DataTable
from twin.studies.models import Columns
from twin_adapters.files.decimals import MARK_NAMES, find_mark, read_numbers, shows_mark
from twin_adapters.files.doubts import NoDataError
from twin_adapters.files.names import key, positions, split_unit
from twin_adapters.files.options import ReadOptions
from twin_adapters.files.sheets import sheets_of
from twin_adapters.files.stated_units import as_unit
from twin_adapters.files.summary_rows import summary_labels
from twin_adapters.files.table import Table
from twin_adapters.files.tally import counted, quoted
from twin_adapters.files.text import TextFile

_NO_VALUE = ("", "-", "–", "n/a", "na", "#n/a", "nan")
_MOST_COLUMNS = 2000


def read_columns(
    path: Path, needed: Sequence[str], optional: Sequence[str], strict: bool, options: ReadOptions
) -> tuple[Columns, str]:
    """With a line on what was understood."""
    with sheets_of(path, options, [*needed, *optional]) as sheets:
        return _columns(_table(sheets, [*needed, *optional]), needed, optional, strict, options)


def _columns(
    table: Table, needed: Sequence[str], optional: Sequence[str], strict: bool, options: ReadOptions
) -> tuple[Columns, str]:
    path = table.path
    places = {name: at for name in (*needed, *optional) if (at := _place(table, name)) is not None}
    for name in (name for name in needed if name not in places):
        raise InputError(f"{path} has no column '{name}'; {suggest(name, filter(None, table.names))}")
    read, labels, understood = _read(table, places, strict, options)
    for fault in read.words.values():
        raise InputError(fault)
    unread = [name for at, name in enumerate(table.names) if at and name and at not in places.values()]
    return Columns(read.numbers, labels, unread), understood


def read_table(path: Path, expected: Sequence[str], options: ReadOptions) -> tuple[DataTable, str]:
    """Every column that has a name. The `expected` ones help to find the header."""
    with sheets_of(path, options, expected) as sheets:
        return _whole(_table(sheets, expected), options)


def _whole(table: Table, options: ReadOptions) -> tuple[DataTable, str]:
    path, places = table.path, dict[str, int]()
    if len(table.names) > _MOST_COLUMNS:
        raise InputError(f"{path} has {len(table.names):,} columns, and {_MOST_COLUMNS:,} are the most; remove some")
    for at, title in enumerate(table.names):
        name, unit = split_unit(title.removeprefix("#").strip())
        name = name if not unit or _unit(unit) is not None else title
        if name in places:
            raise InputError(f"{path}: columns {places[name] + 1} and {at + 1} are both named '{name}'; rename one")
        places |= {name: at} if name else {}
    read, _, understood = _read(table, places, True, options)
    return read, understood


def _table(sheets: Sequence[TextFile], expected: Sequence[str]) -> Table:
    """Of a workbook's sheets with numbers, the one that has most of the expected columns."""
    tables = []
    for sheet in sheets:
        with suppress(NoDataError):
            tables.append(Table(sheet, expected))
    merits = [
        (
            any(re.fullmatch(r"[-+]?[\d.,]+", cell) for row in table.sample for cell in row),
            sum(bool(positions(name, table.names)) for name in expected),
        )
        for table in tables
    ]
    best = [table for table, merit in zip(tables, merits, strict=True) if merit == max(merits)]
    if len(best) > 1:
        raise InputError(f"{best[0].path} and {best[1].path} could both be the table; save the right one by itself")
    return best[0] if best else Table(sheets[0], expected)


def _unit(text: str) -> str | None:
    """In the heading of a table of runs, these mean what they say."""
    plain = {"-": "", "1": "", "min": "min", "deg": "deg", "°": "deg"}
    return plain[bare] if (bare := text.strip("[]() ")) in plain else as_unit(text)


def _read(
    table: Table, places: Mapping[str, int], strict: bool, options: ReadOptions
) -> tuple[DataTable, list[str], str]:
    """Also the text of the first column, and what was understood."""
    path, rows = table.path, pl.concat(table.rows({0, *places.values()})).filter(~pl.col("blank"))
    labels = summary_labels(table, rows)
    rows, sums = rows.filter(labels.is_null()), labels.drop_nulls()
    for line in rows.filter("long")["line"].head(1):
        raise InputError(f"{path}, line {line}: this row has more cells than the header; mend or remove it")
    cells = {name: rows[str(at)].fill_null("") for name, at in places.items()}
    evidence = [pl.concat(cells.values())] if cells else []
    mark = options.decimal or find_mark(evidence, table.separator, path) or "."
    numbers = {name: read_numbers(own, mark) for name, own in cells.items()}
    # Rows of units or remarks may stand between the header and the first number.
    is_data = np.logical_or.accumulate(
        np.any([own.is_not_null() for own in numbers.values()] or [~rows["blank"]], axis=0)
    )
    words, units = {}, {}
    for name, own in cells.items():
        is_word = numbers[name].is_null() & ~own.str.to_lowercase().is_in(_NO_VALUE) & pl.Series(is_data)
        is_wrong = is_word if strict else is_word & shows_mark(own, "." if mark == "," else ",")
        for line, text in zip(rows["line"].filter(is_wrong).head(1), own.filter(is_wrong), strict=False):
            words[name] = (
                f"{path}, line {line}: {quoted(text)} under '{name}' is no number with a decimal {MARK_NAMES[mark]}"
            )
        stated = map(_unit, [split_unit(table.names[places[name]])[1], *own.filter(~is_data).head(5)])
        if unit := next(filter(None, stated), None):
            units[name] = unit
    columns = {name: own.fill_null(np.nan).to_numpy()[is_data] for name, own in numbers.items()}
    texts = {name: own.filter(is_data).to_list() for name, own in cells.items()}
    read = DataTable(path, columns, texts, units, rows["line"].filter(is_data).to_list(), words)
    understood = f"{path.name}: {table.describe()}, decimal {MARK_NAMES[mark]}, header in line {table.header_line}"
    understood += f", {counted(len(read), 'row')}"
    named = ", ".join(map(quoted, sums.unique(maintain_order=True)))
    others = [
        (int((~is_data).sum()), "heading row", ""),
        (len(sums), "summary row", f" ({named})"),
        (table.count_comments(), "comment", ""),
    ]
    if left_out := [counted(count, noun) + which for count, noun, which in others if count]:
        understood += f"; left out {' and '.join(left_out)}"
    if rows["cut"].any():  # in no order, a short number below a long one is common
        understood += "; its last line has no end, so check that the last number is whole"
    return read, rows["0"].fill_null("").filter(is_data).to_list(), understood


def _place(table: Table, name: str) -> int | None:
    """Names that differ only in their letter case, like T and t, are told apart where the header does so."""
    exact = [at for at, given in enumerate(table.names) if name in (given, split_unit(given)[0])]
    found = exact or [
        at for at, given in enumerate(table.names) if key(name) in (key(given), key(split_unit(given)[0]))
    ]
    if len(found) > 1:
        raise InputError(f"{table.path}: columns {found[0] + 1} and {found[1] + 1} are both named '{name}'; rename one")
    return found[0] if found else None
