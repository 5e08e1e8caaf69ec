"""Turns impossible values and one-sample spikes into bad samples, and counts them."""

from dataclasses import dataclass, field

import numpy as np

from twin.signals.rules import SignalRules
from twin.signals.series import Series
from twin.times import MINUTE

# A jump of `spike` cannot really be undone within this time. A larger one needs longer, in proportion.
_TIME_PER_SPIKE = 2 * MINUTE
_LONGEST_SPIKE = 15 * MINUTE
_LEFT_AFTER_UNDOING = 0.25


@dataclass
class Screen:
    last_good: float = np.nan
    undecided: Series = field(default_factory=Series.empty)
    """A jump that waits for the next good sample, and the bad ones after it."""
    spikes: int = 0
    bad_samples: int = 0
    ends_bad: bool = False

    def push(self, rules: SignalRules, samples: Series, until: int) -> tuple[Series, int]:
        """Take all samples up to `until`. Returns those that are decided, and up to when they are complete."""
        possible = (samples.values >= rules.low) & (samples.values <= rules.high)
        self.bad_samples += int((~possible).sum())
        series = self.undecided.followed_by(Series(samples.times, np.where(possible, samples.values, np.nan)))
        self.undecided, is_bad = Series.empty(), np.isnan(series.values)
        if rules.spike is not None and (waiting := self._reject_spikes(series, rules.spike, until)) is not None:
            until = waiting - 1
            series, self.undecided = series.split_after(until)
        if len(series.times):
            self.ends_bad = bool(is_bad[len(series.times) - 1])
        if len(good := series.values[~np.isnan(series.values)]):
            self.last_good = float(good[-1])
        return series, until

    def _reject_spikes(self, series: Series, spike: float, until: int) -> int | None:
        """Mark them in place. Returns the time of a last jump that may still turn out to be one."""
        good = np.flatnonzero(~np.isnan(series.values))
        times, values = series.times[good], series.values[good]
        before = np.concatenate([[self.last_good], values[:-1]])
        follows_bad = np.concatenate([[self.ends_bad], np.isnan(series.values)])[good]
        back_from_spike = -1
        for at in np.flatnonzero(np.abs(values - before) > spike).tolist():
            if at == back_from_spike:
                continue
            jump = abs(values[at] - before[at])
            patience = min(int(_TIME_PER_SPIKE * min(jump / spike, 1e6)), _LONGEST_SPIKE)
            if at == len(values) - 1:
                return int(times[at]) if until < times[at] + patience else None
            back = (values[at] - values[at + 1]) * np.sign(values[at] - before[at])
            # Across bad samples the level may have moved, so there any large jump back will do.
            is_undone = back > spike if follows_bad[at] else abs(back - jump) <= _LEFT_AFTER_UNDOING * jump
            if is_undone and times[at + 1] <= times[at] + patience:
                series.values[good[at]] = np.nan
                self.spikes += 1
                back_from_spike = at + 1
        return None
