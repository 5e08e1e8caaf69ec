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

from twin.errors import InputError
from twin_adapters.files.options import ReadOptions
from twin_adapters.files.tally import quoted
from twin_adapters.files.text import TextFile, first_bytes

_MOST_UNPACKED_BYTES = 1_000_000_000
_FORMS = {b"PAR1": ("Parquet", "parquet.py"), b"PK\x03\x04": ("xlsx", "workbook.py")}


@contextmanager
def sheets_of(path: Path, options: ReadOptions, names: Collection[str]) -> Iterator[list[TextFile]]:
    """The `names` that are sought help to tell the code page. Typed numbers get the decimal mark that was given."""
    signature = first_bytes(path)[:4]
    if signature not in _FORMS:
        yield [TextFile(path, options.encoding, names)]
        return
    form, script = _FORMS[signature]
    if form == "xlsx":
        _check_archive(path)
    with tempfile.TemporaryDirectory() as folder:
        sheets = _unpack(path, form, [str(Path(__file__).with_name(script)), str(path), folder, options.decimal or "."])
        yield [
            TextFile(path, "utf-8", copy=Path(folder, str(at)), form=form, sheet=name if len(sheets) > 1 else "")
            for at, name in enumerate(sheets)
        ]


def _unpack(path: Path, form: str, script: list[str]) -> list[str]:
    """The names of the sheets that were written."""
    done = subprocess.run(
        [sys.executable, "-P", *script], capture_output=True, text=True, errors="replace", check=False
    )
    if re.search("memory allocation|MemoryError|Cell limit", done.stderr):
        raise InputError(f"{path} needs too much memory as {form}; clear stray cells, or export it again as CSV")
    if done.returncode:
        cause = [*done.stderr.splitlines()[-1:], *re.findall(r"(?m)^[\w.]+(?:Error|Exception): (.*)", done.stderr)]
        said = f" ({quoted(cause[-1])})" if cause else ""
        raise InputError(f"{path} cannot be read as {form}{said}; export it again, or as CSV")
    if not (names := json.loads(done.stdout)):
        raise InputError(f"{path} is empty; export it again")
    return list(names)


def _check_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        raise InputError(f"{path} is a damaged xlsx workbook or zip archive; save it again") from None
    if "xl/workbook.xml" not in sizes:
        raise InputError(f"{path} is a zip archive and no xlsx workbook; unpack it, or save it as xlsx or CSV")
    if sum(sizes.values()) > _MOST_UNPACKED_BYTES:
        raise InputError(f"{path} unpacks to over {_MOST_UNPACKED_BYTES // 10**9} GB; export it as CSV or Parquet")
