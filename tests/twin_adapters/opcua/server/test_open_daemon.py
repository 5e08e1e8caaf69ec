"""An anonymous node-opcua against the real daemon, with the defaults."""

import asyncio
import math
from itertools import pairwise
from types import SimpleNamespace

import pytest
from asyncua import Client, ua

from tests.plants import T0, case_history, case_plant
from tests.servers.mosquitto import Mosquitto
from tests.servers.opcua_client import RefusedError, node_id
from tests.servers.process import free_port, wait_until
from tests.system.daemon import Daemon, messages, over_mqtt, samples_of
from twin.status import read_status
from twin.times import MINUTE, to_iso

STRESS = "rotor.groove.stress"
NORMAL, FAILURE, CHECK_FUNCTION, OFF_SPEC = range(4)


@pytest.fixture
def site(tmp_path, client):
    port = free_port()
    plant = case_plant("alarm", ensemble__members=16, servers__ua={"type": "opcua", "port": port})
    with (
        Mosquitto(tmp_path / "broker") as broker,
        Daemon(tmp_path, over_mqtt(plant, broker.url), afresh=True) as daemon,
    ):
        daemon.wait_until_connected()
        with client.connect(port) as session:
            yield SimpleNamespace(daemon=daemon, broker=broker, session=session, port=port)


def test_through_the_life_of_a_link(site):
    """One daemon for all of it, since a start takes seconds."""
    nothing_is_good_before_the_first_sample(site.session)
    site.broker.publish(messages(samples_of(case_history())[:300]))
    wait_until(lambda: site.session.read_all([STRESS])[STRESS]["time"] == T0 + 149 * MINUTE, "the last row")
    every_result_has_its_node(site.session, read_status(site.daemon.state).rows)
    an_anonymous_client_changes_nothing(site.session)
    with pytest.raises(ua.UaStatusCodeError, match="BadIdentityTokenRejected"):
        asyncio.run(Client(f"opc.tcp://admin:admin@127.0.0.1:{site.port}", timeout=60).connect())
    a_gap_degrades_and_a_dead_link_fails(site.session, site.broker)
    site.daemon.stop()
    assert "Traceback" not in site.daemon.log.read_text()


def nothing_is_good_before_the_first_sample(session):
    wait_until(lambda: session.read("daemon.health.rotor") == (CHECK_FUNCTION, "Good"), "the link")
    assert session.read(STRESS) == (None, "BadWaitingForInitialData")
    assert session.read("alarms.heating.active") == (False, "UncertainLastUsableValue")
    beat = session.read("daemon.heartbeat")[0] or 0
    wait_until(lambda: (session.read("daemon.heartbeat")[0] or 0) > beat, "a heartbeat")


def every_result_has_its_node(session, rows):
    results = {str(name): (name, value, row.time) for row in rows for name, value in row.items()}
    assert len(results) > 30
    for key, found in session.read_all(list(results)).items():
        name, value, time = results[key]
        status = "Good" if math.isfinite(value) else "BadDataUnavailable"
        assert found == {"value": name.plain(value), "status": status, "time": time}, key
    for attribute in "AccessLevel", "UserAccessLevel":
        assert {found["value"] for found in session.read_all(list(results), attribute).values()} == {1}
    assert session.read(f"{STRESS}/EngineeringUnits")[0] == ["MPa", 5066817]
    path = ["ns=0;i=85", "rotor", "rotor.groove", STRESS, f"{STRESS}.p95"]
    assert all(node_id(child) in session.ask("children", parent) for parent, child in pairwise(path))
    assert session.read("daemon.health") == session.read("daemon.health.rotor") == (NORMAL, "Good")


def an_anonymous_client_changes_nothing(session):
    session.listen()
    event = session.refresh()["heating"]
    assert session.answer("acknowledge", event) == session.answer("comment", event, "no") == "BadUserAccessDenied"
    assert session.ask("shelving", "alarms.heating", method="OneShotShelve", given=[]) == "BadUserAccessDenied"
    assert session.ask("write", STRESS, type="Double", value=1.0) == "BadNotWritable"
    assert session.ask("write", "alarms.heating.active", type="Boolean", value=False) == "BadNotWritable"
    with pytest.raises(RefusedError, match="BadUserAccessDenied"):
        session.ask("delete", STRESS)
    assert session.read("alarms.heating.state") == (1, "Good")


def a_gap_degrades_and_a_dead_link_fails(session, broker):
    for minute in range(150, 180):
        values = {"wall": None, "speed": 3000}
        broker.publish([(name, {"time": to_iso(T0 + minute * MINUTE), "value": v}) for name, v in values.items()])
    session.wait_for_status("rotor.damage", "UncertainSubNormal")
    assert session.read("daemon.health.rotor")[0] == OFF_SPEC
    assert session.read("alarms.heating.active")[1].startswith("Uncertain")
    broker.stop()
    session.wait_for_status("rotor.damage", "UncertainNoCommunicationLastUsableValue")
    assert session.read("daemon.health")[0] == session.read("daemon.health.rotor")[0] == FAILURE
