"""Against one node-opcua server that stays up. Each test has variables of its own."""

import asyncio

import pytest

from tests.servers.opcua import NodeOpcUa
from tests.twin_adapters.opcua.sources import at, build, journal, live, ramp, unfilled, values
from tests.twin_adapters.recording_intake import RecordingIntake, eventually, running
from twin_adapters.opcua.client import connection, history, notifications, session


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with NodeOpcUa(tmp_path_factory.mktemp("server"), items_per_call=7) as server:
        yield server


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr(connection, "_RETRY_INTERVAL", 0.1)


@pytest.fixture
def source(server, tmp_path):
    def declare_and_build(samples, *, history=True, **keys):
        names = sorted({sample[0] for sample in samples})
        server.declare(*names, history=history)
        server.push(samples)
        return build(server.url, names, tmp_path, **keys)

    return declare_and_build


async def test_first_values_are_on_disk_before_catching_up(source):
    samples = [(f"tag{number}", at(number) + 123, float(number)) for number in range(20)]
    intake = RecordingIntake()
    intake.storing = False
    async with running(source(samples), intake):
        await eventually(lambda: intake.samples)
        assert sorted(intake.samples) == sorted(samples)
        assert intake.events == [("connected",)]
        intake.store()
        assert await eventually(lambda: unfilled(intake)) == [set()]
    assert intake.warnings == {}


