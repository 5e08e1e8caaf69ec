"""What a key takes and what it is by default, in the words of the file."""

import enum
import inspect
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from twin.advice import config as advice
from twin.config import tree_events, units
from twin.config.base import Bounds, ConfigModel
from twin.config.scatter import Uncertain
from twin.fleet.config import EngineConfig
from twin.fleet.values import Span
from twin_models.sampling import Triangular

from .markdown import unit_text

_TIMES = {"years": 365.25 * 86400, "d": 86400, "h": 3600, "min": 60, "s": 1, "ms": 0.001}
_PLAIN = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    Path: "path",
}


@dataclass(frozen=True)
class Value:
    text: str
    bounds: Bounds | None = None
    scatter: str = ""
    model: type[ConfigModel] | None = None
    """That has the keys of its table, or of each of its tables."""
    step: str = ""
    """From the key to those of the model."""


def _number(value: float) -> str:
    if value and not 1e-4 <= abs(value) < 1e7:
        digits, power = f"{value:.4e}".split("e")
        text = f"{float(digits):g}e{int(power)}"
    else:
        text = f"{value:,.7g}"
    return text.replace("-", "−")


def _amount(value: float, kind: units.Kind) -> tuple[str, str]:
    """In the unit in which one would write it."""
    if kind.unit == "s" and value:
        whole = (unit for unit, size in _TIMES.items() if math.isclose(value / size, round(value / size)))
        unit = next(whole, "s")
        return _number(value / _TIMES[unit]), unit
    if kind == units.HEATING_RATE:
        return _number(60 * value), "K/min"
    return _number(value), "K" if kind == units.TEMPERATURE.difference else unit_text(kind.unit)


def _range(bounds: Bounds) -> str:
    (low, low_unit), (high, unit) = (
        _amount(end, bounds.kind) if math.isfinite(end) else ("", "") for end in (bounds.low, bounds.high)
    )
    if low and high:
        return f"{low}{f' {low_unit}' if low_unit != unit and bounds.low else ''} to {high} {unit}".strip()
    if 0 < bounds.low < 1e-100:
        return "above 0"
    return (f"from {low} {low_unit}" if low else f"up to {high} {unit}" if high else "").strip()


def _quantity(bounds: Bounds, scatter: str = "") -> Value:
    kind = bounds.kind
    if kind == units.DURATION and bounds.high == 100 * _TIMES["years"]:
        return Value("duration" if bounds.low else "duration or zero", bounds, scatter)
    name = {units.NUMBER: "number", units.TEMPERATURE.difference: "temperature difference"}.get(kind, kind.name)
    return Value(", ".join(filter(None, (name, _range(bounds)))), bounds, scatter)


_AGE = "cycles or running hours"
_RATES = Value("[exchange rates](../fleet.md#exchange-rates)")
_THREE = "or [three points](../fleet.md#damage-modes)"
_IN_ITS_UNIT = Value("in the result's unit")
# What the models cannot say, since a function of their own reads it. By that function's name, or else by the key.
_READ_BY: dict[str, Value] = {
    "_engines": Value("whole number, or tables by name", model=EngineConfig, step=".NAME"),
    "_input": Value("number or [distribution](../studies.md#inputs)"),
    "_number_or_text": Value("number, quantity or parameter"),
    "_open": Value("name or path"),
    "_parse_age": Value(_AGE, scatter="yes"),
    "_points": Value("[list or span](../studies.md#in-time-and-fuzzy-inputs)"),
    "_read_date": Value("date"),
    "_reference": Value("table of [conditions](../fleet.md#exchange-rates)"),
    "_targets": _quantity(advice.TEMPERATURE),
    "_turnaround": Value(f"duration, up to 3,650 d, {_THREE}"),
    "parse_condition": Value("[comparison](../studies.md#inputs)"),
    "parse_formula": Value("[formula](../studies.md#inputs)"),
}
_AT_KEY: dict[str, Value] = {
    **dict.fromkeys(("above", "below", "deadband"), _IN_ITS_UNIT),
    **dict.fromkeys(("repair", "exchange"), Value(f"{_AGE}, {_THREE}")),
    "error": Value("difference of the signal", scatter="yes"),
    "exchange_rates": _RATES,
    "parameters": Value("quantity", scatter="yes"),
    "range": Value("quantity"),
    "spike": Value("difference of the signal, or false"),
}


