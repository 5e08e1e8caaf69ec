"""The library's server core, with sessions that know their user and can write nothing."""

import socket
from collections.abc import Awaitable, Callable
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.ua.status_codes import StatusCodes

from twin_adapters.opcua.server.events import Event, Subscriptions
from twin_adapters.opcua.server.gate import Gate
from twin_adapters.opcua.server.space import status

_MOST_CONNECTIONS = 100
_MOST_SUBSCRIPTIONS_OF_A_SESSION = 100


class Caller(NamedTuple):
    operator: str | None
    """As the alarm log names them. None for one who may only look."""
    subscriptions: Subscriptions


Answer = Callable[[ua.CallMethodRequest, Caller], Awaitable[ua.StatusCode]]


class Core(InternalServer):
    def __init__(self, gate: Gate, answer: Answer) -> None:
        super().__init__(gate)
        self.gate, self.answer = gate, answer
        self.allow_remote_admin = False
        self.max_connections, self.max_subscriptions = _MOST_CONNECTIONS, _MOST_SUBSCRIPTIONS_OF_A_SESSION
        self.audience: set[Subscriptions] = set()

    def create_session(self, name: Any, user: User | None = None, external: bool = False) -> InternalSession:
        """`name` is the client's socket address."""
        for transport in self.asyncio_transports:
            # Or the connection of a client that has lost power would count against the limit for ever.
            if transport.get_extra_info("peername") == name:
                transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
        return _Session(self, name[0])

    def register_external_session(self, session: InternalSession) -> None:
        """A session ends with its connection: the library would hand it to any other that names its serial number."""

    def register_server(self, server: Any, conf: Any = None) -> None:
        """The library would let anyone add to its list of servers, without a login."""
        raise ServiceError(StatusCodes.BadServiceUnsupported)

    async def announce(self, event: Event) -> None:
        for items in [items for subscriptions in self.audience for items in subscriptions.items().values()]:
            await items.deliver(event)


class _Session(InternalSession):
    def __init__(self, core: Core, address: str) -> None:
        self._core, self._subscriptions = core, Subscriptions(core.aspace, core)
        self._application: str | None = None
        super().__init__(core, core.aspace, self._subscriptions, address, external=True)

    async def create_session(
        self, params: ua.CreateSessionParameters, sockname: tuple[str, int] | None = None
    ) -> ua.CreateSessionResult:
        self._application = params.ClientDescription.ApplicationUri
        return await super().create_session(params, sockname)

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        self._core.gate.check_certificate(peer_certificate, self._application)
        result = super().activate_session(params, peer_certificate)
        self._core.audience.add(self._subscriptions)
        return result

    async def close_session(self, delete_subs: bool = True) -> None:
        self._core.audience.discard(self._subscriptions)
        await super().close_session(delete_subs=True)

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        """Not even the few standard nodes that are marked as writable."""
        return [status("BadNotWritable") for _ in params.NodesToWrite]

    async def history_read(self, params: ua.HistoryReadParameters) -> list[ua.HistoryReadResult]:
        return [ua.HistoryReadResult(status("BadHistoryOperationUnsupported")) for _ in params.NodesToRead]

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        is_operator = self._core.gate.is_operator(self.user)
        caller = Caller(f"{self.user.name} (OPC UA, {self.name})" if is_operator else None, self._subscriptions)
        return [ua.CallMethodResult(await self._core.answer(request, caller)) for request in params]
