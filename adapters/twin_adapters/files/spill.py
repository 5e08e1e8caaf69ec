"""Arrays and rows put aside on disk, so that memory does not grow with the length of a history."""

import io
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

_BYTES_IN_MEMORY = 1 << 22
_BATCH_ROWS = 30_000


class Spill:
    """Its file has no name, and lasts as long as anything that was put in it."""

    def __init__(self) -> None:
        self.file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def put(self, array: NDArray[Any]) -> "Stored":
        offset = self.file.seek(0, io.SEEK_END)
        self.file.write(array.tobytes())
        return Stored(self, offset, len(array), array.dtype)

    def put_rows(self, rows: pl.DataFrame) -> "Stored":
        rows.write_ipc_stream(packed := io.BytesIO(), compression="lz4")
        return self.put(np.frombuffer(packed.getvalue(), np.uint8))


@dataclass(frozen=True, slots=True)
class Stored:
    spill: Spill
    offset: int
    length: int
    dtype: np.dtype[Any]

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        count = min(self.length, self.length if stop is None else stop) - start
        self.spill.file.seek(self.offset + start * self.dtype.itemsize)
        return np.frombuffer(bytearray(self.spill.file.read(count * self.dtype.itemsize)), self.dtype)


def stored_rows(parts: Iterable[Stored]) -> Iterator[pl.DataFrame]:
    """What `put_rows` was given, in chunks large enough to be worth their overhead."""
    batch, count = [], 0
    for part in parts:
        batch.append(pl.read_ipc_stream(part.read().tobytes()))
        if (count := count + len(batch[-1])) >= _BATCH_ROWS:
            yield pl.concat(batch, rechunk=True)
            batch, count = [], 0
    if count:
        yield pl.concat(batch, rechunk=True)
