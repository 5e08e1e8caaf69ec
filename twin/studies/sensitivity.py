"""Which inputs drive each output's scatter."""

import itertools

import numpy as np

from twin.config.base import KeyedError
from twin.studies.findings import Findings
from twin.studies.models import Workers
from twin.studies.monte_carlo import failed_among
from twin.studies.study import HUGE, Study
from twin_models.arrays import Floats
from twin_models.polynomial import Basis, explain
from twin_models.sampling import generator
from twin_models.studies import statistics
from twin_models.studies.design import sobol_points

_MOST_RANKED, _MOST_FITTED, _MOST_COEFFICIENTS = 20_000, 10_000, 1000
_RELIABLE_RATIO = 10
_MOST_SOBOL_NUMBERS = 10**8


def check_sensitivity(study: Study) -> None:
    """Before any run is spent."""
    config, inputs = study.config, len(study.design.distributions)
    size, runs = _basis(study).size, min(config.sample_count, config.keep, _MOST_FITTED)
    if config.sensitivity.model_fields_set - {"sobol"} and (size + 2 > runs or size > _MOST_COEFFICIENTS):
        need = (
            f"has at most {_MOST_COEFFICIENTS:,}"
            if size > _MOST_COEFFICIENTS
            else f"of {runs:,} runs has too few for that"
        )
        raise KeyedError("sensitivity", f"this basis has {size:,} coefficients, and a study {need}; lower its degrees")
    if config.sensitivity.sobol and (study.design.correlated or not inputs):
        raise KeyedError(("sensitivity", "sobol"), "Sobol indices need inputs that scatter independently")
    if config.sensitivity.sobol * inputs * (2 + len(study.outputs)) > _MOST_SOBOL_NUMBERS:
        raise KeyedError(("sensitivity", "sobol"), "so many points of so many inputs do not fit in memory; take fewer")


def _basis(study: Study) -> Basis:
    return Basis(
        len(study.design.distributions), study.config.sensitivity.degree, study.config.sensitivity.mixed_degree
    )


def add_correlations(findings: Findings, basis: Basis) -> None:
    """From the kept samples."""
    if not findings.kept or not findings.inputs:
        return
    inputs = np.array([findings.kept[name][:_MOST_RANKED] for name in findings.inputs])
    for name in findings.outputs:
        values = findings.kept[name][:_MOST_RANKED]
        is_known = np.isfinite(values) & (np.abs(inputs) < HUGE).all(axis=0)
        points, values = inputs[:, is_known], values[is_known]
        if len(values) < 4 or not np.ptp(values):
            continue
        ranks = np.array([statistics.spearman(np.array([own, values]))[0, 1] for own in points])
        columns = ranks, *statistics.fisher_interval(ranks, len(values)), ranks**2 / np.nansum(ranks**2)
        for given, (rank, low, high, share) in zip(findings.inputs, np.transpose(columns), strict=True):
            findings.add(f"{name}.spearman", {given: rank, f"{given}.lower": low, f"{given}.upper": high})
            findings.add(f"{name}.share", {given: share})
        _add_importances(findings, name, basis, points.T[:_MOST_FITTED], values[:_MOST_FITTED])


def _add_importances(findings: Findings, name: str, basis: Basis, points: Floats, values: Floats) -> None:
    ratio = len(values) / basis.size
    if basis.size + 2 > len(values) or basis.size > _MOST_COEFFICIENTS:
        findings.warnings.append(f"{name}: no COI, since {len(values):,} runs cannot fit {basis.size:,} coefficients")
        return
    r2, cross_validated, importances = explain(basis, points, values)
    findings.add(name, {"r2": r2, "cross_validated_r2": cross_validated, "scr": ratio})
    findings.add(f"{name}.coi", dict(zip(findings.inputs, importances, strict=True)))
    if ratio < _RELIABLE_RATIO:
        findings.warnings.append(f"{name}: with {ratio:.1f} runs for each coefficient, go by the cross-validated R²")
    elif cross_validated < 0.8:
        findings.warnings.append(
            f"{name}: the polynomial explains only {max(cross_validated, 0):.0%}, and so does the COI"
        )


def add_sensitivity(study: Study, findings: Findings, workers: Workers) -> None:
    add_correlations(findings, _basis(study))
    for first, second, _ in study.config.correlations if findings.kept else ():
        reached = statistics.spearman(np.array([findings.kept[first], findings.kept[second]]))[0, 1]
        findings.add("correlations", {f"{first}.{second}": reached})
    if count := study.config.sensitivity.sobol:
        _add_sobol(study, findings, workers, count)


def _add_sobol(study: Study, findings: Findings, workers: Workers, count: int) -> None:
    distributions = study.design.distributions
    shares = np.split(sobol_points(2 * len(distributions), count, generator(study.config.seed, "indices")).T, 2)
    first, second = (
        {n: own.quantile(row) for (n, own), row in zip(distributions.items(), half, strict=True)} for half in shares
    )
    results = []
    for drawn in itertools.chain([first, second], (first | {name: second[name]} for name in distributions)):
        runs = study.evaluate(drawn, count, findings.runs, workers)
        findings.count(Findings(runs=count, failed_runs=failed_among(study, runs, []), failures=runs.failures))
        results.append({name: runs.outputs[name] for name in study.outputs})
    for name in study.outputs:
        own = np.array([result[name] for result in results])
        indices = statistics.sobol_indices(own[0], own[1], own[2:])
        for given, (alone, total, alone_error, total_error) in zip(distributions, np.transpose(indices), strict=True):
            findings.add(f"{name}.sobol_first", {given: alone, f"{given}.error": alone_error})
            findings.add(f"{name}.sobol_total", {given: total, f"{given}.error": total_error})
