"""A study's findings as tables, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping, Sequence

from twin.studies.config import StudyConfig
from twin.studies.findings import Findings
from twin.studies.running import ALPHAS, cut_name, followed
from twin_adapters.report.document import Table
from twin_adapters.report.wording import number

_MOST_INPUTS = 15


def _table(findings: Findings, first: str, rows: Sequence[str], columns: Mapping[str, str], digits: int = 4) -> Table:
    """`columns` has each heading's result, with {} for the row's name. What no row has is left out."""
    shown = {title: name for title, name in columns.items() if any(name.format(row) in findings.values for row in rows)}
    lines = [[row, *(number(findings.number(name.format(row)), digits) for name in shown.values())] for row in rows]
    return Table([first, *shown], lines if shown else [], range(1, len(shown) + 1))


def _ranked(findings: Findings, names: Sequence[str], result: str) -> list[str]:
    return sorted(names, key=lambda name: -abs(float(findings.values.get(result.format(name)) or 0)))


def tables_of(config: StudyConfig, findings: Findings) -> Iterator[tuple[str, Table]]:
    parts = _life(config, findings), _events(config, findings), _outputs(findings), _varied(config, findings)
    return ((title, table) for part in parts for title, table in part if table.rows)


def _events(config: StudyConfig, findings: Findings) -> Iterator[tuple[str, Table]]:
    where = "".join(f" at {name} = {points[-1]:g}" for name, points in config.sweep.items())
    columns = {
        "probability": "probability",
        "95 % from": "probability.lower",
        "to": "probability.upper",
        "hits": "hits",
        "β": "reliability_index",
    }
    yield (
        f"events{where}",
        _table(findings, "event", findings.events, {t: "{}." + name for t, name in columns.items()}, 3),
    )
    for event in findings.events:
        columns = {"value": event + ".design_point.{}", "importance": event + ".importance.{}"}
        inputs = _ranked(findings, findings.inputs, columns["importance"])[:_MOST_INPUTS]
        yield f"design point of {event}", _table(findings, "input", inputs, columns)


def _outputs(findings: Findings) -> Iterator[tuple[str, Table]]:
    columns = {name: "{}." + name for name in ("mean", "sd", "min", "p05", "p50", "p95", "max")}
    yield "outputs", _table(findings, "output", findings.outputs, columns, 5)
    for output in findings.outputs:
        ends = {
            "Spearman": "spearman.{}",
            "95 % from": "spearman.{}.lower",
            "to": "spearman.{}.upper",
            "share": "share.{}",
        }
        ends |= {"COI": "coi.{}", "Sobol first": "sobol_first.{}", "total": "sobol_total.{}"}
        key = next(
            (k for k in ("sobol_total", "coi") if any(f"{output}.{k}.{i}" in findings.values for i in findings.inputs)),
            "share",
        )
        inputs = _ranked(findings, findings.inputs, f"{output}.{key}.{{}}")[:_MOST_INPUTS]
        fit = [number(findings.number(f"{output}.{name}")) for name in ("r2", "cross_validated_r2", "scr")]
        quality = " (R² {}, cross-validated {}, {} runs for each coefficient)".format(*fit) * (
            f"{output}.r2" in findings.values
        )
        rounded = Findings(
            {k: round(v, 3) for k, v in findings.values.items() if isinstance(v, float) and k.startswith(output)}
        )
        yield (
            f"what drives {output}{quality}",
            _table(rounded, "input", inputs, {t: f"{output}.{end}" for t, end in ends.items()}),
        )
    pairs = [name.removeprefix("correlations.") for name in findings.values if name.startswith("correlations.")]
    yield "rank correlations", _table(findings, "pair", pairs, {"reached": "correlations.{}"}, 3)


def _varied(config: StudyConfig, findings: Findings) -> Iterator[tuple[str, Table]]:
    results = followed(findings)
    for name, points in config.sweep.items():
        lines = [
            [f"{point:g}", *(number(findings.number(f"sweep.{at}.{result}"), 4) for result in results)]
            for at, point in enumerate(points, 1)
        ]
        yield f"over {name}", Table([name, *results], lines, range(len(results) + 1))
    if results and cut_name(results[0], 0, "lower") in findings.values:
        lines = [
            [
                f"{alpha:g}",
                *(
                    " to ".join(number(findings.number(cut_name(r, alpha, end)), 4) for end in ("lower", "upper"))
                    for r in results
                ),
            ]
            for alpha in ALPHAS
        ]
        yield "within the cuts of the fuzzy inputs", Table(["α", *results], lines, range(len(results) + 1))


def _life(config: StudyConfig, findings: Findings) -> Iterator[tuple[str, Table]]:
    if not (life := config.life):
        return
    flights = {"all parts as made": "life", "a nominal part": "nominal.life", "the worst case": "worst_case.life"}
    flights |= {"least of the repeats": "life.min", "greatest of the repeats": "life.max", "their deviation": "life.sd"}
    lines = [[title, number(findings.number(name))] for title, name in flights.items() if name in findings.values]
    yield f"life at a probability of {life.probability:.3g}", Table(["", "flights"], lines, range(1, 2))
    checks = {
        "χ² of log10_life": "log10_life.chi2",
        "its p-value": "log10_life.normal_p_value",
        "share of the samples below the life": "life.share_below",
    }
    yield (
        "is the logarithm of the life normal?",
        Table(["", ""], [[t, number(findings.number(n))] for t, n in checks.items()], range(1, 2)),
    )
    lines = []
    for name in sorted(life.dimensions, key=lambda name: -findings.number(f"dimensions.{name}.gain_if_halved")):
        leader = findings.values.get(f"dimensions.{name}.follows")
        remark = (
            f"follows {leader}, R² {findings.number(f'dimensions.{name}.r2'):.2f}"
            if leader
            else life.dimensions[name].dist
        )
        lines.append(
            [
                name,
                f"{100 * findings.number(f'dimensions.{name}.gain_if_halved'):.1f} %",
                remark.replace("_", " ", not leader),
            ]
        )
    yield "life gained by halving a tolerance", Table(["dimension", "gain", "drawn as"], lines, range(1, 3))
    serials = [name[8:-5] for name in findings.values if name.startswith("serials.") and name.endswith(".life")]
    lines = [
        [serial, *(number(findings.number(f"serials.{serial}.{key}")) for key in ("stress", "life"))]
        for serial in serials
    ]
    yield "measured parts", Table(["serial", "MPa", "flights"], lines, range(1, 3))
