"""Collects an owner's results, and adds the statistics over its members."""

import enum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.results import FLAG, ResultName, ResultRow
from twin_models.arrays import Floats
from twin_models.ensemble import mean_probability, percentiles

_PERCENTILES = {".p05": 0.05, ".p50": 0.5, ".p95": 0.95}


class ProbabilityKind(enum.Enum):
    """The value is the result's name."""

    BY_NOW = "failure_probability"
    WITHIN_HORIZON = "horizon_failure_probability"
    """Given survival so far."""


class Probability(NamedTuple):
    """Over the members, without the nominal machine."""

    members: Floats
    survival: Floats | None = None
    """The weight of each member, for a probability that is conditional on survival."""
    estimated: bool = False


def ensemble_of(values: Floats) -> Floats:
    return values[..., 1:] if values.shape[-1] > 1 else values


class Report:
    def __init__(self, owner: str, horizon_hours: float) -> None:
        self.owner = owner
        self.probabilities: dict[ProbabilityKind, Probability] = {}
        """Of the whole part, for fault trees."""
        self.degraded = False
        self._horizon_hours = horizon_hours
        self._values: dict[tuple[str, str, str], float] = {}
        self._any_estimated = False

    def add(self, location: str, quantity: str, unit: str, value: float, estimated: bool = False) -> None:
        self._values[location, quantity, unit] = value
        if estimated:
            self._values[location, quantity + ".estimated", FLAG] = self._any_estimated = True

    def add_members(self, location: str, quantity: str, unit: str, values: Floats, estimated: bool) -> None:
        self.add(location, quantity, unit, values[0], estimated)
        spread = percentiles(ensemble_of(values), tuple(_PERCENTILES.values()))
        for suffix, value in zip(_PERCENTILES, spread.tolist(), strict=True):
            self._values[location, quantity + suffix, unit] = value

    def add_probability(self, location: str, kind: ProbabilityKind, probability: Probability) -> None:
        if not location:
            self.probabilities[kind] = probability
        mean, error, undersampled = mean_probability(probability.members, probability.survival)
        self.add(location, kind.value, "", mean, probability.estimated)
        self.add(location, kind.value + ".error", "", error)
        self.add(location, kind.value + ".undersampled", FLAG, undersampled)
        if kind is ProbabilityKind.WITHIN_HORIZON:
            rate = -np.log1p(-mean) / self._horizon_hours if mean < 1 else np.inf
            self.add(location, "failure_rate", "1/h", rate, probability.estimated)

    def row(self, time: int) -> ResultRow:
        values = self._values | {
            ("", "degraded", FLAG): self.degraded,
            ("", "estimated", FLAG): self._any_estimated,
        }
        names = _names(self.owner, tuple(values))
        return ResultRow(self.owner, time, names, np.fromiter(values.values(), float, len(names)))


@lru_cache(maxsize=4096)
def _names(owner: str, keys: tuple[tuple[str, str, str], ...]) -> tuple[ResultName, ...]:
    return tuple(ResultName(owner, *key) for key in keys)
