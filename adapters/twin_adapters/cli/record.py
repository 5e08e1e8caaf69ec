"""`twin record` and `twin recompute`"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import ValidationError

from twin.config.crack import InspectionMethod
from twin.config.loading import PlantFile
from twin.config.toml_file import first_fault
from twin.config.units import LENGTH
from twin.errors import InputError, suggest
from twin.ledger import Ledger, OnChange
from twin.recorder import obey
from twin.recording import findings, renewals, split_target
from twin.records import Order, Record, Work
from twin.replay import use_up_journal
from twin.results import Plain
from twin.rollback import roll_back
from twin.status import read_status
from twin.store.records import Entry
from twin.store.store import open_store
from twin.stored import refuse_other_physics
from twin.times import DAY, NEVER, SECOND, to_iso
from twin_adapters.cli import output
from twin_adapters.cli.ack import ask_daemon
from twin_adapters.cli.parsing import amount, blaming, is_bare_day, signature
from twin_adapters.cli.plant import load
from twin_adapters.files.history import parse_time
from twin_adapters.flat import flatten

_LONGEST_TEXT = 2000


@dataclass(frozen=True)
class Entering:
    plant: Path
    state: Path
    at: str | None
    by: str | None
    comment: str
    as_json: bool

    @property
    def who(self) -> str:
        return _clean(signature(self.by))

    def time(self, file: PlantFile) -> int:
        return Record.NOW if self.at is None else _time_of("--at", self.at, file)


def _time_of(flag: str, text: str, file: PlantFile) -> int:
    with blaming(flag):
        return parse_time(text, file.plant.timezone)


def _clean(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise InputError(f"a name or a comment has {_LONGEST_TEXT:,} characters at most; shorten it")
    return text.encode(errors="replace").decode()


def record_inspection(
    entering: Entering,
    targets: Sequence[str],
    length: str | None,
    nothing_found: bool,
    method: Mapping[str, str | None],
) -> None:
    if (length is None) != nothing_found or (length and len(targets) > 1):
        raise InputError("give either --nothing-found, or the --length of the crack at one location")
    try:
        given = InspectionMethod.model_validate({key: own for key, own in method.items() if own is not None})
    except ValidationError as errors:
        key, message = first_fault(errors)
        raise InputError(f"--{key[0]}: {message}" if key else message) from None
    metres = None if length is None else amount("--length", length, LENGTH, 1e-5, 2)
    file, records = load(entering.plant), []
    for asset, location in _distinct(file, targets):
        found = findings(file.plant, asset, location, metres, given)
        records.append(
            Record(Work.INSPECTION, asset, entering.time(file), found, {}, entering.who, _clean(entering.comment))
        )
    _enter(entering, file, Order(records))


def record_renewal(entering: Entering, name: str, targets: Sequence[str], named: Sequence[str]) -> None:
    file, work, records = load(entering.plant), Work(name), []
    for asset, location in _distinct(file, targets):
        renewed = renewals(file.plant, work, asset, location, named)
        records.append(Record(work, asset, entering.time(file), [], renewed, entering.who, _clean(entering.comment)))
    _enter(entering, file, Order(records))


def record_strike(entering: Entering, signals: Sequence[str], since: str, until: str) -> None:
    file = load(entering.plant)
    first, last = _time_of("--from", since, file), _time_of("--to", until, file)
    if is_bare_day(until):
        last += DAY - SECOND
    if last < first:
        raise InputError("--to lies before --from; give the first and then the last bad value's time")
    for signal in (signal for signal in signals if signal not in file.plant.signal_rules):
        raise InputError(f"no asset reads a signal '{signal}'; {suggest(signal, file.plant.signal_rules)}")
    strike = Record(Work.STRIKE, "", first, by=entering.who, comment=_clean(entering.comment), until=last)
    readers = [
        (asset, signal) for asset in file.plant.assets for signal in file.plant.rules_of(asset) if signal in signals
    ]
    with open_store(entering.state, writing=False) as store:
        spans = {asset: (store.results.first(asset), store.results.latest(asset)) for asset, _ in readers}
    # An asset that was added later has nothing to count again.
    reaching = [asset for asset, (a, b) in spans.items() if a and b and a.time <= last and first <= b.time] or spans
    _enter(entering, file, Order([replace(strike, asset=a, signal=s) for a, s in readers if a in reaching]))


def record_rollback(entering: Entering, time: str, keeps_samples: bool) -> None:
    file, state, before = load(entering.plant), entering.state, _entries(entering.state)
    record = Record(Work.ROLLBACK, "", _time_of("--to", time, file), by=entering.who, comment=_clean(entering.comment))
    with _own_ledger(file, state, None) as ledger, output.console(stderr=True).status("counting"):
        ledger.record(roll_back(ledger, record, keeps_samples))
    _show_changes(entering, before)


def _distinct(file: PlantFile, targets: Sequence[str]) -> list[tuple[str, str | None]]:
    """An inspection that is entered twice would count twice."""
    parts = list(dict.fromkeys(split_target(file.plant, target) for target in targets))
    return [(asset, location) for asset, location in parts if location is None or (asset, None) not in parts]


def withdraw_record(entering: Entering, number: int) -> None:
    why = entering.who + f": {_clean(entering.comment)}" * bool(entering.comment)
    _enter(entering, load(entering.plant), Order([], number, why))


def _entries(state: Path) -> list[Entry]:
    with open_store(state, writing=False) as store:
        return store.records.entries()


@contextmanager
def _own_ledger(file: PlantFile, state: Path, on_change: OnChange | None) -> Iterator[Ledger]:
    with open_store(state, writing=True) as store, store.transaction():
        ledger = Ledger(store, file, on_change)
        use_up_journal(ledger, NEVER)
        yield ledger


def _enter(entering: Entering, file: PlantFile, order: Order) -> None:
    state, before = entering.state, _entries(entering.state)
    with open_store(state, writing=False) as store:
        refuse_other_physics(store, file.plant, store.get("assets", []))
    if read_status(state).health["daemon.running"]:
        for refusal in ask_daemon(state, [order]):
            raise InputError(refusal)
    else:
        with _own_ledger(file, state, None) as ledger, output.console(stderr=True).status("counting"):
            ledger.record(obey(ledger, order))
    _show_changes(entering, before)


def _show_changes(entering: Entering, before: Sequence[Entry]) -> None:
    state = entering.state
    changed = [entry for entry in _entries(state) if entry not in before]
    rows = [row for row in read_status(state).rows if row.owner in {entry.record.asset for entry in changed}]
    if entering.as_json:
        output.print_json(_flatten(changed) | flatten(rows))
        return
    output.print_results(rows, flatten(rows))
    _print(changed)
    for entry, row in ((entry, row) for entry in changed for row in rows if row.owner == entry.record.asset):
        if entry.record.time > row.time and not entry.withdrawal and not entry.record.work.corrects_data:
            output.say(f"record {entry.record.number} acts once the data of {row.owner} reach its time")


def show_records(state: Path, as_json: bool) -> None:
    if as_json:
        output.print_json(_flatten(_entries(state)))
    else:
        _print(_entries(state))


def _fields(entry: Entry) -> dict[str, str]:
    own = entry.record
    given = {"time": to_iso(own.time), "work": own.work.value, "asset": own.asset, "effect": own.effect}
    return given | {"by": own.by, "comment": own.comment, "withdrawn_by": entry.withdrawal or ""}


def _flatten(entries: Sequence[Entry]) -> dict[str, Plain]:
    return {f"records.{own.record.number}.{key}": text for own in entries for key, text in _fields(own).items()}


def _print(entries: Sequence[Entry]) -> None:
    output.say("" if entries else "no records")
    for entry in entries:
        own = _fields(entry)
        remarks = f" ({own['comment']})" * bool(own["comment"]) + f"; WITHDRAWN by {entry.withdrawal}" * bool(
            entry.withdrawal
        )
        what = f"{own['work']} of {own['asset']} by {own['by']}"
        output.say(f"{entry.record.number}. {own['time']} {what}: {own['effect']}{remarks}")


def recompute(path: Path, state: Path, assets: Sequence[str], as_json: bool) -> None:
    file, before = load(path), flatten(read_status(state).rows)
    names = [split_target(file.plant, name)[0] for name in assets] or list(file.plant.assets)
    with _own_ledger(file, state, OnChange.RECOMPUTE) as ledger, output.console(stderr=True).status("counting"):
        ledger.record(ledger.recompute(names, file))
        for name in names:
            for remark in ledger.remarks_on_archive(name):
                output.say(f"{name}: {remark}", stderr=True)
    values = flatten(read_status(state).rows)
    if as_json:
        output.print_json(values)
        return
    lines = [
        [name, *(output.format_value(own.get(f"{name}.damage")) for own in (before, values)), ""] for name in names
    ]
    output.print_table("life used", ["asset", "before", "now", ""], lines)
