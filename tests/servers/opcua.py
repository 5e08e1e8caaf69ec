"""A real OPC UA server, node-opcua, whose variables the test sets."""

import contextlib
import http.client
import ipaddress
import json
import math
from datetime import UTC, datetime, timedelta
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from tests.servers.process import (
    NODE_FOLDER,
    ServerProcess,
    free_port,
    is_listening,
    require_node_package,
    wait_until,
)

NAMESPACE = "urn:turbotwin:test:plant"


class NodeOpcUa(ServerProcess):
    """Variables, their last values and their history outlast `stop` and `kill`.

    `login` is (user, password). A `secure` server offers only signed and encrypted endpoints; it is
    trusted through `certificate` or `ca_file`, and without `trust_clients` it knows no client.
    Set `namespace_index` between two starts to move the namespace.
    """

    def __init__(
        self,
        folder,
        variables=(),
        *,
        history=True,
        login=None,
        secure=False,
        trust_clients=True,
        namespace_index=2,
        items_per_call=1000,
    ):
        self.node = require_node_package("node-opcua")
        super().__init__(folder)
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.namespace_index = namespace_index
        self.ca_file, _ = make_certificate(self.folder, "authority")
        self.certificate, key = make_certificate(self.folder, "server", issuer="authority")
        self._variables = dict.fromkeys(variables, history)
        self._history = history
        self._samples = []
        self._settings = {
            "port": self.port,
            "namespace": NAMESPACE,
            "uri": "urn:test:server",
            "certificate": str(self.certificate),
            "key": str(key),
            "login": login,
            "secure": secure,
            "trust_clients": trust_clients,
            "items_per_call": items_per_call,
        }
        for store in "pki", "user_pki":
            # Finding a key there spares node-opcua its slow making of one.
            private = self.folder / store / "own" / "private"
            private.mkdir(parents=True, exist_ok=True)
            (private / "private_key.pem").write_bytes(key.read_bytes())
            self._settings[store] = str(self.folder / store)

    def command(self):
        self._control_port = free_port()
        settings = self._settings | {
            "control_port": self._control_port,
            "namespace_index": self.namespace_index,
            "variables": self._variables,
            "samples": self._samples,
        }
        file = self.folder / "settings.json"
        file.write_text(json.dumps(settings))
        return [self.node, NODE_FOLDER / "opcua_server.js", file]

    def environment(self):
        return {"XDG_CONFIG_HOME": str(self.folder)}

    def is_ready(self):
        return is_listening(self._control_port)

    @staticmethod
    def address(name):
        return f"nsu={NAMESPACE};s={name}"

    def declare(self, *names, history=None):
        """Add variables, which have no value until one is pushed."""
        history = self._history if history is None else history
        self._variables |= dict.fromkeys(names, history)
        self._tell("declare", names=names, history=history)

    def remove(self, name):
        del self._variables[name]
        self._samples = [sample for sample in self._samples if sample[0] != name]
        self._tell("remove", name=name)

    def push(self, samples):
        """Set (name, source time, value) or (name, source time, value, status name), in order.

        Times are those of `twin.times`, or None for unset. NaN goes out as a sensor failure. This blocks
        while a connected subscriber lags, so that its queues lose nothing. While the server is down,
        samples go to the history that it will start with.
        """
        samples = [_complete(*sample) for sample in samples]
        self._samples += samples
        self._tell("push", samples=samples)

    def forget_history(self):
        """The next start knows only the last value of each variable."""
        self._samples = list({sample[0]: sample for sample in self._samples}.values())

    def status(self):
        """The counts `sessions` and `continuation_points`, and the names that are `watched`."""
        return self._tell("status")

    def wait_for_subscriber(self, *names):
        """Until a connected client watches these variables, by default all."""
        wanted = set(names or self._variables)
        wait_until(lambda: wanted <= set(self.status()["watched"]), "an OPC UA subscriber")

    def _tell(self, command, **arguments):
        if self.process is None or self.process.poll() is not None:
            return None
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self._control_port, 300)) as control:
            control.request("POST", f"/{command}", json.dumps(arguments))
            response = control.getresponse()
            answer = response.read().decode()
        assert response.status == 200, answer
        return json.loads(answer)


def _complete(name, time, value, status="Good"):
    if isinstance(value, float) and math.isnan(value):
        value, status = None, "BadSensorFailure"
    return name, time if time is None else int(time), value, status


@cache
def _key(name):
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


def _subject(name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def make_certificate(folder, name, *, issuer=None, days=365, host="127.0.0.1"):
    """The files of a certificate for `urn:test:NAME` and of its key. Each name has one key."""
    key, signer = _key(name), _key(issuer or name)
    now = datetime.now(UTC)
    names = [x509.UniformResourceIdentifier(f"urn:test:{name}"), x509.IPAddress(ipaddress.ip_address(host))]
    roles = [x509.ExtendedKeyUsageOID.SERVER_AUTH, x509.ExtendedKeyUsageOID.CLIENT_AUTH]
    certificate = (
        x509.CertificateBuilder(_subject(issuer or name), _subject(name), key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=30))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.SubjectAlternativeName(names), False)
        .add_extension(x509.BasicConstraints(ca=name == "authority", path_length=None), True)
        .add_extension(x509.KeyUsage(True, True, True, True, False, issuer is None, False, False, False), True)
        .add_extension(x509.ExtendedKeyUsage(roles), False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key()), False)
        .sign(signer, hashes.SHA256())
    )
    certificate_file, key_file = folder / f"{name}.pem", folder / f"{name}.key"
    certificate_file.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    key_file.write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return certificate_file, key_file
