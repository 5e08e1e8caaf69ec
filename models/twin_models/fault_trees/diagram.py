"""A fault tree as a binary decision diagram, on which a repeated event counts once."""

from collections.abc import Mapping

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from twin_models.arrays import Floats
from twin_models.fault_trees.logic import AtLeast, bottom_up, reached_from

NODE_LIMIT = 200_000


class TreeTooLargeError(Exception):
    pass


class Diagram:
    def __init__(self, top: str, gates: Mapping[str, AtLeast]) -> None:
        reached = reached_from(top, gates)
        self.events = [name for name in reached if name not in gates]
        manager = BDDManager(NODE_LIMIT, 1 << 16, 1)
        manager.add_vars(len(self.events))
        built = {name: manager.var(index) for index, name in enumerate(self.events)}
        try:
            for name in bottom_up({name: gates[name] for name in reached if name in gates}):
                if name in gates:
                    built[name] = _at_least(manager, gates[name].count, [built[i] for i in gates[name].inputs])
        except DDMemoryError:
            raise TreeTooLargeError(f"it needs more than {NODE_LIMIT:,} decision nodes") from None
        self._nodes = _flatten(manager, built[top])

    def probability(self, events: Mapping[str, Floats]) -> Floats:
        """Of the top event, for each member, given that member's independent basic events."""
        failed = [events[name] for name in self.events]
        values = [np.zeros(1), np.ones(1)]
        for event, if_failed, if_sound in self._nodes:
            values.append(failed[event] * values[if_failed] + (1 - failed[event]) * values[if_sound])
        return values[-1]


def _at_least(manager: BDDManager, count: int, inputs: list[BDDFunction]) -> BDDFunction:
    # reached[k] says that at least k of the inputs taken so far have failed.
    reached = [manager.true(), *[manager.false()] * count]
    for taken, failed in enumerate(reversed(inputs), 1):
        least_useful = max(count - (len(inputs) - taken), 1)
        for k in range(min(count, taken), least_useful - 1, -1):
            reached[k] = failed.ite(reached[k - 1], reached[k])
    return reached[count]


def _flatten(manager: BDDManager, root: BDDFunction) -> list[tuple[int, int, int]]:
    """(event, node if failed, node if sound), children first. Nodes 0 and 1 are false and true."""
    numbers = {manager.false(): 0, manager.true(): 1}
    nodes: list[tuple[int, int, int]] = []
    waiting = [root]
    while waiting:
        node = waiting.pop()
        children, event = node.cofactors(), node.node_var()
        if node in numbers or children is None or event is None:
            continue
        if missing := [child for child in children if child not in numbers]:
            waiting += [node, *missing]
        else:
            numbers[node] = len(numbers)
            nodes.append((event, numbers[children[0]], numbers[children[1]]))
    return nodes
