"""A quadratic response surface that is moved step by step to the limit (Bucher and Bourgund; Mücke and Jocksch)."""

import itertools
import math

import numpy as np

from twin_models.arrays import Floats
from twin_models.polynomial import Basis
from twin_models.studies.design_points import approximate
from twin_models.studies.limit_state import Estimate, LimitState

_SPANS = (2.0, 1.0, *[0.5] * 13)
_SETTLED = 0.01
_AGREEMENT = 0.03
_LONGEST_MOVE = 4.0
_MOST_INPUTS_MIXED = 12


def _fitted(state: LimitState, centre: Floats, span: float, is_mixed: bool) -> LimitState | None:
    axes = np.eye(state.dimensions)
    corners = [first + second for first, second in itertools.combinations(axes, 2)] if is_mixed else []
    offsets, basis = np.vstack([0 * centre, axes, -axes, *corners]), Basis(state.dimensions, 2, 2 * is_mixed)
    modes = state.modes(centre + span * offsets)
    if not all(np.isfinite(mode).all() for mode in modes):
        return None
    weights = [np.linalg.solve(basis.matrix(offsets), mode.T) for mode in modes]

    def surface(points: Floats) -> list[Floats]:
        local = (points - centre) / span
        # Far from its runs a quadratic turns back and would invent design points, so it goes on straight there.
        reach = np.maximum(np.linalg.norm(local, axis=1, keepdims=True) * span / _LONGEST_MOVE, 1)
        near, nearer = basis.matrix(local / reach), basis.matrix(0.5 * local / reach)
        return [((near + 2 * (reach - 1) * (near - nearer)) @ own).T for own in weights]

    return LimitState(surface, state.dimensions, 1e-4)


def moving_surface(state: LimitState) -> Estimate:
    """Each mode has a surface of its own. They are taken to be independent."""
    estimates = [_of_one_mode(mode) for mode in state.each_mode()]
    if failed := [estimate for estimate in estimates if not estimate.converged]:
        return failed[0]
    nearest = max(estimates, key=lambda estimate: estimate.probability)
    nearest.probability = -math.expm1(sum(math.log1p(-min(each.probability, 1 - 1e-16)) for each in estimates))
    return nearest


def _of_one_mode(state: LimitState) -> Estimate:
    centre, is_mixed, earlier = np.zeros(state.dimensions), False, math.nan
    for span in _SPANS:
        if (surface := _fitted(state, centre, span, is_mixed)) is None:
            return Estimate(converged=False, warnings=["a run that the response surface needs has failed"])
        if (aim := _nearest(surface, centre)) is None:
            break
        move = float(np.linalg.norm(aim - centre))
        if move < _SETTLED and span == _SPANS[-1]:
            # The centre is a run of the model. A second surface must agree, which one that fits noise does not.
            estimate = approximate(surface, second_order=True, near=centre)
            is_centred = estimate.point is not None and np.linalg.norm(estimate.point - centre) < 5 * _SETTLED
            if is_centred and abs(estimate.probability - earlier) < _AGREEMENT * estimate.probability:
                return estimate
            earlier = estimate.probability
        is_mixed |= move < 0.5 and 1 < state.dimensions <= _MOST_INPUTS_MIXED
        centre = centre + (aim - centre) * min(_LONGEST_MOVE / max(move, 1e-9), 1)
    return Estimate(
        converged=False, warnings=["the response surface did not settle on the limit; try form or sampling"]
    )


def _nearest(surface: LimitState, centre: Floats) -> Floats | None:
    """The surface's design point. If that lies on a far branch of the quadratic, then that of its tangent plane."""
    found = approximate(surface, second_order=False, near=centre).point
    nudges = surface.step * np.eye(len(centre))
    slope = (surface.margin(centre + nudges) - surface.margin(centre - nudges)) / (2 * surface.step)
    if not slope.any():
        return found
    plane: Floats = (slope @ centre - surface.margin(centre[None])[0]) / (slope @ slope) * slope
    is_near = found is not None and np.linalg.norm(found - plane) <= np.linalg.norm(plane - centre) + _SPANS[-1]
    return found if is_near else plane
