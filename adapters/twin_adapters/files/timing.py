"""The time of each row of a wide table: from its time column, or by counting rows."""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError
from twin.times import DAY, SECOND, to_iso
from twin_adapters.files.extract import CERTAIN
from twin_adapters.files.local_time import LocalClock, Placed
from twin_adapters.files.names import SUMMARY, SUMMARY_OR_CASE
from twin_adapters.files.options import ReadOptions
from twin_adapters.files.spill import Spill, Stored
from twin_adapters.files.stamps import DEFAULT_START
from twin_adapters.files.stated_units import as_unit
from twin_adapters.files.table import Table
from twin_adapters.files.tally import Tally
from twin_adapters.files.time_column import TimeColumn
from twin_adapters.files.zone_names import unknown_name_mend

_LATEST_END = 84006 * DAY  # 2200-01-01


class DatedRows:
    """Rows that carry their time. One that cannot be trusted is dropped."""

    def __init__(self, table: Table, column: TimeColumn, options: ReadOptions, spill: Spill) -> None:
        self.columns = column.columns + column.zone.columns
        self._table = table
        self._column = column
        self._options = options
        self._spill, self._chunks = spill, list[Stored]()
        self._zone = column.zone.name or options.timezone
        self._clock = LocalClock(self._zone or "UTC")
        self._count = self._rises = self._falls = 0
        self._last = np.empty(0, np.int64)
        self._placed = Placed(self._last, self._last, self._last)
        self._has_local = False
        self._unreadable, self._summaries = Tally(), Tally()

    def take(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Split a chunk into the rows that have a time and the others, such as units."""
        is_summary = self._column.cells(rows).str.contains(f"{SUMMARY}|{SUMMARY_OR_CASE}")
        has_number = pl.any_horizontal(pl.col(r"^\d+$").str.contains(r"^[-+]?\d[^a-zA-Z]*$"))
        if not self._count and is_summary.any():  # 'min' may begin the row of units
            is_summary &= rows.select(has_number.cum_max()).to_series()
        self._summaries.add(rows["line"], rows["text"], is_summary)
        rows = rows.filter(~pl.col("blank"), ~is_summary)
        stamps = self._column.form.read(self._column.cells(rows))
        stamps = self._column.zone.applied(stamps, rows)
        is_timed = stamps["clock"].is_not_null()
        is_heading = pl.repeat(False, len(rows), eager=True)
        if not self._count:
            is_heading = (is_timed.cum_sum() == 0) & ~rows.select(has_number).to_series()
        self._unreadable.add(rows["line"], rows["text"], ~is_timed & ~is_heading)
        stamps, timed = stamps.filter(is_timed), rows.filter(is_timed)
        times = (stamps["clock"] - stamps["offset"].fill_null(0)).to_numpy(writable=True)
        is_local = stamps["offset"].is_null().to_numpy()
        self._has_local |= bool(is_local.any())
        if self._zone:
            self._clock.convert(times, is_local, timed["line"])
        steps = np.diff(times, prepend=self._last)
        self._rises, self._falls = self._rises + int((steps > 0).sum()), self._falls + int((steps < 0).sum())
        self._count, self._last = self._count + len(times), np.r_[self._last, times[-1:]][-1:]
        self._chunks.append(self._spill.put(times))
        return timed, rows.with_columns(heading=is_heading).filter(~is_timed)

    @property
    def is_newest_first(self) -> bool:
        return self._falls > 3 * self._rises

    @property
    def direction(self) -> int:
        """1 if nearly all rows are in the order of time, -1 if the newest is first, and otherwise 0."""
        few, many = sorted([self._rises, self._falls])
        return 0 if few > max(min(5, many / 2), many / 100) else 1 if many == self._rises else -1

    def times(self) -> Iterator[NDArray[np.int64]]:
        """After `finish`, chunk by chunk in file order. A row to drop has NEVER."""
        return self._with_placed((chunk.read() for chunk in self._chunks), self._placed.times)

    def placings(self) -> Iterator[NDArray[np.int8]]:
        """How sure each of the `times` is, as a rank."""
        return self._with_placed((np.full(own.length, CERTAIN, np.int8) for own in self._chunks), self._placed.ranks)

    def _with_placed(self, chunks: Iterable[NDArray[Any]], placed: NDArray[np.int64]) -> Iterator[NDArray[Any]]:
        first = 0
        for chunk in chunks:
            own = slice(*np.searchsorted(self._placed.rows, [first, first + len(chunk)]))
            chunk[self._placed.rows[own] - first] = placed[own]
            first += len(chunk)
            yield chunk

    def _time_at(self, row: int) -> int | None:
        for chunk in self._chunks:
            if 0 <= row < chunk.length:
                return int(chunk.read(row, row + 1)[0])
            row -= chunk.length
        return None

    def finish(self) -> list[str]:
        """Notes, of which the first is the form."""
        fault = self._unreadable.describe("row", "without a readable time")
        if self._unreadable.is_many(self._count + self._unreadable.count):
            mend = unknown_name_mend(self._unreadable.first, self._options.timezone) or (
                "write all times in one form, like 2026-03-01 10:00:00, "
                "or check --time-column, --day-first and --month-first"
            )
            raise InputError(f"{self._table.path} has {fault}; {mend}")
        notes = [f"times from {self._column.description}{self._column.zone.description}"]
        if self._has_local and self._zone:
            header_lines = sorted(self._table.repeated_headers)
            self._placed, placed = self._clock.finish(self._rises, self._falls, header_lines, self._time_at)
            notes = [f"{notes[0]}, in {self._zone}", *placed]
        elif self._has_local:
            notes.append("times without a zone are taken as UTC; give --timezone if they are local")
        if self._has_local:
            notes += self._column.zone.notes
        if self._column.is_elapsed and self._options.start is None:
            notes.append(f"they are taken to count from {to_iso(DEFAULT_START)}; give --start to date them")
        elif not self._column.is_elapsed and (self._options.interval is not None or self._options.start is not None):
            notes.append("--interval and --start are not used, since the rows have times")
        if self._unreadable.count:
            notes.append(f"dropped {fault}")
        if self._summaries.count:
            notes.append(f"dropped {self._summaries.describe('row', 'of sums')}")
        notes[0] += ", newest first" * self.is_newest_first
        return notes


class CountedRows:
    """Rows one interval apart. None may be dropped, since that would move all later ones."""

    columns: Collection[int] = ()
    is_newest_first = False

    def __init__(self, table: Table, signals: Collection[int], interval: float, start: int | None) -> None:
        self._table = table
        self._signals = [str(index) for index in signals]
        self._interval = interval
        self._start = start
        self._unit_rows: set[str] = set()
        self._has_begun = False
        self._trailing: list[pl.DataFrame] = []
        self._ends = [0]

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
        self._ends.append(self._ends[-1] + len(rows))
        return rows, headings

    def times(self) -> Iterator[NDArray[np.int64]]:
        start = DEFAULT_START if self._start is None else self._start
        for first, end in pairwise(self._ends):
            yield start + np.rint(np.arange(first, end) * (self._interval * SECOND)).astype(np.int64)

    def placings(self) -> Iterator[NDArray[np.int8]]:
        return (np.full(end - first, CERTAIN, np.int8) for first, end in pairwise(self._ends))

    def finish(self) -> list[str]:
        start = DEFAULT_START if self._start is None else self._start
        if start + self._ends[-1] * self._interval * SECOND > _LATEST_END:
            raise InputError(f"{self._table.path} would end after the year 2200; check --interval")
        notes = [f"no time column, a row every {self._interval:g} s"]
        if self._start is None:
            notes.append(f"the first row is taken to be at {to_iso(start)}; give --start to date it")
        return notes