def _validated(read: Callable[..., Any], annotation: object, key: str) -> Value:
    if read.__name__ == "_number_or_text" and key in tree_events._BOUNDS:
        return Value(_quantity(tree_events._BOUNDS[key]).text + ", or a parameter")
    if read.__name__ in _READ_BY:
        return _READ_BY[read.__name__]
    given = inspect.getclosurevars(read).nonlocals
    if "section" in given:
        return Value("table with a `type`")
    if "table" in given:
        return _quantity(given["bounds"], "yes, also as a table" if given["table"] else "yes")
    if "bounds" in given:
        return _quantity(given["bounds"])
    return Value(_AGE) if annotation is Span else _at_key(key)


def _at_key(key: str) -> Value:
    if key not in _AT_KEY:
        raise LookupError(f"what does '{key}' take? Say it in {__file__}")
    return _AT_KEY[key]


def _choice(options: Iterable[object]) -> Value:
    return Value(", ".join(f"`{json.dumps(option)}`" for option in options))


def value_of(annotation: Any, marks: Sequence[Any], key: str) -> Value:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        inner = (own for mark in parts[1:] for own in (mark.metadata if isinstance(mark, FieldInfo) else [mark]))
        return value_of(parts[0], [*inner, *marks], key)
    for mark in marks:
        if isinstance(mark, PlainValidator):
            return _validated(mark.func, annotation, key)

    def constraint(name: str, otherwise: float) -> float:
        return next((getattr(mark, name) for mark in marks if hasattr(mark, name)), otherwise)

    if origin in (Union, UnionType):
        options = [value_of(part, marks, key) for part in parts if part is not NoneType]
        return replace(options[0], text=", or ".join(option.text for option in options))
    if origin is Literal:
        return _choice(parts)
    if origin is tuple and parts[-1] is not Ellipsis:
        return Value(f"[{'; '.join(value_of(part, [], key).text for part in parts)}]")
    if origin in (dict, list, tuple):
        entry = value_of(parts[1] if origin is dict else parts[0], [], key)
        least, most = constraint("min_length", 0), constraint("max_length", math.inf)
        limit = _range(Bounds(units.NUMBER, least or -math.inf, most))
        text, step = ("by name", ".NAME") if origin is dict else ("list", "[]")
        return replace(entry, text=f"{text}{f' ({limit})' if limit else ''}: {entry.text}", step=step + entry.step)
    if annotation is Any:
        return _at_key(key)
    if issubclass(annotation, ConfigModel):
        return Value("table", model=annotation)
    if issubclass(annotation, enum.Enum):
        return _choice(member.value for member in annotation)
    limit = _range(Bounds(units.NUMBER, constraint("ge", -math.inf), constraint("le", math.inf)))
    if annotation is str and (longest := constraint("max_length", 0)):
        limit = f"up to {longest} characters"
    return Value(", ".join(filter(None, (_PLAIN[annotation], limit))))


def default_of(field: FieldInfo, value: Value) -> str:
    """Empty where there is none, or where the meaning says what happens without the key."""
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    is_estimated = isinstance(default, Uncertain) and default.estimated
    match default:
        case Uncertain(nominal=number) | Span(value=number) | Triangular(mode=number):
            pass
        case bool() | str() | Path() | (str(), *_):
            return f"`{json.dumps(default, default=str)}`" if default != "" else ""
        case int() if not value.bounds:
            return str(default)
        case int() | float():
            number = default
        case _:
            return ""
    text = " ".join(_amount(number, value.bounds.kind if value.bounds else units.NUMBER)).strip()
    return text + ", estimated" * is_estimated
