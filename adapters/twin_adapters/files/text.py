"""A text file of any common encoding and line end, as chunks of numbered lines."""

import codecs
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import polars as pl

from twin.config.toml_file import ELSE_ANSI, unmarked_utf16
from twin.errors import InputError

_CHUNK = 1 << 21
_MAX_LINE = 1_000_000
_MAX_LINES_IN_CELL = 10
_FALLBACK_ENCODING = "cp1252"
_OTHER_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp850", "cp866", "mac-roman", "gbk", "cp932", "cp949")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # ahead of UTF-16, whose mark starts alike
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or a protected workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "a gzip archive; unpack it",
}
_CELL_WITH_LINE_BREAK = re.compile(r'(?:^|[,;\t|])"(?:[^"\n]|"")*+\n(?:[^"]|"")*+"(?:[,;\t|]|$)')


class TextFile:
    def __init__(
        self,
        path: Path,
        encoding: str | None,
        names: Collection[str] = (),
        copy: Path | None = None,
        form: str = "",
        sheet: str = "",
    ) -> None:
        """It is likely to hold some of the `names`. A file of another `form` is read from a `copy` in text."""
        self.path = path.with_name(f"{path.name}, sheet {sheet.replace('/', ' ')}") if sheet else path
        """For messages."""
        self.title, self.form, self._text = sheet or path.stem, form, copy or path
        self.is_sheet = bool(sheet)
        """One of several."""
        start = first_bytes(self._text)
        for signature, other_format in _OTHER_FORMATS.items():
            if start.startswith(signature):
                raise InputError(f"{path}: CSV, TSV, xlsx and Parquet are read, and this is {other_format}")
        marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark)), None)
        self.encoding = marked or encoding or _guess_encoding(self._text, start, names)
        self.is_guessed = encoding is None and self.encoding == _FALLBACK_ENCODING
        if start[:200].decode(self.encoding, "replace").count("\0") > 3:
            raise InputError(f"{path} is not {self.encoding} text; export it as CSV, or give --encoding")

    def chunks(self, size: int = _CHUNK) -> Iterator[pl.DataFrame]:
        """Frames of `line`, `text` and `ended`, which is false for a last line without a line end."""
        line, errors = 1, ELSE_ANSI if self.encoding == "utf-8" else "replace"
        try:
            with self._text.open(encoding=self.encoding, errors=errors, newline="") as file:
                while text := self._read_whole_lines(file, size):
                    texts = pl.Series([text.removesuffix("\n")]).str.split("\n")[0]
                    lines = pl.DataFrame({"text": texts}).with_row_index("line", line)
                    line += len(lines)
                    lines = lines.with_columns(ended=(pl.col("line") < line - 1) | text.endswith("\n"))
                    yield _join_quoted_breaks(lines) if '"' in text else lines
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from None
        except UnicodeError:
            raise InputError(f"{self.path} is not {self.encoding} text; check --encoding") from None

    def _read_whole_lines(self, file: io.TextIOWrapper, size: int) -> str:
        text = file.read(size) + self._read_line(file)
        for _ in range(_MAX_LINES_IN_CELL):
            if text.count('"') % 2 == 0:
                break
            text += self._read_line(file)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        # Files that were joined end to end keep their marks in the middle.
        return text.replace("\ufeff", "").removesuffix("\x1a")

    def _read_line(self, file: io.TextIOWrapper) -> str:
        line = file.readline(_MAX_LINE)
        if len(line) == _MAX_LINE:
            raise InputError(f"{self.path} has a line of over {_MAX_LINE:,} characters; export fewer columns")
        # A line end that was translated twice is CR CR LF.
        return line + file.readline() if line.endswith("\r") else line


def first_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a folder or a pipe; name the files themselves")
        with path.open("rb") as file:
            return file.read(1 << 16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def check_encoding(encoding: str) -> None:
    try:
        b"text".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(f"--encoding: '{encoding}' is not known; write it like utf-8 or cp1251") from None


def _guess_encoding(path: Path, start: bytes, names: Collection[str]) -> str:
    if encoding := unmarked_utf16(start):
        return encoding
    with path.open("rb") as file:
        # In a table that is sorted by tag, the first letter beyond ASCII may come late.
        while (telling := file.read(_CHUNK) + file.readline(_MAX_LINE)) and telling.isascii():
            pass
    with suppress(UnicodeDecodeError):
        codecs.getincrementaldecoder("utf-8")().decode(telling)
        return "utf-8"
    sought = [name for name in (*names, "°C", "°F") if not name.isascii()]
    text = telling.decode("utf-8", "replace")
    is_mixed = 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore"))  # joined, or edited
    pages = ("utf-8",) * is_mixed + (_FALLBACK_ENCODING, *_OTHER_CODE_PAGES)
    return max(pages, key=lambda page: _count_found(sought, telling, page))


def _count_found(names: Collection[str], data: bytes, encoding: str) -> int:
    """The letters of those `names` that `data` holds in this encoding."""
    text = data.decode(encoding, "replace").casefold()
    return sum(len(name) for name in names if name.casefold() in text)


def _join_quoted_breaks(lines: pl.DataFrame) -> pl.DataFrame:
    """Put a quoted cell's lines together again. A stray quote swallows nothing."""
    texts = lines["text"]
    unbalanced = (texts.str.count_matches('"', literal=True) % 2 == 1).arg_true()
    joined: dict[int, str] = {}
    continuations: set[int] = set()
    for first, last in pairwise(unbalanced):
        if first in continuations or last - first >= _MAX_LINES_IN_CELL:
            continue
        row = "\n".join(texts[first : last + 1])
        if _CELL_WITH_LINE_BREAK.search(row):
            joined[first] = row.replace("\n", " ")
            continuations.update(range(first + 1, last + 1))
    if not joined:
        return lines
    lines = lines.with_columns(texts.clone().scatter(list(joined), list(joined.values())))
    return lines.filter(~pl.int_range(pl.len()).is_in(list(continuations)))
