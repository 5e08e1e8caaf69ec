"""One asset with its feed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from twin.assets.contract import AssetContext, Trace, joined
from twin.assets.draws import Scatter
from twin.assets.report import ProbabilityKind, Report
from twin.config.plant import Plant
from twin.records import Record
from twin.results import Event, ResultRow
from twin.signals.feed import Block, Feed
from twin.times import NEVER, ceil_to, floor_to, from_seconds, to_iso

_LONGEST_BLOCK = 50_000  # rows


class Runner:
    def __init__(
        self,
        plant: Plant,
        name: str,
        saved: Mapping[str, Any] | None = None,
        from_files: bool = False,
        scatter: Scatter | None = None,
        records: Sequence[Record] = (),
    ) -> None:
        config, rules = plant.assets[name], plant.rules_of(name)
        self.name = name
        inputs = config.expected_inputs().values()
        optional = set(rules) - {expected.signal for expected in inputs if not expected.is_optional}
        step, readings = from_seconds(config.step), optional & {given.signal for given in inputs if given.is_reading}
        own = rules | {signal: rules[signal].as_reading(step) for signal in readings}
        self.feed = Feed({s: each.for_files() if from_files else each for s, each in own.items()}, step, optional)
        self._scatter = scatter or Scatter(plant.ensemble.members, plant.ensemble.seed, saved["draws"] if saved else {})
        context = AssetContext(name, plant.material_of(name), rules, self._scatter, plant.horizon / 3600)
        self.asset = config.build(context)
        self.time: int | None = None
        """Of the last row that the asset has taken."""
        self.unarchived: list[Block] = []
        self.in_gap: list[str] = []
        """The signals that have no value in its last row."""
        self.failure: str | None = None
        self._report: Report | None = None
        self._applied: list[int] = []
        if saved:
            self.asset.load(saved["asset"])
            self.resume_feed(saved)
        self.take_records(records)

    def take_records(self, records: Sequence[Record]) -> None:
        """All of its records, in the order in which they act."""
        self._waiting = [record for record in records if record.number not in self._applied]
        self._apply_due()

    def _apply_due(self) -> None:
        while self._waiting and self.time is not None and self._waiting[0].time < self.time + self.feed.step:
            self.asset.apply(record := self._waiting.pop(0))
            self._applied, self._report = [*self._applied, record.number], None

    def step_through(self, block: Block) -> Trace:
        """Each record acts after the last row that is not later than it."""
        traces, self._report = [], None
        while len(block.times):
            due = self._waiting[0].time if self._waiting else NEVER
            rows = max(int(np.searchsorted(block.times, due, "right")), 1)
            head, block = (
                Block(block.times[own], {s: v[own] for s, v in block.values.items()})
                for own in (slice(rows), slice(rows, None))
            )
            traces.append(self.asset.advance(head))
            self.time = int(head.times[-1])
            self._apply_due()
        return joined(traces)

    def resume_feed(self, saved: Mapping[str, Any]) -> None:
        self.feed.load(saved["feed"])
        self.time, self._applied = saved["time"], saved["records"]

    def save(self) -> dict[str, Any]:
        return {
            "time": self.time,
            "draws": self._scatter.drawn,
            "records": self._applied,
            "feed": self.feed.save(),
            "asset": self.asset.save(),
        }

    def next_stop(self, interval: int, limit: int) -> int | None:
        """The first grid point of the next interval, or as far toward it as the inputs and `limit` allow."""
        feed = self.feed
        if self.failure or not feed.has_rows or feed.next_time > limit:
            return None
        farthest = floor_to(min(feed.settled, limit, feed.next_time + _LONGEST_BLOCK * feed.step), feed.step)
        return min(ceil_to(ceil_to(feed.next_time - feed.step + 1, interval), feed.step), farthest)

    def advance(self, until: int) -> Trace:
        block = self.feed.take(until)
        trace = self.step_through(block)
        self.time = until
        self.unarchived.append(block)
        self.in_gap = [signal for signal, values in block.values.items() if np.isnan(values[-1])]
        return trace

    def outcome(self, time: int) -> tuple[ResultRow, list[Event]]:
        by_now = self.report().probabilities.get(ProbabilityKind.BY_NOW.value)
        if by_now and not np.isfinite(by_now.members).all():
            raise FloatingPointError(f"the model gave no number at {to_iso(time)}")
        return self.report().row(time), self.asset.take_events()

    def report(self) -> Report:
        if self._report is None:
            self._report = self.asset.report()
            self._report.members.clear()  # only studies read them, and they would hold a megabyte
        return self._report
