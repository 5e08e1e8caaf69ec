"""Gives each reading its place in data time.

A reading normally stands at its own stamp. But many servers stamp only changes of value, so that a
change of status comes with the stamp of an earlier sample. Such a reading is moved to the link's
present, which is reckoned from source times: they may be far from any wall clock.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from twin import times
from twin.ports import Sample
from twin.store.database import wall_clock
from twin_adapters.opcua.client.readings import Reading


class Outage(NamedTuple):
    complete_to: int
    """The journal lacks nothing up to here."""
    start: int
    """The newest source time that the link delivered before it went down."""


class _Latest(NamedTuple):
    stamp: int
    time: int
    """Later than `stamp` if the reading was moved."""
    value: float


class Timeline:
    """Outlives sessions, because a gap that one opens may be closed by the next."""

    def __init__(self, max_lead: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._max_lead = max_lead
        self._clock = clock
        self._latest: dict[str, _Latest] = {}
        self._newest = times.DAWN
        self._newest_seen = clock()

    def place(self, readings: Iterable[Reading]) -> list[Sample]:
        return self._place_all(readings, self._present())

    def place_first(self, readings: Iterable[Reading], outage: Outage | None) -> list[Sample]:
        """For the readings with which a session begins. They come after its history."""
        if outage is None:
            return self.place(readings)
        self._advance(outage.start)
        samples = []
        for reading in readings:
            is_unknown = reading.signal not in self._latest
            samples += self._place_all([reading], outage.start + 1)
            if is_unknown and (latest := self._latest[reading.signal]).time < outage.complete_to:
                # An earlier run may have opened a gap since this stamp. Saying the value again closes it.
                samples.append(self._put(reading, latest.stamp, outage.start))
        return samples

    def place_history(self, readings: Iterable[Reading], after: int) -> list[Sample]:
        """For one page of one signal. `after` is the time of the sample that the page before ended with."""
        samples = []
        for reading in readings:
            if (stamp := self._plausible(reading.source_time, reading.server_time)) is not None:
                after = max(stamp, after + 1)
                samples.append(Sample(reading.signal, after, reading.value))
                if reading.signal not in self._latest or after > self._latest[reading.signal].time:
                    self._put(reading, stamp, after)
        return samples

    def note_gap(self, signals: Iterable[str]) -> None:
        """A gap was marked for these just now, which their next good readings must close."""
        present = self._present()
        for signal in signals:
            latest = self._latest.get(signal, _Latest(times.DAWN, times.DAWN, math.nan))
            self._latest[signal] = _Latest(latest.stamp, max(present, latest.time), math.nan)

    def _present(self) -> int:
        if self._newest == times.DAWN:
            return times.DAWN
        return self._newest + times.from_seconds(self._clock() - self._newest_seen)

    def _place_all(self, readings: Iterable[Reading], present: int) -> list[Sample]:
        # One present serves a whole batch, since servers sort a batch by signal and not by time.
        return [sample for reading in readings for sample in self._place(reading, present)]

    def _place(self, reading: Reading, present: int) -> Iterator[Sample]:
        is_bad = math.isnan(reading.value)
        stamp = self._stamp(reading)
        if (latest := self._latest.get(reading.signal)) is None:
            # The journal may hold a good sample at the stamp of a bad reading.
            if (at := max(stamp, present) if is_bad else stamp) != times.DAWN:
                yield self._put(reading, stamp, at)
            return
        was_bad = math.isnan(latest.value)
        if stamp > latest.time:
            if reading.follows_loss and not was_bad and stamp > latest.time + 1:
                yield Sample(reading.signal, latest.time + 1, math.nan)
            yield self._put(reading, stamp, stamp)
            return
        if is_newer := stamp > latest.stamp:
            yield Sample(reading.signal, stamp, reading.value)
        if is_bad and was_bad:
            return
        if (is_newer and not was_bad) or (stamp, reading.value) == (latest.stamp, latest.value):
            # A repeat, or one that a moved sample would hide and that therefore takes its place.
            yield self._put(reading, stamp, latest.time)
        elif is_bad or was_bad or stamp == latest.stamp:
            yield self._put(reading, stamp, max(present, latest.time + 1))
        else:
            yield self._put(reading, stamp, stamp)

    def _stamp(self, reading: Reading) -> int:
        if math.isnan(reading.value):
            # The server's own clock would drag a playback of old data into the present.
            return self._plausible(reading.source_time) or times.DAWN
        return self._plausible(reading.source_time, reading.server_time) or wall_clock()

    def _plausible(self, *stamps: int | None) -> int | None:
        limit = max(self._newest, wall_clock()) + self._max_lead
        return next((stamp for stamp in stamps if stamp is not None and stamp <= limit), None)

    def _put(self, reading: Reading, stamp: int, at: int) -> Sample:
        self._latest[reading.signal] = _Latest(stamp, at, reading.value)
        self._advance(stamp)
        return Sample(reading.signal, at, reading.value)

    def _advance(self, stamp: int) -> None:
        if stamp > self._newest:
            self._newest, self._newest_seen = stamp, self._clock()
