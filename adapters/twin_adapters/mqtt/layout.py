"""The sink's topics and their payloads."""

import json
from collections.abc import Iterator, Mapping, Sequence
from urllib.parse import quote

from twin.alarms.desk import alarm_row
from twin.alarms.model import Alarm
from twin.results import Plain, ResultName, ResultRow
from twin.times import to_iso

STATUS = "status"
DAEMON = "daemon"
BACKLOG = "backlog"

Fields = dict[str, Plain]


def result_topic(name: ResultName) -> str:
    return f"results/{_level(str(name))}"


def alarm_topic(name: str) -> str:
    return f"alarms/{_level(name)}"


def _level(name: str) -> str:
    """One level of a topic, whatever the name holds."""
    return "".join(c if c.isprintable() and c not in "/+#%" else quote(c, safe="") for c in name)


def payload(fields: Fields) -> str:
    return json.dumps(fields, separators=(",", ":"), allow_nan=False)


def result_fields(names: Sequence[ResultName], row: ResultRow | None) -> Iterator[tuple[ResultName, Fields]]:
    """The doubts about a value travel with it, since their own topics may not be chosen. No row is all unknown."""
    values = dict(row.items()) if row else {}
    time = to_iso(row.time) if row else None
    flags = {(name.location, name.quantity) for name, value in values.items() if value == 1}
    for name in names:
        fields: Fields = {
            "time": time,
            "value": name.plain(values[name]) if name in values else None,
            "unit": name.unit,
            "degraded": ("", "degraded") in flags,
            "estimated": (name.location, f"{name.quantity.partition('.')[0]}.estimated") in flags,
        }
        yield name, fields


def transition_fields(row: ResultRow) -> Fields:
    values = {name.quantity: name.plain(value) for name, value in row.items() if name.quantity != "changed"}
    return {"time": to_iso(row.time), **values}


def alarm_fields(alarm: Alarm) -> Fields:
    texts: Mapping[str, Plain] = {
        "time": to_iso(alarm.last.time) if alarm.last else None,
        "message": alarm.message if alarm.state.is_active else alarm.definition.summary,
        "action": alarm.definition.action,
    }
    return {**transition_fields(alarm_row(alarm, alarm.state, 0, is_change=False)), **texts}


def daemon_fields(row: ResultRow) -> Fields:
    return {"time": to_iso(row.time), **row.plain()}
