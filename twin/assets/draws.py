"""Each member's value of every parameter that scatters. Member 0 is the nominal machine."""

import numpy as np

from twin.config.base import KeyedError
from twin.config.scatter import Uncertain
from twin_models.arrays import Floats, PerMember
from twin_models.sampling import latin_hypercube_column

Draws = dict[str, Floats]
"""By parameter, the share of its distribution that lies below each member's value."""


class Scatter:
    """Draws for one asset. Those that a checkpoint holds are used again, whatever numpy's generator does."""

    def __init__(self, members: int, seed: int, known: Draws) -> None:
        self.members, self.seed, self._known = members, seed, known
        self.drawn: Draws = {}

    @property
    def size(self) -> int:
        """Of the arrays over members. Where nothing scatters, the nominal machine stands for all."""
        return self.members + 1 if self.drawn else 1

    def __call__(self, number: Uncertain, *key: str, identity: str = "") -> PerMember:
        """The draw goes by the number's key in the plant file, unless it has an identity of its own."""
        if number.distribution is None:
            return number.nominal
        name = identity or ".".join(key)
        shares = self._known[name] if name in self._known else latin_hypercube_column(self.seed, name, self.members)
        self.drawn[name] = shares
        values: Floats = np.r_[number.nominal, number.distribution.quantile(shares)]
        extremes = np.outer([values.min(), values.max()], number.values)
        if extremes.min() < number.bounds.low or extremes.max() > number.bounds.high:
            span = f"{extremes.min():.3g} to {extremes.max():.3g} {number.bounds.kind.unit}".rstrip()
            raise KeyedError(key, f"it scatters from {span}, which is impossible; narrow it, or make it lognormal")
        return values
