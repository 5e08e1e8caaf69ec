"""A plan checked on the full model: every member, on the grid that the rotors step on."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.start_up.plan import FLOW, SPEED, Plan
from twin_models.start_up.problem import SAME_SPEED, Goal, Problem
from twin_models.start_up.rehearsal import Script
from twin_models.start_up.shape import Legs
from twin_models.start_up.train import greater_in_size, peaks_of

# So that all limits share one scale, on which 1 is the limit: a lack of so many kelvin counts as much as twice the
# stress, and life goes with about this power of the stress.
KELVIN_SCALE = 200.0
LIFE_EXPONENT = 5.0
LEAST_LIFE = 1e-30
_BINDING = 0.97
_STRETCHES = 8


class Breach(NamedTuple):
    limit: str
    """stress, life, bore_temperature or superheat"""
    place: int
    """The number of the location, or for a bore that of the rotor."""
    value: float


@dataclass(frozen=True)
class Verdict:
    """The last axis runs over members."""

    problem: Problem
    goal: Goal
    legs: Legs
    plan: Plan
    stresses: Floats
    """Of the greatest size, over stretches of time and locations."""
    lives: Floats
    """The fatigue of the whole cycle, over locations."""
    bore_temperatures: Floats
    """On reaching full speed, over rotors. Infinite if it runs already."""
    superheat: float

    @property
    def peaks(self) -> Floats:
        return peaks_of(self.stresses)

    @property
    def life(self) -> Floats:
        return np.asarray(self.lives.max(axis=0))

    @cached_property
    def usages(self) -> dict[str, Floats]:
        """Of each kind of limit, over its places."""
        lacking = self.problem.rules.min_bore_temperature - self.bore_temperatures
        return {
            "stress": np.abs(self.peaks) / self.problem.train.limits[:, None],
            "life": (self.lives / self.goal.life_budget) ** (1 / LIFE_EXPONENT),
            "bore_temperature": 1 + lacking / KELVIN_SCALE,
        }

    @cached_property
    def usage(self) -> Floats:
        return np.asarray(np.vstack(list(self.usages.values())).max(axis=0))

    @cached_property
    def kept(self) -> NDArray[np.intp]:
        """The members for which the limits must hold: the best that make up the confidence, or the nominal machine."""
        confidence, lost, count = self.problem.rules.confidence, self.problem.lost, len(self.usage) - 1
        if confidence is None or not count:
            return np.zeros(1, np.intp)
        order = np.lexsort((self.usage[1:], np.zeros(count) if lost is None else lost[1:]))
        return np.asarray(1 + order[: math.ceil(confidence * count - 1e-9)])

    @property
    def share_within_limits(self) -> float:
        is_within = self.usage <= 1 if self.problem.lost is None else (self.usage <= 1) & ~self.problem.lost
        return float(is_within[min(len(is_within) - 1, 1) :].mean())

    @cached_property
    def worst_usage(self) -> float:
        lacking = self.problem.min_superheat - self.superheat
        return max(float(self.usage[self.kept].max()), 1 + lacking / KELVIN_SCALE - 1e-9)

    @property
    def keeps_temperatures(self) -> bool:
        """The least of the bore and of the superheat."""
        is_warm = self.usages["bore_temperature"][:, self.kept].max() <= 1
        return bool(is_warm) and self.superheat >= self.problem.min_superheat - 1e-6

    @property
    def holds(self) -> bool:
        return self.worst_usage <= 1

    def breach(self) -> Breach:
        """The limit that is used most. Of several that bind, the first."""
        values = {"stress": self.peaks, "life": self.lives, "bore_temperature": self.bore_temperatures}
        for limit, usages in self.usages.items():
            if (own := usages[:, self.kept]).max() >= min(self.worst_usage, _BINDING if self.holds else math.inf):
                place, member = np.unravel_index(own.argmax(), own.shape)
                return Breach(limit, int(place), float(values[limit][place, self.kept[member]]))
        return Breach("superheat", 0, self.superheat)

    def critical(self) -> list[int]:
        """The kept members that come nearest to each limit at each time, the nearest first."""
        by_time = np.abs(self.stresses) / self.problem.train.limits[:, None]
        rows = np.vstack([*by_time, self.usages["life"], self.usages["bore_temperature"]])[:, self.kept]
        nearest = self.kept[rows.argmax(axis=1)][np.argsort(-rows.max(axis=1), kind="stable")]
        return list(dict.fromkeys(nearest.tolist()))


def judge(problem: Problem, goal: Goal, legs: Legs, run_up_legs: int) -> Verdict:
    train, sequel = problem.train, problem.sequel(with_shutdown=True, is_fine=True)
    plan = Plan(np.r_[0, np.cumsum(legs.seconds)], legs.values).simplified()
    # The bore is read one step before full speed, at a point of its own, so that it does not jump with the grid.
    times = train.step * np.arange(len(plan.on_grid(train.step)), dtype=np.float64)
    before_full_speed = legs.seconds[:run_up_legs].sum() - train.step
    if math.isfinite(problem.rules.min_bore_temperature) and before_full_speed > 0:
        times = np.union1d(times, before_full_speed)
    values, steps = plan.at(times), len(times) - 1
    stretches = np.arange(steps) // -(-steps // _STRETCHES)
    groups = np.r_[stretches, stretches[-1] + 1 + (np.arange(len(sequel.seconds)) >= sequel.limited_steps)]
    mark = int(np.searchsorted(times, before_full_speed))
    script = Script(np.r_[np.diff(times), sequel.seconds][None], groups, mark, counts_fatigue=True)
    highest, lowest, inner, fatigue = (
        part[0] for part in train.rehearse(np.vstack([values, sequel.values])[None], script)
    )

    # What a member has spent already is not known. It is taken to stand to the nominal machine's as the rest does.
    spent = np.concatenate([rotor.spent for rotor in train.rotors])[:, None]
    rest = np.maximum(fatigue, LEAST_LIFE)
    lives = fatigue + spent * (rest + 1e-3 * spent) / (rest[:, :1] + 1e-3 * spent)
    flowing = values[values[:, FLOW] >= problem.rules.shut_below] if train.takes_flow else values
    return Verdict(
        problem,
        goal,
        legs,
        plan,
        greater_in_size(highest, lowest)[: stretches[-1] + 2],
        lives,
        inner if problem.present[SPEED] <= 1 - SAME_SPEED else np.full_like(inner, np.inf),
        float(np.min(train.superheat(flowing), initial=1e4)),
    )
