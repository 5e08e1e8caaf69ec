"""What a store says now. It can be read beside a running daemon."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin.alarms.model import Alarm
from twin.results import Event, Plain, ResultRow
from twin.store.database import DAEMON_LOCK, is_locked
from twin.store.store import Store, open_store

_STARTS_SHOWN = 10


@dataclass(frozen=True)
class Status:
    rows: list[ResultRow]
    starts: dict[str, list[Event]]
    health: dict[str, Plain]
    """Of the daemon, its sources and sinks, and any asset that is held up."""
    alarms: list[Alarm]
    details: dict[str, dict[str, Any]]
    """By asset, for a picture of it."""


def read_status(folder: Path) -> Status:
    is_running = is_locked(folder, DAEMON_LOCK)
    with open_store(folder, writing=False) as store:
        return status_of(store, is_running)


def status_of(store: Store, is_running: bool) -> Status:
    with store.transaction():
        health: dict[str, Plain] = {"daemon.running": is_running}
        for name, value in store.get("connections", {}).items():
            health[name] = value and is_running if name.endswith(".connected") else value
        for sink, totals in store.outbox.totals().items():
            health |= {f"sinks.{sink}.{key}": value for key, value in totals._asdict().items()}
        assets, owners = store.get("assets", []), store.get("owners", [])
        for key, quantity in (("troubles", "trouble"), ("too_late", "samples_too_late")):
            health |= {f"{name}.{quantity}": value for name, value in store.get(key, {}).items() if name in owners}
        rows = [row for owner in owners if (row := store.results.latest(owner))]
        starts = {name: store.results.starts(name, _STARTS_SHOWN) for name in assets}
        return Status(rows, starts, health, store.alarms.all(), store.get("details", {}))
