"""The rotors of one shaft in their present state. Their locations are numbered in one row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from twin_models.arrays import Floats
from twin_models.rotor import RotorEnsemble, drive
from twin_models.start_up.plan import FLOW, SPEED, Plan
from twin_models.start_up.rehearsal import Rehearsed, Script, rehearse
from twin_models.steam import saturation_temperature


@dataclass(frozen=True)
class Rotor:
    model: RotorEnsemble
    channel: int
    """Of the temperature that drives it."""
    limits: Sequence[float]
    """MPa either way at each location, or infinite."""
    stretched_by_heating: Sequence[bool]
    spent: Floats
    """The nominal machine's fatigue at each location since this start began."""
    takes_speed: bool = False
    takes_flow: bool = False
    pressures: tuple[Sequence[float], Sequence[float]] | None = None
    """Shares of the rated flow, and the MPa at each."""

    def pressure(self, values: Floats) -> Floats | None:
        return None if self.pressures is None else np.asarray(np.interp(values[..., FLOW], *self.pressures))

    def drive(self, values: Floats) -> Floats:
        """From channels along the last axis."""
        flat = values.reshape(-1, values.shape[-1])
        speed, flow = flat[:, SPEED] if self.takes_speed else 1.0, flat[:, FLOW] if self.takes_flow else 1.0
        return drive(flat[:, self.channel], speed, flow, self.pressure(flat), 0.0).reshape(*values.shape[:-1], -1)


@dataclass(frozen=True)
class Train:
    rotors: Sequence[Rotor]
    step: float
    """Seconds, of the grid on which a plan is checked."""

    @cached_property
    def members(self) -> int:
        return max(rotor.model.members for rotor in self.rotors)

    @cached_property
    def limits(self) -> Floats:
        return np.concatenate([rotor.limits for rotor in self.rotors], dtype=float)

    @property
    def takes_speed(self) -> bool:
        return any(rotor.takes_speed for rotor in self.rotors)

    @property
    def takes_flow(self) -> bool:
        return any(rotor.takes_flow for rotor in self.rotors)

    def only(self, members: Sequence[int]) -> "Train":
        """A rotor without scatter has one member, which stands for all."""
        models = (rotor.model.copy(members if rotor.model.members > 1 else [0]) for rotor in self.rotors)
        return replace(self, rotors=[replace(r, model=model) for r, model in zip(self.rotors, models, strict=True)])

    def after(self, plan: Plan) -> "Train":
        rotors = []
        for rotor in self.rotors:
            model = rotor.model.copy()
            before = model.readings().fatigue[:, 0]
            model.advance(rotor.drive(plan.on_grid(self.step)), self.step)
            rotors.append(replace(rotor, model=model, spent=rotor.spent + model.readings().fatigue[:, 0] - before))
        return replace(self, rotors=rotors)

    def stresses(self) -> Floats:
        """Now, over locations and members."""
        return self._joined([rotor.model.readings().stress for rotor in self.rotors])

    def drifts(self, values: Floats, script: Script) -> list[Floats]:
        """Surrogates are too slow for a search. They follow the first plan's nominal machine, for all to share."""
        return [rotor.model.drift(rotor.drive(values[0]), script.seconds[0]) for rotor in self.rotors]

    def rehearse(self, values: Floats, script: Script, drifts: Sequence[Floats] = ()) -> Rehearsed:
        """`values` runs over plans, points and channels. The inner temperatures come over rotors."""
        pairs = zip(self.rotors, drifts or self.drifts(values, script), strict=True)
        each = [rehearse(rotor.model, rotor.drive(values), script, drift) for rotor, drift in pairs]
        return Rehearsed(*map(self._joined, zip(*each, strict=True)))

    def course(self, plan: Plan, most_points: int) -> tuple[Floats, Floats]:
        """Times, and the stress of the greatest size since the time before, over times, locations and members."""
        values = plan.on_grid(self.step)
        steps = len(values) - 1
        groups = np.arange(steps) // -(-steps // most_points)
        done = self.rehearse(values[None], Script(np.full((1, steps), self.step), groups))
        return self.step * np.cumsum(np.bincount(groups), dtype=np.float64), greater_in_size(
            done.highest[0], done.lowest[0]
        )

    def superheat(self, values: Floats) -> Floats:
        """The least of any rotor's steam, in kelvin."""
        least = np.full(values.shape[:-1], np.inf)
        for rotor in self.rotors:
            if (pressure := rotor.pressure(values)) is not None:
                least = np.minimum(least, values[..., rotor.channel] - saturation_temperature(pressure))
        return least

    def _joined(self, parts: Sequence[Floats]) -> Floats:
        return np.concatenate([np.broadcast_to(part, (*part.shape[:-1], self.members)) for part in parts], axis=-2)


def greater_in_size(highest: Floats, lowest: Floats) -> Floats:
    return np.where(highest > -lowest, highest, lowest)


def peaks_of(stresses: Floats) -> Floats:
    """Along the first axis."""
    return greater_in_size(stresses.max(axis=0), stresses.min(axis=0))
