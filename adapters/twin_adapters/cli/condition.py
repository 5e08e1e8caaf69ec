"""`twin condition`"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.config.units import NUMBER
from twin.errors import InputError, suggest
from twin.fit.surrogate import RUN_COLUMNS
from twin.fit.tables import assignment, folded
from twin.results import Plain
from twin.surrogates.card import SHIPPED, locate
from twin.surrogates.conditioning import SPLIT, Conditioner, Scheme, Side, spelled_alike, stage_of
from twin_adapters.cli import output
from twin_adapters.cli.flags import TableFlags
from twin_adapters.cli.parsing import amount
from twin_adapters.cli.tables import read_table
from twin_adapters.cli.targets import check_place
from twin_adapters.files.samples_csv import write_samples
from twin_models.arrays import Floats

_HEADINGS = ["3D surrogate", "fit", "2D surrogate", "total", "worst total"]


def condition_models(
    names: tuple[str, str],
    scheme: Scheme,
    at: Sequence[str],
    weights: Sequence[str],
    frozen: Sequence[str],
    validate: Path | None,
    reruns: Path | None,
    reading: TableFlags,
    out: Path | None,
    as_json: bool,
) -> None:
    if reruns and not validate:
        raise InputError("--reruns holds the 2D results for the runs of --validate; give both")
    if out:
        check_place("--out", out, [*map(Path, names), validate, reruns])
    with output.console(stderr=True).status("conditioning"):
        flat, solid = _sides(names, reading)
        point = solid.point(_values("--at", at, solid))
        scheme = replace(scheme, weights=_weights(weights), frozen=_frozen(frozen, flat))
        conditioner = Conditioner(flat, solid, scheme, point)
        found = conditioner.condition(solid.at(point[None], conditioner.units)[0])
        parameters, errors = found.parameters[None], {}
        if validate:
            runs = read_table(validate, conditioner.judged, reading)
            parameters = conditioner.condition_runs(runs)
            errors = conditioner.split_errors(
                runs, parameters, read_table(reruns, conditioner.judged, reading) if reruns else None
            )
    for side in (flat, solid):
        for note in side.notes:
            output.say(f"{side.path.name}: {note}", stderr=True)
    if out:
        titles = (f"{own.name} [{own.unit}]" if own.unit else own.name for own in flat.inputs)
        write_samples(out, [dict(zip(titles, parameters.T, strict=True))])

    units = {name: conditioner.units[name] for name in conditioner.judged}
    stresses = np.vstack([solid.at(point[None], units), flat.at(found.parameters[None], units)]).T.tolist()
    figures = {name: np.abs(own).mean(axis=0) for name, own in errors.items()}
    figures |= {f"{name}.max": np.abs(own).max(axis=0) for name, own in errors.items() if name == SPLIT[-1]}
    if as_json:
        values: dict[str, Plain] = dict(zip((own.name for own in flat.inputs), found.parameters.tolist(), strict=True))
        values |= {"fitness": found.fitness, "notches": ",".join(conditioner.notches)}
        for index, (name, (in_3d, in_2d)) in enumerate(zip(units, stresses, strict=True)):
            values |= {f"{name}.3d": in_3d, f"{name}.2d": in_2d}
            values |= {
                f"{name}.{key}": float(own[index]) if np.isfinite(own[index]) else None for key, own in figures.items()
            }
        output.print_json(values)
        return
    _print_parameters(flat, scheme, found.parameters)
    lines = [
        [
            name,
            *map(output.format_value, (in_3d, in_2d)),
            f"{100 * (in_2d / in_3d - 1):+.2f} %" if in_3d else "-",
            units[name],
        ]
        for name, (in_3d, in_2d) in zip(units, stresses, strict=True)
    ]
    output.print_table(
        f"on the surrogates; the fitness is {found.fitness:.3g}", ["output", "3D", "2D", "error", ""], lines
    )
    if figures:
        lines = [[name, *(f"{100 * own[at]:.2f}" for own in figures.values()), ""] for at, name in enumerate(units)]
        output.print_table(
            f"mean errors in % over {len(parameters)} runs", ["output", *_HEADINGS[: len(figures)], ""], lines
        )
    if validate and not reruns:
        output.say(
            "\nFor the whole split, run the 2D model on the parameters of --out, and give its results as --reruns."
        )


def _print_parameters(flat: Side, scheme: Scheme, parameters: Floats) -> None:
    lines = []
    for own, value in zip(flat.inputs, parameters.tolist(), strict=True):
        is_at_end = min(value - own.low, own.high - value) < 1e-3 * (own.high - own.low)
        remark = "frozen" if own.name in scheme.frozen else "at the end of its range" * is_at_end
        lines.append([own.name, f"{output.format_value(value)} {own.unit}".rstrip(), remark])
    output.print_table("2D parameters", ["", "value", ""], lines)


def _sides(names: tuple[str, str], reading: TableFlags) -> list[Side]:
    """A table's outputs are the columns that the other side has too."""
    is_model = [name.lower().endswith(".onnx") or (SHIPPED / f"{Path(name).name}.onnx").is_file() for name in names]
    given = [
        Side.of_file(locate(n)) if own else read_table(Path(n), [], reading)
        for n, own in zip(names, is_model, strict=True)
    ]
    sides = []
    for own, other in (given, given[::-1]):
        if isinstance(own, Side):
            sides.append(own)
            continue
        theirs = set(map(folded, other.units if isinstance(other, Side) else other.numbers))
        shared = [name for name in own.numbers if folded(name) in theirs and name not in map(own.find, RUN_COLUMNS)]
        if not shared:
            raise InputError(
                f"{own.path} and {other.path} share no output; name them alike in both, like 'notch.state'"
            )
        sides.append(Side.of_table(own, [name for name in shared if "." in name] or shared))
    return spelled_alike(sides)


def _values(flag: str, given: Sequence[str], side: Side) -> dict[str, float]:
    known, values = {own.name: own for own in side.inputs}, {}
    for name, text in (assignment(flag, own) for own in given):
        if name not in known:
            raise InputError(f"{flag}: {side.path.name} has no input '{name}'; {suggest(name, known)}")
        own = known[name]
        values[name] = amount(f"{flag} {name}", text, own.kind, own.low, own.high)
    return values


def _frozen(given: Sequence[str], flat: Side) -> dict[str, float]:
    usual, frozen = (
        dict(zip((own.name for own in flat.inputs), flat.point({}).tolist(), strict=True)),
        dict[str, float](),
    )
    for stage in (own for own in given if own.isdecimal()):
        if not (own := {name: value for name, value in usual.items() if str(stage_of(name)) == stage}):
            raise InputError(f"--freeze: no parameter of {flat.path.name} has {stage} in its name")
        frozen |= own
    return frozen | _values("--freeze", [own for own in given if not own.isdecimal()], flat)


def _weights(given: Sequence[str]) -> dict[str, float]:
    pairs = (assignment("--weight", own) for own in given)
    return {name: amount("--weight", text, NUMBER, 0, 1e12) for name, text in pairs}
