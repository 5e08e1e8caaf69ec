"""One source's link: how far its data time has come, and where it has holes."""

import logging
import math
import time
from asyncio import Future
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from twin.live.setbacks import Recall, Setbacks
from twin.ports import Sample, SourceConfig
from twin.results import Plain
from twin.signals.marks import Outage
from twin.signals.rules import SignalRules
from twin.store.database import wall_clock
from twin.times import DAWN, DAY, HOUR, MINUTE, NEVER, SECOND, from_seconds, to_iso

_log = logging.getLogger(__name__)

_EARLIEST = 366 * DAY  # a clock that was never set counts from 1970
_LATEST = 200 * 365 * DAY
_LEAST_LEAP = 2 * MINUTE
_CONTRADICTIONS = 10
_LEAP_PATIENCE = 10 * SECOND
_NEAR_WALL_CLOCK = 2 * MINUTE
_MOST_WARNINGS = 20


class FallBack(NamedTuple):
    """The link's time had leapt ahead and is back here, so no outage of its signals reaches further."""

    signals: list[str]
    time: int


Entry = Sample | Recall | Outage | FallBack
"""What a link writes to the journal."""


@dataclass
class LinkState:
    """Journalled together with the samples that led to it."""

    newest: int | None = None
    """The newest source time delivered."""
    quiet: int = 0
    """How long the link has been healthy since then, by the wall clock."""
    alive_at: int = 0
    """The wall clock when it was last healthy."""
    backlog_until: int = DAWN
    """Up to this source time the data was queued during an outage, and a queue may have overflowed."""
    spacing: int = 0
    """The longest that the source time usually moves at once."""
    silence_marked: bool = False
    declared_gaps: dict[str, int] = field(default_factory=dict)
    """Since when, for the signals whose gap the next delivery ends, whatever its time."""
    heard: dict[str, int] = field(default_factory=dict)
    """The source time of each signal's latest delivery."""
    fronts: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Of `Setbacks`."""
    signals: list[str] = field(default_factory=list)
    counters: dict[str, int] = field(default_factory=dict)

    @property
    def present(self) -> int | None:
        return None if self.newest is None else self.newest + self.quiet


@dataclass(frozen=True)
class Clock:
    wall: Callable[[], int] = wall_clock
    steady: Callable[[], int] = lambda: time.monotonic_ns() // 1000


class Link:
    """Implements `twin.ports.Intake`."""

    def __init__(
        self,
        name: str,
        config: SourceConfig,
        rules: Mapping[str, SignalRules],
        state: LinkState,
        journal: Callable[[Sequence[Entry]], Future[None]],
        clock: Clock | None = None,
    ) -> None:
        self.name, self._rules, self._state = name, rules, state
        self._journal, self._clock = journal, clock or Clock()
        self._disorder, self._max_lead = from_seconds(config.disorder), from_seconds(config.max_lead)
        self._max_silence = from_seconds(config.max_silence) if config.max_silence else None
        self._bridge = max(min(signal.bridge for signal in rules.values()), MINUTE)
        self._ticked: int | None = None
        """The steady clock at the last tick. None while data time stands still."""
        self._backlog: dict[str, int] = {}
        """Each signal's newest time since connecting, until the source has caught up."""
        self._setbacks = Setbacks(state.fronts)
        self._leap: int | None = None
        self._leap_seen = self._contradictions = 0
        self._reason: str | None = None
        self._warnings: dict[str, str] = {}

    @property
    def resume_from(self) -> int | None:
        return None if self._state.newest is None else self._state.newest - self._disorder

    @property
    def watermark(self) -> int:
        present = self._state.present
        return DAWN if present is None else present - self._disorder

    def save(self) -> dict[str, Any]:
        """The fields of its state, as they are now."""
        return {name: copy(value) for name, value in vars(self._state).items()}

    def status(self) -> dict[str, Plain]:
        state = self._state
        heard = {signal: moment for signal, moment in state.heard.items() if signal in self._rules}
        # Where the protocol does not vouch for a held value, a dead publisher looks like a constant.
        since = (state.newest or DAWN) - (self._max_silence or NEVER)
        newest = {name: state.fronts[name][0] for name in heard if name in state.fronts}
        silent = ", ".join(name for name, moment in newest.items() if moment < since and not self._rules[name].max_gap)
        doubt = f"long silent, and taken as constant: {silent}; max_gap would make that a gap"
        self.warn("silent", doubt if silent else None)
        refused = ", ".join(sorted(self._setbacks.refused))
        self.warn(
            "set back", f"refused until their clock, which was set back, is put right: {refused}" if refused else None
        )
        own: dict[str, Plain] = {
            "connected": self._ticked is not None,
            "time": None if state.newest is None else to_iso(state.newest),
            **state.counters,
            "trouble": "; ".join(filter(None, [self._reason, *self._warnings.values()])) or None,
        }
        times = {f"signals.{signal}.time": to_iso(moment) for signal, moment in heard.items()}
        return {f"sources.{self.name}.{key}": value for key, value in own.items()} | times

    def tick(self) -> None:
        """On a healthy link, data time moves on at the pace of the wall clock."""
        state = self._state
        if self._ticked is None:
            return
        now = self._clock.steady()
        # After a longer stall the samples of that time may still be on their way.
        elapsed, self._ticked = min(now - self._ticked, 5 * SECOND), now
        state.alive_at = self._clock.wall()
        if self._leap is not None and self._leap < state.alive_at and now - self._leap_seen > _LEAP_PATIENCE:
            self._adopt(self._leap)  # it lies in the past, and nothing has contradicted it
        elif state.newest is not None:
            state.quiet += elapsed
            if self._max_silence and state.quiet > self._max_silence:
                self._mark_silence(state.newest)

    def connected(self) -> None:
        _log.info("%s: connected", self.name)
        self._reason, self._ticked, self._backlog = "catching up", None, {}

    def disconnected(self, reason: str) -> None:
        if reason != self._reason:
            _log.warning("%s: %s", self.name, reason)
        self._reason, self._ticked = reason, None

    def deliver(self, samples: Sequence[Sample]) -> Future[None]:
        wall, steady, count = self._clock.wall(), self._clock.steady(), 0
        accepted: list[Entry] = []
        for signal, moment, value in samples:
            newest = self._state.newest
            if not _EARLIEST < moment < (_LATEST if newest is None else max(newest, wall) + self._max_lead):
                self.count("misdated")
                self.warn("misdated", f"samples of {signal} are refused for their date; check the source's clock")
                continue
            rules, self._state.heard[signal] = self._rules[signal], moment
            sample = Sample(signal, moment, value * rules.scale + rules.offset if math.isfinite(value) else math.nan)
            entries, count = self._setbacks.follow(sample, wall, steady), count + 1
            accepted += entries
            if signal in self._setbacks.refused:
                self.count("misdated")
                continue
            if isinstance(entries[0], Recall):
                self.count("recalls")
                _log.warning(
                    "%s: the clock of %s was ahead, and its samples from then are set aside", self.name, signal
                )
                self._adopt(moment, in_order=False)
            if (since := self._state.declared_gaps.pop(signal, DAWN)) > DAWN:
                accepted.append(Outage(signal, since - 1, max(moment, self._state.present or DAWN, since)))
            if since >= moment:
                # A value that has not changed comes back with its old time, and is good again from now.
                restated = max(since, self._state.present or DAWN) + 1
                accepted.append(sample._replace(time=restated))
            if self._ticked is None:
                self._backlog[signal] = max(moment, self._backlog.get(signal, DAWN))
            else:
                self._move_to(moment, wall)
        if count:
            self.count("samples", count)
        return self._journal(accepted)

    def caught_up(self, unfilled: Collection[str] = ()) -> None:
        state, wall = self._state, self._clock.wall()
        if (present := state.present) is not None:
            outage = max(wall - state.alive_at, max(self._backlog.values(), default=DAWN) - present)
            changed = [name for name in unfilled if self._backlog.get(name, present + 1) > present]
            lost = [name for name in changed if outage > self._rules[name].bridge]
            self._mark(lost, present, min(present + outage, max(self._backlog.values(), default=NEVER)))
            if outage > self._bridge:
                state.backlog_until = present + outage
        for moment in sorted(self._backlog.values()):
            self._move_to(moment, wall, in_order=False)
        self._reason, self._ticked, state.alive_at = None, self._clock.steady(), wall

    def mark_gap(self, signals: Collection[str]) -> None:
        if (present := self._state.present) is not None:
            self._declare_gap(signals, present)

    def adopt_signals(self, known_until: Mapping[str, int]) -> None:
        """Nobody was reading a signal that is new to this link, since its assets last moved."""
        for signal in self._rules:
            if signal not in self._state.signals and known_until[signal] > DAWN:
                self._declare_gap([signal], known_until[signal])
        self._state.signals = list(self._rules)

    def count(self, counter: str, amount: int = 1) -> None:
        self._state.counters[counter] = self._state.counters.get(counter, 0) + amount

    def warn(self, subject: str, message: str | None) -> None:
        if message is None:
            self._warnings.pop(subject, None)
        elif subject in self._warnings:
            self._warnings[subject] = message
        elif len(self._warnings) < _MOST_WARNINGS:
            _log.warning("%s: %s", self.name, message)
            self._warnings[subject] = message

    def _move_to(self, moment: int, wall: int, in_order: bool = True) -> None:
        state = self._state
        is_timely = abs(moment - wall) <= _NEAR_WALL_CLOCK
        if state.newest is not None and moment <= state.newest:
            # A clock that ran ahead for a while has been put right.
            self._contradictions += is_timely and state.newest > wall + 2 * _NEAR_WALL_CLOCK
            if self._contradictions >= _CONTRADICTIONS:
                _log.warning("%s: its time has fallen back from %s", self.name, to_iso(state.newest))
                self._adopt(moment, in_order=False)
            return
        # One misdated sample must not drag time along, so a leap waits for a second that goes on from it.
        expected = wall if state.newest is None else state.newest + state.quiet
        is_leap = moment > expected + max(_LEAST_LEAP, 3 * state.spacing) and not is_timely
        if is_leap and (self._leap is None or not self._leap < moment <= self._leap + self._max_lead):
            self._leap, self._leap_seen = moment, self._clock.steady()
        else:
            self._adopt(moment, in_order)

    def _adopt(self, moment: int, in_order: bool = True) -> None:
        state = self._state
        if in_order and self._max_silence and state.newest is not None:
            longest = max(self._bridge, 3 * state.spacing) if state.newest < state.backlog_until else self._max_silence
            if moment - state.newest > longest:
                self._mark_silence(state.newest)
        if in_order and state.newest is not None and not state.silence_marked:
            state.spacing = max(min(moment - state.newest, HOUR), state.spacing * 99 // 100)
        self._end_outages(moment)
        self._contradictions, self._ticked = 0, None if self._ticked is None else self._clock.steady()
        state.newest, state.quiet, state.silence_marked, self._leap = moment, 0, False, None

    def _end_outages(self, moment: int) -> None:
        newest = self._state.newest
        if newest is not None and moment < newest:
            self._journal([FallBack(list(self._rules), moment)])
        elif newest is not None and self._state.silence_marked:
            until = max(moment, newest + self._state.quiet)
            self._journal([Outage(signal, newest, until) for signal in self._rules])

    def _declare_gap(self, signals: Collection[str], after: int) -> None:
        self._state.declared_gaps |= dict.fromkeys(signals, after + 1)
        self._mark(signals, after)

    def _mark_silence(self, since: int) -> None:
        if not self._state.silence_marked:
            self._state.silence_marked = True
            self._mark(self._rules, since)

    def _mark(self, signals: Collection[str], after: int, until: int = NEVER) -> None:
        if signals:
            self.count("gaps")
            outages = [Outage(signal, after, until) for signal in signals]
            self._journal([*outages, *(Sample(signal, after + 1, math.nan) for signal in signals)])
