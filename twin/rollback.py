"""Takes a ledger back to an earlier time, so that what came after can be replayed or read again."""

from dataclasses import replace

from twin.engine.step import Step
from twin.errors import InputError
from twin.ledger import Ledger
from twin.live.link import LinkState
from twin.recorder import base_before
from twin.records import Record, Work
from twin.replay import REPLAYS
from twin.signals.marks import Outage, Reason
from twin.store.database import wall_clock
from twin.store.store import Store
from twin.times import DAWN, NEVER, to_iso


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
        if keeps_samples:  # it will take a while to learn the spacing of the samples again
            for gap in (gap for gap in store.gaps.read(name, time, NEVER) if gap.reason is Reason.SILENT):
                store.journal.write_outage(Outage(gap.signal, gap.since, gap.until, gap.reason))
        else:
            _end_strikes(store, name, record)
        ledger.take_back(name, base, time)
    for owner in ledger.owners:
        store.results.forget_rows(owner, time)
    if replays := [own for own in store.results.events(REPLAYS, "replay") if own.time < time < own.details["until"]]:
        replays[0].details["until"] = time
    store.results.write_events(REPLAYS, time, replays)
    store.set("replayed_until", min(store.get("replayed_until", DAWN), time))

    kept_until = max(wall_clock(), time) if keeps_samples else time
    last_kept = {signal: store.journal.set_aside_after(signal, kept_until) for signal in ledger.plant.signal_rules}
    store.journal.end_outages(ledger.plant.signal_rules, kept_until)
    for source in ledger.plant.sources:
        # To a link, the time since then is an outage like any other.
        if (state := LinkState(**store.get(f"link.{source}", {}))).present is not None and state.present > time:
            newest = max([time, *(last_kept.get(signal, DAWN) for signal in state.signals)])
            fresh = LinkState(newest=newest, alive_at=newest, signals=state.signals, counters=state.counters)
            store.set(f"link.{source}", vars(fresh))
    return ledger.present(list(ahead))


def _end_strikes(store: Store, asset: str, rollback: Record) -> None:
    """They meant the data that is now dropped, and not the data that will take its place."""
    for strike in store.records.standing(asset):
        if strike.work is Work.STRIKE and strike.until > rollback.time:
            store.records.withdraw(strike.number, f"{rollback.by}: rolled back")
            if strike.time <= rollback.time:
                store.records.add(replace(strike, until=rollback.time))
