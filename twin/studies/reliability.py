"""The methods that work in standard normal space, one event at a time."""

import math

import numpy as np

from twin.studies.findings import Findings
from twin.studies.formulas import Condition
from twin.studies.models import Workers
from twin.studies.monte_carlo import failed_among
from twin.studies.study import Study
from twin_models.arrays import Floats
from twin_models.studies.design_points import approximate
from twin_models.studies.limit_state import Estimate, LimitState
from twin_models.studies.rare_events import importance_sampling, subset_simulation
from twin_models.studies.response_surface import moving_surface

# In standard deviations. A solver prints few digits, and an ONNX model has few.
_STEP_OF_FORMULAS, _STEP_OF_A_MODEL = 1e-4, 0.03
_REMEMBERED = 8
_CHECK_SAMPLES, _TOLERATED = 10_000, 1.2


def reliability(study: Study, workers: Workers) -> Findings:
    config = study.config
    findings = Findings(inputs=list(study.design.distributions), events=list(config.events))
    for name, event in config.events.items():
        failed_before, state = findings.failed_runs, _limit_state(study, event, workers, findings)
        match config.method:
            case "importance_sampling":
                estimate = importance_sampling(state, config.sample_count, config.seed)
            case "subset_simulation":
                estimate = subset_simulation(state, config.sample_count, config.seed)
            case "response_surface":
                estimate = moving_surface(state)
            case _:
                estimate = approximate(state, second_order=config.method == "sorm")
        if study.model is None and config.method != "subset_simulation":
            # Formulas cost nothing, so every result that rests on design points gets a second opinion.
            _cross_check(
                estimate,
                subset_simulation(_limit_state(study, event, workers, Findings()), _CHECK_SAMPLES, config.seed),
            )
        if findings.failed_runs > failed_before:
            estimate.warnings.append("a run that failed counts as outside the event, so this may be too low")
        findings.add_estimate(name, estimate)
        _add_design_point(study, findings, name, estimate)
    return findings


def _cross_check(estimate: Estimate, check: Estimate) -> None:
    if check.interval is None or math.isnan(estimate.probability):
        return
    (low, high), (own_low, own_high) = check.interval, estimate.interval or (estimate.probability,) * 2
    if own_high < low / _TOLERATED or own_low > high * _TOLERATED:
        estimate.warnings.append(
            f"this is doubtful: a subset simulation gives {low:.2g} to {high:.2g}; use that method"
        )


def _limit_state(study: Study, event: Condition, workers: Workers, findings: Findings) -> LimitState:
    recent: dict[bytes, list[Floats]] = {}

    def modes(points: Floats) -> list[Floats]:
        """A search asks for the same points again and again."""
        if (key := points.tobytes()) not in recent:
            runs = study.evaluate(study.design.at(points), len(points), findings.runs, workers)
            with np.errstate(all="ignore"):
                recent[key] = event.margins(runs.outputs, len(points))
            failed = failed_among(study, runs, [mode.max(axis=0) for mode in recent[key]])
            findings.count(Findings(runs=len(points), failed_runs=failed, failures=runs.failures))
            if len(recent) > _REMEMBERED:
                del recent[next(iter(recent))]
        return recent[key]

    return LimitState(modes, len(study.design.distributions), _STEP_OF_A_MODEL if study.model else _STEP_OF_FORMULAS)


def _add_design_point(study: Study, findings: Findings, event: str, estimate: Estimate) -> None:
    if estimate.point is None:
        return
    values = study.values_of(study.design.at(estimate.point[None]), 1)
    findings.add(event, {"reliability_index": estimate.beta})
    findings.add(f"{event}.design_point", {name: float(values[name][0]) for name in findings.inputs})
    with np.errstate(invalid="ignore"):
        findings.add(
            f"{event}.importance", dict(zip(findings.inputs, study.design.importances(estimate.point), strict=True))
        )
    idle = [name for name in findings.inputs if findings.number(f"{event}.importance.{name}") < 1e-20]
    if study.model and (unfelt := [name for name in idle if name in study.model.needs]):
        problem = f"small changes of {', '.join(unfelt)} have no effect; a template or result may lack digits"
        findings.warnings.append(f"{event}: {problem}")
