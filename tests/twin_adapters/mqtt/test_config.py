import subprocess
import sys

import pytest
from cryptography.hazmat.primitives import serialization
from pydantic import ValidationError

from tests.servers.mosquitto import make_certificate
from twin.errors import InputError
from twin.ports import SourceContext, Subscription
from twin_adapters.mqtt.config import MqttSourceConfig, SparkplugSourceConfig, host_and_port

URL = "mqtt://127.0.0.1:1883"


def build(folder, **keys):
    config = MqttSourceConfig(url="mqtts://127.0.0.1", **keys)
    return config.build([Subscription("wall", "wall", None, "wall")], SourceContext("b", "0" * 12, folder))


def test_the_config_imports_no_protocol_library():
    code = "import sys, twin_adapters.mqtt.config; print({'paho', 'google.protobuf'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_only_plain_mqtt_takes_long_silence_for_an_outage():
    assert MqttSourceConfig(url=URL).max_silence == 12 * 3600
    assert SparkplugSourceConfig(url=URL).max_silence is None


@pytest.mark.parametrize(
    ("url", "expected"),
    [("mqtt://a", ("a", 1883)), ("mqtts://a/", ("a", 8883)), ("mqtt://[::1]:99", ("::1", 99))],
)
def test_urls(url, expected):
    assert host_and_port(url) == expected


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        *(({"url": url}, "write it like") for url in ("a:1883", "http://a", "mqtt://a:x", "mqtt://a/b", "mqtt://")),
        ({"password": {"env": "P"}}, "needs a username"),
        ({"username": "u", "password": "inline"}, "keep secrets out"),
        ({"ca_file": "ca.pem"}, "write mqtts://"),
        ({"private_key": "key.pem"}, "needs its certificate"),
        ({"timezone": "Berlin"}, "Europe/Berlin"),
        ({"timezone": "../x"}, "Europe/Berlin"),
        ({"metadata_topic": "ie/#"}, "without"),
        ({"client_id": ""}, "characters"),
    ],
)
def test_wrong_keys_get_a_mend(keys, mend):
    with pytest.raises(ValidationError, match=mend):
        MqttSourceConfig(**{"url": URL} | keys)


def test_a_login_in_the_url_is_refused_and_not_repeated():
    with pytest.raises(ValueError, match="username and password") as refusal:
        host_and_port("mqtt://user:hunter2@127.0.0.1")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("kind", "address"),
    [
        *((MqttSourceConfig, address) for address in ("", "a/+", "#", "a\0", "$share/g/a")),
        *((SparkplugSourceConfig, address) for address in ("g", "g//d", "g/n/d/m", "g/+", "spBv1.0/g/n")),
    ],
)
def test_wrong_addresses_are_refused(kind, address):
    with pytest.raises(ValueError, match=r"write|must have"):
        kind(url=URL).check(Subscription("wall", address, None, "wall"))


def test_unusable_files_are_named(tmp_path):
    certificate, key = make_certificate(tmp_path, "client")
    with pytest.raises(InputError, match=r"ca_file .*missing\.pem"):
        build(tmp_path, ca_file=tmp_path / "missing.pem")
    with pytest.raises(InputError, match="matching pair"):
        build(tmp_path, certificate=certificate, private_key=make_certificate(tmp_path, "other")[1])
    key.write_bytes(
        serialization.load_pem_private_key(key.read_bytes(), None).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(b"x"),
        )
    )
    with pytest.raises(InputError, match="is encrypted"):
        build(tmp_path, certificate=certificate, private_key=key)
    (tmp_path / "publishers.json").write_text("{")
    with pytest.raises(InputError, match=r"publishers\.json; delete it"):
        build(tmp_path)
