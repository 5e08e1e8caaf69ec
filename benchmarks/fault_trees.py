"""Times the live tree of a machine with five bearing axes, and `twin fault-tree` beside SCRAM on the Aralia trees.

The trees are in $TWIN_DATA/fault-trees/aralia. Each run is a whole process, with its start. `twin` also gives the
importances and counts all cut sets. SCRAM is asked only for those of one event, since it would write out every one.
"""

import argparse
import csv
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import timeit
from pathlib import Path
from time import perf_counter

import numpy as np

from twin.replay import fresh_engine
from twin.signals.series import Series
from twin.times import HOUR, MINUTE
from twin_adapters.cli.plant import load

SECONDS_ALLOWED = 60
MACHINE = """
[signals]
ambient = { unit = "degC", error = { sd = "3 K" } }
current = { unit = "A" }

[fault_trees.machine]
bearings = ["front", "rear", "thrust"]
"""
BEARING = """
[assets.NAME]
type = "magnetic_bearing"
orientation = "ORIENTATION"
start = "steady"
insulation_class = "H"
inputs = { ambient_temperature = "ambient", currents = CURRENTS }
coil = { resistance_20c = { value = "1.5 ohm", cov = 0.03 }, heat_capacity = "400 J/K", to_yoke = "0.5 K/W" }
yoke = { heat_capacity = "2000 J/K", to_ambient = { value = "1.2 K/W", cov = 0.1 }, to_neighbour = "0.8 K/W" }
magnet = { turns = 150, pole_area = "1200 mm^2", air_gap = "500 um", saturation = "1.5 T" }
sensor = { drift = { value = "0.2 um/K", cov = 0.3 }, max_drift = "50 um" }
controller = { max_temperature = "85 degC" }
supply = { voltage = "48 V", max_power = "500 W" }

[assets.NAME.amplifier]
redundancy = 2
heat_capacity = "600 J/K"
to_cabinet = { value = "1.2 K/W", cov = 0.1 }
idle_loss = "10 W"
on_resistance = "0.25 ohm"
trip_temperature = "95 degC"
"""


def machine_tree():
    text = MACHINE
    for name, orientation, poles in (("front", "radial", 8), ("rear", "radial", 8), ("thrust", "axial", 2)):
        bearing = BEARING.replace("NAME", name).replace("ORIENTATION", orientation)
        text += bearing.replace("CURRENTS", json.dumps(["current"] * poles))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "plant.toml")).write_text(text)
        engine = fresh_engine(load(path))
    times = np.array([0, MINUTE])
    for runner in engine.runners.values():
        runner.feed.push({"ambient": Series(times, np.full(2, 65.0)), "current": Series(times, np.full(2, 3.5))}, HOUR)
    engine.step(lambda _: HOUR)
    (tree,) = engine.trees
    names = tree.row(engine.runners).names
    milliseconds = 1e3 * np.median(timeit.repeat(lambda: tree.row(engine.runners), number=1, repeat=500))
    events = sum(name.quantity == "limit_birnbaum" for name in names)
    print(f"five axes, {events} events, 1,000 members, three kinds, {len(names)} results: {milliseconds:.2f} ms")


def run(*command):
    """Its output, or nothing if it failed; its seconds; and its peak memory in MB."""
    began = perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        (limit := threading.Timer(SECONDS_ALLOWED, process.kill)).start()
        output = process.stdout.read()
        limit.cancel()
        _, status, usage = os.wait4(process.pid, 0)
    return "" if status else output, perf_counter() - began, usage.ru_maxrss // 1024


def verdict(found, expected):
    return (
        "none"
        if found is None
        else "right"
        if not expected or math.isclose(found, float(expected), rel_tol=1e-5)
        else "WRONG"
    )


def aralia(folder, chosen):
    print(f"{'tree':10}{'twin':>7}{'s':>6}{'MB':>6}{'cut sets':>14}{'SCRAM':>8}{'s':>6}{'MB':>6}")
    for name, probability, count in list(csv.reader((folder / "expected.csv").read_text().splitlines()))[1:]:
        if chosen and name not in chosen:
            continue
        path = folder / f"{name}.xml"
        output, seconds, megabytes = run(sys.executable, "-m", "twin_adapters.cli", "fault-tree", path, "--json")
        values = json.loads(output or "{}")
        counted = str(values.get("cut_set_count") or "none")
        line = f"{name:10}{verdict(values.get('probability'), probability):>7}{seconds:6.1f}{megabytes:6}"
        line += f"{counted if count in ('', counted) else 'WRONG':>14}"
        if shutil.which("scram"):
            output, seconds, megabytes = run("scram", "--bdd", "--probability", "true", "--limit-order", "1", path)
            found = re.search(r'<sum-of-products [^>]*probability="([^"]+)"', output)
            line += f"{verdict(found and float(found[1]), probability):>8}{seconds:6.1f}{megabytes:6}"
        print(line, flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trees", nargs="*", help="of Aralia; by default all")
    trees = parser.parse_args().trees
    machine_tree()
    if data := os.environ.get("TWIN_DATA"):
        aralia(Path(data, "fault-trees", "aralia"), trees)
