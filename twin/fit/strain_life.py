"""A material's strain-life curve from tests at one temperature."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.config.material import COFFIN_MANSON_KEYS
from twin.config.units import NUMBER
from twin.errors import InputError
from twin.fit.events import read_tests
from twin.fit.headings import CYCLES, Headings, words
from twin.fit.pasting import LEAST_LIFE_SD, Fitted, material_toml, or_else, origin, rounded, with_unit
from twin.fit.tables import DataTable
from twin.results import Plain
from twin_models.fitting import Undetermined
from twin_models.fitting.run_outs import Z_90, broken_line, scatter
from twin_models.fitting.strain_life import (
    Constants,
    StrainTests,
    fit_constants,
    fit_curve,
    fit_with_universal_slopes,
)

# What a material accepts
_LEAST, _MOST = Constants(10, -0.01, 1e-3, -0.01), Constants(1e4, -2, 10, -2)
_AMPLITUDES = (1e-5, 0.1)
_UNEVEN = 1.5  # ratio of the scatter at low strains to that at high ones


@dataclass(frozen=True)
class StrainColumns:
    strain: str | None = None
    strain_is: str | None = None
    cycles: str | None = None
    event: str | None = None


def fit_strain_life(table: DataTable, given: StrainColumns, modulus: float, material: str) -> Fitted:
    headings = Headings(table, [given.strain, given.cycles, given.event])
    tests, measure = _read(headings, given)
    with or_else(table, "check the columns, or add tests"):
        amplitudes, fit = fit_curve(tests)
    count, notes = len(tests.ran_out), headings.notes()
    values: dict[str, Plain] = {"tests": count, "run_outs": int(tests.ran_out.sum()), "strain_is": measure}
    life: dict[str, Any]
    try:
        constants, own_fit = fit_constants(tests, modulus, _LEAST, _MOST)
        strength, hardening = constants.cyclic_curve()
        if not (0.01 <= hardening <= 0.5 and _LEAST.strength <= strength <= _MOST.strength):
            raise Undetermined(f"they imply a cyclic curve with K′ = {strength:.3g} MPa and n′ = {hardening:.2g}")
    except Undetermined as why:
        notes.append(f"the tests do not determine the four constants ({why}), so the curve is a table")
        predicted = broken_line(np.log(amplitudes), np.log(tests.amplitudes)) @ fit.parameters
        cycles = [rounded(10**own) for own in fit.parameters[::-1]]
        life = {"curves": [{"cycles": cycles, "strain_amplitudes": [rounded(own) for own in amplitudes[::-1]]}]}
        strength, hardening = fit_with_universal_slopes(tests, modulus, _LEAST, _MOST).cyclic_curve()
        values["form"], basis = "curves", "a fit with Manson's universal slopes"
    else:
        fit, predicted = own_fit, constants.log10_cycles(modulus, tests.amplitudes)
        life = dict(zip(COFFIN_MANSON_KEYS, map(rounded, constants), strict=True))
        life["strength_coefficient"] = with_unit(constants.strength, "MPa")
        values["form"], basis = "constants", "the four constants"
        values |= dict(zip(COFFIN_MANSON_KEYS, constants, strict=True))
    failures = count - int(tests.ran_out.sum())
    # The likeliest deviation is too small by the degrees of freedom that the curve took.
    sd = max(fit.sd * math.sqrt(failures / (failures - len(fit.parameters))), LEAST_LIFE_SD)
    errors = tests.log10_cycles - predicted
    values |= {"log10_life_sd": sd, "log_likelihood": fit.log_likelihood}
    values["share_in_band"] = float(np.mean(np.abs(errors[~tests.ran_out]) <= Z_90 * sd))
    halves = np.array_split(np.argsort(tests.amplitudes, kind="stable"), 2)
    low, high = (scatter(errors[own], tests.ran_out[own]) for own in halves)
    if failures >= 30 and max(low, high) > _UNEVEN * min(low, high):
        notes.append(
            f"log10 life scatters by {low:.2f} at the lower strains and {high:.2f} at the higher; one is written"
        )
    notes.append("the cyclic curve is an estimate; if the material has a measured one, keep that")
    source = f"{count} tests in {origin(table)}, strain as {measure}, E = {with_unit(modulus / 1000, 'GPa')}"
    sections = {
        "strain_life": life | {"log10_life_sd": rounded(sd), "source": source},
        "cyclic_curve": {
            "strength_coefficient": with_unit(min(max(strength, _LEAST.strength), _MOST.strength), "MPa"),
            "hardening_exponent": rounded(hardening),
            "estimated": True,
            "source": f"by compatibility with {basis}; {source}",
        },
    }
    return Fitted(values, notes, material_toml(table, material, sections))


def _read(headings: Headings, given: StrainColumns) -> tuple[StrainTests, str]:
    table = headings.table
    strain = headings.needed("--strain", given.strain, ("strain", "amplitude"))
    life = headings.needed("--cycles", given.cycles, ("life", "nf", *CYCLES))
    rows, ran_out = read_tests(headings, given.event)
    told = next((word for word in words(strain) if word in ("amplitude", "range")), None)
    if (measure := given.strain_is or told) is None:
        raise InputError(f"{table.path}: say what '{strain}' holds, with --strain-is amplitude or --strain-is range")
    if told not in (None, measure):
        raise InputError(f"--strain-is {measure} contradicts the heading '{strain}'; correct one of the two")
    amplitudes = table.complete(strain, NUMBER, headings.unit(strain) or "") / (2 if measure == "range" else 1)
    table.refuse(
        (amplitudes < _AMPLITUDES[0]) | (amplitudes > _AMPLITUDES[1]),
        f"the strain amplitude must be from 0.00001 to 0.1; for percent, give --unit '{strain}=%'",
    )
    table.complete(life)
    cycles = headings.positive(life, headings.cycles(life))
    return StrainTests(amplitudes[rows], np.log10(cycles[rows]), ran_out), measure
