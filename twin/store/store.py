"""The store as a whole."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from twin.store.alarms import Alarms
from twin.store.checkpoints import Archive, Checkpoints
from twin.store.database import WRITER_LOCK, connect, take_lock, wall_clock
from twin.store.gaps import GapTable
from twin.store.inbox import Inbox
from twin.store.journal import Journal
from twin.store.records import Records
from twin.store.results import Outbox, Results


class ConfigRecord(NamedTuple):
    written: int
    time: int | None
    """The data time from which it held. None before any data."""
    text: str
    basis: dict[str, Any]
    """See `twin.config.basis`."""
    changes: dict[str, Any]
    """By asset: what changed in its physics, and what the user chose."""


class Store:
    def __init__(self, folder: Path, db: sqlite3.Connection) -> None:
        self.folder = folder
        self._db = db
        self.journal = Journal(db)
        self.checkpoints = Checkpoints(db)
        self.archive = Archive(db)
        self.gaps = GapTable(db)
        self.results = Results(db)
        self.outbox = Outbox(db, self.results)
        self.alarms = Alarms(db)
        self.records = Records(db)
        self.inbox = Inbox(db, folder)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing for a writer; one consistent view for a reader. An inner one joins the outer."""
        if self._db.in_transaction:
            yield
            return
        self._db.execute("BEGIN")
        try:
            yield
            self._db.commit()
        except BaseException:
            self._db.rollback()
            self.results.forget_layouts()
            raise

    def get(self, key: str, default: Any = None) -> Any:
        row = self._db.execute("SELECT value FROM settings WHERE key = ?", (key,)).fetchone()
        return json.loads(row[0]) if row else default

    def set(self, key: str, value: Any) -> None:
        self._db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (key, json.dumps(value)))

    def configs(self) -> list[ConfigRecord]:
        rows = self._db.execute("SELECT written, time, text, basis, changes FROM configs ORDER BY id")
        return [
            ConfigRecord(written, time, text, json.loads(basis), json.loads(changes))
            for written, time, text, basis, changes in rows
        ]

    def record_config(self, time: int | None, text: str, basis: dict[str, Any], changes: dict[str, Any]) -> None:
        last = self._db.execute("SELECT text, basis FROM configs ORDER BY id DESC LIMIT 1").fetchone()
        if changes or last != (text, json.dumps(basis)):
            entry = wall_clock(), time, text, json.dumps(basis), json.dumps(changes)
            self._db.execute("INSERT INTO configs VALUES (NULL, ?, ?, ?, ?, ?)", entry)


@contextmanager
def open_store(folder: Path, writing: bool) -> Iterator[Store]:
    with ExitStack() as stack:
        if writing:
            stack.enter_context(take_lock(folder, WRITER_LOCK))
        yield Store(folder, stack.enter_context(closing(connect(folder, writing))))
