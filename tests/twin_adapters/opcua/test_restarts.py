import asyncio

from tests.servers.opcua import NodeOpcUa
from tests.twin_adapters.opcua.sources import at, build, journal, live, ramp, unfilled, values
from tests.twin_adapters.recording_intake import eventually
from twin_adapters.opcua.client import source


async def test_restarts_with_a_moved_namespace_and_then_with_a_lost_history(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_LONGEST_PAUSE", 0.5)
    server = NodeOpcUa(tmp_path / "server", ["wall"])
    server.push(ramp("wall", 0, 100))
    with server:
        async with live(build(server.url, ["wall"], tmp_path)) as intake:
            intake.resume_from = at(95)
            server.kill()
            await eventually(lambda: "refused" in intake.events[-1][-1])
            server.push(ramp("wall", 101, 2500))
            server.namespace_index = 5
            await asyncio.to_thread(server.start)
            await eventually(lambda: intake.is_live)
            assert journal(intake, "wall") == ramp("wall", 95, 2500)

            intake.resume_from = at(2495)
            server.stop()
            await eventually(lambda: not intake.is_live)
            server.push(ramp("wall", 2501, 3000))
            server.forget_history()
            await asyncio.to_thread(server.start)
            await eventually(lambda: intake.is_live)
    assert values(intake, "wall")[-2:] == [2500, 3000]
    assert unfilled(intake) == [set(), set(), {"wall"}]
