"""Judges the samples of one signal by themselves: their range, their jumps, their noise and their spacing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.signals.jumps import Jumps, least_jump
from twin.signals.marks import Marked, Outage
from twin.signals.noise import LEAST_FREEZE, Noise
from twin.signals.rules import SignalRules
from twin.signals.series import Series
from twin.signals.spacing import LEAST_OVERDUE, Spacing
from twin.times import DAWN, NEVER

_MOST_CALM_AT_ONCE, _MOST_DEFERRED = 16, 300  # samples


@dataclass
class Screen:
    rules: SignalRules
    complete_until: int = DAWN
    """Every sample up to here is judged."""
    bad_samples: int = 0
    first_sample: int = NEVER
    first_good_sample: int = NEVER
    jumps: Jumps = field(default_factory=Jumps)
    noise: Noise = field(default_factory=Noise)
    spacing: Spacing = field(default_factory=Spacing)
    _deferred: list[tuple[int, float]] = field(default_factory=list)
    """Samples that no check could reject. They were passed on at once, and the checks learn from them in bulk."""
    _changed_at: int = DAWN

    @property
    def spikes(self) -> int:
        """The samples of dropouts too."""
        return self.jumps.rejected

    def push(self, samples: Series, until: int, outages: Sequence[Outage] = ()) -> Marked:
        """Take all samples up to `until`. Returns those that are decided."""
        if not outages and len(samples.times) <= _MOST_CALM_AT_ONCE and self._defer(samples, until):
            self.complete_until = until
            return Marked(*samples, np.zeros(len(samples.times), np.int8))
        self._learn_deferred()
        possible = (samples.values >= self.rules.low) & (samples.values <= self.rules.high)
        self.bad_samples += int((~possible).sum())
        marked = Marked.of(samples.times, np.where(possible, samples.values, np.nan))
        return self._pass_on(*self.jumps.push(self.rules, marked, until), outages)

    def _defer(self, samples: Series, until: int) -> bool:
        """Most live steps bring one calm sample or none, and the full checks would cost more than the model."""
        rules, recent, is_first = self.rules, self.spacing.recent, not self._deferred
        if (
            not (self.jumps.is_idle and len(recent.times) and recent.values[-1] == self.jumps.last_good)
            or len(self._deferred) > _MOST_DEFERRED
        ):
            return False
        time, value = (int(recent.times[-1]), float(recent.values[-1])) if is_first else self._deferred[-1]
        changed_at = self._changed_at if not is_first else self.noise.since if self.noise.may_freeze else NEVER
        new, most = list(zip(samples.times.tolist(), samples.values.tolist(), strict=True)), least_jump(rules)
        for next_time, next_value in new:
            changed_at = changed_at if next_value == value else next_time
            is_sound = rules.low <= next_value <= rules.high and abs(next_value - value) <= min(most, rules.transient)
            if not is_sound or next_time - time > LEAST_OVERDUE or next_time - changed_at >= LEAST_FREEZE:
                return False
            time, value = next_time, next_value
        if until - time >= LEAST_OVERDUE and (new or not is_first or self.spacing.may_fall_silent):
            return False
        self._deferred += new
        self._changed_at = changed_at
        return True

    def _learn_deferred(self) -> None:
        if self._deferred:
            samples, self._deferred = Marked.of(*map(np.array, zip(*self._deferred, strict=True))), []
            self._pass_on(*self.jumps.push(self.rules, samples, self.complete_until), ())

    def finish(self, until: int) -> Marked:
        """No more samples will come, so a last jump stands."""
        self._learn_deferred()
        undecided, self.jumps.undecided = self.jumps.undecided, Marked.empty()
        return self._pass_on(undecided, until, ())

    def go_back_to(self, sample: Marked) -> None:
        """Only the counts stay."""
        self.complete_until, self.noise, self.spacing = int(sample.times[0]), Noise(), Spacing(sample)
        self._deferred = []
        self.jumps = Jumps(float(sample.values[0]), self.complete_until, rejected=self.spikes)

    def _pass_on(self, samples: Marked, until: int, outages: Sequence[Outage]) -> Marked:
        if self.first_good_sample == NEVER:
            self.first_sample = int(samples.times.min(initial=self.first_sample))
            self.first_good_sample = int(samples.good().times.min(initial=NEVER))
        if self.rules.detects_frozen:
            self.noise.push(self.rules, samples)
        after, self.complete_until = self.complete_until, until
        return self.spacing.push(self.rules, samples, after, until, outages)

    def save(self) -> dict[str, Any]:
        self._learn_deferred()
        return {
            "complete_until": self.complete_until,
            "bad_samples": self.bad_samples,
            "firsts": [self.first_sample, self.first_good_sample],
            "is_held": self.rules.is_held,
            "jumps": vars(self.jumps) | {"undecided": self.jumps.undecided._asdict()},
            "noise": dict(vars(self.noise)),
            "spacing": vars(self.spacing) | {"recent": self.spacing.recent._asdict()},
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        self.complete_until, self.bad_samples, self._deferred = saved["complete_until"], saved["bad_samples"], []
        self.first_sample, self.first_good_sample = saved.get("firsts", (DAWN, DAWN))
        if "jumps" not in saved:  # format 1
            last = {
                "last_good": saved["last_good"],
                "last_time": saved["complete_until"],
                "ends_bad": saved["ends_bad"],
            }
            self.jumps = Jumps(**last, undecided=Marked.of(**saved["undecided"]), rejected=saved["spikes"])
            return
        self.jumps = Jumps(**saved["jumps"] | {"undecided": Marked(**saved["jumps"]["undecided"])})
        self.spacing = Spacing(**saved["spacing"] | {"recent": Marked(**saved["spacing"]["recent"])})
        if saved["is_held"] == self.rules.is_held:
            self.noise = Noise(**saved["noise"])
        else:  # what an export has shown says nothing about the live source, nor the other way round
            self.spacing = Spacing(self.spacing.recent.select(slice(-1, None)), self.spacing.is_marked)
