"""Enters records in a ledger, and counts an asset again where one lies in its past."""

import math
from dataclasses import replace
from typing import Any

from twin.engine.runner import Runner
from twin.engine.step import Step
from twin.errors import InputError
from twin.ledger import Ledger
from twin.records import Order, Record
from twin.store.database import wall_clock
from twin.times import DAY, to_iso


def obey(ledger: Ledger, order: Order, most_rows: float = math.inf) -> Step:
    """Within the caller's transaction. Returns the new results."""
    entered = [_dated(ledger, record) for record in order.entered]
    undone = [] if order.withdrawn is None else [_standing(ledger, order.withdrawn)]
    assets = list(dict.fromkeys(record.asset for record in (*entered, *undone)))
    bases = {}
    for asset in assets:
        first = min(record.time for record in (*entered, *undone) if record.asset == asset)
        if _is_past(ledger, asset, first, bool(undone)):
            bases[asset] = _base_for(ledger, asset, first, most_rows)
    for record in entered:
        ledger.store.records.add(record)
    for record in undone:
        ledger.store.records.withdraw(record.number, order.why)
    for asset in assets:
        if asset in bases:
            ledger.count_from(asset, bases[asset])
        ledger.engine.runners[asset].take_records(ledger.store.records.standing(asset))
    return ledger.present(assets)


def _begun(ledger: Ledger, asset: str) -> tuple[Runner, int]:
    runner = ledger.engine.runners.get(asset)
    if runner is None or runner.time is None or runner.failure:
        raise InputError(f"'{asset}' has no results in this ledger now; run or replay it first")
    return runner, runner.time


def _dated(ledger: Ledger, record: Record) -> Record:
    _, now = _begun(ledger, record.asset)
    if record.time == Record.NOW:
        return replace(record, time=now)
    if record.time > max(wall_clock(), now) + DAY:
        raise InputError(f"{to_iso(record.time)} lies in the future; record what was done, not what is planned")
    return record


def _standing(ledger: Ledger, number: int) -> Record:
    for entry in ledger.store.records.entries():
        if entry.record.number == number and not entry.withdrawal:
            return entry.record
    raise InputError(f"there is no record {number} that stands; see `twin record list`")


def _is_past(ledger: Ledger, asset: str, time: int, is_withdrawn: bool) -> bool:
    """Whether the asset's state would be another, had it known of this."""
    runner, now = _begun(ledger, asset)
    acted = [record.time for record in ledger.store.records.standing(asset) if record.time < now + runner.feed.step]
    return time < max([now, *acted]) or (is_withdrawn and time in acted)


def _base_for(ledger: Ledger, asset: str, time: int, most_rows: float) -> dict[str, Any] | None:
    """The checkpoint from which a record of this time takes its effect. None is the very beginning."""
    runner, now = _begun(ledger, asset)
    base, first = (
        ledger.store.checkpoints.last_before(asset, time - runner.feed.step),
        ledger.store.results.first(asset),
    )
    if base is None and ledger.was_carried(asset):
        raise InputError(
            f"'{asset}' would be counted again from its beginning, and so lose the totals that it carried over a"
            " change of config; run `twin recompute` first if that is right"
        )
    since = base["time"] if base and base["time"] is not None else first.time if first else now
    if (now - since) / runner.feed.step > most_rows:
        raise InputError(f"counting '{asset}' again from {to_iso(since)} would hold up the daemon; stop it for this")
    return base
