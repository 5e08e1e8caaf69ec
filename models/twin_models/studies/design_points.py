"""FORM and SORM: the likeliest points at which an event occurs, and its probability from their surroundings."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import integrate, linalg, optimize
from scipy.special import log_ndtr, ndtr

from twin_models.arrays import Floats
from twin_models.studies.limit_state import Estimate, LimitState, NoValueError

_FARTHEST = 15.0
_ON_THE_SURFACE = 2e-3
_LEAST_ALIGNMENT = 0.999
_SAME_POINT = 0.3
_NEGLIGIBLE = 1e-4
_PROBED_BEYOND = 1.5
_MOST_SEARCHES = 60
_KINK = 0.2
_MOST_ITERATIONS = 100

Margins = Callable[[Floats], Floats]


class DesignPoint(NamedTuple):
    point: Floats
    beta: float
    """Negative if the event occurs at the medians."""
    direction: Floats
    """Into the event."""
    margins: Margins
    is_corner: bool
    """Several conditions meet there."""


def _slopes(margins: Margins, point: Floats, step: float) -> Floats:
    """Over conditions and inputs."""
    nudges = step * np.eye(len(point))
    ahead, behind = np.split(_known(margins(np.vstack([point + nudges, point - nudges]))), 2, axis=1)
    return np.asarray((ahead - behind) / (2 * step))


def _known(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise NoValueError
    return values


def _search(margins: Margins, start: Floats, step: float, is_inside: bool) -> DesignPoint | None:
    """The nearest point on the other side of the surface from the medians."""
    sign = -1.0 if is_inside else 1.0
    sizes = np.linalg.norm(_slopes(margins, start, step), axis=1)
    scale = -sign / np.where(sizes > 0, sizes, 1.0)
    beyond = {
        "type": "ineq",
        "fun": lambda u: scale * _known(margins(u[None]))[:, 0],
        "jac": lambda u: scale[:, None] * _slopes(margins, u, step),
    }
    point = optimize.minimize(  # type: ignore[call-overload]
        lambda u: u @ u / 2,
        start,
        jac=lambda u: u,
        bounds=[(-_FARTHEST, _FARTHEST)] * len(start),
        constraints=beyond,
        method="SLSQP",
        options={"maxiter": _MOST_ITERATIONS, "ftol": max(step**2 * 1e-2, 1e-12)},
    ).x
    slopes, distance = _slopes(margins, point, step), float(np.linalg.norm(point))
    sizes = np.maximum(np.linalg.norm(slopes, axis=1), 1e-300)
    offsets = sign * margins(point[None])[:, 0] / sizes
    active = np.flatnonzero(np.abs(offsets) < _ON_THE_SURFACE)
    if not len(active) or offsets.max() > _ON_THE_SURFACE or not slopes[active].any():
        return None
    normal = -slopes[active[0]] / sizes[active[0]]
    if distance < _ON_THE_SURFACE:
        return DesignPoint(point, 0.0, normal, margins, len(active) > 1)
    # At the nearest point, the way from the medians is a mix of the surfaces' normals.
    miss = optimize.nnls((-sign * slopes[active] / sizes[active, None]).T, point / distance)[1]
    if miss > math.sqrt(1 - _LEAST_ALIGNMENT**2):
        return None
    return DesignPoint(point, sign * distance, sign * point / distance, margins, len(active) > 1)


def _probes(dimensions: int, radius: float, found: Floats | None) -> Floats:
    """Along each axis, and where a second point would lie if the event were symmetric."""
    axes = np.eye(dimensions)
    others = (
        np.vstack([-found, found * (1 - 2 * axes)]) if found is not None and found.any() else np.ones((1, dimensions))
    )
    directions = np.vstack([others, axes, -axes])
    return np.asarray(radius * directions / np.linalg.norm(directions, axis=1)[:, None])


def _points_of_mode(margins: Margins, dimensions: int, step: float, is_inside: bool) -> Iterator[DesignPoint]:
    def search(start: Floats) -> DesignPoint | None:
        try:
            return _search(margins, start, step, is_inside)
        except NoValueError:
            return None

    # Off the medians, where a symmetric margin has no slope and a search would stay on a saddle.
    found = [first] if (first := search(0.05 * np.cos(np.arange(1.0, dimensions + 1)))) else []
    searches = itertools.count(1)
    for radius in [abs(first.beta) + _PROBED_BEYOND] if first else [2.0, 4.0, 7.0]:
        probes = _probes(dimensions, radius, first.point if first else None)
        values = margins(probes).max(axis=0)
        for probe in probes[values > 0 if is_inside else values <= 0]:
            # A probe beyond the tangent plane of a known point says nothing new.
            is_explained = any(probe @ known.point >= 0.9 * known.beta**2 > 0 for known in found)
            if not is_explained and next(searches) < _MOST_SEARCHES and (other := search(probe)):
                found.append(other)
    yield from found


def design_points(state: LimitState) -> list[DesignPoint]:
    """The nearest first."""
    at_medians = state.modes(np.zeros((1, state.dimensions)))
    is_inside = any(mode.max() < 0 for mode in at_medians)
    modes: list[Margins] = [lambda u, at=at: state.modes(u)[at] for at in range(len(at_medians))]  # type: ignore[misc]
    if is_inside and len(modes) == 1:  # it ends as soon as any of its conditions does
        modes = [lambda u, at=at: state.modes(u)[0][[at]] for at in range(len(at_medians[0]))]  # type: ignore[misc]
    elif is_inside:
        modes = [lambda u: np.array([mode.max(axis=0) for mode in state.modes(u)])]
    found: list[DesignPoint] = []
    for margins in modes:
        for new in _points_of_mode(margins, state.dimensions, state.step, is_inside):
            if all(np.linalg.norm(new.point - known.point) > _SAME_POINT for known in found):
                found.append(new)
    found.sort(key=lambda each: abs(each.beta))
    return [each for each in found if ndtr(-abs(each.beta)) >= _NEGLIGIBLE * ndtr(-abs(found[0].beta))]


def too_many(points: list[DesignPoint]) -> list[str]:
    return ["it has more design points than can be followed, so this is too low"] * (len(points) >= _MOST_SEARCHES)


def _is_kinked(design: DesignPoint, step: float) -> bool:
    """Its slopes differ on the two sides of the point."""
    nudges = step * np.eye(len(design.point))
    ahead, behind = np.split(design.margins(np.vstack([design.point + nudges, design.point - nudges])), 2, axis=1)
    here = design.margins(design.point[None])
    at = int(np.argmin(np.abs(here[:, 0]) / np.maximum(np.linalg.norm(ahead - behind, axis=1), 1e-300)))
    return bool(np.abs(ahead + behind - 2 * here)[at].max() > _KINK * np.linalg.norm((ahead - behind)[at]) / 2)


def curvatures(design: DesignPoint, step: float) -> Floats:
    """The principal ones, positive where the surface bends away from the medians."""
    tangents, bend = linalg.null_space(design.direction[None]).T, max(10 * step, 1e-2)
    first, second = np.triu_indices(len(tangents))
    across, along = tangents[first] + tangents[second], tangents[first] - tangents[second]
    points = design.point + bend / 2 * np.vstack([across, -across, along, -along])
    condition = int(design.margins(design.point[None])[:, 0].argmax())
    values = _known(design.margins(points)[condition]).reshape(4, -1)
    hessian = np.zeros((len(tangents), len(tangents)))
    hessian[second, first] = (values[0] + values[1] - values[2] - values[3]) / bend**2
    slope = np.linalg.norm(_slopes(design.margins, design.point, step)[condition])
    return np.asarray(np.linalg.eigvalsh(hessian) * math.copysign(1, design.beta) / slope)


def _both(first: DesignPoint, second: DesignPoint) -> float:
    """The probability of lying beyond both tangent planes."""
    correlation = float(np.clip(first.direction @ second.direction, -0.999999, 0.999999))
    near, far, rest = abs(first.beta), abs(second.beta), math.sqrt(1 - correlation**2)

    def density(x: float) -> float:
        return float(math.exp(-x * x / 2) / math.sqrt(2 * math.pi) * ndtr((correlation * x - near) / rest))

    return float(integrate.quad(density, far, far + 8, epsabs=0)[0])


def _point_near(state: LimitState, near: Floats) -> list[DesignPoint]:
    """Of one mode's surface that holds only there, so that its value at the medians tells nothing."""
    start = near + 1e-3 * np.cos(np.arange(1.0, len(near) + 1))

    def margins(points: Floats) -> Floats:
        return state.modes(points)[0]

    values = margins(start[None])[:, 0]
    at_medians = values.max() - _slopes(margins, start, state.step)[values.argmax()] @ start
    return list(filter(None, [_search(margins, start, state.step, is_inside=bool(at_medians < 0))]))


