"""The names of a plant's results, before there is any data."""

from typing import NamedTuple

import numpy as np

from twin.advice.results import Withdrawn, advice_row
from twin.advice.unit import Unit
from twin.config.plant import Plant
from twin.engine.engine import Engine
from twin.engine.runner import Runner
from twin.results import ResultName
from twin.signals.series import Series
from twin.times import NEVER


class Catalogue(NamedTuple):
    results: tuple[ResultName, ...]
    traced: frozenset[str]
    """Those that come at every step without the cost of a full report."""


def catalogue(plant: Plant) -> Catalogue:
    """Found by giving a small ensemble one row, so that it cannot differ from what is really reported."""
    small = plant.model_copy(update={"ensemble": plant.ensemble.model_copy(update={"members": 2})})
    engine = Engine(small, {name: Runner(small, name) for name in plant.assets})
    for asset, runner in engine.runners.items():
        middles = {name: (rules.low + rules.high) / 2 for name, rules in plant.rules_of(asset).items()}
        runner.feed.push({name: Series(np.array([0]), np.array([middle])) for name, middle in middles.items()}, 0)
    step = engine.step(lambda _: NEVER)
    assert step is not None
    advice = (advice_row(name, Unit(plant, own), 0, None, Withdrawn.NO_START) for name, own in plant.advisers.items())
    return Catalogue(
        tuple(name for row in (*step.rows, *advice) for name in row.names), frozenset(map(str, step.trace))
    )
