"""Times the plan of a cold start of the demo's rotor with 1,000 members, and sets three starts beside the best
constant ramp. Then lets 200 plants follow the live advice. Run it as `python -m benchmarks.advice`.
"""

import math
import tempfile
import timeit
from importlib import resources
from pathlib import Path

from tests.twin.advice.closed_loop import closed_loop
from twin.advice.answers import Answers
from twin.advice.asking import from_temperature
from twin.advice.unit import Unit
from twin_adapters.cli.plant import load
from twin_models.start_up.problem import Goal

STARTS = {"cold": "40 degC", "warm": "220 degC", "hot": "420 degC"}


def answers(unit, metal):
    return Answers(unit, from_temperature(unit, [metal], None, True).lead, math.inf)


def figures(advice):
    return f"{advice.plan.seconds / 60:6.1f} min {100 * advice.verdict.life[0]:8.5f} %"


if __name__ == "__main__":
    plant = load(Path(str(resources.files("twin") / "examples" / "demo.toml"))).plant
    unit = Unit(plant, plant.advisers["start"])
    print(f"{'':14}{'best constant ramp':>22}{'fastest plan':>22}{'plan in the same time':>22}")
    for name, metal in STARTS.items():
        found = answers(unit, metal)
        ramp = found.ramp(Goal())
        plans = ramp, found.fastest, found.best(Goal(deadline=ramp.plan.seconds))
        print(f"{name:5}{metal:>9}" + "".join(f"{figures(plan):>22}" for plan in plans))
    seconds = timeit.repeat(lambda: answers(unit, STARTS["cold"]), number=1, repeat=5)
    print(f"a cold start, with its constant ramp and its checks: {min(seconds):.2f} to {max(seconds):.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        outcome = closed_loop(Path(folder))
    print(
        f"closed loop: {outcome.share_within_limits:.1%} of 200 plants keep their limits, in {outcome.minutes} min;"
        f" the best constant ramp takes {outcome.ramp_minutes:.1f} min"
    )
