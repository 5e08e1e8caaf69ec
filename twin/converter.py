"""Takes samples from files to the product's units, and notices a unit or a column that is wrong."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from twin.config.plant import Plant
from twin.errors import InputError
from twin.signals.series import Series

_SUSPECT_SHARE = 0.2
_SUSPECT_VALUES = 20


class Converter:
    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._tallies: dict[str, Counter[str]] = defaultdict(Counter)

    def convert(self, samples: Mapping[str, Series]) -> dict[str, Series]:
        converted = {}
        for signal, series in samples.items():
            rules = self._plant.signal_rules[signal]
            values = series.values * rules.scale + rules.offset
            outside = values[(values < rules.low) | (values > rules.high)]
            tally = self._tallies[signal]
            tally.update(numbers=int(np.isfinite(values).sum()), outside=len(outside), distinct=len(np.unique(outside)))
            converted[signal] = Series(series.times, values)
        return converted

    def judge_ranges(self) -> list[str]:
        """Returns notes. A dead sensor gives one impossible value over and over; a wrong unit or column gives many."""
        notes = []
        for signal, tally in self._tallies.items():
            rules = self._plant.signal_rules[signal]
            finding = (
                f"{tally['outside']:,} of {tally['numbers']:,} samples of {signal} lie outside"
                f" {rules.low:g} to {rules.high:g} {rules.kind.unit}"
            )
            is_suspect = tally["outside"] > _SUSPECT_SHARE * tally["numbers"] and tally["distinct"] > _SUSPECT_VALUES
            if is_suspect and not self._plant.signals[signal].range:
                raise InputError(f"{finding}; check its unit and tag, or give it a range if they are truly bad")
            if tally["outside"]:
                notes.append(f"{finding}, and were left out")
        return notes
