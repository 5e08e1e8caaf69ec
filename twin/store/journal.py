"""The live samples, in the product's units, as they were acknowledged. NULL is a bad sample."""

import sqlite3
from collections.abc import Iterable

import numpy as np

from twin.ports import Sample
from twin.signals.series import Series
from twin.times import DAWN, NEVER

_WRITE = """INSERT INTO samples VALUES (?, ?, ?)
    ON CONFLICT (signal, time) DO UPDATE SET value = excluded.value WHERE value IS NOT excluded.value"""


class Journal:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def write(self, samples: Iterable[Sample]) -> None:
        self._db.executemany(_WRITE, samples)

    def write_if_new(self, sample: Sample) -> bool:
        """False for a repeat."""
        return bool(self._db.execute(_WRITE, sample).rowcount)

    def set_aside_after(self, signal: str, time: int) -> int:
        """They stay under another name, which nothing reads. Returns the time of its last sample that is left."""
        move = "UPDATE OR REPLACE samples SET signal = signal || '.recalled' WHERE signal = ? AND time > ?"
        self._db.execute(move, (signal, time))
        query = "SELECT coalesce(max(time), ?) FROM samples WHERE signal = ?"
        return int(self._db.execute(query, (DAWN, signal)).fetchone()[0])

    def read(self, signal: str, after: int, until: int) -> Series:
        query = "SELECT time, value FROM samples WHERE signal = ? AND time > ? AND time <= ? ORDER BY time"
        rows = self._db.execute(query, (signal, after, until)).fetchall()
        return Series(np.array([row[0] for row in rows], np.int64), np.array([row[1] for row in rows], float))

    def time_of_next(self, signal: str, after: int, skipping: int = 0) -> int:
        query = "SELECT time FROM samples WHERE signal = ? AND time > ? ORDER BY time LIMIT 1 OFFSET ?"
        row = self._db.execute(query, (signal, after, skipping)).fetchone()
        return int(row[0]) if row else NEVER

    def prune(self, signal: str, before: int) -> None:
        """The last of the old samples stays, since a constant value is sent only once."""
        last = "SELECT max(time) FROM samples WHERE signal = :signal AND time < :before"
        query = f"DELETE FROM samples WHERE signal = :signal AND time < ({last})"
        self._db.execute(query, {"signal": signal, "before": before})
