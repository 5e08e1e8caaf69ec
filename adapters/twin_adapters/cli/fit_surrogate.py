"""`twin fit surrogate`"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from twin.assets.steam_rotor.asset import SteamRotor
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.errors import InputError, suggest
from twin.fit.cylinder import Rotor
from twin.fit.surrogate import Family, Runs, SurrogateFit, choose_columns, describe, fit_surrogate
from twin.fit.tables import DataTable
from twin.fit.transients import USUAL_TIME_CONSTANTS, Dynamics, find_transients, transient_runs
from twin.replay import fresh_engine
from twin.results import Plain
from twin.surrogates.card import card_path, write_model
from twin_adapters.cli import output
from twin_adapters.cli.flags import TableFlags
from twin_adapters.cli.parsing import seconds
from twin_adapters.cli.plant import load
from twin_adapters.cli.tables import read_table
from twin_adapters.cli.targets import check_place
from twin_models.surrogates.export import to_onnx

_RELIABLE_SCR = 10  # Schuchard and others, 4.3.5
_LEADING_INPUTS = 3


@dataclass(frozen=True)
class Choice:
    """Of columns, as the flags give it."""

    outputs: Sequence[str]
    inputs: Sequence[str]
    units: Sequence[str]
    transient: str | None
    time: str | None
    lagged: Sequence[str]
    time_constants: str | None
    plant: Path | None
    asset: str | None
    reading: TableFlags


def fit_table(
    path: Path,
    choice: Choice,
    family: Family | None,
    degree: int | None,
    mixed_degree: int | None,
    validate: Path | None,
    origin: str | None,
    out: Path,
    as_json: bool,
) -> None:
    if out.suffix != ".onnx":
        raise InputError(f"{out}: give --out a file that ends in .onnx")
    check_place("--out", out, [path])
    if degree is None and mixed_degree is not None:
        raise InputError("--mixed-degree goes with --degree; give both")
    if degree is not None and family is Family.NETWORK:
        raise InputError("a network has no --degree; leave it out")
    runs = _read(path, choice)
    separate = _read(validate, choice) if validate else None
    if separate and (
        lacking := [name for name in (*runs.inputs, *runs.outputs) if name not in separate.inputs | separate.outputs]
    ):
        raise InputError(f"{validate} has no column '{lacking[0]}'; it needs those of {path}")
    if separate:
        separate = _alike(separate, runs, validate)
    for note in runs.notes:
        output.say(note, stderr=as_json)
    source = f"{path.name} (SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()[:16]})"
    origin = f"{origin}; " * bool(origin) + f"fitted to {source} by turbotwin {metadata.version('turbotwin')}"
    with output.console(stderr=True).status("fitting"):
        degrees = None if degree is None else (degree, mixed_degree or 0)
        fit = fit_surrogate(runs, origin.encode(errors="replace").decode(), family, degrees, separate)
    write_model(out, to_onnx(fit.regression), fit.card)
    if as_json:
        output.print_json(_flatten(fit) | {"out": str(out), "card": str(card_path(out))})
    else:
        _print(fit)
        output.say(f"\nwrote {out} and {card_path(out)}")


def _alike(separate: Runs, runs: Runs, path: Path | None) -> Runs:
    features = separate.inputs | separate.outputs
    for name, own in (runs.inputs | runs.outputs).items():
        if features[name].unit != own.unit:
            raise InputError(f"{path}: '{name}' is not in the unit of the runs that are fitted; make the two alike")
    if not len(separate.values):
        raise InputError(f"{path}: no run has all its results")
    return Runs(separate.inputs, {name: features[name] for name in runs.outputs}, separate.transients)


def _read(path: Path, choice: Choice) -> Runs:
    table = read_table(path, [name for given in choice.outputs for name in given.split(",")], choice.reading)
    table.state_units(choice.units)
    outputs, inputs = table.names(choice.outputs, "--outputs"), table.names(choice.inputs, "--inputs")
    if not outputs:
        raise InputError(f"--outputs: name a column; {suggest('', table.texts)}")
    dynamics = _dynamics(table, choice, inputs, outputs)
    return (
        transient_runs(table, outputs, inputs, dynamics) if dynamics else choose_columns(table, outputs, inputs)
    ).solved()


def _dynamics(table: DataTable, choice: Choice, inputs: Sequence[str], outputs: Sequence[str]) -> Dynamics | None:
    if choice.asset and not choice.plant:
        raise InputError("--asset names a rotor of a plant file; give that with --plant")
    is_asked = choice.transient or choice.time or choice.lagged or choice.time_constants or choice.plant
    if not (columns := find_transients(table, choice.transient, choice.time, bool(is_asked), inputs, outputs)):
        return None
    taus = [seconds("--time-constants", own) for own in (choice.time_constants or "").split(",") if own.strip()]
    rotor = _rotor(choice.plant, choice.asset) if choice.plant else None
    return Dynamics(*columns, choice.lagged, sorted(set(taus)) or USUAL_TIME_CONSTANTS, rotor)


def _rotor(path: Path, name: str | None) -> Rotor:
    file = load(path)
    rotors = {
        own: Rotor(config, runner.asset.design)
        for own, runner in fresh_engine(file).runners.items()
        if isinstance(runner.asset, SteamRotor) and isinstance(config := file.plant.assets[own], SteamRotorConfig)
    }
    if (name := name or (next(iter(rotors)) if len(rotors) == 1 else "")) not in rotors:
        raise InputError(f"--asset: name a rotor of {path}; {suggest(name, rotors)}")
    return rotors[name]


def _flatten(fit: SurrogateFit) -> dict[str, Plain]:
    runs, terms = fit.card.runs or 0, fit.regression.size
    values: dict[str, Plain] = {"family": fit.form.family, "runs": runs, "coefficients": terms, "scr": runs / terms}
    values |= {"degree": fit.form.degree, "mixed_degree": fit.form.mixed_degree}
    for at, own in enumerate(fit.card.outputs):
        figures = {"r2": float(fit.r2[at]), "cross_validated_r2": float(fit.cross_validated_r2[at])}
        figures |= own.model_dump(exclude={"name", "unit", "r2"}, exclude_none=True)
        figures |= {
            f"coi.{given.name}": float(coi) for given, coi in zip(fit.card.inputs, fit.importances[:, at], strict=True)
        }
        values |= {f"{own.name}.{key}": figure for key, figure in figures.items()}
    return values


def _print(fit: SurrogateFit) -> None:
    card, number = fit.card, output.format_value
    output.print_table(
        "inputs", ["", "valid from", "to", ""], [[i.name, number(i.low), number(i.high), i.unit] for i in card.inputs]
    )
    if len(fit.candidates) > 1:
        lines = [[describe(c.form), f"{100 * c.error:.3g} %", "chosen" * (c.form is fit.form)] for c in fit.candidates]
        output.print_table("cross-validated error, as a share of the outputs' scatter", ["family", "error", ""], lines)
    is_dynamic, lines = any(own.max_range_error is not None for own in card.outputs), []
    for at, own in enumerate(card.outputs):
        ranked = sorted(zip(fit.importances[:, at], (given.name for given in card.inputs), strict=True), reverse=True)
        ranges = [f"{100 * (e or 0):.2f} %" for e in (own.mean_range_error, own.max_range_error)] * is_dynamic
        errors = [f"{number(error)} {own.unit}".rstrip() for error in (own.rms_error, own.max_error)]
        leading = ", ".join(f"{name} {coi:.2f}" for coi, name in ranked[:_LEADING_INPUTS] if coi >= 0.005)
        lines.append([own.name, f"{fit.r2[at]:.5f}", f"{fit.cross_validated_r2[at]:.5f}", *errors, *ranges, leading])
    header = ["output", "R²", "cross-validated", "rms error", "worst", *["range, mean", "worst"] * is_dynamic, "COI"]
    output.print_table(f"{card.family}; errors from {card.validation}", header, lines)
    runs, terms = card.runs or 0, fit.regression.size
    caution = f"; below {_RELIABLE_SCR}, trust only the cross-validated R²" * (runs < _RELIABLE_SCR * terms)
    output.say(f"\n{runs:,} rows for {terms:,} coefficients: SCR {runs / terms:.1f}{caution}")
    if poor := [own.name for own, r2 in zip(card.outputs, fit.cross_validated_r2, strict=True) if r2 < 0.9]:
        output.say(f"poorly predicted, so add runs or inputs before relying on them: {', '.join(poor)}")
