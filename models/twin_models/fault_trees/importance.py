"""The probability of the top event and the importance of every event, in one pass up a diagram and one down."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.compiled import kernel
from twin_models.fault_trees.diagram import FIRST_EVENT, TRUE, Diagram
from twin_models.fault_trees.quadrature import gauss_points

_VALUES_AT_ONCE = 1 << 16
_LEAST_WIDTH = 16
_ROUNDING = 1e-12
_MASKED = 0.1
"""An event is masked if ruling it out removes less than this part of its fair share of the top."""
_SHARE_POINTS = 8  # exact for 16 events


class Importances(NamedTuple):
    """Over the events. P is the top's probability; P1 and P0 are that with the event certain and ruled out."""

    birnbaum: Floats
    """P1 − P0"""
    fussell_vesely: Floats
    """(P − P0) / P"""
    risk_achievement: Floats
    """P1 / P"""
    risk_reduction: Floats
    """P / P0"""
    doubling_gain: Floats
    """The share of P that goes if an independent double of the event must occur too."""
    doubling_gain_alike: Floats
    """The same for a double that shares each member's conditions."""


def quantify(diagram: Diagram, events: Floats, weights: Floats) -> tuple[Floats, Importances]:
    """The top for each member, and the importances for the weighted mean over the members.

    `events` has a row for each of the diagram's, and a column for each member. Within one, they are independent.
    """
    top, slopes = _top_and_slopes(diagram, events)
    return top, _importances(top, slopes, events, weights)


def quantify_onset(
    diagram: Diagram, events: Floats, survivals: Floats, weights: Floats
) -> tuple[Floats, Floats, Importances]:
    """As `quantify`, for a time to come and given that the top has not occurred. Also returns the chance of that.

    Each event has its chance of not having occurred yet, and then that of occurring in the time to come. A redundant
    part may thus be lost already.
    """
    before, _ = _top_and_slopes(diagram, 1 - survivals)
    after, slopes = _top_and_slopes(diagram, 1 - survivals + survivals * events)
    survival = np.where(1 - before > _ROUNDING, 1 - before, 0.0)
    divisor = np.where(survival > 0, survival, np.inf)
    top = np.where(survival > 0, np.clip((after - before) / divisor, 0, 1), 1.0)
    weights = weights * survival if survival.any() else weights
    return top, survival, _importances(top, slopes * survivals / divisor, events, weights)


def masked_blame(diagram: Diagram, events: Floats, survivals: Floats | None, tops: Floats) -> Floats:
    """What each event adds to P − P0 in each member, so that events which mask each other are still blamed.

    Of two certain events under an OR, ruling out either removes nothing. Each then gets its fair share, a half.
    The addition fades in as the masking grows, so that the blame does not jump.
    """
    start, rise = (np.zeros_like(events), events) if survivals is None else (1 - survivals, survivals * events)
    added = np.zeros_like(events)
    # An event keeps at least the part of its share in which no other event occurs.
    some = (1 - start - rise).prod(axis=0) < _MASKED
    if not some.any():
        return added
    start, rise = start[:, some], rise[:, some]
    before, _ = _top_and_slopes(diagram, start)
    after, slopes = _top_and_slopes(diagram, start + rise)
    survival = np.ones_like(before) if survivals is None else 1 - before
    # Where the top has occurred already, nothing is to come, and what led to it is blamed.
    is_over = survival <= _ROUNDING
    caused = slopes * rise / np.where(is_over, np.inf, survival)
    start, rise = np.where(is_over, 0, start), np.where(is_over, start + rise, rise)
    shares = _fair_shares(diagram, start, rise) / np.where(is_over, 1, survival)
    if diagram.is_coherent:  # They add up to the top, which corrects the quadrature in a large tree.
        total = shares.sum(axis=0)
        shares *= np.divide(tops[some], total, out=np.zeros_like(total), where=total > 0)
    kept = np.divide(abs(caused), shares, out=np.ones_like(shares), where=shares > _ROUNDING * after)
    shares *= np.maximum(1 - kept.min(axis=0, initial=1.0) / _MASKED, 0)
    added[:, some] = np.where(shares > abs(caused), shares - caused, 0)
    return added


def _fair_shares(diagram: Diagram, start: Floats, rise: Floats) -> Floats:
    """Shapley's values: what each event adds to the top while all probabilities rise together."""
    points, weights = gauss_points(np.array([0.0, 1.0]), min(len(rise) // 2 + 1, _SHARE_POINTS))
    slopes = np.zeros_like(rise)
    for point, weight in zip(points, weights, strict=True):
        slopes += weight * _top_and_slopes(diagram, start + point * rise)[1]
    return slopes * rise


def _importances(top: Floats, slopes: Floats, events: Floats, weights: Floats) -> Importances:
    weights = weights / weights.sum()
    caused = slopes * events
    mean, birnbaum, removable = top @ weights, slopes @ weights, caused @ weights
    remaining = np.where(mean - removable > _ROUNDING * mean, mean - removable, 0.0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return Importances(
            birnbaum,
            removable / mean,
            (remaining + birnbaum) / mean,
            mean / remaining,
            removable * (1 - events @ weights) / mean,
            (caused * (1 - events)) @ weights / mean,
        )


def _top_and_slopes(diagram: Diagram, events: Floats) -> tuple[Floats, Floats]:
    """A few members at a time, so that their values stay in the processor's cache."""
    slots, members = diagram.first_node + len(diagram.nodes), events.shape[1]
    event_slots, width = slice(FIRST_EVENT, diagram.first_node), max(_VALUES_AT_ONCE // slots, _LEAST_WIDTH)
    top, slopes = np.empty(members), np.empty(events.shape)
    for start in range(0, members, width):
        some = slice(start, start + width)
        values, derivatives = np.zeros((2, slots, len(top[some])))
        values[TRUE], values[event_slots], derivatives[diagram.root] = 1.0, events[:, some], 1.0
        _up_and_down(diagram.nodes, values, derivatives)
        top[some], slopes[:, some] = values[diagram.root], derivatives[event_slots]
    return top, slopes


@kernel
def _up_and_down(nodes: NDArray[np.int32], values: Floats, derivatives: Floats) -> None:
    """Each slot's probability, and then the top's derivative by it."""
    first, members = len(values) - len(nodes), values.shape[1]
    for node in range(len(nodes)):
        asked, failed, sound = nodes[node, 1], nodes[node, 2], nodes[node, 3]
        for m in range(members):
            p = values[asked, m]
            values[first + node, m] = p * values[failed, m] + (1 - p) * values[sound, m]
    for node in range(len(nodes) - 1, -1, -1):
        asked, failed, sound = nodes[node, 1], nodes[node, 2], nodes[node, 3]
        for m in range(members):
            p, reach = values[asked, m], derivatives[first + node, m]
            derivatives[asked, m] += reach * (values[failed, m] - values[sound, m])
            derivatives[failed, m] += reach * p
            derivatives[sound, m] += reach * (1 - p)
