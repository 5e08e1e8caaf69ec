"""Like parts that can fail together. Each subset of them that one cause can fail becomes a basic event."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, combinations

from twin_models.fault_trees.expressions import Expression, Mission, Operation

MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
_MOST_SUBSETS = 4095


def first_level(model: str, members: int) -> int:
    """The number of failed members that the first factor is about."""
    return {"beta-factor": members, "MGL": 2}.get(model, 1)


@dataclass(frozen=True)
class CommonCause:
    model: str
    members: tuple[str, ...]
    total: Expression
    """The probability that one member fails, from any cause."""
    factors: tuple[Expression, ...]
    """By rising level, from the model's first."""

    def __post_init__(self) -> None:
        count = len(self.members)
        if count < 2 or len(set(self.members)) < count:
            raise ValueError("a common cause needs two or more members, each named once")
        most = count + 1 - first_level(self.model, count)
        if not 1 <= len(self.factors) <= most:
            raise ValueError(f"{self.model} over {count} members takes at least 1 factor and at most {most}")
        if any(ways > _MOST_SUBSETS for ways in accumulate(math.comb(count, size) for size in self._sizes)):
            raise ValueError(f"it has more than {_MOST_SUBSETS:,} ways to fail; use fewer factors, or beta-factor")

    @property
    def _sizes(self) -> range | tuple[int, int]:
        if self.model == "beta-factor":
            return 1, len(self.members)
        return range(1, first_level(self.model, len(self.members)) + len(self.factors))

    def check(self, mission: Mission) -> None:
        mission.probability(self.total)
        factors = [mission.value(factor) for factor in self.factors]
        if not all(0 <= factor <= 1 for factor in factors):
            raise ValueError("a factor lies outside 0 to 1")
        if self.model == "phi-factor" and abs(sum(factors) - 1) > 1e-4:
            raise ValueError(f"the phi factors add up to {sum(factors):g}; make that 1")
        if self.model == "alpha-factor" and not any(factors):
            raise ValueError("the alpha factors are all zero")

    def subsets(self) -> Iterator[tuple[tuple[str, ...], Expression]]:
        """Each with the probability that just these members fail of one cause."""
        for index, size in enumerate(self._sizes):
            probability = Operation("mul", (*self._share(index, size), self.total))
            yield from ((subset, probability) for subset in combinations(self.members, size))

    def _share(self, index: int, size: int) -> tuple[Expression, ...]:
        """The terms of a product. Alpha factors are for tests that are not staggered."""
        factors, each = self.factors, 1 / math.comb(len(self.members) - 1, size - 1)
        if self.model == "phi-factor":
            return (factors[index],)
        if self.model == "alpha-factor":
            failures = Operation("add", tuple(Operation("mul", (float(k), f)) for k, f in enumerate(factors, 1)))
            return size * each, Operation("div", (factors[index], failures))
        no_further = [Operation("sub", (1.0, factor)) for factor in factors[index : index + 1]]
        return each, *factors[:index], *no_further
