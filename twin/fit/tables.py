"""A table of runs or tests, and the columns that a user picks from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from twin.config.units import Kind, check_unit, conversion, kind_in
from twin.errors import InputError, suggest
from twin_models.arrays import Floats


def folded(name: str) -> str:
    return "".join(name.casefold().replace("_", " ").split())


@dataclass(frozen=True)
class DataTable:
    path: Path
    numbers: dict[str, Floats]
    """An empty cell is NaN, and so is a word."""
    texts: dict[str, list[str]]
    """Of every column."""
    units: dict[str, str]
    """Those that the file states."""
    lines: list[int]
    words: dict[str, str]
    """For each column with a cell that is no number: the message that says so."""

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """Letter case, spaces and underscores count only where they tell two columns apart."""
        return name if name in self.texts else next((own for own in self.texts if folded(own) == folded(name)), None)

    def name(self, name: str, flag: str = "") -> str:
        if (found := self.find(name)) is None:
            raise InputError(
                f"{flag}{': ' * bool(flag)}{self.path} has no column '{name}'; {suggest(name, self.texts)}"
            )
        return found

    def names(self, patterns: Sequence[str], flag: str) -> list[str]:
        """Each may be a list with commas, and * is a wildcard."""
        parts = [
            p.strip() for given in patterns for p in ([given] if self.find(given) else given.split(",")) if p.strip()
        ]
        found = ([own for own in self.texts if "*" in p and fnmatchcase(own, p)] or [self.name(p, flag)] for p in parts)
        return list(dict.fromkeys(name for names in found for name in names))

    def column(self, name: str, kind: Kind | None = None, assumed_unit: str | None = None) -> Floats:
        """In the unit of `kind`, if one is given."""
        name = self.name(name)
        if name in self.words:
            raise InputError(self.words[name])
        if kind is None:
            return self.numbers[name]
        if (unit := self.units.get(name, assumed_unit)) is None:
            raise InputError(
                f"{self.path}: '{name}' has no unit; head it '{name} [{kind.unit}]', or give --unit {name}={kind.unit}"
            )
        try:
            scale, offset = conversion(unit, kind)
        except ValueError:
            raise InputError(
                f"{self.path}: '{name}' is in {unit}, which is no unit of {kind.name}; mend that"
            ) from None
        return self.numbers[name] * scale + offset

    def complete(self, name: str, kind: Kind | None = None, assumed_unit: str | None = None) -> Floats:
        values = self.column(name, kind, assumed_unit)
        self.refuse(~np.isfinite(values), f"'{name}' has no value; fill it in, or remove the row")
        return values

    def refuse(self, rows: Floats | np.typing.NDArray[np.bool_], fault: str) -> None:
        for row in np.flatnonzero(rows)[:1]:
            raise InputError(f"{self.path}, line {self.lines[row]}: {fault}")

    def state_units(self, given: Sequence[str]) -> None:
        """From `--unit NAME=UNIT`."""
        for pattern, unit in (assignment("--unit", own) for own in given):
            for name in self.names([pattern], "--unit"):
                try:
                    scale, offset = conversion(check_unit(unit), kind_in(self.units.get(name, unit)))
                except ValueError as error:
                    raise InputError(f"--unit {name}: {error}") from None
                if not np.allclose((scale, offset), (1, 0)):
                    raise InputError(
                        f"--unit: {self.path} gives '{name}' in {self.units[name]}; correct one of the two"
                    )
                self.units[name] = unit


def assignment(flag: str, text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (sign and name.strip() and value.strip()):
        raise InputError(f"{flag} {text!r:.80}: write it as NAME=VALUE")
    return name.strip(), value.strip()
