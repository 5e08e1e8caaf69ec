"""Each asset's saved states, and the archive of the gridded inputs that led to them.

A checkpoint goes by its cursor: it has seen every journalled sample up to that time and none after.
"""

import contextlib
import logging
import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.signals.block import Block
from twin.signals.marks import Reason
from twin.store.codec import DamagedError, decode, encode
from twin.times import DAWN, to_iso

_log = logging.getLogger(__name__)


class Checkpoints:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def write(self, asset: str, cursor: int, state: dict[str, Any]) -> None:
        self._db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", (asset, cursor, encode(state)))

    def cursors(self, asset: str) -> list[int]:
        return [
            row[0] for row in self._db.execute("SELECT cursor FROM checkpoints WHERE asset = ? ORDER BY 1", (asset,))
        ]

    def read(self, asset: str, cursor: int) -> dict[str, Any]:
        """Raises DamagedError."""
        query = "SELECT state FROM checkpoints WHERE asset = ? AND cursor = ?"
        return decode(self._db.execute(query, (asset, cursor)).fetchone()[0])

    def newest(self, asset: str) -> dict[str, Any]:
        """For a reader, which cannot drop a damaged one. Raises DamagedError."""
        return self.read(asset, self.cursors(asset)[-1])

    def latest(self, asset: str) -> dict[str, Any]:
        """A damaged one is dropped for the one before, from which the journal leads to the same totals."""
        for cursor in reversed(self.cursors(asset)):
            try:
                state = self.read(asset, cursor)
            except DamagedError as error:
                _log.warning("a checkpoint of %s is damaged (%s); going back to the one before", asset, error)
            else:
                self.discard_from(asset, cursor + 1)
                return state
        raise InputError(f"the store has no sound checkpoint of '{asset}'; restore a backup")

    def last_before(self, asset: str, time: int) -> dict[str, Any] | None:
        """The newest sound one whose asset had not passed this time."""
        for cursor in reversed(self.cursors(asset)):
            with contextlib.suppress(DamagedError):
                if (state := self.read(asset, cursor))["time"] is None or state["time"] <= time:
                    return state
        return None

    def discard_from(self, asset: str, cursor: int) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE asset = ? AND cursor >= ?", (asset, cursor))

    def discard_before(self, asset: str, cursor: int) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE asset = ? AND cursor < ?", (asset, cursor))

    def discard_all(self, asset: str) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE asset = ?", (asset,))

    def thin(self, asset: str, horizon: int) -> None:
        """Keep them about as far apart as they are old, back to the first beyond the horizon."""
        *older, newest = self.cursors(asset)
        kept = newest
        for at in reversed(range(len(older))):
            is_bridged = 0 < at < len(older) - 1 and kept - older[at - 1] <= newest - kept
            if is_bridged or (newest - kept >= horizon and at < len(older) - 1):
                self._db.execute("DELETE FROM checkpoints WHERE asset = ? AND cursor = ?", (asset, older[at]))
            else:
                kept = older[at]


class Archive:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def write(self, asset: str, step: int, blocks: Sequence[Block]) -> None:
        """The blocks follow each other, and replace whatever an earlier pass left from there on."""
        if blocks:
            block = Block.joined(blocks)
            first, values = int(block.times[0]), np.array(list(block.values.values()))
            rows = {"step": step, "signals": list(block.values), "values": values, "marks": block.marks}
            if (block.times % step).any():
                rows["intervals"] = np.diff(block.times, prepend=first)
            self._db.execute("DELETE FROM archive WHERE asset = ? AND first >= ?", (asset, first))
            self._db.execute("INSERT INTO archive VALUES (?, ?, ?)", (asset, first, encode(rows, compress=True)))

    def discard_after(self, asset: str, time: int) -> None:
        for step, block in list(self.read_with_steps(asset, time, time)):
            self.write(asset, step, [block.select(block.times <= time)])
        self._db.execute("DELETE FROM archive WHERE asset = ? AND first > ?", (asset, time))

    def discard_before(self, asset: str, time: int) -> None:
        """The block that holds this time stays."""
        holding = "SELECT max(first) FROM archive WHERE asset = :asset AND first <= :time"
        query = f"DELETE FROM archive WHERE asset = :asset AND first < ({holding})"
        self._db.execute(query, {"asset": asset, "time": time})

    def read(self, asset: str, until: int, since: int = DAWN) -> Iterator[Block]:
        """The blocks that reach into this span."""
        return (block for _, block in self.read_with_steps(asset, until, since))

    def read_with_steps(self, asset: str, until: int, since: int) -> Iterator[tuple[int, Block]]:
        earliest = "coalesce((SELECT max(first) FROM archive WHERE asset = :asset AND first <= :since), :since)"
        span = f"asset = :asset AND first BETWEEN {earliest} AND :until"
        query = f"SELECT first, rows FROM archive WHERE {span} ORDER BY first"
        for first, data in self._db.execute(query, {"asset": asset, "since": since, "until": until}):
            try:
                rows = decode(data)
            except DamagedError:
                raise InputError(f"the archive of '{asset}' is damaged at {to_iso(first)}; restore a backup") from None
            even = rows["step"] * np.arange(rows["values"].shape[1])
            times = first + (np.cumsum(rows["intervals"]) if "intervals" in rows else even)
            values = dict(zip(rows["signals"], rows["values"], strict=True))
            if "marks" not in rows:  # format 1
                rows["marks"] = {signal: np.isnan(own) * np.int8(Reason.UNKNOWN) for signal, own in values.items()}
            yield rows["step"], Block(times, values, rows["marks"])
