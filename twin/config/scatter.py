"""Numbers that may scatter or vary with temperature, and where they come from."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

from pydantic import PlainValidator

from twin.config.base import Bounds, KeyedError, at_key, refuse_unknown_keys
from twin.config.units import NUMBER, TEMPERATURE, Kind, conversion
from twin.errors import suggest
from twin_models.sampling import Distribution, Lognormal, Normal, Triangular, Uniform

_MAX_POINTS = 100
_ORIGIN_KEYS = ["source", "estimated"]
_SPREAD_KEYS = ["cov", "sd", "tolerance"]
_KEYS_BY_DISTRIBUTION = {
    "normal": ["value", "mean", *_SPREAD_KEYS],
    "lognormal": ["value", "mean", *_SPREAD_KEYS],
    "uniform": ["value", "low", "high"],
    "triangular": ["value", "low", "high"],
}
_COV = Bounds(NUMBER, 0, 1)
_TABLE_TEMPERATURE = Bounds(TEMPERATURE, -273, 3000)


@dataclass(frozen=True)
class Uncertain:
    """A nominal value and its scatter. With a table over °C, both are a factor on the table."""

    nominal: float
    distribution: Distribution | None = None
    temperatures: tuple[float, ...] = (0.0,)
    values: tuple[float, ...] = (1.0,)
    bounds: Bounds = field(default=Bounds(NUMBER), compare=False)
    source: str | None = field(default=None, compare=False)
    estimated: bool = field(default=False, compare=False)


def uncertain(kind: Kind, low: float = -math.inf, high: float = math.inf, table: bool = False) -> PlainValidator:
    """Use as `Annotated[Uncertain, uncertain(LENGTH, low=0)]`."""
    bounds = Bounds(kind, low, high)
    return PlainValidator(lambda given: parse_uncertain(given, bounds, table))


def parse_uncertain(given: object, bounds: Bounds, table: bool = False) -> Uncertain:
    if not isinstance(given, dict):
        return Uncertain(bounds.parse(given), bounds=bounds)
    source, estimated = given.get("source"), given.get("estimated", False)
    if not isinstance(source, str | None) or not isinstance(estimated, bool):
        raise ValueError("source is a text, and estimated is true or false")
    if "temperatures" not in given and "values" not in given:
        return Uncertain(*_scattered(given, bounds), bounds=bounds, source=source, estimated=estimated)
    if not table:
        raise ValueError("this cannot vary with temperature; give one value")
    return Uncertain(1.0, *_tabulated(given, bounds), bounds, source, estimated)


def _entry(given: dict[str, Any], key: str, bounds: Bounds) -> float:
    if key not in given:
        raise KeyedError(key, "is missing; add it")
    with at_key(key):
        return bounds.parse(given[key])


def _scattered(given: dict[str, Any], bounds: Bounds) -> tuple[float, Distribution | None]:
    name = str(given.get("dist", "normal"))
    if name not in _KEYS_BY_DISTRIBUTION:
        raise KeyedError("dist", f"unknown distribution '{name}'; {suggest(name, _KEYS_BY_DISTRIBUTION)}")
    if "dist" not in given and ("low" in given or "high" in given):
        raise ValueError('low and high need dist = "uniform" or dist = "triangular"')
    refuse_unknown_keys(given, ["dist", *_KEYS_BY_DISTRIBUTION[name], *_ORIGIN_KEYS])
    if name in ("uniform", "triangular"):
        low, high = _entry(given, "low", bounds), _entry(given, "high", bounds)
        if low >= high:
            raise KeyedError("high", "must be above low")
        nominal = _entry(given, "value", Bounds(bounds.kind, low, high)) if "value" in given else (low + high) / 2
        return nominal, Uniform(low, high) if name == "uniform" else Triangular(low, nominal, high)

    spreads = [key for key in _SPREAD_KEYS if key in given]
    if len(spreads) > 1 or ("value" in given and "mean" in given):
        raise ValueError("give one of value and mean, and at most one of cov, sd and tolerance")
    key = "mean" if "mean" in given else "value"
    # A difference, such as a sensor's error, is centred on zero unless it says otherwise.
    nominal = 0.0 if bounds.kind.is_difference and key not in given else _entry(given, key, bounds)
    if not spreads:
        if "dist" in given:
            raise ValueError("a distribution needs cov, sd or tolerance")
        return nominal, None
    if spreads == ["cov"]:
        if bounds.kind == TEMPERATURE or nominal == 0:
            raise KeyedError("cov", "means nothing for a temperature or for zero; give sd")
        sd = abs(nominal) * _entry(given, "cov", _COV)
    else:
        # A tolerance band is ±2σ (Schuchard and others, 6.1).
        sd = _entry(given, spreads[0], Bounds(bounds.kind.difference, 0)) / (2 if "tolerance" in given else 1)
    if name == "lognormal" and nominal <= 0:
        raise KeyedError(key, "must be positive for a lognormal distribution")
    return nominal, (Lognormal if name == "lognormal" else Normal)(nominal, sd) if sd else None


def _tabulated(
    given: dict[str, Any], bounds: Bounds
) -> tuple[Distribution | None, tuple[float, ...], tuple[float, ...]]:
    refuse_unknown_keys(given, ["temperatures", "values", "unit", "cov", *_ORIGIN_KEYS])
    temperatures = _column(given, "temperatures", _TABLE_TEMPERATURE, "degC")
    values = _column(given, "values", bounds, given.get("unit"))
    if len(temperatures) != len(values):
        raise KeyedError("values", f"has {len(values)} entries for {len(temperatures)} temperatures")
    if not is_rising(temperatures):
        raise KeyedError("temperatures", "must rise from each entry to the next")
    cov = _entry(given, "cov", _COV) if "cov" in given else 0
    return Normal(1.0, cov) if cov else None, temperatures, values


def _column(given: dict[str, Any], key: str, bounds: Bounds, unit: object) -> tuple[float, ...]:
    entries = given.get(key)
    if not isinstance(entries, list) or not 1 <= len(entries) <= _MAX_POINTS:
        raise KeyedError(key, f"must be a list of 1 to {_MAX_POINTS} numbers")
    if unit is not None:
        with at_key("unit"):
            conversion(str(unit), bounds.kind)
    elif bounds.kind.unit and not all(isinstance(entry, str) for entry in entries):
        raise KeyedError("unit", f'is missing; add it, like unit = "{bounds.kind.unit}"')
    with_unit = (f"{entry} {unit}" if unit and not isinstance(entry, str) else entry for entry in entries)
    return tuple(_entry({key: entry}, key, bounds) for entry in with_unit)


def is_rising(values: tuple[float, ...] | list[float]) -> bool:
    return all(first < second for first, second in itertools.pairwise(values))
