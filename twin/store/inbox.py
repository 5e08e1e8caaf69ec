"""How a command reaches the store's one writer: as a file, which is answered in the store and then removed."""

import json
import logging
import os
import secrets
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

from twin.alarms.model import Command
from twin.records import Order
from twin.store.database import wall_clock
from twin.store.inbox_file import read_command, read_order

_log = logging.getLogger(__name__)
_Command = TypeVar("_Command")

INBOX_FOLDER = "inbox"


class Inbox:
    def __init__(self, db: sqlite3.Connection, state: Path) -> None:
        self._db, self._folder = db, state / INBOX_FOLDER

    def prepare(self) -> None:
        """By the writer, so that the folder is its own."""
        self._folder.mkdir(exist_ok=True)

    def post(self, command: Command | Order) -> str:
        key = f"{wall_clock()}-{secrets.token_hex(4)}"
        with (draft := self._folder / f"{key}.new").open("w", encoding="utf-8") as file:
            json.dump(asdict(command), file)
            file.flush()
            os.fchmod(file.fileno(), 0o644)
            os.fsync(file.fileno())
        draft.rename(draft.with_suffix(".alarm" if isinstance(command, Command) else ".record"))
        return key

    def alarm_commands(self) -> Iterator[tuple[str, Command]]:
        return self._waiting("*.alarm", read_command)

    def orders(self) -> Iterator[tuple[str, Order]]:
        return self._waiting("*.record", read_order)

    def _waiting(self, pattern: str, read: Callable[[Path], _Command]) -> Iterator[tuple[str, _Command]]:
        """A file goes only after its answer was committed, so a kill neither loses nor repeats a command."""
        for path in sorted(self._folder.glob(pattern)):
            if not (path.is_file() and path.name.isprintable()):
                continue
            if self.is_answered(path.stem):
                path.unlink()
                continue
            try:
                command = read(path)
            except (OSError, ValueError, KeyError, TypeError) as error:
                _log.warning("%s is no command, and is dropped: %.300r", path, error)
                self.answer(path.stem, "the daemon could not read the command")
            else:
                yield path.stem, command

    def answer(self, key: str, refusal: str | None) -> None:
        self._db.execute("INSERT INTO inbox VALUES (?, ?)", (key, refusal))

    def is_answered(self, key: str) -> bool:
        return bool(self._db.execute("SELECT 1 FROM inbox WHERE key = ?", (key,)).fetchone())

    def refusal(self, key: str) -> str | None:
        refusal: str | None = self._db.execute("SELECT refusal FROM inbox WHERE key = ?", (key,)).fetchone()[0]
        return refusal
