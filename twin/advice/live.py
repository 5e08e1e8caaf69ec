"""Advice during a start. It follows the engine's steps; the planning itself is done on another thread."""

import logging
import math
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.advice.answers import Answers, Lead, UnmetError
from twin.advice.course import LONGEST_START, has_arrived, stored_course
from twin.advice.results import Issued, Withdrawn, advice_row, legs_of
from twin.advice.unit import Unit, rotor_of
from twin.engine.runner import Runner
from twin.results import ResultRow
from twin.store.store import Store
from twin.times import DAWN, SECOND, from_seconds, to_iso
from twin_models.start_up import AT_REST, underway
from twin_models.start_up.plan import FLOW, SPEED, TEMPERATURES, Plan
from twin_models.start_up.problem import Problem

_log = logging.getLogger(__name__)

_INTERVALS_OF_TRUST = 3
_BUDGET_ALLOWANCE = 1.2
_RESERVE = 0.01
_COASTING = 0.02 / 60  # of the rated speed a second
_OFF_PLAN_SHARE, _OFF_PLAN_KELVIN = 0.08, 10.0


def plan_again(unit: Unit, problem: Problem, committed: Plan, rates: NDArray[np.float64], now: int) -> Issued:
    """An operator at a limit needs advice most, so a limit that is lost already gives way to the nearest plan."""
    lead, goal = Lead(problem).then(committed), unit.goal
    is_too_wet, lead = underway.superheating(problem) is not None, lead.recovered()
    try:
        answers = Answers(unit, lead, goal.life_budget)
    except UnmetError as error:
        if error.nearest and error.nearest.breach().limit == "life":
            goal = replace(goal, life_budget=_BUDGET_ALLOWANCE * error.nearest.breach().value)
        elif lead.problem.rules.band_around(lead.problem.present[SPEED]) is None:
            lead = lead.then(Plan.holding(lead.problem.present, committed.seconds))
        answers = Answers(unit, lead, goal.life_budget)
    advice, lost, confidence = answers.best(goal), lead.problem.lost, unit.config.confidence
    assert lost is not None
    is_lost = lost[0] if confidence is None or len(lost) == 1 else 1 - lost[1:].mean() < confidence - 1e-9
    is_compromise = bool(is_lost) or goal != unit.goal or is_too_wet or problem.has_skipped_a_hold
    return Issued(now, advice, underway.forecast(problem, rates), is_compromise)


