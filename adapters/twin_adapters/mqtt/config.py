"""The keys of the MQTT and Sparkplug B sources."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from twin.config.base import ConfigModel, ConfigPath, Duration, KeyedError, Secret, TimeZone
from twin.ports import Source, SourceConfig, SourceContext, Subscription

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_MAX_TEXT = 1000


def host_and_port(url: str) -> tuple[str, int]:
    # No message repeats the URL, which may hold a password.
    if "@" in url:
        raise ValueError("keep the login out of the URL: use the keys username and password")
    try:
        parts = urlsplit(url)
        extras = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme in _PORTS and parts.hostname and parts.port != 0 and not extras and " " not in url:
            return parts.hostname.encode("idna").decode(), parts.port or _PORTS[parts.scheme]
    except ValueError:
        pass
    raise ValueError('write it like "mqtt://host:1883", or "mqtts://host:8883" for TLS')


def _check_url(url: str) -> str:
    host_and_port(url)
    return url


def _check_text(text: str) -> str:
    if not 0 < len(text) <= _MAX_TEXT or not text.isprintable():
        raise ValueError(f"{text!r:.80} must have 1 to {_MAX_TEXT} characters, all of them printable")
    return text


def _check_topic(topic: str) -> str:
    _check_text(topic)
    if "+" in topic or "#" in topic or topic.startswith("$share/"):
        raise ValueError(f"'{topic}' can match messages of several senders; write it without +, # or $share")
    return topic


Text = Annotated[str, AfterValidator(_check_text)]


class BrokerConfig(ConfigModel):
    """How to reach a broker."""

    url: Annotated[str, AfterValidator(_check_url)]
    """`mqtt://host:1883`, or `mqtts://host:8883` for TLS. The broker's certificate and name are always checked."""
    username: Text | None = None
    """For a broker that asks for a login."""
    password: Secret | None = None
    """Where the password of `username` is found."""
    ca_file: ConfigPath | None = None
    """The PEM certificates to trust, in place of the system's."""
    certificate: ConfigPath | None = None
    """A PEM client certificate."""
    private_key: ConfigPath | None = None
    """Its unencrypted PEM key, unless the certificate's file holds it."""
    client_id: Text | None = None
    """By default one that belongs to this store and this source or sink. Two clients with one id throw each other
    out."""
    version: Literal["5", "3.1.1"] | None = None
    """By default MQTT 5, and 3.1.1 if the broker declines that."""

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme == "mqtts"

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        if self.password and not self.username:
            raise KeyedError("password", "a password needs a username")
        if self.private_key and not self.certificate:
            raise KeyedError("private_key", "a private key needs its certificate")
        if (self.ca_file or self.certificate) and not self.uses_tls:
            raise KeyedError("url", "certificates are given, but mqtt:// is not encrypted; write mqtts://")
        return self


class MqttSourceConfig(BrokerConfig, SourceConfig):
    """Numbers and JSON. A signal's `address` is its topic."""

    type: Literal["mqtt"] = "mqtt"
    max_silence: Duration | None = 12 * 3600.0
    """So long without any sample is an outage: a dead publisher looks like a constant value."""
    session_expiry: Duration = 30 * 86400.0
    """How long an MQTT 5 broker queues messages while the daemon is away."""
    time_key: Text | None = None
    """The JSON key of the time, if it is none of the usual ones."""
    time_unit: Literal["s", "ms", "us", "ns"] | None = None
    """Of times that are numbers since 1970. By default their size tells."""
    timezone: TimeZone | None = None
    """Of times that state none, which are otherwise refused."""
    quality: dict[str, Literal["good", "bad"]] = Field(default_factory=dict)
    """What the publisher's quality codes mean, where it is not the usual: `{ "1" = "good", "0" = "bad" }`."""
    metadata_topic: Annotated[str, AfterValidator(_check_topic)] | None = None
    """Where an Industrial Edge connector publishes the names of its ids."""

    def check(self, subscription: Subscription) -> None:
        if _check_topic(subscription.address) == self.metadata_topic:
            raise ValueError("this is the metadata topic; give the topic of the values")

    def build(self, subscriptions: Sequence[Subscription], context: SourceContext) -> Source:
        from twin_adapters.mqtt.source import MqttSource

        return MqttSource(self, subscriptions, context)


class SparkplugSourceConfig(BrokerConfig, SourceConfig):
    """Sparkplug B. A signal's `address` is `group/node` or `group/node/device`."""

    type: Literal["sparkplug"] = "sparkplug"
    request_rebirth: bool = False
    """Permits the one message that this source can publish: asking a node to repeat its births."""

    def check(self, subscription: Subscription) -> None:
        parts = _check_topic(subscription.address).split("/")
        if len(parts) not in (2, 3) or not all(parts) or parts[0] == "spBv1.0":
            raise ValueError(
                f"'{subscription.address}' is no Sparkplug address; "
                'write "group/node" or "group/node/device", and give the metric as item'
            )

    def build(self, subscriptions: Sequence[Subscription], context: SourceContext) -> Source:
        from twin_adapters.mqtt.sparkplug.source import SparkplugSource

        return SparkplugSource(self, subscriptions, context)
