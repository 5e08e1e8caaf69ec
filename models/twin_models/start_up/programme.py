"""The nonlinear programme: a shape's numbers, on a coarse grid and for a few critical members.

It is calibrated against a verdict of the full model. Life is there a power of each location's stress range, which
keeps it smooth where several peaks are equally high, as they are at the optimum.
"""

import math
from collections.abc import Sequence

import numpy as np

from twin_models.arrays import Floats
from twin_models.start_up.problem import LONGEST_SECONDS
from twin_models.start_up.rehearsal import Rehearsed, Script
from twin_models.start_up.shape import Legs, Shape
from twin_models.start_up.verdict import KELVIN_SCALE, LEAST_LIFE, LIFE_EXPONENT, Verdict

_STEPS_OF_A_LEG = 6
_STEPS_OF_A_GROUP = 2
_FIRST_LEG_WITH_STEAM = 2
_SHOCK_SHARES = np.r_[np.geomspace(0.003, 0.25, 9), 0.5, 0.75, 1.0]
_PRICE_OF_A_BREACH = 100.0  # a limit gives way only where 1 % of it would cost a factor of e in time
_PRICE_OF_ROUGHNESS = 5e-4
_PRICE_OF_SPARE_TIME = 0.02
_DIFFERENCE = 1e-6
_QUICKER = 0.95
_MOST_ITERATIONS = 60


