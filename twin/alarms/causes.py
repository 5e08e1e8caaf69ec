"""Whether an alarm's cause holds: limits, deadband and delays."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from twin.alarms.model import Cause, Limits
from twin.signals.latch import latched
from twin_models.arrays import Floats


def beyond(limits: Limits, values: Floats, before: bool) -> NDArray[np.bool_]:
    """An unknown value leaves things as they were."""
    back_within = (values <= limits.above - limits.deadband) & (values >= limits.below + limits.deadband)
    return latched((values > limits.above) | (values < limits.below), back_within, before)


def is_calm(limits: Limits, cause: Cause, values: Floats) -> bool:
    """Whether a single value leaves all as it is. Nearly every live step does, for nearly every alarm."""
    return len(values) == 1 and not (cause.is_beyond or cause.holds) and limits.below <= values[0] <= limits.above


def changes(
    cause: Cause,
    times: NDArray[np.int64],
    is_beyond: NDArray[np.bool_],
    on_delay: int = 0,
    off_delay: int = 0,
    is_known: NDArray[np.bool_] | None = None,
) -> Iterator[tuple[int, bool]]:
    """The rows at which the cause begins or ceases to hold. The caller sets `cause.holds`."""
    holds = cause.holds
    for first, end in itertools.pairwise([0, *(np.flatnonzero(np.diff(is_beyond)) + 1).tolist(), len(times)]):
        if is_beyond[first] != cause.is_beyond:
            cause.is_beyond, cause.since = bool(is_beyond[first]), int(times[first])
        cause.since = min(cause.since, int(times[first]))  # time may have been set back
        due = first + int(np.searchsorted(times[first:end], cause.since + (off_delay if holds else on_delay)))
        if is_known is not None:  # a delay that runs out in a gap is judged by the next value
            due += int(np.r_[is_known[due:end], True].argmax())
        if cause.is_beyond != holds and due < end:
            holds = cause.is_beyond
            yield due, holds
