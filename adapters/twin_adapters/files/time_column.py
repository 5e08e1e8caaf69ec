"""Finding where a table keeps its times, and how they are written."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import polars as pl

from twin.errors import InputError, suggest
from twin.times import DAY
from twin_adapters.files.names import is_time_name, key, positions, split_unit
from twin_adapters.files.options import ReadOptions
from twin_adapters.files.stamps import (
    DEFAULT_START,
    ELAPSED_UNITS,
    SPAN,
    Calendar,
    Count,
    Elapsed,
    find_count,
    find_day_first,
    is_date,
    needs_order,
)
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted

_ELAPSED_NAME = re.compile(r"elapsed(?:time)?|duration|seconds|minutes|hours|dauer|(?:time|t|zeit)_?(ms|s|sec|min|h)")
_UNIT_WORDS = {"seconds": "s", "minutes": "min", "hours": "h"}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_SAYS_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]|\s*[+-])", re.IGNORECASE)


@dataclass(frozen=True)
class TimeColumn:
    columns: list[int]
    """One, or that of the date and that of the time of day."""
    form: Calendar | Count | Elapsed
    description: str
    says_utc: bool

    @property
    def is_elapsed(self) -> bool:
        return isinstance(self.form, Elapsed)

    def cells(self, rows: pl.DataFrame) -> pl.Series:
        return _joined(rows, self.columns)


def dated_columns(table: Table) -> list[int]:
    return [index for index in range(len(table.names)) if _is_mostly(map(is_date, _sample(table, index)))]


def find_time_column(table: Table, taken: Collection[int], options: ReadOptions) -> TimeColumn | None:
    """None if the rows are to be timed by the interval. The `taken` columns hold signals."""
    free = [index for index in range(len(table.names)) if index not in taken]
    candidates = _candidates(table, free, options)
    for index in candidates:
        cells = _sample(table, index)
        if _is_mostly(map(is_date, cells)):
            return _calendar_column(table, [index, *_time_of_day(table, index, free)], options.day_first)
        name = table.names[index]
        count = find_count(pl.Series(cells, dtype=pl.String))
        unit = options.time_unit or _stated_time_unit(name)
        if count and not (options.time_unit or (count.unit == DAY and unit)):
            return TimeColumn([index], count, f"{_label(table, index)} as {count.name}", _says_utc(name))
        if options.interval is None and (elapsed := _elapsed(name, cells, unit, options.start)):
            return TimeColumn(
                [index], elapsed, f"{_label(table, index)} as elapsed {unit if elapsed.unit else 'time'}", False
            )
    if options.interval is not None and options.time_column is None:
        return None
    mend = 'if the rows are evenly spaced, give --interval (like "1 min") and --start'
    for index in candidates:
        if cells := _sample(table, index):
            raise InputError(
                f"{table.path}: {_label(table, index)} holds {quoted(cells[0])}, which is no date and time; "
                f"write times like 2026-03-01 10:00:00, give --time-unit if they are elapsed, name another column"
                f" with --time-column, or, {mend}"
            )
    raise InputError(f"{table.path}: no column holds times; name one with --time-column, or, {mend}")


def _stated_time_unit(name: str) -> str | None:
    bare, unit = split_unit(name)
    suffix = match[1] if (match := _ELAPSED_NAME.fullmatch(key(bare))) and key(bare) != "ts" else None
    return next(
        (own for own in (unit.lower(), suffix, _UNIT_WORDS.get(key(unit or bare))) if own in ELAPSED_UNITS), None
    )


def _elapsed(name: str, cells: list[str], unit: str | None, start: int | None) -> Elapsed | None:
    """A bare 13:00:00 is a time of day that has lost its date, unless its heading says otherwise."""
    start = DEFAULT_START if start is None else start
    if _is_mostly(re.fullmatch(SPAN, cell.replace(",", ".")) for cell in cells):
        return Elapsed(None, start) if _ELAPSED_NAME.fullmatch(key(split_unit(name)[0])) else None
    is_numbers = _is_mostly(re.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?", cell) for cell in cells)
    return Elapsed(ELAPSED_UNITS[unit], start) if unit and is_numbers else None


def _candidates(table: Table, free: list[int], options: ReadOptions) -> list[int]:
    if table.time_place is not None:
        return [table.time_place]
    if options.time_column is not None:
        if named := positions(options.time_column, table.names):
            return named
        mend = suggest(options.time_column, filter(None, table.names))
        raise InputError(f"{table.path}: --time-column '{options.time_column}' is not in the header; {mend}")
    named = [index for index in free if is_time_name(table.names[index])]
    # Eight digits under another name are more likely a batch number than a date.
    dated = [i for i in dated_columns(table) if i in named or not _sample(table, i)[-1].isdigit()]
    dated = [index for index in dated if ":" in "".join(_sample(table, index))] or dated
    if len(dated) > 1:
        both = " and ".join(_label(table, index) for index in dated[:2])
        raise InputError(f"{table.path}: both {both} hold times; choose one with --time-column")
    unnamed = [0] if not table.names[0] and options.interval is None else []
    elapsed = [index for index in free if _ELAPSED_NAME.fullmatch(key(split_unit(table.names[index])[0]))]
    return dated or named + elapsed + unnamed


def _time_of_day(table: Table, date: int, free: list[int]) -> list[int]:
    """The column that completes a column of bare dates, if there is one."""
    if any(not cell.endswith(" 00:00:00") and ":" in cell for cell in _sample(table, date)):
        return []
    clocks = [i for i in free if _is_mostly(map(_TIME_OF_DAY.fullmatch, _sample(table, i)))]
    return sorted(clocks, key=lambda index: abs(index - date - 0.5))[:1]


def _calendar_column(table: Table, columns: list[int], day_first: bool | None) -> TimeColumn:
    has_order = needs_order(next(filter(is_date, _sample(table, columns[0]))))
    if day_first is None and has_order:
        try:
            day_first = find_day_first(_joined(rows, columns) for rows in table.rows(columns))
        except ValueError as doubtful:
            raise InputError(
                f"{table.path}: dates like {doubtful} do not show the order of day and month; "
                "give --day-first or --month-first"
            ) from None
    description = " and ".join(_label(table, index) for index in columns)
    if has_order:
        description += ", day first" if day_first else ", month first"
    says_utc = any(_says_utc(table.names[index]) for index in columns)
    return TimeColumn(columns, Calendar(day_first), description, says_utc)


def _joined(rows: pl.DataFrame, columns: list[int]) -> pl.Series:
    cells = rows[str(columns[0])]
    if len(columns) == 1:
        return cells
    # The T keeps a date whose time of day is missing from passing for midnight.
    return cells.str.strip_suffix(" 00:00:00") + "T" + rows[str(columns[1])]


def _sample(table: Table, index: int) -> list[str]:
    """The first cells that have a digit, which leaves out units and descriptions."""
    return [row[index] for row in table.sample if re.search(r"\d", row[index])][:40]


def _is_mostly(findings: Iterable[object]) -> bool:
    votes = [bool(finding) for finding in findings]
    return any(votes) and 2 * sum(votes) >= len(votes)


def _says_utc(name: str) -> bool:
    return _SAYS_UTC.search(name) is not None


def _label(table: Table, index: int) -> str:
    return f"column {quoted(table.names[index]) if table.names[index] else index + 1}"
