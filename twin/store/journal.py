"""The live samples, in the product's units, as they were acknowledged. NULL is a bad sample."""

import logging
import sqlite3
from collections.abc import Iterable

import numpy as np

from twin.ports import Sample
from twin.signals.series import Series
from twin.store.checksums import sample_checksum
from twin.times import DAWN, NEVER

_log = logging.getLogger(__name__)

_RECALLED = ".recalled"
_WRITE = """INSERT INTO samples VALUES (?, ?, ?, ?)
    ON CONFLICT (signal, time) DO UPDATE SET value = excluded.value, checksum = excluded.checksum
    WHERE (value, checksum) IS NOT (excluded.value, excluded.checksum)"""


class Journal:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def write(self, samples: Iterable[Sample]) -> None:
        self._db.executemany(_WRITE, ((*sample, sample_checksum(*sample)) for sample in samples))

    def write_if_new(self, sample: Sample) -> bool:
        """False for a repeat."""
        return bool(self._db.execute(_WRITE, (*sample, sample_checksum(*sample))).rowcount)

    def set_aside_after(self, signal: str, time: int) -> int:
        """They stay under another name, which nothing reads. Returns the time of its last sample that is left."""
        move = "UPDATE OR REPLACE samples SET signal = ? WHERE signal = ? AND time > ?"
        self._db.execute(move, (signal + _RECALLED, signal, time))
        query = "SELECT coalesce(max(time), ?) FROM samples WHERE signal = ?"
        return int(self._db.execute(query, (DAWN, signal)).fetchone()[0])

    def read(self, signal: str, after: int, until: int) -> Series:
        """A damaged sample is a bad one. Its time may be wrong too, so it counts from the last sound one on."""
        query = "SELECT time, value, checksum FROM samples WHERE signal = ? AND time > ? AND time <= ? ORDER BY time"
        values: dict[int, float | None] = {}
        last_sound, damaged = after, 0
        for time, value, checksum in self._db.execute(query, (signal, after, until)):
            if checksum == sample_checksum(signal, time, value):
                values[time], last_sound = value, time
            else:
                values[last_sound + 1], damaged = None, damaged + 1
        if damaged:
            _log.warning("%d stored samples of %s are damaged, and count as bad; check the disk", damaged, signal)
        return Series(np.array(list(values), np.int64), np.array(list(values.values()), float))

    def damaged_signals(self) -> set[str]:
        """Reads every sample."""
        rows = self._db.execute("SELECT signal, time, value, checksum FROM samples")
        return {
            str(signal)
            for signal, time, value, checksum in rows
            if checksum != sample_checksum(str(signal).removesuffix(_RECALLED), time, value)
        }

    def time_of_next(self, signal: str, after: int, skipping: int = 0) -> int:
        query = "SELECT time FROM samples WHERE signal = ? AND time > ? ORDER BY time LIMIT 1 OFFSET ?"
        row = self._db.execute(query, (signal, after, skipping)).fetchone()
        return int(row[0]) if row else NEVER

    def prune(self, signal: str, before: int) -> None:
        """The last of the old samples stays, since a constant value is sent only once."""
        last = "SELECT max(time) FROM samples WHERE signal = :signal AND time < :before"
        query = f"DELETE FROM samples WHERE signal = :signal AND time < ({last})"
        self._db.execute(query, {"signal": signal, "before": before})
