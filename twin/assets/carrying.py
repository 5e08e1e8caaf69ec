"""Fits a saved state to other locations and another number of members."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from twin.errors import InputError
from twin_models.arrays import Floats


class Refit:
    """Locations go by name and members by number. A location that is new has no damage."""

    def __init__(self, asset: str, old: Sequence[str], new: Sequence[str], members: int) -> None:
        self.origins = [old.index(name) if name in old else None for name in new]
        self._members = members
        if (gone := [name for name in old if name not in new]) and None in self.origins:
            raise InputError(
                f"carrying over would lose the life of {asset}.{gone[0]}; if it was renamed, choose"
                " `--on-change recompute`, and else remove it first and add the new one afterwards"
            )

    def members(self, array: Floats) -> Floats:
        """The nominal machine stays first; the others repeat if there are more now."""
        old, new = array.shape[-1], np.arange(self._members)
        return array[..., np.where(new > 0, (new - 1) % max(old - 1, 1) + (old > 1), 0)]

    def locations(self, array: Floats) -> Floats:
        array = self.members(array)
        rows = [np.zeros(array.shape[1:]) if at is None else array[at] for at in self.origins]
        return np.array(rows).reshape(len(rows), *array.shape[1:])

    def sums(self, array: Floats) -> Floats:
        """With one more axis before the locations."""
        return np.array([self.locations(own) for own in array])

    def fields(self, saved: Mapping[str, Any]) -> dict[str, Any]:
        return {key: self.locations(value) if isinstance(value, np.ndarray) else value for key, value in saved.items()}
