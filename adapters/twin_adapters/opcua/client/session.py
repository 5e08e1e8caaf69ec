"""One session with a server. asyncua's own supervision stays off: it would hide outages."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable
from typing import TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from twin_adapters.opcua.client.security import Security

PATIENCE = 8
"""Seconds within which a server that is alive answers a simple request."""
SESSION_TIMEOUT = 30
"""Seconds for which a server keeps what a silent client has left."""
_CONNECT_TIMEOUT = 20
_CLOSE_TIMEOUT = 2
_REQUEST_TIMEOUT = 60
_RENEW_AFTER = 0.75

_Answer = TypeVar("_Answer")


async def answered(request: Awaitable[_Answer], seconds: int) -> _Answer:
    """The wait is counted second by second, so that a stall of this process is not blamed on the server."""
    answer = asyncio.ensure_future(request)
    # Or asyncio would log the error of a request that was given up.
    answer.add_done_callback(lambda done: done.cancelled() or done.exception())
    try:
        for _ in range(seconds):
            await asyncio.wait([answer], timeout=1)
            if answer.done():
                return answer.result()
        raise TimeoutError
    finally:
        answer.cancel()


class Session:
    def __init__(self, url: str, security: Security) -> None:
        # asyncua logs every failed attempt anew, and at debug level the login request with its password.
        logging.getLogger("asyncua.client").setLevel(logging.CRITICAL + 1)
        self._security = security
        self._client = Client(url, timeout=_REQUEST_TIMEOUT)
        self._client.name = self._client.description = "TurboTwin"
        self._client.product_uri = "urn:turbotwin"
        self._client.session_timeout = SESSION_TIMEOUT * 1000
        self.services = self._client.uaclient
        self.services.pre_request_hook = None

    async def open(self) -> None:
        await answered(self._connect(), _CONNECT_TIMEOUT)
        await self.check_health()

    async def close(self) -> None:
        protocol = self.services.protocol
        try:
            with contextlib.suppress(Exception):  # the link may be dead already
                async with asyncio.timeout(_CLOSE_TIMEOUT):
                    await self._client.close_session()
                    await self._client.close_secure_channel()
        finally:
            if protocol and protocol.transport:
                protocol.transport.abort()

    async def read(self, standard_node: int) -> object:
        """The value of one of the server's own variables, or None if it has none."""
        request = self.services.read_attributes([ua.NodeId(ua.Int32(standard_node))], AttributeIds.Value)
        (answer,) = await answered(request, PATIENCE)
        return answer.Value.Value if answer.Value else None

    async def check_health(self) -> None:
        state = await self.read(ObjectIds.Server_ServerStatus_State)
        if isinstance(state, int) and state != ua.ServerState.Running:
            raise ConnectionError(f"the server is in the state {ua.ServerState(state).name}")

    async def keep_channel(self) -> None:
        """Renew the secure channel's keys for as long as the session lasts."""
        while True:
            await asyncio.sleep(max(1, _RENEW_AFTER * self._client.secure_channel_timeout / 1000))
            await self._client.open_secure_channel(renew=True)
            self.services.revolve_security_token()

    async def _connect(self) -> None:
        client = self._client
        self._security.secure(client, await client.connect_and_get_server_endpoints())
        await client.connect_socket()
        await client.send_hello()
        try:
            await client.open_secure_channel()
        except (AssertionError, ConnectionError) as error:
            # Servers turn an unknown client away by hanging up, or with a fault that trips asyncua.
            raise ConnectionError(f"the server refuses the channel{self._security.trust_hint()}") from error
        await client.create_session()
        await self._security.log_in(client)
