"""Collects an owner's results, and adds the statistics over its members."""

import enum
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from twin.results import FLAG, ResultName, ResultRow
from twin_models.arrays import Floats
from twin_models.ensemble import counted_probability, mean_probability, percentiles

PERCENTILE_SUFFIXES, _SHARES = (".p05", ".p50", ".p95"), (0.05, 0.5, 0.95)
FRACTURE = "fracture"


class ProbabilityKind(enum.Enum):
    """A result's name ends in the value of its kind."""

    BY_NOW = "failure_probability"
    WITHIN_HORIZON = "horizon_failure_probability"
    """Given survival so far."""
    BEYOND_LIMIT = "limit_probability"
    """Now, at the present operating point."""


def ageing_probabilities(locations: Iterable[str]) -> dict[str, ProbabilityKind]:
    kinds = ProbabilityKind.BY_NOW, ProbabilityKind.WITHIN_HORIZON
    return {f"{location}.{kind.value}".lstrip("."): kind for location in (*locations, "") for kind in kinds}


def fracture_probabilities(locations: Iterable[str]) -> dict[str, ProbabilityKind]:
    kinds, own = (ProbabilityKind.BY_NOW, ProbabilityKind.WITHIN_HORIZON), list(locations)
    return {f"{at}.{FRACTURE}_{kind.value}".lstrip("."): kind for at in [*own, *[""] * bool(own)] for kind in kinds}


class Named(NamedTuple):
    """A result over members, or over the steps of the nominal machine."""

    location: str
    quantity: str
    unit: str
    values: Floats
    estimated: bool


class Probability(NamedTuple):
    """Over the members, without the nominal machine."""

    members: Floats
    survival: Floats | None = None
    """The weight of each member, for a probability that is conditional on survival."""
    estimated: bool = False
    counted_between: tuple[float, float] | None = None
    """Where failed members are counted: the least and the greatest value that a member could have."""
    undersampled: bool | None = None
    """Of what it rests on, and once it is reported, of itself too. None if nothing of that has a sampling error."""
    floor: float = 0.0
    """That of its likeliest part, and once it is reported, its own value. No whole is reported below this."""


def ensemble_of(values: Floats) -> Floats:
    return values[..., 1:] if values.shape[-1] > 1 else values


class Report:
    def __init__(self, owner: str, horizon_hours: float, members: int) -> None:
        self.owner = owner
        self.probabilities: dict[str, Probability] = {}
        """For fault trees, by their names without the owner. Members that are NaN are unknown."""
        self.members: dict[str, Floats] = {}
        """For studies: each result that the members have, by its name without the owner."""
        self.degraded = False
        self.doubts: list[str] = []
        """Why its totals may be wrong, as whole sentences."""
        self.details: dict[str, Any] = {}
        """For a picture of the part as it is now. They are no results, and have no history."""
        self._horizon_hours, self._members = horizon_hours, members
        self._values: dict[tuple[str, str, str], float] = {}
        self._any_estimated = False

    def add(self, location: str, quantity: str, unit: str, value: float, estimated: bool = False) -> None:
        self._values[location, quantity, unit] = value
        if estimated:
            self._values[location, quantity + ".estimated", FLAG] = self._any_estimated = True

    def nominal(self, quantity: str) -> float:
        """A result of the whole that has no unit; zero if there is none."""
        return self._values.get(("", quantity, ""), 0.0)

    def add_members(self, location: str, quantity: str, unit: str, values: Floats, estimated: bool) -> None:
        self.add(location, quantity, unit, values[0], estimated)
        self.members[f"{location}.{quantity}" if location else quantity] = members = ensemble_of(values)
        for suffix, value in zip(PERCENTILE_SUFFIXES, percentiles(members, _SHARES), strict=True):
            self._values[location, quantity + suffix, unit] = value

    def add_probability(self, location: str, kind: ProbabilityKind, probability: Probability, mode: str = "") -> None:
        quantity = f"{mode}_{kind.value}" if mode else kind.value
        name = f"{location}.{quantity}" if location else quantity
        self.members[name] = probability.members
        undersampled = probability.undersampled
        if probability.counted_between:
            mean, upper = counted_probability(probability.members, self._members, *probability.counted_between)
            ending, spread = ".upper", max(upper, probability.floor)
        else:
            mean, spread, is_own_undersampled = mean_probability(probability.members, probability.survival)
            ending, undersampled = ".error", undersampled or is_own_undersampled
        mean = max(mean, probability.floor)
        self.probabilities[name] = probability._replace(undersampled=undersampled, floor=mean)
        self.add(location, quantity, "", mean, probability.estimated)
        self.add(location, quantity + ending, "", spread)
        if undersampled is not None:
            self.add(location, quantity + ".undersampled", FLAG, undersampled)
        if kind is ProbabilityKind.WITHIN_HORIZON and not mode and not probability.counted_between:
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
