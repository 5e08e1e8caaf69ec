"""The time of each row of a wide table: from its time column, or by counting rows."""

from array import array
from collections.abc import Collection

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError
from twin.times import DAY, NEVER, SECOND, to_iso
from twin_adapters.files.local_time import move_to_utc
from twin_adapters.files.options import ReadOptions
from twin_adapters.files.stamps import DEFAULT_START
from twin_adapters.files.stated_units import as_unit
from twin_adapters.files.table import Table
from twin_adapters.files.tally import Tally
from twin_adapters.files.time_column import TimeColumn

_LATEST_END = 84006 * DAY  # 2200-01-01


class DatedRows:
    """Rows that carry their time. One that cannot be trusted is dropped."""

    def __init__(self, table: Table, column: TimeColumn, options: ReadOptions) -> None:
        self.columns = column.columns
        self._path = table.path
        self._column = column
        self._options = options
        self._times = array("q")
        self._is_local = bytearray()
        self._unreadable = Tally()

    def take(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Split a chunk into the rows that have a time and the others, such as units."""
        rows = rows.filter(~pl.col("blank"))
        cells = self._column.cells(rows)
        stamps = self._column.form.read(cells)
        is_timed = stamps["clock"].is_not_null()
        is_heading = pl.repeat(False, len(rows), eager=True)
        if not self._times:
            has_number = pl.any_horizontal(pl.col(r"^\d+$").str.contains(r"^[-+]?\d[^a-zA-Z]*$"))
            is_heading = (is_timed.cum_sum() == 0) & ~rows.select(has_number).to_series()
        self._unreadable.add(rows["line"], rows["text"], ~is_timed & ~is_heading)
        stamps = stamps.filter(is_timed)
        self._times.frombytes((stamps["clock"] - stamps["offset"].fill_null(0)).to_numpy().tobytes())
        self._is_local += stamps["offset"].is_null().to_numpy().tobytes()
        return rows.filter(is_timed), rows.with_columns(heading=is_heading).filter(~is_timed)

    def finish(self, is_damaged: NDArray[np.bool_]) -> tuple[NDArray[np.int64], list[str]]:
        """The times in file order, NEVER for a row to drop, and notes of which the first is the form."""
        times, self._times = np.frombuffer(self._times, np.int64), array("q")
        is_local = np.frombuffer(self._is_local, np.bool_)
        fault = self._unreadable.describe("row", "without a readable time")
        if self._unreadable.is_many(len(times) + self._unreadable.count):
            raise InputError(
                f"{self._path} has {fault}; write all times in one form, like 2026-03-01 10:00:00, "
                "or check --time-column, --day-first and --month-first"
            )
        notes = [f"times from {self._column.description}"]
        zone = "UTC" if self._column.says_utc else self._options.timezone
        if is_local.any() and zone:
            notes = [f"{notes[0]}, in {zone}", *move_to_utc(times, is_local, zone)]
        elif is_local.any():
            notes.append("times without a zone are taken as UTC; give --timezone if they are local")
        if self._column.is_elapsed and self._options.start is None:
            notes.append(f"they are taken to count from {to_iso(DEFAULT_START)}; give --start to date them")
        elif not self._column.is_elapsed and (self._options.interval is not None or self._options.start is not None):
            notes.append("--interval and --start are not used, since the rows have times")
        if self._unreadable.count:
            notes.append(f"dropped {fault}")
        times[is_damaged] = NEVER
        return times, notes


class CountedRows:
    """Rows one interval apart. None may be dropped, since that would move all later ones."""

    columns: Collection[int] = ()

    def __init__(self, table: Table, signals: Collection[int], interval: float, start: int | None) -> None:
        self._table = table
        self._signals = [str(index) for index in signals]
        self._interval = interval
        self._start = start
        self._unit_rows: set[str] = set()
        self._has_begun = False
        self._trailing: list[pl.DataFrame] = []

    def take(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Split a chunk into the rows that take up an interval and the unit rows."""
        is_leading = pl.repeat(False, len(rows), eager=True)
        for index, row in enumerate(() if self._has_begun else rows.iter_rows(named=True)):
            if any(as_unit(row[signal]) or row[signal].startswith(("[", "(")) for signal in self._signals):
                self._unit_rows.add(row["text"])
            elif not (row["blank"] and row["short"]):
                self._has_begun = True
                break
            is_leading[index] = True
        is_heading = is_leading | rows["text"].is_in(list(self._unit_rows))
        headings = rows.filter(is_heading).with_columns(heading=True)
        # Blank rows count only once a filled one follows them.
        rows = pl.concat([*self._trailing, rows.filter(~is_heading)])
        filled = (~rows["blank"]).arg_true()
        end = filled[-1] + 1 if len(filled) else 0
        rows, self._trailing = rows[:end], [rows[end:]]
        if len(empty := rows.filter("blank", "short")):
            raise InputError(
                f"{self._table.path}, line {empty['line'][0]}: without a time column, an empty line may or "
                "may not stand for an interval; delete it, or write NaN in each of its cells"
            )
        return rows, headings

    def finish(self, is_damaged: NDArray[np.bool_]) -> tuple[NDArray[np.int64], list[str]]:
        start = DEFAULT_START if self._start is None else self._start
        if start + len(is_damaged) * self._interval * SECOND > _LATEST_END:
            raise InputError(f"{self._table.path} would end after the year 2200; check --interval")
        times = start + np.rint(np.arange(len(is_damaged)) * (self._interval * SECOND)).astype(np.int64)
        notes = [f"no time column, a row every {self._interval:g} s"]
        if self._start is None:
            notes.append(f"the first row is taken to be at {to_iso(start)}; give --start to date it")
        return times, notes
