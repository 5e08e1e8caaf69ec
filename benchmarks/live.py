"""The real daemon with many rotors of 1,000 members at 1 Hz, fed through Mosquitto with a message for each sample.

All rotors' inputs are complete at the same moment, which is the worst case. Each has two alarms that rise and
clear every 20 s: one on a nominal value, like the built-in margins, and one on a percentile. Latency runs from that
moment until another process can read the transition in the store.
"""

import argparse
import contextlib
import json
import math
import random
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.plants import cpu_seconds, many_rotors, megabytes
from tests.servers.influxdb import InfluxDB
from tests.servers.mosquitto import Mosquitto
from tests.system.daemon import Daemon, into_influxdb, over_mqtt
from twin.store.store import open_store
from twin.times import SECOND, to_iso

DISORDER_SECONDS, WARM_UP_SECONDS, PERIOD_SECONDS = 5, 30, 20
ALARMS = {"nominal": ("surface_temperature", "520 degC"), "percentile": ("surface_temperature.p95", "523 degC")}


def publish(broker, count, stop):
    with broker.client() as client:
        while not stop.wait(1 - time.time() % 1):
            second = round(time.time())
            stamp = to_iso(second * SECOND)
            for at in range(count):
                wall = 520 + 8 * math.sin(2 * math.pi * (second + at) / PERIOD_SECONDS) + random.gauss(0, 0.3)
                for name, value in (("wall", wall), ("speed", random.gauss(3000, 1))):
                    client.publish(f"{name}{at}", json.dumps({"time": stamp, "value": value}), qos=1)


def latencies(state, seconds):
    found, end = {kind: [] for kind in ALARMS}, time.time() + seconds
    with open_store(state, writing=False) as store:
        number = store.alarms.last_number()
        while time.time() < end:
            for transition in store.alarms.transitions(number):
                number = transition.number
                if (kind := transition.alarm.rstrip("0123456789")) in found:
                    found[kind].append(1000 * (time.time() - transition.time / SECOND - DISORDER_SECONDS))
            time.sleep(0.004)
    return found


def measure(count, seconds, with_influxdb):
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Mosquitto(folder / "broker"))
        plant = over_mqtt(many_rotors(count, "1 s"), broker.url)
        plant["alarms"] = {
            f"{kind}{at}": {"result": f"rotor{at}.{result}", "above": limit}
            for kind, (result, limit) in ALARMS.items()
            for at in range(count)
        }
        if with_influxdb:
            plant = into_influxdb(plant, stack.enter_context(InfluxDB(folder / "influx")))
        daemon = stack.enter_context(Daemon(folder, plant, afresh=True))
        daemon.wait_until_connected()
        (publisher := threading.Thread(target=publish, args=(broker, count, stop := threading.Event()))).start()
        stack.callback(publisher.join)
        stack.callback(stop.set)
        time.sleep(WARM_UP_SECONDS)
        before = cpu_seconds(daemon.process.pid)
        late = latencies(daemon.state, seconds)
        cores, memory = (cpu_seconds(daemon.process.pid) - before) / seconds, megabytes(daemon.process.pid)
        backlog = daemon.status().get("sinks.db.backlog")
    sink = f" into InfluxDB, {backlog} rows waiting" if with_influxdb else ""
    print(f"{count} rotors at 1 Hz{sink}: {cores:.2f} cores (aim 1), {memory:.0f} MB (aim 1,000)")
    for kind, own in late.items():
        middle, high = np.percentile(own, [50, 99])
        print(f"  {len(own)} alarms on a {kind}: p50 {middle:.0f} ms, p99 {high:.0f} ms (aim 250)")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--assets", type=int, nargs="+", default=[200, 100, 50])
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--influxdb", action="store_true", help="also send every result of every step")
    given = parser.parse_args(arguments)
    for count in given.assets:
        measure(count, given.seconds, given.influxdb)


if __name__ == "__main__":
    main()
