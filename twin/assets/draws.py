"""Each member's value of every parameter that scatters. Member 0 is the nominal machine."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from twin.config.base import ConfigModel, KeyedError
from twin.config.scatter import Uncertain
from twin.signals.rules import SignalRules
from twin_models.arrays import Floats, PerMember
from twin_models.sampling import latin_hypercube_column

Draws = dict[str, Floats]
"""By parameter, the share of its distribution that lies below each member's value."""


class Scatter:
    """Draws for one asset. Those that a checkpoint holds are used again, whatever numpy's generator does."""

    def __init__(self, members: int, seed: int, known: Draws) -> None:
        self.members, self.seed, self._known = members, seed, known
        self.drawn: Draws = {}
        self._values: dict[str, Floats] = {}
        self._needs_members = False

    @property
    def size(self) -> int:
        """Of the arrays over members. Where nothing scatters, the nominal machine stands for all."""
        return self.members + 1 if self.drawn or self._needs_members else 1

    def require_members(self) -> None:
        self._needs_members = True

    def __call__(self, number: Uncertain, *key: str, identity: str = "") -> PerMember:
        """The draw goes by the number's key in the plant file, unless it has an identity of its own."""
        if number.distribution is None:
            return number.nominal
        name = identity or ".".join(key)
        if name in self._values:
            return self._values[name]
        shares = self._known[name] if name in self._known else latin_hypercube_column(self.seed, name, self.members)
        self.drawn[name] = shares
        values: Floats = np.r_[number.nominal, number.distribution.quantile(shares)]
        extremes = np.outer([values.min(), values.max()], number.values)
        if extremes.min() < number.bounds.low or extremes.max() > number.bounds.high:
            span = f"{extremes.min():.3g} to {extremes.max():.3g} {number.bounds.kind.unit}".rstrip()
            raise KeyedError(key, f"it scatters from {span}, which is impossible; narrow it, or make it lognormal")
        self._values[name] = values
        return values


@dataclass(frozen=True)
class Drawer:
    """Draws the numbers of one table of the plant file by their keys."""

    scatter: Scatter
    signals: Mapping[str, SignalRules]
    table: object
    key: tuple[str, ...]
    copy: str = ""
    """Tells apart the units that one table describes, each of which has its own draws."""
    is_nominal: bool = False

    def __call__(self, *key: str, otherwise: float = 0.0) -> PerMember:
        number, key = self._find(key), (*self.key, *key)
        if not isinstance(number, Uncertain):
            return otherwise
        if self.is_nominal:
            return number.nominal
        return self.scatter(number, *key, identity=f"{'.'.join(key)} of {self.copy}" if self.copy else "")

    def within(self, *key: str, copy: str = "") -> "Drawer":
        return replace(self, table=self._find(key), key=(*self.key, *key), copy=copy)

    def nominal(self) -> "Drawer":
        return replace(self, is_nominal=True)

    def draw_all(self) -> None:
        for key, _ in self.table if isinstance(self.table, ConfigModel) else ():
            self(key)

    def errors(self) -> dict[str, PerMember]:
        """Of the asset's signals."""
        return {name: self.scatter(rules.error, "signals", name, "error") for name, rules in self.signals.items()}

    def _find(self, key: tuple[str, ...]) -> object:
        found = self.table
        for part in key:
            found = found[part] if isinstance(found, dict) else None if found is None else getattr(found, part, None)
        return found
