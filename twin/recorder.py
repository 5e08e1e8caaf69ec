"""Enters records in a ledger, and counts an asset again where one lies in its past."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.engine.runner import Runner
from twin.engine.step import Step
from twin.errors import InputError
from twin.ledger import Ledger
from twin.milestones import pruned_until
from twin.records import Order, Record, Work
from twin.signals.block import Block
from twin.store.database import wall_clock
from twin.times import DAY, HOUR, ceil_to, floor_to, to_iso


def obey(ledger: Ledger, order: Order, most_rows: float = math.inf) -> Step:
    """Within the caller's transaction. Returns the new results."""
    entered = [_dated(ledger, record) for record in order.entered]
    for record in entered:
        _refuse_repeat(record, ledger.store.records.standing(record.asset))
    undone = [] if order.withdrawn is None else [_standing(ledger, order.withdrawn)]
    if any(record.work is Work.ROLLBACK for record in (*entered, *undone)):
        raise InputError("a rollback cannot be withdrawn; replay the history that followed it, or restore a backup")
    assets = list(dict.fromkeys(record.asset for record in (*entered, *undone)))
    bases = {}
    for asset in assets:
        first = min(record.time for record in (*entered, *undone) if record.asset == asset)
        if _is_past(ledger, asset, first, bool(undone)):
            _refuse_pruned(ledger, asset, first)
            base = _base_for(ledger, asset, first, order.withdrawn)
            # A recompute waits for this withdrawal, so this cannot wait for a recompute.
            if base is None and not entered and ledger.gone_from(undone[0]):
                continue
            _check_count_from(ledger, asset, base, most_rows)
            bases[asset] = base
    for record in entered:
        ledger.store.records.add(record)
    for record in undone:
        ledger.store.records.withdraw(record.number, order.why)
    for asset in assets:
        if asset in bases:
            ledger.count_from(asset, bases[asset])
            if ledger.engine.runners[asset].time is None:
                raise InputError(f"this would strike all the data of '{asset}'; use `twin record rollback` for that")
        ledger.engine.runners[asset].take_records(ledger.store.records.standing(asset))
    return ledger.present(assets)


def base_before(ledger: Ledger, asset: str, time: int) -> dict[str, Any] | None:
    """The checkpoint from which the asset can be counted again up to this time. None for its very beginning."""
    _refuse_pruned(ledger, asset, time)
    base = _base_for(ledger, asset, time, None)
    _check_count_from(ledger, asset, base, math.inf)
    return base


def _begun(ledger: Ledger, asset: str) -> tuple[Runner, int]:
    runner = ledger.engine.runners.get(asset)
    if runner is None or runner.time is None or runner.failure:
        raise InputError(f"'{asset}' has no results in this ledger now; run or replay it first")
    return runner, runner.time


def _dated(ledger: Ledger, record: Record) -> Record:
    _, now = _begun(ledger, record.asset)
    if record.work is Work.STRIKE:
        record = _widened(ledger, record)
    if record.time == Record.NOW:
        return replace(record, time=now)
    if record.time > max(wall_clock(), now) + DAY:
        raise InputError(f"{to_iso(record.time)} lies in the future; record what was done, not what is planned")
    if (first := ledger.store.results.first(record.asset)) and record.time < first.time:
        raise InputError(
            f"{to_iso(record.time)} lies before the ledger of '{record.asset}' began, at {to_iso(first.time)}; the life"
            " that it had used by then belongs in the plant file's initial_* keys, and a crack in its initial_length"
        )
    return record


