"""Rows whose numbers may stand in the wrong column, or may have lost digits."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError
from twin_adapters.files.spill import Spill, Stored
from twin_adapters.files.tally import Tally

_LONG, _SHORT, _CUT = 1, 2, 4


class UnevenRows:
    def __init__(self, path: Path, spill: Spill) -> None:
        self._path = path
        self._long, self._short, self._cut = Tally(), Tally(), Tally()
        self._spill, self._faults = spill, list[Stored]()
        self._damage = _LONG | _CUT

    def add(self, rows: pl.DataFrame) -> None:
        for tally, flag in ((self._long, "long"), (self._short, "short"), (self._cut, "cut")):
            tally.add(rows["line"], rows["text"], rows[flag])
        long, short, cut = (rows[flag].cast(pl.UInt8) for flag in ("long", "short", "cut"))
        self._faults.append(self._spill.put((long * _LONG + short * _SHORT + cut * _CUT).to_numpy()))

    def damaged(self) -> Iterator[NDArray[np.bool_]]:
        """After `finish`, chunk by chunk."""
        return (faults.read() & self._damage != 0 for faults in self._faults)

    def finish(self) -> list[str]:
        count = sum(faults.length for faults in self._faults)
        too_long = self._long.describe("row", "with too many cells")
        too_short = self._short.describe("row", "with too few cells")
        if self._long.is_many(count):
            raise InputError(
                f"{self._path} has {too_long}; name every column, and put quotes around cells that hold the separator"
            )
        notes = [f"did not use {too_long}"] if self._long.count else []
        if self._short.is_many(count):
            notes.append(f"took the last cells as empty in {too_short}")
        elif self._short.count:
            self._damage |= _SHORT
            notes.append(f"did not use {too_short}")
        if self._cut.count:
            notes.append(f"did not use the last row, which seems cut off ({self._cut.first})")
        return notes
