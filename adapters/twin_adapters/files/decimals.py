"""Numbers with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from twin_adapters.files.doubts import DoubtError

MARK_NAMES = {".": "point", ",": "comma"}
NUMBER = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?")
_OTHER_MARK = {".": ",", ",": "."}
_FULL_WIDTH = {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-"}
_EITHER_WAY = r"^[-+−]?[1-9]\d{0,2}[.,]\d{3}$"


def _grouped(mark: str) -> str:
    return rf"^[-+−]?[1-9]\d{{0,2}}(?:[{_OTHER_MARK[mark]}\s'’]\d{{3}})+(?:[{mark}]\d*)?$"


def shows_mark(cells: pl.Series, mark: str) -> pl.Series:
    """Which cells are numbers only if `mark` is the decimal mark."""
    plain = rf"^[-+−]?\d*[{mark}]\d+(?:[eE][-+]?\d+)?$"
    is_number = cells.str.contains(f"{plain}|{_grouped(mark)}")
    return is_number & cells.str.contains("[.,]") & ~cells.str.contains(_EITHER_WAY)


def find_mark(chunks: Iterable[pl.Series], separator: str, path: Path) -> str | None:
    """Read on until a number shows the mark. None if no number has one."""
    doubtful = None
    for cells in chunks:
        points, commas = (int(shows_mark(cells, mark).sum()) for mark in ".,")
        if points or commas:
            return "." if points >= commas else ","
        either = cells.filter(cells.str.contains(_EITHER_WAY))
        if separator == ",":  # whoever separates with commas does not group with points
            either = either.filter(either.str.contains(",", literal=True))
        doubtful = doubtful or either.first()
    if doubtful:
        raise DoubtError(
            f"{path}: in numbers like {doubtful!s} the mark may set off decimals or thousands; "
            'give --decimal "." or --decimal ","',
            "decimal",
        )
    return None


def mark_of_small(cells: pl.Series) -> str | None:
    """The mark in numbers like 540,125 that cannot be thousands, as those of a temperature cannot."""
    marks = cells.str.extract(r"^[-+−]?(?:[5-9]|[1-9]\d\d?)([.,])\d{3}$").drop_nulls().unique()
    return marks[0] if len(marks) == 1 else None


def read_numbers(cells: pl.Series, mark: str) -> pl.Series:
    """Null for whatever is not a finite number."""
    numbers = _read_plain(cells, mark)
    if len(unread := (numbers.is_null() & (cells != "")).arg_true()):
        rest = cells.gather(unread).str.replace_many(_FULL_WIDTH)
        ungrouped = rest.str.replace_all(rf"[{_OTHER_MARK[mark]}\s'’]", "")
        rest = ungrouped.zip_with(rest.str.contains(_grouped(mark)), rest).str.replace("−", "-")
        numbers = numbers.scatter(unread, _read_plain(rest, mark))
    return numbers


def _read_plain(cells: pl.Series, mark: str) -> pl.Series:
    if mark == ",":
        cells = cells.str.replace(".", "_", literal=True).str.replace(",", ".", literal=True)
    numbers = cells.cast(pl.Float64, strict=False)
    return numbers.set(~numbers.is_finite().fill_null(True), None)
