"""From the readings of a local clock to UTC, across the repeated and the missing hour."""

from functools import cache
from zoneinfo import available_timezones

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError, suggest
from twin.times import DAY, NEVER, to_datetime
from twin_adapters.files.tally import counted

_ORDERLY_SHARE = 0.9


@cache
def known_zones() -> set[str]:
    return available_timezones() - {"localtime", "Factory"}


def check_zone(zone: str) -> None:
    if zone not in known_zones():
        nearest = suggest(zone, sorted(known_zones()))
        mend = nearest if nearest.endswith("?") else "write it like Europe/Berlin"
        raise InputError(f"the timezone '{zone}' (--timezone or the plant file) is not known; {mend}")


def both_readings(clock: NDArray[np.int64], zone: str) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The earliest and the latest time at which the clock shows this. NEVER in the missing hour."""
    local = pl.Series(clock).cast(pl.Datetime("us")).dt
    earliest = local.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    latest = local.replace_time_zone(zone, ambiguous="latest", non_existent="null")
    return earliest.dt.epoch().fill_null(NEVER).to_numpy(), latest.dt.epoch().fill_null(NEVER).to_numpy()


class LocalClock:
    """Converts a file's times chunk by chunk, and places those of a repeated hour once all are known."""

    def __init__(self, zone: str) -> None:
        self._zone = zone
        self._count = self._skipped = self._first_skipped = 0
        self._repeated = [np.empty((3, 0), np.int64)]
        """Their rows, their earliest times, and the delay of the second pass."""

    def convert(self, times: NDArray[np.int64], is_local: NDArray[np.bool_]) -> None:
        """In place, to the earliest reading. A time that the clock skips gets NEVER."""
        rows = np.flatnonzero(is_local)
        clock = times[rows]
        earliest, latest = both_readings(clock, self._zone)
        times[rows] = earliest
        if len(skipped := clock[earliest == NEVER]):
            self._first_skipped = self._first_skipped or int(skipped[0])
            self._skipped += len(skipped)
        self._repeated.append(np.array([rows + self._count, earliest, latest - earliest])[:, earliest != latest])
        self._count += len(times)

    def finish(self, rises: int, falls: int) -> tuple[NDArray[np.int64], NDArray[np.int64], list[str]]:
        """From the steps between all rows: the rows of repeated hours, their times or else NEVER, and notes."""
        rows, times, delays = np.concatenate(self._repeated, axis=1)
        direction = 1 if rises >= falls else -1
        turns = (np.diff(rows) == 1) & (np.diff(times) * direction < 0)
        is_orderly = min(rises, falls) - turns.sum() <= (1 - _ORDERLY_SHARE) * self._count
        notes = _place_repeated(times, rows, delays, direction * int(is_orderly), self._count) if len(rows) else []
        if self._skipped:
            notes.append(
                f"dropped {counted(self._skipped, 'row')} at a time that {self._zone} skips "
                f"({to_datetime(self._first_skipped):%Y-%m-%d %H:%M}); "
                "for a clock without summer time give a --timezone like Etc/GMT-1, which is UTC+1"
            )
        return rows, times, notes


def _place_repeated(
    times: NDArray[np.int64], rows: NDArray[np.int64], delays: NDArray[np.int64], direction: int, count: int
) -> list[str]:
    """Delay those that belong to the second pass. `direction` is 1 for oldest first, -1 for newest, 0 for no order."""
    ends = np.flatnonzero((np.diff(rows) > 1) | (abs(np.diff(times)) > DAY)) + 1
    unplaced = guessed = 0
    for run in np.split(np.arange(len(rows)), ends):
        oldest_first, delay = run[:: direction or 1], delays[run[0]]
        steps = np.diff(times[oldest_first])
        # Hourly rows repeat their time and never step back.
        turns = np.flatnonzero(steps <= 0 if len(run) == 2 else steps < 0)
        is_clock_sorted = not len(turns) and 3 * (steps == 0).sum() > len(steps)
        if not direction or len(turns) > 1 or is_clock_sorted:
            times[run] = NEVER
            unplaced += len(run)
        elif len(turns):
            times[oldest_first[turns[0] + 1 :]] += delay
        else:
            guessed += len(run)
            opens_file = not 0 <= rows[oldest_first[0]] - direction < count
            if opens_file and len(run) < count:
                times[run] += delay
    outcomes = {
        "placed {} of a repeated hour by their order": len(rows) - unplaced - guessed,
        "placed {} of a repeated hour that the file has only once; they may be an hour off": guessed,
        "dropped {} of a repeated hour, whose order does not tell its two passes apart; export in UTC": unplaced,
    }
    return [outcome.format(counted(count, "row")) for outcome, count in outcomes.items() if count]
