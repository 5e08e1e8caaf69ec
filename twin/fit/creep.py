"""A material's Larson-Miller curve from rupture tests, judged on heats that were left out."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from twin.config.units import STRESS, TEMPERATURE
from twin.errors import InputError
from twin.fit.events import read_tests
from twin.fit.headings import DURATIONS, Headings
from twin.fit.pasting import LEAST_LIFE_SD, Fitted, material_toml, or_else, origin, rounded, with_unit
from twin.fit.tables import DataTable
from twin.results import Plain
from twin_models.fitting.larson_miller import CreepTests, fit_master_curve, left_out_errors
from twin_models.fitting.run_outs import Z_90, scatter, widening

CONSTANTS = (5, 60)
_USUAL_CONSTANT = 20.0
_LEAST_SPAN = 10  # K between the tests, to tell the constant
_FEWEST_HEATS = 3
_MOST_FOLDS = 20


@dataclass(frozen=True)
class CreepColumns:
    stress: str | None = None
    temperature: str | None = None
    time: str | None = None
    event: str | None = None
    heat: Sequence[str] = ()


def fit_creep(table: DataTable, given: CreepColumns, constant: float | None, material: str) -> Fitted:
    heat_columns = table.names(given.heat, "--heat")
    headings = Headings(table, [given.stress, given.temperature, given.time, given.event, *heat_columns])
    tests, rows = _read(headings, given)
    heats, notes = _heats(headings, heat_columns, rows)
    if constant is None and len(broken := tests.kelvins[~tests.ran_out]) and np.ptp(broken) < _LEAST_SPAN:
        constant = _USUAL_CONSTANT
        notes.append(
            f"one temperature cannot tell the constant, so {constant:g} is assumed; trust no other temperature"
        )
    with or_else(table, "check the columns, or add tests"):
        curve = fit_master_curve(tests, constant)
    if not CONSTANTS[0] <= curve.constant <= CONSTANTS[1]:
        mend = "check the temperatures' unit, or give --constant 20"
        raise InputError(f"{table.path}: the constant comes out as {curve.constant:.3g}, outside 5 to 60; {mend}")
    groups, kind = (np.argsort(np.argsort(tests.stresses)), "tests") if heats is None else (heats, "heats")
    with or_else(table, f"that is with some {kind} left out, to judge the fit; add tests, or give --constant"):
        errors = left_out_errors(tests, constant, groups % _MOST_FOLDS)
    count, error = int(groups.max()) + 1, scatter(errors, tests.ran_out)
    sd, ruptured = max(error * widening(count), LEAST_LIFE_SD), errors[~tests.ran_out]
    values: dict[str, Plain] = {
        "tests": len(rows),
        "run_outs": int(tests.ran_out.sum()),
        "heats": None if heats is None else count,
        "constant": curve.constant,
        "log10_life_sd": sd,
        "fitted.rms_error": scatter(curve.errors(tests), tests.ran_out),
        "left_out.rms_error": error,
        "left_out.mean_error": float(ruptured.mean()),
        "left_out.max_error": float(np.abs(ruptured).max()),
        "left_out.share_in_band": float(np.mean(np.abs(ruptured) <= Z_90 * sd)),
    }
    reach = f"{tests.kelvins.min() - 273.15:.0f} to {tests.kelvins.max() - 273.15:.0f} degC"
    reach += f", up to {10 ** tests.log10_hours.max():,.0f} h"
    section = {
        "constant": rounded(curve.constant),
        "stresses": [with_unit(stress, "MPa") for stress in curve.stresses],
        "parameters": [rounded(parameter) for parameter in curve.parameters],
        "log10_life_sd": rounded(sd),
        "source": f"{len(rows)} tests in {origin(table)}, {reach}; scatter from {kind} left out",
    }
    return Fitted(values, notes + headings.notes(), material_toml(table, material, {"larson_miller": section}))


def _read(headings: Headings, given: CreepColumns) -> tuple[CreepTests, NDArray[np.intp]]:
    temperature = headings.needed("--temperature", given.temperature, ("temperature", "temp"))
    stress = headings.needed("--stress", given.stress, ("stress", "strength"))
    time = headings.needed("--time", given.time, ("time", "life", *DURATIONS))
    rows, ran_out = read_tests(headings, given.event)
    stresses = headings.positive(stress, headings.values(stress, STRESS))
    kelvins = headings.values(temperature, TEMPERATURE) + 273.15
    headings.table.refuse((kelvins < 200) | (kelvins > 3000), f"'{temperature}' is outside 200 to 3,000 K; mend it")
    hours = headings.positive(time, headings.hours(time))
    return CreepTests(stresses[rows], kelvins[rows], np.log10(hours[rows]), ran_out), rows


def _heats(headings: Headings, columns: list[str], rows: NDArray[np.intp]) -> tuple[NDArray[np.intp] | None, list[str]]:
    """Each test's heat, by number."""
    table = headings.table
    if not columns and (found := headings.optional("--heat", None, ("heat", "cast", "melt", "batch"))):
        columns = [found]
    columns = [headings.take("--heat", name) for name in columns]
    cells = [table.texts[name] if name in table.words else list(map(str, table.numbers[name])) for name in columns]
    marks = list(zip(*cells, strict=True))
    table.refuse(np.array([set(own) <= {"", "nan"} for own in marks]), "the heat is missing; fill it in")
    first_rows = {marks[row]: row for row in rows[::-1]} if columns else {}
    if len(first_rows) < _FEWEST_HEATS:
        reason = f"fewer than {_FEWEST_HEATS} heats cannot be left out in turn" if columns else "there is no --heat"
        return None, [f"{reason}, so log10_life_sd holds for the tested material only; a new heat scatters more"]
    numbers, notes = {mark: at for at, mark in enumerate(sorted(first_rows))}, []
    for one, other in combinations(numbers if len(columns) > 5 and len(numbers) < 200 else (), 2):
        if len(apart := [name for name, a, b in zip(columns, one, other, strict=True) if a != b]) == 1:
            lines = sorted(table.lines[first_rows[own]] for own in (one, other))
            notes.append(
                f"the heats of lines {lines[0]} and {lines[1]} differ only "
                f"in '{apart[0]}'; if they are one heat, mend that or leave it out of --heat"
            )
    return np.array([numbers[marks[row]] for row in rows]), notes[:3]