def _widened(ledger: Ledger, strike: Record) -> Record:
    """By the rows that were interpolated toward its first and its last sample; and cut to the asset's ledger."""
    (runner, now), first = _begun(ledger, strike.asset), ledger.store.results.first(strike.asset)
    began, step = first.time if first else now, runner.feed.step
    if strike.signal not in runner.feed.signals:
        raise InputError(f"'{strike.asset}' does not read the signal {strike.signal}")
    if strike.until < began or strike.time > now:
        raise InputError(
            f"the ledger of '{strike.asset}' runs from {to_iso(began)} to {to_iso(now)}; give a stretch within that"
        )
    if strike.until > max(wall_clock(), now) + DAY:
        raise InputError(f"{to_iso(strike.until)} lies in the future; strike only data that has come")

    def on_one_slope(times: NDArray[np.int64]) -> int:
        """The last of these times before the straight line from the first one ends."""
        archived = [*ledger.store.archive.read(strike.asset, int(times.max()), int(times.min())), *runner.unarchived]
        known = [block.of_signals([strike.signal]) for block in archived if strike.signal in block.values]
        if not known:
            return int(times[0])
        rows = Block.joined(known)
        slopes = np.diff(np.interp(times, rows.times, rows.values[strike.signal]))
        alike = int(np.cumprod(np.isclose(slopes[1:], slopes[0], 1e-6, 0)).sum())
        is_held = times[1] > times[0] and alike < len(slopes) - 1  # live, the last bad value stays until the next
        return int(times[alike] if slopes[0] else times[alike + 1] if is_held else times[0])

    reach = step * np.arange(max(HOUR // step, 2) + 1)
    since, until = on_one_slope(floor_to(strike.time, step) - reach), on_one_slope(ceil_to(strike.until, step) + reach)
    return replace(strike, time=max(since, began), until=until)


def _refuse_repeat(record: Record, standing: Sequence[Record]) -> None:
    for other in (other for other in standing if _repeats(record, other, standing)):
        raise InputError(
            f"record {other.number} of {to_iso(other.time)} says this already ({other.effect}), and it must not count"
            " twice; to correct that one, withdraw it first"
        )


def _repeats(record: Record, other: Record, standing: Sequence[Record]) -> bool:
    """Beside a daemon, the same command gets a later time. So a finding repeats for a day, unless its part is new."""
    first, last = sorted([(other.time, other.number), (record.time, math.inf)])
    between = [own for own in standing if first < (own.time, own.number) < last]
    if record.renewed:
        return (record.time, record.work, record.renewed) == (other.time, other.work, other.renewed) and not between
    return abs(record.time - other.time) < DAY and any(
        not any(own.renews(finding.location, "fatigue") or own.renews(finding.location, "age") for own in between)
        for finding in record.findings
        if finding in other.findings
    )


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


def _refuse_pruned(ledger: Ledger, asset: str, time: int) -> None:
    until = pruned_until(ledger.store, asset)
    if until is not None and time < until + ledger.engine.runners[asset].feed.step:
        raise InputError(
            f"the archive of '{asset}' is pruned up to {to_iso(until)}, so it cannot be counted again from"
            f" {to_iso(time)}; see store.archive_retention"
        )


def _base_for(ledger: Ledger, asset: str, time: int, withdrawn: int | None) -> dict[str, Any] | None:
    """The checkpoint from which a record of this time takes its effect, if there is one."""
    runner, _ = _begun(ledger, asset)
    base = ledger.store.checkpoints.last_before(asset, time - runner.feed.step)
    if base or not ledger.was_carried(asset):
        return base
    base = ledger.carried_state(asset, time)
    later = {record.number for record in ledger.store.records.standing(asset) if record.time > time}
    return base if base and {withdrawn, *later}.isdisjoint(base["records"]) else None


def _check_count_from(ledger: Ledger, asset: str, base: dict[str, Any] | None, most_rows: float) -> None:
    """Without a base, it is counted from the very beginning."""
    (runner, now), first = _begun(ledger, asset), ledger.store.results.first(asset)
    if base is None and ledger.was_carried(asset):
        raise InputError(
            f"'{asset}' would be counted again from its beginning, and so lose the totals that it carried over a"
            " change of config; run `twin recompute` first if that is right"
        )
    since = base["time"] if base and base["time"] is not None else first.time if first else now
    if (now - since) / runner.feed.step > most_rows:
        raise InputError(f"counting '{asset}' again from {to_iso(since)} would hold up the daemon; stop it for this")
