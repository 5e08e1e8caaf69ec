"""A real Sparkplug B edge node, the npm package sparkplug-client, that publishes what it is told."""

import json
import subprocess
from pathlib import Path

from tests.servers.process import NODE_FOLDER, require_node_package, wait_until


class SparkplugNode:
    """Payloads are those of the package: {"timestamp": ms, "metrics": [{"name", "type", "value", ...}]}.

    Every method returns once the broker has the messages.
    """

    def __init__(self, folder, url, group="plant", node="edge"):
        self.command = [
            require_node_package("sparkplug-client"),
            NODE_FOLDER / "sparkplug_node.js",
            url,
            group,
            node,
        ]
        Path(folder).mkdir(parents=True, exist_ok=True)
        self.log = Path(folder) / "sparkplug.log"
        self.process = None

    def start(self):
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(self.command, stdin=subprocess.PIPE, stdout=log, stderr=log)
        try:
            self._wait_for("online", 1)
        except BaseException:
            self.kill()
            raise
        return self

    def kill(self):
        """The broker then publishes the node's death."""
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()

    def birth(self, payload, devices=None, *, publish=True):
        """Set the births, which the node repeats when asked and when it reconnects."""
        calls = [{"call": "publishNodeBirth", "args": [payload]}]
        calls += [{"call": "publishDeviceBirth", "args": list(device)} for device in (devices or {}).items()]
        self._send({"births": calls}, *(calls if publish else ()))

    def data(self, *payloads, device=None, **options):
        call, address = ("publishDeviceData", [device]) if device else ("publishNodeData", [])
        self._send(*({"call": call, "args": [*address, payload, options]} for payload in payloads))

    def device_death(self, device, payload):
        self._send({"call": "publishDeviceDeath", "args": [device, payload]})

    def lose_message(self):
        self._send({"skip": 1})

    @property
    def rebirth_requests(self):
        return self._count("rebirth")

    def _send(self, *orders):
        done = self._count("done")
        self.process.stdin.write("".join(json.dumps(order) + "\n" for order in orders).encode())
        self.process.stdin.flush()
        self._wait_for("done", done + len(orders))

    def _count(self, word):
        return self.log.read_text().splitlines().count(word)

    def _wait_for(self, word, count):
        wait_until(lambda: self.process.poll() is not None or self._count(word) >= count, "the Sparkplug node")
        assert self.process.poll() is None, self.log.read_text()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
