"""Rejects the jumps that a machine cannot make: spikes of one sample, and dropouts of several."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.signals.marks import Marked, Reason
from twin.signals.noise import noise_turns
from twin.signals.rules import SignalRules
from twin.times import DAWN, DAY, MINUTE

# A jump of `spike` cannot really be undone within this time. A larger one needs longer, in proportion.
_TIME_PER_SPIKE = 2 * MINUTE
_LONGEST_SPIKE = 15 * MINUTE
_LEFT_AFTER_UNDOING = 0.25
_FLAT_SHARE = 0.03  # of the jump; a real quench goes on moving by more
_MOST_FLAT_SAMPLES = 10

# A broken thermocouple reads zero, the temperature of its cold junction, or the top of its range.
_COLD_JUNCTION = 60.0  # °C, at most
_TOP_SHARE = 0.05
_DEAD_BAND_KELVIN = 25.0
_LEAST_FALL_KELVIN = 100.0
_FASTEST_COOLING = 5 / MINUTE  # K; a part that is left to itself cools a hundred times more slowly
_LONGEST_FIRST_DROPOUT, _LONGEST_FIRST_ZERO = 50 * MINUTE, 7 * DAY
# A filter or an average puts samples on the edges of a dropout.
_MOST_EDGE_SAMPLES, _LEAST_EDGE_KELVIN = 3, 10.0
_NOISE_REMEMBERED = 30 * MINUTE

_LEAST_SPEED_FALL = 0.4  # of the rated speed


def least_jump(rules: SignalRules) -> float:
    if rules.rated_speed:
        return rules.spike or _LEAST_SPEED_FALL * rules.rated_speed
    return rules.spike or (_LEAST_FALL_KELVIN if rules.heat else math.inf)


def _is_dead(rules: SignalRules, value: float) -> bool:
    top = rules.high - _TOP_SHARE * (rules.high - rules.low)
    return rules.is_temperature and (value <= _COLD_JUNCTION or value >= top)


def _is_impossible(dead: float, live: float, duration: int) -> bool:
    """Whether a temperature cannot go from one to the other in this time."""
    jump = abs(live - dead)
    return (jump > _LEAST_FALL_KELVIN or dead <= 0) and jump > _FASTEST_COOLING * duration


def _first_beyond(values: NDArray[np.float64], at: int, level: float, band: float) -> int:
    """The index of the first value from `at` on that has left the band, or else the length."""
    reach = 64
    while not (beyond := np.abs(values[at : at + reach] - level) > band).any():
        if at + reach >= len(values):
            return len(values)
        reach *= 16
    return at + int(beyond.argmax())


@dataclass
class Jumps:
    last_good: float = math.nan
    last_time: int = DAWN
    last_change: float = 0.0
    turned_at: int = DAWN
    """When it last turned round in small steps, as a measured value does and a made-up one does not."""
    ends_bad: bool = False
    dead_level: float = math.nan
    dead_band: float = 0.0
    """Of a dropout that goes on."""
    is_recovering: bool = False
    """From a dropout."""
    undecided: Marked = field(default_factory=Marked.empty)
    """A jump that waits for further samples, and all after it."""
    rejected: int = 0

    @property
    def is_waiting(self) -> bool:
        return bool(len(self.undecided.times))

    @property
    def is_idle(self) -> bool:
        """The next sample will pass unless it jumps."""
        return not (self.is_waiting or self.is_recovering or self.ends_bad) and math.isnan(self.dead_level)

    @property
    def ends_on_jump(self) -> bool:
        return self.is_waiting and not math.isnan(self.last_good)

    def push(self, rules: SignalRules, samples: Marked, until: int) -> tuple[Marked, int]:
        """Take all samples up to `until`. Returns those that are decided, and up to when they are complete."""
        samples, self.undecided = self.undecided.followed_by(samples), Marked.empty()
        is_bad = np.isnan(samples.values)
        if (waiting := self._judge(rules, samples, least_jump(rules), until)) is not None:
            until = waiting - 1
            samples, self.undecided = samples.split_after(until)
        if len(samples.times):
            self.ends_bad = bool(is_bad[len(samples.times) - 1])
        return samples, until

    def _judge(self, rules: SignalRules, samples: Marked, least: float, until: int) -> int | None:
        """Rejects in place. Returns the time from which it cannot judge yet."""
        follows_bad = np.concatenate([[self.ends_bad], np.isnan(samples.values)])
        places = np.flatnonzero(~follows_bad[1:])
        good, at = samples.select(places), 0
        jumps = np.append(np.flatnonzero(np.abs(np.diff(good.values)) > least) + 1, len(places))
        while at < len(places):
            is_jump = abs(good.values[at] - self.last_good) > least
            if is_jump and math.isnan(self.dead_level):
                self._look_for_dead_level(rules, good, at)
            end: int | None = at
            if is_dropout := not math.isnan(self.dead_level):
                end = _first_beyond(good.values, at, self.dead_level, self.dead_band)
                if end < len(places):
                    self.dead_level, self.is_recovering = math.nan, rules.spike is not None
            elif math.isnan(self.last_good):
                end = self._end_of_first_dropout(rules, good, at, until)
            elif self.is_recovering or (is_jump and rules.spike and good.values[at] < self.last_good):
                is_dropout = (end := self._end_of_edge(rules, good, at, until)) != at
                self.is_recovering &= is_dropout
            if is_jump and not is_dropout:
                end = self._end_of_pulse(rules, good, at, bool(follows_bad[places[at]]), until)
            if end is None:
                return int(good.times[at])
            samples.reject(places[at:end], Reason.DROPOUT if is_dropout or end > at + 1 else Reason.SPIKE)
            self.rejected += end - at
            at = end if is_dropout else int(jumps[jumps.searchsorted(end, "right")])
            if not is_dropout:
                self._accept(rules, good.select(slice(end, at)))
        return None

    def _accept(self, rules: SignalRules, good: Marked) -> None:
        changes = np.concatenate([[self.last_change], np.diff(good.values, prepend=self.last_good)])
        if len(turns := np.flatnonzero(noise_turns(rules, changes))):
            self.turned_at = int(good.times[turns[-1]])
        self.last_good, self.last_time = float(good.values[-1]), int(good.times[-1])
        self.last_change = float(changes[-1])

    @property
    def _is_measured(self) -> bool:
        return self.last_time - self.turned_at < _NOISE_REMEMBERED

    def _look_for_dead_level(self, rules: SignalRules, good: Marked, at: int) -> None:
        """At a jump. Without a `spike`, only a measured temperature of exactly zero is dead."""
        value, duration = float(good.values[at]), int(good.times[at]) - self.last_time
        is_judged = rules.spike is not None or (rules.heat is not None and self._is_measured and value == 0)
        is_new = _is_dead(rules, value) and not (value > 0 and _is_dead(rules, self.last_good))
        if is_judged and is_new and _is_impossible(value, self.last_good, duration):
            self.dead_level, self.dead_band = value, _DEAD_BAND_KELVIN
        elif rules.spike and self._is_measured and duration <= _LONGEST_SPIKE:
            # A real value does not lose its noise at a jump.
            times, values = good.times[at : at + 3], good.values[at : at + 3]
            if len(values) == 3 and (values == value).all() and np.diff(times).max() <= _TIME_PER_SPIKE:
                self.dead_level, self.dead_band = value, 0.0

    def _end_of_edge(self, rules: SignalRules, good: Marked, at: int, until: int) -> int | None:
        """Of the samples on the way into a dropout or out of one; `at` if there are none; None if that is open."""
        times, values = good.times, good.values
        away = np.sign(values[at] - self.last_good)
        if self.is_recovering and abs(values[at] - self.last_good) <= _LEAST_EDGE_KELVIN:
            return at
        for end in range(at + 1, at + 1 + _MOST_EDGE_SAMPLES):
            if end == len(times):
                return None if until < times[end - 1] + _TIME_PER_SPIKE else at
            step = (values[end] - values[end - 1]) * (-away if self.is_recovering else away)
            if step < _LEAST_EDGE_KELVIN or times[end] > times[end - 1] + _TIME_PER_SPIKE:
                break
            if self.is_recovering:
                return end
            is_too_fast = _is_impossible(values[end], self.last_good, times[end] - self.last_time)
            if is_too_fast and _is_dead(rules, values[end]):
                return at if _is_dead(rules, self.last_good) else end
        return at

    def _end_of_first_dropout(self, rules: SignalRules, good: Marked, at: int, until: int) -> int | None:
        """Live, a cold machine must not wait for its first results, so only a zero is suspect."""
        level = float(good.values[at])
        latest = int(good.times[at]) + (_LONGEST_FIRST_DROPOUT if level or rules.is_held else _LONGEST_FIRST_ZERO)
        if rules.spike is None or not _is_dead(rules, level) or (rules.is_held and level):
            return at
        end = _first_beyond(good.values, at, level, _DEAD_BAND_KELVIN if level else 0.0)
        if end == len(good.times):
            return None if until < latest else at
        last, live = good.values[end - 1 : end + 1]
        is_jump = abs(live - last) > rules.spike and _is_impossible(last, live, good.times[end] - good.times[end - 1])
        return end if is_jump and good.times[end] <= latest else at

    def _end_of_pulse(self, rules: SignalRules, good: Marked, at: int, follows_bad: bool, until: int) -> int | None:
        """Where a jump is undone that is not real; `at` if it is real; None if that is still open."""
        times, values = good.times, good.values
        jump = values[at] - self.last_good
        end = _first_beyond(values, at, values[at], _FLAT_SHARE * abs(jump))
        if rules.spike is None:
            # A made-up record may stop and start within one sample. A measured speed, with its noise, cannot.
            falls_to_zero = values[at] == 0 and times[at] - self.last_time <= _TIME_PER_SPIKE
            if not (rules.rated_speed and self._is_measured and falls_to_zero):
                return at
            latest = times[at] + _LONGEST_SPIKE
        else:
            latest = times[at] + min(int(_TIME_PER_SPIKE * min(abs(jump) / rules.spike, 1e6)), _LONGEST_SPIKE)
            if end > at + 1 and times[at] - self.last_time > _LONGEST_SPIKE:
                return at  # after a gap, any level is possible
            if end > at + 1 and times[at + 1] <= latest:
                latest = times[at] + _LONGEST_SPIKE
            if end - at > _MOST_FLAT_SAMPLES:
                return at
        if end == len(times):
            return None if until < latest else at
        back = (values[at] - values[end]) * np.sign(jump)
        # Across bad samples the level may have moved, so there any large jump back will do.
        is_undone = abs(back - abs(jump)) <= _LEFT_AFTER_UNDOING * abs(jump)
        if follows_bad and rules.spike and end == at + 1:
            is_undone = back > rules.spike
        return end if is_undone and times[end] <= latest else at
