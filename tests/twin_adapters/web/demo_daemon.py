"""The real daemon with the demo's plant and its page, fed through Mosquitto."""

import json
import tomllib
import urllib.error
import urllib.request
from contextlib import contextmanager
from importlib import resources

import numpy as np

from tests.plants import T0, changed
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import free_port, wait_until
from tests.system.daemon import Daemon, messages, over_mqtt, samples_of
from twin.status import read_status
from twin.times import MINUTE, to_iso
from twin_adapters.demo import unit

MARKUP = "<img src=x onerror=alert(1)>"
MINUTES = 300
"""By then the rotor has started, and the pump's cabinet is too hot."""
GAP = slice(150, 180)


def demo_plant():
    plant = tomllib.loads((resources.files("twin") / "examples" / "demo.toml").read_text())
    alarm = {"result": "rotor.surface_temperature", "above": "400 degC", "action": MARKUP}
    return changed(plant, ensemble__members=50, sources__dcs=None, alarms__hot=alarm)


def demo_history(last):
    history = {name: np.array([unit.values_at(m)[name] for m in range(last + 1)]) for name in unit.SIGNALS}
    history["steam"][GAP] = 9999
    return history


class Served:
    def __init__(self, daemon, broker, url):
        self.daemon, self.broker, self.url = daemon, broker, url

    def get(self, path, method="GET", **headers):
        """The status, and the content as JSON if it is that."""
        request = urllib.request.Request(self.url + path, method=method, headers=headers)
        try:
            reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            text = reply.read().decode()
            return reply.status, json.loads(text) if "json" in reply.headers["Content-Type"] else text

    def within_one_step(self, *readers):
        """What each reads. A quiet link moves the daemon on each minute, which may happen between two of them."""
        while True:
            before, read = self.get("/api/status")[1]["time"], [reader() for reader in readers]
            if to_iso(max(row.time for row in read_status(self.daemon.state).rows)) == before:
                return read


@contextmanager
def serving(folder, minutes=MINUTES):
    port = free_port()
    with Mosquitto(folder / "broker") as broker:
        plant = changed(over_mqtt(demo_plant(), broker.url), servers__page={"type": "web", "port": port})
        plant["sources"]["live"]["disorder"] = "0 s"
        with Daemon(folder, plant) as daemon:
            daemon.wait_until_connected()
            broker.publish(messages(samples_of(demo_history(minutes + 1))))
            served, end = Served(daemon, broker, f"http://127.0.0.1:{port}"), to_iso(T0 + (minutes + 1) * MINUTE)
            wait_until(lambda: served.get("/api/status")[1]["time"] == end, "the last results", 180)
            yield served
