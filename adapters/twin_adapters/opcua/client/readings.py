"""What a server's DataValue says, in the product's terms."""

import math
from datetime import UTC, datetime
from typing import NamedTuple

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from twin import times

_GOOD, _UNCERTAIN = 0, 1
_OVERFLOW_BITS = 0x0480
_CODE_BITS = 0xFFFF0000
# These carry the time at which the server started, which says nothing about the data.
_NO_VALUE_YET = (StatusCodes.BadWaitingForInitialData, StatusCodes.UncertainInitialValue)
# An unset time arrives as the year 1601 or 9999, and a clock that was never set counts from 1970.
_EARLIEST, _LATEST = datetime(1971, 1, 1, tzinfo=UTC), datetime(9999, 1, 1, tzinfo=UTC)


class Reading(NamedTuple):
    signal: str
    source_time: int | None
    server_time: int | None
    value: float
    """Always the one object `math.nan` when bad, so that equal readings compare equal."""
    code: int = StatusCodes.Good
    follows_loss: bool = False
    """The server's queue overflowed, and values before this one were dropped."""
    is_non_numeric: bool = False


def interpret(signal: str, data: ua.DataValue, accept_uncertain: bool) -> Reading:
    status = data.StatusCode.value if data.StatusCode else StatusCodes.Good
    code, severity = status & _CODE_BITS, status >> 30
    if code in _NO_VALUE_YET:
        return Reading(signal, None, None, math.nan, code)
    is_usable = severity == _GOOD or (severity == _UNCERTAIN and accept_uncertain)
    content = data.Value.Value if data.Value else None
    number = float(content) if isinstance(content, int | float) else math.nan
    is_number = math.isfinite(number)
    return Reading(
        signal,
        _time(data.SourceTimestamp),
        _time(data.ServerTimestamp),
        number if is_usable and is_number else math.nan,
        code,
        follows_loss=status & _OVERFLOW_BITS == _OVERFLOW_BITS,
        is_non_numeric=is_usable and not is_number,
    )


def _time(stamp: datetime | None) -> int | None:
    return times.from_datetime(stamp) if stamp and _EARLIEST <= stamp < _LATEST else None
