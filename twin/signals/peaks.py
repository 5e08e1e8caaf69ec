"""Divides the steps of a grid in which a signal leaves the straight line between two rows, so that its peaks count."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from twin.signals.block import Block
from twin.signals.marks import Marked
from twin.signals.rules import SignalRules
from twin.times import NEVER, SECOND

_FINER_STEPS = (SECOND * np.array([0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600])).round().astype(np.int64)
_MOST_PARTS = 600
_JITTER = 1.25


def _spacing_at_peaks(
    rules: SignalRules, grid: NDArray[np.int64], ends: NDArray[np.float64], inner: Marked
) -> NDArray[np.int64]:
    """For each step that holds a peak, how close its samples lie. NEVER for the others."""
    step, at = grid[1] - grid[0], (inner.times - grid[0]) // (grid[1] - grid[0])
    size = np.maximum(np.abs(ends[:-1]), np.abs(ends[1:]))[at]
    is_off = np.abs(inner.values - np.interp(inner.times, grid, ends)) > rules.peak + rules.peak_share * size
    spacings = np.full(len(grid) - 1, NEVER)
    if is_off.any():
        np.minimum.at(spacings, at[1:], np.where(np.diff(at) == 0, np.diff(inner.times), NEVER))
        # A lone sample that is held is the next row itself, and no peak.
        if not rules.is_held:
            offsets, is_lone = inner.times - grid[at], spacings[at] == NEVER
            spacings[at[is_lone]] = np.minimum(offsets, step - offsets)[is_lone]
        spacings[np.bincount(at, is_off, len(spacings)) == 0] = NEVER
    return spacings


def with_peaks(
    rows: Block, samples: Mapping[str, Marked], rules: Mapping[str, SignalRules], required: Collection[str]
) -> Block:
    """`rows` begin with the last one that was given already, and the result leaves that one out."""
    grid, later = rows.times, rows.select(slice(1, None))
    step, spacings, inner = int(grid[1] - grid[0]), np.full(len(grid) - 1, NEVER), {}
    for signal, (times, values, _) in samples.items():
        inner[signal] = samples[signal].select(
            (times > grid[0]) & (times < grid[-1]) & (times % step > 0) & ~np.isnan(values)
        )
        if len(inner[signal].times) > rules[signal].is_held and rules[signal].peak < np.inf:
            spacings = np.minimum(spacings, _spacing_at_peaks(rules[signal], grid, rows.values[signal], inner[signal]))
    if (spacings == NEVER).all():
        return later
    finer = _FINER_STEPS[(step % _FINER_STEPS == 0) & (step <= _MOST_PARTS * _FINER_STEPS) & (step > _FINER_STEPS)]
    is_gap = np.isnan(np.sum([rows.values[signal] for signal in required], axis=0))
    if not len(finer):
        return later
    chosen = finer[np.maximum(finer.searchsorted(_JITTER * spacings, "right") - 1, 0)]
    parts = np.where((spacings == NEVER) | is_gap[:-1] | is_gap[1:], 1, step // chosen)
    times, on_grid = grid[0] + np.cumsum(np.repeat(step // parts, parts)), np.cumsum(parts) - 1
    divided = {}
    for signal, ends in rows.values.items():
        knots = np.concatenate([grid, inner[signal].times])
        order = np.argsort(knots)
        divided[signal] = np.interp(times, knots[order], np.concatenate([ends, inner[signal].values])[order])
        divided[signal][on_grid] = ends[1:]
    return Block(times, divided, {signal: np.repeat(marks, parts) for signal, marks in later.marks.items()})
