"""Plant files and histories for tests, and ways to run them."""

import copy
import os
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomlkit

from twin.ledger import Ledger, OnChange
from twin.replay import Replay
from twin.signals.series import Series
from twin.store.store import open_store
from twin.times import MINUTE, to_iso
from twin_adapters.cli.plant import load
from twin_adapters.flat import flatten

CASES = Path(__file__).parent / "cases"
T0 = 1_772_409_600_000_000  # 2026-03-02T00:00Z, where the cases begin


def outside_data(name):
    if not (folder := os.environ.get("TWIN_DATA")):
        pytest.skip("TWIN_DATA does not name the folder of outside data")
    return Path(folder, name)


def case_plant(case="rotor-creep", **changes):
    """A case's plant. `assets__rotor__step="1 s"` sets a key, and None removes one."""
    return changed(tomllib.loads((CASES / case / "plant.toml").read_text()), **changes)


def changed(plant, **changes):
    plant = copy.deepcopy(plant)
    for path, value in changes.items():
        *parents, key = path.split("__")
        table = plant
        for parent in parents:
            table = table.setdefault(parent, {})
        if value is None:
            del table[key]
        else:
            table[key] = copy.deepcopy(value)
    return plant


def scattered_plant(members=40, **changes):
    """Fatigue and creep, temperature tables, scatter, and two locations."""
    plant = case_plant(
        ensemble__members=members,
        signals__wall__error={"sd": "2 K"},
        materials__steel__conductivity={"temperatures": [20, 600], "values": [38, 29], "unit": "W/(m*K)"},
        materials__steel__youngs_modulus={"temperatures": [20, 600], "values": [210, 170], "unit": "GPa", "cov": 0.02},
        assets__rotor__locations__aged={
            "kt": {"value": 2.5, "cov": 0.03},
            "creep_stress": "120 MPa",
            "stress_limit": "1200 MPa",
            "initial_fatigue_damage": 0.05,
            "initial_creep_damage": 0.1,
        },
    )
    return changed(plant, **changes)


def case_history():
    """Wall temperature and speed at 1 min: a cold start, load changes, a stop and a warm start."""
    wall, speed = np.loadtxt(CASES / "rotor-wall" / "history.csv", delimiter=",", skiprows=1, usecols=(1, 2)).T
    return {"wall": wall, "speed": speed}


def write_plant(folder, plant):
    path = Path(folder, "plant.toml")
    path.write_text(tomlkit.dumps(plant), encoding="utf-8")
    return path


def load_dict(plant):
    with tempfile.TemporaryDirectory() as folder:
        return load(write_plant(folder, plant))


def series(history, start=T0, spacing=MINUTE):
    return {
        name: values
        if isinstance(values, Series)
        else Series(start + spacing * np.arange(len(values)), np.asarray(values, float))
        for name, values in history.items()
    }


def write_history(path, history, start=T0):
    rows = enumerate(zip(*history.values(), strict=True))
    lines = [",".join([to_iso(start + at * MINUTE), *(repr(float(v)) for v in row)]) for at, row in rows]
    path.write_text("\n".join([",".join(["time", *history]), *lines]) + "\n")
    return path


def replay(plant, history, state=None, on_change=None, on_step=None):
    """The flat results, with the extremes and under `starts` the list of starts."""
    file, samples = load_dict(plant) if isinstance(plant, dict) else plant, series(history)
    blocks = [(max(int(s.times[-1]) for s in samples.values() if len(s.times)), samples)]
    first = min(int(s.times[0]) for s in samples.values() if len(s.times))
    arguments = (1, on_step) if on_step else (None, lambda _: None)
    if state is None:
        summary = Replay(file, None, *arguments).run(blocks, first)
    else:
        with open_store(state, writing=True) as store, store.transaction():
            summary = Replay(file, Ledger(store, file, on_change and OnChange(on_change)), *arguments).run(
                blocks, first
            )
    results = flatten(summary.rows)
    for name, (low, high) in summary.extremes.items():
        results |= {f"{name}.min": low, f"{name}.max": high}
    results |= {f"alarms.{alarm.definition.name}.activations": alarm.activations for alarm in summary.alarms}
    return results | {"starts": [event.details for events in summary.events.values() for event in events.values()]}


def over_time(plant, history, name):
    rows = []
    replay(plant, history, on_step=lambda step: rows.append(flatten(step.rows)))
    return np.array([row[name] for row in rows], float)


def totals(results):
    """What must not depend on how the samples came. A marked outage counts as a bad sample, so not that."""
    skipped = ("starts", "sources.", "sinks.", "daemon.", "alarms.")
    endings = (".trouble", "wall.time", "speed.time", ".min", ".max", ".bad_samples")
    return {k: v for k, v in results.items() if not k.startswith(skipped) and not k.endswith(endings)}


def near(results):
    """Equal to these totals within 1e-9."""
    return {k: pytest.approx(v, rel=1e-9, abs=0) if isinstance(v, float) else v for k, v in totals(results).items()}
