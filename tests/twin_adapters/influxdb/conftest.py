import pytest

from tests.twin_adapters.influxdb.stub import Stub
from twin_adapters.influxdb.config import InfluxSinkConfig


@pytest.fixture
async def connect(monkeypatch):
    """Builds a sink from its keys. A token or password is given as text, and passed by the environment."""
    sinks = []

    def build(url, **keys):
        for key in keys.keys() & {"token", "password"}:
            monkeypatch.setenv("INFLUX_SECRET", keys[key])
            keys[key] = {"env": "INFLUX_SECRET"}
        sinks.append(InfluxSinkConfig(url=url, **keys).build(None))
        return sinks[-1]

    yield build
    for sink in sinks:
        await sink.close()


@pytest.fixture
def stub():
    with Stub() as server:
        yield server
