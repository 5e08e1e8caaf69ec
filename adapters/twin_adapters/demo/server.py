"""The unit's control system: an OPC UA server on loopback whose values nobody else can change."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from asyncua import ua
from asyncua.common.node import Node
from asyncua.server.server import Server

from twin.times import MINUTE, to_datetime
from twin_adapters.demo import unit

_NAMESPACE = "urn:turbotwin:demo"
_MOST_AHEAD = 18 * MINUTE  # beyond 20, results count as late
_SECONDS_PER_MINUTE = 0.04
_SECONDS_PER_STARTING_MINUTE = 0.4  # so that the advice can be made, and read
_SECONDS_PER_RESTING_MINUTE = 0.003


class SimulatedUnit:
    def __init__(self, url: str, nodes: dict[str, Node], start: int) -> None:
        self.url, self._nodes, self.start = url, nodes, start

    async def publish(self, minute: int) -> None:
        stamp = to_datetime(self.start + minute * MINUTE)
        for signal, value in unit.values_at(minute).items():
            await self._nodes[signal].write_value(ua.DataValue(ua.Variant(value), SourceTimestamp=stamp))  # type: ignore[arg-type]

    async def play(self, shown_until: Callable[[], int]) -> None:
        """It waits where results have fallen behind, as they may on a slow machine."""
        for minute in itertools.count(1):
            usual = _SECONDS_PER_STARTING_MINUTE if unit.is_starting(minute) else _SECONDS_PER_MINUTE
            await asyncio.sleep(_SECONDS_PER_RESTING_MINUTE if unit.is_resting(minute) else usual)
            while self.start + minute * MINUTE > shown_until() + _MOST_AHEAD:  # noqa: ASYNC110
                await asyncio.sleep(_SECONDS_PER_MINUTE)
            await self.publish(minute)

    def phase_at(self, time: int) -> str:
        return unit.phase_at((time - self.start) // MINUTE)


@asynccontextmanager
async def serve_unit(start: int) -> AsyncIterator[SimulatedUnit]:
    server = Server()
    await server.init()
    server.set_endpoint("opc.tcp://127.0.0.1:0")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    server.allow_remote_admin(False)
    namespace = await server.register_namespace(_NAMESPACE)
    nodes = {
        signal: await server.nodes.objects.add_variable(f"ns={namespace};s={signal}", signal, float("nan"))
        for signal in unit.SIGNALS
    }
    async with server:
        assert server.bserver is not None
        simulated = SimulatedUnit(f"opc.tcp://127.0.0.1:{server.bserver.port}", nodes, start)
        await simulated.publish(0)
        yield simulated