async def test_a_fast_stream_arrives_whole_with_its_repeats(server, source, monkeypatch):
    monkeypatch.setattr(notifications, "_MAX_HELD", 500)
    samples = [("fast", at(60 * step), float(step // 3)) for step in range(12_000)]
    async with live(source(samples[:1], history=False)) as intake:
        await asyncio.to_thread(server.push, samples[1:])
        await eventually(lambda: intake.samples[-1] == samples[-1])
    assert intake.samples == samples
    assert not intake.counters
    assert "fast are" in intake.warnings["clock"]


async def test_bad_uncertain_and_non_numeric_values_are_gaps(server, source, tmp_path):
    strict = source([("mixed", at(0), 1.0)])
    lenient = build(server.url, ["mixed"], tmp_path, accept_uncertain=True)
    async with live(strict) as strictly, live(lenient) as leniently:
        changes = [(2.0, "BadSensorFailure"), (3.0, "UncertainSubNormal"), ("4.0",), (5.0,)]
        server.push([("mixed", at(second), *change) for second, change in enumerate(changes, start=1)])
        await eventually(lambda: len(strictly.samples) == len(leniently.samples) == 5)
    assert values(strictly, "mixed") == [1.0, None, None, None, 5.0]
    assert values(leniently, "mixed") == [1.0, None, 3.0, None, 5.0]
    assert strictly.counters == {"non_numeric": 1}


async def test_a_status_that_changes_under_one_stamp_opens_and_closes_a_gap(server, source):
    async with live(source([("stale", at(0), 5.0)])) as intake:
        server.push([("stale", at(0), 5.0, "BadNoCommunication"), ("stale", at(0), 5.0)])
        await eventually(lambda: len(intake.samples) == 3)
    assert values(intake, "stale") == [5.0, None, 5.0]


async def test_a_value_without_a_source_time_takes_the_servers(source):
    async with live(source([("unstamped", None, 5.0)])) as intake:
        ((_, time, value),) = intake.samples
    assert time > at(0)
    assert value == 5.0


async def test_an_overflow_is_counted_and_leaves_a_gap(server, source):
    async with live(source(ramp("burst", 0, 0), queue_size=3)) as intake:
        server.push(ramp("burst", 1, 100))
        await eventually(lambda: 100 in values(intake, "burst"))
    assert values(intake, "burst") == [0, None, 98, 99, 100]
    assert intake.counters == {"overflows": 1}


async def test_a_missing_tag_is_a_gap_until_it_appears(server, tmp_path):
    server.declare("present")
    server.push(ramp("present", 50, 50))
    addresses = {"present": "ns=2;s=present", "late": server.address("late"), "lost": "nsu=urn:other;i=1"}
    async with live(build(server.url, addresses, tmp_path)) as intake:
        assert intake.events[1:] == [("caught_up", set()), ("gap", {"late", "lost"})]
        assert "late (BadNodeIdUnknown)" in intake.warnings["missing"]
        assert "lost (the server has no namespace urn:other)" in intake.warnings["missing"]
        server.declare("late")
        server.push(ramp("late", 0, 0))
        await eventually(lambda: 0 in values(intake, "late") and "late" not in intake.warnings["missing"])
    _, time, value = journal(intake, "late")[-1]
    assert time > at(50)
    assert value == 0


async def test_a_node_that_is_replaced_is_found_again(server, source):
    async with live(source(ramp("replaced", 0, 0))) as intake:
        server.remove("replaced")
        await eventually(lambda: intake.warnings.get("missing"))
        server.declare("replaced")
        server.push(ramp("replaced", 1000, 1000))
        await eventually(lambda: 1000 in values(intake, "replaced") and "missing" not in intake.warnings)
    assert values(intake, "replaced") == [0, None, 1000]


async def test_history_is_paged_no_faster_than_it_is_stored(server, source, monkeypatch):
    monkeypatch.setattr(history, "_PAGE_SIZE", 100)
    intake = RecordingIntake(resume_from=at(50))
    intake.storing = False
    async with running(source(ramp("paged", 0, 449)), intake):
        await eventually(lambda: intake.samples)
        await asyncio.to_thread(server.push, ramp("paged", 450, 460))
        assert intake.samples == ramp("paged", 50, 149)
        intake.storing = True
        intake.store()
        await eventually(lambda: intake.is_live and 460 in values(intake, "paged"))
        assert server.status()["continuation_points"] == 0
    assert journal(intake, "paged") == ramp("paged", 50, 460)
    assert intake.counters == {"history_samples": 400}
    assert unfilled(intake) == [set()]


async def test_history_keeps_bad_values_but_not_placeholders(source):
    holes = [("holed", at(11), 0.0, "BadBoundNotFound"), ("holed", at(12), 0.0, "BadSensorFailure")]
    async with live(source([*ramp("holed", 0, 10), *holes, *ramp("holed", 13, 13)]), at(10)) as intake:
        assert journal(intake, "holed") == [
            *ramp("holed", 10, 10),
            ("holed", at(12), None),
            *ramp("holed", 13, 13),
        ]


async def test_signals_are_unfilled_unless_history_or_an_old_stamp_covers_the_outage(server, tmp_path):
    server.declare("sparse", "short")
    server.declare("unrecorded", "constant", history=False)
    server.push(ramp("sparse", 0, 0) + ramp("constant", 0, 0) + ramp("unrecorded", 0, 0))
    server.push(ramp("sparse", 200, 201) + ramp("short", 200, 201) + ramp("unrecorded", 200, 201))
    names = ["sparse", "short", "unrecorded", "constant", "absent"]
    async with live(build(server.url, names, tmp_path), resume_from=at(100)) as intake:
        assert unfilled(intake) == [{"short", "unrecorded", "absent"}]
        assert values(intake, "short") == values(intake, "sparse") == [200, 201]


async def test_a_frozen_server_is_an_outage(server, source, monkeypatch):
    async with live(source(ramp("frozen", 0, 0))) as intake:
        with monkeypatch.context() as patch, server.frozen():
            patch.setattr(session, "PATIENCE", 1)
            await eventually(lambda: not intake.is_live)
        assert intake.events[2] == ("disconnected", f"{server.url}: the server does not answer")
        await eventually(lambda: intake.is_live)


async def test_stopping_leaves_no_session_and_no_task(server, source):
    sessions, tasks = server.status()["sessions"], asyncio.all_tasks()
    async with live(source(ramp("stopped", 0, 0))):
        assert "stopped" in server.status()["watched"]
    assert server.status()["sessions"] <= sessions
    await eventually(lambda: asyncio.all_tasks() <= tasks)
