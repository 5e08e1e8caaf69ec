"""The sink between a real store and a real Mosquitto."""

import asyncio
import contextlib
import json
import math
import signal
import threading
from dataclasses import replace

import numpy as np
import pytest

from tests.plants import T0, case_history, case_plant, changed, load_dict
from tests.servers.mosquitto import Mosquitto
from tests.servers.process import wait_until
from tests.system.daemon import Daemon, messages, over_mqtt, run_json, samples_of
from twin.alarms.desk import Desk
from twin.alarms.model import Command, Definition, Limits
from twin.alarms.states import Trigger
from twin.errors import InputError
from twin.ports import OutputContext, SinkUnavailableError
from twin.results import COUNT, FLAG, ResultName, ResultRow
from twin.store.database import wall_clock
from twin.store.store import open_store
from twin.times import HOUR, MINUTE, to_iso
from twin_adapters.mqtt import present, publisher
from twin_adapters.mqtt import sink as sink_module
from twin_adapters.mqtt.sink_config import MqttSinkConfig

NAMES = (
    ResultName("rotor", "", "damage", ""),
    ResultName("rotor", "", "damage.p95", ""),
    ResultName("rotor", "", "damage.estimated", FLAG),
    ResultName("rotor", "", "degraded", FLAG),
    ResultName("rotor", "groove", "stress", "MPa"),
    ResultName("rotor", "a/+#%\0 ü", "stress", "MPa"),
)
SPIKES = ResultName("signals", "wall", "spikes", COUNT)
HEATING = Definition("heating", "Too fast", "high", 'Hold "it"', "rotor", Limits("rotor.damage"), max_shelve=HOUR)
PLANT = load_dict(case_plant()).plant


class Rig:
    """A store that is filled as the daemon fills it, and sinks on it."""

    def __init__(self, store, stack):
        self.store, self._stack, self._sent = store, stack, 0
        store.set("owners", ["rotor"])
        self.desk = Desk(store)
        self.desk.define([HEATING])

    def sink(self, broker, **keys):
        folder = self.store.folder
        alarms = [alarm.definition for alarm in self.store.alarms.all()]
        results = (*NAMES, SPIKES)
        context = OutputContext("out", "0123456789ab", folder, folder / "sinks" / "out", PLANT, results, alarms)
        sink = MqttSinkConfig.model_validate({"url": broker.url} | keys).build(context)
        self._stack.push_async_callback(sink.close)
        return sink

    def add(self, time, damage, degraded=False):
        self.store.results.write(ResultRow("rotor", time, NAMES, np.array([damage, 0.5, 1, degraded, -80.5, 7])))

    def order(self, trigger):
        self.desk.obey(Command("heating", trigger, "shift B"))

    async def send(self, sink, most=500):
        waiting = self.store.results.select("sequence > ? ORDER BY sequence LIMIT ?", (self._sent, most))
        assert await sink.write([row for _, row in waiting]) == ()
        self._sent = waiting[-1][0] if waiting else self._sent


@pytest.fixture
async def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(sink_module, "_LOOK_SECONDS", 0.05)
    with open_store(tmp_path / "state", writing=True) as store:
        async with contextlib.AsyncExitStack() as stack:
            yield Rig(store, stack)


@contextlib.contextmanager
def listening(broker, prefix="turbotwin"):
    """Yields a function that gives all (topic, payload, is_retained) that the broker has passed on so far."""
    heard, echoed = [], threading.Event()

    def hear(_, __, message):
        text = message.payload.decode()
        if message.topic == f"echo/{id(heard)}":
            echoed.set()
        else:
            body = json.loads(text) if text.startswith("{") else text
            heard.append((message.topic.removeprefix(f"{prefix}/"), body, message.retain))

    def so_far():
        echoed.clear()
        client.publish(f"echo/{id(heard)}", "!")
        assert echoed.wait(90)
        return heard[:]

    with broker.client() as client:
        client.on_message = hear
        client.subscribe([(f"{prefix}/#", 0), (f"echo/{id(heard)}", 0)])
        so_far()
        yield so_far


def retained(broker, prefix="turbotwin"):
    with listening(broker, prefix) as so_far:
        return {topic: body for topic, body, is_retained in so_far() if is_retained}


def retained_once(broker, holds):
    return wait_until(lambda: holds(topics := retained(broker)) and topics, "the retained topics")


def status_is(status):
    return lambda topics: topics.get("status") == status


