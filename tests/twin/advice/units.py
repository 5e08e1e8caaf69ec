"""Plants with an adviser, and a plant that follows the daemon's advice."""

import tomllib
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from importlib import resources

import numpy as np

from tests.plants import T0, changed, load_dict
from twin.advice.counsel import Counsel
from twin.advice.live import plan_again
from twin.ledger import Ledger
from twin.live.keeper import Keeper
from twin.live.watch import Watch
from twin.live.wiring import outputs_of
from twin.ports import Sample
from twin.store.store import open_store
from twin.times import MINUTE

COLD = {"steam": 40.0, "flow": 0.0, "pressure": 0.1, "speed": 0.0}


PLAIN_GROOVES = """
[inlet_groove]
kt = { value = 2.0, cov = 0.03 }
centrifugal_stress = "60 MPa"
stress_limit = "1000 MPa"
initial_fatigue_damage = { value = 0.08, cov = 0.1 }

[blade_groove]
kt = { value = 1.7, cov = 0.03 }
centrifugal_stress = "180 MPa"
creep_stress = "90 MPa"
stress_limit = "1000 MPa"
initial_fatigue_damage = { value = 0.04, cov = 0.1 }
initial_creep_damage = { value = 0.05, cov = 0.1 }
"""


def demo_rotor(**changes):
    plant = tomllib.loads((resources.files("twin") / "examples" / "demo.toml").read_text())
    plant["assets"], plant["signals"] = {"rotor": plant["assets"]["rotor"]}, {s: plant["signals"][s] for s in COLD}
    return changed(plant, fault_trees={}, **changes)


def steam_unit(members=100, **changes):
    """The demo's rotor and adviser, with notch factors for surrogates and a conductivity that scatters too."""
    plant = demo_rotor(assets__rotor__surrogates=None)
    rotor = plant["assets"]["rotor"]
    rotor["locations"] = tomllib.loads(PLAIN_GROOVES) | {"bore": rotor["locations"]["bore"]}
    steel = {"based_on": "21CrMoV5-7", "conductivity": {"value": "35 W/(m*K)", "cov": 0.08}}
    plant = changed(plant, ensemble__members=members, materials__steel=steel, assets__rotor__material="steel")
    return changed(plant, **changes)


class AtOnce(Executor):
    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


class WithoutPlans(AtOnce):
    """A plant that does not follow the advice would be given a new plan each minute."""

    def submit(self, function, *arguments):
        return Future() if function is plan_again else super().submit(function, *arguments)


class Live:
    """The daemon's synchronous side, fed minute by minute."""

    def __init__(self, store, plant, pool):
        file = load_dict(plant)
        with store.transaction():
            ledger = Ledger(store, file, None)
        self.store, self.rows, self._rules = store, [], file.plant.signal_rules
        self.keeper = Keeper(ledger, Watch(ledger, outputs_of(file)[1]), Counsel(ledger, pool))

    def feed(self, values):
        """Returns the advice."""
        now = T0 + len(self.rows) * MINUTE
        self.rows.append(values)
        samples = [Sample(signal, now, value * self._rules[signal].scale) for signal, value in values.items()]
        self.keeper.journal(samples, {"dcs": now}, {})
        self.keeper.work(lambda: True)
        return self.advice

    @property
    def advice(self):
        return {
            name.removeprefix("start."): value for name, value in self.store.results.latest("start").plain().items()
        }

    @property
    def trouble(self):
        self.keeper.work(lambda: True)
        return self.store.get("troubles")["start"]

    def follow(self, first, lag, most=400):
        """Does what it is told, `lag` minutes later, until the start is over. Returns each minute's advice."""
        ahead, told = [first] * (lag + 1), []
        while len(told) < most and (not told or told[-1]["withdrawn"] != 1):
            told.append(advice := self.feed(ahead.pop(0)))
            last = (ahead or self.rows)[-1]
            if not advice["withdrawn"]:
                load = advice["advised_load"] / 100
                last = {
                    "steam": last["steam"] + advice["rotor.advised_rate"],
                    "flow": 900 * load,
                    "pressure": 0.1 + 119.9 * load,
                    "speed": advice["advised_speed"],
                }
            ahead.append(last)
        return told

    def history(self):
        return {signal: np.array([row[signal] for row in self.rows]) for signal in COLD}


@contextmanager
def live(folder, plant, pool=None):
    with open_store(folder, writing=True) as store:
        yield Live(store, plant, pool or AtOnce())
