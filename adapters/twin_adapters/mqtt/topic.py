"""Turns the messages of one topic into samples of its signals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from twin.errors import suggest
from twin.ports import Intake, Sample, Subscription
from twin_adapters.mqtt.config import MqttSourceConfig
from twin_adapters.mqtt.events import MalformedError, Message
from twin_adapters.mqtt.labels import MessageLabels
from twin_adapters.mqtt.memory import Memory
from twin_adapters.mqtt.senders import Picker, Senders, choice_among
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
    picker: Picker
    senders: Senders
    was_found: bool = False
    was_found_by_name: bool = False
    previous_time: int | None = None
    failures: int = 0


class TopicReader:
    def __init__(
        self, config: MqttSourceConfig, subscriptions: Sequence[Subscription], memory: Memory, intake: Intake
    ) -> None:
        self._topic = subscriptions[0].address
        self._signals = [_signal(own, subscriptions) for own in subscriptions]
        self._has_one_item = len({signal.item for signal in self._signals}) == 1
        self._shapes = Shapes(self._topic, config.time_key)
        self._where_keys = {key for own in subscriptions for key in own.where}
        self._measured_keys = self._shapes.measured_keys | {own.item.rpartition(".")[2] for own in self._signals}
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
        labels = MessageLabels(self._where_keys, self._measured_keys)
        for signal in self._signals:
            found = [(reading, labels.of(reading.objects)) for reading in self._choose(signal, by_name)]
            chosen = [(reading, own) for reading, own in found if signal.picker.takes(own)]
            rivals = choice_among([own for _, own in chosen]) if len(chosen) > 1 else None
            for reading, own in chosen:
                try:
                    if sample := self._sample(signal, reading, message, rivals):
                        signal.senders.add(sample, reading, own)
                except MalformedError as error:
                    fault = error
                    signal.failures += 1
                    if signal.failures == PATIENCE:
                        self._memory.timed.pop(signal.name, None)
            if found:
                samples += signal.senders.samples()
                self._show(signal, signal.senders.trouble or signal.picker.trouble)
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

        signal.was_found |= bool(chosen)
        if not signal.was_found and by_name and not self._troubles.is_shown(f"item {signal.name}"):
            names = [name[:80] for name in by_name if name and name.isprintable()][:1000]
            mend = suggest(signal.item, names) if names else "an unnamed value needs a topic of its own"
            self._show(signal, f"no message so far holds the item '{signal.item}'; {mend}")
        return chosen

    def _show(self, signal: _Signal, trouble: str | None) -> None:
        self._troubles.show(f"item {signal.name}", trouble and f"topic '{self._topic}': {trouble}")

    def _may_take_unnamed(self, signal: _Signal, by_name: dict[str, list[Reading]]) -> bool:
        if not self._has_one_item or signal.was_found_by_name:
            return False
        named = (reading for name, readings in by_name.items() if name for reading in readings)
        return not signal.item_is_given or all(math.isnan(to_number(reading.value)) for reading in named)

    def _sample(self, signal: _Signal, reading: Reading, message: Message, rivals: str | None) -> Sample | None:
        """`rivals` is None if the message has no other value for the signal, and otherwise the mend, if any."""
        number = to_number(reading.value)
        time = message.arrival
        if reading.stamps:
            if isinstance(stamp := reading.stamps[0], UnknownTime):
                raise MalformedError(f"{stamp.key!r:.80} looks like its time; if so, give that as time_key")
            time = signal.previous_time = self._times.read(stamp, signal.previous_time)
        else:
            self._check_untimed(signal, number, rivals)
        signal.failures = 0
        self._memory.timed[signal.name] = bool(reading.stamps)
        if message.qos == 0:
            self._memory.unqueued.add(signal.name)
        elif message.arrival is not None:
            self._memory.unqueued.discard(signal.name)
        if time is None:
            self._intake.count("undated")
            return None
        return Sample(signal.name, time, number if self._is_good(signal, reading) else math.nan)

    def _check_untimed(self, signal: _Signal, number: float, rivals: str | None) -> None:
        """Stray text must not get the arrival time, which may be months ahead of the source's."""
        timed = self._memory.timed.get(signal.name)
        if timed:
            raise MalformedError("it has no time, unlike the messages before it")
        if timed is None and math.isnan(number):
            raise MalformedError("it has neither a time nor a number")
        if rivals is not None:
            raise MalformedError(f"it has several values for '{signal.item}', but no times{rivals}")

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


def _signal(own: Subscription, subscriptions: Sequence[Subscription]) -> _Signal:
    item = own.item or own.tag
    rivals = (other.where for other in subscriptions if (other.item or other.tag) == item)
    has_rival = any(where.get(key, label) != label for where in rivals for key, label in own.where.items())
    return _Signal(own.signal, item, own.item is not None, Picker(own.where, has_rival), Senders(item, own.where))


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
