"""Which column of field data or tests holds what, and in which unit."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from twin.config.units import DURATION, Kind
from twin.errors import InputError, suggest
from twin.fit.tables import DataTable
from twin_models.arrays import Floats

CYCLES = {"kilocycles": 1e3, "kcycles": 1e3, "megacycles": 1e6, "reversals": 0.5}
CYCLES |= dict.fromkeys(("cycles", "cycle", "starts", "flights"), 1.0)
DURATIONS = {"hours": "h", "hrs": "h", "h": "h", "days": "day", "minutes": "min", "years": "year"}
_ENDINGS = {"c": "degC", "degc": "degC", "f": "degF", "degf": "degF", "k": "K", "percent": "%", "pct": "%", "%": "%"}
_ENDINGS |= {"mpa": "MPa", "psi": "psi", "ksi": "ksi", "mm": "mm"}
# The symbol of a fatigue life: N_f is in cycles and no Fahrenheit, and 2N_f is in reversals.
_LIFE_SYMBOL = re.compile(r"(?<![^\W_])(2[ *·]?)?n_?f(?![^\W_])|^(2[ *·]?)n$", re.IGNORECASE)
_MOST_PARTS = 1e9


def words(name: str) -> list[str]:
    """'CrackLength_mm' is crack, length and mm."""
    return re.findall(r"[^\W\d_]+|%", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name).casefold())


class Headings:
    """Remembers the columns that were taken, so that none serves twice and the rest can be named."""

    def __init__(self, table: DataTable, flagged: Iterable[str | None]) -> None:
        self.table = table
        self.taken: dict[str, str] = {}
        """The flag of each."""
        self._reserved = {table.find(name) for name in flagged if name}

    @property
    def free(self) -> list[str]:
        return [name for name in self.table.texts if name not in self.taken and name not in self._reserved]

    def having(self, hints: Collection[str]) -> list[str]:
        return [name for name in self.free if not set(words(name)).isdisjoint(hints)]

    def take(self, flag: str, name: str) -> str:
        if self.taken.setdefault(name := self.table.name(name, flag), flag) != flag:
            raise InputError(f"{flag}: '{name}' is already the column of {self.taken[name]}; name another")
        return name

    def optional(self, flag: str, given: str | None, names: Collection[str]) -> str | None:
        """Without the flag, only a column with one of these very names."""
        return self._one(flag, [given] if given else [own for own in self.free if " ".join(words(own)) in names])

    def needed(self, flag: str, given: str | None, hints: Collection[str]) -> str:
        """Without the flag, the column with one of these words in its name."""
        if (name := self._one(flag, [given] if given else self.having(hints))) is None:
            raise InputError(f"{self.table.path}: name a column with {flag}; {suggest('', self.free)}")
        return name

    def _one(self, flag: str, found: list[str]) -> str | None:
        if len(found) > 1:
            raise InputError(f"{self.table.path}: both '{found[0]}' and '{found[1]}' may be meant; choose with {flag}")
        return self.take(flag, found[0]) if found else None

    def unit(self, name: str) -> str | None:
        """As stated, or as the name tells it."""
        told = [DURATIONS.get(word, word) for word in words(name) if word in DURATIONS or word in CYCLES]
        if symbol := _LIFE_SYMBOL.search(name):
            told.append("reversals" if any(symbol.groups()) else "cycles")
        return self.table.units.get(name) or next(iter(told), None) or _ENDINGS.get(["", *words(name)][-1])

    def values(self, name: str, kind: Kind) -> Floats:
        return self.table.complete(name, kind, self.unit(name))

    def positive(self, name: str, values: Floats) -> Floats:
        self.table.refuse(values <= 0, f"'{name}' must be above zero; mend or remove the row")
        return values

    def hours(self, name: str) -> Floats:
        if self.unit(name) is None:
            raise InputError(
                f"{self.table.path}: '{name}' has no unit; head it '{name} [h]', or give --unit '{name}=h'"
            )
        return self.values(name, DURATION) / 3600

    def cycles(self, name: str) -> Floats:
        if (unit := self.unit(name) or "cycles") not in CYCLES:
            raise InputError(f"{self.table.path}: '{name}' is in {unit}; give a column of cycles")
        return self.table.column(name) * CYCLES[unit]

    def counts(self, name: str | None) -> Floats:
        if name is None:
            return np.ones(len(self.table))
        counts = self.table.complete(name)
        is_wrong = (counts < 0) | (counts > _MOST_PARTS) | (counts != np.round(counts))
        self.table.refuse(is_wrong, f"'{name}' must be a whole number from 0 to {_MOST_PARTS:,.0f}")
        return counts

    def notes(self) -> list[str]:
        """A column that varies and was not used may hold a load, which the fit then takes for scatter."""
        unused = [name for name in self.table.texts if name not in self.taken and len(set(self.table.texts[name])) > 1]
        listed = ", ".join(unused[:8]) + ", ..." * (len(unused) > 8)
        return [f"not used, so whatever they explain counts as scatter: {listed}"] if unused else []
