"""The wide layout: a row for each time and a column for each tag."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.config.units import TEMPERATURE
from twin.errors import InputError, suggest
from twin.times import NEVER
from twin_adapters.files.decimals import MARK_NAMES, NUMBER, find_mark, mark_of_small
from twin_adapters.files.doubts import DoubtError, Matter, MissingTagError, NoDataError
from twin_adapters.files.extract import Clock, Ends, Extract
from twin_adapters.files.label_columns import LabelColumns
from twin_adapters.files.names import key, positions
from twin_adapters.files.options import Column, ReadOptions
from twin_adapters.files.quality import QualityColumn, is_quality_name, may_be_quality, quality_places
from twin_adapters.files.signal_column import SignalColumn
from twin_adapters.files.spill import Spill, Stored
from twin_adapters.files.stamps import is_date
from twin_adapters.files.table import Table
from twin_adapters.files.tally import counted, quoted
from twin_adapters.files.time_column import TimeColumn, dated_columns, find_time_column
from twin_adapters.files.timing import CountedRows, DatedRows
from twin_adapters.files.uneven_rows import UnevenRows

_MOST_UNIT_ROWS = 20


def read_wide(table: Table, columns: Mapping[str, Column], options: ReadOptions, kept: Spill) -> Extract:
    """The samples go to `kept`. Some verdicts need the whole file, so the rows are first put aside as they come."""
    spill = Spill()
    signals = _find_signals(table, columns, spill)
    indexes = {index for signal in signals.values() for index in signal.indexes}
    time_column = find_time_column(table, indexes, options)
    shown_mark = None if options.decimal else _find_decimal_mark(table, signals, columns, time_column)
    mark = options.decimal or shown_mark or "."
    timing: DatedRows | CountedRows
    if time_column:
        timing = DatedRows(table, time_column.with_mark(mark), options, spill)
    else:
        assert options.interval is not None
        timing = CountedRows(table, indexes, options.interval, options.start)
    places = {name: quality_places(table, own.indexes[0], indexes) for name, own in signals.items()}
    qualities = {
        at: QualityColumn(table, at, is_sure, options.good_quality, spill)
        for own in places.values()
        for at, is_sure in own.items()
    }

    uneven = UnevenRows(table.path, spill)
    labels, lines = LabelColumns(table, [*indexes, *timing.columns], spill), list[Stored]()
    for chunk in table.rows([*indexes, *timing.columns, *qualities, *labels.places]):
        table.refuse_second_header(chunk, [*indexes, *timing.columns], [column.tag for column in columns.values()])
        rows, others = timing.take(chunk)
        uneven.add(rows)
        labels.add(rows)
        lines.append(spill.put(rows["line"].to_numpy()))
        for quality in qualities.values():
            quality.add(rows)
        for signal in signals.values():
            for row in others.head(_MOST_UNIT_ROWS).iter_rows(named=True):
                signal.check_unit(row[str(signal.indexes[0])], f"line {row['line']}", is_surely_a_unit=row["heading"])
            signal.add(rows, mark)

    qualities = {at: quality for at, quality in qualities.items() if quality.is_quality()}
    own_qualities = {name: [at for at in own if at in qualities] for name, own in places.items()}
    damage_notes = uneven.finish()
    form, *notes = timing.finish()
    notes += damage_notes
    if all((times == NEVER).all() for times in _usable_times(timing, uneven)):
        raise InputError(f"{table.path} has no usable row: " + "; ".join([form, *notes]))
    spoilt, ends = Counter[int](), Ends(timing.direction) if isinstance(timing, DatedRows) else None
    verdicts = zip(
        timing.placings(), uneven.damaged(), *(quality.bad_rows() for quality in qualities.values()), strict=True
    )
    for at, (times, (placing, is_damaged, *bad)) in enumerate(
        zip(_usable_times(timing, uneven), verdicts, strict=True)
    ):
        order = np.flatnonzero(times != NEVER)[:: -1 if timing.is_newest_first else 1]
        if len(order := order[np.argsort(times[order], kind="stable")]):
            clock = Clock(times[order], labels.keep(at, order, kept), kept)
            if ends:
                ends.add(times[order], lines[at].read()[order])
            is_bad = dict(zip(qualities, bad, strict=True))
            spoilt.update({place: int(own[order].sum()) for place, own in is_bad.items()})
            for name, signal in signals.items():
                is_spoilt = np.any([is_damaged, *(is_bad[own] for own in own_qualities[name])], axis=0)
                signal.keep(at, is_spoilt, placing, order, clock, kept)

    notes.insert(0, f"{table.describe()}, decimal {MARK_NAMES[mark]}, {form}")
    tracks = {}
    for name, signal in signals.items():
        tracks[name], signal_notes = signal.finish(mark, timing.is_newest_first)
        notes += [
            _quality_note(columns[name].tag, qualities[at], spoilt[at]) for at in own_qualities[name] if spoilt[at]
        ]
        notes += signal_notes
    for at, title in enumerate(table.names):
        if at not in (*indexes, *qualities) and may_be_quality(table, at):
            notes.append(f"{quoted(title)} is not taken as a quality")
    shown: dict[Matter, object] = {"decimal": shown_mark, "day_first": time_column and time_column.shown_day_first}
    is_dated = bool(time_column and not time_column.is_elapsed)
    return Extract(table.path, table.names, tracks, is_dated, notes, shown, ends=ends)


def _quality_note(tag: str, quality: QualityColumn, count: int) -> str:
    codes = quality.bad_codes()
    listed = ", ".join(map(quoted, codes[:4])) + ", ..." * (len(codes) > 4)
    return f"'{tag}' is bad in {counted(count, 'row')} by {quoted(quality.name)} ({listed})"


def _find_signals(table: Table, columns: Mapping[str, Column], spill: Spill) -> dict[str, SignalColumn]:
    found = {name: positions(column.tag, table.names) for name, column in columns.items()}
    if any(found.values()):
        return {name: SignalColumn(table, columns[name], found[name], spill) for name in found if found[name]}
    tag = next(iter(columns.values())).tag
    mend = suggest(tag, filter(None, table.names))
    if len(table.names) == 1 and key(tag) in key(table.names[0]):
        mend = "separate the columns with commas, semicolons or tabs"
    elif not any(re.match(r"[^-+\d]", name) for name in table.names):
        mend = "the file needs a header that names its columns"
    elif table.file.is_guessed:
        mend += f" (read as {table.file.encoding}; --encoding chooses another)"
    fault = MissingTagError if _may_be_renamed(table) else NoDataError
    if fault is InputError and table.file.is_sheet:
        mend += " (a hidden sheet is not read)"
    raise fault(f"{table.path} has no column '{tag}'{', nor one of another signal' * (len(found) > 1)}; {mend}")


def _may_be_renamed(table: Table) -> bool:
    """Whether it looks like a history. A workbook's cover has no dated numbers, and its log has words in each row."""
    if not (dated := dated_columns(table)) or not table.file.is_sheet:
        return bool(dated)
    others = [at for at, name in enumerate(table.names) if at not in dated and not is_quality_name(name)]
    rows = [[row[at] for at in others] for row in table.sample if is_date(row[dated[0]])]
    has_numbers = any(NUMBER.fullmatch(cell) for row in rows for cell in row)
    return has_numbers and not all(any(cell[:1].isalpha() for cell in row) for row in rows)


