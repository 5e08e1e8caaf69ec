"""One signal's column of a wide table, gathered chunk by chunk."""

from array import array

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError
from twin_adapters.files.decimals import MARK_NAMES, read_numbers, shows_mark
from twin_adapters.files.names import key, split_unit
from twin_adapters.files.options import Column
from twin_adapters.files.record import Track
from twin_adapters.files.stated_units import check_stated_unit
from twin_adapters.files.table import Table
from twin_adapters.files.tally import Tally, counted, quoted


class SignalColumn:
    def __init__(self, table: Table, column: Column, indexes: list[int]) -> None:
        self.indexes = indexes
        """Several where the name is repeated."""
        self._path = table.path
        self._column = column
        self._values = array("d")
        self._is_empty = bytearray()
        self._words = Tally()
        self._other_mark = Tally()
        self._unknown_unit = ""
        self._is_unit_confirmed = False
        name = table.names[indexes[0]]
        self.check_unit(split_unit(name)[1], table.header_line, is_surely_a_unit=key(name) != key(column.tag))

    def cells(self, rows: pl.DataFrame) -> pl.Series:
        return rows[str(self.indexes[0])]

    def check_unit(self, text: str, line: int, *, is_surely_a_unit: bool) -> None:
        place = f"{self._path}, line {line}"
        if check_stated_unit(text, self._column, place, is_surely_a_unit=is_surely_a_unit):
            self._is_unit_confirmed = True
        elif is_surely_a_unit and text.strip("-[]() "):
            self._unknown_unit = text

    def add(self, rows: pl.DataFrame, mark: str) -> None:
        cells, lines = self.cells(rows), rows["line"]
        for index in self.indexes[1:]:
            if (differs := (rows[str(index)] != cells) & ~rows["long"]).any():
                raise InputError(
                    f"{self._path}: columns {self.indexes[0] + 1} and {index + 1} are both named "
                    f"'{self._column.tag}' and differ in line {lines.filter(differs)[0]}; rename one"
                )
        numbers = read_numbers(cells, mark)
        is_empty = cells == ""
        if (is_word := numbers.is_null() & ~is_empty).any():
            self._words.add(lines, cells, is_word)
            self._other_mark.add(lines, cells, is_word & shows_mark(cells, "." if mark == "," else ","))
        self._values.frombytes(numbers.fill_null(np.nan).to_numpy().tobytes())
        self._is_empty += is_empty.to_numpy().tobytes()

    def spoil(self, rows: NDArray[np.bool_]) -> None:
        np.frombuffer(self._values)[rows] = np.nan
        np.frombuffer(self._is_empty, np.bool_)[rows] = False

    def finish(self, times: NDArray[np.int64], order: NDArray[np.intp] | slice, mark: str) -> tuple[Track, list[str]]:
        """The rows that `order` picks, which are at `times`, and notes on them."""
        # Letting go of the buffer here keeps a reordered file from being in memory twice.
        values, self._values = np.frombuffer(self._values)[order], array("d")
        is_empty = np.frombuffer(self._is_empty, np.bool_)[order]
        empty = int(is_empty.sum())
        tag = f"'{self._column.tag}'"
        if self._other_mark.is_many(max(len(times) - empty, self._other_mark.count)):
            fault = self._other_mark.describe("number", f"without the decimal {MARK_NAMES[mark]}")
            raise InputError(f"{self._path}: {tag} has {fault}; use one mark throughout, or check --decimal")
        # A signal at half the rate fills the first and the last row, and so one more than it leaves.
        is_sparse = empty > 1 and 2 * empty >= len(times) - 1
        notes = []
        if self._words.count:
            notes.append(f"{tag} is bad in {self._words.describe('cell', 'without a number')}")
        if is_sparse:
            notes.append(f"{tag} is mostly empty, so it is a slower signal and an empty cell is no sample")
        elif empty:
            notes.append(f"{tag} is bad in {counted(empty, 'empty cell')}")
        if self._unknown_unit and not self._is_unit_confirmed:
            unknown = quoted(self._unknown_unit)
            notes.append(f"{tag} is taken to be in {self._column.unit}; {unknown} is not a known unit")
        return Track(times, values, is_empty, is_sparse), notes
