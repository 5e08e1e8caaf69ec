"""A plan as a history file."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from twin.errors import InputError
from twin.times import to_iso
from twin_models.arrays import Floats


def write_plan(path: Path, times: Sequence[int], columns: Mapping[str, Floats]) -> None:
    # A blank keeps a spreadsheet from running a tag such as =10MAA10 as a formula, and the reader passes over it.
    header = [f" {tag}" if tag.startswith(("=", "+", "-", "@")) else tag for tag in columns]
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["time", *header])
            for time, *values in zip(times, *columns.values(), strict=True):
                writer.writerow([to_iso(time), *(f"{value:.7g}" for value in values)])
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another place") from None
