"""What a store says now. It can be read beside a running daemon."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from twin.alarms.model import Alarm
from twin.results import Event, Plain, ResultRow
from twin.signals.coverage import Coverage, add_coverage
from twin.store.database import DAEMON_LOCK, is_locked
from twin.store.store import Store, open_store
from twin.times import DAWN, NEVER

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
    coverage: dict[str, Coverage] = field(default_factory=dict)
    """By signal. Like the doubts, it is only read for `twin status`."""
    doubts: dict[str, list[str]] = field(default_factory=dict)


def read_status(folder: Path) -> Status:
    is_running = is_locked(folder, DAEMON_LOCK)
    with open_store(folder, writing=False) as store, store.transaction():
        assets = store.get("assets", [])
        doubts = {name: store.get(f"doubts.{name}", []) for name in assets}
        return replace(status_of(store, is_running), coverage=stored_coverage(store, assets), doubts=doubts)


def stored_coverage(
    store: Store, assets: Collection[str], since: int = DAWN, until: int = NEVER
) -> dict[str, Coverage]:
    """By signal, as far as the store lists the gaps of these assets within this span."""
    known: dict[str, Coverage] = {}
    listed_from = store.get("gaps_listed_from", {})
    for name, signals in store.get("signals_read", {}).items():
        if name in assets and (first := store.results.first(name)) and (last := store.results.latest(name)):
            span = max(first.time, listed_from.get(name, DAWN), since), min(last.time, until)
            if span[0] < span[1]:
                add_coverage(known, signals, span, store.gaps.read(name, *span), store.gaps.count_bridged(name, *span))
    return known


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
