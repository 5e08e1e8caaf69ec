"""Inspections and renewals, kept for good. One that was wrong is withdrawn, and never deleted."""

import json
import sqlite3
from dataclasses import asdict, replace
from typing import NamedTuple

from twin.records import Record
from twin.store.database import wall_clock


class Entry(NamedTuple):
    record: Record
    written: int
    withdrawal: str | None
    """By whom, and why."""


class Records:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, record: Record) -> Record:
        entry = record.asset, record.time, wall_clock(), json.dumps(asdict(record))
        return replace(
            record, number=self._db.execute("INSERT INTO records VALUES (NULL, ?, ?, ?, ?, NULL)", entry).lastrowid or 0
        )

    def withdraw(self, number: int, why: str) -> None:
        self._db.execute("UPDATE records SET withdrawal = ? WHERE number = ?", (why, number))

    def entries(self, asset: str | None = None) -> list[Entry]:
        """In the order in which they act."""
        query = "SELECT number, record, written, withdrawal FROM records WHERE asset = coalesce(?, asset)"
        rows = self._db.execute(f"{query} ORDER BY time, number", (asset,))
        return [Entry(Record.of(json.loads(text) | {"number": number}), *rest) for number, text, *rest in rows]

    def standing(self, asset: str) -> list[Record]:
        return [entry.record for entry in self.entries(asset) if entry.withdrawal is None]
