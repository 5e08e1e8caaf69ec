"""Counts a component's running time, its starts, and its design cycles (Müller and others, 2008)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from twin.assets.component.config import ComponentConfig
from twin.assets.gaps import Gaps, UsualAgeing
from twin.assets.hidden_starts import HiddenStarts
from twin.signals.latch import latched
from twin.times import HOUR, SECOND, from_seconds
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
    hidden: HiddenStarts = field(default_factory=HiddenStarts)
    hidden_time: int = 0
    hidden_cycles: Floats | float = 0.0
    """Like `hidden_time`, of the gaps that have ended."""
    highest_peak: float | None = None
    recent: list[float] = field(default_factory=lambda: [0.0, 0.0])
    """The running hours and the nominal design cycles in each hour, as means that fade."""

    def design_cycles(self, weight: Weight) -> Floats:
        return self.closed_cycles + (0 if self.peak is None else weight(np.array([[self.peak]]))[0])

    def in_open_gap(self, config: ComponentConfig, ends_running: bool = False) -> tuple[int, int]:
        """The starts and the running time. Where no signal shows it, it ran if either end does, or as it used to."""
        gap = self.hidden.gap
        usual = self.running_time / self.gaps.counted if self.gaps.counted else 0.0
        share = 1.0 if self.is_running or ends_running else min(usual, 1.0)
        return self.hidden.count(from_seconds(config.gaps.start_after)), gap.ran_for + round(share * gap.unshown)

    def hidden_weight(self, weight: Weight) -> Floats | float:
        """Of a start in a gap: a design cycle, or the hottest one so far."""
        return 1.0 if self.highest_peak is None else np.maximum(weight(np.array([[self.highest_peak]]))[0], 1)

    def stay_blind(self, config: ComponentConfig, speed: Floats, temperature: Floats, step: int) -> None:
        gaps, hidden, rows = self.gaps, self.hidden, len(speed)
        gaps.pass_time(rows * step, is_complete=False)
        gaps.uncounted_for += rows * step
        if not np.isnan(speed[0]):
            hidden.follow_gap(_running(config, speed, hidden.is_running), rows, step)
            return
        by_temperature = None if np.isnan(temperature[0]) else hidden.running_by(temperature)
        hidden.follow_gap(by_temperature, rows, step, is_sure=False)
        hidden.stay_blind(rows * step + step * (not hidden.gap.blind_for), may_run=True)

    def _close_gap(self, config: ComponentConfig, weight: Weight, running: bool, temperature: float, step: int) -> None:
        """At its first row with all inputs."""
        self.hidden_time += self.in_open_gap(config, running)[1]
        self.hidden.follow_gap(np.array([running]), 1, step)
        # A start that is now seen to have happened is counted, and not charged as well.
        is_counted = running and not self.is_running
        count, full = max(self.in_open_gap(config)[0] - is_counted, 0), self.hidden_weight(weight)
        # The gap may hide the peak of that cycle, and of one that had only just begun.
        peaks = [temperature] * is_counted + [self.peak] * bool(self.hidden.gap.began_loading)
        lacking = sum(np.maximum(full - weight(np.array([[peak]]))[0], 0) for peak in peaks if peak is not None)
        self.hidden_cycles = self.hidden_cycles + count * full + lacking
        self.hidden.close(count)
        self.gaps.close(UsualAgeing(), 0.0)

    def follow(self, config: ComponentConfig, weight: Weight, speed: Floats, temperature: Floats, step: int) -> None:
        """Rows with a known speed, as a share of rated. The first after a gap, and the very first, come alone."""
        gaps, was_running = self.gaps, self.is_running
        running = _running(config, speed, self.hidden.is_running)
        if gaps.uncounted_for:
            self._close_gap(config, weight, bool(running[0]), float(temperature[0]), step)
        else:
            self.hidden.watch(running, len(speed), 0 if was_running is None else step)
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
        if running.any():
            self.highest_peak = float(peaks.max(initial=self.highest_peak or -math.inf))
        gaps.counted += len(speed) * step
        fading = math.exp(-step / SECOND / config.rate_window)
        for at, per_hour in enumerate((running * 1.0, added * (HOUR / step))):
            self.recent[at] = float(lfilter([1 - fading], [1, -fading], per_hour, zi=[fading * self.recent[at]])[0][-1])


def _running(config: ComponentConfig, speed: Floats, before: bool | None) -> NDArray[np.bool_]:
    return latched(speed >= config.running_above, speed < config.stopped_below, bool(before))


def _nominal_weights(weight: Weight, peaks: Floats) -> Floats:
    levels, places = np.unique(peaks, return_inverse=True)
    return np.asarray(np.where(np.isfinite(levels), weight(np.nan_to_num(levels, neginf=0)[:, None])[:, 0], 0)[places])
