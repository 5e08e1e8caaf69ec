"""One cause of failure of a component, from field data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from twin.fit.field_data import FieldData
from twin.fit.pasting import Fitted, checked_name, or_else, origin, rounded, to_toml, with_unit
from twin.fit.tables import DataTable
from twin.results import Plain
from twin_models.fitting.lifetimes import fit_lognormal
from twin_models.fitting.weibull import Bounds, WeibullFit, fit_three_parameters, fit_weibull, least_scale

_ASSUMED_SHAPE = 2.0
_OTHER_SHAPES = (1, 3, 5)
_WIDE = 3  # ratio of the shape's bounds


@dataclass(frozen=True)
class Request:
    has_failure_free: bool
    shape: float | None
    confidence: float
    percents: Sequence[float]
    """Of the B-lives."""
    asset: str
    cause: str


@dataclass(frozen=True)
class FittedCause(Fitted):
    curve: tuple[float, float, float]
    """The shape, scale and failure-free time that are written."""


def life_name(percent: float) -> str:
    return f"b{percent:g}".replace(".", "_")


def fit_cause(table: DataTable, data: FieldData, request: Request) -> FittedCause:
    lives = data.lives
    values: dict[str, Plain] = {"parts": data.parts, "failures": lives.failures, "unit": data.unit}
    values["confidence"] = request.confidence
    basis = f"{lives.failures:,} failed of {data.parts:,} parts in {origin(table)}"
    if lives.failures < 2 and not request.has_failure_free:
        with or_else(table, "add the parts that survive"):
            shape = request.shape or _ASSUMED_SHAPE
            curve = (shape, least_scale(lives, shape, request.confidence), 0.0)
        found, notes = _bound(data, request, *curve[:2])
        source = f"Weibayes: lower {100 * request.confidence:g} % bound at an assumed shape; {basis}"
    else:
        if request.has_failure_free:
            with or_else(table, "leave out --failure-free"):
                fit = fit_three_parameters(lives)
        else:
            with or_else(table, "add the parts that survive" + ", or give --shape" * (not request.shape)):
                fit = fit_weibull(lives, request.shape)
        curve = (fit.shape, fit.scale, fit.failure_free)
        found, notes = _estimates(fit, request)
        source = f"maximum likelihood{' at a given shape' * bool(request.shape)}; {basis}"

    def written(life: float) -> float | str:
        return with_unit(life * data.hours_per_unit, "h") if data.hours_per_unit else rounded(life)

    # No scatter: a plant file draws shape and scale independently, and their estimates are strongly correlated.
    cause = {"shape": rounded(curve[0]), "scale": written(curve[1])}
    cause |= ({"failure_free": written(curve[2])} if curve[2] else {}) | {"source": source}
    causes = {"causes": {checked_name("--cause", request.cause): cause}}
    toml = to_toml({"assets": {checked_name("--asset", request.asset): causes}})
    return FittedCause(values | found, data.notes + notes, toml, curve)


def _bounded(name: str, value: float | None, bounds: Bounds) -> dict[str, Plain]:
    return {name: value, f"{name}.lower": bounds[0], f"{name}.upper": bounds[1]}


def _bound(data: FieldData, request: Request, shape: float, scale: float) -> tuple[dict[str, Plain], list[str]]:
    values: dict[str, Plain] = {"method": "weibayes", "shape": shape, **_bounded("scale", None, (scale, None))}
    for percent in request.percents:
        values |= _bounded(life_name(percent), None, (scale * (-math.log1p(-percent / 100)) ** (1 / shape), None))
    notes = ["fewer than two failures give no fit, only a one-sided lower bound; that is written as the scale"]
    if not request.shape:
        others = ", ".join(f"{least_scale(data.lives, own, request.confidence):.4g} at {own}" for own in _OTHER_SHAPES)
        notes.append(f"the shape of {shape:g} is assumed, so give --shape from like parts; the bound is {others}")
    return values, notes


def _estimates(fit: WeibullFit, request: Request) -> tuple[dict[str, Plain], list[str]]:
    confidence, notes = request.confidence, []
    values: dict[str, Plain] = {"method": "maximum likelihood", "shape": fit.shape}
    if not request.shape:
        low, high = fit.shape_bounds(confidence)
        values |= _bounded("shape", fit.shape, (low, high))
        if not low or not high or high > _WIDE * low:
            mend = "leave out --failure-free" if request.has_failure_free else "give --shape if like parts tell it"
            notes.append(f"the data say little about the shape; mind the bounds, or {mend}")
    values |= _bounded("scale", fit.scale, fit.scale_bounds(confidence))
    if request.has_failure_free:
        bounds = fit.failure_free_bounds(confidence)
        values |= _bounded("failure_free", fit.failure_free, bounds)
        if not bounds[0]:
            notes.append("the data do not prove a failure-free time; two parameters are safer for early failures")
    for percent in request.percents:
        values |= _bounded(life_name(percent), fit.life(percent / 100), fit.life_bounds(percent / 100, confidence))
    values["log_likelihood"] = fit.log_likelihood
    if not request.shape:
        mu, sigma, likelihood = fit_lognormal(fit.lives, math.log(fit.life(0.5)), 1 / fit.shape)
        values |= {"lognormal.mu": mu, "lognormal.sigma": sigma, "lognormal.log_likelihood": likelihood}
    return values, notes
