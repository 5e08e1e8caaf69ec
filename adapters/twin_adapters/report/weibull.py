"""The probability plot of a Weibull fit."""

import math
from collections.abc import Sequence

import numpy as np

from twin.fit.field_data import FieldData
from twin.fit.weibull import FittedCause, life_name
from twin_adapters.report import charts
from twin_adapters.report.document import Block, Chart, Heading, Points, Table, Verbatim, render
from twin_models.arrays import Floats
from twin_models.fitting.lifetimes import Lifetimes, share_failed

_TICKS = (0.0001, 0.001, 0.01, 0.1, 0.3, 1, 3, 10, 30, 63.2, 90, 99, 99.9)  # percent


def weibull_page(subtitle: str, data: FieldData, fitted: FittedCause, percents: Sequence[float], table: Table) -> str:
    blocks: list[Block] = [_plot(data, fitted, percents), table, Points(fitted.notes)]
    return render("Weibull fit", subtitle, [*blocks, Heading("For the plant file"), Verbatim(fitted.toml)])


def _height(shares: Floats) -> Floats:
    """On which a two-parameter curve is straight."""
    return np.log(-np.log1p(-shares))


def _positions(lives: Lifetimes) -> tuple[str, Floats, Floats]:
    times, shares = share_failed(lives)
    # At a known life the estimate jumps, and the middle of the jump stands for it.
    is_known = np.isin(times, lives.high[lives.low == lives.high])
    shares = shares - is_known * np.diff(shares, prepend=0) / 2
    shown = (shares > 1e-12) & (shares < 1 - 1e-9)
    has_intervals = (np.isfinite(lives.high) & (lives.low < lives.high)).any()
    return "Turnbull" if has_intervals else "Kaplan-Meier", times[shown], shares[shown]


def _plot(data: FieldData, fitted: FittedCause, percents: Sequence[float]) -> Chart:
    (shape, scale, start), is_bound = fitted.curve, fitted.values["scale"] is None
    method, times, shares = _positions(data.lives)
    marked = _height(np.array(percents) / 100)
    reach = np.concatenate([_height(shares), marked, [0]])
    heights = np.linspace(reach.min() - 0.5, reach.max() + 0.5, 100)
    traces = [
        charts.points(f"observed ({method})", charts.known(times), _height(shares), 1),
        charts.line(
            "lower bound" if is_bound else "fit", charts.known(start + scale * np.exp(heights / shape)), heights
        ),
    ]
    for side in () if is_bound else ("lower", "upper"):
        lives = [float(fitted.values[f"{life_name(percent)}.{side}"] or math.nan) for percent in percents]
        trace = charts.line("bounds of the B-lives", charts.known(lives), marked)
        style = {"color": charts.colour(6), "dash": "dot"}
        traces.append(trace | {"mode": "lines+markers", "line": style, "showlegend": side == "lower"})
    ticks = {"tickvals": charts.known(_height(np.array(_TICKS) / 100)), "ticktext": [f"{own:g}" for own in _TICKS]}
    x, y = charts.axis(f"life, {data.unit}", type="log"), charts.axis("failed, %", **ticks)
    return charts.chart("Probability plot. Points that bend away from the line suggest several causes.", traces, x, y)
