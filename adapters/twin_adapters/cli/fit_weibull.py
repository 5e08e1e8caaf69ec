"""`twin fit weibull`"""

from pathlib import Path

from twin.config.units import NUMBER, TEMPERATURE
from twin.errors import InputError
from twin.fit.field_data import FieldColumns, Severity, read_field_data
from twin.fit.tables import DataTable
from twin.fit.weibull import FittedCause, Request, fit_cause, life_name
from twin_adapters.cli import output
from twin_adapters.cli.fit_data import finish
from twin_adapters.cli.parsing import amount
from twin_adapters.cli.targets import check_plot
from twin_adapters.report.document import Table
from twin_adapters.report.weibull import weibull_page

_MOST_B_LIVES = 12


def severity(temperature: str | None, life: str | None, lost: str | None, columns: FieldColumns) -> Severity | None:
    if not (temperature or life or lost or columns.temperature):
        return None
    if not (temperature and life and lost) or columns.weight:
        raise InputError(
            "give either --weight, or all of --design-temperature, --design-life and --life-lost-per-kelvin"
        )
    return Severity(
        amount("--design-temperature", temperature, TEMPERATURE, -273, 3000),
        amount("--design-life", life, NUMBER, 1, 1e12),
        amount("--life-lost-per-kelvin", lost, NUMBER, 0, 1e12),
    )


def request(failure_free: bool, shape: str | None, confidence: str, b_lives: str, asset: str, cause: str) -> Request:
    if failure_free and shape:
        raise InputError("--failure-free fits the shape too; leave out --shape")
    percents = sorted({amount("--b-lives", own, NUMBER, 0.0001, 99.9) for own in b_lives.split(",")})
    if len(percents) > _MOST_B_LIVES:
        raise InputError(f"--b-lives: give {_MOST_B_LIVES} at most")
    given = amount("--shape", shape, NUMBER, 0.1, 100) if shape else None
    return Request(failure_free, given, amount("--confidence", confidence, NUMBER, 0.5, 0.9999), percents, asset, cause)


def fit_field_data(
    table: DataTable, columns: FieldColumns, asked: Request, out: Path | None, plot: Path | None, as_json: bool
) -> None:
    if plot:
        check_plot(plot, out)
    data = read_field_data(table, columns)
    fitted = fit_cause(table, data, asked)
    values, results = fitted.values, _results(fitted, asked, data.unit)
    title = f"{values['failures']:,} failed of {data.parts:,}; {values['method']}, {100 * asked.confidence:g} % bounds"
    if plot:
        plot.write_text(weibull_page(title, data, fitted, asked.percents, results), encoding="utf-8")
    if not as_json:
        output.print_table(title, results.headings, results.rows)
        if "lognormal.mu" in values:
            output.say(
                f"\nlog-likelihood {values['log_likelihood']:.2f}; a lognormal with mu {values['lognormal.mu']:.4f}, "
                f"sigma {values['lognormal.sigma']:.4f} has {values['lognormal.log_likelihood']:.2f}; more is better"
            )
    finish(fitted, as_json, out=out, plot=plot)


def _results(fitted: FittedCause, asked: Request, unit: str) -> Table:
    labels: dict[str, str] = {name: name for name in ("shape", "scale", "failure_free") if name in fitted.values}
    labels |= {life_name(percent): f"B{percent:g}" for percent in asked.percents}
    rows = []
    for name, label in labels.items():
        figures = (output.format_value(fitted.values.get(name + end)) for end in ("", ".lower", ".upper"))
        rows.append([label, *figures, unit * (name != "shape")])
    return Table(["", "estimate", "lower", "upper", ""], rows, range(1, 4))
