"""Which stretches of each signal an asset has not observed, and why."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from twin.signals.block import Block
from twin.signals.latch import stretches
from twin.signals.marks import BRIDGED, REASON_BITS, Reason

_GAPS_REMEMBERED = 50


class Gap(NamedTuple):
    """From the last row with a sound value to the next, or to the latest row while it goes on."""

    signal: str
    since: int
    until: int
    reason: Reason
    is_bridged: bool = False
    """It was short, and filled in."""

    @staticmethod
    def of(signal: str, since: int, until: int, reason: int, is_bridged: int) -> "Gap":
        return Gap(signal, since, until, Reason(reason), bool(is_bridged))


def time_in(gaps: Iterable[Gap], since: int, until: int) -> int:
    """How much of this span lies in at least one of the gaps."""
    total = 0
    for begin, end in sorted((gap.since, min(gap.until, until)) for gap in gaps):
        total, since = total + max(end - max(begin, since), 0), max(since, end)
    return total


class Coverage(NamedTuple):
    """Of one signal, as the assets that read it saw it."""

    since: int
    until: int
    gaps: list[Gap]
    """Oldest first, without those that were bridged."""
    bridged: int
    """How many were."""

    def joined_with(self, other: "Coverage") -> "Coverage":
        """Two assets may have seen the same gap, each on its own grid."""
        gaps: list[Gap] = []
        for gap in sorted([*self.gaps, *other.gaps]):
            if gaps and gaps[-1].until > gap.since and gaps[-1].reason == gap.reason:
                gaps[-1] = gaps[-1]._replace(until=max(gaps[-1].until, gap.until))
            else:
                gaps.append(gap)
        span = min(self.since, other.since), max(self.until, other.until)
        return Coverage(*span, gaps, max(self.bridged, other.bridged))

    @property
    def unobserved(self) -> int:
        return time_in(self.gaps, self.since, self.until)

    @property
    def observed_share(self) -> float:
        return 1 - self.unobserved / max(self.until - self.since, 1)


def add_coverage(
    known: dict[str, Coverage],
    signals: Iterable[str],
    span: tuple[int, int],
    gaps: list[Gap],
    bridged: Mapping[str, int],
) -> None:
    """That of one more asset, whose gaps were looked for within this span."""
    since, until = span
    within = [gap._replace(since=max(gap.since, since), until=min(gap.until, until)) for gap in sorted(gaps)]
    for signal in signals:
        own = Coverage(since, until, [gap for gap in within if gap.signal == signal], bridged.get(signal, 0))
        known[signal] = known[signal].joined_with(own) if signal in known else own


class GapLog:
    """Turns the marks of an asset's rows into intervals."""

    def __init__(self) -> None:
        self._open: dict[str, Gap] = {}
        self._recent: list[Gap] = []
        self._ended: list[Gap] = []
        self.refuted: dict[str, int] = {}
        """By signal, when its latest gap began that only another signal could show."""

    @property
    def missing(self) -> dict[str, Reason]:
        """The signals that have no value in the last row."""
        return {signal: gap.reason for signal, gap in self._open.items() if not gap.is_bridged}

    def unseen_since(self, since: int, now: int, signals: Collection[str]) -> int:
        """How much of this time these signals were not known to be missing."""
        gaps = (gap for gap in (*self._recent, *self._open.values()) if gap.signal in signals and not gap.is_bridged)
        return now - since - time_in(gaps, since, now)

    def follow(self, block: Block, before: int, frozen_since: Mapping[str, int]) -> None:
        """`before` is the time of the row before. `frozen_since` dates back gaps that begin with the first row."""
        for signal in sorted(block.marks.keys() | self._open.keys()):
            marks = block.marks_of(signal) & (REASON_BITS | BRIDGED)
            for rows in stretches(marks):
                mark, gap = int(marks[rows.start]), self._open.pop(signal, None)
                if gap and not mark:
                    self._end(gap._replace(until=int(block.times[rows.start])))
                if not mark:
                    continue
                since = int(block.times[rows.start - 1]) if rows.start else before
                if not rows.start and signal in frozen_since and not (gap and not gap.is_bridged):
                    since = max([frozen_since[signal], *(own.until for own in self._recent if own.signal == signal)])
                new = Gap.of(signal, since, int(block.times[rows.stop - 1]), mark & REASON_BITS, mark & BRIDGED)
                if gap and (gap.reason, gap.is_bridged) == (new.reason, new.is_bridged):
                    new = new._replace(since=gap.since)
                elif gap:
                    self._end(gap)
                self._open[signal] = new
                if new.reason in (Reason.STUCK, Reason.CONTRADICTED):
                    self.refuted[signal] = new.since

    def _end(self, gap: Gap) -> None:
        self._ended.append(gap)
        if not gap.is_bridged:
            self._recent = [*self._recent[-_GAPS_REMEMBERED:], gap]

    def take(self) -> list[Gap]:
        """Those that have ended since the last call, and those that go on."""
        ended, self._ended = self._ended, []
        return [*ended, *self._open.values()]

    def save(self) -> dict[str, Any]:
        return {"open": list(self._open.values()), "recent": list(self._recent), "refuted": dict(self.refuted)}

    def load(self, saved: Mapping[str, Any], signals: Collection[str]) -> None:
        self._open = {gap[0]: Gap.of(*gap) for gap in saved["open"] if gap[0] in signals}
        self.refuted = dict(saved["refuted"])
        self._recent = [Gap.of(*gap) for gap in saved["recent"]]
