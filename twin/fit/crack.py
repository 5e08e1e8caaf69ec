"""A material's law of crack growth, from the lengths and cycles of many specimens."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
from numpy.typing import NDArray

from twin.config.units import LENGTH, STRESS
from twin.errors import InputError, suggest
from twin.fit.headings import CYCLES, Headings
from twin.fit.pasting import Fitted, material_toml, or_else, origin, rounded, with_unit
from twin.fit.tables import DataTable
from twin.results import Plain
from twin_models.fitting.paris import FEWEST_READINGS, Specimen, fit_paris

MOST_READINGS = 500_000
_LEAST_RATE_SD = 0.001  # that a material accepts
_GAUGE_ERROR = 0.05  # the share by which a reading may fall short of an earlier one
_Place = tuple[str, str, NDArray[np.intp]]
"""A specimen's columns of length and of cycles, and its rows."""


@dataclass(frozen=True)
class CrackColumns:
    length: Sequence[str] = ()
    cycles: Sequence[str] = ()
    specimen: str | None = None
    only: str | None = None


@dataclass(frozen=True)
class Loading:
    stress_range: float | None
    geometry_factor: float = 1.0
    width: float = math.inf


def fit_crack(table: DataTable, given: CrackColumns, loading: Loading, material: str) -> Fitted:
    lengths, cycles = table.names(given.length, "--length"), table.names(given.cycles, "--cycles")
    headings = Headings(table, [*lengths, *cycles, given.specimen])
    stress = headings.optional("--stress-range", None, ("stress range", "stress range mpa", "stress range ksi"))
    if (stress is None) == (loading.stress_range is None):
        raise InputError(f"{table.path}: give either --stress-range \"100 MPa\" or a column 'stress range [MPa]'")
    ranges = np.full(len(table), loading.stress_range) if stress is None else headings.values(stress, STRESS)
    headings.positive(stress or "", ranges)
    places = _places(headings, lengths, cycles, given.specimen)
    if sum(len(place[2]) for place in places.values()) > MOST_READINGS:
        raise InputError(f"{table.path} has over {MOST_READINGS:,} readings; thin them out")
    specimens, skipped, empty = [], 0, 0
    for name in _chosen(list(places), given.only):
        if np.ptp(own := ranges[places[name][2]]) > 0:
            raise InputError(f"{table.path}: the stress range of specimen '{name}' changes; name each part apart")
        specimen, readings = _specimen(headings, name, places[name], float(own[0]), loading.width)
        specimens.append(specimen)
        skipped += readings - len(specimen.cycles)
        empty += len(own) - readings
    with or_else(table, "check the columns and --only"):
        fit = fit_paris(specimens, loading.geometry_factor, loading.width)
    notes = [f"{skipped:,} readings showed no growth, and count with the next that does"] * bool(skipped)
    notes += [f"{empty:,} readings lack their length or their cycles, and are left out"] * bool(empty)
    sd = max(fit.log10_rate_sd, _LEAST_RATE_SD)
    values: dict[str, Plain] = {"specimens": len(specimens), "exponent": fit.exponent, "coefficient": fit.coefficient}
    values |= {"log10_rate_sd": sd, "sample_sd": fit.sample_sd}
    section: dict[str, Plain] = {"coefficient": with_unit(fit.coefficient, "m"), "exponent": rounded(fit.exponent)}
    section["log10_rate_sd"] = rounded(sd)
    if measured := fit.persistence():
        slope, error = measured
        section["persistence"] = round(min(max(slope, 0.0), 1.0), 3)
        values |= {"persistence": section["persistence"], "persistence.slope": slope, "persistence.error": error}
        notes += ["so few specimens say little about the persistence"] * (error > 0.25)
    if len({(own.lengths[0], own.lengths[-1], own.stress_range) for own in specimens}) == 1:
        lives = np.array([own.cycles[-1] - own.cycles[0] for own in specimens])
        values |= {"life.mean": float(lives.mean()), "life.sd": float(lives.std(ddof=1))}
        values["life.median"] = float(np.exp(np.log(lives).mean()))
    shortest, longest = min(own.lengths[0] for own in specimens), max(own.lengths[-1] for own in specimens)
    least, most = (pick(own.stress_range for own in specimens) for pick in (min, max))
    section["source"] = (
        f"{len(specimens)} specimens in {origin(table)}, {1000 * shortest:.4g} to {1000 * longest:.4g} mm, "
        f"range {f'{least:.4g} to ' * (least < most)}{most:.4g} MPa, Y = {loading.geometry_factor:g}"
        + f", width {1000 * loading.width:.4g} mm"
        * math.isfinite(loading.width)
    )
    notes += headings.notes() if "--specimen" in headings.taken.values() else []
    return Fitted(values, notes, material_toml(table, material, {"crack_growth": section}))


