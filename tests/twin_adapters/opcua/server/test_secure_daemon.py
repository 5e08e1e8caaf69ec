"""node-opcua against the real daemon, with encryption and logins."""

from types import SimpleNamespace

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties

from tests.plants import case_history, case_plant
from tests.servers.mosquitto import Mosquitto
from tests.servers.opcua import make_certificate
from tests.servers.opcua_client import RefusedError
from tests.servers.process import free_port, wait_until
from tests.system.daemon import Daemon, messages, over_mqtt, samples_of
from twin.store.store import open_store

ANNA, GUEST = ("anna", "pässword of Anna"), ("guest", "only to look")
POLICIES = ("Aes256_Sha256_RsaPss", "Aes128_Sha256_RsaOaep", "Basic256Sha256")
BY_ANNA = "anna (OPC UA, 127.0.0.1)"


@pytest.fixture(scope="module")
def site(tmp_path_factory, client):
    folder, port = tmp_path_factory.mktemp("site"), free_port()
    for name, password in ANNA, GUEST:
        (folder / name).write_text(password + "\n", encoding="utf-8")
    server = {
        "type": "opcua",
        "port": port,
        "security": "encrypt",
        "client_certificates": [str(client.identity[1])],
        "ca_file": str(make_certificate(folder, "authority")[0]),
        "users": {"anna": {"password": {"file": "anna"}, "role": "operator"}, "guest": {"password": {"file": "guest"}}},
    }
    plant = case_plant(
        "alarm",
        ensemble__members=16,
        servers__ua=server,
        alarms__heating__action="Hold the steam temperature.",
        alarms__turning={"result": "rotor.groove.stress", "above": "-9000 MPa", "max_shelve": "1 h"},
    )

    def connect(login, policy=POLICIES[0], **options):
        return client.connect(port, login, policy, **options)

    with Mosquitto(folder / "broker") as broker, Daemon(folder, over_mqtt(plant, broker.url)) as daemon:
        daemon.wait_until_connected()
        broker.publish(messages(samples_of(case_history())[:6]))
        daemon.wait_for({"alarms.turning.active": True})
        yield SimpleNamespace(folder=folder, port=port, daemon=daemon, broker=broker, connect=connect)


def logged(site, alarm):
    with open_store(site.daemon.state, writing=False) as store:
        return [(t.trigger.value, t.who, t.comment) for t in store.alarms.transitions() if t.alarm == alarm]


def test_an_alarm_rises_is_refreshed_and_acknowledged_and_outlasts_a_kill(site):
    comment = 'holding at 420 °C, <b>"B"</b>'
    with site.connect(ANNA, reconnects=True) as anna:
        anna.listen()
        anna.ask("watch", "alarms.heating.active")
        assert "heating" not in anna.refresh()
        site.broker.publish(messages(samples_of(case_history())[6:300]))
        (risen,) = anna.events_of("heating", 1)
        assert (risen["ActiveState.Id"], risen["AckedState.Id"], risen["Retain"]) == (True, False, True)
        assert (risen["SourceName"], risen["Severity"]) == ("rotor", 500)
        assert risen["Message"].startswith("rotor.groove.stress is below -480 MPa (-48")
        assert risen["Message"].endswith(". Hold the steam temperature.")
        wait_until(lambda: anna.ask("changes")[-1]["value"], "the Boolean")
        assert anna.ask("changes")[0]["value"] is False
        assert anna.refresh()["heating"]["EventId"] == risen["EventId"]

        assert anna.answer("acknowledge", risen, comment) == "Good"
        assert anna.answer("acknowledge", risen) == "BadConditionBranchAlreadyAcked"
        acknowledged = anna.events_of("heating", 3)[-1]
        assert acknowledged["EventId"] != risen["EventId"]
        assert (acknowledged["ActiveState.Id"], acknowledged["AckedState.Id"]) == (True, True)
        assert (acknowledged["Comment"], acknowledged["ClientUserId"]) == (comment, BY_ANNA)

        site.daemon.kill()
        site.daemon.start()
        changes = len(anna.ask("changes"))
        wait_until(lambda: len(anna.ask("changes")) > changes, "the client to come back by itself")
        anna.wait_for_status("alarms.heating.active", "Good")
        assert anna.refresh()["heating"] == acknowledged | {"Quality": "Good"}
        flags = [anna.read(f"alarms.heating.{key}")[0] for key in ("active", "unacknowledged", "state")]
        assert flags == [True, False, 2]
        assert anna.answer("comment", acknowledged, "still holding") == "Good"
    assert logged(site, "heating")[1:] == [("acknowledge", BY_ANNA, comment), ("comment", BY_ANNA, "still holding")]


