"""The designs of the 2D and the 3D model, each solved in the four states of the reference cold start."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import norm, qmc

from training.assembly import RATED_RPM, ROOT_SCATTER, Assembly, State
from training.body import von_mises
from training.heat import Conduction
from training.operation import COLD_START, FIRST_PEAK_BEFORE
from training.section import STAGES, Section
from training.steel import Steel
from twin_models.arrays import Floats
from twin_models.rotor import RotorEnsemble

Table = dict[str, Floats]
"""By heading: a name, and its unit in square brackets."""
RING_RANGES = {"overlap": (0.0, 0.1, "mm"), "stiffness": (0.1, 1.0, "")}
"""Schuchard and others go to 0.5 mm. These roots are smaller, and 0.1 mm already doubles their assembled stress."""


def reference_states(section: Section) -> dict[str, State]:
    metal = Steel.shipped()
    design, drive = COLD_START.cylinder(metal)
    cylinder = RotorEnsemble(design, 1)
    cylinder.start(drive[0], COLD_START.initial)
    readings = cylinder.advance(drive, 60.0)
    excess = np.r_[0, readings.surface_temperature - readings.mean_temperature]
    fields = list(COLD_START.fields(Conduction(section), metal))
    warm, hot = excess[:FIRST_PEAK_BEFORE].argmax(), FIRST_PEAK_BEFORE + excess[FIRST_PEAK_BEFORE:].argmax()
    spinning = {"rotating": 0, "warm": warm, "hot": hot}
    return {"assembled": State(fields[0], 0.0)} | {name: State(fields[at], RATED_RPM) for name, at in spinning.items()}


def solve_runs(assembly: Assembly, states: Mapping[str, State], runs: Sequence[Mapping[str, float]]) -> Table:
    """The greatest von Mises stress at each notch: in each state, and of the change from assembled to each peak."""
    metal = Steel.shipped()
    stresses = {name: [assembly.solve(metal, state, run) for run in runs] for name, state in states.items()}
    table: Table = {}
    for notch in assembly.gauges:
        own = {name: np.array([run[notch] for run in solved]) for name, solved in stresses.items()}
        own |= {f"{peak}_range": own[peak] - own["assembled"] for peak in ("warm", "hot")}
        table |= {f"{notch}.{name} [MPa]": von_mises(s.swapaxes(0, 1)).max(axis=1) for name, s in own.items()}
    return table


def ring_design(count: int, seed: int) -> Table:
    shares = iter(qmc.LatinHypercube(len(RING_RANGES) * len(STAGES), rng=seed).random(count).T)
    return {
        heading(f"{name}{stage}", unit): low + (high - low) * next(shares)
        for stage in STAGES
        for name, (low, high, unit) in RING_RANGES.items()
    }


def root_design(count: int, seed: int, widened: float = 1.0) -> Table:
    shares = iter(qmc.LatinHypercube(len(ROOT_SCATTER) * len(STAGES), rng=seed).random(count).T)
    return {
        heading(f"{name}{stage}", unit): widened * sd * norm.ppf(next(shares))
        for stage in STAGES
        for name, (sd, unit) in ROOT_SCATTER.items()
    }


def heading(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def rows_of(table: Table) -> list[dict[str, float]]:
    names = [title.split(" [")[0] for title in table]
    return [dict(zip(names, row, strict=True)) for row in np.transpose(list(table.values())).tolist()]
