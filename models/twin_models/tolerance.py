"""The life of a disk from its dimensions, its S-N curve and its missions (Arkhipov and others, 2019)."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats

_LINKED_FROM_R2 = 0.5


class Influence(NamedTuple):
    """The factor on the stress runs linearly from 1 at the nominal size to its value at each limit, and on."""

    low: float
    nominal: float
    high: float
    at_low: float
    at_high: float

    def factor(self, sizes: Floats) -> Floats:
        spans = self.nominal - self.low, self.high - self.nominal
        rises = 1 - self.at_low, self.at_high - 1
        slopes = [rise / span for rise, span in zip(rises, spans, strict=True) if span]
        return 1 + (sizes - self.nominal) * np.where(sizes < self.nominal, slopes[0], slopes[-1])

    @property
    def worst(self) -> float:
        return max((1.0, self.nominal), (self.at_low, self.low), (self.at_high, self.high))[1]


@dataclass(frozen=True)
class LifeCurve:
    """The median cycles from zero to a stress: straight lines on logarithmic axes, which go on beyond the ends."""

    stresses: Sequence[float]
    """Rising."""
    cycles: Sequence[float]

    def log_cycles(self, stresses: Floats) -> Floats:
        x, y, at = np.log10(self.stresses), np.log10(self.cycles), np.log10(stresses)
        piece = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
        return np.asarray(y[piece] + (at - x[piece]) * (np.diff(y) / np.diff(x))[piece])


def cycles_of(levels: Sequence[float]) -> Iterator[tuple[float, float]]:
    """The trough and the peak of each cycle in a sequence that repeats for ever (ASTM E1049, 5.4.5)."""
    top = max(range(len(levels)), key=levels.__getitem__)
    stack: list[float] = []
    for level, _ in itertools.groupby([*levels[top:], *levels[: top + 1]]):
        if len(stack) > 1 and (level - stack[-1]) * (stack[-1] - stack[-2]) > 0:
            stack.pop()  # no reversal
        stack.append(level)
        while len(stack) > 2 and abs(stack[-1] - stack[-2]) >= abs(stack[-2] - stack[-3]):
            yield min(stack[-3:-1]), max(stack[-3:-1])
            del stack[-3:-1]


class Spectrum(NamedTuple):
    """The cycles of a mean flight."""

    levels: Floats
    """The cycle from zero that is as harmful as each, as a share of the stress at rated speed."""
    counts: Floats

    @staticmethod
    def of(missions: Sequence[tuple[float, Sequence[float]]], wear: Sequence[tuple[float, float]]) -> "Spectrum":
        """Missions are shares with their speeds, and states of wear are shares with their factors on the speed."""
        levels, counts = [], []
        for (share, speeds), (worn_share, factor) in itertools.product(missions, wear):
            for trough, peak in cycles_of([(factor * speed) ** 2 for speed in (0.0, *speeds)]):
                levels.append((peak * (peak - trough)) ** 0.5)  # Smith, Watson and Topper
                counts.append(share * worn_share)
        return Spectrum(np.array(levels), np.array(counts))

    def log_flights(self, curve: LifeCurve, stresses: Floats) -> Floats:
        """By Miner's sum, for these stresses at rated speed."""
        if len(stresses) > 2000 and stresses.min() < stresses.max():  # one smooth function of one number
            grid = np.geomspace(stresses.min(), stresses.max(), 1000)
            return np.interp(np.log(stresses), np.log(grid), self.log_flights(curve, grid))
        return np.asarray(-np.log10(10 ** -curve.log_cycles(np.outer(stresses, self.levels)) @ self.counts))


class Link(NamedTuple):
    leader: int
    r2: float
    slope: float
    intercept: float


def screen(measured: Floats, weights: Sequence[float]) -> dict[int, Link]:
    """Of two columns that go together, the one of less weight is no longer drawn: it follows the other's line."""
    links: dict[int, Link] = {}
    kept: list[int] = []
    for column in sorted(range(measured.shape[1]), key=lambda at: -weights[at]):
        found = [link for leader in kept if (link := _link(leader, measured[:, leader], measured[:, column]))]
        if found:
            links[column] = max(found, key=lambda link: link.r2)
        else:
            kept.append(column)
    return links


def _link(leader: int, x: Floats, y: Floats) -> Link | None:
    is_known = ~np.isnan(x + y)
    x, y = x[is_known], y[is_known]
    if len(x) < 3 or not (np.ptp(x) and np.ptp(y)) or (r2 := np.corrcoef(x, y)[0, 1] ** 2) <= _LINKED_FROM_R2:
        return None
    slope, intercept = np.polyfit(x, y, 1)
    return Link(leader, float(r2), float(slope), float(intercept))
