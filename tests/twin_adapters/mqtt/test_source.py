import asyncio
import signal

import pytest

from tests.servers.mosquitto import Mosquitto, make_certificate
from tests.twin_adapters.recording_intake import RecordingIntake, eventually, running
from twin.ports import SourceContext, Subscription
from twin_adapters.mqtt.config import MqttSourceConfig

START = 1772409600
both_versions = pytest.mark.parametrize("version", ["5", "3.1.1"])


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker", persistent=True) as broker:
        yield broker


@pytest.fixture
def follow(tmp_path):
    def follow(url, topics=("wall",), *, storing=True, probing=False, name="broker", **keys):
        subscriptions = [Subscription(topic, f"unit1/{topic}", None, topic) for topic in topics]
        context = SourceContext(name, "0123456789ab", tmp_path / "state" / name, probing)
        intake = RecordingIntake()
        intake.storing = storing
        return running(MqttSourceConfig(url=url, **keys).build(subscriptions, context), intake)

    return follow


def timed(values, topic="wall"):
    return [(f"unit1/{topic}", {"time": START + value, "value": value}) for value in values]


async def publish(broker, messages, **options):
    await asyncio.to_thread(broker.publish, messages, **options)


def values(intake, name="wall"):
    return [sample.value for sample in intake.samples if sample.signal == name]


def events(intake, kind):
    return [event[1] for event in intake.events if event[0] == kind]


async def live(intake):
    await eventually(lambda: intake.is_live)


async def reason(intake):
    return (await eventually(lambda: events(intake, "disconnected")))[0]


async def test_the_minimal_config(broker, follow):
    async with follow(broker.url) as intake:
        await live(intake)
        await publish(broker, [("unit1/wall", {"time": "2026-03-02T00:00:00Z", "value": 41.5})])
        assert await eventually(lambda: intake.samples) == [("wall", START * 10**6, 41.5)]
        assert intake.events == [("connected",), ("caught_up", {"wall"})]
        assert not intake.warnings


@both_versions
async def test_what_was_not_stored_comes_again_and_rubbish_that_was_does_not(broker, follow, version):
    async with follow(broker.url, version=version) as intake:
        await live(intake)
        await publish(broker, [("unit1/wall", b"{"), *timed([0])])
        await eventually(lambda: intake.samples)
        assert intake.counters["malformed"] == 1
        intake.storing = False
        await publish(broker, timed([1, 2]))
        await eventually(lambda: len(intake.samples) == 3)
    await publish(broker, timed(range(3, 300)))
    async with follow(broker.url, version=version) as intake:
        await eventually(lambda: 299 in values(intake))
        assert values(intake) == [*range(1, 300)]
        assert events(intake, "caught_up") == [set()]
        assert not intake.counters["malformed"]


async def test_mqtt_5_takes_in_far_more_than_the_brokers_default_window_per_commit(broker, follow):
    async with follow(broker.url, storing=False) as intake:
        await live(intake)
        await publish(broker, timed(range(12_000)))
        await eventually(lambda: len(intake.samples) >= 5000)
        intake.storing = True
        intake.store()
        await eventually(lambda: len(intake.samples) >= 12_000)
        assert values(intake) == [*range(12_000)]


async def test_a_broker_restart_with_the_session_kept_loses_nothing(broker, follow):
    async with follow(broker.url, storing=False) as intake:
        await live(intake)
        await publish(broker, timed([1, 2]))
        await eventually(lambda: len(intake.samples) == 2)
        broker.stop()
        await reason(intake)
        broker.start()
        await publish(broker, timed([3]))
        intake.storing = True
        intake.store()
        await eventually(lambda: 3 in values(intake))
        assert values(intake) == [1, 2, 1, 2, 3]
        assert events(intake, "caught_up") == [{"wall"}, set()]


@both_versions
async def test_after_a_lost_session_the_retained_values_come_before_going_live(broker, follow, version):
    topics = [f"t{n}" for n in range(70)]
    await publish(broker, [timed([1], topic)[0] for topic in topics], retain=True)
    async with follow(broker.url, topics, version=version) as intake:
        before = []
        intake.caught_up = lambda unfilled=(): before.append((len(intake.samples), set(unfilled)))
        assert await eventually(lambda: before) == [(70, set(topics))]


