"""The probability that a part is down, by the laws of the Open-PSA format. Times are hours."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from twin_models.arrays import Floats

_SETTLING_TESTS = 10_000


def _require(holds: bool, condition: str) -> None:
    if not holds:
        raise ValueError(condition)


def exponential_hazard(rate: float, time: float) -> float:
    _require(min(rate, time) >= 0, "rate and time must not be negative")
    return rate * time


def weibull_hazard(scale: float, shape: float, delay: float, time: float) -> float:
    _require(min(scale, shape) > 0 and min(delay, time) >= 0, "scale and shape must be positive, and no time negative")
    return math.pow(max(time - delay, 0) / scale, shape)


def repairable(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    """A failure shows at once. It relaxes from `on_demand` to λ / (λ + μ)."""
    _require(0 <= on_demand <= 1, "the probability on demand must lie in 0 to 1")
    _require(min(rate, repair_rate, time) >= 0, "rates and time must not be negative")
    both = rate + repair_rate
    return on_demand * math.exp(-both * time) - rate / both * math.expm1(-both * time) if both else on_demand


def mean_repairable(on_demand: float, rate: float, repair_rate: float) -> float:
    return repairable(on_demand, rate, repair_rate, math.inf)


class Schedule(NamedTuple):
    """Of a part's tests, in hours."""

    interval: float
    first: float
    duration: float
    fastest_rate: float
    """Of failure or repair."""

    @classmethod
    def of(cls, arguments: tuple[float, ...]) -> "Schedule":
        """From those of `periodic_test` without the time."""
        at = {3: 1, 4: 2, 10: 3}[len(arguments)]
        return cls(arguments[at], arguments[at + 1], arguments[6] if at == 3 else 0.0, max(arguments[:at]))


def settled_periodic_test(arguments: tuple[float, ...], share: float) -> float:
    """In the long run, at this share of the interval after a test has begun."""
    schedule = Schedule.of(arguments)
    return periodic_test(*arguments, schedule.first + (_SETTLING_TESTS + share) * schedule.interval)


@lru_cache(maxsize=4096)
def mean_periodic_test(*arguments: float) -> float:
    """Over one interval in the long run. The arguments are those of `periodic_test` without the time."""
    from scipy.integrate import quad

    schedule = Schedule.of(arguments)
    test_share = schedule.duration / schedule.interval if schedule.interval else 0.0
    # It jumps at the end of the test, and repairs may be over soon after.
    marks = [test_share + (1 - test_share) * share for share in (0, 1e-3, 3e-2)]
    return float(quad(partial(settled_periodic_test, arguments), 0, 1, points=marks, epsabs=1e-14, epsrel=1e-6)[0])


def periodic_test(*arguments: float) -> float:
    """A failure stays hidden until the next test. The three forms differ in their number of arguments."""
    _require(min(arguments) >= 0, "no argument may be negative")
    if len(arguments) == 4:
        return _renewed_at_tests(*arguments)
    if len(arguments) == 5:
        rate, repair_rate, interval, first, time = arguments
        return _tested(rate, 0, repair_rate, interval, first, 0, 0, True, 1, 0, time)
    return _tested(*arguments)


def _renewed_at_tests(rate: float, interval: float, first: float, time: float) -> float:
    _require(interval > 0, "the time between tests must be positive")
    return -math.expm1(-rate * (time if time <= first else (time - first) % interval or interval))


def _tested(
    rate: float,
    rate_in_test: float,
    repair_rate: float,
    interval: float,
    first: float,
    broken_by_test: float,
    duration: float,
    works_in_test: float,
    detection: float,
    badly_repaired: float,
    time: float,
) -> float:
    """A Markov chain over three states: working, failed unseen, and under repair."""
    _require(interval > 0 and duration <= interval, "the time between tests must be positive, and hold the test")
    _require(max(broken_by_test, detection, badly_repaired) <= 1, "a probability must lie in 0 to 1")

    def running(hours: float) -> Floats:
        gap = abs(repair_rate - rate)
        overlap = -math.expm1(-gap * hours) / gap if gap else hours
        restored = (1 - badly_repaired) * repair_rate * overlap * math.exp(-min(rate, repair_rate) * hours)
        failed, repaired = -math.expm1(-rate * hours), -math.expm1(-repair_rate * hours)
        return np.array([[1 - failed, failed, 0], [0, 1, 0], [restored, repaired - restored, 1 - repaired]])

    def testing(hours: float) -> Floats:
        failed = broken_by_test - (1 - broken_by_test) * math.expm1(-rate_in_test * hours)
        found = np.array([0, 1 - detection, detection])
        return np.array([np.array([1 - failed, 0, 0]) + failed * found, found, running(hours)[2]])

    state = running(min(time, first))[0]
    if time <= first:
        return float(state[1])
    periods, since_test = divmod(time - first, interval)
    state = state @ np.linalg.matrix_power(testing(duration) @ running(interval - duration), int(periods))
    step = testing(min(since_test, duration)) @ running(max(since_test - duration, 0))
    out_for_test = state[0] * step[0, 0] if since_test <= duration and not works_in_test else 0
    return min(float((state @ step)[1:].sum() + out_for_test), 1.0)
