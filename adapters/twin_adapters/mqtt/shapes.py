"""Finds the values in a payload, whatever its shape."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from twin_adapters.mqtt.events import MAX_ITEMS, MalformedError, Message
from twin_adapters.mqtt.timestamps import DATE_AND_TIME
from twin_adapters.mqtt.values import to_number

MAX_DEPTH = 16
MAX_NAME = 1000

# Each in order of preference. Short keys count in lower case only: T, V and Q are names of signals.
_VALUE_KEYS = ("value", "Value", "val", "v", "payload", "Payload", "Body")
_NAME_KEYS = ("id", "name", "Name", "tag", "Tag", "tagName", "TagName", "topic")
_TIME_KEYS = (
    *("SourceTimestamp", "sourceTimestamp", "time", "Time", "timestamp", "Timestamp", "TimeStamp"),
    *("timeStamp", "ts", "t", "ServerTimestamp", "serverTimestamp"),
)
_QUALITY_KEYS = ("quality", "Quality", "qc", "q", "Status", "StatusCode", "status", "statusCode")
# Among several values these are just more values.
_KEYS_OF_ONE_VALUE = frozenset(("t", "q", "status", "Status"))
_ENVELOPE_KEYS = frozenset(("values", "vals", "records", "metrics", "fields", "data", "Messages"))
_LABEL_KEYS = frozenset((*_NAME_KEYS, *_TIME_KEYS, *_QUALITY_KEYS, "MessageType"))
_HEARTBEAT_KEYS = _ENVELOPE_KEYS | {"MessageType", "DataSetWriterId"}
_SENDER_KEYS = ("PublisherId", "DataSetWriterId", "DataSetWriterName")
_MESSAGE_ID = re.compile(r"\d+|[\da-fA-F-]{32,36}")


class UnknownTime(NamedTuple):
    """Something that looks like a time stands under a key that is not known for one."""

    key: str


class Reading(NamedTuple):
    """One value with its labels, all still as published."""

    names: tuple[str, ...] = ()
    """Empty if it is unnamed; several if it has, say, both an id and a name."""
    sender: str = ""
    """Tells equal names apart: a Telegraf series, a PubSub writer, a device."""
    stamps: tuple[object, ...] = ()
    """Its own time, and then those of its envelopes."""
    qualities: tuple[tuple[str, object], ...] = ()
    value: object = None
    objects: tuple[dict[str, Any], ...] = ()
    """The message and the elements of its arrays that hold it, from the outside in."""

    @property
    def full_name(self) -> str:
        return ".".join(part for part in (self.sender, *self.names[:1]) if part)


def parse(message: Message) -> object:
    """JSON, or else short text, which may be a number or a word for a bad value."""
    try:
        text = message.checked_payload().decode("utf-8-sig").strip(" \t\r\n\0")
    except UnicodeDecodeError:
        raise MalformedError("it is not UTF-8 text") from None
    try:
        return _check_size(json.loads(text))
    except RecursionError:
        raise MalformedError(f"it is nested more than {MAX_DEPTH} deep") from None
    except ValueError:
        if 0 < len(text) <= 80 and text[0] not in "{[":
            return text
        raise MalformedError("it is neither a number nor JSON") from None


def _check_size(document: object) -> object:
    level, items = [document], 0
    for _ in range(MAX_DEPTH + 1):
        containers = [node for node in level if isinstance(node, dict | list)]
        if not containers:
            return document
        if (items := items + sum(map(len, containers))) > MAX_ITEMS:
            raise MalformedError(f"it holds more than {MAX_ITEMS:,} values")
        level = [child for node in containers for child in (node.values() if isinstance(node, dict) else node)]
    raise RecursionError


class Shapes:
    def __init__(self, topic: str, time_key: str | None) -> None:
        self._topic = topic
        self._time_keys = (time_key, *_TIME_KEYS) if time_key else _TIME_KEYS
        self._time_key = time_key
        self.measured_keys = frozenset((*_VALUE_KEYS, *self._time_keys))

    def readings(self, document: object) -> list[Reading]:
        readings = list(self._walk(document, Reading(objects=(document,) if isinstance(document, dict) else ())))
        is_heartbeat = isinstance(document, dict) and not _HEARTBEAT_KEYS.isdisjoint(document)
        if not readings and not is_heartbeat:
            raise MalformedError("it holds no value")
        return readings

    def _walk(self, node: object, labels: Reading) -> Iterator[Reading]:
        if any(len(name) > MAX_NAME for name in (labels.sender, *labels.names)):
            raise MalformedError(f"it has a name of more than {MAX_NAME} characters")
        if isinstance(node, dict):
            yield from self._walk_object(node, labels)
        elif isinstance(node, list) and all(isinstance(element, dict) for element in node):
            for element in node:
                yield from self._walk(element, labels._replace(objects=(*labels.objects, element)))
        elif isinstance(node, list) and not labels.names:
            raise MalformedError("the elements of its array have neither names nor times")
        else:
            yield labels._replace(value=node)

    def _walk_object(self, node: dict[str, Any], labels: Reading) -> Iterator[Reading]:
        if "MessageType" in node and node["MessageType"] in ("ua-keepalive", "ua-metadata", "ua-status"):
            return
        value_key = next((key for key in _VALUE_KEYS if key in node), None)
        others = [key for key in node if key not in _LABEL_KEYS and key not in (value_key, self._time_key)]
        is_one_value = value_key is not None or not others
        labels = self._label(node, labels, is_one_value)
        if value_key:
            yield from self._walk(node[value_key], labels)
        elif labels.names or (labels.qualities and not others):
            yield labels  # a bad value is often left out
        if not is_one_value:
            others += [key for key in node if key in _KEYS_OF_ONE_VALUE and key != self._time_key]
        for key in others:
            if key in _ENVELOPE_KEYS and isinstance(node[key], dict | list):
                yield from self._walk(node[key], labels)
            elif key not in _SENDER_KEYS:
                names = tuple(f"{name}.{key}" for name in labels.names) or (key,)
                yield from self._walk(node[key], labels._replace(names=names))

    def _label(self, node: dict[str, Any], outer: Reading, is_one_value: bool) -> Reading:
        """Add what an object says about the values in it."""

        def present(keys: tuple[str, ...]) -> list[str]:
            skipped = () if is_one_value else _KEYS_OF_ONE_VALUE - {self._time_key}
            return [key for key in keys if key in node and key not in skipped]

        stamps = [node[key] for key in present(self._time_keys)[:1]] + list(outer.stamps)
        stamps = stamps or [UnknownTime(key) for key, value in node.items() if _looks_like_time(key, value)]
        qualities = outer.qualities + tuple((key, node[key]) for key in present(_QUALITY_KEYS))
        own_names = [str(node[key]) for key in present(_NAME_KEYS) if node[key] not in (None, "", self._topic)]
        senders = [outer.sender, *(str(node[key]) for key in present(_SENDER_KEYS))]
        names = outer.names
        if is_one_value:
            names = tuple(f"{a}.{b}" for a in names[:1] for b in own_names) or names or tuple(own_names)
        else:
            senders += [name for name in own_names if not _MESSAGE_ID.fullmatch(name)][:1]
        if isinstance(tags := node.get("tags"), dict) and "fields" in node:
            senders += [f"{key}={value}" for key, value in sorted(tags.items())]
        return Reading(names, ",".join(filter(None, senders)), tuple(stamps), qualities, None, outer.objects)


def _looks_like_time(key: str, value: object) -> bool:
    if isinstance(value, str) and DATE_AND_TIME.match(value):
        return True
    is_named_so = key in ("t", "TS") or any(word in key.lower() for word in ("time", "date", "epoch"))
    return is_named_so and (to_number(value) >= 1e9 or (isinstance(value, str) and ":" in value))
