"""The history of results and events, and the outbox: each sink's cursor into that history."""

import json
import logging
import sqlite3
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from twin.ports import Refusal
from twin.results import Event, ResultName, ResultRow
from twin.store.checksums import row_checksum
from twin.store.database import wall_clock
from twin.times import DAY, NEVER

_log = logging.getLogger(__name__)

# Readable, whatever the damage.
_CHECKED = "checksum + 0, CAST(ifnull(owner, '') AS BLOB), time + 0, layout + 0, CAST(numbers AS BLOB)"
_IS_SOUND = f"is_sound(sequence, {_CHECKED})"
_QUARANTINE_SIZE = 10_000
_MOST_COUNTED = 2000


class Results:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._layout_ids: dict[tuple[ResultName, ...], int] = {}
        self._layouts: dict[int, tuple[ResultName, ...]] = {}
        self._known_damaged: set[int] = set()
        db.create_function("is_sound", 6, self._is_sound)

    def _is_sound(self, sequence: int, checksum: int, owner: bytes, time: int, layout: int, numbers: bytes) -> bool:
        is_sound = checksum == row_checksum(owner, time, layout, numbers)
        if not is_sound and sequence not in self._known_damaged:
            self._known_damaged.add(sequence)
            name = owner.decode(errors="replace")
            _log.warning("stored row %d of the results of %s is damaged, and left out; check the disk", sequence, name)
        return is_sound

    def damaged_owners(self) -> set[str]:
        """Reads every row."""
        rows = self._db.execute(f"SELECT {_CHECKED} FROM results")
        return {row[0].decode(errors="replace") for checksum, *row in rows if checksum != row_checksum(*row)}

    def forget_layouts(self) -> None:
        """After a rollback, which may have undone some."""
        self._layout_ids.clear()
        self._layouts.clear()

    def write(self, row: ResultRow) -> None:
        """It becomes its owner's latest: whatever a rewind has overtaken is removed."""
        self.forget_rows(row.owner, row.time - 1)
        layout, numbers = self._layout_id(row.names), row.values.astype("<f8").tobytes()
        checksum = row_checksum(row.owner.encode(), row.time, layout, numbers)
        entry = row.owner, row.time, wall_clock(), layout, checksum, numbers
        self._db.execute("INSERT INTO results VALUES (NULL, ?, ?, ?, ?, ?, ?)", entry)

    def forget_rows(self, owner: str, after: int) -> None:
        self._db.execute("DELETE FROM results WHERE owner = ? AND time > ?", (owner, after))

    def has_rows(self, owner: str) -> bool:
        """Damaged ones too."""
        return self._db.execute("SELECT 1 FROM results WHERE owner = ? LIMIT 1", (owner,)).fetchone() is not None

    def latest(self, owner: str) -> ResultRow | None:
        rows = self.select("owner = ? ORDER BY time DESC LIMIT 1", (owner,))
        return rows[0][1] if rows else None

    def at(self, owner: str, time: int) -> ResultRow | None:
        """The last row up to this time."""
        rows = self.select("owner = ? AND time <= ? ORDER BY time DESC LIMIT 1", (owner, time))
        return rows[0][1] if rows else None

    def first(self, owner: str) -> ResultRow | None:
        rows = self.select("owner = ? ORDER BY time LIMIT 1", (owner,))
        return rows[0][1] if rows else None

    def thinned(self, owner: str, since: int, before: int, spacing: int) -> list[ResultRow]:
        """The first row in each stretch of `spacing`."""
        times = "SELECT min(time) FROM results WHERE owner = ? AND time >= ? AND time < ? GROUP BY (time - ?) / ?"
        condition = f"owner = ? AND time IN ({times}) ORDER BY time"
        return [row for _, row in self.select(condition, (owner, owner, since, before, since, spacing))]

    def select(self, condition: str, parameters: Sequence[Any]) -> list[tuple[int, ResultRow]]:
        """A damaged row is left out, and does not count toward a LIMIT."""
        query = f"SELECT sequence, owner, time, layout, numbers FROM results WHERE {_IS_SOUND} AND {condition}"
        return [
            (sequence, ResultRow(owner, time, self._layout(layout), np.frombuffer(numbers, "<f8")))
            for sequence, owner, time, layout, numbers in self._db.execute(query, parameters).fetchall()
        ]

    def write_events(self, owner: str, now: int, events: Iterable[Event]) -> None:
        self._db.execute("DELETE FROM events WHERE owner = ? AND time > ?", (owner, now))
        entries = ((owner, event.time, event.kind, json.dumps(event.details)) for event in events)
        self._db.executemany("INSERT OR REPLACE INTO events VALUES (?, ?, ?, ?)", entries)

    def events(self, owner: str, kind: str, most: int = -1) -> list[Event]:
        """The last ones, oldest first."""
        query = "SELECT time, details FROM events WHERE owner = ? AND kind = ? ORDER BY time DESC LIMIT ?"
        return [Event(kind, time, json.loads(text)) for time, text in self._db.execute(query, (owner, kind, most))][
            ::-1
        ]

    def starts(self, asset: str, most: int) -> list[Event]:
        """The last ones, oldest first, each with its review if it has one."""
        reviews = {review.time: review.details for review in self.events(f"{asset}.reviews", "review", most)}
        return [s._replace(details=s.details | reviews.get(s.time, {})) for s in self.events(asset, "start", most)]

    def write_review(self, asset: str, start: int, review: dict[str, Any]) -> None:
        self.write_events(f"{asset}.reviews", NEVER, [Event("review", start, review)])

    def forget_events(self, asset: str, after: int) -> None:
        self._db.execute("DELETE FROM events WHERE owner IN (?, ?) AND time > ?", (asset, f"{asset}.reviews", after))

    def events_between(self, owner: str, after: int, until: int) -> list[Event]:
        query = "SELECT kind, time, details FROM events WHERE owner = ? AND time > ? AND time <= ? ORDER BY time"
        rows = self._db.execute(query, (owner, after, until))
        return [Event(kind, time, json.loads(text)) for kind, time, text in rows]

    def prune(self, owner: str, retention: int) -> None:
        """Beyond the retention, keep each day's first row, and for as long again what a sink still lacks."""
        if (latest := self.latest(owner)) is None:
            return
        expired = f"""owner = :owner AND time < :before
            AND time NOT IN (
                SELECT min(time) FROM results WHERE owner = :owner AND time < :before GROUP BY time / {DAY})
            AND (written < :written OR NOT EXISTS (SELECT 1 FROM sinks WHERE sent < sequence))"""
        limits = {"owner": owner, "before": latest.time - retention, "written": wall_clock() - retention}
        unsent = f"SELECT count(*) FROM results WHERE {expired} AND sequence > sinks.sent"
        self._db.execute(f"UPDATE sinks SET lost = lost + ({unsent})", limits)
        self._db.execute(f"DELETE FROM results WHERE {expired}", limits)

    def _layout_id(self, names: tuple[ResultName, ...]) -> int:
        if not self._layout_ids:
            stored = self._db.execute("SELECT id FROM layouts").fetchall()
            self._layout_ids = {self._layout(layout): layout for (layout,) in stored}
        if (layout := self._layout_ids.get(names)) is None:
            layout = self._db.execute("INSERT INTO layouts VALUES (NULL, ?)", (json.dumps(names),)).lastrowid or 0
            self._layout_ids[names] = layout
        return layout

    def _layout(self, layout: int) -> tuple[ResultName, ...]:
        if layout not in self._layouts:
            (text,) = self._db.execute("SELECT names FROM layouts WHERE id = ?", (layout,)).fetchone()
            self._layouts[layout] = tuple(ResultName(*name) for name in json.loads(text))
        return self._layouts[layout]


