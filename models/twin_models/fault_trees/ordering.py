"""What keeps a decision diagram small: the order of its variables, and modules that are solved apart."""

from collections import Counter
from collections.abc import Mapping

from twin_models.fault_trees.logic import Gate, bottom_up, reached_from


def orders(top: str, gates: Mapping[str, Gate]) -> list[list[str]]:
    """Depth first, which keeps related events together. Each order suits trees that explode under another."""
    uses = Counter(name for gate in gates.values() for name in gate.inputs)
    leaves: dict[str, float] = {}
    for name in bottom_up(gates):
        leaves[name] = sum(leaves.get(given, 1.0) for given in gates[name].inputs)
    largest_first = reached_from(top, gates, lambda name: -leaves.get(name, 1))
    shared_gates_first = reached_from(top, gates, lambda name: -uses[name] if name in gates else 1 / uses[name])
    smallest_first = reached_from(top, gates, lambda name: leaves.get(name, 1))
    return [largest_first, shared_gates_first, smallest_first]


def modules(top: str, gates: Mapping[str, Gate]) -> set[str]:
    """The coherent gates that share nothing with the rest of the tree, by the method of Dutuit and Rauzy.

    In a depth-first walk, all visits to what lies below a module fall between entering and leaving it.
    """
    entered: dict[str, int] = {}
    left: dict[str, int] = {}
    last_seen: dict[str, int] = {}
    waiting, clock = [(top, False)], 0
    while waiting:
        name, is_leaving = waiting.pop()
        last_seen[name] = clock = clock + 1
        if is_leaving:
            left[name] = clock
        elif entered.setdefault(name, clock) == clock and name in gates:
            waiting += [(name, True), *((given, False) for given in gates[name].inputs)]

    found, coherent = set(), dict.fromkeys(entered, True)
    earliest, latest = dict(entered), dict(last_seen)
    for name in (name for name in left if gates[name].inputs):
        inputs = gates[name].inputs
        first, last = min(earliest[given] for given in inputs), max(latest[given] for given in inputs)
        earliest[name], latest[name] = min(first, entered[name]), max(last, last_seen[name])
        coherent[name] = gates[name].is_coherent and all(coherent[given] for given in inputs)
        if coherent[name] and entered[name] < first and last < left[name]:
            found.add(name)
    return found
