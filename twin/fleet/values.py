"""The kinds of value in a fleet file: ages, three-point times, conditions and exchange rates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from twin.config.base import Bounds, KeyedError, at_key, quantity, refuse_unknown_keys
from twin.config.units import DURATION, NUMBER, TEMPERATURE, Kind, conversion
from twin_models.sampling import Triangular

HOURS_A_YEAR = 8766.0
HOURS = Kind("duration", "h", "2 h")
KELVIN = Kind("temperature difference", "K", "10 K", is_difference=True)
_CONCENTRATION = Bounds(Kind("concentration", "ug/m^3", "50 ug/m^3"), 0, 1e6)
CONDITIONS = {
    "ambient_temperature": Bounds(TEMPERATURE, -70, 70),
    "dust": _CONCENTRATION,
    "sulphate": _CONCENTRATION,
    "derate": Bounds(NUMBER, 0, 0.9),
    "flight_length": Bounds(HOURS, 0.01, HOURS_A_YEAR),
}
_POINTS = ["earliest", "likeliest", "latest"]

Cost = Annotated[float, quantity(NUMBER, 0, 1e15)]
Kelvin = Annotated[float, quantity(KELVIN, 0, 1000)]


@dataclass(frozen=True)
class Span:
    """Cycles, or running hours."""

    value: float
    in_hours: bool

    def __str__(self) -> str:
        return f"{self.value:,.7g} {'h' if self.in_hours else 'cycles'}"


def clock_name(in_hours: bool) -> str:
    return "running hours" if in_hours else "cycles"


def _span(given: object, least: float = 1e-3) -> Span:
    if not isinstance(given, str):
        return Span(Bounds(NUMBER, least, 1e12).parse(given), False)
    unit = given.lstrip("0123456789.eE+- ")
    try:
        is_running_time = bool(unit) and conversion(unit, DURATION)[0] <= 3600
    except ValueError:
        is_running_time = False
    # "2 years" would be meant by the calendar, and be counted as 17,532 running hours.
    if not is_running_time:
        raise ValueError(f'{given!r:.80}: write cycles as a plain number like 4000, or running hours like "8000 h"')
    return Span(Bounds(HOURS, least, 1e12).parse(given), True)


Age = Annotated[Span, PlainValidator(lambda given: _span(given))]
AgeOrZero = Annotated[Span, PlainValidator(lambda given: _span(given, 0))]


@dataclass(frozen=True)
class ThreePoints:
    times: Triangular
    in_hours: bool


def _three_points(given: object, parse: Callable[[object], Span]) -> ThreePoints:
    if not isinstance(given, dict):
        spans = [parse(given)] * 3
    else:
        refuse_unknown_keys(given, _POINTS)
        spans = []
        for key in _POINTS:
            if key not in given:
                raise KeyedError(key, "is missing; add it")
            with at_key(key):
                spans.append(parse(given[key]))
    if len({span.in_hours for span in spans}) > 1:
        raise ValueError("mixes cycles and running hours; give all three in one of them")
    if not spans[0].value <= spans[1].value <= spans[2].value:
        raise ValueError("must be in the order earliest ≤ likeliest ≤ latest")
    return ThreePoints(Triangular(*(span.value for span in spans)), spans[0].in_hours)


def _turnaround(given: object) -> Triangular:
    bounds = Bounds(Kind("duration", "d", "60 d"), 0, 3650)
    return _three_points(given, lambda point: Span(bounds.parse(point) * 24 / HOURS_A_YEAR, False)).times


ThreeAges = Annotated[ThreePoints, PlainValidator(lambda given: _three_points(given, _span))]
Turnaround = Annotated[Triangular, PlainValidator(_turnaround)]
"""In years."""


def _slopes(given: object, change: Bounds) -> dict[str, float]:
    """By condition, the change for each of its units."""
    if not isinstance(given, dict):
        raise ValueError("must be a table of conditions")
    refuse_unknown_keys(given, list(CONDITIONS))
    slopes = {}
    for name, rate in given.items():
        with at_key(name):
            kind = CONDITIONS[name].kind.difference
            if not isinstance(rate, dict) or set(rate) != {"change", "per"}:
                raise ValueError('must be a table of change and per, like { change = "10 %", per = "50 ug/m^3" }')
            with at_key("per"):
                step = Bounds(kind, 1e-9, CONDITIONS[name].high - min(CONDITIONS[name].low, 0)).parse(rate["per"])
            with at_key("change"):
                slopes[name] = change.parse(rate["change"]) / step
    return slopes


KelvinRates = Annotated[dict[str, float], PlainValidator(lambda given: _slopes(given, Bounds(KELVIN, -1000, 1000)))]
ShareRates = Annotated[dict[str, float], PlainValidator(lambda given: _slopes(given, Bounds(NUMBER, -10, 10)))]
