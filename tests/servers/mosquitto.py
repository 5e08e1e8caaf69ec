"""A real MQTT broker, and a publisher that waits for its acknowledgements."""

import contextlib
import getpass
import ipaddress
import json
import subprocess
from collections import deque
from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.servers.process import ServerProcess, require_program, wait_until

_WINDOW = 200


class Mosquitto(ServerProcess):
    """`persistent` keeps sessions, queues and retained messages across `stop`, but not across `kill`.

    `login` is (user, password). With `tls` the broker is trusted through `ca_file`, and with `mutual_tls`
    it also demands `client_certificate` and `client_key`. `settings` are further lines of its config.
    """

    def __init__(
        self,
        folder,
        *,
        persistent=False,
        queue=1_000_000,
        login=None,
        tls=False,
        mutual_tls=False,
        settings=(),
    ):
        self.program = require_program("mosquitto")
        super().__init__(folder)
        self.login = login
        self.tls = tls or mutual_tls
        self.url = f"{'mqtts' if self.tls else 'mqtt'}://127.0.0.1:{self.port}"
        self.settings = [
            f"listener {self.port} 127.0.0.1",
            f"user {getpass.getuser()}",
            f"persistence {json.dumps(persistent)}",
            f"persistence_location {self.folder}/",
            f"max_queued_messages {queue}",
            f"allow_anonymous {json.dumps(login is None)}",
            "set_tcp_nodelay true",
            *settings,
        ]
        if login:
            passwords = self.folder / "passwords"
            subprocess.run([require_program("mosquitto_passwd"), "-c", "-b", passwords, *login], check=True)
            self.settings.append(f"password_file {passwords}")
        if self.tls:
            self.ca_file, key = make_certificate(self.folder, "broker")
            self.client_certificate, self.client_key = make_certificate(self.folder, "client")
            self.settings += [
                f"certfile {self.ca_file}",
                f"keyfile {key}",
                f"cafile {self.client_certificate}",
                f"require_certificate {json.dumps(mutual_tls)}",
            ]

    def command(self):
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(self.settings) + "\n")
        return [self.program, "-c", config]

    @contextlib.contextmanager
    def client(self):
        """A paho client that is logged in and running."""
        client = Client(CallbackAPIVersion.VERSION2)
        client.max_inflight_messages = _WINDOW
        if self.login:
            client.username_pw_set(*self.login)
        if self.tls:
            client.tls_set(str(self.ca_file), str(self.client_certificate), str(self.client_key))
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            wait_until(client.is_connected, "the broker to accept a client")
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def publish(self, messages, *, retain=False):
        """Send (topic, payload) pairs in order at QoS 1, and return once the broker has them all.

        A payload that is neither bytes nor text is sent as JSON.
        """
        with self.client() as client:
            unconfirmed = deque()
            for topic, payload in messages:
                body = payload if isinstance(payload, bytes | str) else json.dumps(payload)
                unconfirmed.append(client.publish(topic, body, qos=1, retain=retain))
                if len(unconfirmed) == _WINDOW:
                    _confirm(unconfirmed.popleft())
            for receipt in unconfirmed:
                _confirm(receipt)


def _confirm(receipt):
    receipt.wait_for_publish(90)
    assert receipt.is_published(), "the broker did not acknowledge a message"


def make_certificate(folder, name):
    """The files of a self-signed certificate for 127.0.0.1 and of its key."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    certificate_file, key_file = folder / f"{name}.crt", folder / f"{name}.key"
    certificate_file.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    key_file.write_bytes(
        key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return certificate_file, key_file
