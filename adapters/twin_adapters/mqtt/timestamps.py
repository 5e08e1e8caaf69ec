"""Times, as publishers write them."""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import TypeGuard
from zoneinfo import ZoneInfo

from twin.times import MINUTE, from_datetime
from twin_adapters.mqtt.events import MalformedError
from twin_adapters.mqtt.values import to_number

_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
# Narrow enough that no number is a time in two units, and a clock that was never set is refused.
_EARLIEST, _LATEST = (from_datetime(datetime(year, 1, 1, tzinfo=UTC)) for year in (1980, 2200))
DATE_AND_TIME = re.compile(r"\d{4}-?\d\d-?\d\d[Tt ]\d\d:?\d\d")


@dataclass(frozen=True)
class TimeFormat:
    unit: str | None = None
    zone: ZoneInfo | None = None

    def read(self, stamp: object, previous: int | None = None) -> int:
        """`previous` is the signal's last time, which tells the two passes of a repeated hour apart."""
        if math.isnan(number := to_number(stamp)):
            candidates = [self._read_text(stamp, previous)]
        else:
            scales = [_NANOSECONDS[self.unit]] if self.unit else _NANOSECONDS.values()
            candidates = [_to_microseconds(number, scale) for scale in scales]
        for time in candidates:
            if _EARLIEST <= time < _LATEST:
                return time
        unit = f" when counted in {self.unit}" if self.unit and not math.isnan(number) else ""
        raise MalformedError(f"the time {stamp!r:.40} is not between 1980 and 2200{unit}")

    def _read_text(self, stamp: object, previous: int | None) -> int:
        try:
            moment = datetime.fromisoformat(stamp.upper()) if _is_iso(stamp) else None
        except ValueError:
            moment = None
        if moment is None:
            raise MalformedError(f"the time {stamp!r:.40} is neither ISO 8601 nor a number since 1970")
        if moment.tzinfo:
            return from_datetime(moment)
        if self.zone is None:
            raise MalformedError(f"the time {stamp!r:.40} has no zone; give the source a timezone")
        first, second = (from_datetime(moment.replace(tzinfo=self.zone, fold=fold)) for fold in (0, 1))
        if first == second:
            return first
        if first > second:
            raise MalformedError(f"the time {stamp!r:.40} does not exist in {self.zone}")
        for time in (first, second):
            if previous is not None and abs(time - previous) < min(20 * MINUTE, (second - first) // 2):
                return time
        raise MalformedError(f"the time {stamp!r:.40} comes twice in {self.zone}; publish it with its offset")


def _is_iso(stamp: object) -> TypeGuard[str]:
    return isinstance(stamp, str) and DATE_AND_TIME.match(stamp) is not None


def _to_microseconds(number: float, nanoseconds: int) -> int:
    whole, fraction = divmod(number, 1)
    return (int(whole) * nanoseconds + round(fraction * nanoseconds) + 500) // 1000
