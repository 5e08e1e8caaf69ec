"""A study's tables and charts as one page."""

from collections.abc import Iterator, Sequence
from importlib import metadata
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from twin.config.toml_file import read_toml
from twin.studies.config import StudyConfig
from twin.studies.findings import Findings
from twin.studies.running import ALPHAS, cut_name, followed
from twin_adapters.report import charts
from twin_adapters.report.document import Block, Chart, Heading, Paragraph, Points, Verbatim, render
from twin_adapters.report.study.tables import tables_of
from twin_models.arrays import Floats
from twin_models.studies.statistics import spearman

_MOST_OUTPUTS, _MOST_IN_A_MATRIX, _SCATTERED_INPUTS = 12, 30, 3
_DOTS, _POINTS, _RANKED = 1000, 200, 20_000
_SHARES = (1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999)


def study_report(path: Path, config: StudyConfig, findings: Findings) -> str:
    blocks: list[Block] = [Heading("Warnings"), Points(findings.warnings)] if findings.warnings else []
    blocks.append(Heading("Results"))
    for title, table in tables_of(config, findings):
        blocks += [Heading(title[0].upper() + title[1:], 3), table]
    if varied := list(_varied(config, findings)):
        blocks += [Heading("Over the sweep and the fuzzy inputs"), *varied]
    if findings.kept:
        outputs = [name for name in findings.outputs if len(np.unique(findings.kept[name])) > 2][:_MOST_OUTPUTS]
        blocks += [block for name in outputs for block in _distribution(findings, name)]
        blocks += _matrices(findings, outputs)
    blocks += [Heading("The study file"), Verbatim(read_toml(path, "study")[0])]
    runs = f"{findings.values['runs']:,} runs, of which {findings.values['failed_runs']:,} failed"
    subtitle = f"{config.method.replace('_', ' ')}; {runs}; TurboTwin {metadata.version('turbotwin')}"
    return render(config.title or path.name, subtitle, blocks)


def _varied(config: StudyConfig, findings: Findings) -> Iterator[Chart]:
    for result in followed(findings):
        is_fuzzy = cut_name(result, 0, "lower") in findings.values
        for name, points in config.sweep.items():
            ends = {f"α = 0, {end}": cut_name(result, 0, end) for end in ("lower", "upper") if is_fuzzy}
            traces = [
                charts.line(
                    title,
                    points,
                    [findings.number(f"sweep.{at + 1}.{key}") for at in range(len(points))],
                    bool(ends and key != result),
                )
                for title, key in ({result: result} | ends).items()
            ]
            yield charts.chart(f"{result} over {name}.", traces, charts.axis(name), charts.axis(result))
        if is_fuzzy:
            corners = [*((alpha, "lower") for alpha in ALPHAS[::-1]), *((alpha, "upper") for alpha in ALPHAS)]
            x = charts.known(findings.number(cut_name(result, *corner)) for corner in corners)
            trace = charts.line(result, x, [alpha for alpha, _ in corners])
            yield charts.chart(f"{result} as a fuzzy number.", [trace], charts.axis(result), charts.axis("α"))


def _distribution(findings: Findings, name: str) -> Iterator[Block]:
    values = findings.kept[name]
    ordered = np.sort(values[~np.isnan(values)])
    yield Heading(name)
    yield Paragraph(f"From the first {len(ordered):,} runs that gave it.", is_minor=True)
    counts, edges = np.histogram(ordered, min(60, max(int(len(ordered) ** 0.5), 5)))
    bars = {
        "type": "bar",
        "x": charts.known((edges[1:] + edges[:-1]) / 2),
        "y": counts.tolist(),
        "marker": {"color": charts.colour(0)},
    }
    yield charts.chart("Histogram.", [bars], charts.axis(name), charts.axis("runs"))

    # Evenly spaced in the normal score, so that the tails have their points.
    reach = -ndtri(0.5 / len(ordered))
    ranks = np.unique(
        np.searchsorted(
            ndtri((np.arange(len(ordered)) + 0.5) / len(ordered)), np.linspace(-reach, reach, _POINTS)
        ).clip(max=len(ordered) - 1)
    )
    x, shares = charts.known(ordered[ranks]), (ranks + 0.5) / len(ordered)
    yield charts.chart("Distribution.", [charts.line(name, x, shares)], charts.axis(name), charts.axis("share below"))
    normal = charts.line(
        "normal", charts.known(ordered.mean() + ordered.std() * np.array([-reach, reach])), [-reach, reach], 1
    )
    scale = charts.axis("share below", tickvals=ndtri(_SHARES).tolist(), ticktext=[f"{share:g}" for share in _SHARES])
    yield charts.chart(
        "Normal probability plot.", [charts.points(name, x, ndtri(shares)), normal], charts.axis(name), scale
    )
    leading = sorted(findings.inputs, key=lambda given: -float(findings.values.get(f"{name}.share.{given}") or 0))
    for given in leading[:_SCATTERED_INPUTS]:
        dots = charts.points(name, charts.known(findings.kept[given][:_DOTS]), values[:_DOTS])
        dots["marker"] |= {"size": 4, "opacity": 0.5}
        yield charts.chart(f"Against {given}.", [dots], charts.axis(given), charts.axis(name))


def _matrices(findings: Findings, outputs: Sequence[str]) -> Iterator[Block]:
    def weight(given: str) -> float:
        return -max((float(findings.values.get(f"{name}.share.{given}") or 0) for name in outputs), default=0.0)

    inputs = sorted(findings.inputs, key=weight)[:_MOST_IN_A_MATRIX]
    rows = np.array([findings.kept[name][:_RANKED] for name in (*inputs, *outputs)])
    if len(rows) < 2 or (rows := rows[:, ~np.isnan(rows).any(axis=0)]).shape[1] < 4:
        return
    yield Heading("Matrices")
    yield _heat_map("Rank correlations.", spearman(rows), [*inputs, *outputs], [*inputs, *outputs], -1)
    importances = np.array([[findings.number(f"{name}.coi.{given}") for given in inputs] for name in outputs])
    if np.isfinite(importances).any():
        yield _heat_map("Coefficients of importance (COI).", importances, inputs, outputs, 0)


def _heat_map(caption: str, matrix: Floats, columns: Sequence[str], rows: Sequence[str], least: float) -> Chart:
    colours = [[0, "#e08a5a"], [0.5, "#ffffff"], [1, "#5b93d1"]] if least else [[0, "#ffffff"], [1, "#5b93d1"]]
    cells = {
        "type": "heatmap",
        "z": [charts.known(row.round(2) + 0.0) for row in matrix],
        "x": list(columns),
        "y": list(rows),
    }
    style = {"zmin": least, "zmax": 1, "colorscale": colours, "texttemplate": "%{z:.2f}" * (len(columns) <= 14)}
    chart = charts.chart(
        caption, [cells | style], charts.axis(showgrid=False), charts.axis(showgrid=False, autorange="reversed")
    )
    chart.figure["layout"]["height"] = 160 + 26 * len(rows)
    return chart
