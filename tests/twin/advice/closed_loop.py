"""Plants drawn from the scatter that follow the live advice. The benchmark uses it too."""

from typing import NamedTuple

import numpy as np

from tests.plants import T0, changed, load_dict, series
from tests.twin.advice.units import COLD, live, steam_unit
from twin.advice.answers import Answers
from twin.advice.asking import from_temperature
from twin.advice.unit import Unit
from twin.replay import fresh_engine
from twin.times import DAY, MINUTE
from twin_models.start_up.problem import Goal

LIMITS = np.array([[1000], [1000], [700]])


class Outcome(NamedTuple):
    told: list
    history: dict
    minutes: int
    ramp_minutes: float
    share_within_limits: float
    start: dict


def closed_loop(folder, plants=200):
    """No metal temperature is measured, so every plant gives the daemon the same signals, and gets the same advice."""
    plant = steam_unit(1000)
    with live(folder, plant) as daemon:
        told = daemon.follow(COLD, lag=2)
        minutes, arrived = len(told) - 1, daemon.rows[-1] | {"steam": 535.0, "flow": 900.0, "pressure": 120.0}
        for values in np.linspace([*daemon.rows[-1].values()], [*arrived.values()], 3)[1:]:
            daemon.feed(dict(zip(arrived, values.tolist(), strict=True)))
        history, (start,) = daemon.history(), daemon.store.results.starts("rotor", 10)

    drawn = load_dict(changed(plant, ensemble={"members": plants, "seed": 2}))
    others, rules = fresh_engine(drawn), drawn.plant.signal_rules
    runner, is_within = others.runners["rotor"], True
    signals = {name: rules[name].scale * np.pad(values, (0, 120), "edge") for name, values in history.items()}
    runner.feed.push(series(signals), T0 + DAY)
    while others.step(lambda _: MINUTE, T0 + (minutes + 120) * MINUTE):
        is_within &= (np.abs(runner.asset.stresses()[:, 1:]) <= LIMITS).all(axis=0)

    file = load_dict(plant)
    unit = Unit(file.plant, file.plant.advisers["start"])
    ramp = Answers(unit, from_temperature(unit, ["40 degC"], None, True).lead, np.inf).ramp(Goal())
    return Outcome(told, history, minutes + 2, ramp.plan.seconds / 60, float(is_within.mean()), start.details)
