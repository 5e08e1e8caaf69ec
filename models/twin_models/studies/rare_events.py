"""Sampling for small probabilities: around the design points, or level by level."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, ndtr

from twin_models.arrays import Floats
from twin_models.sampling import generator
from twin_models.studies.design_points import design_points, too_many
from twin_models.studies.limit_state import Z95, Estimate, LimitState

_AT_ONCE = 65_536
_LEAST_EFFECTIVE_HITS = 30
_CHAIN = 10
"""Each level keeps a tenth of the one before."""
_MOST_LEVELS = 30
_ACCEPTANCE = 0.44
_ADAPTATIONS = 5


def importance_sampling(state: LimitState, samples: int, seed: int) -> Estimate:
    """From unit normals around all design points. If the medians lie in the event, its complement is counted."""
    if not (points := design_points(state)):
        return Estimate(converged=False, warnings=["no design point was found to sample around; try subset_simulation"])
    centres, is_inside = np.array([each.point for each in points]), points[0].beta < 0
    # Each point gets some samples, however little it seems to matter.
    shares = ndtr(-np.abs([each.beta for each in points]))
    shares = 0.7 * shares / shares.sum() + 0.3 / len(points)
    total = squares = unknown = 0.0
    for first in range(0, samples, _AT_ONCE):
        rng, count = generator(seed, "importance", first), min(_AT_ONCE, samples - first)
        drawn = centres[rng.choice(len(points), count, p=shares)] + rng.standard_normal((count, state.dimensions))
        weights = np.exp(-logsumexp(drawn @ centres.T - (centres**2).sum(axis=1) / 2 + np.log(shares), axis=1))
        margins = state.margin(drawn)
        hits = weights[margins > 0 if is_inside else margins <= 0]
        total, squares, unknown = total + hits.sum(), squares + hits @ hits, unknown + weights[np.isnan(margins)].sum()
    mean, error = total / samples, math.sqrt(max(squares - total**2 / samples, 0)) / samples
    low, high = max(mean - Z95 * error, 0.0), min(mean + Z95 * error + unknown / samples, 1.0)
    is_thin = bool(total**2 <= _LEAST_EFFECTIVE_HITS * squares)
    found = (1 - mean, (1 - high, 1 - low)) if is_inside else (mean if total else math.nan, (low, high))
    return Estimate(*found, points[0].point, points[0].beta, True, is_thin, too_many(points))


def subset_simulation(state: LimitState, samples: int, seed: int) -> Estimate:
    """Each mode is followed alone, and counts where no earlier one has occurred. `samples` is per level."""
    modes, total, error, unreached = state.each_mode(), 0.0, 0.0, 0.0
    for at, mode in enumerate(modes):
        probability, doubt, inside = _levels(mode, samples, generator(seed, "subset", at))
        if inside is None:
            unreached += probability
            continue
        if at:
            probability *= float(
                np.all([earlier.max(axis=0) > 0 for earlier in state.modes(inside)[:at]], axis=0).mean()
            )
        total, error = total + probability, math.hypot(error, probability * doubt)
    if unreached > 0.01 * total:
        reason = f"the levels stopped short of the event, whose probability is below about {total + unreached:.1g}"
        warnings = [f"{reason}; it may be impossible, or its margin flat"]
        return Estimate(interval=(0.0, min(total + unreached, 1.0)), converged=False, warnings=warnings)
    factor = math.exp(Z95 * math.sqrt(math.log1p((error / total) ** 2)))
    interval = total / factor, min(total * factor, 1.0)
    return Estimate(min(total, 1.0), interval, converged=True, too_few_samples=error > 0.5 * total)


def _levels(state: LimitState, samples: int, rng: np.random.Generator) -> tuple[float, float, Floats | None]:
    """After Au and Beck, with the adaptive conditional sampling of Papaioannou and others.

    Returns the last level's probability, its coefficient of variation, and its points if that level is the event.
    """
    chains = samples // _CHAIN
    points = rng.standard_normal((chains * _CHAIN, state.dimensions))
    (conditions,) = state.modes(points)
    known = conditions[:, np.isfinite(conditions).all(axis=0)]
    spans = np.ptp(np.percentile(known, [5, 95], axis=1), axis=0) if known.size else np.ones(len(conditions))
    scales = np.where(spans > 0, spans, 1.0)[:, None]

    def margins_of(conditions: Floats) -> Floats:
        # The least of margins must stay above zero, however it is scaled.
        scaled = np.where(conditions > 0, np.maximum(conditions / scales, 1e-300), conditions / scales)
        return np.asarray(np.nan_to_num(scaled.max(axis=0), nan=np.inf, posinf=np.inf))

    margins, probability, spread, variations = margins_of(conditions), 1.0, 0.6, []
    for level in range(_MOST_LEVELS):
        threshold = max(float(np.partition(margins, chains - 1)[chains - 1]), 0.0)
        is_in = margins <= threshold
        if threshold and is_in.mean() > 0.9:
            # It is flat here. Whatever lies below the flat part goes on, and if nothing does, it is rarer than a chain.
            if not (is_in := margins < threshold).any():
                return probability * 3 / chains, math.nan, None
            threshold = max(float(margins[is_in].max()), 0.0)
        probability *= float(is_in.mean())
        variations.append(_variation(is_in.reshape(_CHAIN, chains), is_chained=level > 0))
        if not threshold:
            # Levels depend on each other somewhat, so their errors add by more than squares and less than sums.
            return probability, (math.hypot(*variations) + sum(variations)) / 2, points[is_in]
        seeds = rng.choice(np.flatnonzero(is_in), chains, replace=is_in.sum() < chains)
        points, margins, spread = _walk(
            lambda u: margins_of(state.modes(u)[0]), rng, points[seeds], margins[seeds], threshold, spread
        )
    return probability, math.nan, None


def _walk(
    margin: Callable[[Floats], Floats],
    rng: np.random.Generator,
    points: Floats,
    margins: Floats,
    threshold: float,
    spread: float,
) -> tuple[Floats, Floats, float]:
    """Chains that stay below the threshold. Returns their points step by step, and the spread that suited them."""
    walked, values = np.tile(points, (_CHAIN, 1, 1)), np.tile(margins, (_CHAIN, 1))
    # A chain must not steer itself, so the spread adapts between groups of chains.
    for number, group in enumerate(np.array_split(np.arange(len(points)), _ADAPTATIONS), 1):
        accepted = 0.0
        for step in range(1, _CHAIN):
            here = walked[step - 1, group]
            there = math.sqrt(1 - spread**2) * here + spread * rng.standard_normal(here.shape)
            found = margin(there)
            moves = found <= threshold
            walked[step, group] = np.where(moves[:, None], there, here)
            values[step, group] = np.where(moves, found, values[step - 1, group])
            accepted += moves.mean() / (_CHAIN - 1)
        spread = min(spread * math.exp((accepted - _ACCEPTANCE) / math.sqrt(number)), 1.0)
    return walked.reshape(-1, points.shape[1]), values.ravel(), spread


def _variation(is_in: NDArray[np.bool_], is_chained: bool) -> float:
    """The coefficient of variation of one level's share. Only whole chains are independent."""
    units = is_in.mean(axis=0) if is_chained else is_in.ravel()
    return float(units.std() / math.sqrt(len(units)) / units.mean())
