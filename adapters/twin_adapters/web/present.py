"""The plant now, as the page shows it: each result with its statistics, its limit and its doubts."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from twin.fault_trees import names as tree_names
from twin.results import ResultRow
from twin.status import Status
from twin.store.database import wall_clock
from twin.times import to_iso
from twin_adapters.web.api import alarm_entry

Reading = dict[str, Any]


def present(status: Status, staleness: Mapping[str, str | None], focus: Collection[str]) -> dict[str, Any]:
    """All readings of the owners in focus, and the leading ones of the others."""
    rows, owners = {row.owner: row for row in status.rows}, []
    for owner, reason in staleness.items():
        found = readings(rows[owner]) if owner in rows else []
        owners.append(
            {
                "name": owner,
                "time": to_iso(rows[owner].time) if owner in rows else None,
                "stale": reason,
                "trouble": status.health.get(f"{owner}.trouble"),
                "readings": found if owner in focus else _leading(found),
                "details": status.details.get(owner) if owner in focus else None,
            }
        )
    links: dict[tuple[str, str], dict[str, Any]] = {}
    for key, value in status.health.items():
        if key.startswith(("sources.", "sinks.")):
            section, name, quantity = key.split(".", 2)
            links.setdefault((section, name), {"kind": section.removesuffix("s"), "name": name})[quantity] = value
    alarms = [alarm_entry(alarm) for alarm in status.alarms if alarm.state]
    return {"clock": to_iso(wall_clock()), "owners": owners, "links": list(links.values()), "alarms": alarms}


def readings(row: ResultRow) -> list[Reading]:
    found: dict[tuple[str, str], Reading] = {}
    for name, value in row.items():
        quantity, _, statistic = name.quantity.partition(".")
        if quantity in tree_names.DETAILS:
            continue
        reading = found.setdefault((name.location, quantity), {"location": name.location, "quantity": quantity})
        if not statistic:
            reading |= {"name": str(name), "unit": name.unit}
        # A limit that is never reached is good news, and must not look like a value that is unknown.
        is_never = value == math.inf and name.unit in ("min", "h")
        reading[statistic or "value"] = "never" if is_never else name.plain(value)
    for location, quantity in list(found):
        limit = found.get((location, f"{quantity}_limit"))
        if limit and limit["unit"] == found[location, quantity]["unit"]:
            found[location, quantity]["limit"] = found.pop((location, f"{quantity}_limit"))["value"]
    return list(found.values())


def _leading(found: list[Reading]) -> list[Reading]:
    """Those of the whole owner, and of each quantity that has limits the place that is nearest to its own."""
    limited = [reading for reading in found if reading["location"] and reading.get("limit") is not None]
    nearest = {reading["quantity"]: reading for reading in sorted(limited, key=_headroom, reverse=True)}
    return [*(reading for reading in found if not reading["location"]), *nearest.values()]


def _headroom(reading: Reading) -> float:
    value = reading["value"]
    return math.inf if value is None else float(reading["limit"] - (value if reading["unit"] == "degC" else abs(value)))
