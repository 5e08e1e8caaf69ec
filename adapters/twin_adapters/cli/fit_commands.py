"""The `twin fit` commands and their flags."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from twin_adapters.cli import flags
from twin_adapters.cli.flags import option

fit = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Fit a model to a record, to tests or to finite-element runs."
)


@fit.command("network")
@flags.with_file_flags
def fit_network(
    plant: flags.PlantPath,
    files: flags.Files,
    asset: Annotated[str | None, typer.Option(metavar="NAME", help="If there are several networks.")] = None,
    train_rows: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Fit the first N steps, and test on the rest.")
    ] = None,
    hold: Annotated[list[str] | None, typer.Option(metavar="KEY", help="Keep it as given; * is a wildcard.")] = None,
    free: Annotated[list[str] | None, typer.Option(metavar="KEY", help="Fit it, although it would be held.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="TOML", help="By default fitted.toml beside PLANT.")] = None,
    as_json: flags.Json = False,
    *,
    reading: flags.HistoryFlags,
) -> None:
    """Fit a thermal network to measured temperatures, and write the plant file with its values."""
    from twin_adapters.cli.fit_network import fit_network_to_files
    from twin_adapters.cli.plant import load
    from twin_adapters.cli.replay import read_options

    file = load(plant)
    options = read_options(file, reading)
    fit_network_to_files(file, files, options, asset, train_rows, hold or [], free or [], out, as_json)


@fit.command("surrogate")
@flags.with_file_flags
def fit_surrogate(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="A row for each run, or for each time of a transient.")
    ],
    outputs: Annotated[list[str], option("NAMES", "The columns of results, with commas; * is a wildcard.")],
    out: Annotated[Path, option("ONNX", "The file to write. Its card goes beside it.")],
    inputs: Annotated[list[str] | None, option("NAMES", "By default all the other columns.")] = None,
    unit: flags.Units = None,
    family: Annotated[
        Literal["polynomial", "ridge", "network"] | None, typer.Option(help="By default the best.")
    ] = None,
    degree: Annotated[int | None, typer.Option(metavar="N", min=1, max=10, help="Of the pure terms.")] = None,
    mixed_degree: Annotated[int | None, typer.Option(metavar="N", min=0, max=10, help="By default none.")] = None,
    validate: Annotated[Path | None, option("TABLE", "Separate runs, for the card's errors.")] = None,
    origin: Annotated[str | None, option("TEXT", "Where the runs come from, for the card.")] = None,
    transient: Annotated[str | None, option("NAME", "The column that tells transients apart.")] = None,
    time: Annotated[str | None, option("NAME", "The column of their times.")] = None,
    lag: Annotated[list[str] | None, option("NAMES", "By default surface_temperature.")] = None,
    time_constants: Annotated[str | None, option("TIMES", 'By default "2 min,8 min,30 min,2 h".')] = None,
    plant: Annotated[Path | None, option("TOML", "Add the thermal state of this file's rotor.")] = None,
    asset: Annotated[str | None, option("NAME", "If it has several.")] = None,
    as_json: flags.Json = False,
    *,
    reading: flags.TableFlags,
) -> None:
    """Fit a surrogate to finite-element results, and write it as ONNX with its card."""
    from twin.fit.surrogate import Family
    from twin_adapters.cli.fit_surrogate import Choice, fit_table

    choice = Choice(
        outputs, inputs or [], unit or [], transient, time, lag or [], time_constants, plant, asset, reading
    )
    fit_table(table, choice, Family(family) if family else None, degree, mixed_degree, validate, origin, out, as_json)


_Tests = Annotated[Path, typer.Argument(metavar="TABLE", help="A row for each test.")]
_RunOuts = Annotated[str | None, option("NAME", "The column that says Failed or Censored.")]
_Material = Annotated[str, option("NAME", "Its name in the plant file.")]
_Pasted = Annotated[Path | None, option("TOML", "Also write the piece for the plant file here.")]


@fit.command("weibull")
@flags.with_file_flags
def fit_weibull(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A row for each part, group or inspection.")],
    time: Annotated[str | None, option("NAME", "The column of hours or cycles.")] = None,
    event: Annotated[str | None, option("NAME", "The column that says Failed, Censored, Left or Interval.")] = None,
    count: Annotated[str | None, option("NAME", "The column of the number of parts.")] = None,
    until: Annotated[str | None, option("NAME", "The column of an interval's later end.")] = None,
    inspected: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=10**9, help="Each row is an inspection of the same N parts.")
    ] = None,
    weight: Annotated[str | None, option("NAME", "The column of design cycles per cycle.")] = None,
    temperature: Annotated[str | None, option("NAME", "The column of peak temperatures, for weights.")] = None,
    design_temperature: Annotated[str | None, option("VALUE", "At which a cycle counts once.")] = None,
    design_life: Annotated[str | None, option("CYCLES", "At that temperature.")] = None,
    life_lost_per_kelvin: Annotated[str | None, option("CYCLES", "Above that temperature.")] = None,
    unit: flags.Units = None,
    failure_free: Annotated[bool, typer.Option("--failure-free", help="Fit this third parameter too.")] = False,
    shape: Annotated[str | None, option("NUMBER", "Hold it, as known from like parts.")] = None,
    confidence: Annotated[str, option("SHARE", "Of the bounds.")] = "0.9",
    b_lives: Annotated[str, option("PERCENTS", "Give the lives by which these have failed.")] = "1,10,50",
    asset: Annotated[str, option("NAME", "Its name in the plant file.")] = "part",
    cause: Annotated[str, option("NAME", "The name of this cause in the plant file.")] = "wear_out",
    plot: Annotated[Path | None, option("HTML", "Write a probability plot.")] = None,
    out: _Pasted = None,
    as_json: flags.Json = False,
    *,
    reading: flags.TableFlags,
) -> None:
    """Fit a Weibull curve to the failures and survivors in service."""
    from dataclasses import replace

    from twin.fit.field_data import FieldColumns
    from twin_adapters.cli.fit_data import read
    from twin_adapters.cli.fit_weibull import fit_field_data, request, severity

    columns = FieldColumns(time, event, count, until, inspected, weight, temperature)
    columns = replace(columns, severity=severity(design_temperature, design_life, life_lost_per_kelvin, columns))
    asked = request(failure_free, shape, confidence, b_lives, asset, cause)
    fit_field_data(read(table, [time, event, count, until], unit, reading, out), columns, asked, out, plot, as_json)


@fit.command("creep")
@flags.with_file_flags
def fit_creep(
    table: _Tests,
    stress: Annotated[str | None, option("NAME", "The column of stresses.")] = None,
    temperature: Annotated[str | None, option("NAME", "The column of temperatures.")] = None,
    time: Annotated[str | None, option("NAME", "The column of times to rupture.")] = None,
    event: _RunOuts = None,
    heat: Annotated[list[str] | None, option("NAMES", "The columns that tell heats apart, with commas.")] = None,
    unit: flags.Units = None,
    constant: Annotated[str | None, option("NUMBER", "Hold it, rather than fit it.")] = None,
    material: _Material = "fitted",
    out: _Pasted = None,
    as_json: flags.Json = False,
    *,
    reading: flags.TableFlags,
) -> None:
    """Fit a Larson-Miller curve to rupture tests, and judge it on heats that are left out."""
    from twin.config.units import NUMBER
    from twin.fit import creep
    from twin_adapters.cli.fit_data import read, show
    from twin_adapters.cli.parsing import amount

    held = amount("--constant", constant, NUMBER, *creep.CONSTANTS) if constant else None
    columns = creep.CreepColumns(stress, temperature, time, event, heat or [])
    fitted = creep.fit_creep(read(table, [stress, temperature, time], unit, reading, out), columns, held, material)
    show("Larson-Miller", fitted, out, as_json)


@fit.command("strain-life")
@flags.with_file_flags
def fit_strain_life(
    table: _Tests,
    youngs_modulus: Annotated[str, option("VALUE", 'At the temperature of the tests: "200 GPa".')],
    strain: Annotated[str | None, option("NAME", "The column of total strains.")] = None,
    strain_is: Annotated[Literal["amplitude", "range"] | None, typer.Option(help="Unless its heading says.")] = None,
    cycles: Annotated[str | None, option("NAME", "The column of lives.")] = None,
    event: _RunOuts = None,
    unit: flags.Units = None,
    material: _Material = "fitted",
    out: _Pasted = None,
    as_json: flags.Json = False,
    *,
    reading: flags.TableFlags,
) -> None:
    """Fit a strain-life curve to fatigue tests with run-outs."""
    from twin.config.units import STRESS
    from twin.fit import strain_life
    from twin_adapters.cli.fit_data import read, show
    from twin_adapters.cli.parsing import amount

    modulus = amount("--youngs-modulus", youngs_modulus, STRESS, 1e4, 1e6)
    columns = strain_life.StrainColumns(strain, strain_is, cycles, event)
    fitted = strain_life.fit_strain_life(read(table, [strain, cycles], unit, reading, out), columns, modulus, material)
    show("strain-life", fitted, out, as_json)


@fit.command("crack")
@flags.with_file_flags
def fit_crack(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Crack lengths and cycles of several specimens.")],
    stress_range: Annotated[str | None, option("VALUE", "Unless the table has a column of that name.")] = None,
    geometry_factor: Annotated[str, option("NUMBER", "Y of the stress intensity.")] = "1",
    width: Annotated[str | None, option("VALUE", "Of a centre-cracked panel; lengths are then halves.")] = None,
    length: Annotated[list[str] | None, option("NAMES", "The column of lengths, or one for each specimen.")] = None,
    cycles: Annotated[list[str] | None, option("NAMES", "The column of cycles, or one for each specimen.")] = None,
    specimen: Annotated[str | None, option("NAME", "The column that tells specimens apart.")] = None,
    only: Annotated[str | None, option("SPECIMENS", "Names, numbers, 1-34, odd or even, with commas.")] = None,
    unit: flags.Units = None,
    material: _Material = "fitted",
    out: _Pasted = None,
    as_json: flags.Json = False,
    *,
    reading: flags.TableFlags,
) -> None:
    """Fit Paris's law and its scatter to the growth of cracks."""
    from twin.config.units import LENGTH, NUMBER, STRESS
    from twin.fit import crack
    from twin_adapters.cli.fit_data import read, show
    from twin_adapters.cli.parsing import amount

    loading = crack.Loading(
        amount("--stress-range", stress_range, STRESS, 0.1, 1e4) if stress_range else None,
        amount("--geometry-factor", geometry_factor, NUMBER, 0.01, 100),
        amount("--width", width, LENGTH, 1e-4, 100) if width else float("inf"),
    )
    columns = crack.CrackColumns(length or [], cycles or [], specimen, only)
    tests = read(table, [*columns.length, *columns.cycles, specimen], unit, reading, out)
    show("Paris's law", crack.fit_crack(tests, columns, loading, material), out, as_json)
