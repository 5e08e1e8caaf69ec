"""A surrogate that is stepped with an ensemble, and the hand-over between it and the analytic model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats, PerMember
from twin_models.onnx_model import OnnxModel
from twin_models.surrogates.lags import next_lead

Memory = dict[str, Floats]
"""Arrays whose last axis runs over members."""

INSIDE, OUTSIDE, FAILED = 0.0, 1.0, 2.0
"""How a surrogate stands: within its valid range, beyond it, or without a finite output."""
_FEW_MEMBERS = 0.05
_CATCHING_UP = 0.5


class Column(NamedTuple):
    """One input of the model."""

    source: str
    tensor: str | None
    """None for one that only bounds the valid range."""
    low: float
    high: float
    scale: float = 1.0
    offset: float = 0.0
    """The model's unit from the source's. The bounds are in the model's."""
    time_constant: float | None = None
    """With one, the column is the source's lead over its own lag."""


class Answer(NamedTuple):
    values: Floats
    """Over outputs and members. Inputs beyond their range were taken at its ends."""
    usable: Floats
    """The same, with NaN where the analytic model must take over."""
    standings: Floats
    """Of each output, for the ensemble as a whole. A few members of its tails do not speak for it."""
    memory: Memory

    @staticmethod
    def of(values: Floats, is_inside: NDArray[np.bool_], memory: Memory) -> "Answer":
        is_finite = np.isfinite(values)
        if is_inside.all() and is_finite.all():
            return Answer(values, values, np.full(len(values), INSIDE), memory)
        standing = INSIDE if is_inside[0] and is_inside.mean() >= 1 - _FEW_MEMBERS else OUTSIDE
        standings = np.where((is_inside & ~is_finite).any(axis=1), FAILED, standing)
        return Answer(values, np.where(is_inside & is_finite, values, np.nan), standings, memory)


@dataclass(frozen=True)
class Surrogate:
    model: OnnxModel
    columns: Sequence[Column]
    outputs: Sequence[str]
    """The tensors whose columns, side by side, hold the outputs."""
    order: Sequence[int]
    """Of each output, its place among those columns."""
    conversions: Floats
    """The scale and the offset that take each output to the product's unit."""
    states: Mapping[str, str]
    identity: str
    """Its memory is worth nothing to another model."""

    @cached_property
    def _numbers(self) -> Floats:
        return np.array([column[2:6] for column in self.columns]).T[..., None]

    @cached_property
    def _lagged(self) -> tuple[list[int], Floats]:
        rows = [at for at, column in enumerate(self.columns) if column.time_constant]
        return rows, np.array([self.columns[at].time_constant for at in rows], float)[:, None]

    @cached_property
    def _rows_by_tensor(self) -> dict[str, list[int]]:
        tensors = dict.fromkeys(column.tensor for column in self.columns if column.tensor is not None)
        return {name: [at for at, column in enumerate(self.columns) if column.tensor == name] for name in tensors}

    def at(self, points: Floats) -> Floats:
        """Of a model without a memory, in its own units and unchecked. Both have a row for each point."""
        tensors = {name: points[:, rows] for name, rows in self._rows_by_tensor.items()}
        return np.hstack(self.model.run_for(self.outputs, tensors))[:, self.order]

    def nearest(self, sources: Mapping[str, PerMember]) -> dict[str, PerMember]:
        """The sources that it reads, as it takes them: at the end of their range, if they are beyond."""
        return {
            own.source: (np.clip(sources[own.source] * own.scale + own.offset, own.low, own.high) - own.offset)
            / own.scale
            for own in self.columns
            if not own.time_constant
        }

    def step(self, sources: Mapping[str, PerMember], members: int, seconds: float, memory: Memory) -> Answer:
        """An empty memory is that of a long rest. It is not changed; the answer has the next."""
        low, high, scale, offset = self._numbers
        inputs = np.empty((len(self.columns), members))
        for row, column in zip(inputs, self.columns, strict=True):
            row[:] = sources[column.source]
        inputs *= scale
        inputs += offset
        lagged, time_constants = self._lagged
        levels = inputs[lagged]
        inputs[lagged] = leads = (
            next_lead(memory["leads"], levels - memory["levels"], seconds, time_constants) if memory else 0 * levels
        )
        within = inputs.clip(low, high)
        states = {
            name: memory.get(f"state {name}", np.zeros((self.model.ports[name].width, members))) for name in self.states
        }
        tensors = {name: within[rows].T for name, rows in self._rows_by_tensor.items()}
        given = self.model.run_for(
            [*self.states.values(), *self.outputs], tensors | {n: s.T for n, s in states.items()}
        )
        values = np.concatenate([own.T for own in given[len(states) :]]).take(self.order, axis=0)
        values *= self.conversions[:, :1]
        values += self.conversions[:, 1:]
        # A state that is no number would never recover.
        after = {
            f"state {name}": np.where(np.isfinite(own).all(axis=1), own.T, states[name])
            for name, own in zip(states, given, strict=False)
        }
        return Answer.of(values, (within == inputs).all(axis=0), after | {"levels": levels, "leads": leads})


def handed_over(before: Floats, estimate_before: Floats, analytic: Floats, estimate: Floats) -> Floats:
    """The next stress, from a surrogate's `estimate` that is NaN where it must not be used.

    `analytic` is `before` plus the analytic model's change, and counts wherever an estimate is missing. What is then
    left between stress and estimate is made up only while the estimate moves, and more slowly than it moves. So the
    stress never jumps, and turns only where the model in charge does.
    """
    room = _CATCHING_UP * np.abs(estimate - estimate_before)
    left = before - estimate_before
    following = estimate + (left - np.minimum(np.maximum(left, -room), room))
    return np.where(np.isfinite(following), following, analytic)


class Follower:
    """One output of a surrogate, with an analytic value that takes over."""

    def __init__(self, surrogate: Surrogate, parameters: Mapping[str, PerMember], output: int) -> None:
        self._surrogate, self._parameters, self._output = surrogate, parameters, output
        self._memory: Memory = {}
        self._before: Floats | None = None
        """The value, the surrogate's estimate and the analytic value."""
        self.standing = INSIDE

    def follow(self, sources: Mapping[str, PerMember], analytic: Floats, seconds: float | None) -> Floats:
        """Without `seconds`, it begins as after a long rest."""
        memory = self._memory if seconds else {}
        answer = self._surrogate.step({**sources, **self._parameters}, len(analytic), seconds or 0.0, memory)
        estimate = answer.usable[self._output]
        if seconds and self._before is not None:
            value, estimate_before, analytic_before = self._before
            value = handed_over(value, estimate_before, analytic + (value - analytic_before), estimate)
        else:
            value = np.where(np.isnan(estimate), analytic, estimate)
        self._memory, self._before = answer.memory, np.array([value, estimate, analytic])
        self.standing = float(answer.standings[self._output])
        return np.asarray(value)

    def save(self) -> dict[str, Any]:
        return {
            "identity": self._surrogate.identity,
            "memory": self._memory,
            "before": self._before,
            "standing": self.standing,
        }

    def load(self, saved: Mapping[str, Any], members: Callable[[Floats], Floats]) -> None:
        if saved.get("identity") == self._surrogate.identity and saved["before"] is not None:
            self._memory = {name: members(own) for name, own in saved["memory"].items()}
            self._before, self.standing = members(saved["before"]), saved["standing"]
