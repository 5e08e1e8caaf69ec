"""Columns that say whether a value may be believed."""

import re
from array import array
from collections.abc import Collection, Sequence
from fnmatch import fnmatchcase

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError
from twin_adapters.files.names import key, split_unit
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted

_OWN_NAME = r"(?:data)?quality(?:code)?|qualität|validity|valid|statuscode"
_NAME = re.compile(rf"(?:(.*?)[\s._:/-]+)?(?:{_OWN_NAME}|status|qual|q)", re.IGNORECASE)
_GOOD = re.compile(r"good.*|gut|ok|true|valid|gültig|")
_BAD = re.compile(r"(?:bad|uncertain|error|stale|questionable|invalid|schlecht|unsicher|ungültig).*|false")
_MOST_CODES = 255
_FIRST_UA_FAULT = 2**30


def is_quality_name(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def quality_place(table: Table, value: int) -> int | None:
    """The column that is named after this one, or else a plain one: that of the row, or the next of several."""
    own = {key(table.names[value]), key(split_unit(table.names[value])[0])}
    found = {at: match for at, name in enumerate(table.names) if at != value and (match := _NAME.fullmatch(name))}
    if named := [at for at, match in found.items() if match[1] and key(match[1]) in own]:
        return named[0]
    # Among several signals, a bare "status" or "Q" is more likely another signal.
    is_narrow = table.written_names is not table.names
    plain = [
        at for at, match in found.items() if re.fullmatch(_OWN_NAME, key(match[0])) or (is_narrow and not match[1])
    ]
    return plain[0] if len(plain) == 1 else value + 1 if value + 1 in plain else None


class QualityColumn:
    def __init__(self, table: Table, place: int, good: Sequence[str]) -> None:
        """`good` has the codes that the user calls so, where * is a wildcard."""
        self.place, self.name, self._path, self._good = place, table.names[place], table.path, good
        self._codes: dict[str, int] = {}
        self._rows = array("B")

    def add(self, rows: pl.DataFrame) -> None:
        cells = rows[str(self.place)]
        if list(self._good) == ["*"]:
            cells = cells.str.slice(0, 0)
        for code in cells.unique().head(_MOST_CODES + 1):
            self._codes.setdefault(code, len(self._codes))
        if len(self._codes) > _MOST_CODES:
            raise InputError(
                f"{self._path}: {quoted(self.name)} has over {_MOST_CODES} codes; "
                'if it is no quality, give --good-quality "*"'
            )
        self._rows.frombytes(
            cells.replace_strict(self._codes, return_dtype=pl.UInt8).to_numpy().tobytes() if len(cells) else b""
        )

    def bad_rows(self) -> NDArray[np.bool_]:
        codes = [code.casefold() for code in self._codes]
        if self._good:
            verdicts = [not code or any(fnmatchcase(code, own.casefold()) for own in self._good) for code in codes]
        else:
            verdicts = [self._is_good(code, codes) for code in codes]
        return ~np.array([*verdicts, False])[np.frombuffer(self._rows, np.uint8)]

    def _is_good(self, code: str, codes: Collection[str]) -> bool:
        if _GOOD.fullmatch(code) or _BAD.fullmatch(code):
            return bool(_GOOD.fullmatch(code))
        numbers = [number for own in codes if (number := _number(own)) is not None]
        if (number := _number(code)) is not None:
            if key(self.name).endswith(("validity", "valid")):  # WinCC
                return number == 1
            if any(192 <= own < 256 for own in numbers):  # OPC DA and Ignition
                return 192 <= number < 256
            if any(not 0 <= own < _FIRST_UA_FAULT for own in numbers) or key(self.name).endswith("statuscode"):
                return 0 <= number < _FIRST_UA_FAULT
        raise InputError(
            f"{self._path}: the quality {quoted(code)} in {quoted(self.name)} may mean good or bad; "
            'name the good codes, like --good-quality 0, or ignore them all with --good-quality "*"'
        )


def _number(code: str) -> int | None:
    if re.fullmatch(r"0x[\da-f]{1,8}", code):
        return int(code, 16)
    return int(match[1]) if (match := re.fullmatch(r"(-?\d{1,10})(?:[.,]0*)?", code)) else None
