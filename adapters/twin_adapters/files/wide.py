"""The wide layout: a row for each time and a column for each tag."""

import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError, suggest
from twin.times import DAY, NEVER, to_iso
from twin_adapters.files.decimals import MARK_NAMES, find_mark
from twin_adapters.files.names import key, positions
from twin_adapters.files.options import Column, ReadOptions
from twin_adapters.files.quality import QualityColumn, quality_place
from twin_adapters.files.record import Record, Track
from twin_adapters.files.signal_column import SignalColumn
from twin_adapters.files.table import Table
from twin_adapters.files.tally import counted, quoted
from twin_adapters.files.time_column import find_time_column
from twin_adapters.files.timing import CountedRows, DatedRows
from twin_adapters.files.uneven_rows import UnevenRows

_STRAY_DISTANCE = 300 * DAY
_MOST_STRAYS = 5
_MOST_UNIT_ROWS = 20


def read_wide(table: Table, columns: Mapping[str, Column], options: ReadOptions) -> Record:
    signals = _find_signals(table, columns)
    indexes = {index for signal in signals.values() for index in signal.indexes}
    timing: DatedRows | CountedRows
    if time_column := find_time_column(table, indexes, options):
        timing = DatedRows(table, time_column, options)
    else:
        assert options.interval is not None
        timing = CountedRows(table, indexes, options.interval, options.start)
    places = {
        name: at
        for name, own in signals.items()
        if (at := quality_place(table, own.indexes[0])) not in (None, *indexes)
    }
    qualities = {at: QualityColumn(table, at, options.good_quality) for at in places.values() if at is not None}
    mark = options.decimal or _find_decimal_mark(table, indexes, timing.columns)

    uneven = UnevenRows(table.path)
    for chunk in table.rows([*indexes, *timing.columns, *qualities]):
        _refuse_second_header(table, chunk, [*indexes, *timing.columns])
        rows, others = timing.take(chunk)
        uneven.add(rows)
        for quality in qualities.values():
            quality.add(rows)
        for signal in signals.values():
            for row in others.head(_MOST_UNIT_ROWS).iter_rows(named=True):
                signal.check_unit(row[str(signal.indexes[0])], row["line"], is_surely_a_unit=row["heading"])
            signal.add(rows, mark)

    is_damaged, damage_notes = uneven.finish()
    times, (form, *notes) = timing.finish(is_damaged)
    times, order, order_notes = _sort(times)
    if not len(times):
        raise InputError(f"{table.path} has no usable row: " + "; ".join([form, *notes, *damage_notes]))
    notes = [f"{table.describe()}, decimal {MARK_NAMES[mark]}, {form}", *notes, *damage_notes, *order_notes]
    tracks = {}
    for name, signal in signals.items():
        signal.spoil(is_damaged)
        if (at := places.get(name)) is not None and (is_bad := qualities[at].bad_rows()).any():
            signal.spoil(is_bad)
            notes.append(
                f"'{columns[name].tag}' is bad in {counted(int(is_bad.sum()), 'row')} by {quoted(qualities[at].name)}"
            )
        tracks[name], signal_notes = signal.finish(times, order, mark)
        _refuse_shared_times(table, tracks[name])
        notes += signal_notes
    return Record(table.path, table.names, tracks, time_column is not None and not time_column.is_elapsed, notes)


def _find_signals(table: Table, columns: Mapping[str, Column]) -> dict[str, SignalColumn]:
    found = {name: positions(column.tag, table.names) for name, column in columns.items()}
    if any(found.values()):
        return {name: SignalColumn(table, columns[name], found[name]) for name in found if found[name]}
    tag = next(iter(columns.values())).tag
    mend = suggest(tag, filter(None, table.names))
    if len(table.names) == 1 and key(tag) in key(table.names[0]):
        mend = "separate the columns with commas, semicolons or tabs"
    elif not any(re.match(r"[^-+\d]", name) for name in table.names):
        mend = "the file needs a header that names its columns"
    elif table.file.is_guessed:
        mend += f" (read as {table.file.encoding}; --encoding chooses another)"
    raise InputError(f"{table.path} has no column '{tag}'{', nor one of another signal' * (len(found) > 1)}; {mend}")


def _find_decimal_mark(table: Table, signals: Collection[int], times: Collection[int]) -> str:
    def evidence() -> Iterator[pl.Series]:
        others = [index for index in range(len(table.names)) if index not in times]
        for indexes in (signals, others):
            yield pl.Series([row[index] for row in table.sample for index in indexes], dtype=pl.String)
        for rows in table.rows(signals):
            yield pl.concat(rows[str(index)] for index in signals)

    return find_mark(evidence(), table.separator, table.path) or "."


def _refuse_second_header(table: Table, rows: pl.DataFrame, indexes: Collection[int]) -> None:
    """Exports that were joined end to end may not have their columns in the same order."""
    names = [name for name in table.names if re.match(r"[^-+\d]", name)]
    suspects = rows.filter(pl.any_horizontal(pl.col(str(index)).is_in(names) for index in indexes))
    for line, text in suspects.select("line", "text").iter_rows():
        if table.split(text) != table.written_names:
            raise InputError(f"{table.path}, line {line}: a second header with other columns; split the file there")


def _sort(times: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp] | slice, list[str]]:
    """The times that are kept, in order; the rows that they come from; and notes."""
    order = None
    if (times[1:] < times[:-1]).any():
        order = np.argsort(times, kind="stable")
        times.sort(kind="stable")
    times = times[: np.searchsorted(times, NEVER)]
    kept = _without_strays(times) if len(times) else slice(0, 0)
    notes = []
    if len(strays := np.concatenate([times[: kept.start], times[kept.stop :]])):
        notes.append(f"dropped {counted(len(strays), 'row')} dated far from the rest ({to_iso(int(strays[0]))})")
    return times[kept], kept if order is None else order[kept], notes


def _without_strays(times: NDArray[np.int64]) -> slice:
    """Leave out the few rows that lie far before or after all others."""
    # Only a row that follows one of these probes can follow a long gap.
    probes = np.arange(times[0], times[-1], _STRAY_DISTANCE)
    after = np.unique(np.searchsorted(times, probes, side="right"))
    edges = np.r_[0, after[times[after] - times[after - 1] > _STRAY_DISTANCE], len(times)]
    sizes = np.diff(edges)
    solid = np.flatnonzero((sizes > _MOST_STRAYS) | (3 * sizes > sizes.max()))
    return slice(edges[solid[0]], edges[solid[-1] + 1])


def _refuse_shared_times(table: Table, track: Track) -> None:
    """Where most times have several values, letting the last win would hide a wrong reading."""
    repeats = np.flatnonzero(track.times[1:] == track.times[:-1])
    conflicts = repeats[abs(track.values[repeats] - track.values[repeats + 1]) > 0]
    if len(conflicts) > max(10, len(track.times) / 4):
        raise InputError(
            f"{table.path}: {len(conflicts):,} of {len(track.times):,} rows repeat a time with another value "
            f"(first {to_iso(int(track.times[conflicts[0]]))}); export one row for each time, with its "
            "seconds, and a column for each tag"
        )
