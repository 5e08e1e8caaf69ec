"""The surrogates and the cylinder, held against finite-element runs that they have not seen. Errors are in per cent."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar

from training.assembly import RATED_RPM, Assembly, rings
from training.operation import STEP_SECONDS, Transient
from training.section import mesh_section
from training.static_runs import Table, reference_states, solve_runs
from training.steel import Steel
from training.transient_runs import NOTCHES, OVERLAPS, transient_of
from twin.assets.steam_rotor.config import QUANTITIES
from twin.surrogates.config import SurrogateConfig
from twin.surrogates.loading import load_surrogate
from twin_models.arrays import Floats
from twin_models.rotor import Location, Readings, RotorDesign, RotorEnsemble, steady_quantities
from twin_models.surrogates.live import INSIDE
from twin_models.surrogates.notches import Attached

_VARIED = ("youngs_modulus", "expansion", "poisson_ratio", "conductivity")


def read(path: Path) -> Table:
    columns = pl.read_csv(path, infer_schema_length=None).drop("run", strict=False).cast(pl.Float64).get_columns()
    return {column.name: column.fill_null(np.nan).to_numpy() for column in columns}


def _by_name(path: Path) -> Table:
    return {title.split(" [")[0]: values for title, values in read(path).items()}


def _summary(errors: Floats) -> dict[str, float]:
    return {"mean": round(100 * float(np.abs(errors).mean()), 2), "worst": round(100 * float(np.abs(errors).max()), 2)}


def static_errors(flat: Path, solid: Path, notches: Sequence[str]) -> dict[str, Any]:
    found, wanted = _by_name(flat), _by_name(solid)
    names = [f"{notch}.{state}" for state in ("warm_range", "hot_range", "assembled", "warm") for notch in notches]
    return {name: _summary(found[name] / wanted[name] - 1) for name in names}


def _transients(path: Path) -> Iterator[tuple[Transient, Steel, Table]]:
    """Each with the metal of its first minute."""
    table, nominal = _by_name(path), steady_quantities(transient_of(0).cylinder(Steel.shipped())[0])
    for seed in np.unique(table["transient"]):
        own = {name: values[table["transient"] == seed] for name, values in table.items()}
        yield (
            transient_of(int(seed)),
            Steel.shipped().scaled(**{key: own[key][0] / nominal[key] for key in _VARIED}),
            own,
        )


def _replay(transient: Transient, design: RotorDesign, drive: Floats) -> Readings:
    model = RotorEnsemble(design, 1)
    model.start(drive[0], transient.initial)
    return Readings(
        *(
            np.concatenate(own, axis=-1)
            for own in zip(model.readings(), model.advance(drive, STEP_SECONDS), strict=True)
        )
    )


def _cylinder_terms(transient: Transient, metal: Steel) -> Floats:
    """The stress at a notch factor of 1, and at 1 MPa of centrifugal stress."""
    return np.array([_replay(transient, *transient.cylinder(metal)).stress[0], transient.speed**2])


def nearest_cylinders(training: Path) -> dict[str, dict[str, float]]:
    """By least squares, beside a constant for the assembled stress."""
    terms, stresses = [], []
    for transient, metal, own in _transients(training):
        metal = replace(Steel.shipped(), conductivity=metal.conductivity)
        is_solved = np.isfinite(own[NOTCHES[0]])
        terms.append(np.vstack([_cylinder_terms(transient, metal), np.ones(len(is_solved))]).T[is_solved])
        stresses.append(np.column_stack([own[notch][is_solved] for notch in NOTCHES]))
    factors, spins, _ = np.linalg.lstsq(np.vstack(terms), np.vstack(stresses))[0].tolist()
    return {
        n: {"kt": round(kt, 3), "centrifugal_stress": round(s, 1)}
        for n, kt, s in zip(NOTCHES, factors, spins, strict=True)
    }


def live_errors(model: Path, tests: Path) -> dict[str, Any]:
    """Of each transient's range, as the daemon steps it. The cylinder's factor is tuned on these very tests."""
    config = SurrogateConfig.model_validate({"model": str(model)})
    surrogate, outputs = load_surrogate(config.model, config.feedings(QUANTITIES)), config.model.card.outputs
    places = [Location(own.kt or 1, own.centrifugal_stress or 0) for own in outputs]
    wanted, live, terms, inside = [], [], [], []
    for transient, metal, own in _transients(tests):
        (design, drive), is_solved = transient.cylinder(metal), np.isfinite(own[NOTCHES[0]])
        steady = steady_quantities(design) | {name: own[name][0] for name in OVERLAPS}
        attached = Attached("generic", surrogate, steady, dict(enumerate(range(len(places)))), RATED_RPM)
        readings = _replay(transient, replace(design, locations=places, surrogates=[attached]), drive)
        wanted.append([np.ptp(own[notch][is_solved]) for notch in NOTCHES])
        live.append(np.ptp(readings.stress[:, is_solved], axis=1))
        terms.append(_cylinder_terms(transient, metal)[:, is_solved])
        inside += (readings.standing[0] == INSIDE).tolist()
    figures: dict[str, Any] = {"share_of_minutes_inside": float(np.mean(inside))}
    for output, true, found in zip(outputs, np.transpose(wanted), np.transpose(live), strict=True):
        figures[output.name] = {"range": round(true.mean()), "surrogate": _summary(found / true - 1)}
        figures[output.name] |= _best_cylinder(terms, output.kt or 1, output.centrifugal_stress or 0, true)
    return figures


def _best_cylinder(terms: Sequence[Floats], guess: float, centrifugal: float, ranges: Floats) -> dict[str, Any]:
    def errors(kt: float) -> Floats:
        return np.array([np.ptp([kt, centrifugal] @ own) for own in terms]) / ranges - 1

    best = minimize_scalar(lambda kt: np.abs(errors(kt)).mean(), bounds=(guess - 1, guess + 1), method="bounded").x
    return {"best_kt": round(float(best), 2), "cylinder": _summary(errors(best))}


def convergence(
    meshes: Sequence[tuple[float, int]], output: str = "hook1_up.warm_range [MPa]"
) -> list[dict[str, float]]:
    """For each fineness and number of layers. No layer is the 2D model."""
    found = []
    for fineness, layers in meshes:
        section = mesh_section(fineness)
        assembly = Assembly(section, layers)
        stress = solve_runs(assembly, reference_states(section), [{} if layers else rings(0.035, 0.55)])[output][0]
        unknowns = sum(body.size for body in assembly.bodies)
        found.append({"fineness": fineness, "layers": layers, "unknowns": unknowns, output: round(float(stress), 1)})
    return found
