"""A fleet's forecast as tables, for the terminal and the report alike."""

from collections.abc import Iterator, Sequence

from twin.fleet.causes import WEAR
from twin.fleet.forecast import COSTS, Forecast
from twin.fleet.scenarios import Scenario
from twin.fleet.values import Span
from twin_adapters.report.document import Table
from twin_adapters.report.wording import UNKNOWN, moment, number


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    return Table(headings, rows, range(1, len(headings)))


def _band(forecast: Forecast, scenario: Scenario, name: str) -> str:
    return " to ".join(number(forecast.number(scenario, f"{name}.{end}")) for end in ("p05", "p95"))


def cost_title(forecast: Forecast) -> str:
    return "cost per running hour" + (f", in {forecast.config.currency}" if forecast.config.currency else "")


def comparisons(forecast: Forecast) -> Iterator[tuple[str, Table]]:
    def cells(scenario: Scenario, *names: str) -> list[str]:
        return [number(forecast.number(scenario, name)) for name in names]

    def banded(scenario: Scenario, name: str) -> list[str]:
        error = number(forecast.number(scenario, f"{name}.error"), 2)
        return [*cells(scenario, name), f"± {error}", _band(forecast, scenario, name)]

    scenarios, band = forecast.scenarios, ["mean", "its error", "5 to 95 %"]
    rows = [
        [s.name, str(len(s.start.drifts)), str(s.interval or UNKNOWN), *banded(s, "cost_per_hour")] for s in scenarios
    ]
    yield cost_title(forecast), _table(["scenario", "engines", "inspected every", *band], rows)
    if rows := [[s.name, s.baseline, *banded(s, "cost_per_hour.difference")] for s in scenarios if s.baseline]:
        yield "differences in cost per hour", _table(["scenario", "less", *band], rows)
    rows = [[s.name, *cells(s, *(f"cost_per_hour.{kind}" for kind in COSTS))] for s in scenarios]
    yield "cost per hour by kind", _table(["scenario", *COSTS], rows)
    others = "unplanned_visits", "visits_per_1000_hours", "downtime_days_per_year"
    rows = [[s.name, *cells(s, "visits"), _band(forecast, s, "visits"), *cells(s, *others)] for s in scenarios]
    headings = ["scenario", "visits", "5 to 95 %", "unplanned", "per 1,000 h", "days down a year"]
    yield f"shop visits in {forecast.config.years} years", _table(headings, rows)
    rows = [[s.name, *cells(s, *(f"cause.{cause}.visits" for cause in forecast.config.causes))] for s in scenarios]
    yield "shop visits by cause", _table(["scenario", *forecast.config.causes], rows)


def years_of(forecast: Forecast, scenario: Scenario) -> Table:
    causes = forecast.config.causes
    rows = [
        [
            str(year),
            f"{forecast.number(scenario, f'year.{year}.visits'):,.2f}",
            _band(forecast, scenario, f"year.{year}.visits"),
            *(f"{forecast.number(scenario, f'year.{year}.cause.{cause}.visits'):,.2f}" for cause in causes),
        ]
        for year in range(1, forecast.config.years + 1)
    ]
    return _table(["year", "visits", "5 to 95 %", *causes], rows)


def work_of(forecast: Forecast, scenario: Scenario) -> Table:
    counts = "visits", "unplanned_visits", "repairs", "exchanges", "overhauls"
    rows = [
        [cause, *(number(forecast.number(scenario, f"cause.{cause}.{count}")) for count in counts)]
        for cause in forecast.config.causes
    ]
    return _table(["cause", *(count.replace("_", " ") for count in counts)], rows)


def starts(forecast: Forecast) -> Iterator[tuple[str, Table]]:
    """Of the engines that are in service already."""
    config = forecast.config
    for operator, start in {scenario.operator: scenario.start for scenario in forecast.scenarios}.items():
        if isinstance(engines := config.operators[operator].engines, dict):
            clocks = [part.in_hours for part in config.parts.values()]
            rows = [
                [
                    name,
                    *(str(Span(round(age, 1), clock)) for age, clock in zip(start.ages[:, at], clocks, strict=True)),
                    *([f"{number(start.drifts[at])} K"] if WEAR in config.causes else []),
                    moment(start.times[name]) if name in start.times else UNKNOWN,
                ]
                for at, name in enumerate(engines)
            ]
            yield f"engines of {operator} at the start", _table(["engine", *config.causes, "ledger (UTC)"], rows)
