"""Counts of what is wrong in a file, with the first case to show the user."""

from dataclasses import dataclass

import polars as pl

_FEW_ROWS = 5
_FEW_SHARE = 0.01


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: str) -> str:
    """A file's text, made short and safe to print."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:60])
    return f"'{shown}{'...' if len(text) > 60 else ''}'"


@dataclass
class Tally:
    count: int = 0
    first: str = ""

    def add(self, lines: pl.Series, texts: pl.Series, which: pl.Series) -> None:
        if not self.count and which.any():
            row = which.arg_true()[0]
            self.first = f"line {lines[row]}: {quoted(texts[row])}"
        self.count += int(which.sum())

    def is_many(self, rows: int) -> bool:
        """Whether these are too many of `rows` to be accidents."""
        return self.count > max(_FEW_ROWS, _FEW_SHARE * rows) or 2 * self.count > rows

    def describe(self, noun: str, fault: str) -> str:
        return f"{counted(self.count, noun)} {fault} ({'first at ' if self.count > 1 else ''}{self.first})"
