"""The keys of an OPC UA server."""

import re
from ipaddress import ip_address
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.config.base import ConfigModel, ConfigPath, KeyedError, Secret
from twin.ports import OutputContext, Server, ServerConfig
from twin_adapters.opcua.address import is_loopback


class UserConfig(ConfigModel):
    password: Secret
    """Where it is found."""
    role: Literal["viewer", "operator"] = "viewer"
    """An operator may also acknowledge, comment on and shelve alarms."""


class OpcUaServerConfig(ServerConfig):
    type: Literal["opcua"] = "opcua"
    host: str = "127.0.0.1"
    """The address to listen on. Any but loopback needs `security = "encrypt"` and `users`."""
    port: int = Field(default=4840, ge=1, le=65535, strict=True)
    """To listen on."""
    security: Literal["none", "encrypt"] = "none"
    """The message security mode; "encrypt" also signs."""
    users: dict[Annotated[str, Field(min_length=1, max_length=64)], UserConfig] = {}
    """Without any, clients are anonymous and can only read. With any, anonymous ones are refused."""
    certificate: ConfigPath | None = None
    """This server's, with an application URI. By default one is made and kept in the state folder."""
    private_key: ConfigPath | None = None
    """Its RSA key, without a passphrase."""
    client_certificates: tuple[ConfigPath, ...] = ()
    """Trust the clients that hold exactly these certificates."""
    ca_file: ConfigPath | None = None
    """Trust the clients whose certificates are issued directly by an authority in this file."""

    @field_validator("host")
    @classmethod
    def _only_a_host(cls, host: str) -> str:
        try:
            return str(ip_address(host))
        except ValueError:
            if re.fullmatch(r"(?!.{254})[\w-]{1,63}(\.[\w-]{1,63})*", host, re.ASCII):
                return host
        raise ValueError('give an IP address or a host name, like "127.0.0.1", and the port under its own key')

    @model_validator(mode="after")
    def _keys_fit_together(self) -> Self:
        for given, partner in ("certificate", "private_key"), ("private_key", "certificate"):
            if getattr(self, given) and not getattr(self, partner):
                raise KeyedError(given, f"give {partner} too")
        if not is_loopback(self.host):
            if self.security == "none":
                raise KeyedError("security", f'other machines can reach {self.host}; set security = "encrypt"')
            if not self.users:
                mend = 'add a login, like users.dcs = { password = { env = "DCS_PASSWORD" } }'
                raise KeyedError("users", f"other machines can reach {self.host}; {mend}")
        for key in "certificate", "client_certificates", "ca_file":
            if self.security == "none" and getattr(self, key):
                raise KeyedError(key, 'this has no effect without security; add security = "encrypt"')
        return self

    @property
    def url(self) -> str:
        return f"opc.tcp://[{self.host}]:{self.port}" if ":" in self.host else f"opc.tcp://{self.host}:{self.port}"

    def build(self, context: OutputContext) -> Server:
        from twin_adapters.opcua.server.server import OpcUaServer

        return OpcUaServer(self, context)
