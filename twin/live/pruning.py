"""Removes what has outlived the retention. No total rests on it."""

from collections.abc import Iterator

from twin.ledger import Ledger
from twin.milestones import prune_archive
from twin.times import from_seconds


def prunings(ledger: Ledger) -> Iterator[str]:
    """Prunes one signal or owner for each item taken, so that a large plant's steps need not wait for all."""
    store, runners, retention = ledger.store, ledger.engine.runners, from_seconds(ledger.plant.store.retention)
    for signal, assets in ledger.engine.readers.items():
        with store.transaction():
            needed = min(store.checkpoints.cursors(asset)[0] for asset in assets)
            expired = min(runners[asset].feed.cursor for asset in assets) - retention
            store.journal.prune(signal, min(needed, expired))
        yield signal
    if archive_retention := ledger.plant.store.archive_retention:
        for name, runner in runners.items():
            with store.transaction():
                prune_archive(store, name, runner.feed.cursor, from_seconds(archive_retention))
            yield name
    for owner in (*ledger.owners, "daemon", *(f"alarms.{alarm.definition.name}" for alarm in store.alarms.all())):
        with store.transaction():
            store.results.prune(owner, retention)
        yield owner
