"""Finding where a table keeps its times, and how they are written."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import polars as pl

from twin.errors import InputError, suggest
from twin_adapters.files.doubts import DoubtError, NoDataError
from twin_adapters.files.names import is_time_name, key, positions, split_unit
from twin_adapters.files.options import ReadOptions
from twin_adapters.files.stamps import (
    DEFAULT_START,
    ELAPSED_UNITS,
    SPAN,
    WINCC_DAYS,
    Calendar,
    Count,
    Elapsed,
    find_count,
    find_day_first,
    is_date,
    needs_order,
)
from twin_adapters.files.stated_zone import StatedZone, find_zone
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted
from twin_adapters.files.zone_wording import says_utc

_UNIT_WORDS = {
    **{unit: unit for unit in ELAPSED_UNITS},
    **dict.fromkeys(("msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("secs", "second", "seconds", "sek", "sekunden"), "s"),
    **dict.fromkeys(("mins", "minute", "minutes", "minuten"), "min"),
    **dict.fromkeys(("hr", "hrs", "hour", "hours", "std", "stunden"), "h"),
    **dict.fromkeys(("day", "days", "tage"), "d"),
}
_SPAN_NAME = r"(?:time_?)?elapsed(?:_?time)?|duration|dauer|rel(?:ative)?[._]?time|time_?offset"
_ELAPSED_NAME = re.compile(
    rf"(?:{_SPAN_NAME})|(?:{_SPAN_NAME}|time|zeit|t(?=[_/]|in))[_/,]?(?:in)?({'|'.join(_UNIT_WORDS)})|(seconds|minutes|hours)"
)
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")


@dataclass(frozen=True)
class TimeColumn:
    columns: list[int]
    """One, or that of the date and that of the time of day."""
    form: Calendar | Count | Elapsed
    description: str
    zone: StatedZone = field(default_factory=StatedZone)
    shown_day_first: bool | None = None

    @property
    def is_elapsed(self) -> bool:
        return isinstance(self.form, Elapsed)

    def with_mark(self, mark: str) -> "TimeColumn":
        return replace(self, form=replace(self.form, mark=mark)) if isinstance(self.form, Elapsed) else self

    def cells(self, rows: pl.DataFrame) -> pl.Series:
        return _joined(rows, self.columns)


def dated_columns(table: Table) -> list[int]:
    return [index for index in range(len(table.names)) if _is_mostly(map(is_date, _sample(table, index)))]


def holds_times(table: Table, index: int) -> bool:
    """As numbers, for the column beside it: under 'Time', 'T1 Time' beside 'T1 Value', or 't2 [s]'. Not 'Run time'."""
    cells, (name, unit) = _sample(table, index), split_unit(table.names[index])
    words = re.split(r"[\s._]+", name)
    rest = key("".join(word for word in words if not is_time_name(word.rstrip("0123456789")) or len(word) < 3))
    beside = re.sub(r"[\s._]", "", "|".join(table.names[max(index - 1, 0) : index] + table.names[index + 1 :][:1]))
    is_named = rest != key("".join(words)) and (rest.isdigit() or rest in key(beside))
    is_short = re.fullmatch(r"t\d*", name) and key(unit) in _UNIT_WORDS
    is_epoch = name.lower().startswith("t") and cells and re.fullmatch(r"1\d{9}(?:\d{3})*(?:\.\d+)?", cells[0])
    return bool(cells and (is_time_name(name) or is_named or is_short or is_epoch))


def find_time_column(table: Table, taken: Collection[int], options: ReadOptions) -> TimeColumn | None:
    """None if the rows are to be timed by the interval. The `taken` columns hold signals."""
    free = [index for index in range(len(table.names)) if index not in taken]
    candidates = _candidates(table, free, options)
    for index in candidates:
        cells = _sample(table, index)
        if _is_mostly(map(is_date, cells)):
            try:
                return _calendar_column(table, [index, *_time_of_day(table, index, free)], free, options)
            except DoubtError:
                if options.time_column or not _holds_wincc_days(table):
                    raise
                return find_time_column(table, taken, replace(options, time_column=WINCC_DAYS))
        name = table.names[index]
        count = find_count(pl.Series(cells, dtype=pl.String), name)
        unit = options.time_unit or _stated_time_unit(table, index)
        # Large elapsed times look like times since 1970, but in another unit or with a start of their own.
        is_elapsed = (
            unit and count and (count.unit != ELAPSED_UNITS[unit] or (options.time_unit and options.start is not None))
        )
        if count and (not is_elapsed or (count.offset is None and name == WINCC_DAYS)):
            zone = find_zone(table, [index], free, options) if count.offset is None else StatedZone()
            return TimeColumn([index], count, f"{_label(table, index)} as {count.name}", zone)
        if options.interval is None and (elapsed := _elapsed(table, index, unit, options.start)):
            return TimeColumn([index], elapsed, f"{_label(table, index)} as elapsed {unit if elapsed.unit else 'time'}")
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
    raise (NoDataError if table.file.is_sheet else InputError)(
        f"{table.path}: no column holds times; name one with --time-column, or, {mend}"
    )


def _holds_wincc_days(table: Table) -> bool:
    cells = _sample(table, table.names.index(WINCC_DAYS)) if WINCC_DAYS in table.names else []
    return find_count(pl.Series(cells, dtype=pl.String), WINCC_DAYS) is not None


def _stated_time_unit(table: Table, index: int) -> str | None:
    """In its heading, as in 'Time (min)' and 'elapsed_s', or in a row of units."""
    bare, unit = split_unit(table.names[index])
    match = _ELAPSED_NAME.fullmatch(key(bare))
    words = [unit, *(match.groups("") if match else ()), *table.headings(index)]
    return next(filter(None, (_UNIT_WORDS.get(key(word).strip("[]().")) for word in words)), None)


def _elapsed(table: Table, index: int, unit: str | None, start: int | None) -> Elapsed | None:
    """A bare 13:00:00 is a time of day that has lost its date, unless something says otherwise."""
    start, cells = DEFAULT_START if start is None else start, _sample(table, index)
    if _is_mostly(re.fullmatch(SPAN, cell.replace(",", ".")) for cell in cells):
        is_named = unit or _ELAPSED_NAME.fullmatch(key(split_unit(table.names[index])[0]))
        beyond_a_day = (
            rows[str(index)].str.contains(r"^(?:2[5-9]:|[3-9]\d:|\d{3,}:|\d+[. ].*:)") for rows in table.rows([index])
        )
        return Elapsed(None, start) if is_named or any(own.any() for own in beyond_a_day) else None
    is_numbers = _is_mostly(re.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?", cell) for cell in cells)
    return Elapsed(ELAPSED_UNITS[unit], start) if unit and is_numbers else None


def _candidates(table: Table, free: list[int], options: ReadOptions) -> list[int]:
    if options.time_column is not None:
        if named := positions(options.time_column, table.names):
            return named
        mend = suggest(options.time_column, filter(None, table.names))
        fault = f"--time-column '{options.time_column}' is not in the header"
        raise DoubtError(f"{table.path}: {fault}; {mend}", "time_column")
    named = [index for index in free if is_time_name(table.names[index])]
    # Eight digits under another name are more likely a batch number than a date.
    dated = [i for i in dated_columns(table) if i in named or not _sample(table, i)[-1].isdigit()]
    dated = [index for index in dated if ":" in "".join(_sample(table, index))] or dated
    if len(dated) > 1:
        # The bounds of a query are the same in every row, and UTC beside local time is the surer of the two.
        dated = [index for index in dated if len(set(_sample(table, index))) > 1] or dated
        is_twice = all(re.search(r"utc|gmt|local|lokal", key(table.names[index])) or index in named for index in dated)
        dated = [index for index in dated if is_twice and says_utc(table.names[index])] or dated
    if len(dated) > 1:
        both = " and ".join(_label(table, index) for index in dated[:2])
        raise InputError(f"{table.path}: both {both} hold times; choose one with --time-column")
    if table.is_part:  # a time column may be named after its tag
        named += [index for index in free if holds_times(table, index)]
    is_first = not table.names[0] or options.time_unit
    unnamed = [0] if is_first and 0 in free and options.interval is None else []
    elapsed = [index for index in free if _ELAPSED_NAME.fullmatch(key(split_unit(table.names[index])[0]))]
    return dated or named + elapsed + unnamed


def _time_of_day(table: Table, date: int, free: list[int]) -> list[int]:
    """The column that completes a column of bare dates, if there is one."""
    if any(not cell.endswith(" 00:00:00") and ":" in cell for cell in _sample(table, date)):
        return []
    clocks = [i for i in free if _is_mostly(map(_TIME_OF_DAY.fullmatch, _sample(table, i)))]
    return sorted(clocks, key=lambda index: abs(index - date - 0.5))[:1]


def _calendar_column(table: Table, columns: list[int], free: list[int], options: ReadOptions) -> TimeColumn:
    has_order = needs_order(next(filter(is_date, _sample(table, columns[0]))))
    day_first, shown = options.day_first, None
    if day_first is None and has_order:
        try:
            shown = find_day_first(_joined(rows, columns) for rows in table.rows(columns))
        except ValueError as doubtful:
            if (shown := _stated_day_first(table, columns[0])) is None:
                may_begin_with_year = re.fullmatch(r"\d\d\D\d\d?\D\d\d?", str(doubtful)) is not None
                raise DoubtError(
                    f"{table.path}: dates like {doubtful} do not show the order of day and month; "
                    "give --day-first or --month-first"
                    + ", or, if the year comes first, export it with four digits"
                    * may_begin_with_year,
                    "day_first",
                ) from None
        day_first = shown is not False
    description = " and ".join(_label(table, index) for index in columns)
    if has_order:
        description += ", day first" if day_first else ", month first"
    zone = find_zone(table, columns, free, options)
    return TimeColumn(columns, Calendar(day_first, zone.name or options.timezone), description, zone, shown)


def _stated_day_first(table: Table, index: int) -> bool | None:
    """In a heading like 'Date (dd/mm/yyyy)'."""
    match = re.search(
        r"\b(?:(dd?|tt)\Wmm?|mm?\Wdd?)\W[yj]{2}", " ".join([table.names[index], *table.headings(index)]).lower()
    )
    return bool(match[1]) if match else None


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


def _label(table: Table, index: int) -> str:
    return f"column {quoted(table.names[index]) if table.names[index] else index + 1}"
