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
from twin_models.lanes import LANES, Pack, any_lane, maximum, minimum, rows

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
def _close_cycle(counter: Floats, stack: Floats, depth: int, lane: int) -> float:
    """Of A-B, B-C and the running C-D, make the full cycle B-C and a running A-D.

    Returns the damage of A-B less that of B-C: the one is withdrawn, and the other counts again.
    """
    outer, inner = stack[depth - 2], stack[depth - 1]
    counter[_BEGIN, lane] = outer[_BEGIN, lane]
    counter[_COLDEST, lane] = min(counter[_COLDEST, lane], inner[_COLDEST, lane], outer[_COLDEST, lane])
    counter[_HOTTEST, lane] = max(counter[_HOTTEST, lane], inner[_HOTTEST, lane], outer[_HOTTEST, lane])
    withdrawn: float = outer[_DAMAGE, lane] - inner[_DAMAGE, lane]
    counter[_SETTLED, lane] -= withdrawn
    return withdrawn


@inlined
def _reverse(counter: Floats, stack: Floats, lane: int) -> None:
    depth = int(counter[DEPTH, lane])
    if depth == DEPTH_LIMIT:
        counter[_DAMAGE, lane] += _close_cycle(counter, stack, depth, lane)
        depth -= 2
    for row in range(HALF_CYCLE_ROWS):
        stack[depth, row, lane] = counter[row, lane]
    counter[DEPTH, lane] = depth + 1
    counter[_SETTLED, lane] += counter[_DAMAGE, lane]
    counter[_RANGE_BEFORE, lane] = abs(counter[_STRESS, lane] - counter[_BEGIN, lane])
    counter[_BEGIN, lane] = counter[_STRESS, lane]
    counter[_COLDEST, lane] = counter[_HOTTEST, lane] = counter[_TEMPERATURE, lane]


@inlined
def _close_cycles(counter: Floats, stack: Floats, lane: int) -> None:
    depth = int(counter[DEPTH, lane])
    while abs(counter[_STRESS, lane] - counter[_BEGIN, lane]) >= counter[_RANGE_BEFORE, lane]:
        if depth > 1:
            _close_cycle(counter, stack, depth, lane)
        # A range that holds the starting point stays a half cycle for good.
        depth = max(depth - 2, 0)
        before = abs(counter[_BEGIN, lane] - stack[depth - 1, _BEGIN, lane]) if depth else np.inf
        counter[_RANGE_BEFORE, lane] = before
        if not depth:
            break
    counter[DEPTH, lane] = depth


@inlined
def follow(counter: Floats, stack: Floats, stress: Pack, temperature: Pack) -> tuple[Pack, Pack]:
    """Take the next point. Returns where the running half cycle began, and its cycle temperature."""
    state = rows(counter)
    onward = (stress - state[_STRESS]) * (state[_STRESS] - state[_BEGIN])
    if any_lane(onward < 0.0):
        for lane in range(LANES):
            if onward[lane] < 0.0:
                _reverse(counter, stack, lane)
    state[_STRESS], state[_TEMPERATURE] = stress, temperature
    if any_lane(abs(stress - state[_BEGIN]) >= state[_RANGE_BEFORE]):
        for lane in range(LANES):
            _close_cycles(counter, stack, lane)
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
