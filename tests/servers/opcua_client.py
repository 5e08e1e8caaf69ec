"""A real OPC UA client, node-opcua, with any number of sessions."""

import json
import os
import select
import subprocess

from tests.servers.opcua import make_certificate
from tests.servers.process import NODE_FOLDER, require_node_package, wait_until

SERVER, REFRESH_START, REFRESH_END = "ns=0;i=2253", "ns=0;i=2787", "ns=0;i=2788"


class RefusedError(Exception):
    pass


def node_id(name):
    return name if name.startswith("ns=") else f"ns=2;s={name}"


class NodeClient:
    """`identity` is the name, certificate and key that it shows unless told otherwise."""

    def __init__(self, folder):
        node = require_node_package("node-opcua")
        self.identity = ("dcs", *make_certificate(folder, "dcs"))
        # Finding a key there spares node-opcua its slow making of one.
        private = folder / "pki" / "own" / "private"
        private.mkdir(parents=True)
        (private / "private_key.pem").write_bytes(self.identity[2].read_bytes())
        self._log = folder / "client.log"
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [node, NODE_FOLDER / "opcua_client.js", folder / "pki"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {"XDG_CONFIG_HOME": str(folder)},
            )

    def connect(self, port, login=None, policy="None", mode=None, identity=None, reconnects=False):
        name, certificate, key = identity or self.identity
        peer = self.ask(
            "connect",
            url=f"opc.tcp://127.0.0.1:{port}",
            uri=f"urn:test:{name}",
            certificate=str(certificate),
            key=str(key),
            mode=mode or ("None" if policy == "None" else "SignAndEncrypt"),
            policy=policy,
            login=login,
            reconnects=reconnects,
        )
        return Session(self, peer)

    def ask(self, command, **arguments):
        self._process.stdin.write(json.dumps({"command": command, **arguments}).encode() + b"\n")
        self._process.stdin.flush()
        has_answered = select.select([self._process.stdout], [], [], 90)[0]
        line = has_answered and self._process.stdout.readline()
        assert line, f"no answer to {command}: {self._log.read_text()}"
        answer = json.loads(line)
        if "error" in answer:
            raise RefusedError(answer["error"])
        return answer["result"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()


class Session:
    """A node is given by its name in the product's namespace, or by its whole id."""

    def __init__(self, client, peer):
        self._client, self._peer = client, peer

    def ask(self, command, node=None, **arguments):
        return self._client.ask(command, peer=self._peer, node=node and node_id(node), **arguments)

    def read_all(self, names, attribute="Value"):
        found = self.ask("read", nodes=[node_id(name) for name in names], attribute=attribute)
        return dict(zip(names, found, strict=True))

    def read(self, name):
        """Its value and its status."""
        found = self.read_all([name])[name]
        return found["value"], found["status"]

    def wait_for_status(self, name, status):
        wait_until(lambda: self.read(name)[1] == status, f"{name} to be {status}")

    def listen(self, node=SERVER, kind="ConditionType"):
        self.ask("listen", node, type=kind)

    def events_of(self, alarm, count):
        """All so far, once there are so many."""

        def enough():
            events = [event for event in self.ask("events") if event["ConditionName"] == alarm]
            return len(events) >= count and events

        return wait_until(enough, f"{count} events of {alarm}")

    def refresh(self):
        """By name, the conditions between the two markers."""
        known = len(self.ask("events"))
        assert self.ask("refresh") == "Good"
        wait_until(lambda: REFRESH_END in [event["EventType"] for event in self.ask("events")[known:]], "a refresh")
        events = self.ask("events")[known:]
        kinds = [event["EventType"] for event in events]
        return {e["ConditionName"]: e for e in events[kinds.index(REFRESH_START) + 1 : kinds.index(REFRESH_END)]}

    def answer(self, command, event, comment=""):
        return self.ask(command, event["ConditionId"], event=event["EventId"], comment=comment)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.ask("close")
