"""A tree evaluated for each member of the ensemble, and only then averaged, so that shared causes stay shared."""

import contextlib
import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from twin.assets.report import Probability
from twin_models.arrays import Floats
from twin_models.ensemble import counted_probability, mean_probability
from twin_models.fault_trees.diagram import Diagram
from twin_models.fault_trees.expressions import Expression, Mission, is_ageing, is_restored
from twin_models.fault_trees.importance import Importances, masked_blame, quantify, quantify_onset
from twin_models.fault_trees.tested_together import NO_ROUND, Round, round_of_tests

_UNKNOWN = Probability(np.array([math.nan]))
# These bound the work on tested events: members times moments, and that times the size of the diagram.
_MOST_COLUMNS = 100_000
_MOST_VALUES = 4_000_000


def by_law(expression: Expression | None, mission: Mission) -> Probability:
    """Unknown without a law, or once that gives no probability, as λt does with age."""
    with contextlib.suppress(ValueError):
        if expression is not None:
            before = mission.before if is_ageing(expression) else None
            survival = np.array([1 - before.probability(expression)]) if before else None
            return Probability(np.array([mission.probability(expression)]), survival)
    return _UNKNOWN


def padded(cut_sets: Sequence[Sequence[int]]) -> NDArray[np.int64]:
    """As one array, in which -1 is no event."""
    width = max(map(len, cut_sets), default=0)
    rows = [[*events, *[-1] * (width - len(events))] for events in cut_sets]
    return np.array(rows, np.int64).reshape(len(rows), width)


class Outcome:
    """Where failed members are counted, half a member with no such event and half a member with all are added.

    That is Jeffreys' estimate of the top, and it keeps the importances defined while no member fails.
    """

    def __init__(self, diagram: Diagram, events: Sequence[Probability], members: int, tests: Round = NO_ROUND) -> None:
        width = max((len(event.members) for event in events), default=1)
        counted = {row: event.counted_between for row, event in enumerate(events) if event.counted_between}
        varies = any(len(event.members) > 1 and not event.counted_between for event in events)
        added = (width if varies else 1) if counted else 0
        table = np.ones((len(events) + 1, width + 2 * added))
        for row, event in enumerate(events):
            table[row, :width] = event.members
            if counted:
                table[row, width:-added], table[row, -added:] = counted.get(row, (event.members, event.members))
        self.is_known = not np.isnan(table).any()
        weights = np.repeat([members / width, 0.5 / max(added, 1)], [width, 2 * added])
        # Each member has a column for each moment in the round of tests.
        moments = len(tests.weights)
        self._table = table = np.repeat(table, moments, axis=1) if tests.probabilities else table
        for row, course in tests.probabilities.items():
            table[row] = np.tile(course, len(weights))
        weights = np.outer(weights, tests.weights).ravel()
        self._survivals: Floats | None = None
        self._survival: Floats | None = None
        if not counted and any(event.survival is not None for event in events):
            self._survivals = np.zeros_like(table)
            for row, event in enumerate(events):
                self._survivals[row].reshape(-1, moments).T[:] = 1.0 if event.survival is None else event.survival
            tops, self._survival, self.importances = quantify_onset(diagram, table[:-1], self._survivals[:-1], weights)
            weights = weights * self._survival if self._survival.any() else weights
        else:
            tops, self.importances = quantify(diagram, table[:-1], weights)
        self._weights = weights / weights.sum()
        if self.is_known and (risk := float(tops @ self._weights)):
            # The added half members would blame every part of a sound machine.
            survivals = None if self._survivals is None else self._survivals[:-1]
            real = slice(width * moments)
            masked = masked_blame(diagram, table[:-1, real], survivals, tops[real]) @ self._weights[real]
            self.importances.fussell_vesely[:] += masked / risk
        tops = tops.reshape(-1, moments) @ tests.weights
        between = (float(tops[width:-added].mean()), float(tops[-added:].mean())) if counted else None
        if counted and not (diagram.is_coherent and self.is_known):
            between = (0.0, 1.0)
        if not self.is_known:
            tops[:] = np.nan
            self.importances = Importances(*np.full(np.shape(self.importances), np.nan))
        sampled = [event.undersampled for event in events if event.undersampled is not None]
        self.top = Probability(
            tops[:width],
            None if self._survival is None else self._survival[::moments],
            any(event.estimated for event in events),
            between,
            any(sampled) if sampled else None,
            _floor(diagram, events),
        )
        self._members = members
        self.has_scatter = width * moments > 1
        """Over the members, or over the time between tests."""

    @classmethod
    def of(
        cls,
        diagram: Diagram,
        laws: Mapping[str, Expression],
        live: Mapping[str, Probability],
        mission: Mission,
        members: int,
    ) -> "Outcome":
        """A live result replaces the law of its event."""
        events = [live.get(name) or by_law(laws.get(name), mission) for name in diagram.events]
        width = max((len(event.members) for event in events), default=1)
        columns = min(_MOST_COLUMNS, _MOST_VALUES // (diagram.first_node + len(diagram.nodes)))
        own = [None if name in live else laws.get(name) for name in diagram.events]
        try:
            tests = round_of_tests(own, mission, columns // width)
        except (ArithmeticError, ValueError):  # A law has no value, at least at some moment.
            events, tests = [_UNKNOWN if is_restored(law) else e for law, e in zip(own, events, strict=True)], NO_ROUND
        return cls(diagram, events, members, tests)

    def probability(self) -> float:
        """As the tree's live result gives it."""
        top = self.top
        if top.counted_between:
            return max(counted_probability(top.members, self._members, *top.counted_between)[0], top.floor)
        return max(mean_probability(top.members, top.survival).mean, top.floor)

    def event_probabilities(self) -> Floats:
        return np.asarray(self._table[:-1] @ self._weights)

    def cut_set_probabilities(self, cut_sets: NDArray[np.int64]) -> Floats:
        """Of sets that are `padded`."""
        if self._survivals is None or self._survival is None:
            return np.asarray(_products(self._table, cut_sets) @ self._weights)
        before = 1 - self._survivals
        onsets = _products(before + self._survivals * self._table, cut_sets) - _products(before, cut_sets)
        return np.asarray(np.minimum(onsets / np.where(self._survival > 0, self._survival, 1), 1) @ self._weights)


def _floor(diagram: Diagram, events: Sequence[Probability]) -> float:
    """The likeliest result that fails the top by itself.

    Only a horizon can come out below that: the survival of the whole favours other members than that of the part.
    """
    if not diagram.is_coherent or all(event.survival is None for event in events):
        return 0.0
    alone = quantify(diagram, np.zeros((len(events), 1)), np.ones(1))[1].birnbaum
    return max((event.floor for event, suffices in zip(events, alone, strict=True) if suffices), default=0.0)


def _products(table: Floats, cut_sets: NDArray[np.int64]) -> Floats:
    products = np.ones((len(cut_sets), table.shape[1]))
    for events in cut_sets.T:
        products *= table[events]
    return products
