"""Named columns of numbers from a table without times."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from twin.errors import InputError, suggest
from twin.studies.models import Columns
from twin_adapters.files.decimals import MARK_NAMES, find_mark, read_numbers, shows_mark
from twin_adapters.files.names import key, split_unit
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted
from twin_adapters.files.text import TextFile

_NO_VALUE = ("", "-", "–", "n/a", "na", "#n/a", "nan")


def read_columns(path: Path, needed: Sequence[str], optional: Sequence[str] = (), strict: bool = True) -> Columns:
    table = Table(TextFile(path, None), [*needed, *optional])
    places = {name: at for name in (*needed, *optional) if (at := _place(table, name)) is not None}
    for name in (name for name in needed if name not in places):
        raise InputError(f"{path} has no column '{name}'; {suggest(name, filter(None, table.names))}")
    rows = pl.concat(table.rows({0, *places.values()})).filter(~pl.col("blank"))
    for flag, fault in (("long", "more cells than the header"), ("cut", "lost its last digits")):
        for line in rows.filter(flag)["line"].head(1):
            raise InputError(f"{path}, line {line}: this row has {fault}; mend or remove it")
    cells = {name: rows[str(at)].fill_null("") for name, at in places.items()}
    try:
        mark = find_mark([pl.concat(cells.values())] if cells else [], table.separator)
    except ValueError as doubtful:
        # Semicolons go with the decimal comma, and other separators with the point.
        mark = "," if table.separator == ";" else "."
        if mark not in str(doubtful):
            mend = "save it without separators of thousands, or with more than three decimals"
            raise InputError(f"{path}: {doubtful} may be thousands or a decimal number; {mend}") from None
    numbers = {name: read_numbers(own, mark) for name, own in cells.items()}
    # Rows of units or remarks may stand between the header and the first number.
    is_data = np.logical_or.accumulate(
        np.any([own.is_not_null() for own in numbers.values()] or [~rows["blank"]], axis=0)
    )
    for name, own in cells.items():
        is_word = numbers[name].is_null() & ~own.str.to_lowercase().is_in(_NO_VALUE) & pl.Series(is_data)
        is_wrong = is_word if strict else is_word & shows_mark(own, "." if mark == "," else ",")
        for line, text in zip(rows["line"].filter(is_wrong).head(1), own.filter(is_wrong), strict=False):
            raise InputError(
                f"{path}, line {line}: {quoted(text)} under '{name}' is no number with a decimal {MARK_NAMES[mark]}"
            )
    columns = {name: own.fill_null(np.nan).to_numpy()[is_data] for name, own in numbers.items()}
    unread = [name for at, name in enumerate(table.names) if at and name and at not in places.values()]
    return Columns(columns, rows["0"].fill_null("").filter(is_data).to_list(), unread)


def _place(table: Table, name: str) -> int | None:
    """Names that differ only in their letter case, like T and t, are told apart where the header does so."""
    exact = [at for at, given in enumerate(table.names) if name in (given, split_unit(given)[0])]
    found = exact or [
        at for at, given in enumerate(table.names) if key(name) in (key(given), key(split_unit(given)[0]))
    ]
    if len(found) > 1:
        raise InputError(f"{table.path}: columns {found[0] + 1} and {found[1] + 1} are both named '{name}'; rename one")
    return found[0] if found else None
