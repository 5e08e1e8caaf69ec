"""The state of each alarm, and the log of every transition."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import asdict, astuple

from twin.alarms.model import Alarm, Transition, transition_from


class Alarms:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def all(self) -> list[Alarm]:
        return [
            Alarm.from_json(json.loads(text)) for (text,) in self._db.execute("SELECT state FROM alarms ORDER BY rowid")
        ]

    def write(self, alarm: Alarm) -> None:
        query = "INSERT INTO alarms VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET state = excluded.state"
        self._db.execute(query, (alarm.definition.name, json.dumps(asdict(alarm))))

    def replace_all(self, alarms: Iterable[Alarm]) -> None:
        self._db.execute("DELETE FROM alarms")
        for alarm in alarms:
            self.write(alarm)

    def log(self, transition: Transition) -> None:
        self._db.execute("INSERT INTO alarm_log VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", astuple(transition))

    def last_number(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(number), 0) FROM alarm_log").fetchone()[0])

    def transitions(self, after: int = 0, most: int = -1) -> list[Transition]:
        """Oldest first."""
        query = "SELECT * FROM alarm_log WHERE number > ? ORDER BY number LIMIT ?"
        return [transition_from(*row) for row in self._db.execute(query, (after, most))]

    def transitions_until(self, time: int) -> Iterator[Transition]:
        """Oldest first, up to this data time."""
        rows = self._db.execute("SELECT * FROM alarm_log WHERE time <= ? ORDER BY number", (time,))
        return (transition_from(*row) for row in rows)
