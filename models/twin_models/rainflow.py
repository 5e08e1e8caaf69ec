"""Streaming rainflow counting (ASTM E1049, 5.4.4) with Miner's sum, unbinned, for each member.

The history is a chain of half cycles. The last one is still running and ends at the present stress;
the open ones before it lie on a stack, each with the damage that it had when it ended. Closing a
cycle only moves damage that is already known, so a step needs one evaluation of the life curve:

    begin, temperature = follow(counter, stack, stress, temperature)
    damage = book(counter, half the damage of a cycle from begin to stress)
"""

import numpy as np

from twin_models.arrays import Floats
from twin_models.compiled import inlined
from twin_models.lanes import Mask, Pack, Rows, any_lane, largest, maximum, minimum, rows, splat, where

DEPTH_LIMIT = 32
"""Open half cycles kept, each smaller than the one before. Beyond it the innermost two are joined."""

# A half cycle, whether running or on the stack.
_BEGIN, _DAMAGE, _COLDEST, _HOTTEST = range(4)
HALF_CYCLE_ROWS = 4
# A counter is the running half cycle, followed by these.
_STRESS, _TEMPERATURE, _RANGE_BEFORE, DEPTH, _SETTLED, TOTAL = range(4, 10)
COUNTER_ROWS = 10


def restart(counter: Floats, stress: Floats, temperature: Floats) -> None:
    """Begin a new history here, keeping the total. The counter's shape is (..., rows, lanes)."""
    by_row = np.moveaxis(counter, -2, 0)
    by_row[[_BEGIN, _STRESS]] = stress
    by_row[[_COLDEST, _HOTTEST, _TEMPERATURE]] = temperature
    by_row[[_DAMAGE, DEPTH]] = 0.0
    by_row[_RANGE_BEFORE] = np.inf
    by_row[_SETTLED] = by_row[TOTAL]


@inlined
def _set(target: Rows, row: int, members: Mask, value: Pack) -> None:
    # Adding zero keeps the compiler from making this a masked store, which AMD processors do slowly.
    target[row] = where(members, value, target[row] + 0.0)


@inlined
def _close_cycle(state: Rows, stack: Floats, depth: int, members: Mask) -> Pack:
    """Of A-B, B-C and the running C-D, make the full cycle B-C and a running A-D.

    Returns the damage of A-B less that of B-C: the one is withdrawn, and the other counts again.
    """
    outer, inner = rows(stack[depth - 2]), rows(stack[depth - 1])
    _set(state, _BEGIN, members, outer[_BEGIN])
    _set(state, _COLDEST, members, minimum(state[_COLDEST], minimum(inner[_COLDEST], outer[_COLDEST])))
    _set(state, _HOTTEST, members, maximum(state[_HOTTEST], maximum(inner[_HOTTEST], outer[_HOTTEST])))
    _set(state, DEPTH, members, splat(depth - 2))
    withdrawn = where(members, outer[_DAMAGE] - inner[_DAMAGE], 0.0)
    state[_SETTLED] -= withdrawn
    return withdrawn


@inlined
def _reverse(state: Rows, stack: Floats, depth: int, members: Mask) -> None:
    if depth == DEPTH_LIMIT:
        state[_DAMAGE] += _close_cycle(state, stack, depth, members)
        depth -= 2
    for row in range(HALF_CYCLE_ROWS):
        _set(rows(stack[depth]), row, members, state[row])
    _set(state, DEPTH, members, splat(depth + 1))
    _set(state, _SETTLED, members, state[_SETTLED] + state[_DAMAGE])
    _set(state, _RANGE_BEFORE, members, abs(state[_STRESS] - state[_BEGIN]))
    _set(state, _BEGIN, members, state[_STRESS])
    _set(state, _COLDEST, members, state[_TEMPERATURE])
    _set(state, _HOTTEST, members, state[_TEMPERATURE])


@inlined
def _overtake(state: Rows, stack: Floats, depth: int, members: Mask) -> None:
    """The running range has grown as large as the one before it."""
    if depth > 1:
        _close_cycle(state, stack, depth, members)
    else:  # a range that holds the starting point stays a half cycle for good
        _set(state, DEPTH, members, splat(0.0))
    before = abs(state[_BEGIN] - rows(stack[depth - 3])[_BEGIN]) if depth > 2 else splat(np.inf)
    _set(state, _RANGE_BEFORE, members, before)


@inlined
def _all_at(waiting: Pack, depth: float) -> bool:
    return not any_lane(abs(waiting - depth) > 0.0)


@inlined
def follow(counter: Floats, stack: Floats, stress: Pack, temperature: Pack) -> tuple[Pack, Pack]:
    """Take the next point. Returns where the running half cycle began, and its cycle temperature."""
    # Members whose stacks are equally deep are served together. Mostly that is everyone, and with a mask
    # that is constant the compiler leaves out all blending.
    state, everyone = rows(counter), splat(1.0) > 0.0
    waiting = where((stress - state[_STRESS]) * (state[_STRESS] - state[_BEGIN]) < 0.0, state[DEPTH], -1.0)
    while any_lane(waiting >= 0.0):
        if _all_at(waiting, counter[DEPTH, 0]):
            _reverse(state, stack, int(counter[DEPTH, 0]), everyone)
            break
        depth = largest(waiting)
        _reverse(state, stack, int(depth), waiting >= depth)
        waiting = where(waiting >= depth, -1.0, waiting)
    state[_STRESS], state[_TEMPERATURE] = stress, temperature
    while True:
        waiting = where(abs(stress - state[_BEGIN]) >= state[_RANGE_BEFORE], state[DEPTH], 0.0)
        if not any_lane(waiting > 0.0):
            break
        if _all_at(waiting, counter[DEPTH, 0]):
            _overtake(state, stack, int(counter[DEPTH, 0]), everyone)
        else:
            depth = largest(waiting)
            _overtake(state, stack, int(depth), waiting >= depth)
    state[_COLDEST] = minimum(state[_COLDEST], temperature)
    state[_HOTTEST] = maximum(state[_HOTTEST], temperature)
    return state[_BEGIN], 0.75 * state[_HOTTEST] + 0.25 * state[_COLDEST]


@inlined
def book(counter: Floats, running_damage: Pack) -> Pack:
    """The damage so far. It is held where a half cycle that runs on into the cold would lower it."""
    state = rows(counter)
    state[_DAMAGE] = running_damage
    state[TOTAL] = maximum(state[_SETTLED] + running_damage, state[TOTAL])
    return state[TOTAL]
