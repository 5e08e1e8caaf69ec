"""The minimal cut sets of a diagram, counted and searched without listing them.

Such a set fails the top while all other events are absent, and no part of it does. So too in a non-coherent tree.
"""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from twin_models.arrays import Floats
from twin_models.fault_trees.diagram import FIRST_EVENT, Diagram, TreeTooLargeError
from twin_models.fault_trees.families import EMPTY_SET, NO_SET, minimal_families

_MOST_SETS = 1e300
_Chain = tuple[int, "_Chain"] | None
"""A list that shares its tail with others."""


class CutSets:
    def __init__(self, diagram: Diagram, node_limit: int) -> None:
        table, of_slot = minimal_families(diagram, node_limit)
        self._root, self._events = int(of_slot[diagram.root]), len(diagram.events)
        # A family asks about a module's family, or about an event, which is given as the complement of its index.
        asked = table[:, 1]
        table[:, 1] = np.where(asked < diagram.first_node, ~(asked - FIRST_EVENT), of_slot[asked])
        families: dict[int, list[int]] = {}
        waiting = [self._root]
        while waiting:
            if (row := waiting.pop()) > EMPTY_SET and row not in families:
                families[row] = table[row, 1:].tolist()
                waiting += families[row]
        self._families = dict(sorted(families.items()))
        self.count = self._count()

    def _count(self) -> int:
        counts = {NO_SET: 0, EMPTY_SET: 1}
        for row, (asked, with_, without) in self._families.items():
            counts[row] = counts.get(asked, 1) * counts[with_] + counts[without]
            if counts[row] > _MOST_SETS:
                raise TreeTooLargeError(f"there are more than {_MOST_SETS:g}")
        return counts[self._root]

    def shortest(self) -> Iterator[list[int]]:
        return self.likeliest(np.full(self._events, 0.5))

    def likeliest(self, probabilities: Floats) -> Iterator[list[int]]:
        """The indices of each set's events, by the falling product of their probabilities."""
        cost = {~event: -math.log(p) if p else 1e4 for event, p in enumerate(probabilities.tolist())}
        cost |= {NO_SET: math.inf, EMPTY_SET: 0.0}
        for row, (asked, with_, without) in self._families.items():
            cost[row] = min(cost[asked] + cost[with_], cost[without])

        # Each entry is completed in the cheapest way, and every turn not taken becomes an entry.
        serial = itertools.count()
        entries: list[tuple[float, int, _Chain, _Chain]] = [(cost[self._root], next(serial), (self._root, None), None)]
        while entries and entries[0][0] < math.inf:
            total, _, pending, chosen = heapq.heappop(entries)
            while pending:
                row, pending = pending
                if row < 0:
                    chosen = (~row, chosen)
                elif row != EMPTY_SET:
                    asked, with_, without = self._families[row]
                    taken, passed = (asked, (with_, pending)), (without, pending)
                    extra = cost[without] - (cost[asked] + cost[with_])
                    pending, other = (taken, passed) if extra >= 0 else (passed, taken)
                    if extra < math.inf:
                        heapq.heappush(entries, (total + abs(extra), next(serial), other, chosen))
            yield sorted(_items(chosen))


def _items(chain: _Chain) -> Iterator[int]:
    while chain:
        item, chain = chain
        yield item