def approximate(state: LimitState, second_order: bool, near: Floats | None = None) -> Estimate:
    points = design_points(state) if near is None else _point_near(state, near)
    if not points:
        reason = "the event may be impossible, or its margin not smooth, or the model may fail on the way"
        return Estimate(converged=False, warnings=[f"no design point was found: {reason}; try subset_simulation"])
    estimate = Estimate(point=points[0].point, beta=points[0].beta, converged=True)
    beyond = [float(ndtr(-abs(each.beta))) for each in points]
    factors = [_second_order(each, state.step, estimate) if second_order else 1.0 for each in points]
    # Ditlevsen's upper bound, which is exact for two planes.
    shared = [max((_both(earlier, each) for earlier in points[:at]), default=0.0) for at, each in enumerate(points)]
    total = min(sum(f * (own - both) for f, own, both in zip(factors, beyond, shared, strict=True)), 1.0)
    estimate.probability = 1 - total if points[0].beta < 0 else total
    if len(points) > 1:
        estimate.warnings.append(
            f"it has {len(points)} design points that were found and counted; the nearest is shown"
        )
    estimate.warnings += too_many(points)
    if any(_is_kinked(each, state.step) for each in points):
        estimate.warnings.append(
            "the margin has a kink, or noise, at the design point, so this may be far off; use sampling"
        )
        if second_order:
            estimate.probability, estimate.converged = math.nan, False
    if any(each.is_corner for each in points):
        estimate.warnings.append("several conditions meet at the design point, so this is only a bound; use sampling")
    return estimate


def _second_order(design: DesignPoint, step: float, estimate: Estimate) -> float:
    """Hohenbichler's factor on the first-order probability."""
    if design.is_corner or len(design.point) == 1:
        return 1.0
    distance = abs(design.beta)
    hazard = math.exp(-(distance**2) / 2 - math.log(2 * math.pi) / 2 - log_ndtr(-distance))
    try:
        terms = 1 + hazard * curvatures(design, step)
    except NoValueError:
        terms = np.zeros(1)
    if terms.min() < 0.05:
        estimate.converged = False
        estimate.warnings.append("the surface bends too sharply toward the medians for SORM; try subset_simulation")
        return math.nan
    return float(terms.prod() ** -0.5)
