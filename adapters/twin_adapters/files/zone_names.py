"""Short names of time zones, like CET."""

import re
from datetime import datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from twin.times import HOUR

_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2}
_HOURS |= {"eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_HOURS |= {"edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_SHARED_HOURS = {"cst": (-6, -5, 8), "ist": (1, 2, 5.5), "ast": (-4, 3)}
_IN_ENGLISH = {"mez": "cet", "mesz": "cest"}
SHORT_NAMES = {*_HOURS, *_SHARED_HOURS}


@cache
def seasons(zone: str | None) -> dict[str, int]:
    """The zone's offsets from UTC in winter and in summer, by their short names."""
    days = [datetime(2025, month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7)] if zone else []
    return {f"{day:%Z}".lower(): (day.utcoffset() or timedelta()) // timedelta(microseconds=1) for day in days}


def offset_of(name: str, zone: str | None) -> int | None:
    """Where several countries share the name, it is that of the `zone`."""
    return seasons(zone).get(name, _HOURS[name] * HOUR if name in _HOURS else None)


def goes_by(zone: str | None, name: str) -> bool:
    """Whether the zone has this name in some season, or keeps to its offset all year."""
    offsets = [[hours * HOUR] for hours in _SHARED_HOURS.get(name) or [_HOURS[name]]]
    return _IN_ENGLISH.get(name, name) in seasons(zone) or list(seasons(zone).values()) in offsets


def unknown_name_mend(row: str, zone: str | None) -> str | None:
    match = re.search(r"\d:\d\d(?:[.,]\d+)?(?: [AP]M)? ([A-Z]{3,4})\b", row)
    if not match or offset_of(match[1].lower(), zone) is not None:
        return None
    return f"give the zone that {match[1]} stands for, like --timezone America/Chicago for CST"
