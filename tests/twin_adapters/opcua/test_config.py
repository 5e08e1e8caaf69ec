import subprocess
import sys
from uuid import UUID

import pytest

from twin.ports import Subscription
from twin_adapters.opcua.address import parse_address
from twin_adapters.opcua.config import OpcUaSourceConfig

LOGIN = {"username": "twin", "password": {"env": "PASSWORD"}}
GUID = "72962b91-fa75-4ae6-8d28-b404dc7daf63"


def config(url="opc.tcp://dcs.example", **keys):
    return OpcUaSourceConfig.model_validate({"type": "opcua", "url": url, **keys})


def test_the_config_does_not_import_asyncua():
    code = "import sys, twin_adapters.opcua.config; sys.exit('asyncua' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("given", "used"),
    [
        ("opc.tcp://dcs.example", "opc.tcp://dcs.example:4840"),
        ("opc.tcp://[::1]/UA/Unit1", "opc.tcp://[::1]:4840/UA/Unit1"),
        ("opc.tcp://dcs.example:49320/UA", "opc.tcp://dcs.example:49320/UA"),
    ],
)
def test_the_port_is_the_standard_one_unless_given(given, used):
    assert config(given).url == used


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"url": "https://dcs.example"}, "write the url like"),
        ({"url": "opc.tcp://dcs.example:99999"}, "write the url like"),
        ({"url": "opc.tcp://:4840"}, "write the url like"),
        ({"url": "opc.tcp://twin:word@dcs.example"}, "keep the login out"),
        ({"username": "twin"}, "give password too"),
        ({"security": "sign", "private_key": "key.pem"}, "give certificate too"),
        ({"server_certificate": "server.der"}, "add security"),
        ({"security": "encrypt", "ca_file": "ca.pem", "trust_any_server": True}, "give either"),
        (LOGIN, "allow_plain_password"),
        ({"sampling_interval": 100}, "needs a unit"),
        ({"queue_size": 0}, "greater than or equal to 1"),
    ],
)
def test_wrong_keys_are_refused_with_the_mend(keys, mend):
    with pytest.raises(ValueError, match=mend):
        config(**keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"url": "opc.tcp://localhost"},
        {"url": "opc.tcp://[::1]"},
        {"security": "encrypt"},
        {"allow_plain_password": True},
    ],
)
def test_a_password_is_accepted_where_it_is_safe_or_allowed(keys):
    assert config(**LOGIN, **keys).username == "twin"


@pytest.mark.parametrize(
    ("address", "parsed"),
    [
        ("nsu=http://plant/unit%3B1;s=Wall", ("http://plant/unit;1", "Wall")),
        ('ns=3;s="DB1"."T;x=1 °C"', (3, '"DB1"."T;x=1 °C"')),
        ("ns=2;s=1042", (2, "1042")),
        ("i=2258", (0, 2258)),
        (f"ns=1;g={GUID}", (1, UUID(GUID))),
        ("ns=1;b=V2FsbA==", (1, b"Wall")),
    ],
)
def test_addresses(address, parsed):
    assert parse_address(address) == parsed


@pytest.mark.parametrize(
    "address",
    ["Wall", "ns=2;s=", "ns=65536;i=1", "ns=2;i=-1", "i=4294967296", "g=1", "b=?", "s=" + "x" * 5000],
    ids=lambda address: address[:20],
)
def test_a_wrong_address_is_refused(address):
    with pytest.raises(ValueError, match="is not an OPC UA node id; write it like"):
        config().check(Subscription("wall", address, None, "wall"))


def test_an_item_is_refused():
    with pytest.raises(ValueError, match="remove item"):
        config().check(Subscription("wall", "ns=2;s=Wall", "T1", "wall"))
