"""A fault tree over the assets' latest reports."""

import math
from collections.abc import Mapping

from twin.assets.report import Probability, ProbabilityKind, Report
from twin.config.base import KeyedError
from twin.config.fault_tree import FaultTreeConfig
from twin.engine.runner import Runner
from twin.results import ResultRow
from twin.times import MINUTE
from twin_models.fault_trees.diagram import Diagram, TreeTooLargeError

_TOLERATED_LAG = 15 * MINUTE


class Tree:
    def __init__(self, name: str, config: FaultTreeConfig, horizon_hours: float, members: int) -> None:
        self.name = name
        self._horizon_hours, self._members = horizon_hours, members
        try:
            self._diagram = Diagram(config.top, config.logic())
        except TreeTooLargeError as error:
            raise KeyedError(("fault_trees", name), f"{error}; split the tree") from None
        self.assets = self._diagram.events

    def row(self, runners: Mapping[str, Runner]) -> ResultRow | None:
        """At the time of the asset that is farthest on. None until each has begun, or once one has failed."""
        inputs = [runners[name] for name in self.assets]
        times = [runner.time for runner in inputs if runner.time is not None and not runner.failure]
        if len(times) < len(inputs):
            return None
        report = Report(self.name, self._horizon_hours, self._members)
        for kind in (ProbabilityKind.BY_NOW, ProbabilityKind.WITHIN_HORIZON):
            events = {runner.name: runner.report().probabilities[kind.value] for runner in inputs}
            top = self._diagram.probability({name: event.members for name, event in events.items()})
            survivals = [event.survival for event in events.values() if event.survival is not None]
            survival = math.prod(survivals[1:], start=survivals[0]) if survivals else None
            estimated = any(event.estimated for event in events.values())
            report.add_probability("", kind, Probability(top, survival, estimated))
        now = max(times)
        report.degraded = any(
            runner.report().degraded or now - time > _TOLERATED_LAG + runner.feed.step
            for runner, time in zip(inputs, times, strict=True)
        )
        return report.row(now)
