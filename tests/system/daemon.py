"""The real daemon in a process of its own, and what feeds it."""

import json
import subprocess
import sys
from pathlib import Path

from tests.plants import T0, changed, series, write_plant
from tests.servers.process import wait_until
from tests.system.forked import Forked
from twin.errors import InputError
from twin.status import read_status
from twin.times import to_iso
from twin_adapters.flat import flatten_status

TWIN = [sys.executable, "-m", "twin_adapters.cli"]


def run_json(*arguments):
    done = subprocess.run([*TWIN, *map(str, arguments), "--json"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def _live(plant, source, address):
    plant = changed(plant, sources__live=source)
    for name, signal in plant["signals"].items():
        signal |= {"source": "live", "address": address(name)}
    return plant


def over_mqtt(plant, url):
    return _live(plant, {"type": "mqtt", "url": url}, lambda name: name)


def over_opcua(plant, server):
    return _live(plant, {"type": "opcua", "url": server.url}, server.address)


def into_influxdb(plant, influx):
    influx.create_database("plant")
    return changed(plant, sinks__db={"type": "influxdb", "url": influx.url, "version": 1, "database": "plant"})


def samples_of(history, start=T0):
    """(signal, time, value) in the order of time."""
    samples = [(name, int(t), float(v)) for name, s in series(history, start).items() for t, v in zip(*s, strict=True)]
    return sorted(samples, key=lambda sample: sample[1])


def messages(samples):
    return [(name, {"time": to_iso(time), "value": value}) for name, time, value in samples]


class Daemon:
    """With `afresh` each start is a new interpreter, which imports and exits as a user's does."""

    def __init__(self, folder, plant, *, afresh=False):
        self.plant = write_plant(folder, plant)
        self.state, self.log = Path(folder, "state"), Path(folder, "daemon.log")
        self.process, self._afresh = None, afresh

    def start(self, *flags):
        arguments = "run", self.plant, "--state", self.state, *flags
        if self._afresh:
            with self.log.open("ab") as log:
                self.process = subprocess.Popen([*TWIN, *arguments], stderr=log)
        else:
            self.process = Forked(arguments, self.log)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        assert self.process.wait(60) == 0, self.log.read_text()

    def status(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            status = read_status(self.state)
        except InputError:
            return {}
        return flatten_status(status)

    def wait_for(self, expected):
        """The first status that holds all of `expected`."""
        status = {}

        def holds():
            status.clear()
            status.update(self.status())
            return all(status.get(name) == value for name, value in expected.items())

        try:
            wait_until(holds, "the daemon", 180)
        except AssertionError:
            assert {name: status.get(name) for name in expected} == expected, self.log.read_text()
            raise
        return status

    def wait_until_connected(self):
        return self.wait_for({"sources.live.connected": True})

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


def stored_in(influx, until):
    """By result name, then time."""
    stored = {}
    for point in influx.query("plant", f"SELECT * FROM turbotwin WHERE time <= {until}u"):
        prefix = ".".join(filter(None, (point.pop("asset"), point.pop("location", None))))
        time = to_iso(point.pop("time"))
        for quantity, value in point.items():
            stored.setdefault(f"{prefix}.{quantity}", {})[time] = value
    return stored