def _places(headings: Headings, lengths: list[str], cycles: list[str], specimen: str | None) -> dict[str, _Place]:
    table = headings.table
    specimen = headings.optional("--specimen", specimen, ("specimen", "specimen id", "panel", "sample", "id"))
    cycles = [headings.take("--cycles", name) for name in cycles or headings.having((*CYCLES, "cyclecount"))]
    lengths = (
        lengths or headings.having(("length", "crack", "cracklength")) or [headings.needed("--length", None, ("a",))]
    )
    lengths = [headings.take("--length", name) for name in lengths]
    if not cycles or (len(lengths) > 1 and len(cycles) > 1) or (specimen and len(lengths) + len(cycles) > 2):
        raise InputError(
            f"{table.path}: name with --length and --cycles one column and one for each specimen (* is a wildcard), "
            "or one of each and a column of names with --specimen"
        )
    if specimen is None:
        rows = np.arange(len(table))
        return {a if len(lengths) > 1 else n: (a, n, rows) for a in lengths for n in cycles}
    names = table.texts[specimen]
    table.refuse(np.array(names) == "", f"'{specimen}' has no value; fill it in, or remove the row")
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(names):
        groups.setdefault(name, []).append(row)
    return {name: (lengths[0], cycles[0], np.array(own)) for name, own in groups.items()}


def _chosen(names: list[str], only: str | None) -> list[str]:
    """Specimens are numbered in the file's order, unless their names are all numbers."""
    are_numbers = all(re.fullmatch(r"\d{1,18}", name) for name in names)
    numbers = {name: int(name) if are_numbers else at + 1 for at, name in enumerate(names)}
    chosen: set[str] = set()
    for part in (own.strip() for own in (only or "*").split(",")):
        if part in names:
            found = [part]
        elif part in ("odd", "even"):
            found = [name for name in names if numbers[name] % 2 == (part == "odd")]
        elif span := re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", part):
            found = [name for name in names if int(span[1]) <= numbers[name] <= int(span[2] or span[1])]
        else:
            found = [name for name in names if fnmatchcase(name, part)]
        if not found:
            raise InputError(f"--only: no specimen is {part!r:.40}; write odd, even or 1-5, or {suggest('', names)}")
        chosen.update(found)
    return [name for name in names if name in chosen]


def _specimen(headings: Headings, name: str, place: _Place, stress_range: float, width: float) -> tuple[Specimen, int]:
    """Also the number of its readings. One that shows no growth is passed over."""
    table, (length, count, rows) = headings.table, place
    lengths, cycles = table.column(length, LENGTH, headings.unit(length)), headings.cycles(count)
    rows = rows[np.isfinite(lengths[rows]) & np.isfinite(cycles[rows])]
    rows = rows[np.lexsort((lengths[rows], cycles[rows]))]
    lengths, cycles = lengths[rows], cycles[rows]
    so_far = np.append(0, np.maximum.accumulate(lengths))[:-1]
    grows = lengths > so_far
    for is_wrong, fault in (
        ((lengths < 1e-7) | (lengths > 2), "the crack's length must be from 0.1 µm to 2 m; check it and its unit"),
        (lengths >= width / 2, "the crack reaches the panel's edge; give half lengths, and the whole --width"),
        (cycles < 0, "the cycles are negative; mend them"),
        (lengths < (1 - _GAUGE_ERROR) * so_far, "the crack is shorter than after fewer cycles; mend the readings"),
        (grows & (np.diff(cycles, prepend=-1) == 0), "the crack has two lengths at the same cycles; remove one"),
    ):
        for row in rows[is_wrong][:1]:
            raise InputError(f"{table.path}, line {table.lines[row]}, specimen '{name}': {fault}")
    if grows.sum() < FEWEST_READINGS:
        mend = "add some, or leave it out with --only"
        raise InputError(f"{table.path}: specimen '{name}' has fewer than {FEWEST_READINGS} rising lengths; {mend}")
    return Specimen(lengths[grows], cycles[grows], stress_range), len(rows)
