"""Where an asset's record begins in the journal. A misdated message long before the others is no beginning."""

from collections.abc import Collection
from typing import NamedTuple

from twin.store.journal import Journal
from twin.times import DAWN, DAY, HOUR, MINUTE, NEVER

LEAST_SILENCE = 12 * HOUR
# Samples that span no more than the first time, and are followed by a silence of the second, stand alone.
_ALONE = ((MINUTE, LEAST_SILENCE), (HOUR, 30 * DAY))


class Beginning(NamedTuple):
    time: int
    """NEVER while there is no sample."""
    is_certain: bool
    """No sample that comes in order can move it any more."""


def beginning(journal: Journal, signals: Collection[str], longest_silence: int) -> Beginning:
    """A silence of `longest_silence` is always allowed."""

    def next_after(time: int) -> int:
        return min(journal.time_of_next(signal, time) for signal in signals)

    time = next_after(DAWN)
    while time < NEVER:
        following = [(next_after(time + span), max(silence, longest_silence)) for span, silence in _ALONE]
        later = next((then for then, silence in following if time + silence < then < NEVER), None)
        if later is None:
            return Beginning(time, following[-1][0] < NEVER)
        time = later
    return Beginning(NEVER, False)
