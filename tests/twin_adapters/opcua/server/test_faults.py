"""What a real daemon cannot be made to show at will: a stall, odd results, and assets that stop or lag."""

import asyncio
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.plants import T0, case_plant, load_dict
from tests.servers.process import free_port, is_listening, wait_until
from tests.system.daemon import over_mqtt
from twin.alarms.model import Alarm, Cause, Definition, Limits, Transition
from twin.alarms.states import State, Trigger
from twin.errors import InputError
from twin.ports import OutputContext
from twin.results import FLAG, ResultName, ResultRow
from twin.status import Status
from twin.times import HOUR, MINUTE, to_iso
from twin_adapters.opcua.server import mirror
from twin_adapters.opcua.server.config import OpcUaServerConfig
from twin_adapters.opcua.server.health import Verdict, verdicts
from twin_adapters.opcua.server.results import Results

VALUES = {
    ResultName("rotor", "seal", "wear.p95", "µm/h"): 2.5,
    ResultName("rotor", "seal", "wear", "µm/h"): math.nan,
    ResultName("rotor", "seal", "rubs", FLAG): math.nan,
    ResultName("rotor", "", "time_to_limit", "h"): math.inf,
}
WORN = Definition("worn", "", "low", "", "rotor", Limits("rotor.seal.wear", above=3))
CONNECTED = {"sources.live.connected": True, "sources.live.time": to_iso(T0)}
SOUND = Status([ResultRow("rotor", T0, tuple(VALUES), np.array(list(VALUES.values())))], {}, CONNECTED, [], {})


@pytest.fixture(scope="module")
def plant():
    return load_dict(over_mqtt(case_plant("alarm"), "mqtt://127.0.0.1")).plant


class ScriptedPanel:
    def __init__(self):
        self.now, self.log, self.is_stalled = SOUND, [], False

    async def next_beat(self):
        await asyncio.sleep(0)
        if self.is_stalled:
            await asyncio.Event().wait()

    async def status(self):
        return self.now

    async def transitions(self, after):
        return [transition for transition in self.log if transition.number > after]


def rise(number):
    return Transition(number, "worn", T0, T0, Trigger.RISE, State.NORMAL, State.UNACKNOWLEDGED, "twin", str(number))


async def test_unknown_values_a_stall_and_an_old_log(plant, client, tmp_path, monkeypatch):
    monkeypatch.setattr(mirror, "_PATIENCE_SECONDS", 0.5)
    config, panel = OpcUaServerConfig(port=free_port()), ScriptedPanel()
    context = OutputContext("ua", "0" * 12, tmp_path, tmp_path, plant, list(VALUES), [WORN])
    panel.log.append(rise(1))  # from before the alarm was disabled and enabled again

    def look():
        with client.connect(config.port) as session:
            session.wait_for_status("rotor.seal.wear.p95", "Good")
            assert session.read("rotor.seal.wear.p95/EngineeringUnits")[0] == ["µm/h", -1]
            for name in "rotor.seal.wear", "rotor.seal.rubs", "rotor.time_to_limit":
                assert session.read(name) == (None, "BadDataUnavailable")
            assert session.read("alarms.worn.active") == (False, "UncertainLastUsableValue")

            session.listen()
            panel.log.append(rise(2))
            panel.now = replace(SOUND, alarms=[Alarm(WORN, State.UNACKNOWLEDGED, last=panel.log[-1])])
            assert [event["Message"] for event in session.events_of("worn", 1)] == [" (2)"]

            panel.is_stalled = True
            session.wait_for_status("rotor.seal.wear.p95", "UncertainLastUsableValue")
            assert (session.read("rotor.seal.wear.p95")[0], session.read("daemon.health")[0]) == (2.5, 1)
            beat = session.read("daemon.heartbeat")[0]
            session.refresh()
            assert session.read("daemon.heartbeat")[0] == beat
            panel.is_stalled = False
            session.wait_for_status("rotor.seal.wear.p95", "Good")

    async with config.build(context).serving(panel):
        await asyncio.to_thread(look)
        with pytest.raises(InputError, match=f"cannot listen on {config.url}: .*give a free port"):
            async with config.build(context).serving(panel):
                pass
        monkeypatch.setattr(Results, "show", None)
        await asyncio.to_thread(wait_until, lambda: not is_listening(config.port), "a broken server to close")


@pytest.mark.parametrize(
    ("health", "verdict"),
    [
        ({}, Verdict.SOUND),
        ({"rotor.trouble": "stopped by FloatingPointError"}, Verdict.STOPPED),
        ({"sources.live.connected": False}, Verdict.CUT_OFF),
        ({"sources.live.time": to_iso(T0 + 10 * MINUTE), "rotor.trouble": "waiting"}, Verdict.SOUND),
        ({"sources.live.time": to_iso(T0 + 30 * MINUTE)}, Verdict.NOT_CURRENT),
        ({"sources.live.time": to_iso(T0 - 2 * HOUR)}, Verdict.SOUND),
        ({"sources.live.time": to_iso(T0 - 2 * HOUR), "rotor.trouble": "its ledger is ahead"}, Verdict.NOT_CURRENT),
    ],
)
def test_a_tree_and_the_daemon_are_no_better_than_their_asset(plant, health, verdict):
    (tree,) = plant.trees
    rows = [*SOUND.rows, ResultRow(tree, T0, (), np.array([]))]
    found = verdicts(plant, replace(SOUND, rows=rows, health=CONNECTED | health), [])
    assert found == dict.fromkeys(("rotor", tree, "daemon"), verdict)


def test_a_full_disk_asks_for_maintenance_and_spoils_no_result(plant):
    disk = Alarm(Definition("disk_nearly_full", "", "high", "", "daemon", None), cause=Cause(holds=True))
    rows = [*SOUND.rows, *(ResultRow(tree, T0, (), np.array([])) for tree in plant.trees)]
    found = verdicts(plant, replace(SOUND, rows=rows, alarms=[disk]), [])
    assert (found["daemon"].health, found["rotor"]) == (4, Verdict.SOUND)
