"""The daemon's synchronous side: journals samples, rewinds for late ones, and steps the assets."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from twin.advice.counsel import Counsel
from twin.engine.runner import Runner
from twin.engine.step import Step
from twin.errors import InputError
from twin.ledger import Ledger
from twin.live.beginning import LEAST_SILENCE, Beginning, beginning
from twin.live.link import Entry, FallBack
from twin.live.setbacks import Recall
from twin.live.watch import Watch
from twin.ports import Sample
from twin.recorder import obey
from twin.signals.marks import Outage
from twin.staleness import STOPPED_BY, TOLERATED_LAG
from twin.times import DAWN, HOUR, MINUTE, NEVER, from_seconds

_SAMPLES_AT_ONCE = 100_000
_MOST_ROWS_TO_COUNT_AGAIN = 50_000
_PATIENCE = 2 * MINUTE
_FULL_ROWS_AFTER_A_REWIND = 500


def _checkpoint_spacing(runner: Runner) -> int:
    return max(30 * runner.feed.step, 15 * MINUTE)


class Keeper:
    def __init__(self, ledger: Ledger, watch: Watch | None = None, counsel: Counsel | None = None) -> None:
        self._watch, self._counsel = watch, counsel
        self.unfinished: Step | None = None
        """The assets have taken it, and not all have reported. Nothing else may read or change them meanwhile."""
        self._ledger, self._store, self._plant = ledger, ledger.store, ledger.plant
        self._runners = ledger.engine.runners
        self._retention = from_seconds(self._plant.store.retention)
        self._readers = ledger.engine.readers
        self._sources = {name: self._plant.sources_of(name) for name in self._runners}
        self._checkpointed = {name: runner.feed.cursor for name, runner in self._runners.items()}
        self._watermarks: Mapping[str, int] = {}
        self._to_restore: set[str] = set()
        self._without_samples: set[str] = set()
        self._rewound_from: dict[str, int] = {}
        self._young = {name for name in self._runners if self._store.checkpoints.cursors(name)[0] == DAWN}
        """Those whose first samples may yet turn out to be misdated."""

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            with self._store.transaction():
                yield
        except BaseException:
            self._to_restore.update(self._runners)  # they may be ahead of what the store has kept
            self.unfinished = None
            raise

    def taken_until(self, signal: str) -> int:
        """How far the asset that is farthest on has read it."""
        return max(self._runners[name].feed.cursor for name in self._readers[signal])

    def journal(self, entries: Sequence[Entry], watermarks: Mapping[str, int], settings: Mapping[str, Any]) -> None:
        """One commit, which also drops the checkpoints that a late sample outdates: no kill can part the two."""
        with self._transaction():
            samples: list[Sample] = []
            for entry in entries:
                if isinstance(entry, Recall):
                    self._write(samples)
                    samples = self._recall(entry)
                elif isinstance(entry, FallBack):
                    self._store.journal.end_outages(entry.signals, entry.time)
                elif isinstance(entry, Outage):
                    self._store.journal.write_outage(entry)
                else:
                    samples.append(entry)
            self._write(samples)
            if samples and self._young:
                self._undo_false_beginnings(max(sample.time for sample in samples))
            for key, value in settings.items():
                self._store.set(key, value)
        self._watermarks = watermarks

    def _write(self, samples: Sequence[Sample]) -> None:
        taken_until = {signal: self.taken_until(signal) for signal in {sample.signal for sample in samples}}
        journal = self._store.journal
        journal.write(sample for sample in samples if sample.time > taken_until[sample.signal])
        behind = [sample for sample in samples if sample.time <= taken_until[sample.signal]]
        for signal in {sample.signal for sample in behind}:
            # Nothing is known of the time between a late sample and the first one that had come.
            earliest, first = min(s.time for s in behind if s.signal == signal), journal.time_of_next(signal, DAWN)
            if earliest + HOUR < first < NEVER:
                journal.write_outage(Outage(signal, earliest, first))
        self._plan_rewinds([sample for sample in behind if journal.write_if_new(sample)])

    def _beginning(self, runner: Runner) -> Beginning:
        longest_silence = max(rules.max_gap or 0 for rules in runner.feed.rules.values())
        return beginning(self._store.journal, runner.feed.signals, longest_silence)

    def _undo_false_beginnings(self, newest: int) -> None:
        for name in [name for name in self._young if newest - self._runners[name].feed.first_sample > LEAST_SILENCE]:
            found, first = self._beginning(self._runners[name]), self._store.results.first(name)
            can_go_back = self._store.checkpoints.cursors(name)[0] == DAWN
            if can_go_back and first and first.time < found.time < NEVER:
                self._rewind(name, DAWN + 1)
                self._ledger.forget_history(name, DAWN)
            if found.is_certain or not can_go_back:
                self._young.discard(name)

    def _recall(self, recall: Recall) -> list[Sample]:
        """Returns the mark of the gap that it leaves. The samples that follow it are new, so they rewind the assets."""
        since = max(self._store.journal.set_aside_after(recall.signal, recall.after) + 1, recall.unknown_since)
        return [Sample(recall.signal, since, math.nan)] if since <= recall.after else []

    def _plan_rewinds(self, late: Sequence[Sample]) -> None:
        times: dict[str, list[int]] = defaultdict(list)
        for sample in late:
            for asset in self._readers[sample.signal]:
                if sample.time <= self._runners[asset].feed.cursor:
                    times[asset].append(sample.time)
        for asset, missed in times.items():
            oldest = self._store.checkpoints.cursors(asset)[0]
            if within_reach := [time for time in missed if time > oldest]:
                self._rewind(asset, min(within_reach))
            if beyond_reach := len(missed) - len(within_reach):
                counts = self._store.get("too_late", {})
                self._store.set("too_late", counts | {asset: counts.get(asset, 0) + beyond_reach})

    def _rewind(self, asset: str, before: int) -> None:
        if self._store.checkpoints.cursors(asset)[0] < before <= self._runners[asset].feed.cursor:
            self._store.checkpoints.discard_from(asset, before)
            self._to_restore.add(asset)
            self._rewound_from[asset] = max(self._rewound_from.get(asset, DAWN), self._runners[asset].time or DAWN)

    def has_work(self) -> bool:
        return bool(self._to_restore or self.unfinished) or any(map(self._can_go_on, self._runners.values()))

    def _can_go_on(self, runner: Runner) -> bool:
        feed = runner.feed
        return not runner.failure and (feed.has_rows or self._watermark(runner) >= max(feed.cursor + 1, feed.next_time))

    def work(self, may_go_on: Callable[[], bool]) -> None:
        """Step the assets toward their watermarks. Results and alarms are committed before what can wait."""
        with self._transaction():
            has_stepped = self._finish(self.unfinished, may_go_on) if self.unfinished else self._go_on(may_go_on)
        if self.unfinished:
            return
        with self._transaction():
            self._describe(has_stepped)
            # A plant's checkpoints fall due together, and are spread over the pauses between its steps.
            for runner in self._runners.values():
                is_at_rest = not (runner.failure or runner.feed.has_rows or runner.name in self._to_restore)
                if is_at_rest and self._checkpoint_age(runner) >= 1 and may_go_on():
                    self._checkpoint(runner)

    def _go_on(self, may_go_on: Callable[[], bool]) -> bool:
        self._restore()
        has_stepped = False
        while self.has_work():
            for runner in self._runners.values():
                self._feed(runner)
            if step := self._ledger.engine.advance(self._report_interval, among=self._most_urgent()):
                has_stepped = self._finish(step, may_go_on)
                # A large plant's statistics take a while, and an alarm on a nominal value need not wait for them.
                if self.unfinished and self._watch:
                    self._watch.preview(step)
            if self.unfinished or not may_go_on():
                break
        return has_stepped

    def _most_urgent(self) -> list[str]:
        """Those that are at the present come first, and those that count their past again come last."""
        ready = [name for name, runner in self._runners.items() if runner.feed.has_rows and not runner.failure]
        if present := [name for name in ready if self._behind(name) < _PATIENCE]:
            return present
        return [name for name in ready if not self._steps_to_count_again(self._runners[name])] or ready

    def _steps_to_count_again(self, runner: Runner) -> int:
        until = min(self._rewound_from.get(runner.name, DAWN), self._watermark(runner))
        return max((until - runner.feed.next_time) // runner.feed.step, 0)

    def _finish(self, step: Step, may_go_on: Callable[[], bool]) -> bool:
        self.unfinished = None if self._ledger.engine.conclude(step, may_go_on) else step
        if not self.unfinished:
            step.rows += self._counsel.follow(step, self._behind) if self._counsel else []
            self._record(step, is_current=all(self._behind(name) < 0 for name in step.events))
        return not self.unfinished

    def _record(self, step: Step, is_current: bool = True) -> None:
        self._ledger.record(step)
        if self._watch:
            self._watch.follow(step, is_current)

    def _describe(self, has_stepped: bool) -> None:
        if has_stepped:
            sound = (runner for runner in self._runners.values() if runner.time is not None and not runner.failure)
            details = {runner.name: runner.report().details for runner in sound}
            self._store.set("details", details | (self._counsel.details() if self._counsel else {}))
        troubles = {name: self._trouble(runner) for name, runner in self._runners.items()}
        troubles |= self._counsel.troubles() if self._counsel else {}
        if troubles != self._store.get("troubles"):
            self._store.set("troubles", troubles)

    def _checkpoint_age(self, runner: Runner) -> float:
        """In spacings."""
        return (runner.feed.cursor - self._checkpointed[runner.name]) / _checkpoint_spacing(runner)

    def _checkpoint(self, runner: Runner) -> None:
        self._ledger.checkpoint(runner)
        self._checkpointed[runner.name] = runner.feed.cursor

    def _restore(self) -> None:
        for asset in self._to_restore:
            self._ledger.restore(asset)
            self._checkpointed[asset] = self._runners[asset].feed.cursor
        self._to_restore.clear()

    def take_orders(self) -> None:
        """Those of `twin record`. They wait while an asset catches up, since they mean its present."""
        working = (name for name, runner in self._runners.items() if runner.feed.has_rows and not runner.failure)
        if self._to_restore or any(self._behind(name) > _PATIENCE for name in working):
            return
        for key, order in list(self._store.inbox.orders()):
            try:
                with self._transaction():
                    self._record(obey(self._ledger, order, _MOST_ROWS_TO_COUNT_AGAIN))
                    self._store.inbox.answer(key, None)
            except InputError as error:
                self._store.inbox.answer(key, str(error))
                return

    def withdraw_advice(self, down: Collection[str]) -> None:
        """Where no steps come that could. `down` names the sources that are."""
        if not self._counsel:
            return
        reasons = {}
        for name in (name for adviser in self._plant.advisers.values() for name in adviser.assets):
            runner, dead = self._runners[name], [source for source in self._sources[name] if source in down]
            is_held_up = not runner.feed.has_rows and self._behind(name) > _PATIENCE + runner.feed.step
            if dead:
                reasons[name] = f"the source {dead[0]} is down"
            elif runner.failure or is_held_up:
                reasons[name] = f"{name}: {self._trouble(runner) or 'its results are late'}"
        with self._transaction():
            for row in self._counsel.cut_off(reasons):
                self._record(Step(row.time, [row]))

    def _watermark(self, runner: Runner) -> int:
        return min(self._watermarks.get(source, DAWN) for source in self._sources[runner.name])

    def _behind(self, asset: str) -> int:
        """How far its next row lies before its watermark."""
        return self._watermark(self._runners[asset]) - self._runners[asset].feed.next_time

    def late(self) -> list[str]:
        """The assets that cannot begin, or whose results are far from their sources' time."""
        return [
            name
            for name, runner in self._runners.items()
            if runner.feed.waiting_for() or abs(self._behind(name)) > TOLERATED_LAG + runner.feed.step
        ]

    def _feed(self, runner: Runner) -> None:
        """Once the asset has used up its rows: checkpoint it if that cannot wait, and give it more samples."""
        feed, journal, watermark = runner.feed, self._store.journal, self._watermark(runner)
        if feed.has_rows or not self._can_go_on(runner):
            return
        spacing = _checkpoint_spacing(runner)
        if self._checkpoint_age(runner) >= (1 if watermark - feed.cursor > spacing else 2):
            self._checkpoint(runner)
        start = feed.cursor
        if not feed.has_begun:
            start = min(journal.time_of_next(signal, feed.cursor) for signal in feed.signals)
            if (began := self._beginning(runner).time) < NEVER:
                feed.begin_from(began)
                start = max(start, began)
        # Far behind, the strides are long; they shorten toward the watermark, where late samples are likely.
        until = min(watermark, start + max(spacing, (watermark - start) // 4))
        until = min(until, *(journal.time_of_next(signal, feed.cursor, _SAMPLES_AT_ONCE) for signal in feed.signals))
        samples = {signal: journal.read(signal, feed.cursor, until) for signal in feed.signals}
        feed.push(samples, until, journal.outages(feed.complete_until))
        self._without_samples.discard(runner.name)
        if not any(len(series.times) for series in samples.values()):
            self._without_samples.add(runner.name)

    def _report_interval(self, runner: Runner) -> int:
        """Every step, except far back: beyond the retention, where there are no samples, or after a long rewind."""
        behind, thinning = self._behind(runner.name), self._steps_to_count_again(runner) // _FULL_ROWS_AFTER_A_REWIND
        is_eventless = runner.in_gap or runner.name in self._without_samples
        is_far = behind > self._retention or (behind > HOUR and is_eventless)
        return max(HOUR * bool(is_far), runner.feed.step << thinning.bit_length())

    def _trouble(self, runner: Runner) -> str | None:
        ahead = runner.feed.cursor - self._watermark(runner)
        if runner.failure:
            return f"{STOPPED_BY} {runner.failure}"
        if signals := runner.feed.waiting_for():
            return f"no good sample yet of {', '.join(signals)}"
        if runner.feed.has_rows and self._behind(runner.name) > HOUR:
            return "catching up with its sources"
        if signals := runner.feed.held_up_by():
            return f"waiting for the next good sample of {', '.join(signals)}, to judge a jump or to bridge a gap"
        if runner.in_gap:
            missing = ", ".join(f"{signal} ({reason.text})" for signal, reason in runner.gaps.missing.items())
            return f"no value until the next good sample of {missing}"
        if ahead > HOUR and self._watermark(runner) > DAWN:
            return "its ledger is ahead of its sources' time; check their clocks, and the dates of what was replayed"
        return None

    def close(self) -> None:
        with self._transaction():
            if self.unfinished:
                self._finish(self.unfinished, lambda: True)
            for name, runner in self._runners.items():
                has_moved = runner.unarchived or runner.feed.cursor > self._checkpointed[name]
                if has_moved and not runner.failure and name not in self._to_restore:
                    self._checkpoint(runner)
