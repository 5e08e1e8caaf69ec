"""Notices that a signal's clock was ahead and has been put right.

Its samples from the future must go. Else they would alternate with the true ones of those times, and count as cycles.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from twin.ports import Sample
from twin.times import MINUTE, SECOND

NEAR_WALL_CLOCK = 2 * MINUTE
AHEAD = 2 * NEAR_WALL_CLOCK
_PATIENCE = 10 * SECOND  # a playback's stragglers pass the present faster than this


class Recall(NamedTuple):
    """Among samples, it takes back the earlier ones of a signal that are dated after `after`."""

    signal: str
    after: int
    unknown_since: int
    """The true time at which the clock went ahead."""


@dataclass
class _Run:
    began: int
    """By the steady clock."""
    samples: list[Sample] = field(default_factory=list)


class Setbacks:
    def __init__(self, ahead: dict[str, list[int]]) -> None:
        self._ahead = ahead
        """By signal: since when it has been ahead, and its newest time. It is kept with the link's state."""
        self._runs: dict[str, _Run] = {}

    def follow(self, sample: Sample, wall: int, steady: int) -> list[Sample | Recall]:
        """What to journal for this sample."""
        signal, moment = sample.signal, sample.time
        if moment > wall + AHEAD:
            since, newest = self._ahead.get(signal, (wall, moment))
            self._ahead[signal] = [since, max(newest, moment)]
        if signal not in self._ahead:
            return [sample]
        since, newest = self._ahead[signal]
        if newest <= wall + NEAR_WALL_CLOCK:
            del self._ahead[signal]
        if signal not in self._ahead or abs(moment - wall) > NEAR_WALL_CLOCK or moment >= newest - NEAR_WALL_CLOCK:
            self._runs.pop(signal, None)
            return [sample]
        run = self._runs.setdefault(signal, _Run(steady))
        run.samples.append(sample)
        if steady - run.began < _PATIENCE or moment <= run.samples[0].time:
            return [sample]
        del self._ahead[signal], self._runs[signal]
        return [Recall(signal, min(run.samples).time - 1, since), *run.samples]
