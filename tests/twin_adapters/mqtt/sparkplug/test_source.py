import asyncio
import math

import pytest

from tests.servers.sparkplug import SparkplugNode
from tests.twin_adapters.recording_intake import RecordingIntake, eventually, running
from twin.ports import SourceContext, Subscription
from twin_adapters.mqtt.config import SparkplugSourceConfig
from twin_adapters.mqtt.sparkplug.payload import new_payload

START = 1772409600
SUBSCRIPTIONS = [
    Subscription("speed", "plant/edge", None, "speed"),
    Subscription("wall", "plant/edge/hp", "Casing/T1", "wall"),
]


@pytest.fixture
def node(tmp_path, broker):
    with SparkplugNode(tmp_path / "node", broker.url) as node:
        yield node


@pytest.fixture
def follow(tmp_path, broker):
    def follow(resume_from=None, probing=False, **keys):
        context = SourceContext("edge", "0123456789ab", tmp_path, probing)
        source = SparkplugSourceConfig(url=broker.url, **keys).build(SUBSCRIPTIONS, context)
        return running(source, RecordingIntake(resume_from))

    return follow


def at(second, *metrics):
    return {"timestamp": (START + second) * 1000, "metrics": list(metrics)}


def metric(value, name=None, alias=None, kind="Double", second=None, **more):
    stamp = {} if second is None else {"timestamp": (START + second) * 1000}
    return {"name": name, "alias": alias, "type": kind, "value": value} | stamp | more


def be_born(node, second=0, alias=2, **options):
    devices = {
        "ip": at(second, metric(-1, "Casing/T1", 9)),
        "hp": at(second, metric(-1, "other", 5 - alias), metric(20, "Casing/T1", alias, second=0)),
    }
    node.birth(at(second, metric(3000, "speed", 1, "Int16", second=0)), devices, **options)


async def history(intake, signal, length):
    """Pairs of second and value, with None for NaN, once there are so many."""

    def pairs():
        latest = {time: value for name, time, value in intake.samples if name == signal}
        return [((time - START * 10**6) / 10**6, None if math.isnan(v) else v) for time, v in sorted(latest.items())]

    await eventually(lambda: len(pairs()) >= length)
    return pairs()


def gaps(intake):
    return [event[1] for event in intake.events if event[0] == "gap"]


@pytest.fixture
async def intake(follow, node):
    """Has seen the births."""
    async with follow() as intake:
        await eventually(lambda: intake.is_live)
        be_born(node)
        await history(intake, "wall", 1)
        yield intake


async def test_values_by_alias_of_every_type(intake, node):
    cases = [
        (metric(-5, alias=2, kind="Int8"), -5),
        (metric(-70000, alias=2, kind="Int64"), -70000),
        (metric(2**32 - 1, alias=2, kind="UInt32"), 2**32 - 1),
        (metric(1.5, alias=2, kind="Float"), 1.5),
        (metric(True, alias=2, kind="Boolean"), 1),
        (metric("2.5", alias=2, kind="String"), 2.5),
        (metric(None, alias=2), None),
        (metric(7, alias=2, properties={"Quality": {"type": "Int32", "value": 192}}), 7),
        (metric(7, alias=2, properties={"Quality": {"type": "Int32", "value": 500}}), None),
    ]
    node.data(at(1, metric(-1, alias=9)), device="ip")
    node.data(*(at(n + 1, metric(-1, alias=3), case) for n, (case, _) in enumerate(cases)), device="hp")
    expected = [(n + 1, value) for n, (_, value) in enumerate(cases)]
    assert await history(intake, "wall", len(cases) + 1) == [(0, 20), *expected]
    assert not intake.warnings


async def test_the_datatype_comes_from_the_birth(intake, broker):
    payload = new_payload(timestamp=(START + 1) * 1000, seq=3)
    payload.metrics.add(alias=1, int_value=0xFFFE)
    broker.publish([("spBv1.0/plant/NDATA/edge", b"\xff"), ("spBv1.0/plant/NDATA/edge", payload.SerializeToString())])
    assert await history(intake, "speed", 2) == [(0, 3000), (1, -2)]
    assert intake.counters["malformed"] == 1


async def test_sequence_numbers_wrap_and_payloads_may_be_compressed(intake, node):
    node.data(*(at(n, metric(n, alias=1)) for n in range(1, 300)))
    node.data(at(300, metric(300, alias=1)), compress=True)
    node.data(at(301, metric(301, alias=1)), compress=True, algorithm="GZIP")
    assert (await history(intake, "speed", 302))[1:] == [(n, n) for n in range(1, 302)]
    assert not intake.counters["sequence_gaps"]


