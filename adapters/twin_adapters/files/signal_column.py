"""One signal's column of a wide table, gathered chunk by chunk."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError
from twin_adapters.files.decimals import MARK_NAMES, read_numbers, shows_mark
from twin_adapters.files.extract import FILLED, HAS_NUMBER, Clock, Run, Track
from twin_adapters.files.names import is_value_name, key, split_unit
from twin_adapters.files.options import Column
from twin_adapters.files.preamble import units_around
from twin_adapters.files.spill import Spill, Stored
from twin_adapters.files.stated_units import as_unit, check_stated_unit
from twin_adapters.files.table import Table
from twin_adapters.files.tally import Tally, counted, quoted


class SignalColumn:
    def __init__(self, table: Table, column: Column, indexes: list[int], spill: Spill) -> None:
        self.indexes = indexes
        """Several where the name is repeated."""
        self._path = table.path
        self._column = column
        self._spill, self._chunks = spill, list[tuple[Stored, Stored]]()
        self._runs: list[Run] = []
        self._rows = self._empty = 0
        self._words = Tally()
        self._other_mark = Tally()
        self._unknown_unit = ""
        self._is_unit_confirmed = False
        name = table.names[indexes[0]]
        place = f"column {quoted(table.unit_column)}" if table.unit_column else f"line {table.header_line}"
        self.check_unit(split_unit(name)[1], place, is_surely_a_unit=key(name) != key(column.tag))
        for line, text in () if table.is_part else units_around(table, indexes[0]):
            self.check_unit(text, f"line {line}", is_surely_a_unit=False)

    def cells(self, rows: pl.DataFrame) -> pl.Series:
        return rows[str(self.indexes[0])]

    def check_unit(self, text: str, place: str, *, is_surely_a_unit: bool) -> None:
        if as_unit(within := split_unit(text)[1]) and not as_unit(text):  # a description like 'Casing (°F)'
            text, is_surely_a_unit = within, False
        if check_stated_unit(text, self._column, f"{self._path}, {place}", is_surely_a_unit=is_surely_a_unit):
            self._is_unit_confirmed = True
        elif is_surely_a_unit and text.strip("-[]() ") and not is_value_name(text):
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
        self._chunks.append(
            (self._spill.put(numbers.fill_null(np.nan).to_numpy()), self._spill.put(is_empty.to_numpy()))
        )

    def keep(
        self,
        chunk: int,
        is_bad: NDArray[np.bool_],
        placing: NDArray[np.int8],
        order: NDArray[np.intp],
        clock: Clock,
        spill: Spill,
    ) -> None:
        """Of a chunk that was added, the rows that `order` picks, which are at the times of `clock`."""
        values, is_empty = (own.read() for own in self._chunks[chunk])
        is_filled = ~is_empty | is_bad
        ranks = placing + is_filled * np.int8(FILLED) + ~np.isnan(values) * np.int8(HAS_NUMBER)
        values[is_bad] = np.nan
        self._rows, self._empty = self._rows + len(order), self._empty + int((~is_filled[order]).sum())
        self._runs.append(Run(clock, spill.put(values[order]), spill.put(ranks[order])))

    def finish(self, mark: str, is_newest_first: bool) -> tuple[Track, list[str]]:
        empty = self._empty
        tag = f"'{self._column.tag}'"
        if self._other_mark.is_many(max(self._rows - empty, self._other_mark.count)):
            fault = self._other_mark.describe("number", f"without the decimal {MARK_NAMES[mark]}")
            raise InputError(f"{self._path}: {tag} has {fault}; use one mark throughout, or check --decimal")
        # A signal at half the rate fills the first and the last row, and so one more than it leaves.
        is_sparse = empty > 1 and 2 * empty >= self._rows - 1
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
        return Track(self._runs[:: -1 if is_newest_first else 1], is_sparse), notes
