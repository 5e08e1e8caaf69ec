"""Writes the store of the present format: `python -m tests.stores.make`. Run it once for each new format version.

It holds every type of asset, a replay, live samples with a gap, a carried change, records, alarms that were acted on,
a sink's backlog, a pruned archive, and samples that are journalled but not yet counted.
"""

import json
import shutil
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import twin
from tests.plants import T0, changed, load_dict, replay, totals, write_plant
from tests.system.daemon import run_json
from tests.twin.advice.units import Live, WithoutPlans
from twin.ledger import Ledger, OnChange
from twin.live.pruning import prunings
from twin.ports import Sample
from twin.store.database import FORMAT_VERSION
from twin.store.store import open_store
from twin.times import MINUTE
from twin_adapters.demo.unit import SIGNALS, values_at

FOLDER = Path(__file__).parent
NETWORK = {
    "type": "thermal_network",
    "boundaries": {"air": "cabinet"},
    "nodes": {
        "winding": {
            "heat_capacity": "400 J/K",
            "to": {"air": {"value": "2 K/W", "cov": 0.1}},
            "copper_loss": {"currents": ["i_thrust"], "resistance_20c": "1 ohm"},
            "insulation_class": "F",
            "measured": "pump_casing",
        }
    },
}


def plant_file():
    plant = tomllib.loads((Path(twin.__file__).parent / "examples" / "demo.toml").read_text())
    return changed(
        plant,
        ensemble__members=20,
        store={"retention": "10 min", "rewind_horizon": "30 min", "archive_retention": "2 h"},
        assets__motor=NETWORK,
        sinks__db={"type": "influxdb", "url": "http://127.0.0.1:8086", "version": 1, "database": "plant"},
        alarms__warm={"result": "rotor.mean_temperature", "above": "100 degC"},
        alarms__hot={"result": "rotor.mean_temperature", "above": "200 degC"},
    )


@contextmanager
def running(state, plant):
    """Yields what delivers the demo's minutes. Leaving it is a kill."""
    rules = load_dict(plant).plant.signal_rules
    with open_store(state, writing=True) as store:
        keeper = Live(store, plant, WithoutPlans()).keeper

        def deliver(first, end, is_counted=True):
            samples = [
                Sample(name, T0 + minute * MINUTE, np.nan if 130 <= minute < 150 else value * rules[name].scale)
                for minute in range(first, end)
                for name, value in values_at(minute).items()
            ]
            now = samples[-1].time
            keeper.journal(samples, {"dcs": now}, {"link.dcs": {"newest": now, "signals": SIGNALS}})
            if is_counted:
                keeper.work(lambda: True)
                store.outbox.confirm("db", store.outbox.waiting("db", 10_000)[-50][0], [])
                list(prunings(keeper._ledger))

        yield deliver


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder, plant = Path(scratch), plant_file()
        state = folder / "state"
        replay(plant, {name: [values_at(minute)[name] for minute in range(100)] for name in SIGNALS}, state)
        plant = changed(plant, assets__gt_blade__restraint=0.3)
        with open_store(state, writing=True) as store, store.transaction():
            Ledger(store, load_dict(plant), OnChange.CARRY)
        with running(state, plant) as deliver:
            for minute in range(100, 340, 30):
                deliver(minute, minute + 30)
        path = write_plant(folder, plant)
        for command in (
            ("record", "inspection", path, "gt_disk.slot", "--length", "1 mm", "--comment", "report 17"),
            ("record", "repair", path, "rotor.relief_groove"),
            ("record", "overhaul", path, "gt_liner"),
            ("record", "withdraw", path, 3),
            ("ack", "warm", "--comment", "seen"),
            ("ack", "hot", "--out-of-service"),
        ):
            run_json(*command, "--state", state)
        with running(state, plant) as deliver:
            deliver(340, 350)
            deliver(350, 380, is_counted=False)
        said = {"status": run_json("status", "--state", state), "records": run_json("record", "list", "--state", state)}
        with tempfile.TemporaryDirectory() as other:
            shutil.copytree(state, other, dirs_exist_ok=True)
            with running(Path(other), plant) as deliver:
                deliver(379, 380)
            said["counted"] = totals(run_json("status", "--state", other))
        (folder / "said.json").write_text(json.dumps(said))
        shutil.make_archive(FOLDER / f"format-{FORMAT_VERSION}", "xztar", folder)


if __name__ == "__main__":
    main()
