"""Plans that have passed the full model, or the reason why there is none."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from twin.advice.unit import Unit
from twin.errors import InputError
from twin_models.arrays import Floats
from twin_models.start_up import planner, underway
from twin_models.start_up.plan import SPEED, TEMPERATURES, Plan
from twin_models.start_up.problem import LONGEST_SECONDS, SAME_SPEED, Goal, Problem
from twin_models.start_up.train import peaks_of
from twin_models.start_up.verdict import Verdict

PACES = {"fast": 1.0, "normal": 1.25, "gentle": 1.6}
"""Their times, as multiples of the fastest."""


class UnmetError(InputError):
    def __init__(self, message: str, nearest: Verdict | None = None) -> None:
        super().__init__(message)
        self.nearest = nearest


class Advice(NamedTuple):
    plan: Plan
    """From the present, with whatever comes before the part that was optimised."""
    peaks: Floats
    verdict: Verdict


@dataclass(frozen=True)
class Lead:
    """What comes first, whatever the goal, and the problem that is left after it."""

    problem: Problem
    plan: Plan | None = None
    peaks: Floats | None = None
    _origin: Problem | None = None

    @property
    def origin(self) -> Problem:
        return self._origin or self.problem

    def then(self, plan: Plan | None) -> "Lead":
        if plan is None:
            return self
        problem, peaks = underway.after(self.problem, plan)
        return Lead(problem, self.plan.then(plan) if self.plan else plan, self._greater(peaks), self.origin)

    def recovered(self) -> "Lead":
        """After whatever it takes to get back within the limits."""
        relieved = self.then(underway.pause(self.problem))
        return relieved.then(underway.superheating(relieved.problem))

    def advice(self, verdict: Verdict) -> Advice:
        return Advice(
            self.plan.then(verdict.plan) if self.plan else verdict.plan, self._greater(verdict.peaks), verdict
        )

    @property
    def seconds(self) -> float:
        return self.plan.seconds if self.plan else 0.0

    def _greater(self, peaks: Floats) -> Floats:
        return peaks if self.peaks is None else peaks_of(np.array([self.peaks, peaks]))


def _refuse_the_impossible(problem: Problem) -> None:
    rules, coolest = problem.rules, problem.target[TEMPERATURES].min()
    if (least := planner.least_seconds(problem)) > LONGEST_SECONDS:
        raise UnmetError(
            f"the ramp rates and holds need {least / 3600:.0f} h, and a plan has 48 h at most; raise the rate"
        )
    if (superheat := float(problem.train.superheat(problem.target))) < rules.min_superheat:
        raise UnmetError(
            f"the least superheat of {rules.min_superheat:g} K cannot be kept: the target has {superheat:.0f} K."
            " Aim at a higher temperature or a lower load"
        )
    if problem.present[SPEED] < 1 - SAME_SPEED and rules.min_bore_temperature >= coolest:
        raise UnmetError(
            f"the least bore temperature of {rules.min_bore_temperature:g} °C cannot be reached with a target of"
            f" {coolest:.0f} °C. Aim higher than the bore must be"
        )


class Answers:
    """To the questions on one problem. All rest on the fastest plan, which is found at once."""

    def __init__(self, unit: Unit, lead: Lead, life_budget: float) -> None:
        self._unit, self._lead, self._problem = unit, lead, lead.problem
        _refuse_the_impossible(lead.problem)
        self._ramp = planner.constant_ramp(self._problem, Goal(life_budget))
        self._fastest = planner.best_plan(self._problem, Goal(life_budget), self._ramp)
        if not planner.is_good(self._fastest):
            limit, reached = self._in_words(self._fastest)
            nearest = f"The nearest plan takes {self._minutes(self._fastest):,.0f} min, with {reached}"
            raise UnmetError(f"{limit} cannot be kept. {nearest}", self._fastest)

    @property
    def fastest(self) -> Advice:
        return self._lead.advice(self._fastest)

    @property
    def binding(self) -> str:
        """What keeps the fastest plan from being faster."""
        is_free = self._fastest.plan.seconds <= 1.01 * planner.least_seconds(self._problem)
        return "the ramp rates and holds" if is_free else self._in_words(self._fastest)[0]

    def best(self, goal: Goal) -> Advice:
        """A deadline counts from the present."""
        if not goal.weighs_life:
            return self.fastest
        verdict = planner.best_plan(self._problem, self._after_lead(goal), self._fastest)
        if planner.is_good(verdict):
            return self._lead.advice(verdict)
        if goal.deadline is not None and goal.deadline + 1 < self.fastest.plan.seconds:
            raise UnmetError(
                f"the deadline of {goal.deadline / 60:,.0f} min cannot be met, because of {self.binding}."
                f" The fastest plan found takes {self._minutes(self._fastest):,.1f} min"
            )
        return self.fastest

    def ramp(self, goal: Goal) -> Advice | None:
        """The best constant one, if any keeps the limits."""
        verdict = planner.constant_ramp(self._problem, self._after_lead(goal)) if goal.weighs_life else self._ramp
        return self._lead.advice(verdict) if planner.is_good(verdict) else None

    def curve(self, multiples: Iterable[float]) -> list[Advice]:
        """The least life in so many times the fastest plan's time. The multiples rise."""
        found, seconds = [self.fastest], self.fastest.plan.seconds
        for deadline in (min(multiple * seconds, LONGEST_SECONDS) for multiple in multiples):
            slower = self.best(replace(self._fastest.goal, deadline=deadline)) if deadline > seconds else found[-1]
            found.append(min(found[-1], slower, key=lambda advice: advice.verdict.life[0]))
        return found[1:]

    def _after_lead(self, goal: Goal) -> Goal:
        return goal if goal.deadline is None else replace(goal, deadline=max(goal.deadline - self._lead.seconds, 1.0))

    def _minutes(self, verdict: Verdict) -> float:
        return (self._lead.seconds + verdict.plan.seconds) / 60

    def _in_words(self, verdict: Verdict) -> tuple[str, str]:
        """The limit that is used most, and what the plan reaches there."""
        (limit, place, value), unit, rules = verdict.breach(), self._unit, self._problem.rules
        if limit == "stress":
            return (
                f"the stress limit of {self._problem.train.limits[place]:g} MPa at {unit.locations[place]}",
                f"{abs(value):,.0f} MPa",
            )
        if limit == "life":
            return (
                f"the life budget of {verdict.goal.life_budget:.3g} at {unit.locations[place]}",
                f"a life of {value:.3g}",
            )
        if limit == "bore_temperature":
            return (
                f"the least bore temperature of {rules.min_bore_temperature:g} °C in {list(unit.rotors)[place]}",
                f"{value:.0f} °C",
            )
        return f"the least superheat of {rules.min_superheat:g} K", f"{value:.0f} K"