def test_shelving_is_logged_and_runs_out(site):
    with site.connect(ANNA) as anna:

        def call(method, *given):
            return anna.ask("shelving", "alarms.turning", method=method, given=given)

        anna.listen("rotor", "AlarmConditionType")
        old = anna.refresh()["turning"]
        assert call("Unshelve") == "BadConditionNotShelved"
        assert call("TimedShelve", ("Double", 3_600_001)) == "BadShelvingTimeOutOfRange"
        assert call("TimedShelve", ("String", "long")) == "BadInvalidArgument"
        assert call("TimedShelve") == "BadArgumentsMissing"
        assert call("OneShotShelve2", ("LocalizedText", {"text": "sensor work"})) == "Good"
        assert call("OneShotShelve") == "BadConditionAlreadyShelved"
        assert anna.read("alarms.turning.active")[0] is False
        assert 0 < anna.read("alarms.turning/ShelvingState/UnshelveTime")[0] <= 3_600_000
        shelved = anna.events_of("turning", 2)[1]
        assert (shelved["ShelvingState.CurrentState"], shelved["SuppressedOrShelved"]) == ("OneShotShelved", True)
        assert call("Unshelve") == "Good"
        assert call("TimedShelve", ("Double", 300)) == "Good"
        events = anna.events_of("turning", 7)
        assert events[4]["ShelvingState.CurrentState"] == "TimedShelved"
        assert (events[-1]["ShelvingState.CurrentState"], events[-1]["ActiveState.Id"]) == ("Unshelved", True)
        assert anna.answer("acknowledge", old) == "BadEventIdUnknown"
        assert anna.answer("acknowledge", events[-1] | {"EventId": "00ff"}) == "BadEventIdUnknown"
        assert anna.answer("comment", events[-1], "x" * 501) == "BadInvalidArgument"
    log = logged(site, "turning")
    assert log[1] == ("shelve", BY_ANNA, "sensor work")
    assert [(trigger, who) for trigger, who, _ in log[2:]] == [
        *(("unshelve", BY_ANNA), ("rise", "twin")),
        *(("shelve", BY_ANNA), ("unshelve", "twin"), ("rise", "twin")),
    ]


def test_a_viewer_has_the_alarm_list_and_changes_nothing(site):
    before = logged(site, "turning")
    with site.connect(GUEST) as guest:
        wait_until(lambda: guest.ask("alarm_list").get("ns=2;s=alarms.turning"), "node-opcua's own alarm list")
        guest.listen()
        event = guest.refresh()["turning"]
        assert guest.answer("acknowledge", event) == guest.answer("comment", event, "no") == "BadUserAccessDenied"
        assert guest.ask("shelving", "alarms.turning", method="OneShotShelve", given=[]) == "BadUserAccessDenied"
    assert logged(site, "turning") == before


@pytest.mark.parametrize("policy", POLICIES)
def test_every_endpoint_is_encrypted_and_needs_a_login(site, policy):
    with site.connect(GUEST, policy) as guest:
        assert guest.ask("endpoints") == [["SignAndEncrypt", each, ["UserName"]] for each in POLICIES]


@pytest.mark.parametrize("login", [("anna", "not her password"), ("anna", GUEST[1]), ("admin", "admin"), (ANNA[1], "")])
def test_a_wrong_login_is_refused_and_no_password_is_logged(site, login):
    with pytest.raises(RefusedError, match="BadUserAccessDenied"):
        site.connect(login)
    log = site.daemon.log.read_text()
    assert ("wrong password for anna" if login[0] == "anna" else "unknown user") in log
    assert not any(secret in log for secret in (ANNA[1], GUEST[1], "not her password"))


@pytest.mark.parametrize(("is_encrypted", "refusal"), [(True, "BadIdentityTokenRejected"), (False, "BadSecurityMode")])
async def test_anonymous_and_plain_sessions_are_refused(site, client, monkeypatch, is_encrypted, refusal):
    """node-opcua does not even try what the endpoints do not offer, but asyncua can."""
    careless = Client(f"opc.tcp://127.0.0.1:{site.port}", timeout=60)
    careless.application_uri = "urn:test:dcs"
    if is_encrypted:
        _, certificate, key = client.identity
        await careless.set_security(SecurityPolicyBasic256Sha256, certificate, CertProperties(key, "pem"))
    else:
        monkeypatch.setattr(Client, "find_endpoint", lambda endpoints, *_: endpoints[0])
        careless.set_user(ANNA[0])
        careless.set_password(ANNA[1])
    with pytest.raises(ua.UaStatusCodeError, match=refusal):
        await careless.connect()


def test_a_client_needs_a_trusted_certificate_besides_its_login(site):
    def holding(name, **options):
        return site.connect(ANNA, identity=(name, *make_certificate(site.folder, name, **options)))

    with holding("panel", issuer="authority") as panel:
        assert panel.read("daemon.heartbeat")[1] == "Good"
    with pytest.raises(RefusedError, match="BadCertificateTimeInvalid"):
        holding("panel", issuer="authority", days=-1)
    with pytest.raises(RefusedError, match="BadCertificateUntrusted"):
        holding("panel")
    (kept,) = (site.daemon.state / "servers" / "ua" / "rejected").iterdir()
    assert f"add '{kept}' to client_certificates" in site.daemon.log.read_text()
