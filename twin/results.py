"""Results and their one name, `asset.location.quantity`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Two units that are shown as a whole number and as true or false.
COUNT = "count"
FLAG = "flag"

Plain = float | int | bool | str | None


class ResultName(NamedTuple):
    owner: str
    """An asset, a fault tree, or `signals`."""
    location: str
    """Empty for a result of the whole owner."""
    quantity: str
    """With its statistic, if any: `stress` or `stress.p95`."""
    unit: str

    def __str__(self) -> str:
        return ".".join(part for part in (self.owner, self.location, self.quantity) if part)

    def plain(self, value: float) -> Plain:
        """The value as JSON shows it."""
        if not math.isfinite(value):
            return None
        if self.unit == FLAG:
            return bool(value)
        return int(value) if self.unit == COUNT else float(value)


@dataclass(frozen=True, eq=False)
class ResultRow:
    """All results of one owner at one time. A value that is not finite is unknown."""

    owner: str
    time: int
    names: tuple[ResultName, ...]
    values: NDArray[np.float64]

    def items(self) -> Iterator[tuple[ResultName, float]]:
        return zip(self.names, self.values.tolist(), strict=True)

    @property
    def is_degraded(self) -> bool:
        return any(value for name, value in self.items() if name.quantity == "degraded" and not name.location)

    def plain(self) -> dict[str, Plain]:
        return {str(name): name.plain(value) for name, value in self.items()}


class Event(NamedTuple):
    """Something that happened to an asset. Given again with the same kind and time, it replaces itself."""

    kind: str
    time: int
    details: dict[str, Any]
