"""A fleet's forecast as one page."""

from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

import numpy as np

from twin.config.toml_file import read_toml
from twin.fleet.forecast import COSTS, Forecast
from twin.fleet.scenarios import Scenario
from twin_adapters.report import charts
from twin_adapters.report.document import Block, Chart, Heading, Paragraph, Points, Verbatim, render
from twin_adapters.report.fleet import tables

_SHARES = np.linspace(0.005, 0.995, 199)
_READING = (
    "The band holds 90 % of the repeats, each of which is one possible future of the whole fleet. The error is the "
    "standard error of the mean, and shrinks with more repeats. All scenarios use the same random numbers. "
    "Visits are those of the whole fleet; days down are those of one engine."
)


def fleet_report(path: Path, forecast: Forecast) -> str:
    config = forecast.config
    blocks: list[Block] = [Heading("Warnings"), Points(forecast.warnings)] if forecast.warnings else []
    blocks += [Heading("Comparison"), Paragraph(_READING, is_minor=True)]
    for title, table in (*tables.comparisons(forecast), *tables.starts(forecast)):
        blocks += [Heading(title[0].upper() + title[1:], 3), table]
    blocks += _costs(forecast)
    for scenario in forecast.scenarios:
        blocks += [Heading(scenario.name), _visits(forecast, scenario)]
        blocks += [tables.work_of(forecast, scenario), tables.years_of(forecast, scenario)]
    blocks += [Heading("The fleet file"), Verbatim(read_toml(path, "fleet")[0])]
    subtitle = f"{config.years} years, {config.repeats:,} repeats; TurboTwin {metadata.version('turbotwin')}"
    return render(config.title or path.name, subtitle, blocks)


def _bars(name: str, x: list[str] | list[int], y: Iterable[float], number: int) -> charts.Trace:
    style = {"type": "bar", "marker": {"color": charts.colour(number)}}
    return {"name": charts.label(name), "x": x, "y": charts.known(y)} | style


def _stacked(chart: Chart) -> Chart:
    chart.figure["layout"]["barmode"] = "stack"
    return chart


def _costs(forecast: Forecast) -> Iterator[Chart]:
    names, title = [scenario.name for scenario in forecast.scenarios], tables.cost_title(forecast)
    bars = [
        _bars(kind, names, (forecast.number(s, f"cost_per_hour.{kind}") for s in forecast.scenarios), number)
        for number, kind in enumerate(COSTS)
    ]
    yield _stacked(charts.chart("What the cost is made of.", bars, charts.axis(type="category"), charts.axis(title)))
    with np.errstate(invalid="ignore"):
        lines = [
            charts.line(name, charts.known(np.quantile(cost.by_repeat, _SHARES)), _SHARES, number)
            for number, (name, cost) in enumerate(forecast.costs_per_hour.items())
        ]
    caption = "The chance that a price per hour covers the cost."
    yield charts.chart(caption, lines, charts.axis(title), charts.axis("share of repeats below", tickformat=".0%"))


def _visits(forecast: Forecast, scenario: Scenario) -> Chart:
    years = list(range(1, forecast.config.years + 1))

    def yearly(name: str) -> list[float]:
        return [forecast.number(scenario, f"year.{year}.{name}") for year in years]

    traces = [
        _bars(cause, years, yearly(f"cause.{cause}.visits"), at) for at, cause in enumerate(forecast.config.causes)
    ]
    for end in ("p05", "p95"):
        style = {"line": {"color": "#1c2430", "dash": "dot", "width": 1, "shape": "hvh"}, "showlegend": end == "p95"}
        traces.append(charts.line("5 and 95 %", years, yearly(f"visits.{end}")) | style)
    return _stacked(charts.chart("Shop visits by year and cause.", traces, charts.axis("year"), charts.axis("visits")))
