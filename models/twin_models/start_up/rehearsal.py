"""Runs copies of a rotor through several drives at once, and keeps only the extremes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin_models import ageing, conduction, rotor_kernel
from twin_models.arrays import Floats
from twin_models.compiled import kernel
from twin_models.lanes import maximum, minimum, rows
from twin_models.packing import aligned_zeros
from twin_models.rotor import RotorEnsemble
from twin_models.rotor_kernel import Members, Scratch, Shared, State, Trace


class Script(NamedTuple):
    """How the drives are stepped, and what is kept."""

    seconds: Floats
    """Over drives and steps."""
    groups: NDArray[np.int64]
    """Of each step. Extremes are kept for each group."""
    mark: int = 0
    """After so many steps the inner temperature is read."""
    counts_fatigue: bool = False
    is_smooth: bool = False
    """Every step is halved, so that no result jumps when a drive changes a little."""


class Rehearsed(NamedTuple):
    """The first axis runs over drives, and the last over members."""

    highest: Floats
    lowest: Floats
    """Stresses, over groups and locations."""
    inner_temperature: Floats
    fatigue: Floats
    """What was added, over locations."""


def rehearse(model: RotorEnsemble, drives: Floats, script: Script, drift: Floats) -> Rehearsed:
    """`drift` is what surrogates add in each step, over locations."""
    shared, constants, present = model.packed()
    counts_cycles = shared.laws.has_fatigue and script.counts_fatigue
    kink_kelvin = -1.0 if script.is_smooth else shared.kink_kelvin
    shared = shared.ageing_by(counts_cycles, creep=False)._replace(kink_kelvin=kink_kelvin)
    packs, locations = present.readings.shape[:2]

    def tiled(packed: Floats) -> Floats:
        copies = aligned_zeros(len(drives), *packed.shape[:-1])
        copies[:] = packed
        return copies.reshape(len(drives) * packs, *packed.shape[1:])

    def unpacked(packed: Floats) -> Floats:
        by_drive = np.moveaxis(packed.reshape(len(drives), packs, *packed.shape[1:]), 1, -2)
        return by_drive.reshape(*by_drive.shape[:-2], -1)[..., : model.members]

    state = State(*map(tiled, present if counts_cycles else present._replace(stacks=present.stacks[:, :, :, :1])))
    extremes = aligned_zeros(len(drives) * packs, 2, int(script.groups.max()) + 1, locations)
    extremes[:, 0], extremes[:, 1] = -np.inf, np.inf
    inner = np.array(state.temperatures[:, rotor_kernel.INNER_TEMPERATURE, None])
    before = state.readings[:, :, ageing.FATIGUE].copy()
    scratch = rotor_kernel.new_scratch()
    trace = Trace(np.empty((1, 3)), np.empty((1, locations, rotor_kernel.READING_ROWS)))
    arrays = np.ascontiguousarray(drives), np.ascontiguousarray(script.seconds), script.groups, drift
    _run(shared, Members(*map(tiled, constants)), state, *arrays, script.mark, scratch, trace, extremes, inner)
    added = state.readings[:, :, ageing.FATIGUE] - before
    return Rehearsed(*map(unpacked, (extremes[:, 0], extremes[:, 1], inner, added)))


@kernel
def _run(
    shared: Shared,
    members: Members,
    state: State,
    drives: Floats,
    seconds: Floats,
    groups: NDArray[np.int64],
    drift: Floats,
    mark: int,
    scratch: Scratch,
    trace: Trace,
    extremes: Floats,
    inner: Floats,
) -> None:
    for pack in range(len(extremes)):
        own = pack // (len(extremes) // len(drives))
        change = rows(state.field[pack, conduction.LAST_CHANGE])
        for step in range(len(groups)):
            # The last change predicts the properties at mid-step, and must not overshoot a step that is shorter.
            if step and seconds[own, step] < seconds[own, step - 1]:
                for node in range(conduction.NODES):
                    change[node] *= seconds[own, step] / seconds[own, step - 1]
            for location in range(state.readings.shape[1]):
                rows(state.readings[pack, location])[rotor_kernel.CORRECTION] += drift[step, location]
            ends = drives[own, step : step + 2]
            rotor_kernel.advance(
                shared, members, state, (pack, pack + 1), ends, seconds[own, step], 1.0, scratch, trace
            )
            highest, lowest = rows(extremes[pack, 0, groups[step]]), rows(extremes[pack, 1, groups[step]])
            for location in range(state.readings.shape[1]):
                stress = rows(state.readings[pack, location])[rotor_kernel.STRESS]
                highest[location] = maximum(highest[location], stress)
                lowest[location] = minimum(lowest[location], stress)
            if step + 1 == mark:
                rows(inner[pack])[0] = rows(state.temperatures[pack])[rotor_kernel.INNER_TEMPERATURE]
