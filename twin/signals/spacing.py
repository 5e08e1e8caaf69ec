"""Learns how often a signal is sampled. Marks where samples are missing, and where they are too few for a transient.

Silence means "no change" on a source that reports by exception, and in a compressed export. It means "no data" only
where the samples have come evenly, and have come although the value had not changed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from twin.signals.marks import COARSE, SPARSE, Marked, Outage, Reason
from twin.signals.noise import noise_turns
from twin.signals.rules import SignalRules
from twin.times import DAWN, DAY, HOUR, MINUTE, NEVER, SECOND

Times = NDArray[np.int64]

_WINDOW = 32  # intervals
_LEAST_INTERVALS = 4
_JITTER, _LEAST_EVEN_SHARE = 0.25, 0.75
_OVERDUE = 1.5  # usual spacings
LEAST_OVERDUE = 30 * SECOND
_REMEMBERED = 7 * DAY
# A change below both shares is too small for the deadband of a tag that reports by exception.
_REPEAT_SHARE_OF_RANGE, _REPEAT_SHARE_OF_VALUE = 1e-4, 1e-3
_SLOW_SPACING, _SLOWEST_SPACING, _SAME_INTERVAL = 5 * MINUTE, 61 * MINUTE, 0.02
_LOGGED_REST = HOUR
_FINE_SPACING, _SPARSE_SPACING = 2 * MINUTE, 10 * MINUTE


def _usual(times: Times, at: NDArray[np.intp]) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The median of the intervals that lead up to each of these samples, and whether most are close to it."""
    ends = at[:, None] - np.arange(_WINDOW)
    intervals = np.where(ends > 0, times[np.maximum(ends, 0)] - times[np.maximum(ends - 1, 0)], np.inf)
    count = np.minimum(at, _WINDOW)
    usual = np.where(count > 0, np.sort(intervals)[np.arange(len(at)), count // 2], 0.0)
    even = (np.abs(intervals - usual[:, None]) <= _JITTER * usual[:, None]).sum(axis=1)
    return usual, (count >= _LEAST_INTERVALS) & (even >= _LEAST_EVEN_SHARE * count)


@dataclass
class Spacing:
    recent: Marked = field(default_factory=Marked.empty)
    is_marked: bool = False
    """Whether the silence after the last sample is."""
    may_fall_silent: bool = True
    """False once it is clear that this silence will be no gap."""
    repeated_at: int = DAWN
    repeated_after: int = 0
    """When a sample last came without a change, and after what interval."""
    slowed_at: int = DAWN
    slowed_to: int = 0
    """When it last came twice after the same long interval, as from a logger that slows down in steady running."""
    logged_rest: int = 0
    """For how long samples have come in the present rest. It stays once it shows that the source logs at rest."""

    def push(self, rules: SignalRules, samples: Marked, after: int, until: int, outages: Sequence[Outage]) -> Marked:
        """`samples` are all from `after` to `until`. Returns them with a bad one wherever a silence begins."""
        old, whole = len(self.recent.times), self.recent.followed_by(samples)
        if not len(whole.times):
            return samples
        times, values, marks = whole
        intervals = np.diff(times, append=until + 1)
        self._mark_coarse(rules, whole, intervals, old)
        is_open = ~np.isnan(values)
        is_open[: max(old - (not self.is_marked), 0)] = False
        repeats, logs_rest = self._repeats(rules, whole, intervals, old), self._logs_rest(rules, whole, intervals, old)

        slowings = self._slowings(times, intervals, old)
        self.may_fall_silent = rules.learns_spacing and bool(is_open[-1])
        silences: dict[int, tuple[int, Reason]] = {}
        is_long = intervals > max(LEAST_OVERDUE, _OVERDUE * intervals[:-1].min(initial=NEVER))
        if rules.learns_spacing and len(at := np.flatnonzero(is_open & is_long)):
            usual, is_even = _usual(times, at)
            window = values[np.maximum(at[:, None] - np.arange(_WINDOW), 0)]
            repeated_at, repeated_after = repeats[:, repeats[0].searchsorted(times[at], "right") - 1]
            has_repeated = (times[at] - repeated_at < _REMEMBERED) & (repeated_after <= _OVERDUE * usual)
            is_cyclic = has_repeated | (noise_turns(rules, np.diff(window)).sum(axis=1) >= _WINDOW // 4)
            may_pause = rules.is_at_rest(values[at], np.nanmax(np.abs(window), axis=1)) & ~logs_rest[at]
            slowed_at, slowed_to = slowings[:, slowings[0].searchsorted(times[at], "right") - 1]
            slowest = np.maximum(usual, slowed_to * (times[at] - slowed_at < _REMEMBERED))
            due = np.maximum(_OVERDUE * slowest, LEAST_OVERDUE).astype(np.int64)
            is_expected = is_even & is_cyclic & ~may_pause
            self.may_fall_silent = bool(is_expected[-1] or at[-1] < len(times) - 1)
            is_missing = is_expected & (due < intervals[at])
            silences = {
                int(place): (int(time), Reason.SILENT)
                for place, time in zip(at[is_missing], (times[at] + due)[is_missing], strict=True)
            }
        for outage in outages:
            silences |= self._in_outage(whole, intervals, is_open, outage, after, silences)
            marks[old:][(times[old:] == outage.since + 1) & np.isnan(values[old:])] = outage.reason

        self.is_marked = len(times) - 1 in silences or (self.is_marked and old == len(times))
        self.recent = whole.select(slice(-_WINDOW - 1, None))
        samples = whole.select(slice(old, None))
        if not silences:
            return samples
        begins, reasons = np.array(list(silences.values())).T
        samples = samples.followed_by(Marked(begins, np.full(len(begins), np.nan), reasons.astype(np.int8)))
        return samples.select(np.argsort(samples.times))

    @staticmethod
    def _in_outage(
        whole: Marked,
        intervals: Times,
        is_open: NDArray[np.bool_],
        outage: Outage,
        after: int,
        known: dict[int, tuple[int, Reason]],
    ) -> dict[int, tuple[int, Reason]]:
        ends = whole.times + intervals
        at = np.flatnonzero(is_open & (whole.times < outage.until) & (ends > outage.since + 1))
        due = np.maximum(_OVERDUE * _usual(whole.times, at)[0], LEAST_OVERDUE).astype(np.int64)
        begins = np.maximum(whole.times[at] + due, max(outage.since, after) + 1)
        return {
            place: (begin, outage.reason)
            for place, begin in zip(at.tolist(), begins.tolist(), strict=True)
            if begin < min(ends[place], outage.until) and begin <= known.get(place, (NEVER,))[0]
        }

    def _repeats(self, rules: SignalRules, whole: Marked, intervals: Times, old: int) -> Times:
        """The times of the samples that came evenly and without a change, and their intervals."""
        first = max(old, 2)
        values, before, earlier = whole.values[first - 1 :], intervals[first - 1 : -1], intervals[first - 2 : -2]
        least = np.minimum(_REPEAT_SHARE_OF_RANGE * (rules.high - rules.low), _REPEAT_SHARE_OF_VALUE * abs(values[1:]))
        is_repeat = (np.abs(np.diff(values)) <= least) & (np.abs(before - earlier) <= _JITTER * earlier)
        found = np.array([whole.times[first:][is_repeat], before[is_repeat]])
        repeats = np.hstack([[[self.repeated_at], [self.repeated_after]], found])
        self.repeated_at, self.repeated_after = repeats[:, -1].tolist()
        return repeats

    def _slowings(self, times: Times, intervals: Times, old: int) -> Times:
        first = max(old, 2)
        before, earlier = intervals[first - 1 : -1], intervals[first - 2 : -2]
        is_slow = (
            (before >= _SLOW_SPACING)
            & (before <= _SLOWEST_SPACING)
            & (np.abs(before - earlier) <= _SAME_INTERVAL * earlier)
        )
        slowings = np.hstack([[[self.slowed_at], [self.slowed_to]], [times[first:][is_slow], before[is_slow]]])
        self.slowed_at, self.slowed_to = slowings[:, -1].tolist()
        return slowings

    def _logs_rest(self, rules: SignalRules, whole: Marked, intervals: Times, old: int) -> NDArray[np.bool_]:
        """For each sample, whether the source has shown by then that it goes on sending at rest."""
        logs = np.full(len(intervals), self.logged_rest >= _LOGGED_REST)
        if logs[0] or rules.is_temperature or len(intervals) == (first := max(old, 1)):
            return logs
        is_at_rest = rules.is_at_rest(whole.values[first - 1 :], 0.0)
        spans = intervals[first - 1 : -1]  # the longer ones are the heartbeat of a compressed export
        lengths = np.minimum(spans, _SPARSE_SPACING) * (is_at_rest[1:] & is_at_rest[:-1] & (spans <= _LOGGED_REST))
        total = self.logged_rest + np.cumsum(lengths)
        rests = total - np.maximum.accumulate(np.where(lengths > 0, 0, total))
        logs[first:] = np.logical_or.accumulate(rests >= _LOGGED_REST)
        self.logged_rest = _LOGGED_REST if logs[-1] else int(rests[-1])
        return logs

    @staticmethod
    def _mark_coarse(rules: SignalRules, whole: Marked, intervals: Times, old: int) -> None:
        first = max(old, 1)
        changes = np.abs(np.diff(whole.values[first - 1 :]))
        if not len(found := np.flatnonzero(changes > rules.transient)):
            return
        at, spans = found + first, intervals[found + first - 1]
        usual, is_even = _usual(whole.times, at - 1)
        # A compressed export has long intervals too, but only where the value has run on a straight line.
        is_slow = is_even & (spans > _FINE_SPACING) & (spans <= _OVERDUE * usual)
        is_on_load = np.minimum(whole.values[at], whole.values[at - 1]) > rules.on_load_above
        is_abrupt = ((changes[found] > rules.abrupt) | is_on_load) & (spans <= _FINE_SPACING)
        whole.marks[at] = np.where(is_slow | is_abrupt, COARSE, 0) | np.where(
            is_slow & (spans > _SPARSE_SPACING), SPARSE, 0
        )
