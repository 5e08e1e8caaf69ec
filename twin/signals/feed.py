"""The inputs of one asset: samples in, rows on its grid out."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.signals.block import Block
from twin.signals.marks import BRIDGED, COARSE, SPARSE, Marked, Marks, Outage, Reason
from twin.signals.peaks import with_peaks
from twin.signals.resample import resample, settled_until, still_needed
from twin.signals.rules import SignalRules
from twin.signals.screen import Screen
from twin.signals.series import Series
from twin.times import DAWN, HOUR, ceil_to, floor_to

_HELD = Reason.UNCHANGED | BRIDGED
_LONGEST_RUN_ON = HOUR


@dataclass
class _Channel:
    screen: Screen
    samples: Marked = field(default_factory=Marked.empty)

    @property
    def settled(self) -> int:
        return settled_until(self.screen.rules, self.samples, self.screen.complete_until)

    def first_good_from(self, time: int) -> int:
        """No grid point between `time` and the result has a value."""
        good = self.samples.good().times
        return max(time, int(good[0]) if len(good) else self.screen.complete_until + 1)

    def last_heard(self, grid: NDArray[np.int64]) -> NDArray[np.int64]:
        good = self.samples.good().times
        return np.asarray(np.concatenate([[DAWN], good])[good.searchsorted(grid, "right")])

    def rows(self, grid: NDArray[np.int64], step: int) -> tuple[NDArray[np.float64], Marks]:
        values, marks = resample(self.screen.rules, self.samples, grid, self.screen.complete_until)
        times, _, flags = self.samples
        if (is_coarse := (flags >= COARSE) & (times > grid[0] - step) & (times <= grid[-1])).any():
            np.bitwise_or.at(marks, grid.searchsorted(times[is_coarse]), flags[is_coarse] & (COARSE | SPARSE))
        return values, marks


class Feed:
    def __init__(self, rules: Mapping[str, SignalRules], step: int, optional: Collection[str] = ()) -> None:
        self.step = step
        self.cursor = DAWN
        """Every sample up to here has been taken in."""
        self.next_time = DAWN
        """Of the next row."""
        self.settled = DAWN
        """Rows up to here can be taken."""
        self.has_begun = False
        """Rows begin where every input that is not optional first has a value."""
        self.rules = dict(rules)
        self._channels = {name: _Channel(Screen(signal)) for name, signal in rules.items()}
        self._required = {name: channel for name, channel in self._channels.items() if name not in optional}

    @property
    def signals(self) -> list[str]:
        return list(self._channels)

    @property
    def required(self) -> list[str]:
        return list(self._required)

    @property
    def complete_until(self) -> int:
        """Every sample up to here is judged."""
        return min(channel.screen.complete_until for channel in self._channels.values())

    @property
    def first_sample(self) -> int:
        return min(channel.screen.first_sample for channel in self._channels.values())

    @property
    def has_rows(self) -> bool:
        return self.has_begun and self.next_time <= self.settled

    def waiting_for(self) -> list[str]:
        """The signals that have never had a good sample."""
        judges = {name: channel.screen.jumps for name, channel in self._required.items()}
        return [name for name, jumps in judges.items() if np.isnan(jumps.last_good) and not jumps.is_waiting]

    def held_up_by(self) -> list[str]:
        """The signals whose next sample must come before the rows can reach the cursor."""
        wanted = floor_to(self.cursor, self.step)
        return [name for name, channel in self._channels.items() if channel.settled < wanted]

    def screens(self) -> dict[str, Screen]:
        return {name: channel.screen for name, channel in self._channels.items()}

    def push(self, samples: Mapping[str, Series], until: int, outages: Sequence[Outage] = ()) -> None:
        """Take all samples after the cursor up to `until`. Earlier ones are passed over."""
        if until > self.cursor:
            for name, channel in self._channels.items():
                new = samples.get(name, Series.empty()).split_after(self.cursor)[1]
                screened = channel.screen.push(new, until, [outage for outage in outages if outage.signal == name])
                channel.samples = channel.samples.followed_by(screened)
            self.cursor = until
            self._settle()

    def begin_from(self, time: int) -> None:
        """There are no rows before this time."""
        if not self.has_begun:
            self.next_time = max(self.next_time, time)

    def go_back_to(self, time: int, rows: Block) -> None:
        """Forget all samples, and go on from the last of these rows, which is that of `time`."""
        self.cursor, self.next_time, self.has_begun = time, time + self.step, True
        for name, channel in self._channels.items():
            channel.samples = Marked.of(np.array([time]), rows.values.get(name, np.array([np.nan]))[-1:])
            channel.screen.go_back_to(channel.samples)
        self._settle()

    def finish(self) -> None:
        """The history ends at the cursor: let a last jump stand, and hold what has no next sample."""
        for channel in self._channels.values():
            channel.samples = channel.samples.followed_by(channel.screen.finish(self.cursor))
            if len(channel.samples.times) and np.isnan(channel.samples.values[-1]) and channel.settled < self.cursor:
                channel.samples = channel.samples.split_after(int(channel.samples.good().times[-1]))[0]
        self.settled = self.cursor
        self._find_beginning()

    def take(self, until: int) -> Block:
        """The rows up to `until`, which must be settled."""
        samples = {name: channel.samples for name, channel in self._channels.items()}
        block = with_peaks(self._rows(self.next_time - self.step, until), samples, self.rules, self._required)
        self._move_to(floor_to(until, self.step) + self.step)
        return block

    def _rows(self, first: int, until: int) -> Block:
        block = Block(np.arange(first, until + 1, self.step), {})
        for name, channel in self._channels.items():
            block.values[name], marks = channel.rows(block.times, self.step)
            if marks.any():
                block.marks[name] = marks
        if block.marks:
            self._doubt_long_holds(block)
        return block

    def _doubt_long_holds(self, block: Block) -> None:
        """A value that is held beyond the longest silence is believed only while the other signals still come.

        At rest it is also believed if they fell silent together with it, as when a recorder stops with its machine.
        """
        marks = np.array([block.marks_of(name) for name in self._required])
        if not (marks == _HELD).any():
            return
        heard = np.array([channel.last_heard(block.times) for channel in self._required.values()])
        lacks_all = np.isin(marks, (Reason.SILENT, _HELD)).all(axis=0)
        for at, name in enumerate(self._required):
            lacks_one = ((marks == Reason.SILENT) & (heard > heard[at] + _LONGEST_RUN_ON)).any(axis=0)
            is_wrong = np.where(self.rules[name].is_at_rest(block.values[name], 0.0), lacks_one, lacks_all)
            if (is_wrong := is_wrong & (marks[at] == _HELD)).any():
                block.reject(name, is_wrong, Reason.SILENT)

    def _move_to(self, time: int) -> None:
        self.next_time = time
        for channel in self._channels.values():
            channel.samples = still_needed(channel.samples, time - self.step)  # a finer grid may follow

    def _settle(self) -> None:
        self.settled = min(channel.settled for channel in self._channels.values())
        self._find_beginning()

    def _find_beginning(self) -> None:
        while not self.has_begun:
            earliest = max(channel.first_good_from(self.next_time) for channel in self._required.values())
            self._move_to(ceil_to(earliest, self.step))
            if self.next_time > self.settled:
                return
            rows = self._rows(self.next_time, min(self.settled, self.next_time + 10_000 * self.step))
            complete = rows.times[~np.isnan([rows.values[name] for name in self._required]).any(axis=0)]
            self.has_begun = bool(len(complete))
            self._move_to(int(complete[0] if self.has_begun else rows.times[-1] + self.step))

    def save(self) -> dict[str, Any]:
        channels = {name: c.screen.save() | {"samples": c.samples._asdict()} for name, c in self._channels.items()}
        return {
            "cursor": self.cursor,
            "last_time": self.next_time - self.step,
            "has_begun": self.has_begun,
            "channels": channels,
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        """Signals and step may have changed since. A new signal is a gap until its first sample."""
        self.cursor, self.has_begun = saved["cursor"], saved["has_begun"]
        self.next_time = ceil_to(saved["last_time"] + 1, self.step)
        for name, channel in self._channels.items():
            channel.screen.complete_until = self.cursor
            if old := saved["channels"].get(name):
                channel.samples = Marked.of(**old["samples"])
                channel.screen.load(old)
        self._settle()
