import pytest

from tests.servers.opcua_client import NodeClient


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    with NodeClient(tmp_path_factory.mktemp("client")) as client:
        yield client
