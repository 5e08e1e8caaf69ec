"""Leaves out the few rows that a mistyped date or a wrong clock has put far before or after all others."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from twin.times import DAY, HOUR, to_datetime
from twin_adapters.files.extract import END_ROWS, Ends, Extract, Track, merge, spans
from twin_adapters.files.tally import counted

_MOST_STRAYS = 5
_MOST_MISPLACED = 20
_LEAST_DISTANCE = 12 * HOUR
_LEAST_STEPS = 25
_FAR = 300 * DAY
_LEAST_RECORD = 10
_AT_REST = 0.05
"""Of a signal's greatest value."""


def without_strays(extracts: Sequence[Extract]) -> list[Extract]:
    """A row that is in its place in the file stays if it lies within the record of another signal."""
    trimmed = [_Record(own, []).trimmed() for own in extracts]
    solid = [(name, track) for own in trimmed for name, track in own.tracks.items()]
    return [
        own if alone is own else _Record(own, (track for name, track in solid if name not in own.tracks)).trimmed()
        for own, alone in zip(extracts, trimmed, strict=True)
    ]


class _Record:
    def __init__(self, extract: Extract, others: Iterable[Track]) -> None:
        self._extract, self._tracks = extract, list(extract.tracks.values())
        self._other_spans = [track.ends for track in others]

    def trimmed(self) -> Extract:
        if (ends := self._extract.ends) is None:
            return self._extract
        early, late = self._count_strays(ends, -1), self._count_strays(ends, 1)
        if not early + late:
            return self._extract
        rows = sorted([*range(early), *range(len(ends.times) - late, len(ends.times))], key=lambda row: ends.lines[row])
        places = [f"{to_datetime(int(ends.times[row])):%Y-%m-%d} in line {ends.lines[row]}" for row in rows]
        shown = ", ".join(places[:_MOST_STRAYS]) + ", ..." * (len(rows) > _MOST_STRAYS)
        span = int(ends.times[early]) - 1, int(ends.times[-1 - late])
        return replace(
            self._extract,
            tracks={name: replace(track, span=span) for name, track in self._extract.tracks.items()},
            notes=[*self._extract.notes, f"dropped {counted(len(rows), 'row')} dated far from the rest ({shown})"],
        )

    def _count_strays(self, ends: Ends, side: int) -> int:
        """At the late end for a `side` of 1, and at the early end for -1."""
        times, lines = ends.times[::-side], ends.lines[::-side]  # from the outermost row inward
        apart = [
            count
            for count in range(min(_MOST_MISPLACED, ends.count // 4), 0, -1)
            if abs(int(times[count - 1] - times[count])) > max(_LEAST_DISTANCE, 3 * self._step)
        ]
        misplaced = next((n for n in apart if ((lines[n] - lines[:n]) * side * ends.direction > 0).all()), 0)
        # Those are no evidence of a sparse record, so the rows inside them are judged without them.
        others = (count for count in apart if misplaced < count <= misplaced + _MOST_STRAYS)
        return next((n for n in others if self._is_too_far(times, misplaced, n, ends.count - n)), misplaced)

    def _is_too_far(self, times: NDArray[np.int64], misplaced: int, count: int, others: int) -> bool:
        """Whether the first `count` of these times are strays, although the order of the rows does not show it."""
        gaps = np.abs(np.diff(times))
        distance, step = int(gaps[count - 1]), self._step
        longest = list((Counter(self._steps[1]) - Counter(gaps[:count].tolist())).elements())
        # A continuous record may have had two outages.
        if distance <= 3 * (longest or [0])[min(2, len(longest) // 4)]:
            return False
        if distance > _FAR:
            return True
        is_vouched = any(first - DAY <= times[count - 1] <= last + DAY for first, last in self._other_spans)
        if distance <= _LEAST_STEPS * step or is_vouched or not self._extract.is_dated:
            return False
        has_precedent = 3 * max(longest, default=0) >= distance
        is_regular = np.abs(gaps[count : count + _MOST_STRAYS] - step) <= step / 2
        continues_time_of_day = is_regular.all() and abs((distance - step + DAY // 2) % DAY - DAY // 2) <= step / 2
        # A compressed export has a row in weeks while the machine is at rest.
        if self._rests_at(min(times[count - 1 : count + 1].tolist())):
            if 4 * max(gaps[count], gaps[count - 2] if count > misplaced + 1 else 0) >= distance:
                return False
            records_rest = is_regular.all() and all(map(self._rests_at, times[count:][: _MOST_STRAYS + 1].tolist()))
            if not records_rest:
                return bool(continues_time_of_day and not has_precedent)
        return bool(continues_time_of_day or (others >= _LEAST_RECORD and not has_precedent))

    @property
    def _step(self) -> int:
        return self._steps[0]

    @cached_property
    def _steps(self) -> tuple[int, list[int]]:
        """The usual time from row to row, and the longest ones in falling order."""
        last, longest, usual = np.empty(0, np.int64), np.empty(0, np.int64), (0, 0)
        for span in spans(self._tracks[:1]):
            times = np.unique(np.concatenate([last, *(own for _, own, _, _ in self._tracks[0].between(*span))]))
            last, steps = times[-1:], np.sort(np.diff(times))
            longest = np.sort(np.r_[longest, steps[-END_ROWS:]])[-END_ROWS:]
            usual = max(usual, (len(steps), int(steps[(len(steps) - 1) // 2]) if len(steps) else 0))
        return usual[1], longest[::-1].tolist()

    def _rests_at(self, time: int) -> bool:
        values = (merge([track], time - 1, time).series.values for track in self._tracks)
        return any((np.abs(own) <= _AT_REST * peak).any() for own, peak in zip(values, self._peaks, strict=True))

    @cached_property
    def _peaks(self) -> list[float]:
        return [
            max(np.fmax.reduce(np.abs(run.values.read()), initial=0) for run in track.runs) for track in self._tracks
        ]
