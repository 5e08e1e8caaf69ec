"""The flags that several commands share."""

import enum
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


class OnChange(enum.StrEnum):
    """That of the ledger, which takes too long to import for `--help`."""

    CARRY = "carry"
    RECOMPUTE = "recompute"


PlantPath = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
State = Annotated[Path, typer.Option(metavar="DIR", help="The folder of the store.")]
By = Annotated[str | None, option("NAME", "Who did it; kept beside the account's name.")]
Workers = Annotated[int | None, typer.Option(metavar="COUNT", min=1, max=1024, help="By default all cores.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask cluster.")]
Json = Annotated[bool, typer.Option("--json", help="Print one flat JSON object, and nothing else.")]
Choice = Annotated[
    OnChange | None,
    typer.Option(help="If an asset's physics has changed: keep its totals, or count its history again."),
]

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Exports as CSV, TSV, xlsx or Parquet.")]
Units = Annotated[list[str] | None, option("NAME=UNIT", "Of a column whose heading has none; may repeat.", "--unit")]


@dataclass(frozen=True)
class TableFlags:
    """What a table may leave open."""

    decimal: Annotated[str | None, option("MARK", "Settles 1,234.")] = None
    encoding: Annotated[str | None, option("NAME", "Such as cp1251.")] = None


@dataclass(frozen=True)
class HistoryFlags(TableFlags):
    """What a history may leave open besides."""

    timezone: Annotated[str | None, option("ZONE", "Of times that carry none.")] = None
    day_first: Annotated[bool | None, typer.Option("--day-first/--month-first", help="Settles 03/04/2026.")] = None
    time_column: Annotated[str | None, option("NAME", "If it is not found by itself.")] = None
    time_unit: Annotated[str | None, option("ms|s|min|h|d", "Of a column of elapsed times.")] = None
    interval: Annotated[str | None, option("TIME", 'Between rows without a time: "1 min".')] = None
    start: Annotated[str | None, option("DATE", "Of the first such row, or of elapsed time zero.")] = None
    good_quality: Annotated[list[str] | None, option("CODE", 'In a quality column; may repeat, "*" is any.')] = None


def with_file_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of the command's parameter `reading` as a flag, since typer knows no groups of flags."""
    own = dict(inspect.signature(command).parameters)
    group = own.pop("reading").annotation
    fields = inspect.signature(group).parameters

    def gathered(**given: Any) -> None:
        command(reading=group(**{name: given.pop(name) for name in fields}), **given)

    flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in (*own.values(), *fields.values())]
    gathered.__dict__["__signature__"] = inspect.Signature(flags)
    gathered.__name__, gathered.__doc__ = command.__name__, command.__doc__
    gathered.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return gathered
