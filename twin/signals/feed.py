"""The inputs of one asset: samples in, rows on its grid out."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.signals.resample import resample, settled_until, still_needed
from twin.signals.rules import SignalRules
from twin.signals.screen import Screen
from twin.signals.series import Series
from twin.times import DAWN, ceil_to, floor_to


class Block(NamedTuple):
    """Consecutive rows of a grid, by signal. NaN is a gap."""

    times: NDArray[np.int64]
    values: dict[str, NDArray[np.float64]]


@dataclass
class _Channel:
    rules: SignalRules
    screen: Screen = field(default_factory=Screen)
    samples: Series = field(default_factory=Series.empty)
    complete_until: int = DAWN

    def push(self, samples: Series, until: int) -> None:
        screened, self.complete_until = self.screen.push(self.rules, samples, until)
        self.samples = self.samples.followed_by(screened)

    def first_good_from(self, time: int) -> int:
        """No grid point between `time` and the result has a value."""
        good = self.samples.times[~np.isnan(self.samples.values)]
        return max(time, int(good[0]) if len(good) else self.complete_until + 1)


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
        self._channels = {name: _Channel(signal) for name, signal in rules.items()}
        self._required = {name: channel for name, channel in self._channels.items() if name not in optional}

    @property
    def signals(self) -> list[str]:
        return list(self._channels)

    @property
    def has_rows(self) -> bool:
        return self.has_begun and self.next_time <= self.settled

    def waiting_for(self) -> list[str]:
        """The signals that have never had a good sample."""
        return [name for name, channel in self._required.items() if np.isnan(channel.screen.last_good)]

    def held_up_by(self) -> list[str]:
        """The signals whose next sample must come before the rows can reach the cursor."""
        wanted = floor_to(self.cursor, self.step)
        channels = self._channels.items()
        return [name for name, c in channels if settled_until(c.rules, c.samples, c.complete_until) < wanted]

    def screens(self) -> dict[str, Screen]:
        return {name: channel.screen for name, channel in self._channels.items()}

    def push(self, samples: Mapping[str, Series], until: int) -> None:
        """Take all samples after the cursor up to `until`. Earlier ones are passed over."""
        if until > self.cursor:
            for name, channel in self._channels.items():
                channel.push(samples.get(name, Series.empty()).split_after(self.cursor)[1], until)
            self.cursor = until
            self._settle()

    def finish(self) -> None:
        """The history ends at the cursor: let a last jump stand, and hold what has no next sample."""
        for channel in self._channels.values():
            channel.samples = channel.samples.followed_by(channel.screen.undecided)
            channel.screen.undecided, channel.complete_until = Series.empty(), self.cursor
            if len(channel.samples.times) and np.isnan(channel.samples.values[-1]):
                good = channel.samples.select(~np.isnan(channel.samples.values))
                if settled_until(channel.rules, channel.samples, self.cursor) < self.cursor:
                    channel.samples = channel.samples.split_after(int(good.times[-1]))[0]
        self.settled = self.cursor
        self._find_beginning()

    def take(self, until: int) -> Block:
        """The rows up to `until`, which must be settled."""
        block = self._rows(until)
        self._move_to(floor_to(until, self.step) + self.step)
        return block

    def _rows(self, until: int) -> Block:
        grid = np.arange(self.next_time, until + 1, self.step)
        channels = self._channels.items()
        return Block(grid, {name: resample(c.rules, c.samples, grid, c.complete_until) for name, c in channels})

    def _move_to(self, time: int) -> None:
        self.next_time = time
        for channel in self._channels.values():
            channel.samples = still_needed(channel.samples, time - self.step)  # a finer grid may follow

    def _settle(self) -> None:
        self.settled = min(settled_until(c.rules, c.samples, c.complete_until) for c in self._channels.values())
        self._find_beginning()

    def _find_beginning(self) -> None:
        while not self.has_begun:
            earliest = max(channel.first_good_from(self.next_time) for channel in self._required.values())
            self._move_to(ceil_to(earliest, self.step))
            if self.next_time > self.settled:
                return
            grid, values = self._rows(min(self.settled, self.next_time + 10_000 * self.step))
            complete = grid[~np.isnan([values[name] for name in self._required]).any(axis=0)]
            self.has_begun = bool(len(complete))
            self._move_to(int(complete[0] if self.has_begun else grid[-1] + self.step))

    def save(self) -> dict[str, Any]:
        channels = {
            name: {
                "samples": channel.samples._asdict(),
                "complete_until": channel.complete_until,
                "undecided": channel.screen.undecided._asdict(),
                "last_good": channel.screen.last_good,
                "spikes": channel.screen.spikes,
                "bad_samples": channel.screen.bad_samples,
                "ends_bad": channel.screen.ends_bad,
            }
            for name, channel in self._channels.items()
        }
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
            channel.complete_until = self.cursor
            if old := saved["channels"].get(name):
                channel.samples, channel.complete_until = Series(**old["samples"]), old["complete_until"]
                counts = old["spikes"], old["bad_samples"], old["ends_bad"]
                channel.screen = Screen(old["last_good"], Series(**old["undecided"]), *counts)
        self._settle()
