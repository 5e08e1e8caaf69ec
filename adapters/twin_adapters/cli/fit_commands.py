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
    interval: flags.Interval = None,
    start: flags.Start = None,
    time_column: flags.TimeColumn = None,
    timezone: flags.Timezone = None,
    day_first: flags.DayFirst = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    as_json: flags.Json = False,
) -> None:
    """Fit a thermal network to measured temperatures, and write the plant file with its values."""
    from twin_adapters.cli.fit_network import fit_network_to_files
    from twin_adapters.cli.plant import load
    from twin_adapters.cli.replay import read_options

    file = load(plant)
    options = read_options(file, timezone, interval, start, time_column, day_first, decimal, encoding)
    fit_network_to_files(file, files, options, asset, train_rows, hold or [], free or [], out, as_json)


@fit.command("surrogate")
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
) -> None:
    """Fit a surrogate to finite-element results, and write it as ONNX with its card."""
    from twin.fit.surrogate import Family
    from twin_adapters.cli.fit_surrogate import Choice, fit_table

    choice = Choice(outputs, inputs or [], unit or [], transient, time, lag or [], time_constants, plant, asset)
    fit_table(table, choice, Family(family) if family else None, degree, mixed_degree, validate, origin, out, as_json)