async def test_a_broker_that_forgot_the_session_is_subscribed_again(broker, follow):
    async with follow(broker.url) as intake:
        await live(intake)
        broker.kill()
        await reason(intake)
        broker.start()
        await live(intake)
        await publish(broker, timed([1]))
        await eventually(lambda: intake.samples)
        assert events(intake, "caught_up") == [{"wall"}, {"wall"}]


@pytest.mark.parametrize(("version", "window", "queued"), [("5", 20, 12_000), ("3.1.1", 20, 300), ("3.1.1", 1, 30)])
async def test_queued_and_retained_bare_numbers_get_no_time(tmp_path, follow, version, window, queued):
    with Mosquitto(tmp_path / "broker", settings=[f"max_inflight_messages {window}"]) as broker:
        await publish(broker, [("unit1/speed", 1)], retain=True)
        async with follow(broker.url, ["wall", "speed"], version=version) as intake:
            await live(intake)
            await publish(broker, [("unit1/speed", 2), *timed([2])])
            await eventually(lambda: values(intake))
            assert values(intake, "speed") == [2]
        await publish(broker, [("unit1/speed", 3)] * queued + timed([3]))
        async with follow(broker.url, ["wall", "speed"], version=version) as intake:
            await live(intake)
            await publish(broker, [("unit1/speed", 4)])
            await eventually(lambda: 4 in values(intake, "speed"))
            assert (values(intake), values(intake, "speed")) == ([3], [4])
            assert events(intake, "caught_up") == [{"speed"}]


async def test_an_outage_is_unfilled_where_the_broker_queues_nothing(tmp_path, follow):
    with Mosquitto(tmp_path / "broker") as broker, broker.client() as publisher:
        async with follow(broker.url, ["wall", "speed"]) as intake:
            await live(intake)
            publisher.publish("unit1/wall", f'{{"time": {START}, "value": 1}}', qos=0)
            await eventually(lambda: intake.samples)
        async with follow(broker.url, ["wall", "speed"]) as intake:
            await live(intake)
            assert events(intake, "caught_up") == [{"wall"}]


async def test_a_run_of_unreadable_times_opens_a_gap(broker, follow):
    async with follow(broker.url) as intake:
        await live(intake)
        await publish(broker, timed([1]) + [("unit1/wall", {"time": "?", "value": 2})] * 10)
        assert await eventually(lambda: events(intake, "gap")) == [{"wall"}]
        assert values(intake) == [1]


async def test_industrial_edge_names_are_known_to_the_backlog_after_a_restart(broker, follow):
    def metadata(wall_id):
        points = {"topic": "unit1/wall", "dataPointDefinitions": [{"name": "wall", "id": wall_id}]}
        return "meta", {"connections": [{"dataPoints": [points]}]}

    def data(value):
        return "unit1/wall", {"vals": [{"id": str(n), "val": value + n, "ts": START, "qc": 3} for n in (1, 2)]}

    await publish(broker, [data(10), metadata("1")], retain=True)
    async with follow(broker.url, metadata_topic="meta") as intake:
        await live(intake)
        assert values(intake) == [11]
    await publish(broker, [data(20), ("meta", {"connections": 1}), metadata("2"), data(30)])
    async with follow(broker.url, metadata_topic="meta") as intake:
        await eventually(lambda: 32 in values(intake))
        assert values(intake) == [21, 32]
        assert intake.counters["malformed"] == 1


async def test_neither_a_probe_nor_a_second_source_takes_over_the_session(broker, follow, tmp_path):
    async with follow(broker.url) as daemon, follow(broker.url, name="second") as second:
        for _ in range(2):
            async with follow(broker.url, name="probe", probing=True) as probe:
                for intake in (daemon, second, probe):
                    await live(intake)
                await publish(broker, timed([1]))
                await eventually(lambda probe=probe: probe.samples)
                assert events(probe, "caught_up") == [{"wall"}]
        async with follow(broker.url, probing=True) as probe:
            await live(probe)
        await publish(broker, timed([2]))
        for intake in (daemon, second):
            await eventually(lambda intake=intake: 2 in values(intake))
            assert not events(intake, "disconnected")
    assert not (tmp_path / "state" / "probe").exists()


