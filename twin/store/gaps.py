"""The stretches that each asset did not observe, kept for good."""

import sqlite3
from collections.abc import Iterable

from twin.signals.coverage import Gap

_SPAN = "asset = ? AND until > ? AND since < ?"


class GapTable:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def write(self, asset: str, gaps: Iterable[Gap]) -> None:
        """A gap that has grown replaces its earlier entry."""
        self._db.executemany("INSERT OR REPLACE INTO gaps VALUES (?, ?, ?, ?, ?, ?)", ((asset, *gap) for gap in gaps))

    def discard_after(self, asset: str, time: int) -> None:
        self._db.execute("DELETE FROM gaps WHERE asset = ? AND until > ?", (asset, time))

    def read(self, asset: str, since: int, until: int) -> list[Gap]:
        """Without those that were bridged, which may be millions."""
        query = f"SELECT signal, since, until, reason, is_bridged FROM gaps WHERE {_SPAN} AND NOT is_bridged"
        return [Gap.of(*row) for row in self._db.execute(query, (asset, since, until))]

    def count_bridged(self, asset: str, since: int, until: int) -> dict[str, int]:
        query = f"SELECT signal, count(*) FROM gaps WHERE {_SPAN} AND is_bridged GROUP BY signal"
        return dict(self._db.execute(query, (asset, since, until)).fetchall())
