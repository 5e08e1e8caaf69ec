"""The keys of a server of type `web`."""

import re
from ipaddress import ip_address
from typing import Annotated

from pydantic import AfterValidator, Field, StrictInt

from twin.ports import OutputContext, Server, ServerConfig


def _check_address(host: str) -> str:
    try:
        return str(ip_address(host))
    except ValueError:
        raise ValueError('give an IP address of this machine, like "127.0.0.1", or "0.0.0.0" for all') from None


def _check_host_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*\.?", name, re.ASCII):
        raise ValueError('give a host name without scheme, port or wildcard, like "twin.example.org"')
    return name.lower().removesuffix(".")


class WebServerConfig(ServerConfig):
    host: Annotated[str, AfterValidator(_check_address)] = "127.0.0.1"
    """An IP address of this machine, or `"0.0.0.0"` for all."""
    port: StrictInt = Field(default=8080, ge=1, le=65535)
    """To listen on."""
    allowed_hosts: list[Annotated[str, AfterValidator(_check_host_name)]] = []
    """The names under which clients may ask for it, besides `localhost` and any IP address."""

    def build(self, context: OutputContext) -> Server:
        from twin_adapters.web.server import WebServer

        return WebServer(self, context)
