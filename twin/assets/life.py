"""The results that every ageing part gives: life used, time left and the probability of failure."""

from collections.abc import Callable, Sequence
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
                self._at_each_and_any(damage, given_inspections)
                for damage in (total, total.plus(per_hour, self.horizon_hours))
            )
            add_part_probabilities(report, self.locations, now, then, self.estimated)

    def as_fatigue(self, damage: Damage) -> Floats:
        """The fatigue that by itself makes a first crack as likely as this fatigue and this creep do together."""
        if not (self.fatigue_sd and self.creep_sd):
            return self.envelope.usage(*damage)
        probit = creep_fatigue_probability(self.fatigue_sd, self.creep_sd, self.envelope).probit(*damage)
        return np.where(damage.creep > 0, np.maximum(10 ** (self.fatigue_sd * probit), damage.fatigue), damage.fatigue)

    def _at_each_and_any(self, damage: Damage, given_inspections: Update) -> Floats:
        """Over the locations, and last for the part. The locations share the scatter of one forging's curves."""
        before = self._probability(damage)
        each = np.array(list(map(given_inspections, self.locations, before)))
        added: Floats | float = 0.0
        if self.fatigue_sd and self.creep_sd and len(each) > 1:
            both = creep_fatigue_probability(self.fatigue_sd, self.creep_sd, self.envelope)
            added = both.added_by_others(ensemble_of(damage.fatigue), ensemble_of(damage.creep), before)
            if np.any(added) and not np.array_equal(each, before):
                # An inspection changes that in the same proportion as it would for independent locations.
                added *= _added_if_independent(each) / np.maximum(_added_if_independent(before), 1e-300)
        return np.vstack([each, np.minimum(each.max(axis=0) + added, 1)])

    def _probability(self, damage: Damage) -> Floats:
        fatigue, creep = map(ensemble_of, damage)
        if self.fatigue_sd and self.creep_sd:
            return creep_fatigue_probability(self.fatigue_sd, self.creep_sd, self.envelope)(fatigue, creep)
        return failure_probability(fatigue + creep, self.fatigue_sd or self.creep_sd or 1.0)


def _added_if_independent(each: Floats) -> Floats:
    others = np.sort(each, axis=0)[:-1]
    return np.asarray((1 - each.max(axis=0)) * -np.expm1(np.log1p(-np.minimum(others, 1 - 1e-16)).sum(axis=0)))


def add_part_probabilities(
    report: Report, locations: Sequence[str], by_now: Floats, by_then: Floats, estimated: Sequence[bool]
) -> None:
    """The arrays run over the locations and then the whole part, and over members."""
    survival = 1 - by_now
    within = np.divide(np.maximum(by_then - by_now, 0), survival, out=np.ones_like(by_now), where=survival > 0)
    # A part that has survived so far has good material, which can make it look safer than one of its own locations.
    within[-1] = within.max(axis=0)
    weights = survival.sum(axis=1)
    means = np.divide((within * survival).sum(axis=1), weights, out=np.ones_like(weights), where=weights > 0)
    riskiest = int(means.argmax()) if means.max() > means[-1] else -1
    for at, (location, is_estimated) in enumerate(zip([*locations, ""], [*estimated, any(estimated)], strict=True)):
        own = at if at < len(locations) else riskiest
        report.add_probability(location, ProbabilityKind.BY_NOW, Probability(by_now[at], None, is_estimated))
        horizon = Probability(within[own], survival[own], is_estimated)
        report.add_probability(location, ProbabilityKind.WITHIN_HORIZON, horizon)
