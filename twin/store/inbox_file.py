"""Reads a file of the inbox. One that raised later would stay there, and stop the daemon at every start."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from twin.alarms.model import Command
from twin.alarms.states import Trigger
from twin.records import Finding, Order, Record
from twin.times import DAY

MOST_BYTES = 5_000_000
_YEARS = range(-700_000 * DAY, 2_900_000 * DAY)  # those that have a date


def read_command(path: Path) -> Command:
    given = _read(path, Command)
    return Command(**given | {"trigger": Trigger(given["trigger"])})


def read_order(path: Path) -> Order:
    order = Order.of(_read(path, Order))
    for record in order.entered:
        if (record.time != Record.NOW and record.time not in _YEARS) or record.until not in _YEARS:
            raise ValueError("its time is no date")
        if not all(map(_is_possible, record.findings)):
            raise ValueError("it has a finding that no inspection can give")
    return order


def _is_possible(finding: Finding) -> bool:
    lengths = [own for own in (finding.length, finding.a50, finding.a90) if own is not None]
    has_curve = finding.a50 is not None and finding.a90 is not None and finding.a50 < finding.a90
    is_measured = finding.length is not None and finding.a50 is finding.a90 is None
    return (has_curve or is_measured) and all(1e-9 <= own <= 100 for own in lengths) and 1e-9 <= finding.sizing <= 1


def _read(path: Path, kind: type) -> Any:
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"it has more than {MOST_BYTES // 10**6} MB")
    _types_of(kind).validate_json(data := path.read_bytes(), strict=True)
    return json.loads(data)


@cache
def _types_of(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
