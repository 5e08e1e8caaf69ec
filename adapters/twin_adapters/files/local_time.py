"""From the readings of a local clock to UTC, across the repeated and the missing hour."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple
from zoneinfo import available_timezones

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError, suggest
from twin.times import DAY, NEVER, to_datetime
from twin_adapters.files.extract import CERTAIN, LIKELY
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


class Placed(NamedTuple):
    """The rows of repeated hours."""

    rows: NDArray[np.int64]
    times: NDArray[np.int64]
    """NEVER for a row to drop."""
    ranks: NDArray[np.int64]


class LocalClock:
    """Converts a file's times chunk by chunk, and places those of a repeated hour once all are known."""

    def __init__(self, zone: str) -> None:
        self._zone = zone
        self._count = self._skipped = self._first_skipped = 0
        self._repeated = [np.empty((4, 0), np.int64)]
        """Their rows, their earliest times, the delay of the second pass, and their lines."""

    def convert(self, times: NDArray[np.int64], is_local: NDArray[np.bool_], lines: pl.Series) -> None:
        """In place, to the earliest reading. A time that the clock skips gets NEVER."""
        rows = np.flatnonzero(is_local)
        clock = times[rows]
        earliest, latest = both_readings(clock, self._zone)
        times[rows] = earliest
        if len(skipped := clock[earliest == NEVER]):
            self._first_skipped = self._first_skipped or int(skipped[0])
            self._skipped += len(skipped)
        if len(twice := np.flatnonzero(earliest != latest)):
            own, delays = rows[twice], latest[twice] - earliest[twice]
            self._repeated.append(np.array([own + self._count, earliest[twice], delays, lines.to_numpy()[own]]))
        self._count += len(times)

    def finish(
        self, rises: int, falls: int, header_lines: Sequence[int], time_at: Callable[[int], int | None]
    ) -> tuple[Placed, list[str]]:
        """From the steps between all rows, the lines that repeat the header, and the time of any row. With notes."""
        rows, times, delays, lines = np.concatenate(self._repeated, axis=1)
        direction = 1 if rises >= falls else -1
        turns = (np.diff(rows) == 1) & (np.diff(times) * direction < 0)
        is_orderly = min(rises, falls) - turns.sum() <= (1 - _ORDERLY_SHARE) * self._count
        placed, exports = Placed(rows, times, np.full(len(rows), CERTAIN)), np.searchsorted(header_lines, lines)
        notes = _place_repeated(placed, delays, exports, direction * int(is_orderly), time_at) if len(rows) else []
        if self._skipped:
            notes.append(
                f"dropped {counted(self._skipped, 'row')} at a time that {self._zone} skips "
                f"({to_datetime(self._first_skipped):%Y-%m-%d %H:%M}); "
                "for a clock without summer time give a --timezone like Etc/GMT-1, which is UTC+1"
            )
        return placed, notes


def _turns(times: NDArray[np.int64]) -> NDArray[np.intp]:
    """Hourly rows repeat their time and never step back."""
    return np.flatnonzero(np.diff(times) <= 0 if len(times) == 2 else np.diff(times) < 0)


def _place_repeated(
    placed: Placed,
    delays: NDArray[np.int64],
    exports: NDArray[np.intp],
    direction: int,
    time_at: Callable[[int], int | None],
) -> list[str]:
    """Delay those that belong to the second pass. `direction` is 1 for oldest first, -1 for newest, 0 for no order."""
    rows, times, ranks = placed
    ends = np.flatnonzero((np.diff(rows) > 1) | (abs(np.diff(times)) > DAY)) + 1
    runs = []
    for run in np.split(np.arange(len(rows)), ends):
        # A header may also just begin a page, so it parts two exports only where one could not turn so often.
        is_joined = len(_turns(times[run[:: direction or 1]])) > 1
        runs += np.split(run, np.flatnonzero(np.diff(exports[run])) + 1) if is_joined else [run]
    for run in runs:
        oldest_first, delay = run[:: direction or 1], delays[run[0]]
        steps, turns = np.diff(times[oldest_first]), _turns(times[oldest_first])
        is_clock_sorted = not len(turns) and 3 * (steps == 0).sum() > len(steps)
        if not direction or len(turns) > 1 or is_clock_sorted:
            times[run] = NEVER
        elif len(turns):
            times[oldest_first[turns[0] + 1 :]] += delay
        else:
            first, last = oldest_first[[0, -1]]
            before, after = time_at(int(rows[first]) - direction), time_at(int(rows[last]) + direction)
            is_led_in = before is not None and before < times[first]
            is_led_out = after is not None and after > times[last]
            times[run] += delay * (is_led_out and not is_led_in)
            ranks[run] = LIKELY * (is_led_in != is_led_out)
    unplaced, guessed = int((times == NEVER).sum()), int((ranks != CERTAIN).sum())
    outcomes = {
        "placed {} of a repeated hour by their order": len(rows) - unplaced - guessed,
        "placed {} of a repeated hour that the file has only once; they may be an hour off": guessed,
        "dropped {} of a repeated hour, whose order does not tell its two passes apart; export in UTC": unplaced,
    }
    return [outcome.format(counted(count, "row")) for outcome, count in outcomes.items() if count]
