"""Gathers the facts of a period from one consistent view of the store."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from twin.alarms.model import Transition
from twin.alarms.states import State, Trigger
from twin.errors import InputError
from twin.replay import REPLAYS
from twin.results import Event, ResultRow
from twin.signals.coverage import Coverage
from twin.status import stored_coverage
from twin.store.records import Entry
from twin.store.store import ConfigRecord, Store, open_store
from twin.times import DAWN, DAY, HOUR, NEVER, floor_to, to_iso

_MOST_POINTS = 1000
_SILENCING = (Trigger.SHELVE, Trigger.UNSHELVE, Trigger.REMOVE, Trigger.RESTORE, Trigger.REDEFINE)


class Unobserved(NamedTuple):
    """So many hours lie somewhere between these times."""

    since: int
    until: int
    hours: float


@dataclass(frozen=True)
class Course:
    """An owner's rows over the period. Its ends are the last rows that the store has kept up to the period's ends."""

    rows: list[ResultRow]

    @property
    def since(self) -> int:
        return self.rows[0].time

    @property
    def until(self) -> int:
        return self.rows[-1].time

    @cached_property
    def _values(self) -> list[dict[str, float]]:
        return [{str(name._replace(owner="")): value for name, value in row.items()} for row in self.rows]

    def over_time(self, name: str) -> list[float]:
        """`name` is without the owner. NaN where there is no such result."""
        return [values.get(name.lstrip("."), math.nan) for values in self._values]

    def first(self, name: str) -> float:
        return self._values[0].get(name.lstrip("."), math.nan)

    def last(self, name: str) -> float:
        return self._values[-1].get(name.lstrip("."), math.nan)

    def gain(self, name: str) -> float:
        return self.last(name) - self.first(name)

    def locations(self, quantity: str) -> list[str]:
        return [name.location for name in self.rows[-1].names if name.location and name.quantity == quantity]

    @property
    def coverage(self) -> float:
        hours = (self.until - self.since) / HOUR
        return max(1 - self.gain("unobserved_hours") / hours, 0.0) if hours else math.nan

    def unobserved(self) -> list[Unobserved]:
        found: list[Unobserved] = []
        totals = self.over_time("unobserved_hours")
        for at in range(1, len(self.rows)):
            if (hours := totals[at] - totals[at - 1]) > 0:
                since, until = self.rows[at - 1].time, self.rows[at].time
                if found and found[-1].until == since:
                    since, _, earlier = found.pop()
                    hours += earlier
                found.append(Unobserved(since, until, hours))
        return found


@dataclass(frozen=True)
class AlarmTally:
    name: str
    summary: str
    priority: str
    live: int
    replayed: int
    """Rises in history from files, which no operator saw."""


@dataclass(frozen=True)
class Facts:
    identity: str
    start: int
    end: int
    assets: dict[str, Course]
    trees: dict[str, Course]
    signals: Course | None
    """Its one row has the totals of the whole ledger. Samples are screened ahead of the rows, so a period has none."""
    starts: dict[str, list[Event]]
    replayed: list[tuple[int, int]]
    """The spans that came from files."""
    alarms: list[AlarmTally]
    silencings: list[Transition]
    """With those from before that still stood at the start."""
    configs: list[ConfigRecord]
    """All, those after the period too: a later one may have counted it again."""
    records: list[Entry]
    """All up to the end of the period, since they bear on its totals."""
    coverage: dict[str, Coverage]
    """By signal."""
    doubts: dict[str, list[str]]
    """By asset, as they stand now."""

    @property
    def basis(self) -> dict[str, Any]:
        return _in_force(self.configs, self.end)[-1].basis

    def basis_of(self, asset: str) -> dict[str, Any]:
        known = [config.basis["assets"].get(asset) for config in _in_force(self.configs, self.end)]
        basis: dict[str, Any] = next(filter(None, reversed(known)))
        return basis


def gather(state: Path, since: int | None, until: int | None) -> Facts:
    with open_store(state, writing=False) as store, store.transaction():
        configs, span = store.configs(), (DAWN if since is None else since, NEVER if until is None else until)
        held = _in_force(configs, span[1])
        assets = _courses(store, [name for config in held for name in config.basis["assets"]], *span)
        if not assets:
            raise InputError(_why_empty(store))
        start, end = min(c.since for c in assets.values()), max(c.until for c in assets.values())
        replays = [e for e in store.results.events(REPLAYS, "replay") if e.time <= end and e.details["until"] > start]
        # What happened at the very first row belongs to the first period, and else a period is open at its start.
        after = DAWN if since is None else start
        log, before = [], {}
        for entry in store.alarms.transitions_until(end):
            if entry.time > after:
                log.append(entry)
            elif entry.trigger is not Trigger.COMMENT:
                before[entry.alarm] = entry
        standing = [entry for entry in before.values() if entry.after in (State.SHELVED, State.OUT_OF_SERVICE)]
        return Facts(
            store.get("identity"),
            start,
            end,
            assets,
            _courses(store, held[-1].basis["trees"], start, end),
            Course([row]) if (row := store.results.latest("signals")) else None,
            {name: _starts(store, name, course) for name, course in assets.items()},
            [(max(replay.time, start), min(replay.details["until"], end)) for replay in replays],
            _alarm_tallies(store, log, replays, after, end),
            [*standing, *(entry for entry in log if entry.trigger in _SILENCING)],
            configs,
            [entry for entry in store.records.entries() if entry.record.time <= end],
            stored_coverage(store, assets, start, end),
            {name: store.get(f"doubts.{name}", []) for name in assets},
        )


def _in_force(configs: list[ConfigRecord], until: int) -> list[ConfigRecord]:
    return [config for config in configs if config.time is None or config.time <= until]


def _courses(store: Store, owners: list[str], since: int, until: int) -> dict[str, Course]:
    courses = {}
    for owner in dict.fromkeys(owners):
        first, last = store.results.at(owner, since) or store.results.first(owner), store.results.at(owner, until)
        if first and last and last.time > since:
            spacing = (
                HOUR
                if last.time - first.time <= 7 * DAY
                else DAY * (1 + (last.time - first.time) // DAY // _MOST_POINTS)
            )
            between = store.results.thinned(owner, floor_to(first.time, spacing) + spacing, last.time, spacing)
            courses[owner] = Course([first, *between, last])
    return courses


def _why_empty(store: Store) -> str:
    ends = [
        row.time
        for name in store.get("assets", [])
        for row in (store.results.first(name), store.results.latest(name))
        if row
    ]
    if not ends:
        return f"{store.folder} has no results yet; run the daemon or replay a history first"
    return (
        f"{store.folder} has kept no result in this period; choose one between {to_iso(min(ends))} and"
        f" {to_iso(max(ends))}. Of old and of replayed history it keeps one row a day, at midnight in UTC"
    )


def _starts(store: Store, asset: str, course: Course) -> list[Event]:
    return [event for event in store.results.events_between(asset, course.since, course.until) if event.kind == "start"]


def _alarm_tallies(store: Store, log: list[Transition], replays: list[Event], after: int, end: int) -> list[AlarmTally]:
    live = Counter(entry.alarm for entry in log if entry.trigger is Trigger.RISE)
    known = dict.fromkeys(live, ("no longer defined", ""))
    known |= {name: tuple(words) for replay in replays for name, words in replay.details["alarms"].items()}
    known |= {a.definition.name: (a.definition.summary, a.definition.priority) for a in store.alarms.all()}
    return [
        AlarmTally(name, *words, live[name], len(store.results.events_between(f"alarms.{name}", after, end)))
        for name, words in known.items()
    ]
