"""What every asset type offers to the engine."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

import numpy as np

from twin.assets.draws import Drawer, Scatter
from twin.assets.report import ProbabilityKind, Report
from twin.config.base import BOOKKEEPING, ConfigModel, quantity
from twin.config.crack import CrackConfig
from twin.config.material import Material
from twin.config.units import DURATION
from twin.records import Record, Work
from twin.results import Event, ResultName
from twin.signals.block import Block
from twin.signals.rules import Input, SignalRules
from twin_models.arrays import Floats

Trace = dict[ResultName, Floats]
"""Results of the nominal machine at each row of a block."""


def joined(parts: Iterable[Trace]) -> Trace:
    traces = list(parts)
    if len(traces) == 1:
        return traces[0]
    return {name: np.concatenate([trace[name] for trace in traces]) for name in traces[0]}


class Asset(Protocol):
    """Deterministic, and its state after a history does not depend on how that was cut into blocks."""

    def advance(self, block: Block, step: int) -> Trace:
        """The rows lie `step` apart. The first row ever given has no gap, and sets the initial state.

        Where its model shows that a value is wrong, it rejects that in the block.
        """

    def backdate_gap(self, signal: str, duration: int, unseen: int) -> None:
        """The signal is missing from the next row on, and has been frozen for `duration` already.

        `unseen` is the part of that time which has counted as observed.
        """

    def report(self) -> Report:
        """All results now. Reading them changes nothing."""

    def take_events(self) -> list[Event]:
        """Those that are new or may have changed since the last call."""

    def apply(self, record: Record) -> None:
        """After its last row. What the record says of a location that is gone has no effect."""

    def save(self) -> dict[str, Any]:
        """Nested dictionaries of arrays and of what JSON can hold."""

    def load(self, saved: Mapping[str, Any]) -> None: ...

    def carry_over(self, saved: Mapping[str, Any]) -> None:
        """Go on from the totals that were saved under other physics."""


@dataclass(frozen=True)
class AssetContext:
    name: str
    material: Material
    signals: Mapping[str, SignalRules]
    scatter: Scatter
    horizon_hours: float

    def drawer(self, config: ConfigModel) -> Drawer:
        return Drawer(self.scatter, self.signals, config, ("assets", self.name))

    def new_report(self) -> Report:
        return Report(self.name, self.horizon_hours, self.scatter.members)


class AssetConfig(ConfigModel):
    """Importing a subclass must not import its compiled models."""

    type: str
    material: Annotated[str | None, BOOKKEEPING] = None
    """An entry of `[materials]`, or a built-in one. Its numbers are physics; its name is not."""
    step: Annotated[float, quantity(DURATION, 0.1, 3600)] = 60.0
    """The spacing of its time grid."""

    @abstractmethod
    def expected_inputs(self) -> dict[str, Input]:
        """By their dotted keys in the asset's table."""

    @abstractmethod
    def check_material(self, material: Material) -> None:
        """Raise ValueError if it lacks something."""

    @abstractmethod
    def probabilities(self, material: Material) -> dict[str, ProbabilityKind]:
        """Those that its reports hold, by their names without the asset."""

    @abstractmethod
    def alarms(self) -> dict[str, dict[str, Any]]:
        """The keys of the alarms that it brings. One on a result that is not computed is left out."""

    @abstractmethod
    def mechanisms(self, material: Material) -> dict[str, dict[str, set[Work]]]:
        """By location, the ways in which it ages, each with the kinds of work that renew it besides an exchange."""

    def fails_with_age(self) -> bool:
        """Whether its type does, even if this one lacks what that probability needs."""
        return True

    def cracks(self) -> dict[str, CrackConfig]:
        """By location."""
        return {}

    def loop_tree(self) -> dict[str, tuple[int, list[str]]]:
        """Those of its probabilities that follow from others: how many of which must have failed."""
        return {}

    @abstractmethod
    def estimates(self, material: Material) -> list[str]:
        """The keys whose values are estimated."""

    @abstractmethod
    def lacks(self, material: Material) -> list[str]:
        """The results that are not computed, each with what it would need."""

    def doubts(self) -> list[str]:
        """Why its results may be wrong on any data, as whole sentences."""
        return []

    @abstractmethod
    def assumptions(self, material: Material) -> list[str]:
        """How its life is counted and what that leaves out, for a reader of the life report."""

    @abstractmethod
    def build(self, context: AssetContext) -> Asset: ...
