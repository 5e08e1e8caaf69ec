"""Judges the samples of one signal by themselves: their range, their jumps, their noise and their spacing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.signals.jumps import Jumps
from twin.signals.marks import Marked, Outage
from twin.signals.noise import Noise
from twin.signals.rules import SignalRules
from twin.signals.series import Series
from twin.signals.spacing import Spacing
from twin.times import DAWN, NEVER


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

    @property
    def spikes(self) -> int:
        """The samples of dropouts too."""
        return self.jumps.rejected

    def push(self, samples: Series, until: int, outages: Sequence[Outage] = ()) -> Marked:
        """Take all samples up to `until`. Returns those that are decided."""
        possible = (samples.values >= self.rules.low) & (samples.values <= self.rules.high)
        self.bad_samples += int((~possible).sum())
        marked = Marked.of(samples.times, np.where(possible, samples.values, np.nan))
        return self._pass_on(*self.jumps.push(self.rules, marked, until), outages)

    def finish(self, until: int) -> Marked:
        """No more samples will come, so a last jump stands."""
        undecided, self.jumps.undecided = self.jumps.undecided, Marked.empty()
        return self._pass_on(undecided, until, ())

    def go_back_to(self, sample: Marked) -> None:
        """Only the counts stay."""
        self.complete_until, self.noise, self.spacing = int(sample.times[0]), Noise(), Spacing(sample)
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
        self.complete_until, self.bad_samples = saved["complete_until"], saved["bad_samples"]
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
