"""The keys of an OPC UA source."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from twin.config.base import ConfigPath, KeyedError, Secret, quantity
from twin.config.units import DURATION
from twin.ports import Source, SourceConfig, SourceContext, Subscription
from twin_adapters.opcua.address import is_loopback, parse_address

_STANDARD_PORT = 4840
_TRUST_KEYS = ("server_certificate", "ca_file", "trust_any_server")


class OpcUaSourceConfig(SourceConfig):
    type: Literal["opcua"] = "opcua"
    url: str
    """`opc.tcp://HOST[:PORT][/PATH]`, by default with port 4840. Addresses that the server advertises are not
    followed."""
    username: str | None = Field(default=None, min_length=1)
    """Without one, the login is anonymous."""
    password: Secret | None = None
    """Goes with `username`."""
    allow_plain_password: bool = False
    """Log in to another machine with `security = "none"`, or with `"sign"` where it wants the password unencrypted."""
    security: Literal["none", "sign", "encrypt"] = "none"
    """The message security mode; "encrypt" also signs."""
    policy: Literal["Aes256_Sha256_RsaPss", "Aes128_Sha256_RsaOaep", "Basic256Sha256"] | None = None
    """The security policy. By default, the first of these that the server offers."""
    certificate: ConfigPath | None = None
    """This client's, with an application URI. By default one is made and kept in the state folder."""
    private_key: ConfigPath | None = None
    """Its RSA key, without a passphrase."""
    server_certificate: ConfigPath | None = None
    """Trust exactly this certificate. A PEM file may hold the old and the new one during a renewal."""
    ca_file: ConfigPath | None = None
    """Trust a certificate that names the host of `url` and is issued directly by an authority in this file."""
    trust_any_server: bool = False
    """Do not check who answers."""
    sampling_interval: Annotated[float, quantity(DURATION, 0, 3600)] = 0.0
    """How often the server looks at each value. Zero asks for every change; raise it to spare one that polls a PLC."""
    queue_size: int = Field(default=10_000, ge=1, le=1_000_000, strict=True)
    """How many values of each signal the server is asked to hold until they are fetched."""
    accept_uncertain: bool = False
    """Use values whose status is Uncertain, which are otherwise gaps."""

    @field_validator("url")
    @classmethod
    def _with_port(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("keep the login out of the url; give username and password")
        try:
            parts = urlsplit(url)
            if parts.scheme == "opc.tcp" and parts.hostname and parts.port != 0 and " " not in parts.netloc:
                port = "" if parts.port else f":{_STANDARD_PORT}"
                return parts._replace(netloc=parts.netloc.rstrip(":") + port).geturl()
        except ValueError:
            pass
        raise ValueError('write the url like "opc.tcp://dcs.example:4840"')

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for pair in ("username", "password"), ("certificate", "private_key"):
            for given, partner in pair, pair[::-1]:
                if getattr(self, given) and not getattr(self, partner):
                    raise KeyedError(given, f"give {partner} too")
        trust = [key for key in _TRUST_KEYS if getattr(self, key)]
        if len(trust) > 1:
            raise KeyedError(trust[1], f"give either {trust[0]} or {trust[1]}")
        if self.security == "none":
            for key in ("policy", "certificate", *trust):
                if getattr(self, key):
                    raise KeyedError(key, 'this has no effect without security; add security = "encrypt"')
            if self.password and not self.may_expose_password:
                raise KeyedError(
                    "password",
                    "without security, others on the network can get at the password; "
                    'set security = "encrypt", or allow_plain_password = true',
                )
        return self

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    @property
    def may_expose_password(self) -> bool:
        return is_loopback(self.host) or self.allow_plain_password

    def check(self, subscription: Subscription) -> None:
        if subscription.item is not None:
            raise ValueError("an OPC UA node holds one value; remove item and give that value's own node id")
        parse_address(subscription.address)

    def build(self, subscriptions: Sequence[Subscription], context: SourceContext) -> Source:
        from twin_adapters.opcua.client.source import OpcUaSource

        return OpcUaSource(self, subscriptions, context)
