"""The stretches that each asset did not observe, kept for good."""

import sqlite3
from collections.abc import Iterable

from twin.signals.coverage import Gap


class GapTable:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def write(self, asset: str, gaps: Iterable[Gap]) -> None:
        """A gap that has grown replaces its earlier entry."""
        self._db.executemany("INSERT OR REPLACE INTO gaps VALUES (?, ?, ?, ?, ?, ?)", ((asset, *gap) for gap in gaps))

    def discard_after(self, asset: str, time: int) -> None:
        self._db.execute("DELETE FROM gaps WHERE asset = ? AND until > ?", (asset, time))

    def read(self, asset: str, since: int, until: int) -> list[Gap]:
        query = "SELECT signal, since, until, reason, is_bridged FROM gaps WHERE asset = ? AND until > ? AND since < ?"
        return [Gap.of(*row) for row in self._db.execute(query, (asset, since, until))]
