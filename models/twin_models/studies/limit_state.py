"""An event in the space of independent standard normal inputs, and what is found of its probability."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from twin_models.arrays import Floats

Z95 = 1.959964


class NoValueError(Exception):
    """The model gave no number at a point that a method cannot do without."""


@dataclass
class LimitState:
    """The event occurs by any of its modes, and a mode where all its margins are at most zero."""

    modes: Callable[[Floats], Sequence[Floats]]
    """From points in rows. Each mode's margins run over conditions and points, with NaN for a failed run."""
    dimensions: int
    step: float
    """For differences. It must stand out from the model's rounding."""

    def margin(self, points: Floats) -> Floats:
        return np.asarray(np.min([mode.max(axis=0) for mode in self.modes(points)], axis=0))

    def each_mode(self) -> list["LimitState"]:
        """Their margins have units of their own, so that the least of them need not be the nearest."""

        def only(at: int) -> LimitState:
            return replace(self, modes=lambda points: self.modes(points)[at : at + 1])

        return [only(at) for at in range(len(self.modes(np.zeros((1, self.dimensions)))))]


@dataclass
class Estimate:
    probability: float = math.nan
    interval: tuple[float, float] | None = None
    """Of 95 %."""
    point: Floats | None = None
    """The design point."""
    beta: float = math.nan
    """Its signed distance, β."""
    converged: bool | None = None
    too_few_samples: bool | None = None
    warnings: list[str] = field(default_factory=list)
