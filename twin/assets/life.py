"""The results that every ageing part gives: life used, time left and the probability of failure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.assets.report import Probability, ProbabilityKind, Report, ensemble_of
from twin_models.arrays import Floats
from twin_models.failure import Envelope, creep_fatigue_probability, failure_probability

Update = Callable[[str, Floats], Floats]
"""Of a location's probabilities of failure."""


class Damage(NamedTuple):
    """Over locations and members."""

    fatigue: Floats
    creep: Floats

    def plus(self, other: "Damage", times: float = 1.0) -> "Damage":
        return Damage(self.fatigue + times * other.fatigue, self.creep + times * other.creep)


@dataclass(frozen=True)
class Life:
    locations: list[str]
    estimated: list[bool]
    envelope: Envelope
    fatigue_sd: float | None
    creep_sd: float | None
    """None for a mechanism that is not computed, and both None where there is no probability."""
    horizon_hours: float

    def report(
        self, report: Report, counted: Damage, assumed: Damage, per_hour: Damage, given_inspections: Update
    ) -> None:
        total = counted.plus(assumed)
        for quantity, unit, values, worst in (
            ("damage", "", self.envelope.usage(*total), np.max),
            ("assumed_damage", "", assumed.fatigue + assumed.creep, np.max),
            ("hours_to_limit", "h", self.envelope.time_left(*total, *per_hour), np.min),
        ):
            for location, members, estimated in zip(self.locations, values, self.estimated, strict=True):
                report.add_members(location, quantity, unit, members, estimated)
            report.add_members("", quantity, unit, worst(values, axis=0), any(self.estimated))
        if self.fatigue_sd or self.creep_sd:
            now, then = (
                np.array(list(map(given_inspections, self.locations, self._probability(damage))))
                for damage in (total, total.plus(per_hour, self.horizon_hours))
            )
            for location, by_now, by_then, estimated in zip(self.locations, now, then, self.estimated, strict=True):
                add_probabilities(report, location, by_now, by_then, estimated)
            # The locations share one forging's life curves, so the worst of them speaks for the part.
            add_probabilities(report, "", now.max(axis=0), then.max(axis=0), any(self.estimated))

    def _probability(self, damage: Damage) -> Floats:
        fatigue, creep = map(ensemble_of, damage)
        if self.fatigue_sd and self.creep_sd:
            return creep_fatigue_probability(self.fatigue_sd, self.creep_sd, self.envelope)(fatigue, creep)
        return failure_probability(fatigue + creep, self.fatigue_sd or self.creep_sd or 1.0)


def add_probabilities(report: Report, location: str, by_now: Floats, by_then: Floats, estimated: bool) -> None:
    survival = 1 - by_now
    within = np.divide(np.maximum(by_then - by_now, 0), survival, out=np.ones_like(by_now), where=survival > 0)
    report.add_probability(location, ProbabilityKind.BY_NOW, Probability(by_now, None, estimated))
    report.add_probability(location, ProbabilityKind.WITHIN_HORIZON, Probability(within, survival, estimated))
