"""How a quantity looks: its unit, its words and its colours."""

from collections.abc import Mapping

from grafana_foundation_sdk.models.dashboard import DynamicConfigValue

from .quantities import BAD, NUMBER, PLAIN, PROBABILITY, UNKNOWN, Quantity

Style = dict[str, object]

_NO_VALUE = {"type": "special", "options": {"match": "null+nan", "result": {"text": "no value", "color": UNKNOWN}}}


def properties(style: Mapping[str, object]) -> list[DynamicConfigValue]:
    return [DynamicConfigValue(key, value) for key, value in style.items()]


def fixed(colour: str) -> Style:
    return {"color": {"mode": "fixed", "fixedColor": colour}}


def limits(quantity: Quantity) -> Style:
    steps: list[tuple[float | None, str]] = [(None, PLAIN)]
    if quantity.floor is not None:
        steps = [(None, BAD), (quantity.floor, PLAIN)]
    if quantity.ceiling is not None:
        steps.append((quantity.ceiling, BAD))
    return {"thresholds": {"mode": "absolute", "steps": [{"value": at, "color": colour} for at, colour in steps]}}


def words(quantity: Quantity) -> list[object]:
    states = {str(value): {"text": text, "color": colour} for value, (text, colour) in (quantity.states or {}).items()}
    return [{"type": "value", "options": states}] if states else []


def reading(quantity: Quantity) -> Style:
    """Of a single value. An unknown one must not take the colour of a good or a bad one."""
    decimals = {NUMBER: {"decimals": 0}, PROBABILITY: {"decimals": 1}}.get(quantity.unit, {})
    return {"unit": quantity.unit, **decimals, **limits(quantity), "mappings": [*words(quantity), _NO_VALUE]}
