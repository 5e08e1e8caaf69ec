"""Counts a component's running time, its starts, and its design cycles (Müller and others, 2008)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter

from twin.assets.component.config import ComponentConfig
from twin.assets.gaps import Gaps
from twin.signals.latch import latched
from twin.times import HOUR, from_seconds
from twin_models.arrays import Floats

Weight = Callable[[Floats], Floats]
"""From peak temperatures in a column to the weights of their cycles, over members."""


@dataclass
class Duty:
    closed_cycles: Floats
    """Design cycles before the latest start, over members."""
    gaps: Gaps
    is_running: bool | None = None
    peak: float | None = None
    """Of the latest cycle. None if that began before the first row, and is not counted."""
    starts: int = 0
    running_time: int = 0
    hidden_starts: int = 0
    hidden_time: int = 0
    is_charged: bool = False
    recent: list[float] = field(default_factory=lambda: [0.0, 0.0])
    """The running hours and the nominal design cycles in each hour, as means that fade."""

    def design_cycles(self, weight: Weight) -> Floats:
        return self.closed_cycles + (0 if self.peak is None else weight(np.array([[self.peak]]))[0])

    def stay_blind(self, config: ComponentConfig, rows: int) -> None:
        step, gaps = from_seconds(config.step), self.gaps
        gaps.pass_time(rows * step, is_complete=False)
        gaps.uncounted_for += rows * step
        self.hidden_time += rows * step * bool(self.is_running)
        if gaps.uncounted_for + step >= from_seconds(config.gaps.start_after) and not self.is_charged:
            self.hidden_starts, self.is_charged = self.hidden_starts + 1, True

    def follow(self, config: ComponentConfig, weight: Weight, speed: Floats, temperature: Floats) -> None:
        """Rows with a known speed, as a share of rated. The first after a gap, and the very first, come alone."""
        step, gaps, was_running = from_seconds(config.step), self.gaps, self.is_running
        running = latched(speed >= config.running_above, speed < config.stopped_below, bool(was_running))
        self.is_running = bool(running[-1])
        if was_running is None:
            return
        begins = np.flatnonzero(running & ~np.r_[was_running, running[:-1]])
        # A cycle counts from its start, with the weight of its peak so far.
        peaks = np.where(running, temperature, -math.inf)
        added = np.zeros(len(speed))
        for first, end in zip([0, *begins], [*begins, len(speed)], strict=True):
            before = self.peak
            if first in begins and first < end:
                self.closed_cycles, self.starts, before = self.design_cycles(weight), self.starts + 1, -math.inf
            if before is not None and first < end:
                so_far = np.maximum.accumulate(np.r_[before, peaks[first:end]])
                added[first:end], self.peak = np.diff(_nominal_weights(weight, so_far)), float(so_far[-1])

        gaps.pass_time(len(speed) * step, is_complete=True)
        self.running_time += int(running.sum()) * step
        if gaps.uncounted_for:
            # The start that was charged is the one that is now seen.
            self.hidden_starts -= self.is_charged and bool(len(begins))
            self.hidden_time += gaps.uncounted_for * (self.is_running and not was_running)
            gaps.uncounted_for, self.is_charged = 0, False
        gaps.counted += len(speed) * step
        fading = math.exp(-config.step / config.rate_window)
        for at, per_hour in enumerate((running * 1.0, added * (HOUR / step))):
            self.recent[at] = float(lfilter([1 - fading], [1, -fading], per_hour, zi=[fading * self.recent[at]])[0][-1])


def _nominal_weights(weight: Weight, peaks: Floats) -> Floats:
    levels, places = np.unique(peaks, return_inverse=True)
    return np.asarray(np.where(np.isfinite(levels), weight(np.nan_to_num(levels, neginf=0)[:, None])[:, 0], 0)[places])
