"""A broker's address and credentials, and the session that is asked of it."""

import hashlib
import math
import secrets
import ssl
from typing import NoReturn

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from twin.errors import InputError
from twin.ports import OutputContext, SourceContext
from twin_adapters.mqtt.config import BrokerConfig, host_and_port

KEEP_ALIVE = 7
"""Seconds. A dead broker shows after one such silence and one more without an answer to the ping."""
RECEIVE_MAXIMUM = 5000
"""Unacknowledged messages, and so the most that one commit of the journal can take in."""

_VERSIONS = {"5": MQTTProtocolVersion.MQTTv5, "3.1.1": MQTTProtocolVersion.MQTTv311}


class Broker:
    def __init__(self, config: BrokerConfig, context: SourceContext | OutputContext, session_expiry: float = 0) -> None:
        """Without a `session_expiry` the session ends with each connection."""
        self.host, self.port = host_and_port(config.url)
        self.versions = [_VERSIONS[config.version]] if config.version else list(_VERSIONS.values())
        self._username = config.username
        self._password = config.password.reveal() if config.password else None
        self._tls = _tls_context(config) if config.uses_tls else None
        is_probing = isinstance(context, SourceContext) and context.probing
        self._session_expiry = 0 if is_probing else math.ceil(session_expiry)
        # Every broker must accept 23 letters and digits.
        if is_probing:
            self._client_id = f"twincheck{secrets.token_hex(7)}"
        else:
            # A sink may have the name of a source.
            name = context.name if isinstance(context, SourceContext) else f"sinks.{context.name}"
            digest = hashlib.sha256(name.encode()).hexdigest()[:7]
            self._client_id = config.client_id or f"twin{context.identity}{digest}"

    def new_client(self, version: MQTTProtocolVersion) -> Client:
        client = Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            clean_session=None if version == MQTTProtocolVersion.MQTTv5 else not self._session_expiry,
            protocol=version,
            reconnect_on_failure=False,
            manual_ack=True,
        )
        if self._username:
            client.username_pw_set(self._username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        return client

    def connect(self, client: Client) -> None:
        """Blocks until the request is sent."""
        if client.protocol != MQTTProtocolVersion.MQTTv5:
            client.connect(self.host, self.port, KEEP_ALIVE)
            return
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = self._session_expiry
        properties.ReceiveMaximum = RECEIVE_MAXIMUM
        client.connect(self.host, self.port, KEEP_ALIVE, clean_start=not self._session_expiry, properties=properties)


def _tls_context(config: BrokerConfig) -> ssl.SSLContext:
    def refuse_to_prompt() -> NoReturn:
        raise InputError(f"the key in {config.private_key or config.certificate} is encrypted; decrypt it")

    try:
        context = ssl.create_default_context(cafile=config.ca_file)
    except OSError as error:
        raise InputError(
            f"cannot use ca_file {config.ca_file}: {error.strerror}; give a file of PEM certificates"
        ) from None
    if config.certificate:
        try:
            context.load_cert_chain(config.certificate, config.private_key, refuse_to_prompt)
        except OSError as error:
            raise InputError(
                f"cannot use certificate {config.certificate} with the key in "
                f"{config.private_key or 'the same file'}: {error.strerror}; give a matching pair in PEM"
            ) from None
    return context