@pytest.mark.parametrize("version", ["5", "3.1.1"])
async def test_the_present_is_retained_and_a_stop_leaves_offline(rig, broker, version):
    now = wall_clock()
    rig.add(now, 0.1 + 0.2)
    sink = rig.sink(broker, version=version)
    await rig.send(sink)
    topics = retained(broker)
    assert topics.keys() == {"status", "alarms/heating", "results/rotor.damage", "results/rotor.degraded"}
    assert topics["status"] == "online"
    assert topics["results/rotor.damage"] == {
        "time": to_iso(now),
        "value": 0.1 + 0.2,
        "unit": "",
        "degraded": False,
        "estimated": True,
        "stale": False,
    }
    assert topics["alarms/heating"] == {
        "time": None,
        "state": 0,
        "active": False,
        "unacknowledged": False,
        "activations": 0,
        "priority": 3,
        "message": "Too fast",
        "action": 'Hold "it"',
        "stale": False,
    }
    await sink.close()
    assert retained_once(broker, status_is("offline")) == topics | {"status": "offline"}


async def test_patterns_choose_results_and_any_name_is_one_level(rig, broker):
    rig.add(wall_clock(), 0.1)
    await rig.send(rig.sink(broker, prefix="works/unit 1", results=["*.stress", "rotor.damage.p95"]))
    topics = retained(broker, "works/unit 1")
    assert {topic: (body["value"], body["estimated"]) for topic, body in topics.items() if "results" in topic} == {
        "results/rotor.damage.p95": (0.5, True),
        "results/rotor.groove.stress": (-80.5, False),
        "results/rotor.a%2F%2B%23%25%00 ü.stress": (7, False),
    }


async def test_unknown_degraded_and_stale_values_look_so(rig, broker, monkeypatch):
    broker.publish([("turbotwin/results/rotor.damage", {"value": 0.9})], retain=True)  # of an earlier store
    sink = rig.sink(broker)
    await rig.send(sink)
    damage = retained(broker)["results/rotor.damage"]
    assert (damage["time"], damage["value"], damage["stale"]) == (None, None, True)

    rig.add(wall_clock(), math.nan, degraded=True)
    await rig.send(sink)
    damage = retained(broker)["results/rotor.damage"]
    assert (damage["value"], damage["degraded"], damage["stale"]) == (None, True, False)

    monkeypatch.setattr(present, "wall_clock", lambda: wall_clock() + 7 * MINUTE)
    topics = await asyncio.to_thread(retained_once, broker, lambda topics: topics["results/rotor.damage"]["stale"])
    assert topics["alarms/heating"]["stale"]


@pytest.mark.parametrize(("minutes_ahead", "is_stale"), [(0, False), (-7, True), (7, True)])
async def test_the_hourly_counts_of_signals_are_as_fresh_as_the_assets(rig, broker, minutes_ahead, is_stale):
    rig.store.set("owners", ["rotor", "signals"])
    rig.store.results.write(ResultRow("signals", wall_clock() - 50 * MINUTE, (SPIKES,), np.array([2.0])))
    rig.add(wall_clock() + minutes_ahead * MINUTE, 0.1)
    await rig.send(rig.sink(broker, results=["signals.*", "rotor.damage"]))
    topics = retained(broker)
    assert topics["results/signals.wall.spikes"]["stale"] is topics["results/rotor.damage"]["stale"] is is_stale


@pytest.mark.parametrize("backlog", [True, False])
async def test_a_backlog_never_passes_for_the_present(rig, tmp_path, backlog):
    rig.order(Trigger.SHELVE)
    rig.desk.repeat_states()
    with rig.store.transaction():
        for minute in range(700):
            rig.add(T0 + minute * MINUTE, minute)
    rig.order(Trigger.REMOVE)
    narrow = Mosquitto(tmp_path / "broker", settings=["max_inflight_messages 3"])
    with narrow as broker, listening(broker) as so_far:
        sink = rig.sink(broker, results=["rotor.damage"], backlog=backlog)
        await rig.send(sink, most=600)
        await rig.send(sink)
        heard = so_far()
        assert not [topic for topic in retained(broker) if topic.startswith("backlog")]

    def told(wanted, key):
        return [body[key] for topic, body, _ in heard if topic == wanted]

    assert [topic for topic, *_ in heard[:3]] == ["alarms/heating", "results/rotor.damage", "status"]
    assert told("results/rotor.damage", "value") == [699]
    assert told("alarms/heating", "state") == [6]
    assert told("backlog/results/rotor.damage", "time") == [to_iso(T0 + m * MINUTE) for m in range(699) if backlog]
    assert told("backlog/alarms/heating", "state") == ([4] if backlog else [])


async def test_a_broker_that_lost_everything_is_told_again_without_a_new_row(rig, broker):
    rig.add(wall_clock(), 0.1)
    rig.order(Trigger.SHELVE)
    sink = rig.sink(broker)
    await rig.send(sink)
    before = retained(broker)
    broker.kill()
    broker.start()
    assert await asyncio.to_thread(retained_once, broker, status_is("online")) == before
    broker.kill()
    rig.add(wall_clock(), 0.2)
    with pytest.raises(SinkUnavailableError, match=f"127.0.0.1:{broker.port}: "):
        await rig.send(sink)


