"""F = 1 − exp(−((t − failure_free) / scale)^shape) by maximum likelihood, with likelihood-ratio bounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtri, logsumexp

from twin_models.fitting import Undetermined
from twin_models.fitting.lifetimes import Lifetimes, weibull_likelihood

SHAPES = (0.05, 200.0)
FEWEST_FOR_THREE = 10
Bounds = tuple[float | None, float | None]
"""None where the data set no limit."""
_WIDEST = math.log(1e12)
_CLOSEST = 1e-6  # of the failure-free time to the first failure, as a share of that


def _peak(function: Callable[[float], float], low: float, high: float, within: float = 1e-7) -> tuple[float, float]:
    """The highest value and its place."""
    if low == high:
        return function(low), low
    best = minimize_scalar(lambda x: -function(x), bounds=(low, high), method="bounded", options={"xatol": within})
    return -float(best.fun), float(best.x)


def _best_level(lives: Lifetimes, shape: float) -> tuple[float, float]:
    """The log-likelihood, and shape · ln scale."""
    exposure = [
        (high if at == 2 else low, counts) for at, (low, high, counts) in enumerate(lives.logarithms) if len(counts)
    ]
    times, counts = (np.concatenate(own) for own in zip(*exposure, strict=True))
    level = float(logsumexp(shape * times, b=counts)) - math.log(lives.failures)
    if not len(lives.logarithms[2][2]):  # then that is the closed form
        return weibull_likelihood(lives, shape, level), level
    reach = (shape * float(times.min()) - 30, level + 30)
    return _peak(lambda trial: weibull_likelihood(lives, shape, trial), *reach)


def _best_shape(lives: Lifetimes, shapes: tuple[float, float], within: float = 1e-7) -> tuple[float, float]:
    likelihood, log_shape = _peak(
        lambda x: _best_level(lives, math.exp(x))[0], math.log(shapes[0]), math.log(shapes[1]), within
    )
    return likelihood, shapes[0] if shapes[0] == shapes[1] else math.exp(log_shape)


@dataclass(frozen=True)
class WeibullFit:
    lives: Lifetimes
    shape: float
    scale: float
    failure_free: float
    log_likelihood: float
    shapes: tuple[float, float]
    """That were open to the fit."""
    latest_start: float
    """The longest failure-free time that was open to it."""

    def life(self, share: float) -> float:
        """By which this share has failed."""
        return float(self.failure_free + self.scale * (-math.log1p(-share)) ** (1 / self.shape))

    def shape_bounds(self, confidence: float) -> Bounds:
        def profile(shape: float) -> float:
            return self._over_starts(lambda start: _best_level(self.lives.after(start), shape)[0], self.latest_start)

        return self._bounds(profile, self.shape, self.shapes, confidence)

    def scale_bounds(self, confidence: float) -> Bounds:
        def profile(scale: float) -> float:
            return self._over_starts(lambda start: self._through(start, scale, 0), self.latest_start)

        return self._bounds(profile, self.scale, (0, math.inf), confidence)

    def life_bounds(self, share: float, confidence: float) -> Bounds:
        log_hazard = math.log(-math.log1p(-share))

        def profile(life: float) -> float:
            latest = min(self.latest_start, life * (1 - _CLOSEST))
            return self._over_starts(lambda start: self._through(start, life - start, log_hazard), latest)

        return self._bounds(profile, self.life(share), (0, math.inf), confidence)

    def failure_free_bounds(self, confidence: float) -> Bounds:
        def excess(start: float) -> float:
            return _best_shape(self.lives.after(start), self.shapes, 1e-4)[0] - self._floor(confidence)

        low, high = (
            end if excess(end) >= 0 else float(brentq(excess, end, self.failure_free, xtol=1e-6 * self.latest_start))
            for end in (0.0, self.latest_start)
        )
        return low, high

    def _floor(self, confidence: float) -> float:
        return self.log_likelihood - float(chdtri(1, 1 - confidence)) / 2

    def _through(self, start: float, age: float, log_hazard: float) -> float:
        """The best likelihood among the curves that pass through one point."""
        lives = self.lives.after(start)

        def likelihood(log_shape: float) -> float:
            return weibull_likelihood(lives, math.exp(log_shape), math.exp(log_shape) * math.log(age) - log_hazard)

        return _peak(likelihood, math.log(self.shapes[0]), math.log(self.shapes[1]), 1e-5)[0]

    def _over_starts(self, likelihood: Callable[[float], float], latest: float) -> float:
        inner = _peak(likelihood, 0, latest, 1e-4 * latest)[0]
        return max(inner, likelihood(0), likelihood(latest)) if latest else inner

    def _bounds(
        self, profile: Callable[[float], float], best: float, limits: tuple[float, float], confidence: float
    ) -> Bounds:
        floor = self._floor(confidence)

        def excess(log_ratio: float) -> float:
            return profile(best * math.exp(log_ratio)) - floor

        def crossing(limit: float) -> float | None:
            end = math.log(min(max(limit / best, math.exp(-_WIDEST)), math.exp(_WIDEST)))
            near = 0.0
            while near != end:
                far = math.copysign(min(max(3 * abs(near), 0.2), abs(end)), end)
                if excess(far) < 0:
                    return best * math.exp(brentq(excess, near, far, xtol=1e-6))
                near = far
            return None

        return crossing(limits[0]), crossing(limits[1])


def fit_weibull(lives: Lifetimes, shape: float | None = None) -> WeibullFit:
    """Two parameters, or only the scale."""
    if not lives.low.any():
        raise Undetermined("no part is known to have lasted any time, so the likelihood has no peak")
    shapes = (shape, shape) if shape else SHAPES
    likelihood, best = _best_shape(lives, shapes)
    if not shape and any(_best_level(lives, end)[0] > likelihood - 1e-6 for end in SHAPES):
        raise Undetermined(f"the likelihood has no peak at any shape from {SHAPES[0]:g} to {SHAPES[1]:g}")
    return _finished(lives, best, 0.0, shapes, 0.0)


def fit_three_parameters(lives: Lifetimes) -> WeibullFit:
    """Below a shape of 1 the likelihood grows without bound towards the first failure, so a peak must lie above."""
    times = np.unique(lives.high[np.isfinite(lives.high)])
    if lives.failures < FEWEST_FOR_THREE or len(times) < 4:
        raise Undetermined(
            f"three parameters need {FEWEST_FOR_THREE} failures at 4 or more different times, "
            f"and there are {lives.failures} at {len(times)}"
        )
    shapes = (1.0, SHAPES[1])
    starts = times[0] * (1 - np.append(np.linspace(1, 0.1, 10), np.geomspace(0.05, _CLOSEST, 14)))

    def best_at(start: float) -> tuple[float, float]:
        return _best_shape(lives.after(start), shapes, 1e-5)

    heights = [best_at(start)[0] for start in starts]
    peaks = [at for at in range(len(starts) - 1) if heights[at] >= max(heights[max(at - 1, 0) : at + 2])]
    for at in sorted(peaks, key=lambda at: -heights[at]):
        height, start = _peak(lambda own: best_at(own)[0], starts[max(at - 1, 0)], starts[at + 1], 1e-7 * times[0])
        start = 0.0 if at == 0 and heights[0] >= height - 1e-7 else start
        if 1.001 < (shape := best_at(start)[1]) < 0.99 * SHAPES[1]:
            return _finished(lives, shape, start, shapes, float(starts[-1]))
    raise Undetermined(
        "with three parameters the likelihood has no peak at a shape above 1, and below that it grows without bound "
        "as the failure-free time nears the first failure"
    )


def _finished(lives: Lifetimes, shape: float, start: float, shapes: tuple[float, float], latest: float) -> WeibullFit:
    likelihood, level = _best_level(lives.after(start), shape)
    return WeibullFit(lives, shape, math.exp(level / shape), start, likelihood, shapes, latest)


def least_scale(lives: Lifetimes, shape: float, confidence: float) -> float:
    """Weibayes: (2 Σ t^shape / χ²(confidence, 2 failures + 2))^(1 / shape). A part counts until last seen sound."""
    if not (lasted := lives.low > 0).any():
        raise Undetermined("no part is known to have lasted any time")
    log_exposure = float(logsumexp(shape * np.log(lives.low[lasted]), b=lives.counts[lasted]))
    return math.exp((log_exposure - math.log(chdtri(2 * lives.failures + 2, 1 - confidence) / 2)) / shape)
