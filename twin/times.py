"""Data time: whole microseconds since 1970 in UTC, so that grids are exact."""

from datetime import UTC, datetime, timedelta

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

# Before and after any real time, with room to add and subtract within 64 bits.
DAWN = -(2**61)
NEVER = 2**61

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def from_seconds(seconds: float) -> int:
    return round(seconds * SECOND)


def from_datetime(moment: datetime) -> int:
    """`moment` must carry its zone."""
    return (moment - _EPOCH) // timedelta(microseconds=1)


def to_datetime(time: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time)


def to_iso(time: int) -> str:
    return to_datetime(time).isoformat().replace("+00:00", "Z")


def floor_to(time: int, step: int) -> int:
    return time - time % step


def ceil_to(time: int, step: int) -> int:
    return time + -time % step