async def test_a_frozen_broker_is_noticed(broker, follow, monkeypatch):
    monkeypatch.setattr("twin_adapters.mqtt.broker.KEEP_ALIVE", 2)
    async with follow(broker.url, version="5") as intake:
        await live(intake)
        broker.process.send_signal(signal.SIGSTOP)
        try:
            assert "does not answer" in await reason(intake)
        finally:
            broker.process.send_signal(signal.SIGCONT)
        await live(intake)


async def test_a_crash_of_the_network_thread_is_reported_and_loses_nothing(broker, follow, monkeypatch):
    async with follow(broker.url) as intake:
        await live(intake)
        with monkeypatch.context() as patch:
            patch.setattr("twin_adapters.mqtt.connection.Message", None)
            await publish(broker, timed([1]))
            assert "TypeError" in await reason(intake)
        assert await eventually(lambda: values(intake)) == [1]


async def test_login_and_mutual_tls(tmp_path, follow, monkeypatch):
    monkeypatch.setenv("RIGHT", "s3cret")
    monkeypatch.setenv("WRONG", "hunter2")
    with Mosquitto(tmp_path / "broker", login=("twin", "s3cret"), mutual_tls=True) as broker:
        keys = {
            "username": "twin",
            "password": {"env": "RIGHT"},
            "ca_file": broker.ca_file,
            "certificate": broker.client_certificate,
            "private_key": broker.client_key,
        }
        async with follow(broker.url, **keys) as intake:
            await live(intake)
            await publish(broker, timed(range(1000)))
            await eventually(lambda: len(intake.samples) == 1000)
        for change, expected in [
            ({"password": {"env": "WRONG"}}, "Not authorized"),
            ({"ca_file": make_certificate(tmp_path, "stranger")[0]}, "certificate verify failed"),
            ({"certificate": None, "private_key": None}, str(broker.port)),
        ]:
            async with follow(broker.url, **keys | change) as intake:
                assert expected in await reason(intake)
                assert "hunter2" not in str(intake.events)
                assert ("connected",) not in intake.events


async def test_a_subscription_at_qos_0_is_reported(tmp_path, follow):
    with Mosquitto(tmp_path / "broker", settings=["max_qos 0"]) as broker:
        async with follow(broker.url) as intake:
            await live(intake)
            assert "only QoS 0" in intake.warnings["subscription unit1/wall"]


async def old_strict_broker(reader, writer):
    """Speaks MQTT 3.1.1 only, and refuses the first topic. Mosquitto can be set to do neither."""
    while header := await reader.read(1):
        body = await reader.readexactly((await reader.readexactly(1))[0])
        match header[0] >> 4:
            case 1:
                writer.write(b"\x20\x02\x00" + (b"\x00" if body[6] == 4 else b"\x01"))
            case 8:
                codes = b"\x80" + b"\x01" * (body.count(b"unit1") - 1)
                writer.write(bytes([0x90, 2 + len(codes)]) + body[:2] + codes)
            case 10:
                writer.write(b"\xb0\x02" + body[:2])
    writer.close()


async def test_fallback_to_3_1_1_and_refused_subscriptions(follow):
    async with await asyncio.start_server(old_strict_broker, "127.0.0.1", 0) as server:
        url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with follow(url, ["wall", "speed"]) as intake:
            await live(intake)
            assert [*intake.warnings] == ["subscription unit1/wall"]
            assert (events(intake, "gap"), events(intake, "disconnected")) == ([{"wall"}], [])
        async with follow(url) as intake:
            assert "refuses every subscription" in await reason(intake)
        async with follow(url, version="5") as intake:
            assert "Unsupported protocol version" in await reason(intake)
