"""Runs a study by its method, then again over its sweep and over the cuts of its fuzzy inputs."""

import itertools
import math

import numpy as np

from twin.config.base import KeyedError
from twin.studies.file_models import ReturnedTable
from twin.studies.findings import Findings
from twin.studies.models import Workers
from twin.studies.monte_carlo import monte_carlo
from twin.studies.reliability import reliability
from twin.studies.sensitivity import add_sensitivity, check_sensitivity
from twin.studies.study import Study

ALPHAS = (1.0, 0.75, 0.5, 0.25, 0.0)
_MOST_KEPT = 500_000_000


def check_study(study: Study) -> None:
    config = study.config
    is_one_design = config.method == "monte_carlo" and not (config.sweep or study.fuzzy or config.sensitivity.sobol)
    if isinstance(study.model, ReturnedTable) and not is_one_design:
        raise KeyedError(
            "model", "a table of results serves monte_carlo alone, without a sweep, fuzzy inputs or Sobol indices"
        )
    if config.method == "monte_carlo":
        check_sensitivity(study)
        if min(config.keep, config.sample_count) * (len(study.inputs) + len(study.outputs)) > _MOST_KEPT:
            raise KeyedError("keep", f"times the inputs and outputs may be {_MOST_KEPT:,} at most; lower it")


def run_study(study: Study, workers: Workers) -> Findings:
    findings = _once(study, workers, study.config.keep)
    if study.config.method == "monte_carlo":
        add_sensitivity(study, findings, workers)
    _add_cuts(study, findings, "", workers)
    for name, points in study.config.sweep.items():
        for number, point in enumerate(points, 1):
            there = study.with_constants({name: point})
            found, prefix = _once(there, workers, 0), f"sweep.{number}"
            findings.count(found)
            findings.warnings += [f"at {name} = {point:g}, {w}" for w in found.warnings if "too few" not in w]
            findings.values |= {f"{prefix}.{name}": point} | {f"{prefix}.{key}": v for key, v in found.values.items()}
            _add_cuts(there, findings, f"{prefix}.", workers)
    if (study.config.sweep or study.fuzzy) and study.config.events and study.config.method == "monte_carlo":
        floor = 0.5 / (study.config.sample_count + 1)
        if any("probability" in name and value == floor for name, value in findings.values.items()):
            findings.warnings.append(f"a probability of {floor:.2g} means that no sample fell in the event")
    findings.values |= {"runs": findings.runs, "failed_runs": findings.failed_runs}
    if findings.failed_runs:
        reasons = findings.failures.most_common(5)
        if (rest := findings.failed_runs - findings.failures.total()) > 0:
            reasons.append(("an output is no finite number", rest))
        listed = "; ".join(f"{count:,} because {reason}" for reason, count in reasons)
        findings.warnings.insert(0, f"{findings.failed_runs:,} of {findings.runs:,} runs failed: {listed}")
    return findings


def _once(study: Study, workers: Workers, keep: int) -> Findings:
    return monte_carlo(study, workers, keep) if study.config.method == "monte_carlo" else reliability(study, workers)


def followed(findings: Findings) -> list[str]:
    """The results that are shown over a sweep and bounded by cuts."""
    return [*(f"{name}.probability" for name in findings.events), *(f"{name}.mean" for name in findings.outputs)]


def cut_name(result: str, alpha: float, end: str) -> str:
    return f"{result}.alpha_{round(100 * alpha)}.{end}"


def _add_cuts(study: Study, findings: Findings, prefix: str, workers: Workers) -> None:
    """The least and the greatest over the ends and the middle of each cut, with those of the cuts within it."""
    names, tried = followed(findings), {}
    for alpha in ALPHAS if study.fuzzy else ():
        levels = [sorted({*own.cut(alpha), own.middle}) for own in study.fuzzy.values()]
        for point in (point for point in itertools.product(*levels) if point not in tried):
            found = _once(study.with_constants(dict(zip(study.fuzzy, point, strict=True))), workers, 0)
            findings.count(found)
            tried[point] = [found.number(name) for name in names]
        table = np.array(list(tried.values()))
        for name, low, high in zip(names, table.min(axis=0), table.max(axis=0), strict=True):
            findings.add(
                "", {prefix + cut_name(name, alpha, "lower"): low, prefix + cut_name(name, alpha, "upper"): high}
            )
    if any(math.isnan(value) for values in tried.values() for value in values):
        findings.warnings.append("some points of the fuzzy inputs gave no result, so their cuts are unknown")
