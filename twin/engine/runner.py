"""One asset with its feed."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.assets.contract import AssetContext, Trace, joined
from twin.assets.draws import Scatter
from twin.assets.report import ProbabilityKind, Report
from twin.config.plant import Plant
from twin.records import ALL, Record
from twin.results import FLAG, Event, ResultName, ResultRow
from twin.signals.block import Block
from twin.signals.coverage import GapLog
from twin.signals.doubts import Doubts, late_beginnings
from twin.signals.feed import Feed
from twin.signals.freezes import Freeze, Freezes
from twin.signals.latch import stretches
from twin.signals.marks import COARSE, SPARSE, Reason
from twin.signals.speed import SpeedCheck
from twin.times import DAWN, NEVER, ceil_to, floor_to, from_seconds, to_iso

_LONGEST_BLOCK = 50_000  # rows
_DOUBTFUL_SHARE = 0.1  # of the damage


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
        self.gaps, self._doubts, self._standing_doubts = GapLog(), Doubts(), config.doubts()
        self._others_doubts: list[str] = []
        self._speed = next(((own.signal, rated) for own in inputs if (rated := rules[own.signal].rated_speed)), None)
        self._rest = max(own.cycles_from or 0.0 for own in inputs)
        stopping = {
            own.signal: own.follows_stops for own in inputs if own.follows_stops and rules[own.signal].detects_frozen
        }
        self._heat = next(((own.signal, own.heat) for own in inputs if own.heat and own.signal in stopping), None)
        self._speed_check = SpeedCheck()
        self._freezes = Freezes(list(rules), stopping, self._speed)
        self.failure: str | None = None
        self._report: Report | None = None
        self._applied: list[int] = []
        if saved:
            self.asset.load(saved["asset"])
            self.resume_feed(saved)
        self.take_records(records)

    @property
    def in_gap(self) -> list[str]:
        """The signals that have no value in its last row."""
        return list(self.gaps.missing)

    def hear_of(self, refuted: Mapping[str, tuple[str, int]]) -> None:
        """What other assets have found out about its signals. It cannot count on that, since they step apart."""
        doubts = [
            f"{finder} found that {signal} was wrong from {to_iso(since)}, and this asset has no signal to check it"
            " with. Look up that gap in `twin status`, and mark it with `twin record strike`."
            for signal, (finder, since) in refuted.items()
            if signal in self.feed.rules and signal not in self.gaps.refuted
        ]
        if doubts != self._others_doubts:
            self._others_doubts, self._report = doubts, None

    def take_records(self, records: Sequence[Record]) -> None:
        """All of its records, in the order in which they act."""
        self._strikes = [record for record in records if record.signal in self.feed.rules]
        self._waiting = [r for r in records if r.number not in self._applied and not r.work.corrects_data]
        self._apply_due()

    def _apply_due(self) -> None:
        while self._waiting and self.time is not None and self._waiting[0].time < self.time + self.feed.step:
            self.asset.apply(record := self._waiting.pop(0))
            if record.renews(ALL, ALL):
                self._doubts.exchange_part()
                self.gaps.refuted.clear()
            self._applied, self._report = [*self._applied, record.number], None

    def step_through(self, given: Block) -> tuple[NDArray[np.int64], Trace]:
        """Returns the rows that the asset took, and its trace. A record acts after the last row not later than it."""
        block, traces, self._report = self._believed(given), [], None
        if not len(times := block.times):
            return times, {}
        freezes, step = self._freezes.check(block), self.feed.step
        freezes += self._speed_check.check(block, self._speed, self._heat) if self._speed and self._heat else []
        steps = times - np.concatenate([[max(times[0] - step, DAWN if self.time is None else self.time)], times[:-1]])
        first = 0
        for cut in sorted({*(rows.stop for rows in stretches(steps)), *(freeze.row for freeze in freezes)}):
            while first < cut:
                due = self._waiting[0].time if self._waiting else NEVER
                end = min(max(int(times.searchsorted(floor_to(due, step), "right")), first + 1), cut)
                found = [freeze for freeze in freezes if freeze.row == first]
                traces.append(self._take(block.select(slice(first, end)), int(steps[first]), found))
                first = end
        return times, joined(traces)

    def _believed(self, given: Block) -> Block:
        """A copy without what was struck, and without rows that the asset has passed or cannot begin on."""
        block = given.copy()
        for strike in self._strikes:
            if strike.time <= block.times[-1] and (next_row := strike.until + self.feed.step) >= block.times[0]:
                is_jump_back = (block.times > strike.until) & (block.times <= next_row)
                block.marks_of(strike.signal)[is_jump_back] &= ~(COARSE | SPARSE)
                block.reject(strike.signal, (block.times >= strike.time) & (block.times <= strike.until), Reason.STRUCK)
        if self.time is not None:
            return block.select(slice(block.times.searchsorted(self.time, "right"), None))
        is_gap = np.isnan([block.values[signal] for signal in self.feed.required]).any(axis=0)
        return block.select(np.logical_or.accumulate(~is_gap & (block.times % self.feed.step == 0)))

    def _take(self, rows: Block, step: int, freezes: Sequence[Freeze]) -> Trace:
        before, required = int(rows.times[0]) if self.time is None else self.time, self.feed.required
        if earliest := min((own for own in freezes if own.signal in required), key=lambda own: own.since, default=None):
            unseen = self.gaps.unseen_since(earliest.since, before, required)
            self.asset.backdate_gap(earliest.signal, before - earliest.since, unseen)
        trace = self.asset.advance(rows, step)
        self.gaps.follow(rows, before, {freeze.signal: freeze.since for freeze in freezes})
        speed = rows.values[self._speed[0]] / self._speed[1] if self._speed and self._rest else None
        if (is_degraded := self._doubts.follow(rows, speed, self._rest)).any():
            name = ResultName(self.name, "", "degraded", FLAG)
            trace[name] = np.maximum(trace[name], is_degraded)
        self.time = int(rows.times[-1])
        if not self.time % self.feed.step:
            self._apply_due()
        return trace

    def resume_feed(self, saved: Mapping[str, Any]) -> None:
        self.feed.load(saved["feed"])
        self.time, self._applied = saved["time"], saved["records"]
        if "gaps" in saved:
            self.gaps.load(saved["gaps"], self.feed.rules)
            self._freezes.load(saved["freezes"])
            self._speed_check = SpeedCheck(**saved["speed_check"])
        self._doubts = Doubts(**deepcopy(saved.get("doubts", {"has_rested": self.time is not None})))

    def save(self) -> dict[str, Any]:
        return {
            "time": self.time,
            "draws": self._scatter.drawn,
            "records": self._applied,
            "feed": self.feed.save(),
            "gaps": self.gaps.save(),
            "freezes": self._freezes.save(),
            "speed_check": asdict(self._speed_check),
            "doubts": asdict(self._doubts),
            "asset": self.asset.save(),
        }

    def next_stop(self, interval: int, limit: int) -> int | None:
        """The first grid point of the next interval, or as far toward it as the inputs and `limit` allow."""
        feed = self.feed
        if self.failure or not feed.has_rows or feed.next_time > limit:
            return None
        farthest = floor_to(min(feed.settled, limit, feed.next_time + _LONGEST_BLOCK * feed.step), feed.step)
        return min(ceil_to(ceil_to(feed.next_time - feed.step + 1, interval), feed.step), farthest)

    def advance(self, until: int) -> tuple[NDArray[np.int64], Trace]:
        self.unarchived.append(block := self.feed.take(until))
        return self.step_through(block)

    def outcome(self, time: int) -> tuple[ResultRow, list[Event]]:
        by_now = self.report().probabilities.get(ProbabilityKind.BY_NOW.value)
        if by_now and not np.isfinite(by_now.members).all():
            raise FloatingPointError(f"the model gave no number at {to_iso(time)}")
        return self.report().row(time), self.asset.take_events()

    def report(self) -> Report:
        if self._report is None:
            self._report = report = self.asset.report()
            report.members.clear()  # only studies read them, and they would hold a megabyte
            report.degraded |= self._doubts.is_degraded(self.time or 0)
            report.doubts += [*self._standing_doubts, *self._doubts.notes(), *self._others_doubts]
            if self._doubts.is_first_part and self.time is not None:
                report.doubts += late_beginnings(self.feed, self.time)
            if report.nominal("assumed_damage") > _DOUBTFUL_SHARE * report.nominal("damage"):
                report.doubts.append("More than a tenth of its damage was not seen, but assumed. See assumed_damage.")
            report.add("", "doubtful", FLAG, bool(report.doubts))
        return self._report
