"""An asset's account of the time in which it was not observed."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.signals.latch import stretches
from twin.times import HOUR, SECOND
from twin_models.arrays import Floats


def runs_alike(states: Sequence[NDArray[np.bool_]], first_alone: bool) -> Iterator[slice]:
    """Rows in which no state changes. The first row after a change stands alone, to end a gap."""
    for rows in stretches(np.array(states)):
        if (rows.start or first_alone) and rows.stop > rows.start + 1:
            yield slice(rows.start, rows.start + 1)
            yield slice(rows.start + 1, rows.stop)
        else:
            yield rows


class UsualAgeing(NamedTuple):
    """What the asset's own past says about the ageing in a gap. Rates are per hour."""

    running_rate: Floats | float = 0.0
    ran_for: int = 0
    """How long other signals showed it running, where the gap holds a start."""
    mean_rate: Floats | float = 0.0
    unshown: int = 0
    """How long nothing showed whether it ran."""


def peak_rate(counted: Floats, nominal_peak: Floats) -> Floats:
    """Of each member, which ages as much faster than the nominal machine as it has so far."""
    nominal = counted[:, :1]
    return np.asarray(nominal_peak * np.divide(counted, nominal, out=np.ones_like(counted), where=nominal > 0))


@dataclass
class Gaps:
    """Durations are data time. Arrays run over locations and members.

    A step is unobserved if either of its ends is, so a gap lasts from the last known row to the next.
    """

    earlier_charge: Floats
    rate: Floats
    """Of ageing per hour, where the open gap began."""
    uncounted_for: int = 0
    """How long ageing could not be integrated."""
    counted: int = 0
    was_complete: bool = True
    unobserved: int = 0
    since_gap: int | None = None
    backdated: int = 0
    """How long before the open gap its ageing was counted from a frozen value."""
    uncounted_earlier: int = 0
    elapsed: int = -1

    def __post_init__(self) -> None:
        if self.elapsed < 0:  # format 1 has none
            self.elapsed = self.counted + self.unobserved

    def charge(self, usual: UsualAgeing, closing_rate: Floats | float = 0.0) -> Floats:
        """Ageing goes by the worse of the gap's two ends, or by the asset's past if that gives more."""
        rate = np.maximum(self.rate, closing_rate)
        by_past = usual.running_rate * (usual.ran_for / HOUR) + usual.mean_rate * (usual.unshown / HOUR)
        shortfall = (np.maximum(rate, usual.running_rate) - self.rate) * (self.backdated / HOUR)
        return np.asarray(self.earlier_charge + np.maximum(rate * (self.uncounted_for / HOUR), by_past) + shortfall)

    def pass_time(self, duration: int, is_complete: bool) -> None:
        if not (is_complete and self.was_complete):
            self.unobserved, self.since_gap = self.unobserved + duration, 0
        elif self.since_gap is not None:
            self.since_gap += duration
        self.was_complete, self.elapsed = is_complete, self.elapsed + duration

    def backdate(self, duration: int) -> None:
        self.unobserved, self.backdated = self.unobserved + duration, self.backdated + duration

    def close(self, usual: UsualAgeing, rate: Floats | float) -> None:
        self.earlier_charge = self.charge(usual, rate)
        self.uncounted_earlier, self.uncounted_for, self.backdated = self.uncounted_earlier + self.uncounted_for, 0, 0

    def degraded(self, memory: int, rows: int = 1, step: int = 0) -> Floats:
        """For the last rows: in a gap, and after it until the state has forgotten what was assumed."""
        if self.since_gap is None:
            return np.zeros(rows)
        return np.asarray(self.since_gap - step * np.arange(rows)[::-1] < memory, float)

    def change_window(self, old_seconds: float, new_seconds: float) -> None:
        """The means that fade are carried over, and stay as full as they were."""
        self.counted = round(self.counted * new_seconds / old_seconds)
        self.uncounted_earlier = round(self.uncounted_earlier * new_seconds / old_seconds)

    def windows(self, window_seconds: float) -> "Windows":
        uncounted = self.uncounted_earlier + self.uncounted_for
        return Windows(
            self.counted / SECOND / window_seconds, uncounted / SECOND / window_seconds, window_seconds / 3600
        )


class Windows(NamedTuple):
    """How long the means of recent use have been fading, in their time constants."""

    counted: float
    uncounted: float
    hours: float
    """Of one time constant."""

    @property
    def share_filled(self) -> float:
        """Means that fade began at zero, so early on they hold only this share of their weight."""
        return -math.expm1(-self.counted) or math.inf


@dataclass
class ChargedRate:
    """What gaps were charged, as a mean per hour that fades like that of the counted use.

    It is brought up to date only when a gap ends, so that no digit depends on how a history is cut into blocks.
    """

    mean: Floats | float = 0.0
    booked: Floats | float = 0.0
    """The charges that `mean` includes."""
    weight: float = 0.0
    """The share of the fading window that gaps fill."""
    counted: float = 0.0
    uncounted: float = 0.0

    def _now(self, charges: Floats, windows: Windows) -> tuple[Floats, float]:
        gap = max(windows.uncounted - self.uncounted, 0.0)
        kept, filled = math.exp(self.counted - windows.counted - gap), -math.expm1(-gap)
        fresh = (charges - self.booked) * ((filled / gap if gap else 1.0) / windows.hours)  # spread over the gap
        return self.mean * kept + fresh, self.weight * kept + filled

    def book(self, charges: Floats, windows: Windows) -> None:
        self.mean, self.weight = self._now(charges, windows)
        self.booked, self.counted, self.uncounted = charges, windows.counted, windows.uncounted

    def joined_with(self, counted_rate: Floats, charges: Floats, windows: Windows) -> Floats:
        """The rate over all time, from the rate over the time that was counted."""
        if not (windows.uncounted or charges.any()):
            return np.maximum(counted_rate, 0)
        mean, weight = self._now(charges, windows)
        filled = -math.expm1(-windows.counted - windows.uncounted) or math.inf
        return np.maximum(counted_rate * (1 - weight / filled) + mean / filled, 0)

    def save(self) -> dict[str, Any] | None:
        """An asset without gaps needs no room for it."""
        return dict(vars(self)) if self.uncounted or np.any(self.booked) else None

    @staticmethod
    def load(
        saved: Mapping[str, Any], refit: Callable[[Floats], Floats], charges: Floats, windows: Windows
    ) -> "ChargedRate":
        """Format 1 does not say when its charges were made, so they stay out of the rate."""
        if "charged" not in saved:
            return ChargedRate(0 * charges, charges, 0.0, windows.counted, windows.uncounted)
        if not (own := saved["charged"]):
            return ChargedRate()
        return ChargedRate(**own | {"mean": refit(own["mean"]), "booked": refit(own["booked"])})