class Adviser:
    def __init__(self, name: str, unit: Unit, store: Store, runners: Mapping[str, Runner], pool: Executor) -> None:
        self.name, self.unit = name, unit
        self._store, self._runners, self._pool = store, runners, pool
        self._step = next(iter(unit.rotors.values())).step
        self._interval = from_seconds(max(unit.config.interval, self._step))
        self._limits = np.concatenate(list(unit.limits.values()))[:, None]
        self._issued: Issued | None = None
        self._pending: Future[Issued] | None = None
        self._asked, self._failure = DAWN, ""
        self._lost: NDArray[np.bool_] | None = None
        self._present = np.full(len(unit.target), np.nan)
        self._ended: int | None = None
        """The last start that has reached its target."""
        self._looked_at: int | None = None
        self._last: tuple[int, Withdrawn] | None = None
        self.trouble: str | None = None
        """Why the advice is withdrawn, in words."""

    def follow(self, now: int, behind: int) -> ResultRow:
        """Once its rotors have all stepped to `now`, which lies `behind` their sources."""
        withdrawn, self.trouble = self._objection(now, behind)
        if withdrawn:
            self._issued = self._pending = None
            self._asked = DAWN
        else:
            self._collect()
            if self._pending is None and (self._is_off_plan(now) or not 0 <= now - self._asked < self._interval):
                self._ask(now)
            if not self._issued or not 0 <= now - self._issued.since <= _INTERVALS_OF_TRUST * self._interval:
                self._issued = None
                withdrawn = Withdrawn.IMPOSSIBLE if self._failure else Withdrawn.PLANNING
                self.trouble = self._failure or "a plan is being made"
        self._last = now, withdrawn
        return advice_row(self.name, self.unit, now, self._issued, withdrawn, self._present)

    def cut_off(self, reason: str) -> ResultRow | None:
        """No step will come to withdraw the advice, so its row follows the last one by the least of times."""
        latest = self._store.results.latest(self.name)
        self._issued, self._pending, self._asked, self.trouble = None, None, DAWN, reason
        if latest is None or self._last == (latest.time, Withdrawn.STALE):
            return None
        self._last = latest.time + 1, Withdrawn.STALE
        return advice_row(self.name, self.unit, latest.time + 1, None, Withdrawn.STALE)

    def details(self) -> dict[str, Any]:
        if not self._issued:
            return {}
        return {"since": to_iso(self._issued.since), "legs": legs_of(self.unit, self._issued.advice.plan)}

    def _objection(self, now: int, behind: int) -> tuple[Withdrawn, str | None]:
        runners = [self._runners[name] for name in self.unit.rotors]
        is_start = self._follow_start(now)
        for runner in runners:
            if runner.report().degraded:
                cause = f"it lacks {', '.join(runner.in_gap)}" if runner.in_gap else "its temperatures are in doubt"
                cause = ". ".join([cause, *(() if runner.in_gap else runner.report().doubts[:1])])
                return Withdrawn.DEGRADED, f"{runner.name} is degraded: {cause}"
        if behind > self._interval:
            return Withdrawn.STALE, "the daemon is catching up with its sources"
        return (Withdrawn.NO, None) if is_start else (Withdrawn.NO_START, "no start is under way")

    def _follow_start(self, now: int) -> bool:
        """Whether the unit is stopped or on its way up. Also notes the members that pass a limit."""
        rotors = [rotor_of(self._runners[name]) for name in self.unit.rotors]
        lead, stresses = rotors[0], [rotor.stresses() for rotor in rotors]
        before, self._present = self._present, self.unit.present_of(rotors)
        is_slowing = (before[SPEED] - self._present[SPEED]) / self._step > _COASTING
        if (
            self.unit.speeds
            and self._present[SPEED] >= AT_REST
            and (is_slowing or self._present[FLOW] < self.unit.shut_below)
        ):
            return False  # it has tripped
        if lead.starts.running:
            began = lead.starts.latest.running_at if lead.starts.latest else None
            if began is None or began == self._ended or now - began > LONGEST_START:
                self._lost = None
                return False
            since = began if self._looked_at is None else max(began, min(self._looked_at, now))
            self._looked_at = now
            if has_arrived(
                stored_course(self.unit, self._store, self._runners, since, now).values, self.unit.target
            ).any():
                self._ended = began
                return False
        members = max(own.shape[1] for own in stresses)
        is_beyond = (np.abs(np.vstack([np.broadcast_to(s, (len(s), members)) for s in stresses])) > self._limits).any(
            axis=0
        )
        self._lost = np.asarray(is_beyond if self._lost is None or lead.starts.is_resting else self._lost | is_beyond)
        return True

    def _is_off_plan(self, now: int) -> bool:
        if not self._issued:
            return False
        off = np.abs(self._present - self._issued.advice.plan.at((now - self._issued.since) / SECOND))
        return bool(off[[SPEED, FLOW]].max() > _OFF_PLAN_SHARE or off[TEMPERATURES].max() > _OFF_PLAN_KELVIN)

    def _ask(self, now: int) -> None:
        course = stored_course(self.unit, self._store, self._runners, now - LONGEST_START, now)
        problem = self.unit.from_state(self._runners, self.unit.target, course, is_start=True)
        problem, rates = replace(problem, lost=self._lost, reserve=_RESERVE), course.present_rates()
        # A plan can be told at the next step, and is followed after the lag. Until then the last one holds.
        steps = math.ceil((self.unit.config.lag + self._step) / self.unit.step - 1e-9)
        committed = underway.going_on(problem, rates, steps * self.unit.step)
        if self._issued:
            earlier = self._issued.advice.plan.at((now - self._issued.since) / SECOND + committed.times)
            ends = np.minimum(problem.present, problem.target), np.maximum(problem.present, problem.target)
            committed = replace(committed, values=np.clip(problem.present + earlier - earlier[0], *ends))
        committed = underway.held_back(problem, committed, stops_at_all=not self._issued or self._is_off_plan(now))
        self._asked, self._pending = now, self._pool.submit(plan_again, self.unit, problem, committed, rates, now)

    def _collect(self) -> None:
        if self._pending is None or not self._pending.done():
            return
        pending, self._pending = self._pending, None
        try:
            self._issued, self._failure = pending.result(), ""
        except Exception as error:
            is_expected = isinstance(error, UnmetError)
            failure = str(error) if is_expected else f"the planning has failed: {type(error).__name__}: {error}"
            if not self._failure:
                _log.warning("%s: %s", self.name, failure, exc_info=not is_expected)
            self._issued, self._failure = None, failure
