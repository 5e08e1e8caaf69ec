"""Rejects the samples of a signal that is normally noisy and has gone exactly flat."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.signals.marks import Marked, Reason
from twin.signals.rules import SignalRules
from twin.times import DAWN, MINUTE

_RUNS_KEPT = 512
_TIMES_THE_LONGEST_RUN = 10
LEAST_FREEZE = 10 * MINUTE
_LEAST_TURNS, _LEAST_TURNING_SHARE = 8, 0.1
_NOISE_SHARE = 0.02  # of the range, at most


def noise_turns(rules: SignalRules, changes: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where a small change is followed by a small one the other way, along the last axis."""
    small = np.where(np.abs(changes) < _NOISE_SHARE * (rules.high - rules.low), changes, 0)
    return np.asarray(small[..., 1:] * small[..., :-1] < 0)


@dataclass
class Noise:
    """A run is a row of equal samples."""

    levels: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    lengths: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    """Of the latest runs, in samples."""
    since: int = DAWN
    """When the last run began."""
    is_frozen: bool = False
    """Whether the last run has been found frozen."""
    may_freeze: bool = True
    """False once it is clear that it never will be."""

    def push(self, rules: SignalRules, samples: Marked) -> None:
        """Rejects in place, from where the run has become too long. The rows before are marked later."""
        places = np.flatnonzero(~np.isnan(samples.values))
        if not len(places):
            return
        times, values, old = samples.times[places], samples.values[places], len(self.levels)
        firsts = np.flatnonzero(values != np.concatenate([self.levels[-1:] if old else [np.nan], values[:-1]]))
        ends = np.append(firsts, len(values))
        levels, lengths = np.concatenate([self.levels, values[firsts]]), np.concatenate([self.lengths, np.diff(ends)])
        if old:
            lengths[old - 1] += ends[0]
        self.may_freeze = True
        latest, frozen_runs = max(old - 1, 0), {old - 1} if self.is_frozen else set()
        for run in (latest + np.flatnonzero(lengths[latest:] >= _TIMES_THE_LONGEST_RUN)).tolist():
            end = int(ends[run - old + 1])
            first, since = end - int(lengths[run]), self.since if run < old else int(times[firsts[run - old]])
            before = slice(max(run - _RUNS_KEPT, 0), run)
            is_at_rest = rules.is_at_rest(levels[run], np.abs(levels[before]).max(initial=0))
            too_many = first + _TIMES_THE_LONGEST_RUN * int(lengths[before].max(initial=1)) - 1
            frozen = max(too_many, int(times.searchsorted(since + LEAST_FREEZE)))
            may_freeze = not is_at_rest and self._is_noisy(rules, levels[before])
            self.may_freeze = may_freeze or run < len(levels) - 1
            if may_freeze and frozen < end:
                samples.reject(places[frozen:end], Reason.FROZEN)
                frozen_runs.add(run)
            if run < len(levels) - 1 and (is_at_rest or run in frozen_runs):
                lengths[run] = 1  # it says nothing about how long a sound value may repeat
        self.is_frozen = len(levels) - 1 in frozen_runs
        self.levels, self.lengths = levels[-_RUNS_KEPT - 1 :], lengths[-_RUNS_KEPT - 1 :]
        self.since = int(times[firsts[-1]]) if len(firsts) else self.since

    @staticmethod
    def _is_noisy(rules: SignalRules, levels: NDArray[np.float64]) -> bool:
        changes = np.diff(levels)
        turns, sizes = noise_turns(rules, changes), np.abs(changes)
        # A coarse converter may flicker by its last digit, and then rest.
        is_large = np.maximum(sizes[1:], sizes[:-1]) > 1.5 * sizes.min(initial=np.inf)
        return bool((turns & is_large).sum() >= _LEAST_TURNS and turns.sum() >= _LEAST_TURNING_SHARE * len(levels))
