"""Times a three-pass conditioning on the shipped models, and a live step of 1,000 members at all shipped notches.
Run it as `python -m benchmarks.surrogates`.
"""

import time
import timeit

import numpy as np

from tests.plants import T0, load_dict
from tests.twin.advice.units import demo_rotor
from twin.engine.runner import Runner
from twin.signals.block import Block
from twin.surrogates.card import locate, open_model
from twin.surrogates.conditioning import Conditioner, Scheme, Side
from twin.times import MINUTE
from twin_adapters.demo import unit


def conditioning():
    flat, solid = (Side.of_file(locate(f"generic-rotor-{side}")) for side in ("2d", "3d"))
    for is_relative in (True, False):

        def once(is_relative=is_relative):
            conditioner = Conditioner(flat, solid, Scheme(is_relative), point := solid.point({}))
            conditioner.condition(solid.at(point[None], conditioner.units)[0])

        seconds = timeit.repeat(once, number=1, repeat=7)
        print(f"three passes, {'relative' if is_relative else 'absolute'}: {np.median(seconds):.3f} s")


def live_step():
    notches = {own.name: {"surrogate": "grooves"} for own in open_model(locate("generic-rotor")).card.outputs}
    plant = load_dict(demo_rotor(assets__rotor__locations=notches, advisers={})).plant
    asset, stepping, reporting = Runner(plant, "rotor").asset, [], []
    for minute in range(1200):
        values = unit.values_at(minute)
        row = {name: np.array([values[name] * rules.scale]) for name, rules in plant.signal_rules.items()}
        began = time.perf_counter()
        asset.advance(Block(np.array([T0 + minute * MINUTE]), row), MINUTE)
        stepped = time.perf_counter()
        asset.report()
        stepping.append(stepped - began)
        reporting.append(time.perf_counter() - stepped)
    median, p99 = 1e3 * np.percentile(stepping[1:], [50, 99])
    print(f"a step at {len(notches)} notches, with conduction and counting: {median:.2f} ms, p99 {p99:.2f} ms")
    print(f"its percentiles and probabilities: {1e3 * np.median(reporting):.2f} ms")


if __name__ == "__main__":
    conditioning()
    live_step()
