"""Any file of tables as text: itself, each sheet of a workbook, or a Parquet file's one table."""

import json
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from twin.errors import InputError
from twin_adapters.files.options import ReadOptions
from twin_adapters.files.tally import quoted
from twin_adapters.files.text import TextFile, first_bytes

_MOST_UNPACKED_BYTES = 1_000_000_000
_MOST_PARQUET_CELLS = 2_000_000_000


@contextmanager
def sheets_of(path: Path, options: ReadOptions, names: Collection[str]) -> Iterator[list[TextFile]]:
    """The `names` that are sought help to tell the code page. Typed numbers get the decimal mark that was given."""
    signature = first_bytes(path)[:4]
    if signature not in (b"PAR1", b"PK\x03\x04"):
        yield [TextFile(path, options.encoding, names)]
        return
    with tempfile.TemporaryDirectory() as folder:
        yield (_parquet if signature == b"PAR1" else _workbook)(path, Path(folder), options.decimal or ".")


def _parquet(path: Path, folder: Path, mark: str) -> list[TextFile]:
    try:
        table = pl.scan_parquet(path.absolute(), glob=False)
        kinds = {name: kind for name, kind in table.collect_schema().items() if not kind.is_nested()}
        if len(kinds) * table.select(pl.len()).collect().item() > _MOST_PARQUET_CELLS:
            raise InputError(f"{path} has over {_MOST_PARQUET_CELLS:,} cells; export fewer columns, or several files")
        table.select(_as_text(name, kind, mark) for name, kind in kinds.items()).sink_csv(folder / "0")
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{path} cannot be read as Parquet ({quoted(str(error))}); export it again") from None
    return [TextFile(path, "utf-8", copy=folder / "0", form="Parquet")]


def _as_text(name: str, kind: pl.DataType, mark: str) -> pl.Expr:
    column = pl.selectors.by_name(name).as_expr()
    if isinstance(kind, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.6f" + "%:z" * bool(kind.time_zone))
    if isinstance(kind, pl.Duration):
        return _as_marked(column.dt.total_microseconds() / 1e6, mark).alias(f"{name} [s]")
    if isinstance(kind, pl.Binary):  # older writers do not mark their text as such
        return column.map_elements(lambda cell: cell.decode(errors="replace"), pl.String)
    return _as_marked(column, mark) if kind.is_numeric() else column


def _as_marked(numbers: pl.Expr, mark: str) -> pl.Expr:
    return numbers if mark == "." else numbers.cast(pl.String).str.replace(".", mark, literal=True)


def _workbook(path: Path, folder: Path, mark: str) -> list[TextFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError(f"{path} is a damaged xlsx workbook or zip archive; save it again") from None
    if "xl/workbook.xml" not in sizes:
        raise InputError(f"{path} is a zip archive and no xlsx workbook; unpack it, or save it as xlsx or CSV")
    if sum(sizes.values()) > _MOST_UNPACKED_BYTES:
        raise InputError(f"{path} unpacks to over {_MOST_UNPACKED_BYTES // 10**9} GB; export it as CSV or Parquet")
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook.py")), str(path), str(folder), mark]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        lines = [line for line in done.stderr.splitlines() if not line.startswith("note:")]
        is_large = re.search("memory allocation|MemoryError|Cell limit", done.stderr) or not lines
        cause = "it needs too much memory" if is_large else lines[-1].rpartition("Error: ")[2]
        raise InputError(f"{path} cannot be read as xlsx ({quoted(cause)}); clear stray cells, or save it as CSV")
    if not (names := json.loads(done.stdout)):
        raise InputError(f"{path} is empty; export it again")
    return [
        TextFile(path, "utf-8", copy=folder / str(at), form="xlsx", sheet=name if len(names) > 1 else "")
        for at, name in enumerate(names)
    ]
