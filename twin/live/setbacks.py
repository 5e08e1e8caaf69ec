"""Notices that a signal's clock has been set back.

Two stretches of samples then claim the same times. One must go, or they would alternate and count as cycles.
Late samples differ from this: they come faster than time passes, or among present ones.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from twin.ports import Sample
from twin.times import MINUTE, NEVER, SECOND

_SLACK = 90 * SECOND  # for gateways that send in batches
_PATIENCE, _LEAST_SAMPLES = 3 * MINUTE, 3
_LONGEST_STRIDE, _MOST_SAMPLES = 15 * MINUTE, 100_000


class Recall(NamedTuple):
    """Among samples, it takes back the earlier ones of a signal that are dated after `after`."""

    signal: str
    after: int
    unknown_since: int
    """The time from which the clock had leapt ahead."""


@dataclass
class _Run:
    """Samples that go on in order, behind the signal's newest."""

    samples: list[Sample]
    paced_from: int
    """The index from which they have kept pace with the steady clock."""
    steady: int
    """At that sample."""

    def is_in_pace(self, moment: int, steady: int) -> bool:
        return abs(moment - self.samples[self.paced_from].time - (steady - self.steady)) <= _SLACK

    def is_continued_by(self, moment: int, steady: int) -> bool:
        stride = moment - self.samples[-1].time
        is_near = stride <= _LONGEST_STRIDE or self.is_in_pace(moment, steady)
        return stride > 0 and is_near and len(self.samples) < _MOST_SAMPLES


class Setbacks:
    def __init__(self, fronts: dict[str, tuple[int, int]]) -> None:
        self._fronts = fronts
        """By signal: its newest time, and from when it last leapt ahead. They are kept with the link's state."""
        self._arrivals: dict[str, int] = {}
        """Of the newest, by the steady clock."""
        self._leaps: dict[str, int] = {}
        """How far it last leapt ahead."""
        self._runs: dict[str, _Run] = {}
        self.refused: set[str] = set()
        """The signals whose samples are refused until they pass their newest."""

    def follow(self, sample: Sample, wall: int, steady: int) -> list[Sample | Recall]:
        """What to journal for this sample."""
        signal, moment = sample.signal, sample.time
        newest, leapt_from = self._fronts.get(signal, (moment - 1, NEVER))
        expected = newest + steady - self._arrivals.get(signal, -NEVER)
        if moment > newest:
            if moment > expected + _SLACK:
                leapt_from, self._leaps[signal] = expected, moment - expected
            self._move_front(sample, steady, leapt_from)
            return [sample]
        if signal in self.refused:
            return []
        if not self._has_lasted(sample, steady):
            return [sample]
        run = self._runs.pop(signal).samples
        # A backlog looks like a leap too, but it ends at the host's time, and is seldom as long as the setback.
        is_as_far = abs(expected - moment - self._leaps.pop(signal, -NEVER)) <= 2 * _SLACK
        undoes_a_leap = is_as_far and abs(expected - wall) > 2 * _SLACK
        if undoes_a_leap or abs(moment - wall) < newest - wall:
            self._move_front(sample, steady, NEVER)
            return [Recall(signal, run[0].time - 1, leapt_from), *run]
        # The host's clock sides with the earlier stretch. A controller that has lost its time must not erase the past.
        self.refused.add(signal)
        return [Sample(signal, time, math.nan) for time in (*(own.time for own in run[:-1]), newest + 1)]

    def _move_front(self, sample: Sample, steady: int, leapt_from: int) -> None:
        self._fronts[sample.signal], self._arrivals[sample.signal] = (sample.time, leapt_from), steady
        self._runs.pop(sample.signal, None)
        self.refused.discard(sample.signal)

    def _has_lasted(self, sample: Sample, steady: int) -> bool:
        run = self._runs.get(sample.signal)
        if run is None or not run.is_continued_by(sample.time, steady):
            run = self._runs[sample.signal] = _Run([], 0, steady)
        run.samples.append(sample)
        if not run.is_in_pace(sample.time, steady):
            run.paced_from, run.steady = len(run.samples) - 1, steady
        return steady - run.steady >= _PATIENCE and len(run.samples) - run.paced_from >= _LEAST_SAMPLES
