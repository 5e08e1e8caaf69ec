"""Any file of tables as text: itself, each sheet of a workbook, or a Parquet file's one table."""

import csv
import re
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from datetime import timedelta
from pathlib import Path

import polars as pl

from twin.errors import InputError
from twin_adapters.files.names import key
from twin_adapters.files.text import TextFile

_MOST_UNPACKED_BYTES = 1_000_000_000
_MOST_CELLS = 30_000_000
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,9})"')


def sheets_of(path: Path, encoding: str | None, wanted: Collection[str]) -> list[TextFile]:
    """Of a workbook, those that mention one of the `wanted` names near their top, or else the first."""
    try:
        with path.open("rb") if path.is_file() else tempfile.TemporaryFile() as file:
            signature = file.read(4)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if signature == b"PAR1":
        return [_parquet(path)]
    if signature != b"PK\x03\x04":
        return [TextFile(path, encoding)]
    if not (sheets := list(_workbook(path))):
        raise InputError(f"{path} is empty; export it again")
    tops = [key("\n".join(next(sheet.chunks(1 << 16))["text"])) for sheet in sheets]
    return [
        sheet for sheet, top in zip(sheets, tops, strict=True) if any(key(name) in top for name in wanted)
    ] or sheets[:1]


def _parquet(path: Path) -> TextFile:
    copy = tempfile.NamedTemporaryFile(suffix=".csv")  # noqa: SIM115 - it lasts as long as the table that reads it
    try:
        table = pl.scan_parquet(path, glob=False)
        plain = (
            _as_text(name, kind)
            for name, kind in table.collect_schema().items()
            if not kind.is_nested() and kind != pl.Binary
        )
        table.select(plain).sink_csv(copy.name)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(
            f"{path} cannot be read as Parquet: {str(error).splitlines()[0][:200]}; export it again"
        ) from None
    return TextFile(path, "utf-8", copy, "Parquet")


def _as_text(name: str, kind: pl.DataType) -> pl.Expr:
    column = pl.selectors.by_name(name).as_expr()
    if isinstance(kind, pl.Duration):
        return (column.dt.total_microseconds() / 1e6).alias(f"{name} [s]")
    if isinstance(kind, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.6f" + "%:z" * bool(kind.time_zone))
    return column


def _workbook(path: Path) -> Iterator[TextFile]:
    import python_calamine as calamine

    try:
        _check_size(path)
        with path.open("rb") as file:  # by its content, whatever it is called
            book = calamine.CalamineWorkbook.from_filelike(file)
        for name in book.sheet_names:
            if not (rows := book.get_sheet_by_name(name).to_python(skip_empty_area=False)):
                continue
            copy = tempfile.NamedTemporaryFile("w", encoding="utf-8", newline="", suffix=".csv")  # noqa: SIM115
            csv.writer(copy).writerows(map(_cell_text, row) for row in rows)
            copy.flush()
            yield TextFile(path if len(book.sheet_names) == 1 else Path(f"{path}, sheet {name}"), "utf-8", copy, "xlsx")
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path} is no xlsx workbook that can be read ({str(error)[:100]}); save it again, or unpack it"
        ) from None


def _check_size(path: Path) -> None:
    """A sheet is held as a full rectangle, so one stray cell in a far corner would fill the memory."""
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile("it is another zip archive")
        if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(f"{path} unpacks to over {_MOST_UNPACKED_BYTES // 10**9} GB; export it as CSV or Parquet")
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            letters, rows = b"", 0
            for cell in _CELL.finditer(archive.read(name)):
                letters, rows = max(letters, cell[1].rjust(3, b"@")), max(rows, int(cell[2]))
            if rows * sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters))) > _MOST_CELLS:
                raise InputError(
                    f"{path} has a sheet of over {_MOST_CELLS:,} cells; remove stray cells, or export it as CSV"
                )


def _cell_text(value: object) -> object:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        return int(value)
    return value.replace("\n", " ") if isinstance(value, str) else value
