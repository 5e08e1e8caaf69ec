"""The stack's own files on real servers. Only paths, hosts and ports are changed, since no container runs."""

import getpass
import json
import os
import re
import shutil
import stat
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from tests.deploy.files import DEPLOY, read_yaml, replaced, run
from tests.servers.influxdb import InfluxDB
from tests.servers.process import ServerProcess, free_port, require_program, wait_until
from tests.system.daemon import Daemon, messages
from twin.store.database import wall_clock
from twin.times import MINUTE


@pytest.fixture
def stack(tmp_path):
    folder = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns(".env"))
    assert run(folder / "make-passwords").returncode == 0
    return folder


def passwords_of(stack):
    return dict(line.split("=") for line in (stack / ".env").read_text().splitlines())


def services_of(stack):
    text = re.sub(r"\$\{(\w+):\?.*\}", lambda m: f'"{passwords_of(stack)[m[1]]}"', (stack / "compose.yaml").read_text())
    return read_yaml(text)["services"]


class StackBroker(ServerProcess):
    def __init__(self, stack):
        self._programs = str(Path(require_program("mosquitto")).parent)
        super().__init__(stack / "broker")
        self._service = services_of(stack)["mosquitto"]
        shutil.copytree(stack / "mosquitto", self.folder / "config")
        for name in ("run", "data"):
            (self.folder / name).mkdir()
        listener = f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1"
        for name, changes in (("start", {}), ("mosquitto.conf", {"listener 1883": listener})):
            file = self.folder / "config" / name
            file.write_text(replaced(file.read_text(), {"/mosquitto/": f"{self.folder}/"} | changes))

    def command(self):
        return [word.replace("/mosquitto/", f"{self.folder}/") for word in self._service["entrypoint"]]

    def environment(self):
        return self._service["environment"] | {"PATH": os.environ["PATH"] + os.pathsep + self._programs}

    @contextmanager
    def client(self, user):
        """It has the broker's `answers` to its login and its messages, and what it has `heard` by topic."""
        client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTProtocolVersion.MQTTv5)
        client.answers, client.heard = [], {}
        client.on_connect = client.on_publish = lambda *given: client.answers.append(given[3])
        client.on_message = lambda _, __, message: client.heard.update({message.topic: message.payload.decode()})
        if user:
            client.username_pw_set(user, self.environment()[f"MQTT_{user.upper()}_PASSWORD"])
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            wait_until(lambda: client.answers, "the broker's answer")
            yield client
        finally:
            client.disconnect()
            client.loop_stop()


def test_passwords_are_random_private_and_never_replaced(stack):
    passwords = passwords_of(stack)
    assert len(set(passwords.values())) == len(passwords) == 7
    assert all(re.fullmatch("[0-9a-f]{32}", password) for password in passwords.values())
    assert stat.S_IMODE((stack / ".env").stat().st_mode) == 0o600
    assert run(stack / "make-passwords").returncode == 2
    assert passwords_of(stack) == passwords


def test_each_user_of_the_broker_may_write_only_its_own_topics(stack):
    with StackBroker(stack) as broker:
        with broker.client(None) as anonymous:
            assert anonymous.answers[0] == "Not authorized"
        for user, allowed in {"twin": [False, True], "gateway": [True, False], "viewer": [False, False]}.items():
            with broker.client(user) as client:
                for topic in ("plant/unit1/wall", "turbotwin/status"):
                    client.publish(topic, "1", qos=1).wait_for_publish(90)
                assert [not answer.is_failure for answer in client.answers] == [True, *allowed]


def test_a_sample_from_the_gateway_reaches_the_viewer_and_grafanas_login(stack, monkeypatch):
    services, page_port = services_of(stack), free_port()
    given = services["influxdb"]["environment"]
    admin = given["INFLUXDB_ADMIN_USER"], given["INFLUXDB_ADMIN_PASSWORD"]
    with StackBroker(stack) as broker, InfluxDB(stack / "influxdb", login=admin) as influx:
        database = influx.create_database(given["INFLUXDB_DB"])
        for right in ("READ", "WRITE"):  # as the image does at its first start
            user, password = given[f"INFLUXDB_{right}_USER"], given[f"INFLUXDB_{right}_USER_PASSWORD"]
            influx.query("", f"CREATE USER {user} WITH PASSWORD '{password}'")
            influx.query("", f"GRANT {right} ON {database} TO {user}")
        (source,) = read_yaml((stack / "grafana/provisioning/datasources/turbotwin.yaml").read_text())["datasources"]
        assert source["url"] == "http://influxdb:8086"
        password = services["grafana"]["environment"][source["secureJsonData"]["password"].removeprefix("$")]
        as_grafana = InfluxDB(stack / "unstarted", login=(source["user"], password))
        as_grafana.url = influx.url

        for name, value in services["twin"]["environment"].items():
            monkeypatch.setenv(name, value)
        places = {"mosquitto:1883": f"127.0.0.1:{broker.port}", "influxdb:8086": f"127.0.0.1:{influx.port}"}
        places |= {"0.0.0.0": "127.0.0.1", "port = 8080": f"port = {page_port}"}
        plant = tomllib.loads(replaced((stack / "plant/plant.toml").read_text(), places))
        health_check = [
            sys.executable,
            "-c",
            replaced(services["twin"]["healthcheck"]["test"][-1], {"8080": page_port}),
        ]
        daemon = Daemon(stack, plant, afresh=True)
        with daemon, broker.client("gateway") as gateway, broker.client("viewer") as viewer:
            viewer.subscribe("turbotwin/#")
            daemon.wait_for({"sources.broker.connected": True})
            times = range(wall_clock() - 4 * MINUTE, wall_clock(), MINUTE)
            samples = [(signal["address"], time, 300.0) for time in times for signal in plant["signals"].values()]
            for topic, body in messages(samples):
                gateway.publish(topic, json.dumps(body), qos=1)

            topic = "turbotwin/results/rotor.surface_temperature"
            wait_until(lambda: json.loads(viewer.heard.get(topic, "{}")).get("value") == 300, "a result")
            query = "SELECT surface_temperature FROM turbotwin"
            points = wait_until(lambda: as_grafana.query(source["jsonData"]["dbName"], query), "a point")
            assert points[0]["surface_temperature"] == 300
            assert run(*health_check).returncode == 0
            daemon.stop()
        assert run(*health_check).returncode == 1
    logs = daemon.log.read_text() + broker.log.read_text()
    assert not [name for name, password in passwords_of(stack).items() if password in logs]
