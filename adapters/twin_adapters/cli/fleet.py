"""`twin fleet`"""

from pathlib import Path

from twin.config.base import KeyedError
from twin.config.toml_file import error_at
from twin.fleet.config import FleetConfig, load_fleet
from twin.fleet.forecast import Forecast, forecast
from twin.fleet.ledgers import starts_of
from twin_adapters.cli import output
from twin_adapters.cli.targets import check_page, refuse_within_state
from twin_adapters.cli.working import working
from twin_adapters.report.fleet import tables


def fleet_file(path: Path, report: Path | None, count: int | None, scheduler: str | None, as_json: bool) -> None:
    config = load_fleet(path)
    if report:
        _check_report(report, config)
    try:
        starts = starts_of(config)
        with working(count, scheduler) as workers:
            found = forecast(config, starts, workers)
    except KeyedError as error:
        raise error_at(path, error.key, str(error)) from None
    _show(found, as_json)
    if report:
        from twin_adapters.report.fleet.report import fleet_report

        report.write_text(fleet_report(path, found), encoding="utf-8")
        output.say(f"wrote {report}", stderr=as_json)


def _check_report(report: Path, config: FleetConfig) -> None:
    check_page("--report", report)
    for operator in config.operators.values():
        for engine in operator.engines.values() if isinstance(operator.engines, dict) else ():
            refuse_within_state("--report", report, engine.state)


def _show(found: Forecast, as_json: bool) -> None:
    if as_json:
        output.print_json(found.values)
    else:
        output.say(f"{found.config.years} years, {found.config.repeats:,} repeats")
        years = [(f"shop visits of {scenario.name}", tables.years_of(found, scenario)) for scenario in found.scenarios]
        # The comparison comes last, where it stays on the screen.
        for title, table in (*tables.starts(found), *years, *tables.comparisons(found)):
            output.print_table(title, [*table.headings, ""], ([*row, ""] for row in table.rows))
    for warning in found.warnings:
        output.say(f"warning: {warning}", stderr=as_json)
