"""The flags of `twin fleet`."""

from pathlib import Path
from typing import Annotated

import typer

from twin_adapters.cli import flags
from twin_adapters.cli.flags import option


def fleet(
    file: Annotated[Path, typer.Argument(metavar="FLEET", help="The fleet file; see `twin init --study fleet`.")],
    report: Annotated[Path | None, option("HTML", "Write the tables and charts.")] = None,
    workers: Annotated[int | None, typer.Option(metavar="COUNT", min=1, max=1024, help="By default all cores.")] = None,
    scheduler: flags.Scheduler = None,
    as_json: flags.Json = False,
) -> None:
    """Forecast a fleet's shop visits and cost per hour, and compare operators or inspection intervals."""
    from twin_adapters.cli.fleet import fleet_file

    fleet_file(file, report, workers, scheduler, as_json)