class SinkTotals(NamedTuple):
    backlog: int
    """Rows that wait."""
    lost: int
    """Rows that the retention removed before they were sent."""
    refused: int


class Outbox:
    def __init__(self, db: sqlite3.Connection, results: Results) -> None:
        self._db, self._results = db, results

    def keep_sinks(self, names: Sequence[str]) -> None:
        """A new sink gets all the history that there is."""
        self._db.execute("DELETE FROM sinks WHERE name NOT IN (SELECT value FROM json_each(?))", (json.dumps(names),))
        self._db.executemany("INSERT OR IGNORE INTO sinks VALUES (?, 0, 0, 0)", ((name,) for name in names))

    def waiting(self, sink: str, most: int) -> list[tuple[int, ResultRow]]:
        condition = "sequence > (SELECT sent FROM sinks WHERE name = ?) ORDER BY sequence LIMIT ?"
        return self._results.select(condition, (sink, most))

    def confirm(self, sink: str, sequence: int, refusals: Sequence[Refusal]) -> None:
        self._db.execute(
            "UPDATE sinks SET sent = ?, refused = refused + ? WHERE name = ?", (sequence, len(refusals), sink)
        )
        self._db.executemany("INSERT INTO quarantine VALUES (NULL, ?, ?, ?)", ((sink, *r) for r in refusals))
        self._db.execute("DELETE FROM quarantine WHERE id <= (SELECT max(id) FROM quarantine) - ?", (_QUARANTINE_SIZE,))

    def totals(self) -> dict[str, SinkTotals]:
        sinks = self._db.execute("SELECT name, sent, lost, refused FROM sinks").fetchall()
        return {name: SinkTotals(self._count_after(sent), lost, refused) for name, sent, lost, refused in sinks}

    def _count_after(self, sequence: int) -> int:
        """Counting reads every row, so a long backlog is taken from the rows' numbers, and may come out high."""
        first = "SELECT sequence FROM results WHERE sequence > ? ORDER BY sequence LIMIT ?"
        query = f"SELECT count(*), (SELECT max(sequence) FROM results) - max(sequence) FROM ({first})"
        counted, further = self._db.execute(query, (sequence, _MOST_COUNTED)).fetchone()
        return int(counted + (further or 0))
