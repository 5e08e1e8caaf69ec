"""The live samples, in the product's units, as they were acknowledged. NULL is a bad sample.

Beside them stand the outages: the stretches in which a missing sample does not mean that the value stayed the same.
"""

import logging
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing

import numpy as np

from twin.ports import Sample
from twin.signals.marks import Outage, Reason
from twin.signals.series import Series
from twin.store.checksums import sample_checksum
from twin.times import DAWN, NEVER

_log = logging.getLogger(__name__)

_RECALLED = ".recalled"
_FIELDS = "CAST(ifnull(signal, '') AS BLOB), time + 0, value + 0, checksum + 0"  # readable, whatever the damage
_WRITE = """INSERT INTO samples VALUES (?, ?, ?, ?)
    ON CONFLICT (signal, time) DO UPDATE SET value = excluded.value, checksum = excluded.checksum
    WHERE (value, checksum) IS NOT (excluded.value, excluded.checksum)"""


class Journal:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def write(self, samples: Iterable[Sample]) -> None:
        self._db.executemany(_WRITE, map(_with_checksum, samples))

    def write_if_new(self, sample: Sample) -> bool:
        """False for a repeat."""
        return bool(self._db.execute(_WRITE, _with_checksum(sample)).rowcount)

    def set_aside_after(self, signal: str, time: int) -> int:
        """They stay under another name, which nothing reads. Returns the time of its last sample that is left."""
        move = "UPDATE OR REPLACE samples SET signal = ? WHERE signal = ? AND time > ?"
        self._db.execute(move, (signal + _RECALLED, signal, time))
        query = "SELECT coalesce(max(time), ?) FROM samples WHERE signal = ?"
        return int(self._db.execute(query, (DAWN, signal)).fetchone()[0])

    def read(self, signal: str, after: int, until: int) -> Series:
        """A damaged sample is a bad one. Its time may be wrong too, so it counts from the last sound one on."""
        values: dict[int, float | None] = {}
        last_sound, damaged = after, 0
        for sample in self._following(signal, after):
            if sample is None:
                if last_sound < until:
                    values[last_sound + 1], damaged = None, damaged + 1
            elif (time := sample[0]) > until:
                break
            elif time > after:
                values[time], last_sound = sample[1], time
            else:  # a damaged key has led the search astray
                values, damaged = {}, 0
        if damaged:
            _log.warning("%d stored samples of %s are damaged, and count as bad; check the disk", damaged, signal)
        return Series(np.array(list(values), np.int64), np.array(list(values.values()), float))

    def _following(self, signal: str, after: int) -> Iterator[tuple[int, float | None] | None]:
        """None for a damaged one. SQL has no upper bound here, since a damaged key would end the scan early."""
        own, recalled = signal.encode(), (signal + _RECALLED).encode()
        query = f"SELECT {_FIELDS} FROM samples WHERE (signal, time) > (?, ?) ORDER BY signal, time"
        with closing(self._db.execute(query, (signal, after))) as rows:
            for name, time, value, checksum in rows:
                fits = checksum == sample_checksum(own, time, value)
                if name == recalled or (name != own and not fits):
                    return
                yield (time, value) if fits and name == own else None

    def damaged_signals(self) -> set[str]:
        """Reads every sample."""
        return {
            name.decode(errors="replace")
            for name, time, value, checksum in self._db.execute(f"SELECT {_FIELDS} FROM samples")
            if checksum != sample_checksum(name.removesuffix(_RECALLED.encode()), time, value)
        }

    def time_of_next(self, signal: str, after: int, skipping: int = 0) -> int:
        # The sum has each time tested. Else SQLite trusts the order, which a damaged time breaks.
        later = "signal = :signal AND time > :after AND time + 0 > :after"
        query = f"SELECT time + 0 FROM samples WHERE {later} ORDER BY time LIMIT 1 OFFSET :skipping"
        row = self._db.execute(query, {"signal": signal, "after": after, "skipping": skipping}).fetchone()
        return int(row[0]) if row else NEVER

    def signals(self) -> list[str]:
        names = (name for (name,) in self._db.execute("SELECT DISTINCT CAST(signal AS BLOB) FROM samples"))
        return [name.decode(errors="replace") for name in names if not name.endswith(_RECALLED.encode())]

    def write_outage(self, outage: Outage) -> None:
        """One that has ended also ends any that was left open."""
        self._db.execute("INSERT OR REPLACE INTO outages VALUES (?, ?, ?, ?)", outage)
        if outage.until < NEVER:
            query = "UPDATE outages SET until = :until WHERE signal = :signal AND until = :never AND since < :until"
            self._db.execute(query, {"until": outage.until, "signal": outage.signal, "never": NEVER})

    def end_outages(self, signals: Iterable[str], time: int) -> None:
        query = "UPDATE outages SET until = min(until, ?) WHERE signal = ?"
        self._db.executemany(query, ((time, signal) for signal in signals))
        self._db.execute("DELETE FROM outages WHERE since >= until")

    def outages(self, after: int) -> list[Outage]:
        """Those that end after this time."""
        rows = self._db.execute("SELECT signal, since, until, reason FROM outages WHERE until > ?", (after,))
        return sorted(Outage(signal, since, until, Reason(reason)) for signal, since, until, reason in rows)

    def lack_until(self, signal: str, time: int) -> None:
        """The journal is not complete before this time. That matters to an asset that was absent then."""
        query = "INSERT INTO outages VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET until = max(until, excluded.until)"
        self._db.execute(query, Outage(signal, DAWN, time, Reason.NOT_KEPT))

    def begin_at(self, signal: str, time: int) -> None:
        """The value that held at this time is written again there, since a constant is sent only once."""
        query = "SELECT max(time) FROM samples WHERE signal = ? AND time <= ?"
        if (last := self._db.execute(query, (signal, time)).fetchone()[0]) is None:
            return
        is_held = not any(own.signal == signal and DAWN < own.since < time for own in self.outages(last))
        values = self.read(signal, last - 1, last).values
        if last < time and len(values):
            self.write([Sample(signal, time, float(values[-1]) if is_held else np.nan)])
        self.lack_until(signal, time)

    def prune(self, signal: str, before: int) -> None:
        self.begin_at(signal, before)
        self._db.execute("DELETE FROM samples WHERE signal = ? AND time < ?", (signal, before))
        self._db.execute("DELETE FROM outages WHERE signal = ? AND until < ? AND since > ?", (signal, before, DAWN))


def _with_checksum(sample: Sample) -> tuple[str, int, float | None, int | None]:
    signal, time, value = sample
    return signal, time, value, sample_checksum(signal.encode(), time, value)
