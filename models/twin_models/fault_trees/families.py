"""Rauzy's minimal solutions of a decision diagram, as a zero-suppressed one. oxidd lacks this operation.

A family of sets is a row of a table: a level, the slot of what it asks about, the family of the sets that hold that,
and the family of those that do not. Rows 0 and 1 are the family of no set and that of the empty set.
"""

import numpy as np
from numpy.typing import NDArray

from twin_models.compiled import inlined, kernel
from twin_models.fault_trees.diagram import Diagram, TreeTooLargeError

Table = NDArray[np.int32]
NO_SET, EMPTY_SET = 0, 1
_LEVEL, _ASKED, _WITH, _WITHOUT = range(4)
_EXHAUSTED = -1
_STEPS_A_ROW = 40
# What a frame of `_drop_supersets` does next.
_BEGIN, _SIFT_AGAIN, _SIFT_THE_REST, _JOIN = range(4)


def minimal_families(diagram: Diagram, row_limit: int) -> tuple[Table, Table]:
    """The table, and for each of the diagram's constants and nodes, by its slot, the row of its minimal cut sets."""
    depth = int(diagram.nodes[:, _LEVEL].max(initial=0)) + 3
    of_slot = np.zeros(diagram.first_node + len(diagram.nodes), np.int32)
    of_slot[EMPTY_SET] = EMPTY_SET
    for rows in (min(1024 + 16 * len(diagram.nodes), row_limit), row_limit):
        table, size = np.zeros((rows, 4), np.int32), 1 << rows.bit_length()
        unique, memo = np.zeros(2 * size, np.int32), np.zeros((size // 4, 3), np.int32)
        left = np.array([rows - 2, _STEPS_A_ROW * rows])
        if _minimise(diagram.nodes, of_slot, table, unique, memo, np.zeros((depth, 4), np.int32), left):
            return table[: rows - left[0]], of_slot
        if rows == row_limit:
            break
    raise TreeTooLargeError(f"they need more than {row_limit:,} nodes or {_STEPS_A_ROW * row_limit:,} steps")


@kernel
def _minimise(
    nodes: Table, of_slot: Table, table: Table, unique: Table, memo: Table, stack: Table, left: NDArray[np.int64]
) -> bool:
    """`left` counts down the free rows and the steps. False once either has run out."""
    first = len(of_slot) - len(nodes)
    for node in range(len(nodes)):
        sound = of_slot[nodes[node, _WITHOUT]]
        failed = _drop_supersets(of_slot[nodes[node, _WITH]], sound, table, unique, memo, stack, left)
        if failed == _EXHAUSTED:
            return False
        of_slot[first + node] = _row(nodes[node, _LEVEL], nodes[node, _ASKED], failed, sound, table, unique, left)
    return True


@inlined
def _drop_supersets(
    family: int, others: int, table: Table, unique: Table, memo: Table, stack: Table, left: NDArray[np.int64]
) -> int:
    """The sets of the family that hold none of the others. A frame is two families, a stage and half a result."""
    depth = _push(stack, -1, family, others)
    result = NO_SET
    while depth >= 0:
        left[1] -= 1
        if left[0] < 2 or left[1] < 0:
            return _EXHAUSTED
        f, g, stage = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        if stage == _BEGIN:
            while f > EMPTY_SET and g > EMPTY_SET and table[g, _LEVEL] < table[f, _LEVEL]:
                g = table[g, _WITHOUT]
            stack[depth, 1] = g
            seen = _hash(f, g, 0, len(memo))
            if f == g or g == EMPTY_SET:
                result, depth = NO_SET, depth - 1
            elif f <= EMPTY_SET or g == NO_SET:
                result, depth = f, depth - 1
            elif memo[seen, 0] == f and memo[seen, 1] == g:
                result, depth = memo[seen, 2], depth - 1
            elif table[f, _LEVEL] == table[g, _LEVEL]:
                stack[depth, 2] = _SIFT_AGAIN
                depth = _push(stack, depth, table[f, _WITH], table[g, _WITH])
            else:
                stack[depth, 2] = _SIFT_THE_REST
                depth = _push(stack, depth, table[f, _WITH], g)
        elif stage == _SIFT_AGAIN:
            stack[depth, 2] = _SIFT_THE_REST
            depth = _push(stack, depth, result, table[g, _WITHOUT])
        elif stage == _SIFT_THE_REST:
            stack[depth, 2], stack[depth, 3] = _JOIN, result
            depth = _push(stack, depth, table[f, _WITHOUT], g)
        else:
            result = _row(table[f, _LEVEL], table[f, _ASKED], stack[depth, 3], result, table, unique, left)
            seen = _hash(f, g, 0, len(memo))
            memo[seen, 0], memo[seen, 1], memo[seen, 2] = f, g, result
            depth -= 1
    return result


@inlined
def _push(stack: Table, depth: int, family: int, others: int) -> int:
    stack[depth + 1, 0], stack[depth + 1, 1], stack[depth + 1, 2] = family, others, _BEGIN
    return depth + 1


@inlined
def _row(level: int, asked: int, with_: int, without: int, table: Table, unique: Table, left: NDArray[np.int64]) -> int:
    """Equal families share one row, which is found by linear probing."""
    if with_ == NO_SET:
        return without
    at = _hash(with_, without, level, len(unique))
    while unique[at]:
        row: int = unique[at]
        if table[row, _LEVEL] == level and table[row, _WITH] == with_ and table[row, _WITHOUT] == without:
            return row
        at = (at + 1) & (len(unique) - 1)
    new: int = len(table) - left[0]
    table[new, _LEVEL], table[new, _ASKED], table[new, _WITH], table[new, _WITHOUT] = level, asked, with_, without
    unique[at] = new
    left[0] -= 1
    return new


@inlined
def _hash(a: int, b: int, c: int, size: int) -> int:
    """Into a size that is a power of two."""
    return ((a * 0x2545F4914F6CDD1D + b * 0x5851F42D4C957F2D + c * 0x14057B7EF767814F) >> 32) & (size - 1)
