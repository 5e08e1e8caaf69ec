"""The flags that several commands share."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


class OnChange(enum.StrEnum):
    CARRY = "carry"
    RECOMPUTE = "recompute"


PlantPath = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
State = Annotated[Path, typer.Option(metavar="DIR", help="The folder of the store.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask cluster.")]
Json = Annotated[bool, typer.Option("--json", help="Print one flat JSON object, and nothing else.")]
Choice = Annotated[
    OnChange | None,
    typer.Option(help="If an asset's physics has changed: keep its totals, or count its history again."),
]

# How history files are read
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Exports as CSV, TSV, xlsx or Parquet.")]
Interval = Annotated[str | None, typer.Option(metavar="TIME", help='Between rows without a time: "1 min".')]
Start = Annotated[str | None, typer.Option(metavar="DATE", help="Of the first row without a time.")]
TimeColumn = Annotated[str | None, typer.Option(metavar="NAME", help="If it is not found by itself.")]
Timezone = Annotated[str | None, typer.Option(metavar="ZONE", help="Of times that carry none.")]
DayFirst = Annotated[bool | None, typer.Option("--day-first/--month-first", help="Settles 03/04/2026.")]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help="Settles 1,234.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1251.")]


Units = Annotated[list[str] | None, option("NAME=UNIT", "Of a column whose heading has none; may repeat.", "--unit")]
TimeUnit = Annotated[str | None, option("ms|s|min|h|d", "Of a column of elapsed times.")]
GoodQuality = Annotated[list[str] | None, option("CODE", 'In a quality column; may repeat, and "*" is any.')]
