"""The history of signals, from the files that a historian or a spreadsheet exports."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from twin.errors import InputError, suggest
from twin.signals.series import Series
from twin.times import DAWN, DAY, NEVER, to_iso
from twin_adapters.files.extract import Extract, Merged, Track, merge, spans
from twin_adapters.files.gathering import read_extracts
from twin_adapters.files.label_columns import check_one_machine
from twin_adapters.files.local_time import both_readings, check_zone
from twin_adapters.files.options import Column, ReadOptions
from twin_adapters.files.second_sensor import refuse_second_sensor, refuse_shared_times
from twin_adapters.files.stamps import Calendar
from twin_adapters.files.strays import without_strays
from twin_adapters.files.tally import counted, quoted
from twin_adapters.machines import where_line

__all__ = ["Column", "History", "ReadOptions", "parse_time", "read_history"]

_NOTABLE_SILENCE = 30 * DAY


@dataclass(frozen=True)
class History:
    first: int
    last: int
    is_dated: bool
    """False where it begins in 2000 for want of a start."""
    notes: list[str]
    """What was understood, and what was left out and why."""
    _tracks: dict[str, list[Track]]
    _ends: list[int]

    def blocks(self) -> Iterator[tuple[int, dict[str, Series]]]:
        """A time, and every signal's samples up to it that no earlier block had. The last is `last`."""
        for after, until in pairwise([DAWN, *self._ends]):
            yield until, {name: merge(tracks, after, until).series for name, tracks in self._tracks.items()}


def read_history(paths: Sequence[Path], columns: Mapping[str, Column], options: ReadOptions) -> History:
    """Read and check all of the files. `columns` is keyed by signal, and values keep their unit."""
    if not paths or not columns:
        raise InputError("a history needs at least one file and one signal")
    extracts = without_strays(read_extracts(paths, columns, options))
    _check_undated(extracts, options)
    tracks = {name: [extract.tracks[name] for extract in extracts if name in extract.tracks] for name in columns}
    doubts = []
    for name, column in columns.items():
        _check_found(name, column, extracts)
        doubts += check_one_machine(name, column.where, extracts)
    ends = [until for _, until in spans(track for own in tracks.values() for track in own)]
    summaries = {name: _Summary() for name in columns}
    for after, until in pairwise([DAWN, *ends]):
        for name, summary in summaries.items():
            summary.add(merge(tracks[name], after, until))
    for name, summary in summaries.items():
        for extract in extracts if summary.conflicts else ():
            if name in extract.tracks:
                refuse_shared_times(extract.path, extract.tracks[name])
        if summary.conflicts:
            refuse_second_sensor(name, columns[name].tag, extracts)
        if summary.samples == summary.bad:
            own, tag = [extract for extract in extracts if name in extract.tracks], columns[name].tag
            cause = next((f" ({note})" for note in own[0].notes if note.startswith(f"'{tag}' is bad")), "")
            raise InputError(
                f"{', '.join(str(extract.path) for extract in own)}: column '{tag}' holds no number{cause}; "
                f"check the tag of the signal '{name}', and write numbers without units"
            )
    first = min(summary.first for summary in summaries.values())
    last = max(summary.last for summary in summaries.values())
    notes = [*_file_notes(extracts), *doubts, f"history from {to_iso(first)} to {to_iso(last)}"]
    notes += [f"{name}: {summary.describe(first, last)}" for name, summary in summaries.items()]
    is_dated = options.start is not None or all(extract.is_dated for extract in extracts)
    return History(first, last, is_dated, notes, tracks, [*(end for end in ends if first <= end < last), last])


def parse_time(text: str, timezone: str | None) -> int:
    """A time that the user typed. Without a zone of its own it is in `timezone`, or else in UTC."""
    stamp = Calendar(day_first=None).read(pl.Series([text.strip()])).row(0, named=True)
    clock: int | None = stamp["clock"]
    if clock is None:
        raise InputError(f"{quoted(text)} is not a time from 1950 to 2099; write it like 2026-03-01T10:00")
    if stamp["offset"] is not None or timezone is None:
        return clock - int(stamp["offset"] or 0)
    check_zone(timezone)
    (earliest,), (latest,) = both_readings(np.array([clock]), timezone)
    if earliest == NEVER or earliest != latest:
        fault = "does not exist" if earliest == NEVER else "comes twice"
        raise InputError(f"{quoted(text)} {fault} in {timezone}; add its offset from UTC, like +01:00")
    return int(earliest)


