import logging
import re
import stat

import pytest
from asyncua import Client

from tests.servers.opcua import NodeOpcUa, make_certificate
from tests.twin_adapters.opcua.sources import build, live, ramp, refusal, values
from tests.twin_adapters.recording_intake import eventually
from twin.errors import InputError
from twin_adapters.opcua.certificates import kept_identity, read_certificates, thumbprint
from twin_adapters.opcua.client import session

PASSWORD = "größer-als-540"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = NodeOpcUa(tmp_path_factory.mktemp("server"), ["wall"], secure=True, login=("twin", PASSWORD))
    server.push(ramp("wall", 7, 7))
    with server:
        yield server


@pytest.fixture
def source(server, tmp_path, monkeypatch):
    monkeypatch.setenv("UA_PASSWORD", PASSWORD)
    usual = {"security": "encrypt", "username": "twin", "password": {"env": "UA_PASSWORD"}}
    return lambda url=server.url, **keys: build(url, ["wall"], tmp_path, **usual | keys)


async def test_first_use_says_how_to_pin_the_server(server, source, caplog):
    caplog.set_level(logging.DEBUG)
    reason = await refusal(source())
    assert "not trusted yet" in reason
    assert thumbprint(read_certificates(server.certificate)[0]) in reason
    async with live(source(server_certificate=re.search("server_certificate = '(.+)'", reason)[1])) as intake:
        assert values(intake, "wall") == [7]
    assert intake.warnings == {}
    assert "als-540" not in caplog.text


@pytest.mark.parametrize(("security", "policy"), [("sign", "Basic256Sha256"), ("encrypt", "Aes128_Sha256_RsaOaep")])
async def test_an_authority_vouches_for_the_server(server, source, security, policy):
    async with live(source(security=security, policy=policy, ca_file=server.ca_file)) as intake:
        assert values(intake, "wall") == [7]


async def test_another_server_is_refused(server, source, tmp_path):
    other, _ = make_certificate(tmp_path, "client")
    assert "has changed" in await refusal(source(server_certificate=other))
    assert "check url and ca_file" in await refusal(source(ca_file=other))
    by_another_name = server.url.replace("127.0.0.1", "localhost")
    assert "must name localhost" in await refusal(source(by_another_name, ca_file=server.ca_file))


async def test_a_wrong_password_is_named_but_not_shown(source, monkeypatch):
    monkeypatch.setenv("UA_PASSWORD", "mistyped")
    reason = await refusal(source(trust_any_server=True))
    assert "check username and password" in reason
    assert "mistyped" not in reason


async def test_an_open_client_learns_what_the_server_offers(source):
    assert "encrypt (Basic256Sha256)" in await refusal(source(security="none"))


async def test_a_given_certificate_is_used_and_warns_before_it_expires(source, tmp_path):
    certificate, key = make_certificate(tmp_path, "client", days=10)
    async with live(source(certificate=certificate, private_key=key, trust_any_server=True)) as intake:
        assert f"{certificate} expires on" in intake.warnings["certificates"]
    assert not (tmp_path / "dcs").exists()


async def test_the_session_outlasts_renewals_of_the_channel(server, source, monkeypatch):
    renewals, open_channel = [], Client.open_secure_channel

    async def counted(client, renew=False):
        await open_channel(client, renew)
        renewals.append(renew)

    monkeypatch.setattr(Client, "open_secure_channel", counted)
    monkeypatch.setattr(session, "_RENEW_AFTER", 0)
    async with live(source(trust_any_server=True)) as intake:
        await eventually(lambda: sum(renewals) >= 2)
        server.push([("wall", intake.samples[0].time + 1, 7.0)])
        await eventually(lambda: len(intake.samples) == 2)
    assert intake.events == [("connected",), ("caught_up", set())]


async def test_a_server_that_does_not_know_the_client_yet(tmp_path):
    with NodeOpcUa(tmp_path / "server", ["wall"], secure=True, trust_clients=False) as server:
        source = build(server.url, ["wall"], tmp_path, security="encrypt", ca_file=server.ca_file)
        assert f"have the server trust {tmp_path / 'dcs' / 'certificate.der'}" in await refusal(source)


def test_the_own_certificate_is_made_once_and_its_key_is_private(tmp_path):
    first = kept_identity(tmp_path / "dcs", "urn:turbotwin:first")
    again = kept_identity(tmp_path / "dcs", "urn:turbotwin:second")
    assert (again.certificate, again.uri) == (first.certificate, "urn:turbotwin:first")
    assert stat.S_IMODE((tmp_path / "dcs" / "private_key.pem").stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("files", "mend"),
    [
        ({"server_certificate": "absent.der"}, "cannot read"),
        ({"ca_file": "client.key"}, "holds no certificate"),
        ({"certificate": "client.pem", "private_key": "client.pem"}, "must hold a private key"),
        ({"certificate": "client.pem", "private_key": "server.key"}, "is not the RSA key of"),
    ],
)
def test_wrong_files_are_input_errors(tmp_path, files, mend):
    make_certificate(tmp_path, "client")
    make_certificate(tmp_path, "server")
    paths = {key: tmp_path / name for key, name in files.items()}
    with pytest.raises(InputError, match=mend):
        build("opc.tcp://127.0.0.1", ["wall"], tmp_path, security="encrypt", **paths)
