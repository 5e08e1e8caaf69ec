"""An ensemble of locations whose stresses and temperatures are given, step by step."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from twin_models import ageing
from twin_models.ageing import Laws
from twin_models.arrays import Floats, stacked
from twin_models.compiled import kernel
from twin_models.creep import CreepLaw
from twin_models.fatigue import FatigueLaw
from twin_models.lanes import rows
from twin_models.packing import aligned_zeros, fill, pack, unpack
from twin_models.tolerance import LifeCurve


class Loads(NamedTuple):
    """Over steps, locations and members."""

    stress: Floats
    temperature: Floats
    sustained_stress: Floats


class Spots:
    def __init__(
        self,
        fatigue: FatigueLaw | LifeCurve | None,
        creep: CreepLaw | None,
        crack_exponent: float,
        shape: tuple[int, int],
    ) -> None:
        """`shape` has the numbers of locations and of members."""
        locations, self.members = shape
        self._laws = ageing.laws_of(fatigue, creep, crack_exponent)
        self._scales = pack(
            fatigue.scales(self.members) if isinstance(fatigue, FatigueLaw) else np.ones((1, self.members))
        )
        self._creep_constants = pack(stacked(self.members, creep.constant if creep else 0.0))
        self._sums = aligned_zeros(len(self._scales), locations, ageing.ROWS)
        self._counters, self._stacks = ageing.new_counters(self._laws, len(self._scales), locations)

    @property
    def sums(self) -> Floats:
        """Over the rows of `ageing`, locations and members."""
        return unpack(self._sums, self.members).swapaxes(0, 1)

    def advance(self, loads: Loads, seconds: float, memory_seconds: float = math.inf) -> Floats:
        """Returns the first member's sums over steps. In zero seconds, cycles count but creep does not."""
        trace = np.empty((ageing.ROWS, self._sums.shape[1], len(loads.stress)))
        constants, state = (self._scales, self._creep_constants), (self._counters, self._stacks, self._sums)
        _advance(
            self._laws,
            *constants,
            *state,
            pack(np.array(loads)),
            seconds / 3600,
            math.exp(-seconds / memory_seconds),
            trace,
        )
        return trace

    def restart_counting(self, loads: Loads, locations: slice = slice(None)) -> None:
        """Keep the sums, and count cycles afresh from the last of these loads."""
        ageing.restart_counters(
            self._counters, self._sums, pack(loads.stress[-1]), pack(loads.temperature[-1]), locations
        )

    def save(self) -> dict[str, Floats]:
        """Arrays that begin with the locations and end with the members."""
        arrays = {
            "sums": self._sums,
            "counters": self._counters,
            "stacks": ageing.filled_stacks(self._counters, self._stacks),
        }
        return {name: unpack(array, self.members) for name, array in arrays.items()}

    def load(self, saved: Mapping[str, Floats]) -> None:
        for name, array in (("sums", self._sums), ("counters", self._counters), ("stacks", self._stacks)):
            fill(array, saved[name])


@kernel
def _advance(
    laws: Laws,
    scales: Floats,
    creep_constants: Floats,
    counters: Floats,
    stacks: Floats,
    sums: Floats,
    loads: Floats,
    hours: float,
    fading: float,
    trace: Floats,
) -> None:
    for own in range(len(loads)):
        for step in range(loads.shape[2]):
            stress, temperature, sustained = (
                rows(loads[own, 0, step]),
                rows(loads[own, 1, step]),
                rows(loads[own, 2, step]),
            )
            for at in range(sums.shape[1]):
                ageing.age(
                    laws,
                    scales[own],
                    rows(creep_constants[own])[0],
                    counters[own, at],
                    stacks[own, at],
                    sums[own, at],
                    stress[at],
                    temperature[at],
                    sustained[at],
                    hours,
                    fading,
                )
                for row in range(ageing.ROWS if own == 0 else 0):
                    trace[row, at, step] = sums[0, at, row, 0]
