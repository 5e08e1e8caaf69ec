"""Follows the births, data and deaths of one edge node and its devices."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice

from twin.errors import suggest
from twin.ports import Intake, Sample, Subscription
from twin_adapters.mqtt.events import MalformedError, Message
from twin_adapters.mqtt.sparkplug.payload import Metric, Payload, decode, session_number, value_of
from twin_adapters.mqtt.sparkplug.sender import Sender
from twin_adapters.mqtt.timestamps import TimeFormat
from twin_adapters.mqtt.troubles import Troubles

_MILLISECONDS = TimeFormat("ms")
_MOST_SUGGESTED_FROM = 1000
_KINDS = frozenset(("NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"))


class Node:
    def __init__(self, address: str, subscriptions: Sequence[Subscription], intake: Intake, may_ask: bool) -> None:
        self.address = address
        self.needs_birth = True
        self._senders: dict[str, Sender] = {}
        for wanted in subscriptions:
            device = wanted.address.removeprefix(address).removeprefix("/")
            sender = self._senders.setdefault(device, Sender(wanted.address))
            sender.signals.setdefault((wanted.item or wanted.tag).encode(), []).append(wanted.signal)
            sender.is_new = intake.resume_from is None
        self._intake = intake
        self._troubles = Troubles(intake)
        self._mend = "" if may_ask else "; let the node publish it again, or set request_rebirth = true"
        self._session: int | None = None
        self._next_seq: int | None = None
        self._current: dict[str, int] = {}
        """The signals whose present value is known, with its time."""
        self._newest = 0

    def start_over(self) -> None:
        """Anything may have happened since the last connection."""
        self._session = self._next_seq = None
        self.needs_birth = True
        self._current.clear()
        self._forget(self._senders.values(), "has published no birth since the link came up")

    def take(self, kind: str, device: str, message: Message) -> None:
        # A retained message may be from any earlier life of the node.
        if kind not in _KINDS or kind.startswith("D") != bool(device) or message.arrival is None:
            return
        try:
            self._take(kind, device, decode(message.checked_payload()), message.arrival)
        except MalformedError as error:
            self._troubles.malformed(self.address, error)
            if not kind.endswith("DATA"):  # lost data shows in the next sequence number
                self.needs_birth = True
                self._bury(self._senders.values(), f"has no valid birth after an unreadable {kind}")
        else:
            self._troubles.readable(self.address)

    def _take(self, kind: str, device: str, payload: Payload, arrival: int) -> None:
        everyone = self._senders.values()
        if kind == "NDEATH":
            # The broker may notice the end of an old session after the next has begun.
            if self._session is None or session_number(payload) in (None, self._session):
                self.needs_birth = False
                self._session = self._next_seq = None
                self._bury(everyone, "is offline")
            return
        if kind == "NBIRTH":
            time = _MILLISECONDS.read(payload.timestamp) if payload.timestamp else self._newest + 1
            self.needs_birth = False
            self._session = session_number(payload)
            devices = [sender for name, sender in self._senders.items() if name]
            self._end_values(self._forget(devices, "has published no birth since that of its node"), time)
        elif self._next_seq not in (None, payload.seq % 256):
            # What was lost may have been any value, or a birth with new aliases.
            self._intake.count("sequence_gaps")
            self.needs_birth = True
            signals = self._forget(everyone, "has published no birth since a message was lost")
            self._end_values(signals, self._newest + 1)
        self._next_seq = (payload.seq + 1) % 256

        if sender := self._senders.get(device):
            if kind == "DDEATH":
                self._bury([sender], "is offline")
            elif kind.endswith("BIRTH"):
                self._take_birth(sender, payload, arrival)
            else:
                self.needs_birth |= not sender.is_born
                self._take_values(sender, payload, arrival)

    def _take_birth(self, sender: Sender, payload: Payload, arrival: int) -> None:
        sender.learn(payload)
        self._show_state(sender, None)
        for name, signals in sender.signals.items():
            trouble = None
            if name not in sender.datatypes:
                known = islice(sender.datatypes, _MOST_SUGGESTED_FROM)
                mend = suggest(name.decode(), (own.decode(errors="replace") for own in known))
                trouble = f"'{sender.address}' has no metric '{name.decode()}'; {mend}"
                self._end_values(signals, self._newest + 1)
            for signal in signals:
                self._troubles.show(f"item {signal}", trouble)
        self._take_values(sender, payload, arrival, sender.time_of_birth(payload))

    def _take_values(self, sender: Sender, payload: Payload, arrival: int, birth: int = 0) -> None:
        samples: list[Sample] = []
        backfilled: dict[str, int] = {}
        for metric in payload.metrics:
            if (name := sender.name_of(metric)) is None:
                self._note_unknown_alias(sender)
                continue
            for signal in sender.signals.get(name, ()):
                try:
                    time = _time_of(metric, payload, birth) or arrival
                except MalformedError as error:
                    self._troubles.malformed(self.address, error)
                    self._end_values([] if metric.is_historical else [signal], self._newest + 1)
                    continue
                datatype = metric.datatype or sender.datatypes.get(name, 0)
                samples.append(Sample(signal, time, value_of(metric, datatype)))
                if metric.is_historical:
                    backfilled[signal] = max(time, backfilled.get(signal, 0))
                else:
                    self._current[signal] = max(time, self._current.get(signal, 0))
                    self._newest = max(self._newest, time)
        # The past says nothing about the present, so backfill is held only up to a later current value.
        for signal, time in backfilled.items():
            if time > self._current.get(signal, 0):
                samples.append(Sample(signal, time + 1, math.nan))
        if samples:
            sender.is_new = False
            self._intake.deliver(samples)

    def _note_unknown_alias(self, sender: Sender) -> None:
        self._intake.count("unknown_aliases")
        self.needs_birth = True
        if sender.is_born:
            self._show_state(sender, "uses an alias that its birth does not explain")

    def _show_state(self, sender: Sender, state: str | None) -> None:
        mend = self._mend if self.needs_birth else ""
        self._troubles.show(f"birth {sender.address}", state and f"'{sender.address}' {state}{mend}")

    def _forget(self, senders: Iterable[Sender], state: str) -> list[str]:
        """Drop what their births said, and return their signals."""
        signals = []
        for sender in senders:
            sender.forget()
            self._show_state(sender, state)
            signals += [signal for group in sender.signals.values() for signal in group]
        return signals

    def _bury(self, senders: Iterable[Sender], state: str) -> None:
        """A death has no usable time: its payload is written when the node connects."""
        if known := self._drop_current(self._forget(senders, state)):
            self._intake.mark_gap(known)

    def _end_values(self, signals: Iterable[str], time: int) -> None:
        if known := self._drop_current(signals):
            self._intake.deliver([Sample(signal, time, math.nan) for signal in known])

    def _drop_current(self, signals: Iterable[str]) -> list[str]:
        return [signal for signal in signals if self._current.pop(signal, None) is not None]


def _time_of(metric: Metric, payload: Payload, birth: int) -> int | None:
    if birth and not metric.is_historical:
        return _MILLISECONDS.read(birth)
    if metric.HasField("timestamp"):
        return _MILLISECONDS.read(metric.timestamp)
    if metric.is_historical:
        raise MalformedError("a historical value has no time of its own")
    return _MILLISECONDS.read(payload.timestamp) if payload.HasField("timestamp") else None
