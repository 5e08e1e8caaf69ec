"""Result rows for the tests of the sink."""

import numpy as np

from twin.results import ResultName, ResultRow
from twin.times import SECOND

START = 1_772_359_200 * SECOND


def row(time, results, owner="hp"):
    """`results` maps (location, quantity) to a value."""
    names = tuple(ResultName(owner, location, quantity, "") for location, quantity in results)
    return ResultRow(owner, time, names, np.array(list(results.values()), dtype=float))


def stress_rows(count, start=START, step=SECOND):
    """One point each, whose stress is the number of its row."""
    return [row(start + index * step, {("bore", "stress"): index}) for index in range(count)]


def full_rows(count):
    """As large as those of a rotor with several locations."""
    keys = [(f"notch{place}", f"quantity{index}.p95") for place in range(5) for index in range(30)]
    values = np.random.default_rng(1).normal(size=(count, len(keys)))
    return [row(START + index * SECOND, dict(zip(keys, values[index], strict=True))) for index in range(count)]
