"""A fault tree over the assets' latest reports."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from itertools import islice, takewhile

import numpy as np

from twin.assets.report import Probability, ProbabilityKind, Report
from twin.config.base import KeyedError
from twin.engine.runner import Runner
from twin.fault_trees import names
from twin.fault_trees.binding import BoundTree
from twin.fault_trees.outcome import Outcome, padded
from twin.fault_trees.supply import Result
from twin.results import COUNT, FLAG, ResultRow
from twin.times import MINUTE
from twin_models.fault_trees.cut_sets import CutSets
from twin_models.fault_trees.diagram import Diagram, TreeTooLargeError

_TOLERATED_SKEW = 15 * MINUTE  # between the times of a tree's assets
_NODE_LIMIT = 200_000
_CUT_SET_NODE_LIMIT = 2_000_000
_FURTHER_CUT_SETS = 100
_LONGEST_CUT_SET = 8


def is_degraded(runner: Runner, now: int) -> bool:
    """As the input of a tree whose time is `now`."""
    return runner.report().degraded or runner.time is None or now - runner.time > _TOLERATED_SKEW + runner.feed.step


class Tree:
    def __init__(self, name: str, kinds: Sequence[BoundTree], assets: Sequence[str], members: int) -> None:
        self.name = name
        self._horizon_hours, self._members = kinds[0].horizon_hours, members
        try:
            self._kinds = [_OfOneKind(bound, members) for bound in kinds]
        except TreeTooLargeError as error:
            raise KeyedError(("fault_trees", name), f"{error}; split the tree") from None
        self._inputs = list(dict.fromkeys(result.asset for bound in kinds for result in bound.results.values()))
        self.assets = self._inputs or assets
        """Those that move it on. A tree without live inputs goes by the time of them all."""

    def row(self, runners: Mapping[str, Runner]) -> ResultRow | None:
        """At the time of the asset that is farthest on. None until each input has begun or failed."""
        sound = [name for name in self.assets if not runners[name].failure]
        times = {name: time for name in sound if (time := runners[name].time) is not None}
        if not times or any(name not in times for name in sound if name in self._inputs):
            return None
        now, reports = max(times.values()), {name: runners[name].report() for name in times if name in self._inputs}
        report = Report(self.name, self._horizon_hours, self._members)
        report.degraded = any(is_degraded(runners[name], now) for name in reports)
        report.add("", "doubtful", FLAG, any(own.doubts for own in reports.values()))
        for kind in self._kinds:
            kind.add_to(report, reports, now)
        return report.row(now)


class _OfOneKind:
    def __init__(self, bound: BoundTree, members: int) -> None:
        self._bound, self._members, self._tree = bound, members, bound.tree.expanded()
        self._diagram = Diagram(self._tree.top, self._tree.gates, _NODE_LIMIT)
        events = self._diagram.events
        # A row has a fixed layout, so its cut sets are chosen beforehand: the shortest.
        listed: list[list[int]] = []
        self._unlisted = math.nan
        if not bound.is_brief:
            with contextlib.suppress(TreeTooLargeError):
                cut_sets = CutSets(self._diagram, _CUT_SET_NODE_LIMIT)
                shortest = islice(cut_sets.shortest(), len(events) + _FURTHER_CUT_SETS)
                listed = list(takewhile(lambda chosen: 0 < len(chosen) <= _LONGEST_CUT_SET, shortest))
                self._unlisted = float(cut_sets.count - len(listed))
        self._cut_sets = padded(listed)
        self._cut_set_names = [names.JOINT.join(sorted(events[index] for index in chosen)) for chosen in listed]

    def add_to(self, report: Report, reports: Mapping[str, Report], now: int) -> None:
        bound, prefix = self._bound, names.PREFIXES[self._bound.kind]
        live = {name: _live(result, reports) for name, result in bound.results.items()}
        outcome = Outcome.of(self._diagram, self._tree.events, live, bound.mission(now), self._members)
        report.add_probability("", bound.kind, outcome.top)
        report.degraded |= not outcome.is_known
        for quantity in (names.BLAME,) if bound.is_brief else names.IMPORTANCES:
            for name, value in zip(self._diagram.events, getattr(outcome.importances, quantity).tolist(), strict=True):
                report.add(name, prefix + quantity, "", value)
        if not bound.is_brief:
            values = outcome.cut_set_probabilities(self._cut_sets).tolist()
            for name, value in zip(self._cut_set_names, values, strict=True):
                report.add(name, prefix + names.CUT_SET, "", value)
            report.add("", prefix + names.UNLISTED, COUNT, self._unlisted)


def _live(result: Result, reports: Mapping[str, Report]) -> Probability:
    """Unknown once its asset has failed."""
    if result.asset in reports:
        return reports[result.asset].probabilities[result.name]
    if result.kind is ProbabilityKind.BEYOND_LIMIT:
        return Probability(np.array([math.nan]), counted_between=(0.0, 1.0))
    return Probability(np.array([math.nan]), undersampled=False)
