"""Notices source times that disagree with this machine's clock."""

import math
from collections.abc import Iterable

from twin import times
from twin_adapters.opcua.client.readings import Reading

_TOLERANCE = 30 * times.SECOND


class SkewWatch:
    def __init__(self) -> None:
        self._stamps: dict[str, int] = {}
        self._skews: dict[str, int] = {}

    def observe(self, readings: Iterable[Reading], arrival: int) -> None:
        for reading in readings:
            signal, stamp = reading.signal, reading.source_time
            if stamp is None or math.isnan(reading.value):
                continue
            skew = stamp - arrival
            # A value that has not changed is rightly old.
            if self._stamps.get(signal, stamp) != stamp or skew > 0:
                if abs(skew) > _TOLERANCE:
                    self._skews.setdefault(signal, skew)  # the first, so that the warning stays the same
                elif abs(skew) < _TOLERANCE // 2:
                    self._skews.pop(signal, None)
            self._stamps[signal] = stamp

    def warning(self) -> str | None:
        if not self._skews:
            return None
        signal, skew = next(iter(self._skews.items()))
        others = f" and {len(self._skews) - 1} more" if len(self._skews) > 1 else ""
        return (
            f"the source times of {signal}{others} are {abs(skew) // times.SECOND} s "
            f"{'ahead of' if skew > 0 else 'behind'} this machine's clock; "
            "unless this is a playback, synchronise the clocks"
        )
