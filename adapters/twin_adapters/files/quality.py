"""Columns that say whether a value may be believed."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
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
    r"|g(?:ü|ue)te|status_?code|dataintegrity|questionable|valueattributes"
)
_WORD = rf"{_SURE}|status|sts|state|flag|qual|qc|q|(?:is_?)?(?:bad|invalid)"
_INVERTED = ("questionable", "bad", "invalid")
_PLAIN = re.compile(rf"({_WORD})(?:[._]?\d+)?")  # a repeated name is numbered by some writers
_OF_ANOTHER = re.compile(rf"(.+?)(?:[._:/(\[-]*(?:{_SURE}|status)|[._:/(\[-]+(?:{_WORD}))[)\]]?")
_BEFORE_ANOTHER = re.compile(rf"(?:(?:{_SURE}|status)[._:/(\[-]*|(?:{_WORD})[._:/(\[-]+)(.+?)[)\]]?")
_GOOD = re.compile(r"(?:\d+\W+)?good.*|gut|ok|true|wahr|yes|valid|gültig")
_BAD = re.compile(
    r"(?:\d+\W+)?(?:bad|uncertain|error|stale|questionable|invalid|schlecht|unsicher|ungültig).*|false|falsch|no"
)
_FAILURE = re.compile(
    r"(?:comm\w*|sensor|device|calc|i/?o)[ _]?(?:fail|fault|error|timeout).*|timeout|no[ _]?data|not[ _]?connected"
    r"|scan[ _]?off|out[ _]?of[ _]?serv.*"
)
_TELLING = re.compile(r"good.*|bad.*|gut|ok|192", re.IGNORECASE)
_VERDICT = re.compile(r"(?:good|bad|uncertain).*|gut|schlecht", re.IGNORECASE)
_INITIALS = {"g", "b", "u", "q"}  # of good, bad, uncertain and questionable
_NO, _YES = {"false", "falsch", "no", "0"}, {"true", "wahr", "yes", "1"}
_MOST_CODES = 255
_MOST_CODES_IN_USE = 20  # more numbers than this under a doubtful name are a measurement
_FIRST_UA_FAULT = 2**30


def may_be_quality(table: Table, place: int) -> bool:
    name = table.names[place]
    is_named = re.fullmatch(rf"{_SURE}|status|flag", key(name))
    return bool(is_named or (name and not _owners(name) and _holds_verdicts(table, place)))


def is_plain_quality_name(name: str) -> bool:
    return _PLAIN.fullmatch(key(name)) is not None


def is_quality_name(name: str) -> bool:
    return is_plain_quality_name(name) or bool(_owners(name))


def _owners(name: str) -> set[str]:
    """Of 'T1.Quality' and 'Quality (T1)', that is t1."""
    joined = key(re.sub(r"\s+(?=\w+$)", "_", name[:500]))
    return (
        set()
        if is_plain_quality_name(name)
        else {match[1] for form in (_OF_ANOTHER, _BEFORE_ANOTHER) if (match := form.fullmatch(joined))}
    )


def quality_places(table: Table, value: int, signals: Collection[int]) -> dict[int, bool]:
    """The columns that are named after this one, or else the plain ones: those of the row, or its neighbour.

    False marks one that may be another signal, which only all of its codes can tell.
    """
    whole = key(table.names[value])
    bare = key(split_unit(table.names[value])[0])
    own = {whole, bare, re.sub(r"[._:/-](?:value|val|pv)$", "", bare)}
    free = {at: name for at, name in enumerate(table.names) if at not in signals}
    if named := [at for at, name in free.items() if name and own & _owners(name)]:
        return dict.fromkeys(named, True)
    words = {at: match[1] for at, name in free.items() if (match := _PLAIN.fullmatch(key(name)))}
    plain = {at: word for at, word in words.items() if _is_quality(table, at, words)}
    plain |= _told_by_cells(table, {at: name for at, name in free.items() if at not in words})
    if sure := _of_value(table, value, signals, plain):
        return dict.fromkeys(sure, True)
    doubtful = {at: word for at, word in words.items() if word not in plain.values()}
    return dict.fromkeys(_of_value(table, value, signals, doubtful), False)


def _of_value(table: Table, value: int, signals: Collection[int], plain: Mapping[int, str]) -> list[int]:
    if len(set(plain.values())) == len(plain):
        # Beside OPC's own code, a historian's summary of it adds nothing but doubt.
        own = [at for at, word in plain.items() if word or table.is_part or at == value + 1]
        return [at for at in own if plain[at].startswith("opc")] or own
    side = -1 if min(plain) < min(signals) and len(table.names) - 1 not in plain and _leads(table, min(plain)) else 1
    return [value + side] if value + side in plain else []


def _told_by_cells(table: Table, names: Mapping[int, str]) -> dict[int, str]:
    """Columns of Good and Bad under any name. In a wide table, one with a name of its own is another signal."""
    words = {
        at: re.sub(r"[._]?\d+$", "", key(name))
        for at, name in names.items()
        if _holds_verdicts(table, at) and not _owners(name)
    }
    counts = Counter(words.values())
    return {at: word for at, word in words.items() if table.is_part or not word or counts[word] > 1}


def _holds_verdicts(table: Table, place: int) -> bool:
    """A signal that is dead throughout says Bad too, but never Good."""
    cells = [row[place] for row in table.sample[-20:] if row[place]]
    return all(map(_VERDICT.fullmatch, cells)) and any(_GOOD.fullmatch(cell.casefold()) for cell in cells)


def _leads(table: Table, place: int) -> bool:
    """Whether no value stands before this column."""
    return not any(re.fullmatch(r"[-+]?\d{1,8}(?:[.,]\d+)?", row[place - 1]) for row in table.sample)


def _is_quality(table: Table, place: int, words: Mapping[int, str]) -> bool:
    """Among several signals, a 'status' or a 'Q' is another signal unless its cells or its repeats say otherwise."""
    word = words[place]
    if re.fullmatch(rf"{_SURE}|sts", word) or (table.is_part and word in ("status", "qual", "qc", "q")):
        return True
    alike = [at for at, other in words.items() if other == word]
    if word in ("status", "qual", "qc") and len(alike) > 1 and place - 1 not in alike and place + 1 not in alike:
        return True
    return 2 * sum(bool(_TELLING.fullmatch(row[place])) for row in table.sample) >= len(table.sample) or any(
        re.match(r"good|bad", row[place], re.IGNORECASE) for row in table.sample
    )


class QualityColumn:
    def __init__(self, table: Table, place: int, is_sure: bool, good: Sequence[str], spill: Spill) -> None:
        """`good` has the codes that the user calls so, where * is a wildcard."""
        self.place, self.name, self._path, self._good = place, table.names[place], table.path, good
        self._is_sure, self._is_of_one_tag = is_sure, table.is_part
        self._spill, self._chunks = spill, list[Stored]()
        self._codes: dict[str, int] = {}
        # In a long table these are of all tags, and tell the scheme where one tag is bad throughout.
        self._first_codes = {row[place].casefold() for row in table.sample}

    def add(self, rows: pl.DataFrame) -> None:
        cells = rows[str(self.place)]
        if "*" in self._good or len(self._codes) > _MOST_CODES:
            cells = cells.str.slice(0, 0)
        for code in cells.unique(maintain_order=True).head(_MOST_CODES + 1):
            self._codes.setdefault(code, len(self._codes))
        if len(self._codes) > _MOST_CODES:
            if not self._is_sure:
                return
            raise InputError(
                f"{self._path}: {quoted(self.name)} has over {_MOST_CODES} codes; "
                'if it is no quality, give --good-quality "*"'
            )
        self._chunks.append(
            self._spill.put(cells.cast(pl.Enum(list(self._codes))).to_physical().cast(pl.UInt8).to_numpy())
        )

    def is_quality(self) -> bool:
        """After all rows were added."""
        if self._is_sure or len(self._codes) > _MOST_CODES:
            return self._is_sure
        name, codes = key(self.name), {code.casefold() for code in self._codes}
        filled = codes - {""}
        if name.endswith(_INVERTED):
            return filled <= _NO | _YES
        faults = [number for number in map(_number, filled) if number != 0]
        is_opc_ua = all(own and abs(own) >= _FIRST_UA_FAULT and own % 2**16 == 0 for own in faults)
        return (
            any(map(_VERDICT.fullmatch, filled))
            or (bool(faults) and is_opc_ua)
            or ("g" in filled and filled <= _INITIALS)
            or (name in ("status", "flag") and any(map(self._is_named_good, filled)))
            or (name == "flag" and self._is_of_one_tag and len(codes) > 1)
        )

    def bad_codes(self) -> list[str]:
        return [code for code in self._codes if code and not self._is_good(code)]

    def bad_rows(self) -> Iterator[NDArray[np.bool_]]:
        """Chunk by chunk."""
        bad = [self._codes[code] for code in self.bad_codes()]
        return (np.isin(chunk.read(), bad) for chunk in self._chunks)

    def _is_named_good(self, code: str) -> bool:
        return any(fnmatchcase(code, own.casefold()) or _number(own) == _number(code) is not None for own in self._good)

    def _is_good(self, written: str) -> bool:
        name, code = key(self.name), written.casefold()
        number = _number(code)
        if self._is_named_good(code):
            return True
        if name.endswith("valueattributes"):  # PI
            return "questionable" not in code
        if name.endswith(_INVERTED):
            return code in _NO
        if _GOOD.fullmatch(code) or _BAD.fullmatch(code) or self._good:
            return bool(_GOOD.fullmatch(code))
        codes = self._first_codes | {own.casefold() for own in self._codes}
        if "g" in codes and codes - {""} <= _INITIALS:
            return code == "g"
        numbers = {found for own in codes if (found := _number(own)) is not None}
        # A 'Status' may be that of the process, and a 'Q' a heat flow.
        is_doubtful = re.search(_SURE, name) is None
        if number is None and (any(map(_GOOD.fullmatch, codes)) or 192 in numbers):
            if not is_doubtful or _FAILURE.fullmatch(code):
                return False
            raise InputError(
                f"{self._path}: {quoted(written)} in {quoted(self.name)} may mark a bad value or a state of the plant; "
                'name each code whose values are to be kept with --good-quality, or keep all with --good-quality "*"'
            )
        if number is not None and not (is_doubtful and _are_measured(numbers)):
            if name.endswith(("validity", "valid", "good", "gültig")):  # WinCC
                return number == 1
            if any(192 <= own < 224 for own in numbers):  # OPC DA and Ignition
                return 192 <= number < 224
            if any(not 0 <= own < _FIRST_UA_FAULT for own in numbers) or name.endswith("statuscode"):  # OPC UA
                return 0 <= number < _FIRST_UA_FAULT
            if name.endswith("qc") and 3 in numbers and numbers <= {0, 1, 2, 3}:  # Industrial Edge
                return number >= 2
            if name.endswith("status") and numbers == {0}:
                return True
        raise InputError(
            f"{self._path}: the quality {quoted(written)} in {quoted(self.name)} may mean good or bad; "
            'name the good codes, like --good-quality 0, or ignore them all with --good-quality "*"'
        )


def _are_measured(numbers: Collection[int]) -> bool:
    """Whether they pass through the ranges of OPC's codes without being such codes."""
    return (
        len(numbers) > _MOST_CODES_IN_USE
        or any(-_FIRST_UA_FAULT < own < 0 for own in numbers)
        or (192 not in numbers and any(192 < own < 224 and own != 216 for own in numbers))
    )


def _number(code: str) -> int | None:
    if re.fullmatch(r"0x[\da-f]{1,8}", code):
        return int(code, 16)
    return int(match[1]) if (match := re.fullmatch(r"(-?\d{1,10})(?:[.,]0*)?", code)) else None
