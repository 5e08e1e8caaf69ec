"""The `twin record` commands and their flags."""

from typing import Annotated

import typer

from twin_adapters.cli import flags
from twin_adapters.cli.flags import option

record = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Enter an inspection or a renewal, or correct bad data."
)

_Targets = Annotated[list[str], typer.Argument(metavar="ASSET[.LOCATION]...", help="What was worked on.")]
_At = Annotated[str | None, option("DATE", "When it was done. By default the time of the latest results.")]
_Comment = Annotated[str, option("TEXT", "Such as the number of a report.")]


@record.command()
def inspection(
    plant: flags.PlantPath,
    targets: _Targets,
    state: flags.State,
    length: Annotated[str | None, option("LENGTH", 'Of the crack that was found, such as "3 mm".')] = None,
    nothing_found: Annotated[bool, typer.Option("--nothing-found", help="No crack was found.")] = False,
    a50: Annotated[str | None, option("LENGTH", "The method finds it half of the time.")] = None,
    a90: Annotated[str | None, option("LENGTH", "It finds it nine times in ten.")] = None,
    sizing: Annotated[str | None, option("SHARE", 'The deviation of a measured length, such as "10 %".')] = None,
    at: _At = None,
    by: flags.By = None,
    comment: _Comment = "",
    as_json: flags.Json = False,
) -> None:
    """Update the probabilities of a crack with what was found."""
    from twin_adapters.cli.record import Entering, record_inspection

    method = {"a50": a50, "a90": a90, "sizing": sizing}
    record_inspection(Entering(plant, state, at, by, comment, as_json), targets, length, nothing_found, method)


def _add_renewal(work: str, meaning: str) -> None:
    @record.command(work, help=meaning)
    def renewal(
        plant: flags.PlantPath,
        targets: _Targets,
        state: flags.State,
        renews: Annotated[list[str] | None, option("NAME", "Only this, such as creep; may repeat.")] = None,
        at: _At = None,
        by: flags.By = None,
        comment: _Comment = "",
        as_json: flags.Json = False,
    ) -> None:
        from twin_adapters.cli.record import Entering, record_renewal

        record_renewal(Entering(plant, state, at, by, comment, as_json), work, targets, renews or [])


_add_renewal(
    "repair", "Renew a location's fatigue life, and remove its crack. Its creep stays, and may start a new one."
)
_add_renewal("exchange", "A new part begins with no life used.")
_add_renewal("overhaul", "Renew an engine's wear, and the causes that say so.")


@record.command()
def strike(
    plant: flags.PlantPath,
    signals: Annotated[list[str], typer.Argument(metavar="SIGNAL...", help="Whose values were wrong.")],
    state: flags.State,
    since: Annotated[str, option("DATE", "The time of the first bad value.", "--from")],
    until: Annotated[str, option("DATE", "The time of the last bad value.", "--to")],
    by: flags.By = None,
    comment: _Comment = "",
    as_json: flags.Json = False,
) -> None:
    """Make a stretch of a signal a gap, and count its assets again."""
    from twin_adapters.cli.record import Entering, record_strike

    record_strike(Entering(plant, state, None, by, comment, as_json), signals, since, until)


@record.command()
def rollback(
    plant: flags.PlantPath,
    state: flags.State,
    time: Annotated[str, option("DATE", "All that was counted after this time is dropped.", "--to")],
    keep_samples: Annotated[
        bool, typer.Option("--keep-samples", help="Keep the later live samples, except those dated in the future.")
    ] = False,
    by: flags.By = None,
    comment: _Comment = "",
    as_json: flags.Json = False,
) -> None:
    """Take the whole ledger back to an earlier time. Stop the daemon first."""
    from twin_adapters.cli.record import Entering, record_rollback

    record_rollback(Entering(plant, state, None, by, comment, as_json), time, keep_samples)


@record.command()
def withdraw(
    plant: flags.PlantPath,
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="As `twin record list` shows it.")],
    state: flags.State,
    by: flags.By = None,
    comment: _Comment = "",
    as_json: flags.Json = False,
) -> None:
    """Undo a record that was wrong. It stays in the list."""
    from twin_adapters.cli.record import Entering, withdraw_record

    withdraw_record(Entering(plant, state, None, by, comment, as_json), number)


@record.command("list")
def list_records(state: flags.State, as_json: flags.Json = False) -> None:
    """Show all records."""
    from twin_adapters.cli.record import show_records

    show_records(state, as_json)
