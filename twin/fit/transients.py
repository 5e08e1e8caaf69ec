"""The inputs of a dynamic surrogate: the rotor's thermal state, and temperatures set against their own past."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.assets.steam_rotor.config import QUANTITIES
from twin.config import units
from twin.errors import InputError
from twin.fit.cylinder import Rotor, nearest_cylinder
from twin.fit.surrogate import RUN_COLUMNS, Feature, Runs, choose_columns, is_of_kind
from twin.fit.tables import DataTable
from twin_models.arrays import Floats
from twin_models.rotor import cylinder_temperatures, steady_quantities
from twin_models.surrogates.lags import leads
from twin_models.surrogates.notches import thermal_state

USUAL_TIME_CONSTANTS = (120.0, 480.0, 1800.0, 7200.0)
_SURFACE, _MEAN, _INNER = "surface_temperature", "mean_temperature", "inner_temperature"


@dataclass(frozen=True)
class Dynamics:
    transient: str
    time: str
    lagged: Sequence[str]
    """By default the surface temperature, or else every temperature that changes."""
    time_constants: Sequence[float]
    rotor: Rotor | None = None


def find_transients(
    table: DataTable,
    transient: str | None,
    time: str | None,
    is_asked: bool,
    inputs: Sequence[str],
    outputs: Sequence[str],
) -> tuple[str, str] | None:
    """The two columns. Rows of one transient are not separate runs, and would flatter the cross-validation."""
    repeating = [own for own in map(table.find, RUN_COLUMNS) if own and _repeats(table.texts[own])]
    if not (time := table.name(time or "time", "--time") if is_asked else table.find("time")):
        _refuse_hidden_transients(table, repeating, inputs, outputs)
        return None
    if transient:
        return table.name(transient, "--transient"), time
    if repeating:
        return repeating[0], time
    if inputs and not is_asked:
        return None
    raise InputError(
        f"{table.path} has times; name the column that tells its transients apart with --transient, or give --inputs"
        " if each row is a run of its own"
    )


def _repeats(labels: Sequence[str]) -> bool:
    given = list(filter(None, labels))
    return len(set(given)) < len(given)


def _runs_like_a_clock(values: Floats) -> bool:
    """It rises, and falls only to begin again. A duration that is a parameter of the runs does not."""
    values = values[np.isfinite(values)]
    changes = np.diff(values)
    restarts = values[1:][changes < 0]
    return bool((changes > 0).sum() > len(restarts) and (restarts <= values.min() + 0.1 * np.ptp(values)).all())


def _refuse_hidden_transients(
    table: DataTable, repeating: Sequence[str], inputs: Sequence[str], outputs: Sequence[str]
) -> None:
    clocks = [
        name
        for name, unit in table.units.items()
        if name not in (*inputs, *outputs)
        and is_of_kind(unit, units.DURATION)
        and _runs_like_a_clock(table.numbers[name])
    ]
    is_plain = bool(repeating and (clocks or table.find("transient") in repeating))
    if is_plain or ((repeating or clocks) and not inputs):
        sign = f"'{clocks[0]}' runs like a clock" if clocks else f"'{repeating[0]}' repeats"
        otherwise = f"remove '{repeating[0]}'" if is_plain else "give --inputs"
        raise InputError(
            f"{table.path} seems to hold transients, since {sign}; name the column of times with --time, or"
            f" {otherwise} if each row is a run of its own"
        )


def transient_runs(table: DataTable, outputs: Sequence[str], inputs: Sequence[str], dynamics: Dynamics) -> Runs:
    runs = choose_columns(table, outputs, inputs, [dynamics.transient, dynamics.time])
    labels = np.array(table.texts[dynamics.transient])
    table.refuse(labels == "", f"'{dynamics.transient}' is empty; give each row its transient")
    numbers = np.unique(labels, return_inverse=True)[1]
    seconds = table.complete(dynamics.time, units.DURATION, "s")
    each = [
        rows[np.argsort(seconds[rows], kind="stable")]
        for rows in (np.flatnonzero(numbers == n) for n in np.unique(numbers))
    ]
    repeated = np.zeros(len(table), bool)
    for rows in each:
        repeated[rows[1:]] = np.diff(seconds[rows]) == 0
    table.refuse(repeated, "its transient has this time twice; remove one, or let the time run on through all steps")

    features, notes = dict(runs.inputs), list(runs.notes)
    notes += [f"'{dynamics.time}' states no unit, and is taken as seconds"] * (dynamics.time not in table.units)
    features, temperatures = _with_thermal_state(table, features, dynamics, seconds, each)
    for name in table.names(dynamics.lagged, "--lag") or _temperatures(table, runs, each):
        values, found = table.complete(name), np.empty((len(table), len(dynamics.time_constants)))
        for rows in each:
            found[rows] = leads(seconds[rows], values[rows], np.array(dynamics.time_constants))
        for tau, own in zip(dynamics.time_constants, found.T, strict=True):
            features[f"{name}_lead_{tau:g}s"] = Feature(own, table.units.get(name, ""), name, tau)
    cylinders = {}
    if dynamics.rotor and temperatures is not None:
        cylinders = {
            n: nearest_cylinder(dynamics.rotor, table, temperatures, n, own) for n, own in runs.outputs.items()
        }
        for key in ("kt", "centrifugal_stress"):
            if lacking := [name for name, own in cylinders.items() if key not in own]:
                notes.append(f"the runs do not tell the {key} of {', '.join(lacking)}; give it in the plant file")
    return Runs(features, runs.outputs, numbers.astype(float), notes, cylinders)


def _temperatures(table: DataTable, runs: Runs, each: Sequence[np.typing.NDArray[np.intp]]) -> list[str]:
    if surface := table.find(_SURFACE):
        return [surface]
    changing = [name for name, own in runs.inputs.items() if any(np.ptp(own.values[rows]) for rows in each)]
    if not (
        found := [name for name in changing if table.units.get(name) in ("degC", "degF", "K") or "temp" in name.lower()]
    ):
        raise InputError(
            f"{table.path}: no input is known to be a temperature; name those that drive the stress with --lag"
        )
    return found


def _with_thermal_state(
    table: DataTable,
    features: dict[str, Feature],
    dynamics: Dynamics,
    seconds: Floats,
    each: Sequence[np.typing.NDArray[np.intp]],
) -> tuple[dict[str, Feature], Floats | None]:
    """Stress goes with the differences, so the valid range must be one of differences. Also the three temperatures."""
    given = [table.find(name) for name in (_SURFACE, _MEAN, _INNER)]
    if not (dynamics.rotor or (given[0] in features and given[1] in features)):
        return features, None

    surface, added = table.complete(_SURFACE, units.TEMPERATURE), {}
    if dynamics.rotor:
        mean, inner = np.empty((2, len(table)))
        for rows in each:
            mean[rows], inner[rows] = cylinder_temperatures(dynamics.rotor.design, seconds[rows], surface[rows])
        added = {
            name: Feature(np.full(len(table), np.ravel(value)[0]), QUANTITIES[name].unit)
            for name, value in steady_quantities(dynamics.rotor.design).items()
            if not table.find(name)
        }
    else:
        mean = table.complete(_MEAN, units.TEMPERATURE)
        inner = table.complete(_INNER, units.TEMPERATURE) if given[2] in features else mean
    state = thermal_state(surface, mean, inner)
    added |= {name: Feature(state[name], "K") for name in ("surface_excess", "inner_deficit") if state[name].any()}
    return {name: own for name, own in features.items() if name not in given[1:]} | added, np.array(
        [surface, mean, inner]
    )
