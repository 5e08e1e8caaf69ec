"""Columns that say whether a value may be believed."""

import re
from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError
from twin_adapters.files.names import key, split_unit
from twin_adapters.files.spill import Spill, Stored
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted

_SURE = (
    r"(?:data|opc)?_?quality_?(?:code|flag|detail)?|qualit(?:ä|ae)t|validity|(?:is_?)?(?:valid|good)|gültig"
    r"|status_?code|dataintegrity|questionable|valueattributes"
)
_WORD = rf"{_SURE}|status|state|flag|qual|qc|q"
_PLAIN = re.compile(rf"({_WORD})(?:[._]?\d+)?")  # a repeated name is numbered by some writers
_OF_ANOTHER = re.compile(rf"(.+?)(?:[._:/(\[-]*(?:{_SURE}|status)|[._:/(\[-]+(?:{_WORD}))[)\]]?")
_BEFORE_ANOTHER = re.compile(rf"(?:(?:{_SURE}|status)[._:/(\[-]*|(?:{_WORD})[._:/(\[-]+)(.+?)[)\]]?")
_GOOD = re.compile(r"(?:\d+\W+)?good.*|gut|ok|true|wahr|yes|valid|gültig")
_BAD = re.compile(
    r"(?:\d+\W+)?(?:bad|uncertain|error|stale|questionable|invalid|schlecht|unsicher|ungültig).*|false|falsch|no"
)
_TELLING = re.compile(r"good.*|bad.*|gut|ok|192", re.IGNORECASE)
_MOST_CODES = 255
_FIRST_UA_FAULT = 2**30


def is_plain_quality_name(name: str) -> bool:
    return re.fullmatch(rf"{_SURE}|status", key(name)) is not None


def is_quality_name(name: str) -> bool:
    return bool(_PLAIN.fullmatch(key(name)) or _owners(name))


def _owners(name: str) -> set[str]:
    """Of 'T1.Quality' and 'Quality (T1)', that is t1."""
    joined = key(re.sub(r"\s+(?=\w+$)", "_", name[:500]))
    return (
        set()
        if _PLAIN.fullmatch(key(name))
        else {match[1] for form in (_OF_ANOTHER, _BEFORE_ANOTHER) if (match := form.fullmatch(joined))}
    )


def quality_places(table: Table, value: int, signals: Collection[int]) -> list[int]:
    """The columns that are named after this one, or else the plain ones: those of the row, or its neighbour."""
    whole = key(table.names[value])
    bare = key(split_unit(table.names[value])[0])
    own = {whole, bare, re.sub(r"[._:/-](?:value|val|pv)$", "", bare)}
    free = {at: name for at, name in enumerate(table.names) if name and at not in signals}
    if named := [at for at, name in free.items() if own & _owners(name)]:
        return named
    words = {at: match[1] for at, name in free.items() if (match := _PLAIN.fullmatch(key(name)))}
    plain = {at: word for at, word in words.items() if _is_quality(table, at, word)}
    if len(set(plain.values())) == len(plain):
        # Beside OPC's own code, a historian's summary of it adds nothing but doubt.
        return [at for at, word in plain.items() if word.startswith("opc")] or list(plain)
    side = -1 if min(plain) < min(signals) and len(table.names) - 1 not in plain and _leads(table, min(plain)) else 1
    return [value + side] if value + side in plain else []


def _leads(table: Table, place: int) -> bool:
    """Whether no value stands before this column."""
    return not any(re.fullmatch(r"[-+]?\d{1,8}(?:[.,]\d+)?", row[place - 1]) for row in table.sample)


def _is_quality(table: Table, place: int, word: str) -> bool:
    """Among several signals, a 'status' or a 'Q' is another signal unless its cells say otherwise."""
    if re.fullmatch(_SURE, word) or (table.is_part and word not in ("state", "flag")):
        return True
    return 2 * sum(bool(_TELLING.fullmatch(row[place])) for row in table.sample) >= len(table.sample) or any(
        re.match(r"good|bad", row[place], re.IGNORECASE) for row in table.sample
    )


class QualityColumn:
    def __init__(self, table: Table, place: int, good: Sequence[str], spill: Spill) -> None:
        """`good` has the codes that the user calls so, where * is a wildcard."""
        self.place, self.name, self._path, self._good = place, table.names[place], table.path, good
        self._spill, self._chunks = spill, list[Stored]()
        self._codes: dict[str, int] = {}
        # In a long table these are of all tags, and tell the scheme where one tag is bad throughout.
        self._first_codes = {row[place].casefold() for row in table.sample}

    def add(self, rows: pl.DataFrame) -> None:
        cells = rows[str(self.place)]
        if "*" in self._good:
            cells = cells.str.slice(0, 0)
        for code in cells.unique(maintain_order=True).head(_MOST_CODES + 1):
            self._codes.setdefault(code, len(self._codes))
        if len(self._codes) > _MOST_CODES:
            raise InputError(
                f"{self._path}: {quoted(self.name)} has over {_MOST_CODES} codes; "
                'if it is no quality, give --good-quality "*"'
            )
        self._chunks.append(
            self._spill.put(cells.cast(pl.Enum(list(self._codes))).to_physical().cast(pl.UInt8).to_numpy())
        )

    def bad_codes(self) -> list[str]:
        return [code for code in self._codes if code and not self._is_good(code.casefold())]

    def bad_rows(self) -> Iterator[NDArray[np.bool_]]:
        """Chunk by chunk."""
        bad = [self._codes[code] for code in self.bad_codes()]
        return (np.isin(chunk.read(), bad) for chunk in self._chunks)

    def _is_good(self, code: str) -> bool:
        name, number = key(self.name), _number(code)
        if any(fnmatchcase(code, own.casefold()) or _number(own) == number is not None for own in self._good):
            return True
        if name.endswith("valueattributes"):  # PI
            return "questionable" not in code
        if name.endswith("questionable"):
            return code in ("false", "falsch", "no", "0")
        if _GOOD.fullmatch(code) or _BAD.fullmatch(code) or self._good:
            return bool(_GOOD.fullmatch(code))
        codes = self._first_codes | {own.casefold() for own in self._codes}
        numbers = {found for own in codes if (found := _number(own)) is not None}
        if number is None and (any(map(_GOOD.fullmatch, codes)) or 192 in numbers):
            return False  # a word for what is wrong, like Comm Fail
        if number is not None:
            if name.endswith(("validity", "valid", "good", "gültig")):  # WinCC
                return number == 1
            if any(192 <= own < 256 for own in numbers):  # OPC DA and Ignition
                return 192 <= number < 256
            if any(not 0 <= own < _FIRST_UA_FAULT for own in numbers) or name.endswith("statuscode"):  # OPC UA
                return 0 <= number < _FIRST_UA_FAULT
            if name.endswith("qc") and 3 in numbers and numbers <= {0, 1, 2, 3}:  # Industrial Edge
                return number >= 2
            if name.endswith("status") and numbers == {0}:
                return True
        raise InputError(
            f"{self._path}: the quality {quoted(code)} in {quoted(self.name)} may mean good or bad; "
            'name the good codes, like --good-quality 0, or ignore them all with --good-quality "*"'
        )


def _number(code: str) -> int | None:
    if re.fullmatch(r"0x[\da-f]{1,8}", code):
        return int(code, 16)
    return int(match[1]) if (match := re.fullmatch(r"(-?\d{1,10})(?:[.,]0*)?", code)) else None