class Programme:
    """Its vector is the shape's, then by how much the limits are passed, and then the logarithm of the life."""

    def __init__(self, shape: Shape, verdict: Verdict, members: Sequence[int], margin: float) -> None:
        """The limits hold for `members`. The life that is weighed is the nominal machine's."""
        self._shape, self._problem, self._goal, self._margin = shape, verdict.problem, verdict.goal, margin
        chosen = list(dict.fromkeys([0, *members]))
        self._train = verdict.problem.train.only(chosen)
        self._limited = slice(0 if 0 in members else 1, None)
        self._sequel = self._problem.sequel(with_shutdown=self._goal.needs_life)
        steps = np.where(shape.may_last, _STEPS_OF_A_LEG, _STEPS_OF_A_GROUP)
        shares = [np.arange(1, count + 1) / count for count in steps]
        if self._problem.is_shut:
            # The first steam condenses on a cold rotor, and that shock is over in minutes however long its leg is.
            shares[_FIRST_LEG_WITH_STEAM], steps[_FIRST_LEG_WITH_STEAM] = _SHOCK_SHARES, len(_SHOCK_SHARES)
        self._ends, self._widths = np.concatenate(shares), np.concatenate([np.diff(own, prepend=0) for own in shares])
        self._leg_of_step, self._mark = np.repeat(np.arange(shape.count), steps), int(steps[: shape.run_up_legs].sum())
        groups = np.arange(steps.sum()) // _STEPS_OF_A_GROUP
        is_shutdown = np.arange(len(self._sequel.seconds)) >= self._sequel.limited_steps
        self._groups, self._limited_groups = np.r_[groups, groups[-1] + 1 + is_shutdown], slice(groups[-1] + 2)
        by_heating = np.concatenate([rotor.stretched_by_heating for rotor in self._train.rotors])
        self._is_stretched = (by_heating != self._problem.is_cool_down)[:, None]
        self._drifts: list[Floats] = []
        self._calibrate(verdict, chosen)
        # A stress that is within the margin already needs the first leg to get out. Else a long leg would hide it.
        now = np.abs(self._train.stresses())[:, self._limited].max(axis=1) / self._train.limits
        is_early = np.r_[self._leg_of_step[::_STEPS_OF_A_GROUP] <= shape.may_last.argmax(), False]
        self._leeway = np.outer(is_early, np.maximum(np.minimum(now, 1) + margin + self._problem.reserve - 1, 0))

    def _calibrate(self, verdict: Verdict, chosen: list[int]) -> None:
        seconds, values = verdict.legs
        done, _ = self._rehearse(Legs(np.array([seconds, _QUICKER * seconds]), np.array([values, values])), True)
        peaks = np.maximum(done.highest, -done.lowest)[0, self._limited_groups].max(axis=0)
        ratios = np.clip(np.abs(verdict.peaks[:, chosen]) / np.maximum(peaks, 1e-9), 0.9, 1.1)
        self._per_stress = ratios / self._train.limits[:, None]
        self._bore_offset = verdict.bore_temperatures[:, chosen] - done.inner_temperature[0]
        self._log_range, quicker = self._log_ranges(done).max(axis=1)
        lives = np.maximum(verdict.lives[:, chosen], LEAST_LIFE)
        growth, widening = np.log1p(np.maximum(done.fatigue[1] - done.fatigue[0], 0) / lives), quicker - self._log_range
        self._exponent = np.where(widening > 1e-4, growth / np.maximum(widening, 1e-4), LIFE_EXPONENT).clip(0.5, 15)
        self._log_life = np.log(lives)

    def _rehearse(self, legs: Legs, counts_fatigue: bool = False) -> tuple[Rehearsed, Floats]:
        """Also returns the plans' values at each point."""
        count, leg = len(legs.seconds), self._leg_of_step
        ends = legs.values[:, leg] + self._ends[:, None] * np.diff(legs.values, axis=1)[:, leg]
        values = np.concatenate([legs.values[:, :1], ends], axis=1)
        seconds = np.hstack([legs.seconds[:, leg] * self._widths, np.tile(self._sequel.seconds, (count, 1))])
        script = Script(seconds, self._groups, self._mark, counts_fatigue and self._goal.needs_life, is_smooth=True)
        whole = np.concatenate([values, np.tile(self._sequel.values, (count, 1, 1))], axis=1)
        self._drifts = self._drifts or self._train.drifts(whole, script)
        return self._train.rehearse(whole, script, self._drifts), values

    def _log_ranges(self, done: Rehearsed) -> Floats:
        """Between each group's extreme on the side that the plan drives toward, and the opposite one of the cycle."""
        up, down = done.highest - done.lowest.min(axis=1)[:, None], done.highest.max(axis=1)[:, None] - done.lowest
        return np.asarray(np.log(np.where(self._is_stretched, up, down)[:, self._limited_groups] + 1.0))

    def _usages(self, done: Rehearsed, log_lives: Floats) -> Floats:
        """Of the limits that give way where they cannot be kept."""
        stresses = np.maximum(done.highest, -done.lowest)[:, self._limited_groups] * self._per_stress
        usages = [(stresses[..., self._limited].max(axis=-1) - self._leeway)[..., np.isfinite(self._train.limits)]]
        if math.isfinite(budget := self._goal.life_budget):
            usages.append(1 + (log_lives[..., self._limited].max(axis=-1) - math.log(budget)) / LIFE_EXPONENT)
        return np.asarray(
            np.hstack([usage.reshape(len(stresses), -1) for usage in usages]) + self._margin + self._problem.reserve
        )

    def _spare_kelvin(self, done: Rehearsed, values: Floats) -> Floats:
        spare, least_bore = [np.empty((len(values), 0))], self._problem.rules.min_bore_temperature
        if math.isfinite(least_bore) and np.isfinite(self._bore_offset).all():
            spare.append((done.inner_temperature + self._bore_offset)[..., self._limited].min(axis=-1) - least_bore)
        if math.isfinite(least := self._problem.min_superheat):
            spare.append(self._train.superheat(values[:, _STEPS_OF_A_LEG if self._problem.is_shut else 1 :]) - least)
        return np.hstack(spare)

    def _evaluate(self, vectors: Floats) -> tuple[Floats, Floats, Floats]:
        """For each vector: the slacks of the firm limits, the usages of the others, and the nominal lives."""
        shape, legs = self._shape, self._shape.legs(vectors)
        done, values = self._rehearse(legs)
        log_lives = self._log_life + self._exponent * (self._log_ranges(done) - self._log_range)
        left = (self._goal.deadline or LONGEST_SECONDS) - legs.seconds.sum(axis=1)[:, None]
        seconds = np.hstack([shape.spare_seconds(legs), left]) / shape.scale
        slacks = np.hstack([seconds, self._spare_kelvin(done, values) / KELVIN_SCALE - self._margin])
        nominal = log_lives[..., 0].reshape(len(vectors), -1)
        return slacks, self._usages(done, log_lives), nominal if self._goal.weighs_life else nominal[:, :0]

    def _cost(self, vectors: Floats) -> Floats:
        legs, (breach, log_life) = self._shape.legs(vectors), vectors[:, -2:].T
        cost = cost_of(
            self._goal.deadline, self._goal.life_per_hour, legs.seconds.sum(axis=1), log_life * LIFE_EXPONENT
        )
        return np.asarray(cost + _PRICE_OF_A_BREACH * breach + _PRICE_OF_ROUGHNESS * self._shape.roughness(legs))

    def _slacks(self, vectors: Floats) -> Floats:
        slacks, usages, log_lives = self._evaluate(vectors)
        breach, log_life = vectors[:, -2:-1], vectors[:, -1:]
        return np.hstack([slacks, 1 + breach - usages, log_life - log_lives / LIFE_EXPONENT])

    def solve(self, start: Floats) -> tuple[Floats, bool]:
        """Also says whether it has kept the limits."""
        from scipy.optimize import minimize  # a plant without an adviser need not load it

        _, usages, log_lives = self._evaluate(start[None])
        log_life = log_lives.max() / LIFE_EXPONENT if log_lives.size else 0.0
        first = np.r_[start, usages.max(initial=1.0) - 1, log_life]
        nudges = np.vstack([np.zeros(len(first)), _DIFFERENCE * np.eye(len(first))])

        def slopes(values: Floats) -> Floats:
            return np.ascontiguousarray((values[1:] - values[0]).T / _DIFFERENCE)

        sums = np.pad(self._shape.sums(), ((0, 0), (0, 2)))
        constraints = [
            {
                "type": "ineq",
                "fun": lambda x: self._slacks(x[None])[0],
                "jac": lambda x: slopes(self._slacks(x + nudges)),
            },
            *([{"type": "eq", "fun": lambda x: sums @ x - 1, "jac": lambda _: sums}] if len(sums) else []),
        ]
        longest = LONGEST_SECONDS / self._shape.scale
        bounds = [(0.0, longest if at < self._shape.durations else 1.0) for at in range(len(start))]
        found = minimize(  # type: ignore[call-overload]
            lambda x: self._cost(x[None])[0],
            first,
            jac=lambda x: slopes(self._cost(x + nudges)),
            bounds=[*bounds, (0.0, None), (log_life - 5, log_life + 5)],
            constraints=constraints,
            method="SLSQP",
            options={"maxiter": _MOST_ITERATIONS, "ftol": 2e-5},
        )
        best = found.x if np.isfinite(found.x).all() else first
        return self._shape.within(best[:-2], self._goal.deadline or LONGEST_SECONDS), bool(
            best[-2] < 0.01 + self._problem.reserve
        )


def cost_of(deadline: float | None, life_per_hour: float | None, seconds: Floats, log_life: Floats) -> Floats:
    """Logarithms, so that a difference is a share."""
    if deadline is not None:
        return log_life / LIFE_EXPONENT + _PRICE_OF_SPARE_TIME * np.log(seconds)
    return np.log(seconds if life_per_hour is None else seconds + 3600 * np.exp(log_life) / life_per_hour)
