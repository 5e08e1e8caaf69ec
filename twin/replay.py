"""History from files, through the same engine as live data."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from twin.advice.reviewer import ReplayReviewer
from twin.advice.unit import Unit
from twin.alarms.board import Board, values_in
from twin.alarms.definitions import definitions
from twin.alarms.model import Alarm
from twin.alarms.states import Trigger
from twin.config.loading import PlantFile
from twin.config.plant import Plant
from twin.converter import Converter
from twin.engine.catalogue import catalogue
from twin.engine.engine import Engine
from twin.engine.runner import Runner
from twin.engine.step import Step
from twin.errors import InputError
from twin.ledger import Ledger
from twin.live.keeper import Keeper
from twin.live.link import LinkState
from twin.results import Event, ResultName, ResultRow
from twin.signals.coverage import Coverage, Gap, add_coverage
from twin.signals.series import Series
from twin.times import DAWN, DAY, NEVER, to_iso

Blocks = Iterable[tuple[int, Mapping[str, Series]]]
"""In order: a time, and each signal's further samples up to it, in the signal's own unit."""

REPLAYS = "daemon"
"""Owns the events that tell which history came from files, and which alarms were judged on it."""


class AssetFailedError(Exception):
    pass


@dataclass
class Summary:
    rows: list[ResultRow] = field(default_factory=list)
    """The last of each owner."""
    extremes: dict[ResultName, tuple[float, float]] = field(default_factory=dict)
    """Of the nominal machine, over the run."""
    events: dict[str, dict[tuple[str, int], Event]] = field(default_factory=dict)
    alarms: list[Alarm] = field(default_factory=list)
    """As they would have behaved. Those of a store are left alone."""
    notes: list[str] = field(default_factory=list)
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    """By asset, its first and its last row in this run."""
    gaps: dict[str, dict[tuple[str, int], Gap]] = field(default_factory=dict)
    doubts: dict[str, list[str]] = field(default_factory=dict)

    def coverage(self, plant: Plant) -> dict[str, Coverage]:
        known: dict[str, Coverage] = {}
        for asset, span in self.spans.items():
            gaps = self.gaps[asset].values()
            bridged = Counter(gap.signal for gap in gaps if gap.is_bridged)
            add_coverage(known, plant.rules_of(asset), span, [gap for gap in gaps if not gap.is_bridged], bridged)
        return known

    def add(self, step: Step) -> None:
        for name, values in step.trace.items():
            low, high = self.extremes.get(name, (math.nan, math.nan))
            self.extremes[name] = (
                float(np.fmin.reduce(values, initial=low)),
                float(np.fmax.reduce(values, initial=high)),
            )
        for asset, events in step.events.items():
            self.events.setdefault(asset, {}).update({(event.kind, event.time): event for event in events})
        for asset, gaps in step.gaps.items():
            self.gaps.setdefault(asset, {}).update({(gap.signal, gap.since): gap for gap in gaps})
            self.spans[asset] = int(self.spans.get(asset, step.grids[asset])[0]), step.time


def fresh_engine(file: PlantFile) -> Engine:
    with file.reporting():
        return Engine(file.plant, {name: Runner(file.plant, name, from_files=True) for name in file.plant.assets})


def use_up_journal(ledger: Ledger, until: int) -> None:
    """What a daemon has acknowledged comes before the files, though it may lie beyond its last checkpoint."""
    reached = {name: LinkState(**ledger.store.get(f"link.{name}", {})).present for name in ledger.plant.sources}
    keeper = Keeper(ledger)
    keeper.journal([], {name: min(present, until) for name, present in reached.items() if present is not None}, {})
    keeper.work(lambda: True)
    keeper.close()
    ledger.store.set("troubles", {})


def _without_old_blocks(blocks: Blocks, ledger: Ledger) -> tuple[int, int, Blocks]:
    """How many samples lie in blocks that every asset has passed; the time of the first new one; and the rest."""
    rest, old = iter(blocks), 0
    reached = max(runner.feed.cursor for runner in ledger.engine.runners.values())
    passed = min(runner.feed.cursor for runner in ledger.engine.runners.values())
    kept = []
    for until, samples in rest:
        if until <= passed:
            old += sum(len(series.times) for series in samples.values())
            continue
        kept.append((until, samples))
        if new := [int(times[0]) for series in samples.values() if len(times := series.split_after(reached)[1].times)]:
            return old, min(new), itertools.chain(kept, rest)
    return old, reached + 1, kept


class _Backlog:
    """The samples that a daemon has acknowledged and not yet counted. They fill the holes of the files."""

    def __init__(self, ledger: Ledger) -> None:
        self._journal, self._rules = ledger.store.journal, ledger.plant.signal_rules
        self._after = max(runner.feed.cursor for runner in ledger.engine.runners.values())
        self._last_in_files = dict.fromkeys(self._rules, DAWN)

    def fill_in(self, samples: Mapping[str, Series], until: int) -> dict[str, Series]:
        filled = {}
        for signal, rules in self._rules.items():
            given, journalled = samples.get(signal, Series.empty()), self._journal.read(signal, self._after, until)
            known = np.r_[self._last_in_files[signal], given.times]
            is_in_hole = journalled.times - known[known.searchsorted(journalled.times, "right") - 1] > rules.bridge
            both = given.followed_by(journalled.select(is_in_hole))
            filled[signal] = both.select(np.argsort(both.times)) if is_in_hole.any() else given
            self._last_in_files[signal] = int(known[-1])
        self._after = max(self._after, until)
        return filled


class Replay:
    def __init__(
        self, file: PlantFile, ledger: Ledger | None, interval: int | None, on_step: Callable[[Step], None]
    ) -> None:
        """`on_step` is called at each multiple of `interval`, and wherever a block happens to end."""
        self._ledger, self._on_step = ledger, on_step
        self._engine = ledger.engine if ledger else fresh_engine(file)
        self.runners = self._engine.runners
        self._interval = math.gcd(interval or 0, DAY if ledger else 0) or NEVER
        self._summary = Summary()
        with file.reporting():
            names = catalogue(file.plant)
            alarms = definitions(file.plant, names.results)
        # An alarm on a result that is not traced needs a full report at each step, which only the user's are worth.
        judged = (a for a in alarms if a.limits and (not a.is_built_in or a.limits.result in names.traced))
        self._board = Board(Alarm(a) for a in judged if a.owner not in file.plant.advisers)
        self._reviewers = [ReplayReviewer(Unit(file.plant, config)) for config in file.plant.advisers.values()]
        self._summary.alarms = list(self._board.alarms.values())
        if not names.traced.issuperset(self._board.watched):
            self._interval = 1
        self._converter = Converter(file.plant)
        self._unbegun = {name for name, runner in self._engine.runners.items() if runner.time is None}

    def run(self, blocks: Blocks, first: int) -> Summary:
        """`first` is the time of the first sample."""
        passed_over, backlog = 0, None
        if self._ledger:
            passed_over, first_new, blocks = _without_old_blocks(blocks, self._ledger)
            use_up_journal(self._ledger, first_new - 1)
            self._ledger.turn_to_files()
            backlog = _Backlog(self._ledger)
        runners = self._engine.runners.values()
        cursors = [runner.feed.cursor for runner in runners]
        resumed = max(cursors)
        until = DAWN
        for until, samples in blocks:
            converted = self._converter.convert(samples)
            passed_over += sum(int((series.times <= resumed).sum()) for series in samples.values())
            converted = backlog.fill_in(converted, until) if backlog else converted
            for runner in runners:
                runner.feed.push(converted, until)
            # No asset runs ahead of another, so that the rows of one time come together.
            self._run_until(min(runner.feed.settled for runner in runners))
            for reviewer in self._reviewers:
                reviewer.keep(self._engine.runners, self._starts())
            for runner in runners:
                if self._ledger:
                    self._ledger.archive(runner)
                runner.unarchived.clear()
        self._summary.notes += self._converter.judge_ranges()
        if passed_over:
            self._summary.notes.append(
                f"{passed_over:,} samples were passed over, since the state has reached {to_iso(resumed)} already;"
                " to fill a gap before that, replay all the files into a new --state"
            )
        if self._ledger and until > min(cursors):
            # Saved before the end is forced, since what comes next may yet undo a last jump or bridge a last gap.
            self._hand_over(self._ledger, max(first, min(cursors)), until)
        screens = {signal: screen for runner in runners for signal, screen in runner.feed.screens().items()}
        for signal in (signal for signal, screen in screens.items() if screen.jumps.ends_on_jump):
            self._summary.notes.append(f"{signal} ends on a jump, which counts although it may be a spike")
        for runner in runners:
            runner.feed.finish()
        self._run_until(NEVER)
        for runner in (runner for runner in runners if runner.time is None):
            lacking = ", ".join(runner.feed.waiting_for())
            cause = (
                f"no sample of {lacking} is within its range" if lacking else "its inputs share no point of its grid"
            )
            raise InputError(f"'{runner.name}' has no row to step on: {cause}; check the units, ranges and times")
        self._summary.rows = self._engine.latest()
        self._summary.doubts = {runner.name: runner.report().doubts for runner in runners}
        for asset, start, review in (found for each in self._reviewers for found in each.reviews(self._starts())):
            start.details.update(review)
            if self._ledger:
                self._ledger.store.results.write_review(asset, start.time, review)
        if self._ledger:
            self._ledger.record(Step(until, self._summary.rows, doubts=self._summary.doubts))
        return self._summary

    def _starts(self) -> dict[str, list[Event]]:
        events = {name: self._summary.events.get(name, {}).values() for name in self._engine.runners}
        return {name: [event for event in own if event.kind == "start"] for name, own in events.items()}

    def _interval_of(self, runner: Runner) -> int:
        """An asset reports its very first row, which holds the life that it began with."""
        return 1 if runner.time is None else self._interval

    def _run_until(self, limit: int) -> None:
        while step := self._engine.step(self._interval_of, limit):
            for runner in self._engine.runners.values():
                if runner.failure:
                    raise AssetFailedError(f"{runner.name}: {runner.failure}")
            self._summary.add(step)
            self._board.follow(values_in(step, self._board.watched), step.time)
            self._on_step(step)
            if self._ledger:
                self._record(self._ledger, step)
            self._board.transitions.clear()

    def _record(self, ledger: Ledger, step: Step) -> None:
        begins_day = step.time % DAY < max(runner.feed.step for runner in self._engine.runners.values())
        begins_asset = not self._unbegun.isdisjoint(step.events)
        self._unbegun.difference_update(step.events)
        ledger.record(replace(step, rows=step.rows if begins_day or begins_asset else []))
        # No operator saw these, so they stay out of the alarm log.
        for rise in (transition for transition in self._board.transitions if transition.trigger is Trigger.RISE):
            event = Event(rise.trigger, rise.time, {"value": rise.comment})
            ledger.store.results.write_events(f"alarms.{rise.alarm}", rise.time, [event])

    def _hand_over(self, ledger: Ledger, since: int, until: int) -> None:
        """To a daemon, the time since the end of the files is an outage of every link."""
        for runner in self._engine.runners.values():
            ledger.checkpoint(runner, alone=True)
        for outage in ledger.store.journal.outages(NEVER - 1):
            ledger.store.journal.write_outage(outage._replace(until=max(until, outage.since)))
        for signal in ledger.plant.signal_rules:
            ledger.store.journal.lack_until(signal, until)
        ledger.store.set("replayed_until", max(until, ledger.store.get("replayed_until", DAWN)))
        judged = {name: [a.definition.summary, a.definition.priority] for name, a in self._board.alarms.items()}
        ledger.store.results.write_events(REPLAYS, NEVER, [Event("replay", since, {"until": until, "alarms": judged})])
