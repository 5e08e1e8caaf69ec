"""Takes a ledger back to an earlier time, so that what came after can be replayed or read again."""

from dataclasses import replace

from twin.engine.step import Step
from twin.errors import InputError
from twin.ledger import Ledger
from twin.live.link import LinkState
from twin.recorder import base_before
from twin.records import Record
from twin.replay import REPLAYS
from twin.store.database import wall_clock
from twin.times import DAWN, to_iso


def roll_back(ledger: Ledger, record: Record, keeps_samples: bool) -> Step:
    """Within the caller's transaction. Each asset that has passed the record's time gets a copy of the record.

    The journal's later samples are set aside. With `keeps_samples`, only those from the future are.
    """
    store, time = ledger.store, record.time
    ahead = {name: runner for name, runner in ledger.engine.runners.items() if runner.feed.cursor > time}
    if not ahead:
        raise InputError(f"no asset has passed {to_iso(time)}, so there is nothing to take back; check the date")
    for name, runner in ahead.items():
        base = None if runner.time is None else base_before(ledger, name, time)
        store.records.add(replace(record, asset=name, until=runner.feed.cursor))
        ledger.take_back(name, base, time)
    for owner in ledger.owners:
        store.results.forget_rows(owner, time)
    if replays := [own for own in store.results.events(REPLAYS, "replay") if own.time < time < own.details["until"]]:
        replays[0].details["until"] = time
    store.results.write_events(REPLAYS, time, replays)
    store.set("replayed_until", min(store.get("replayed_until", DAWN), time))

    kept_until = max(wall_clock(), time) if keeps_samples else time
    last_kept = {signal: store.journal.set_aside_after(signal, kept_until) for signal in ledger.plant.signal_rules}
    store.journal.end_outages(kept_until)
    for source in ledger.plant.sources:
        # To a link, the time since then is an outage like any other.
        if (state := LinkState(**store.get(f"link.{source}", {}))).present is not None and state.present > time:
            newest = max([time, *(last_kept.get(signal, DAWN) for signal in state.signals)])
            fresh = LinkState(newest=newest, alive_at=newest, signals=state.signals, counters=state.counters)
            store.set(f"link.{source}", vars(fresh))
    return ledger.present(list(ahead))
