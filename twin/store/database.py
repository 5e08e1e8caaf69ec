"""The state folder: one SQLite file with a format version, and a lock for its one writer."""

import fcntl
import os
import secrets
import sqlite3
import time
from pathlib import Path
from typing import BinaryIO

from twin.errors import InputError

FORMAT_VERSION = 2
_APPLICATION_ID = 0x5454574E  # "TTWN"
FILE_NAME = "ledger.sqlite"

WRITER_LOCK = "writer.lock"
DAEMON_LOCK = "daemon.lock"
"""Held from when a daemon's own status is in the store, so that a dead one's is never taken for it."""

# Times are microseconds since 1970 in UTC. Columns of text that hold structure are JSON.
_SCHEMA = """
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE configs (
    id INTEGER PRIMARY KEY,
    written INTEGER NOT NULL,
    time INTEGER,
    text TEXT NOT NULL,
    basis TEXT NOT NULL,
    changes TEXT NOT NULL
);
CREATE TABLE samples (
    signal TEXT,
    time INTEGER,
    value REAL,
    checksum INTEGER NOT NULL,
    PRIMARY KEY (signal, time)
) WITHOUT ROWID;
CREATE TABLE checkpoints (asset TEXT, cursor INTEGER, state BLOB NOT NULL, PRIMARY KEY (asset, cursor));
CREATE TABLE archive (asset TEXT, first INTEGER, rows BLOB NOT NULL, PRIMARY KEY (asset, first));
CREATE TABLE layouts (id INTEGER PRIMARY KEY, names TEXT NOT NULL);
CREATE TABLE results (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT,
    owner TEXT NOT NULL,
    time INTEGER NOT NULL,
    written INTEGER NOT NULL,
    layout INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    numbers BLOB NOT NULL,
    UNIQUE (owner, time)
);
CREATE TABLE events (owner TEXT, time INTEGER, kind TEXT, details TEXT NOT NULL, PRIMARY KEY (owner, time, kind));
CREATE TABLE alarms (name TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE alarm_log (
    number INTEGER PRIMARY KEY,
    alarm TEXT NOT NULL,
    at INTEGER NOT NULL,
    time INTEGER NOT NULL,
    trigger TEXT NOT NULL,
    before INTEGER NOT NULL,
    after INTEGER NOT NULL,
    who TEXT NOT NULL,
    comment TEXT NOT NULL
);
CREATE TABLE records (
    number INTEGER PRIMARY KEY,
    asset TEXT NOT NULL,
    time INTEGER NOT NULL,
    written INTEGER NOT NULL,
    record TEXT NOT NULL,
    withdrawal TEXT
);
CREATE TABLE inbox (key TEXT PRIMARY KEY, refusal TEXT);
CREATE TABLE sinks (name TEXT PRIMARY KEY, sent INTEGER NOT NULL, lost INTEGER NOT NULL, refused INTEGER NOT NULL);
CREATE TABLE quarantine (id INTEGER PRIMARY KEY, sink TEXT NOT NULL, payload TEXT NOT NULL, reason TEXT NOT NULL);
"""

# A reason is a number of `twin.signals.marks.Reason`. A reader of format 1 gets these as empty temporary tables.
_ADDED_IN_FORMAT_2 = """
CREATE TABLE {place}.outages (
    signal TEXT,
    since INTEGER,
    until INTEGER NOT NULL,
    reason INTEGER NOT NULL,
    PRIMARY KEY (signal, since)
);
CREATE INDEX {place}.outages_by_end ON outages (until);
CREATE TABLE {place}.gaps (
    asset TEXT,
    signal TEXT,
    since INTEGER,
    until INTEGER NOT NULL,
    reason INTEGER NOT NULL,
    is_bridged INTEGER NOT NULL,
    PRIMARY KEY (asset, signal, since)
) WITHOUT ROWID;
"""


def wall_clock() -> int:
    return time.time_ns() // 1000


def take_lock(folder: Path, name: str) -> BinaryIO:
    """The lock ends with the process, however that ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / name).open("ab")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; give --state a folder that you may write to") from None
    for _ in range(20):  # a reader that asks who holds the lock holds it for a moment
        if _try_lock(lock, fcntl.LOCK_EX):
            return lock
        time.sleep(0.05)
    lock.close()
    raise InputError(f"{folder} is in use by another twin; stop that one first, or choose another --state")


def is_locked(folder: Path, name: str) -> bool:
    try:
        with (folder / name).open("rb") as lock:
            return not _try_lock(lock, fcntl.LOCK_SH)
    except OSError:
        return False


def _try_lock(file: BinaryIO, mode: int) -> bool:
    try:
        fcntl.flock(file, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def connect(folder: Path, writing: bool) -> sqlite3.Connection:
    path = folder / FILE_NAME
    try:
        if not path.exists():
            if not writing:
                raise InputError(f"{folder} holds no store; give the --state folder of `twin run` or `twin replay`")
            _create(path)
        uri = f"{path.absolute().as_uri()}?mode={'rw' if writing else 'ro'}"
        db = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False, timeout=30)
        (application,), (version,) = (db.execute(f"PRAGMA {n}").fetchone() for n in ("application_id", "user_version"))
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"{path} cannot be opened: {error}; check its permissions, or restore a backup") from None
    if application != _APPLICATION_ID or version > FORMAT_VERSION:
        db.close()
        if application != _APPLICATION_ID:
            raise InputError(f"{path} is not a TurboTwin store; restore a backup, or choose another --state")
        raise InputError(f"{path} has format {version}, and this release reads up to {FORMAT_VERSION}; upgrade")
    db.execute("PRAGMA synchronous = FULL")  # what was acknowledged must outlive a power cut
    db.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
    if version == 1 and writing:
        pending = "INSERT INTO settings VALUES ('upgrade_pending', 'true');"
        db.executescript(f"BEGIN; {_ADDED_IN_FORMAT_2.format(place='main')} {pending} PRAGMA user_version = 2; COMMIT;")
    elif version == 1:
        db.executescript(_ADDED_IN_FORMAT_2.format(place="temp"))
    return db


def _create(path: Path) -> None:
    """Under another name first, so that a kill leaves a whole store or none."""
    draft = path.with_suffix(".new")
    for leftover in path.parent.glob(draft.name + "*"):
        leftover.unlink()
    db = sqlite3.connect(draft, isolation_level=None)
    db.executescript(
        f"""BEGIN; {_SCHEMA} {_ADDED_IN_FORMAT_2.format(place="main")}
        INSERT INTO settings VALUES ('identity', '"{secrets.token_hex(6)}"');
        PRAGMA application_id = {_APPLICATION_ID}; PRAGMA user_version = {FORMAT_VERSION};
        COMMIT; PRAGMA journal_mode = WAL;"""
    )
    db.close()
    draft.rename(path)
    flush(path.parent)


def flush(*paths: Path) -> None:
    """Files or folders, to the disk."""
    for path in paths:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
