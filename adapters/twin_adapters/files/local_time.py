"""From the readings of a local clock to UTC, across the repeated and the missing hour."""

from functools import cache
from zoneinfo import available_timezones

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError, suggest
from twin.times import DAY, NEVER, to_datetime
from twin_adapters.files.tally import counted

_SLICE = 1 << 18
_ORDERLY_SHARE = 0.9


@cache
def check_zone(zone: str) -> None:
    known = available_timezones() - {"localtime", "Factory"}
    if zone not in known:
        nearest = suggest(zone, sorted(known))
        mend = nearest if nearest.endswith("?") else "write it like Europe/Berlin"
        raise InputError(f"the timezone '{zone}' (--timezone or the plant file) is not known; {mend}")


def both_readings(clock: NDArray[np.int64], zone: str) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The earliest and the latest time at which the clock shows this. NEVER in the missing hour."""
    local = pl.Series(clock).cast(pl.Datetime("us")).dt
    earliest = local.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    latest = local.replace_time_zone(zone, ambiguous="latest", non_existent="null")
    return earliest.dt.epoch().fill_null(NEVER).to_numpy(), latest.dt.epoch().fill_null(NEVER).to_numpy()


def move_to_utc(times: NDArray[np.int64], is_local: NDArray[np.bool_], zone: str) -> list[str]:
    """Convert in place, in file order, and return notes. A row that has no sure time gets NEVER."""
    missing, repeated, delays = [], [], []
    for start in range(0, len(times), _SLICE):
        rows = start + np.flatnonzero(is_local[start : start + _SLICE])
        clock = times[rows]
        earliest, latest = both_readings(clock, zone)
        times[rows] = earliest
        missing.append(clock[earliest == NEVER])
        repeated.append(rows[earliest != latest])
        delays.append((latest - earliest)[earliest != latest])
    notes = _place_repeated(times, np.concatenate(repeated), np.concatenate(delays))
    if len(skipped := np.concatenate(missing)):
        notes.append(
            f"dropped {counted(len(skipped), 'row')} at a time that {zone} skips "
            f"({to_datetime(int(skipped[0])):%Y-%m-%d %H:%M}); "
            "for a clock without summer time give a --timezone like Etc/GMT-1, which is UTC+1"
        )
    return notes


def _place_repeated(times: NDArray[np.int64], rows: NDArray[np.intp], delays: NDArray[np.int64]) -> list[str]:
    """Delay those of `rows` that belong to the second pass of a repeated hour."""
    if not len(rows):
        return []
    direction = _direction(times, rows)
    ends = np.flatnonzero((np.diff(rows) > 1) | (abs(np.diff(times[rows])) > DAY)) + 1
    unplaced = guessed = 0
    for run, delay in zip(np.split(rows, ends), np.split(delays, ends), strict=True):
        oldest_first = run[:: direction or 1]
        steps = np.diff(times[oldest_first])
        # Hourly rows repeat their time and never step back.
        turns = np.flatnonzero(steps <= 0 if len(run) == 2 else steps < 0)
        if not direction or len(turns) > 1 or (not len(turns) and (steps == 0).any()):
            times[run] = NEVER
            unplaced += len(run)
        elif len(turns):
            times[oldest_first[turns[0] + 1 :]] += delay[0]
        else:
            guessed += len(run)
            opens_file = not 0 <= oldest_first[0] - direction < len(times)
            if opens_file and len(run) < len(times):
                times[run] += delay[0]
    outcomes = {
        "placed {} of a repeated hour by their order": len(rows) - unplaced - guessed,
        "placed {} of a repeated hour that the file has only once; they may be an hour off": guessed,
        "dropped {} of a repeated hour, whose order does not tell its two passes apart": unplaced,
    }
    return [outcome.format(counted(count, "row")) for outcome, count in outcomes.items() if count]


def _direction(times: NDArray[np.int64], repeated: NDArray[np.intp]) -> int:
    """1 for oldest first, -1 for newest first, 0 for no order."""
    rises, falls = times[1:] > times[:-1], times[1:] < times[:-1]
    direction = 1 if rises.sum() >= falls.sum() else -1
    against = falls if direction == 1 else rises
    against[repeated[:-1][np.diff(repeated) == 1]] = False
    return direction if against.sum() <= (1 - _ORDERLY_SHARE) * len(times) else 0
