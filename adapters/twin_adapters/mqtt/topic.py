"""Turns the messages of one topic into samples of its signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from twin.errors import suggest
from twin.ports import Intake, Sample, Subscription
from twin_adapters.mqtt.config import MqttSourceConfig
from twin_adapters.mqtt.events import MalformedError, Message
from twin_adapters.mqtt.memory import Memory
from twin_adapters.mqtt.shapes import Reading, Shapes, UnknownTime, parse
from twin_adapters.mqtt.timestamps import TimeFormat
from twin_adapters.mqtt.troubles import Troubles
from twin_adapters.mqtt.values import QualityCodes, to_number

PATIENCE = 10
"""So many unreadable messages in a row are no accident: the value is unknown, and the format may be new."""


@dataclass
class _Signal:
    name: str
    item: str
    item_is_given: bool
    was_found: bool = False
    was_found_by_name: bool = False
    senders: dict[str, str] = field(default_factory=dict)
    """Who has published the item, with the full name that would choose each."""
    previous_time: int | None = None
    failures: int = 0


class TopicReader:
    def __init__(
        self, config: MqttSourceConfig, subscriptions: Sequence[Subscription], memory: Memory, intake: Intake
    ) -> None:
        self._topic = subscriptions[0].address
        self._signals = [_Signal(s.signal, s.item or s.tag, s.item is not None) for s in subscriptions]
        self._has_one_item = len({signal.item for signal in self._signals}) == 1
        self._shapes = Shapes(self._topic, config.time_key)
        self._times = TimeFormat(config.time_unit, ZoneInfo(config.timezone) if config.timezone else None)
        self._qualities = QualityCodes(config.quality)
        self._memory = memory
        self._intake = intake
        self._troubles = Troubles(intake)
        self._failures = 0

    def read(self, message: Message) -> tuple[list[Sample], list[str]]:
        """The samples, and the signals whose value is unknown from here on."""
        try:
            document = parse(message)
            readings = self._memory.edge_names.name(self._topic, document, self._shapes.readings(document))
        except MalformedError as error:
            self._troubles.malformed(self._topic, error)
            self._failures += 1
            return [], [signal.name for signal in self._signals] if self._failures == PATIENCE else []
        self._failures = 0
        return self._samples(_index(readings), message)

    def _samples(self, by_name: dict[str, list[Reading]], message: Message) -> tuple[list[Sample], list[str]]:
        samples: list[Sample] = []
        unknown: list[str] = []
        fault = None
        for signal in self._signals:
            chosen = self._choose(signal, by_name)
            for reading in chosen:
                try:
                    samples += self._sample(signal, reading, message, is_alone=len(chosen) == 1)
                except MalformedError as error:
                    fault = error
                    signal.failures += 1
                    if signal.failures == PATIENCE:
                        self._memory.timed.pop(signal.name, None)
            if chosen and signal.failures >= PATIENCE:
                unknown.append(signal.name)
        if fault:
            self._troubles.malformed(self._topic, fault)
        else:
            self._troubles.readable(self._topic)
        return samples, unknown

    def _choose(self, signal: _Signal, by_name: dict[str, list[Reading]]) -> list[Reading]:
        chosen = by_name.get(signal.item, [])
        if chosen:
            signal.was_found_by_name = True
        elif signal.item in ("value", "Value") or self._may_take_unnamed(signal, by_name):
            chosen = by_name.get("", [])

        trouble = None
        for reading in chosen:
            signal.was_found = True
            if len(signal.senders) < 2:
                signal.senders[reading.sender] = reading.full_name
        if len(signal.senders) > 1:
            first, second = signal.senders.values()
            trouble = f"'{signal.item}' is both {first!r:.200} and {second!r:.200}; give one as item"
        elif not signal.was_found:
            if not by_name or self._troubles.is_shown(f"item {signal.name}"):
                return []
            names = [name[:80] for name in by_name if name and name.isprintable()][:1000]
            mend = suggest(signal.item, names) if names else "an unnamed value needs a topic of its own"
            trouble = f"no message so far holds the item '{signal.item}'; {mend}"
        self._troubles.show(f"item {signal.name}", trouble and f"topic '{self._topic}': {trouble}")
        return chosen

    def _may_take_unnamed(self, signal: _Signal, by_name: dict[str, list[Reading]]) -> bool:
        if not self._has_one_item or signal.was_found_by_name:
            return False
        named = (reading for name, readings in by_name.items() if name for reading in readings)
        return not signal.item_is_given or all(math.isnan(to_number(reading.value)) for reading in named)

    def _sample(self, signal: _Signal, reading: Reading, message: Message, is_alone: bool) -> list[Sample]:
        number = to_number(reading.value)
        time = message.arrival
        if reading.stamps:
            if isinstance(stamp := reading.stamps[0], UnknownTime):
                raise MalformedError(f"{stamp.key!r:.80} looks like its time; if so, give that as time_key")
            time = signal.previous_time = self._times.read(stamp, signal.previous_time)
        else:
            self._check_untimed(signal, number, is_alone)
        signal.failures = 0
        self._memory.timed[signal.name] = bool(reading.stamps)
        if message.qos == 0:
            self._memory.unqueued.add(signal.name)
        elif message.arrival is not None:
            self._memory.unqueued.discard(signal.name)
        if time is None:
            self._intake.count("undated")
            return []
        is_good = len(signal.senders) == 1 and self._is_good(signal, reading)
        return [Sample(signal.name, time, number if is_good else math.nan)]

    def _check_untimed(self, signal: _Signal, number: float, is_alone: bool) -> None:
        """Stray text must not get the arrival time, which may be months ahead of the source's."""
        timed = self._memory.timed.get(signal.name)
        if timed:
            raise MalformedError("it has no time, unlike the messages before it")
        if timed is None and math.isnan(number):
            raise MalformedError("it has neither a time nor a number")
        if not is_alone:
            raise MalformedError(f"it has several values for '{signal.item}', but no times")

    def _is_good(self, signal: _Signal, reading: Reading) -> bool:
        for key, code in reading.qualities:
            is_good = self._qualities.is_good(key, code)
            if is_good is None:
                self._troubles.show_once(
                    f"quality {signal.name}",
                    f"topic '{self._topic}': the {key} {code!r:.80} is taken for bad; "
                    "say what it means in the source's quality table",
                )
            if not is_good:
                return False
        self._troubles.show(f"quality {signal.name}", None)
        return True


def _index(readings: Sequence[Reading]) -> dict[str, list[Reading]]:
    """By every name that an item may use. Unnamed values are under the empty name."""
    by_name: dict[str, list[Reading]] = {}
    for reading in readings:
        names = [name for name in reading.names if name] if reading.names else [""]
        if reading.sender:
            names += [reading.full_name, ".".join((reading.sender.partition(",")[0], *reading.names[:1]))]
        for name in dict.fromkeys(names):
            by_name.setdefault(name, []).append(reading)
    return by_name
