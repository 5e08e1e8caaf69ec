"""A fault tree as a binary decision diagram, on which a repeated event counts once."""

import contextlib
import operator
import os
import tempfile
from collections import Counter
from collections.abc import Mapping
from functools import reduce
from itertools import islice
from typing import IO

import numpy as np
from numpy.typing import NDArray
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from twin_models.fault_trees.logic import Gate, bottom_up, reached_from
from twin_models.fault_trees.ordering import modules, orders

FALSE, TRUE, FIRST_EVENT = 0, 1, 2
_ROOM_TO_BUILD = 6  # Diagrams on the way to the top are often several times its size.
_BYTES_A_NODE = 36
_STACK_BYTES = 128 << 20
_FULL = 0.75
_MOST_COLLECTIONS = 4
_FOLDS = {"and": operator.and_, "nand": operator.and_, "xor": operator.xor, "iff": BDDFunction.equiv}
_NEGATED = ("not", "nand", "nor")

# oxidd would reserve 1 GB for its thread's stack, which a cap on memory counts in full.
os.environ.setdefault("OXIDD_STACK_SIZE", str(_STACK_BYTES))


class TreeTooLargeError(Exception):
    pass


class Diagram:
    """Everything has a slot: false, true, the events, and then the nodes, each after those that it refers to."""

    def __init__(self, top: str, gates: Mapping[str, Gate], node_limit: int) -> None:
        reached = reached_from(top, gates)
        gates = {name: gates[name] for name in reached if name in gates}
        self.events = [name for name in reached if name not in gates]
        self.is_coherent = all(gate.is_coherent for gate in gates.values())
        self.first_node = FIRST_EVENT + len(self.events)
        variables, roots = _build_in_any_order(top, gates, node_limit)
        if sum(root.node_count() - 2 for root in roots.values()) > node_limit:
            raise _too_large(node_limit)
        slots = dict(zip(self.events, range(FIRST_EVENT, self.first_node), strict=True))
        root_slots, levels, branches = _flatten(list(roots.values()), self.first_node)
        slots.update(zip(roots, root_slots, strict=True))
        asked = np.array([slots.get(name, FALSE) for name in variables], np.int32)
        self.root = slots[top]
        self.nodes = np.column_stack([levels, asked[levels], branches])
        """Its level; the slot of the event or module that it asks about; the slots if that has failed, and if not."""


def _flatten(roots: list[BDDFunction], first_node: int) -> tuple[list[int], NDArray[np.int32], NDArray[np.int32]]:
    """The roots' slots, and the nodes' levels and branches. oxidd's export is far quicker than a walk in Python."""
    manager = roots[0].manager
    with _scratch_file() as file:
        manager.export_dddmp(f"/dev/fd/{file.fileno()}", [manager.false(), manager.true(), *roots], ascii=True)
        file.seek(0)
        header = {key: rest for key, *rest in map(bytes.split, iter(file.readline, b".nodes\n"))}
        constants, count = 2, int(header[b".nnodes"][0])
        lines = islice(file, constants, count)
        table = np.loadtxt(lines, np.int32, ndmin=2) if count > constants else np.empty((0, 4), np.int32)
    table = table[np.argsort(-table[:, 1], kind="stable")]  # A module's variable lies above those within it.
    false, true, *root_ids = map(int, header[b".rootids"])
    slots = np.empty(count + 1, np.int32)
    slots[false], slots[true], slots[table[:, 0]] = FALSE, TRUE, first_node + np.arange(len(table))
    levels = np.array(header[b".ids"]).astype(np.int32)
    return slots[root_ids].tolist(), levels[table[:, 1]], slots[table[:, 2:]]


def _scratch_file() -> IO[bytes]:
    """In memory where that is possible, since a service may have no folder to write to."""
    return os.fdopen(os.memfd_create("diagram"), "rb") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()


def _too_large(limit: int) -> TreeTooLargeError:
    return TreeTooLargeError(f"it needs more than {limit:,} decision nodes")


def _build_in_any_order(top: str, gates: Mapping[str, Gate], limit: int) -> tuple[list[str], dict[str, BDDFunction]]:
    """Each order first gets little room and no collection of garbage, so that a bad one is given up early."""
    apart, candidates = modules(top, gates) - {top}, orders(top, gates)
    for capacity, collections in ((limit, 0), (_ROOM_TO_BUILD * limit, _MOST_COLLECTIONS)):
        for order in candidates:
            variables = [name for name in order if name in apart or name not in gates]
            with contextlib.suppress(DDMemoryError):
                return variables, _build(top, gates, variables, capacity, collections)
    raise _too_large(limit)


def _build(
    top: str, gates: Mapping[str, Gate], variables: list[str], capacity: int, collections: int
) -> dict[str, BDDFunction]:
    """The diagram of each module, after those within it, and last that of the top."""
    manager = _new_manager(capacity)
    manager.add_vars(len(variables))
    built = {name: manager.var(index) for index, name in enumerate(variables)}
    uses = Counter(name for gate in gates.values() for name in gate.inputs)
    roots = {}
    for name in bottom_up(gates):
        if manager.approx_num_inner_nodes() > _FULL * capacity:
            manager.gc()
        if manager.gc_count() > collections:
            raise DDMemoryError
        function = _apply(manager, gates[name], built)
        if name in built and function.cofactors():
            roots[name] = function
        else:
            built[name] = function
        for given in gates[name].inputs:
            uses[given] -= 1
            if not uses[given]:
                del built[given]  # so that its nodes can be collected
    return roots | {top: built[top]}


def _new_manager(capacity: int) -> BDDManager:
    # oxidd would end the process if memory were refused, so ask for it first. Untouched, it costs nothing.
    try:
        np.empty(needed := _BYTES_A_NODE * capacity + 2 * _STACK_BYTES, np.uint8)
    except MemoryError:
        raise TreeTooLargeError(f"it needs {needed >> 20:,} MB of memory, which is more than is left") from None
    return BDDManager(capacity, capacity // 8, 1)


def _apply(manager: BDDManager, gate: Gate, built: Mapping[str, BDDFunction]) -> BDDFunction:
    inputs = [built[name] for name in gate.inputs]
    if not inputs:
        return manager.true() if gate.connective == "true" else manager.false()
    if gate.connective == "imply":
        return inputs[0].imp(inputs[1])
    inputs.sort(key=lambda given: -(given.node_level() or 0))  # from the bottom, a step copies nothing
    if gate.connective == "atleast":
        return _at_least(manager, gate.least, inputs)
    if gate.connective == "cardinality":
        return _at_least(manager, gate.least, inputs) & ~_at_least(manager, gate.most + 1, inputs)
    folded: BDDFunction = reduce(_FOLDS.get(gate.connective, operator.or_), inputs)
    return ~folded if gate.connective in _NEGATED else folded


def _at_least(manager: BDDManager, count: int, inputs: list[BDDFunction]) -> BDDFunction:
    if count > len(inputs):
        return manager.false()
    # reached[k] says that at least k of the inputs taken so far have failed.
    reached = [manager.true(), *[manager.false()] * count]
    for taken, failed in enumerate(inputs, 1):
        least_useful = max(count - (len(inputs) - taken), 1)
        for k in range(min(count, taken), least_useful - 1, -1):
            reached[k] = failed.ite(reached[k - 1], reached[k])
    return reached[count]
