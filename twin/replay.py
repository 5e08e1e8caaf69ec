"""History from files, through the same engine as live data."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from twin.config.loading import PlantFile
from twin.engine.engine import Engine, Step
from twin.engine.runner import Runner
from twin.errors import InputError
from twin.ledger import Ledger
from twin.results import Event, ResultName, ResultRow
from twin.signals.series import Series
from twin.times import DAWN, DAY, NEVER, to_iso

Blocks = Iterable[tuple[int, Mapping[str, Series]]]
"""In order: a time, and each signal's further samples up to it, in the signal's own unit."""


class AssetFailedError(Exception):
    pass


@dataclass
class Summary:
    rows: list[ResultRow] = field(default_factory=list)
    """The last of each owner."""
    extremes: dict[ResultName, tuple[float, float]] = field(default_factory=dict)
    """Of the nominal machine, over the run."""
    events: dict[str, dict[tuple[str, int], Event]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, step: Step) -> None:
        for name, values in step.trace.items():
            low, high = self.extremes.get(name, (math.nan, math.nan))
            self.extremes[name] = (
                float(np.fmin.reduce(values, initial=low)),
                float(np.fmax.reduce(values, initial=high)),
            )
        for asset, events in step.events.items():
            self.events.setdefault(asset, {}).update({(event.kind, event.time): event for event in events})


def fresh_engine(file: PlantFile) -> Engine:
    with file.reporting():
        return Engine(file.plant, {name: Runner(file.plant, name, from_files=True) for name in file.plant.assets})


class Replay:
    def __init__(
        self, file: PlantFile, ledger: Ledger | None, interval: int | None, on_step: Callable[[Step], None]
    ) -> None:
        """`on_step` is called at each multiple of `interval`, and wherever a block happens to end."""
        self._plant, self._ledger, self._on_step = file.plant, ledger, on_step
        self._engine = ledger.engine if ledger else fresh_engine(file)
        self._interval = math.gcd(interval or 0, DAY if ledger else 0) or NEVER
        self._summary = Summary()

    def run(self, blocks: Blocks) -> Summary:
        runners = self._engine.runners.values()
        resumed = max(runner.feed.cursor for runner in runners)
        passed_over, until = 0, DAWN
        for until, samples in blocks:
            converted = {name: self._converted(name, series) for name, series in samples.items()}
            passed_over += sum(int((series.times <= resumed).sum()) for series in samples.values())
            for runner in runners:
                runner.feed.push(converted, until)
            # No asset runs ahead of another, so that the rows of one time come together.
            self._run_until(min(runner.feed.settled for runner in runners))
            for runner in runners:
                if self._ledger:
                    self._ledger.archive(runner)
                runner.unarchived.clear()
        if passed_over:
            self._summary.notes.append(
                f"{passed_over:,} samples up to {to_iso(resumed)} were passed over: the state has that time"
            )
        if self._ledger:
            # Saved before the end is forced, since what comes next may yet undo a last jump or bridge a last gap.
            self._hand_over(self._ledger, until)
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
        if self._ledger:
            self._ledger.record(Step(until, self._summary.rows))
        return self._summary

    def _converted(self, signal: str, series: Series) -> Series:
        rules = self._plant.signal_rules[signal]
        return Series(series.times, series.values * rules.scale + rules.offset)

    def _run_until(self, limit: int) -> None:
        while step := self._engine.step(lambda _: self._interval, limit):
            for runner in self._engine.runners.values():
                if runner.failure:
                    raise AssetFailedError(f"{runner.name}: {runner.failure}")
            self._summary.add(step)
            self._on_step(step)
            if self._ledger:
                begins_day = step.time % DAY < max(runner.feed.step for runner in self._engine.runners.values())
                self._ledger.record(Step(step.time, step.rows if begins_day else [], step.events))

    def _hand_over(self, ledger: Ledger, until: int) -> None:
        """To a daemon, the time since the end of the files is an outage of every link."""
        for runner in self._engine.runners.values():
            ledger.checkpoint(runner, alone=True)
        ledger.store.set("replayed_until", max(until, ledger.store.get("replayed_until", DAWN)))
