"""From screened samples to values on a grid.

A grid value depends on the samples alone, never on how they were cut into blocks. So a value is given
only once no later sample can change it.
"""

import numpy as np
from numpy.typing import NDArray

from twin.signals.marks import BRIDGED, Marked, Marks, Reason
from twin.signals.rules import SignalRules
from twin.times import NEVER


def settled_until(rules: SignalRules, samples: Marked, complete_until: int) -> int:
    """Up to when `resample` is final, if no sample up to `complete_until` is missing."""
    good = (~np.isnan(samples.values)).nonzero()[0]
    if not len(good):
        return complete_until
    last_good = int(samples.times[good[-1]])
    if good[-1] + 1 < len(samples.times):
        bad_since = int(samples.times[good[-1] + 1])
        if complete_until - bad_since >= rules.bridge or samples.marks[good[-1] + 1] == Reason.FROZEN:
            return complete_until
        return bad_since - 1 if rules.is_held else last_good
    return complete_until if rules.is_held or complete_until - last_good >= rules.longest_silence else last_good


def resample(
    rules: SignalRules, samples: Marked, grid: NDArray[np.int64], complete_until: int
) -> tuple[NDArray[np.float64], Marks]:
    """Values at the grid's times, with NaN in the gaps that are too long to bridge; and why a row has no sample."""
    is_good = ~np.isnan(samples.values)
    if rules.is_held and rules.longest_silence == NEVER and is_good.all() and len(is_good):  # most live steps
        at = samples.times.searchsorted(grid, side="right") - 1
        return np.where(at < 0, np.nan, samples.values[at]), np.where(at < 0, Reason.SILENT, 0).astype(np.int8)
    times, values, _ = samples.select(is_good)
    if not len(times):
        return np.full(len(grid), np.nan), np.full(len(grid), Reason.SILENT, np.int8)
    # Each good sample opens an interval that the next good one closes. It may turn bad on the way.
    closes = np.append(times[1:], NEVER)
    following = np.append(samples.times[1:], NEVER)[is_good]
    turns_bad = following < closes
    reasons = np.where(turns_bad, np.append(samples.marks[1:], 0)[is_good], Reason.SILENT)
    too_long = turns_bad & ((closes - following > rules.bridge) | (reasons == Reason.FROZEN))
    is_silent = np.minimum(following, complete_until + 1) - times > rules.longest_silence
    # A machine at rest, or one that is tied to the grid, may send nothing for days.
    stays = is_silent & (rules.is_at_rest(values, 0.0) | bool(rules.rated_speed)) & rules.learns_spacing
    is_silent |= too_long & (reasons == Reason.SILENT)

    at = np.maximum(np.searchsorted(times, grid, side="right") - 1, 0)
    age, in_bad_part = grid - times[at], grid >= following[at]
    rise = np.append(np.diff(values), 0.0)
    sloped = ~(too_long | is_silent)[at] & (in_bad_part | (not rules.is_held))
    result = np.where(sloped, values[at] + rise[at] * (age / (closes - times)[at]), values[at])
    unheard = age > rules.longest_silence if rules.is_held else is_silent[at] & (age > rules.lasts)
    is_gap = (age < 0) | (unheard & ~stays[at]) | (too_long[at] & in_bad_part)
    result[is_gap] = np.nan
    marks = np.where(in_bad_part, reasons[at], np.where(is_gap, Reason.SILENT, unheard * Reason.UNCHANGED))
    return result, np.where((marks > 0) & ~is_gap, marks | BRIDGED, marks).astype(np.int8)


def still_needed(samples: Marked, time: int) -> Marked:
    """The samples that matter to grid values from `time` on."""
    is_good = ~np.isnan(samples.values)
    earlier = (is_good & (samples.times <= time)).nonzero()[0]
    keep = is_good | np.concatenate([[False], is_good[:-1]])  # of a run of bad samples, only the first says anything
    keep[: earlier[-1] if len(earlier) else 0] = False
    return samples.select(keep)