async def test_a_rebirth_replaces_the_aliases_and_dates_its_values_anew(intake, node):
    be_born(node, second=5, alias=3)
    node.data(at(6, metric(-1, alias=2), metric(21, alias=3)), device="hp")
    assert await history(intake, "wall", 3) == [(0, 20), (5, 20), (6, 21)]


async def test_a_device_that_is_not_reborn_with_its_node_is_a_gap(intake, node):
    node.birth(at(5, metric(1, "sped", 1)))
    assert await history(intake, "wall", 2) == [(0, 20), (5, None)]
    assert await history(intake, "speed", 2) == [(0, 3000), (1e-6, None)]
    assert "did you mean 'sped'" in intake.warnings["item speed"]


async def test_a_lost_message_is_a_gap_and_no_alias_is_trusted_until_a_birth(intake, node):
    node.lose_message()
    node.data(at(2, metric(21, alias=2)), at(3, metric(22, "Casing/T1")), device="hp")
    assert await history(intake, "wall", 3) == [(0, 20), (1e-6, None), (3, 22)]
    assert await history(intake, "speed", 2) == [(0, 3000), (1e-6, None)]
    assert "request_rebirth = true" in intake.warnings["birth plant/edge/hp"]
    assert (intake.counters["sequence_gaps"], intake.counters["unknown_aliases"]) == (1, 1)
    assert node.rebirth_requests == 0


async def test_deaths_are_gaps_unless_they_end_an_older_session(intake, node, broker):
    stale = new_payload()
    stale.metrics.add(name=b"bdSeq", datatype=8, long_value=255)
    broker.publish([("spBv1.0/plant/NDEATH/edge", stale.SerializeToString())])
    node.device_death("hp", at(1))
    assert await eventually(lambda: gaps(intake)) == [{"wall"}]
    be_born(node, second=2)
    node.kill()
    await eventually(lambda: len(gaps(intake)) == 2)
    assert gaps(intake)[1] == {"speed", "wall"}
    assert intake.warnings["birth plant/edge"] == "'plant/edge' is offline"


async def test_backfill_is_never_the_present_value(intake, node):
    node.data(at(10, metric(10, alias=1)))
    node.data(at(11, metric(5, alias=1, second=5, isHistorical=True), metric(-1, alias=1, isHistorical=True)))
    node.data(at(30, metric(20, alias=1, second=20, isHistorical=True)))
    assert await history(intake, "speed", 5) == [(0, 3000), (5, 5), (10, 10), (20, 20), (20.000001, None)]


async def test_an_unreadable_time_is_a_gap(intake, node):
    node.data(at(1, metric(5, alias=1, timestamp=1000)))
    assert await history(intake, "speed", 2) == [(0, 3000), (1e-6, None)]


async def test_a_lost_connection_is_a_gap(intake, broker):
    broker.kill()
    await eventually(lambda: not intake.is_live)
    await asyncio.to_thread(broker.start)
    await eventually(lambda: intake.is_live)
    everything = {"speed", "wall"}
    assert intake.events[-3:] == [("connected",), ("gap", everything), ("caught_up", everything)]


async def test_births_are_requested_on_joining_and_after_a_loss(follow, node, monkeypatch):
    monkeypatch.setattr("twin_adapters.mqtt.sparkplug.source.REBIRTH_INTERVAL", 0.5)
    be_born(node, second=1)
    async with follow(resume_from=START * 10**6, request_rebirth=True) as intake:
        assert await history(intake, "wall", 1) == [(1, 20)]
        assert gaps(intake) == [{"speed", "wall"}]
        be_born(node, second=3, publish=False)
        node.lose_message()
        node.data(at(2, metric(21, alias=2)), device="hp")
        await eventually(lambda: ("wall", (START + 3) * 10**6, 20) in intake.samples)


async def test_requests_are_rate_limited_and_a_probe_sends_none(follow, node, monkeypatch):
    monkeypatch.setattr("twin_adapters.mqtt.sparkplug.source.REBIRTH_INTERVAL", 3600)
    async with follow(request_rebirth=True) as intake, follow(probing=True, request_rebirth=True) as probe:
        await eventually(lambda: intake.is_live and probe.is_live and node.rebirth_requests)
        node.data(*(at(n, metric(n, alias=1)) for n in range(20)))
        await eventually(lambda: intake.counters["unknown_aliases"] == 20)
    node.data(at(20))
    assert node.rebirth_requests == 1
