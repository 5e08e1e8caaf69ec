"""Figures for plotly, in one style."""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

from twin_adapters.report.document import Chart

Trace = dict[str, Any]
_COLOURS = ("#1f5fa8", "#c2410c", "#0f8b8d", "#7d6608", "#a05195", "#5b8f2b", "#6b7785")


def colour(number: int) -> str:
    return _COLOURS[number % len(_COLOURS)]


def label(text: str) -> str:
    """Plotly reads some tags in its labels."""
    return html.escape(text, quote=False)


def known(values: Iterable[float]) -> list[float | None]:
    return [float(f"{value:.8g}") if math.isfinite(value) else None for value in values]


def line(name: str, x: Sequence[Any], y: Iterable[float], number: int = 0) -> Trace:
    return {"name": label(name), "x": list(x), "y": known(y), "mode": "lines", "line": {"color": colour(number)}}


def points(name: str, x: Sequence[Any], y: Iterable[float], number: int = 0) -> Trace:
    return line(name, x, y) | {"mode": "markers", "marker": {"color": colour(number)}}


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    style = {"gridcolor": "#e3e7ec", "zeroline": False, "automargin": True, "exponentformat": "e"}
    return {"title": {"text": label(title)}} | style | settings


def chart(caption: str, traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any]) -> Chart:
    layout = {
        "xaxis": x,
        "yaxis": y,
        "font": {"family": "system-ui, sans-serif", "color": "#3a4553"},
        "margin": {"l": 60, "r": 20, "t": 10, "b": 30},
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    }
    return Chart(caption, {"data": list(traces), "layout": layout})
