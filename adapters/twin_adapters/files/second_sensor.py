"""Refuses a second sensor that no column names, but that shows by other values at the same times."""

from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from twin.errors import InputError
from twin.times import NEVER, to_iso
from twin_adapters.files.extract import Extract, Track, merge, spans

_MOST_EDGE_CONFLICTS = 2  # exports that meet may each have interpolated their ends


def refuse_second_sensor(signal: str, tag: str, extracts: Sequence[Extract]) -> None:
    """A file like T1_sep.csv may hold September of T1, or another sensor. Its values tell."""
    holders = [(own, *own.tracks[signal].ends) for own in extracts if signal in own.tracks]
    for (one, first, last), (other, other_first, other_last) in combinations(holders, 2):
        if (one.is_tag_guessed or other.is_tag_guessed) and first < other_last and other_first < last:
            shared, conflicts = _shared_and_conflicting([one.tracks[signal], other.tracks[signal]])
            if conflicts > max(_MOST_EDGE_CONFLICTS, shared / 2):
                guessed, rival = (other, one) if other.is_tag_guessed else (one, other)
                raise InputError(
                    f"{guessed.path} is named like a part of '{tag}', but differs from {rival.path} at {conflicts:,} "
                    f"of {shared:,} shared times; leave out another sensor's file, or head its values with their tag"
                )


def _shared_and_conflicting(tracks: Sequence[Track]) -> tuple[int, int]:
    """Counts of times, without those that one file repeats by itself."""
    shared = conflicts = 0
    for span in spans(tracks):
        both, apart = merge(tracks, *span), [merge([track], *span) for track in tracks]
        shared += both.repeats - sum(own.repeats for own in apart)
        conflicts += len(both.conflicts) - sum(len(own.conflicts) for own in apart)
    return shared, conflicts


def refuse_shared_times(path: Path, track: Track) -> None:
    """Where most times have several values, letting the last win would hide a wrong reading."""
    rows, conflicts, first = 0, 0, NEVER
    for merged in (merge([track], *span) for span in spans([track])):
        rows += len(merged.series.times) + merged.repeats
        conflicts, first = conflicts + len(merged.conflicts), int(merged.conflicts.min(initial=first))
    if conflicts > max(10, rows / 4):
        raise InputError(
            f"{path}: {conflicts:,} of {rows:,} rows repeat a time with another value (first {to_iso(first)}); "
            "export one row for each time, with its seconds, and a column for each tag"
        )
