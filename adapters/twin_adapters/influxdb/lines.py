"""Result rows as line protocol: one point per row and location, and every field a float."""

from collections.abc import Sequence
from functools import lru_cache
from math import isfinite
from typing import NamedTuple

from twin.ports import Refusal
from twin.results import ResultName, ResultRow
from twin.times import to_iso

# InfluxDB 1 drops a field named `time` without a word, and 3 lets no field share a tag's name.
_RESERVED_FIELDS = ("time", "asset", "location")
_MEASUREMENT_ESCAPES = str.maketrans({",": r"\,", " ": r"\ "})
_ESCAPES = str.maketrans({",": r"\,", " ": r"\ ", "=": r"\="})


class Point(NamedTuple):
    series: str
    """The measurement and its tags."""
    time: int
    line: bytes


class _Layout(NamedTuple):
    """Where the values of a row go, each by its index."""

    fields_by_series: dict[str, list[tuple[int, str]]]
    faults: list[tuple[int, str]]


def check_name(name: str) -> str:
    """Refuse what the versions of InfluxDB reserve, or do not all read in the same way."""
    if not name or name[0] in "_#" or "\\" in name or not name.isprintable():
        raise ValueError(
            f"InfluxDB cannot store the name {name!r:.80}; "
            "choose one without backslashes and control characters that does not start with '_' or '#'"
        )
    return name


def encode(measurement: str, rows: Sequence[ResultRow]) -> tuple[list[Point], list[Refusal]]:
    """The points that hold the known values, and the values whose names cannot be stored."""
    points, refusals = [], []
    for row in rows:
        layout = _lay_out(measurement, row.names)
        values = row.values.tolist()
        for series, fields in layout.fields_by_series.items():
            if known := [f"{key}={value!r}" for index, key in fields if isfinite(value := values[index])]:
                points.append(Point(series, row.time, f"{series} {','.join(known)} {row.time}".encode()))
        for index, fault in layout.faults:
            if isfinite(values[index]):
                payload = f"{str(row.names[index])!r} = {values[index]!r} at {to_iso(row.time)}"
                refusals.append(Refusal(payload, fault))
    return points, refusals


@lru_cache(maxsize=1024)
def _lay_out(measurement: str, names: tuple[ResultName, ...]) -> _Layout:
    layout = _Layout({}, [])
    for index, name in enumerate(names):
        try:
            series, key = _series(measurement, name), _field_key(name.quantity)
        except ValueError as error:
            layout.faults.append((index, str(error)))
        else:
            layout.fields_by_series.setdefault(series, []).append((index, key))
    return layout


def _series(measurement: str, name: ResultName) -> str:
    series = f"{measurement.translate(_MEASUREMENT_ESCAPES)},asset={_escape(name.owner)}"
    return f"{series},location={_escape(name.location)}" if name.location else series


def _field_key(quantity: str) -> str:
    if quantity in _RESERVED_FIELDS:
        raise ValueError(f"InfluxDB cannot store a field named '{quantity}' beside the column of that name")
    return _escape(quantity)


def _escape(name: str) -> str:
    return check_name(name).translate(_ESCAPES)
