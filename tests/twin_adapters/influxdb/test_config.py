import subprocess
import sys

import pytest
from pydantic import ValidationError

from twin.errors import InputError
from twin_adapters.influxdb.config import InfluxSinkConfig

SECRET = {"env": "INFLUX_SECRET"}
ONE = {"url": "http://127.0.0.1:8086", "version": 1, "database": "plant"}
TWO = {"url": "https://127.0.0.1:8086", "version": 2, "org": "works", "bucket": "plant", "token": SECRET}
THREE = ONE | {"version": 3}


def fault(keys):
    with pytest.raises(ValidationError) as raised:
        InfluxSinkConfig.model_validate(keys)
    (error,) = raised.value.errors()
    cause = error["ctx"]["error"]
    return ".".join(error["loc"] + getattr(cause, "key", ())), str(cause)


@pytest.mark.parametrize(
    ("keys", "key", "mend"),
    [
        (ONE | {"bucket": "plant"}, "bucket", "it takes database, retention_policy, username, password"),
        (ONE | {"token": SECRET}, "token", "username, password"),
        (ONE | {"database": None}, "database", "add it"),
        (ONE | {"database": ""}, "database", "not empty"),
        (ONE | {"username": "twin"}, "password", "both"),
        (ONE | {"password": SECRET}, "username", "both"),
        (ONE | {"username": "a:b", "password": SECRET}, "username", "choose another"),
        (ONE | {"ca_file": "ca.pem"}, "ca_file", "https://"),
        (ONE | {"measurement": "#twin"}, "measurement", "does not start with"),
        (TWO | {"database": "plant"}, "database", "it takes org, bucket, token"),
        (TWO | {"org": None}, "org", "add it"),
        (TWO | {"token": None}, "token", "add it"),
        (TWO | {"token": "hunter2"}, "token", "keep secrets out"),
        (TWO | {"url": "https://127.0.0.1/api/v2/write"}, "url", "leave out '/api/v2/write'"),
        (THREE | {"org": "works"}, "org", "it takes database, token"),
        (THREE | {"retention_policy": "week"}, "retention_policy", "no use"),
    ],
)
def test_keys_that_do_not_fit_are_refused_with_the_mend(keys, key, mend):
    place, message = fault(keys)
    assert place == key
    assert mend in message


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1:8086",
        "udp://127.0.0.1",
        "http://",
        "http://[::1",
        "http://127.0.0.1:99999",
        "http://127.0.0.1 :8086",
        "http://twin:hunter2",
        "http://twin:hunter2@127.0.0.1",
        "http://127.0.0.1?p=hunter2",
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(url):
    place, message = fault(ONE | {"url": url})
    assert place == "url"
    assert "hunter2" not in message


@pytest.mark.parametrize("content", ["", "hunter2\nmore"])
@pytest.mark.parametrize(("keys", "key"), [(THREE, "token"), (ONE | {"username": "twin"}, "password")])
def test_a_secret_that_is_not_one_line_is_refused_and_not_repeated(tmp_path, keys, key, content):
    file = tmp_path / "secret"
    file.write_text(content)
    with pytest.raises(InputError, match="must be one line") as raised:
        InfluxSinkConfig.model_validate(keys | {key: {"file": file}}).build(None)
    assert "hunter2" not in str(raised.value).replace(str(file), "")


def test_a_missing_or_wrong_ca_file_is_named(tmp_path):
    config = InfluxSinkConfig.model_validate(
        ONE | {"url": "https://127.0.0.1", "ca_file": "ca.pem"}, context={"folder": tmp_path}
    )
    with pytest.raises(InputError, match=r"cannot read the ca_file .*ca\.pem"):
        config.build(None)
    (tmp_path / "ca.pem").write_text("no certificate")
    with pytest.raises(InputError, match="PEM form"):
        config.build(None)


def test_the_config_loads_no_protocol_library():
    script = "import sys, twin_adapters.influxdb.config; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert {"pydantic", "influxdb_client", "urllib3"} & set(loaded.stdout.split()) == {"pydantic"}
