"""Results over time as a wide CSV file."""

import math
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from twin.errors import InputError
from twin.results import ResultName, ResultRow
from twin.times import to_iso


class ResultsCsv:
    """Names hold no separator and cannot start a formula, so nothing needs quoting. Unknown values are empty."""

    def __init__(self, path: Path, interval: int) -> None:
        """Of each owner it keeps the first row in each `interval`."""
        self._path, self._interval = path, interval
        self._columns: dict[ResultName, int] = {}
        self._written: dict[str, int] = {}
        try:
            # An asset that begins late adds its columns late, so the header is written last.
            self._body = tempfile.TemporaryFile("w+", dir=path.absolute().parent)  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}; give --out a file in a folder that you may write to") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._body.close()

    def add(self, rows: Sequence[ResultRow]) -> None:
        self._write(
            [
                row
                for row in rows
                if row.time // self._interval > self._written.get(row.owner, -(2**62)) // self._interval
            ]
        )

    def finish(self, last_rows: Sequence[ResultRow]) -> None:
        unwritten = [row for row in last_rows if row.time != self._written.get(row.owner)]
        for time in sorted({row.time for row in unwritten}):
            self._write([row for row in unwritten if row.time == time])
        self._body.seek(0)
        with self._path.open("w", encoding="utf-8") as file:
            file.write(",".join(["time", *map(str, self._columns)]) + "\n")
            for line in self._body:
                file.write(line[:-1] + "," * (len(self._columns) - line.count(",")) + "\n")

    def _write(self, rows: Sequence[ResultRow]) -> None:
        cells = {}
        # The counts of rejected samples run ahead of the assets' time, and belong in the summary.
        for row in (row for row in rows if row.owner != "signals"):
            self._written[row.owner] = row.time
            for name, value in row.items():
                text = repr(value).removesuffix(".0") if math.isfinite(value) else ""
                cells[self._columns.setdefault(name, len(self._columns))] = text
        if cells:
            line = (cells.get(column, "") for column in range(len(self._columns)))
            self._body.write(",".join([to_iso(rows[0].time), *line]) + "\n")
