"""Reads a TOML file as editors save it, and turns whatever is wrong with it into one message."""

import codecs
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from twin.errors import InputError

_MAX_BYTES = 5_000_000
_MAX_DEPTH = 32
_TOO_DEEP = f"tables and lists are nested too deeply, more than {_MAX_DEPTH} levels; is this the right file?"
# tomllib's time and memory grow with the square of the number of dots in a key.
_LONG_KEY = re.compile(
    rf"""(?:^|[\[{{,])[ \t]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{_MAX_DEPTH}}}""",
    re.MULTILINE,
)
_MESSAGES = {
    "missing": "is missing; add it",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "list_type": "must be a list, in square brackets",
    "tuple_type": "must be a list, in square brackets",
    "string_type": "must be text, in quotes",
}
ELSE_ANSI = "twin-else-ansi"
"""An error handler that reads what is not UTF-8 as cp1252, which Windows editors call ANSI."""


def _as_ansi(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(ELSE_ANSI, _as_ansi)


def unmarked_utf16(data: bytes) -> str | None:
    """The encoding, if every other byte is zero as in UTF-16 without a byte-order mark."""
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) <= len(data[:200]) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def first_fault(errors: ValidationError) -> tuple[list[str], str]:
    """Its key, and what to do."""
    first = errors.errors(include_input=False)[0]
    cause = first.get("ctx", {}).get("error")
    message = str(cause) if cause else _MESSAGES.get(first["type"], first["msg"].replace("Input should", "must"))
    if first["type"] == "too_long":
        message = f"may have at most {first['ctx']['max_length']:,} entries"
    return [str(part) for part in (*first["loc"], *getattr(cause, "key", ())) if part != "[key]"], message


def error_at(path: Path, key: Sequence[str], message: str) -> InputError:
    return InputError(f"{path}: {'.'.join(key)}: {message}" if key else f"{path}: {message}")


def read_toml(path: Path, kind: str) -> tuple[str, dict[str, Any]]:
    """The text and the tables of a file of this kind."""
    text = _read_text(path, kind)
    if _LONG_KEY.search(text):
        raise InputError(f"{path}: {_TOO_DEEP}")
    _check_values(path, table := _parse(path, text, kind), ())
    return text, table


def _check_values(path: Path, value: object, key: tuple[str, ...]) -> None:
    if len(key) > _MAX_DEPTH:
        raise InputError(f"{path}: {_TOO_DEEP}")
    if isinstance(value, int) and value.bit_length() > 64:
        raise error_at(path, key, "a whole number has 64 bits at most; check it")
    if isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value):
            _check_values(path, inner, (*key, str(name)))


def _read_text(path: Path, kind: str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give the path of a {kind} file (`twin init` writes one)") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path}: a {kind} file has {_MAX_BYTES // 10**6} MB at most; is this the right file?")
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else unmarked_utf16(data)
    text = data.decode(encoding, "replace") if encoding else data.decode("utf-8-sig", ELSE_ANSI)
    return re.sub(r"\r\n?", "\n", text).removesuffix("\x1a")


def _parse(path: Path, text: str, kind: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        if re.search("[“”„‘’]", line):
            mend = 'use straight quotes (")'
        elif "\\" in line:
            mend = "write a path with backslashes in single quotes"
        elif "\xa0" in line:
            mend = "replace the no-break spaces with plain ones"
        else:
            mend = f'a {kind} file is TOML, with each key once and text and quantities in quotes, like "450 mm"'
        raise InputError(f"{path}: {error}; {mend}") from None