async def test_online_is_renewed_and_does_not_outlive_a_crash_of_both(rig, tmp_path, monkeypatch):
    monkeypatch.setattr(sink_module, "_ONLINE_SECONDS", 2)
    saving = ["autosave_on_changes true", "autosave_interval 1"]
    with Mosquitto(tmp_path / "broker", persistent=True, settings=saving) as broker:
        sink = rig.sink(broker)
        with listening(broker) as so_far:
            await rig.send(sink)
            await asyncio.to_thread(wait_until, lambda: so_far().count(("status", "online", False)) > 1, "a renewal")
        broker.kill()
        await sink.close()
        assert b"online" in (broker.folder / "mosquitto.db").read_bytes()
        assert "alarms/heating" in retained_once(broker.start(), status_is(None))


async def test_a_write_waits_for_the_acknowledgement(rig, broker, monkeypatch):
    sink = rig.sink(broker)
    await rig.send(sink)
    broker.process.send_signal(signal.SIGSTOP)
    rig.add(wall_clock(), 0.2)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(publisher, "_PATIENCE_SECONDS", 0.3)
            with pytest.raises(SinkUnavailableError, match="does not acknowledge"):
                await rig.send(sink)
    finally:
        broker.process.send_signal(signal.SIGCONT)
    await rig.send(sink)
    assert retained(broker)["results/rotor.damage"]["value"] == 0.2


async def test_a_refused_topic_keeps_the_rows_and_the_status_offline(rig, tmp_path):
    rules = tmp_path / "rules"
    rules.write_text("topic echo/#\ntopic read turbotwin/#\ntopic turbotwin/status\ntopic turbotwin/results/#\n")
    with Mosquitto(tmp_path / "broker", settings=[f"acl_file {rules}"]) as broker:
        with pytest.raises(SinkUnavailableError, match="refuses the topic 'turbotwin/alarms/heating': Not authorized"):
            await rig.send(rig.sink(broker))
        assert retained(broker)["status"] == "offline"


async def test_what_left_the_plant_file_leaves_the_broker(rig, broker):
    sink = rig.sink(broker)
    await rig.send(sink)
    await sink.close()
    rig.desk.define([replace(HEATING, name="cooling")])
    await rig.send(rig.sink(broker, results=[]))
    assert retained(broker).keys() == {"status", "alarms/cooling"}


async def test_login_and_tls(rig, tmp_path, monkeypatch):
    with Mosquitto(tmp_path / "broker", login=("twin", "right one"), tls=True) as broker:
        keys = {"username": "twin", "password": {"env": "SINK_PASSWORD"}, "ca_file": broker.ca_file}
        monkeypatch.setenv("SINK_PASSWORD", "wrong one")
        with pytest.raises(SinkUnavailableError, match=r"the broker refuses: Not authorized$"):
            await rig.send(rig.sink(broker, **keys))
        monkeypatch.setenv("SINK_PASSWORD", "right one")
        await rig.send(rig.sink(broker, **keys))
        assert retained(broker)["status"] == "online"


async def test_a_pattern_without_a_match_is_refused_with_the_nearest_name(rig, broker):
    with pytest.raises(InputError, match=r"nothing matches 'rotor\.damge'; did you mean 'rotor\.damage'"):
        rig.sink(broker, results=["rotor.damge"])


@pytest.mark.parametrize("prefix", ["", "a/#", "a/+/b", "$SYS", "a//b", "/a", "a/", "a\nb", "a" * 1001])
def test_a_prefix_that_is_no_plain_topic_is_refused(prefix):
    with pytest.raises(InputError, match=r"sinks\.out\.prefix"):
        load_dict(case_plant(sinks__out={"type": "mqtt", "url": "mqtt://127.0.0.1", "prefix": prefix}))


def test_the_daemon_publishes_an_alarm_and_its_will_follows_a_kill(tmp_path, broker):
    # The sink has the source's name and broker, and must not throw it out.
    sink = {"type": "mqtt", "url": broker.url, "results": ["rotor.groove.stress"]}
    plant = changed(over_mqtt(case_plant("alarm", ensemble__members=16), broker.url), sinks__live=sink)
    with Daemon(tmp_path, plant) as daemon:
        daemon.wait_until_connected()
        broker.publish(messages(samples_of(case_history())[:300]))
        retained_once(broker, lambda topics: topics.get("alarms/heating", {}).get("unacknowledged"))

        def agrees_with_the_store(topics):
            stress, status = topics["results/rotor.groove.stress"], daemon.status()
            return (stress["time"], stress["value"]) == (status["rotor.time"], status["rotor.groove.stress"])

        assert retained_once(broker, agrees_with_the_store)["status"] == "online"

        daemon.kill()
        assert retained_once(broker, status_is("offline"))["daemon"]["sinks.live.refused"] == 0
        run_json("ack", "heating", "--state", daemon.state)
        daemon.start()
        assert not retained_once(broker, status_is("online"))["alarms/heating"]["unacknowledged"]
        daemon.stop()
        retained_once(broker, status_is("offline"))
    assert "already connected" not in broker.log.read_text()
