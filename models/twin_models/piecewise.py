"""Tables that are linear between their points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats, PerMember
from twin_models.compiled import inlined
from twin_models.lanes import Pack, any_lane, maximum, splat, where

_FROM, _TO, _INTERCEPT, _SLOPE = range(4)


class Property(NamedTuple):
    """A material property: a table over °C that all members share, times each member's own scale."""

    scale: PerMember
    temperatures: Sequence[float] = (0.0,)
    values: Sequence[float] = (1.0,)

    def at(self, temperatures: Floats) -> Floats:
        """Their last axis runs over members, or has one entry."""
        return self.scale * np.interp(temperatures, self.temperatures, self.values)

    def table(self) -> Floats:
        return segments(self.temperatures, self.values)


def segments(xs: Sequence[float] | Floats, ys: Sequence[float] | Floats, extend: bool = False) -> Floats:
    """The form that `look_up` reads. Beyond its ends a table is level, or extended along its last slope."""
    x, y = np.asarray(xs, float), np.asarray(ys, float)
    slopes = np.diff(y) / np.diff(x)
    if len(x) == 1:
        return np.array([[-np.inf, np.inf, y[0], 0.0]])
    slopes = np.pad(slopes, 1, "edge" if extend else "constant")
    intercepts = np.r_[y[0], y] - slopes * np.r_[x[0], x]
    return np.column_stack([np.r_[-np.inf, x], np.r_[x, np.inf], intercepts, slopes])


def bundle(tables: Sequence[Floats]) -> Floats:
    """Several tables in one array. The padding lies beyond infinity and is never reached."""
    longest = max(map(len, tables))
    return np.array([np.pad(t, ((0, longest - len(t)), (0, 0)), constant_values=np.inf) for t in tables])


@inlined
def look_up(table: Floats, x: Pack) -> Pack:
    # Members differ little, so the first one's segment nearly always serves all.
    at = 0
    while x[0] > table[at, _TO]:
        at += 1
    if not any_lane((x < table[at, _FROM]) | (x > table[at, _TO])):
        return splat(table[at, _SLOPE]) * x + splat(table[at, _INTERCEPT])
    y = x
    for at in range(len(table)):
        y = where(x > table[at, _FROM], splat(table[at, _SLOPE]) * x + splat(table[at, _INTERCEPT]), y)
    return y


class Stretch(NamedTuple):
    """A table between two bounds: one line, and a bend at the end of each segment from `first` to before `last`."""

    slope: Pack
    intercept: Pack
    first: int
    last: int


@inlined
def stretch(table: Floats, lowest: float, highest: float) -> Stretch:
    first = 0
    while lowest > table[first, _TO]:
        first += 1
    last = first
    while highest > table[last, _TO]:
        last += 1
    return Stretch(splat(table[first, _SLOPE]), splat(table[first, _INTERCEPT]), first, last)


@inlined
def look_up_within(table: Floats, known: Stretch, x: Pack) -> Pack:
    """For many packs within the same bounds, which then need no search."""
    y, at = known.slope * x + known.intercept, known.first
    while at < known.last:
        y += maximum(x - table[at, _TO], 0.0) * (table[at + 1, _SLOPE] - table[at, _SLOPE])
        at += 1
    return y
