"""Where requests go, and how they end when no answer comes."""

import subprocess
import sys
from math import nan

import pytest

from tests.servers.process import wait_until
from tests.twin_adapters.influxdb.rows import START, row, stress_rows
from tests.twin_adapters.influxdb.stub import Stub
from twin.ports import SinkUnavailableError

WRITE_UNTIL_TERMINATED = """
import asyncio, signal, sys
from tests.twin_adapters.influxdb.rows import stress_rows
from twin_adapters.influxdb.config import InfluxSinkConfig

async def main():
    sink = InfluxSinkConfig(url=sys.argv[1], version=3, database="plant", timeout="1 h").build(None)
    writing = asyncio.create_task(sink.write(stress_rows(1)))
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, writing.cancel)
    await asyncio.wait([writing])
    await sink.close()
    assert writing.cancelled()

asyncio.run(main())
"""


@pytest.mark.parametrize(
    ("keys", "parameters", "authorization"),
    [
        (
            {"version": 2, "org": "a&b", "bucket": "c d", "token": "t=="},
            {"org": "a&b", "bucket": "c d"},
            "Token t==",
        ),
        ({"version": 3, "database": "plant", "token": "apiv3_t"}, {"bucket": "plant"}, "Token apiv3_t"),
        ({"version": 3, "database": "plant"}, {"bucket": "plant"}, None),
    ],
)
async def test_a_request_names_target_precision_and_token(connect, stub, keys, parameters, authorization):
    await connect(f"{stub.url}/influx/", **keys).write(stress_rows(1))
    (request,) = stub.requests
    assert request.path == "/influx/api/v2/write"
    assert request.parameters == parameters | {"precision": "us"}
    assert request.headers.get("Authorization") == authorization


async def test_nothing_is_sent_without_a_known_value(connect, stub):
    sink = connect(stub.url, version=3, database="plant")
    assert await sink.write([]) == await sink.write([row(START, {("", "life"): nan})]) == []
    assert stub.requests == []


@pytest.mark.parametrize("version", [1, 3])
@pytest.mark.parametrize("status", [302, 307])
async def test_no_other_server_is_contacted(connect, stub, monkeypatch, version, status):
    with Stub() as other:
        for variable in ("http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"):
            monkeypatch.setenv(variable, other.url)
        for variable in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(variable, raising=False)
        stub.answer = lambda request: (status, b"", {"Location": other.url})
        with pytest.raises(SinkUnavailableError, match="redirects are not followed"):
            await connect(stub.url, version=version, database="plant").write(stress_rows(1))
        assert other.requests == []


async def test_a_server_that_hangs_up_keeps_the_rows(connect, stub):
    stub.answer = lambda request: None
    with pytest.raises(SinkUnavailableError, match="broke off"):
        await connect(stub.url, version=3, database="plant").write(stress_rows(1))


async def test_a_silent_server_times_out(connect, stub):
    stub.answer = stub.hang
    with pytest.raises(SinkUnavailableError, match=r"did not answer within 0\.2 s"):
        await connect(stub.url, version=3, database="plant", timeout="200 ms").write(stress_rows(1))


def test_a_silent_server_does_not_hold_up_the_exit(stub, pytestconfig):
    stub.answer = stub.hang
    command = [sys.executable, "-c", WRITE_UNTIL_TERMINATED, stub.url]
    with subprocess.Popen(command, cwd=pytestconfig.rootpath, stderr=subprocess.PIPE) as process:
        try:
            wait_until(lambda: stub.requests, "the request")
            process.terminate()
            _, errors = process.communicate(timeout=90)
        finally:
            process.kill()
    assert (process.returncode, errors) == (0, b"")
