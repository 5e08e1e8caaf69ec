"""Nothing here listens."""

import pytest
from cryptography import x509

from tests.plants import case_plant, load_dict
from twin.errors import InputError
from twin.ports import OutputContext
from twin_adapters.opcua.certificates import read_certificates

USERS = {"dcs": {"password": {"env": "DCS_PASSWORD"}}}


def loaded(**keys):
    return load_dict(case_plant("alarm", servers__ua={"type": "opcua", **keys})).plant


def build(folder, **keys):
    plant = loaded(**keys)
    return plant.servers["ua"].build(OutputContext("ua", "0" * 12, folder, folder, plant, [], []))


def test_it_listens_on_loopback_unless_told_otherwise():
    assert loaded().servers["ua"].url == "opc.tcp://127.0.0.1:4840"
    assert loaded(host="::1").servers["ua"].url == "opc.tcp://[::1]:4840"


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"host": "0.0.0.0"}, 'set security = "encrypt"'),
        ({"host": "::", "users": USERS}, 'set security = "encrypt"'),
        ({"host": "twin.example", "security": "encrypt"}, "add a login"),
        ({"host": ""}, "give an IP address"),
        ({"host": "127.0.0.1:4840"}, "the port under its own key"),
        ({"security": "encrypt", "certificate": "own.pem"}, "give private_key too"),
        ({"client_certificates": ["dcs.der"]}, "no effect without security"),
        ({"users": {"dcs": {"password": "letmein"}}}, "keep secrets out of the plant file"),
    ],
)
def test_bad_keys_are_refused_with_the_mend(keys, mend):
    with pytest.raises(InputError, match=mend) as refusal:
        loaded(**keys)
    assert "letmein" not in str(refusal.value)


def test_an_empty_password_is_refused(tmp_path):
    (tmp_path / "password").write_text("\n")
    with pytest.raises(InputError, match="empty"):
        build(tmp_path, users={"dcs": {"password": {"file": str(tmp_path / "password")}}})


def test_its_certificate_is_made_once_and_names_the_host(tmp_path):
    build(tmp_path, security="encrypt")
    (first,) = read_certificates(tmp_path / "certificate.der")
    build(tmp_path, security="encrypt")
    assert read_certificates(tmp_path / "certificate.der") == [first]
    names = first.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert [str(address) for address in names.get_values_for_type(x509.IPAddress)] == ["127.0.0.1"]
    assert (tmp_path / "private_key.pem").stat().st_mode & 0o777 == 0o600