def _find_decimal_mark(
    table: Table, signals: Mapping[str, SignalColumn], columns: Mapping[str, Column], time_column: TimeColumn | None
) -> str | None:
    times = time_column.columns if time_column else []
    own = [signal.indexes[0] for signal in signals.values()] + times * bool(time_column and time_column.is_elapsed)

    def evidence() -> Iterator[pl.Series]:
        for indexes in (own, [index for index in range(len(table.names)) if index not in times]):
            yield pl.Series([row[index] for row in table.sample for index in indexes], dtype=pl.String)
        for rows in table.rows(own):
            yield pl.concat(rows[str(index)] for index in own)

    try:
        return find_mark(evidence(), table.separator, table.path)
    except DoubtError:
        for index in (signal.indexes[0] for name, signal in signals.items() if columns[name].kind == TEMPERATURE):
            if mark := next(filter(None, (mark_of_small(rows[str(index)]) for rows in table.rows([index]))), None):
                return mark
        raise


def _usable_times(timing: DatedRows | CountedRows, uneven: UnevenRows) -> Iterator[NDArray[np.int64]]:
    for times, is_damaged in zip(timing.times(), uneven.damaged(), strict=True):
        yield np.where(is_damaged, NEVER, times) if isinstance(timing, DatedRows) else times