def _check_undated(extracts: Sequence[Extract], options: ReadOptions) -> None:
    extracts = [extract for extract in extracts if extract.tracks]
    undated = [extract for extract in extracts if not extract.is_dated]
    if undated and len(undated) < len(extracts) and options.start is None:
        raise InputError(f"{undated[0].path} has no time column, but other files do; date it with --start")
    holders: dict[str, Extract] = {}
    for extract in undated:
        for name in extract.tracks:
            if holders.setdefault(name, extract) is not extract:
                raise InputError(
                    f"{holders[name].path} and {extract.path} both hold '{name}' without times, so they "
                    "would overlap; join them into one file, or replay each with its own --start"
                )


def _check_found(name: str, column: Column, extracts: Sequence[Extract]) -> None:
    if not any(name in extract.tracks for extract in extracts):
        tag, line = column.tag, where_line(column.where)
        for extract, note in ((own, note) for own in extracts for note in own.notes if f"no row with {line}" in note):
            raise InputError(f"{extract.path} is {note} (signal '{name}')")
        place = (
            f"{extracts[0].path} has no"
            if len({extract.path for extract in extracts}) == 1
            else "none of the files has a"
        )
        mend = suggest(tag, (other for extract in extracts for other in extract.names if other))
        if not tag.isascii():
            mend += " (--encoding chooses another code page)"
        if any(extract.path.stem in extract.names for extract in extracts):
            mend += " (a file of one tag is named after it, or has it as the heading of its values)"
        raise InputError(
            f"{place} column '{tag}' for the signal '{name}'{f' with {line}' * bool(column.where)}; {mend}"
        )


def _file_notes(extracts: Sequence[Extract]) -> list[str]:
    """What several files have in common is said once."""
    files: dict[str, list[str]] = defaultdict(list)
    for extract in extracts:
        for note in extract.notes:
            files[note] += [extract.path.name] * (extract.path.name not in files[note][-1:])
    return [
        f"{names[0]}{f' and {len(names) - 1} more' if len(names) > 1 else ''}: {note}" for note, names in files.items()
    ]


@dataclass
class _Summary:
    """One signal over all files."""

    first: int = NEVER
    last: int = DAWN
    samples: int = 0
    bad: int = 0
    repeats: int = 0
    conflicts: int = 0
    first_conflict: int = NEVER
    longest_silence: tuple[int, int] = (0, 0)
    """Its length and its end."""

    def add(self, merged: Merged) -> None:
        times, values = merged.series
        if not len(times):
            return
        silences = np.diff(times, prepend=self.last if self.samples else times[0])
        self.longest_silence = max(self.longest_silence, (int(silences.max()), int(times[silences.argmax()])))
        self.first, self.last = min(self.first, int(times[0])), int(times[-1])
        self.samples += len(times)
        self.bad += int(np.isnan(values).sum())
        self.repeats += merged.repeats
        self.conflicts += len(merged.conflicts)
        self.first_conflict = int(merged.conflicts.min(initial=self.first_conflict))

    def describe(self, first: int, last: int) -> str:
        parts = [counted(self.samples, "sample") + (f", {self.bad:,} of them bad" if self.bad else "")]
        if (self.first, self.last) != (first, last):
            parts.append(f"only from {to_iso(self.first)} to {to_iso(self.last)}")
        silence, end = self.longest_silence
        if silence > _NOTABLE_SILENCE:
            parts.append(f"none for {silence // DAY:,} days before {to_iso(end)}")
        if self.repeats:
            parts.append(f"dropped {counted(self.repeats, 'repeat')}")
        if self.conflicts:
            parts[-1] += (
                f", {self.conflicts:,} with another value, where the later one wins "
                f"(first at {to_iso(self.first_conflict)})"
            )
        return "; ".join(parts)
