"""Keeps the address space in step with the daemon."""

import asyncio
import itertools
import logging
from collections.abc import Mapping

from asyncua import ua

from twin.alarms.model import Command, Definition
from twin.ports import OutputContext, Panel
from twin.status import Status
from twin_adapters.opcua.server.alarms import Alarms
from twin_adapters.opcua.server.health import DAEMON, Health, Verdict, verdicts
from twin_adapters.opcua.server.results import Results, add_owner
from twin_adapters.opcua.server.sessions import Core
from twin_adapters.opcua.server.space import Space, own

_log = logging.getLogger(__name__)

_PAUSE_SECONDS = 0.2
_PATIENCE_SECONDS = 15.0
_HEARTBEAT, _HEALTH = f"{DAEMON}.heartbeat", f"{DAEMON}.health"


class Mirror:
    """Making one adds all nodes. That takes a while, and needs no event loop."""

    def __init__(self, core: Core, context: OutputContext, panel: Panel) -> None:
        self._context, self._panel, self._space = context, panel, Space(core)
        self._owners = {DAEMON, *context.plant.assets, *context.plant.trees, *(name.owner for name in context.results)}
        self._results = Results(self._space, context.results)
        add_owner(self._space, DAEMON)
        self._space.add_variable(own(DAEMON), own(_HEARTBEAT), "heartbeat", "UInt32")
        labels = [health.name for health in Health]
        self._space.add_enumeration(own(DAEMON), own(_HEALTH), "health", labels)
        self._healths = {DAEMON: own(_HEALTH)}
        for name in *context.plant.assets, *context.plant.trees:
            self._healths[name] = own(f"{_HEALTH}.{name}")
            self._space.add_enumeration(own(_HEALTH), self._healths[name], name, labels)
        self.alarms = Alarms(self._space, context.alarms, context.identity, core.announce)
        self._status = Status([], {}, {}, [], {})
        self._turn = asyncio.Lock()

    async def update(self) -> None:
        async with self._turn:
            self._status = await self._panel.status()
            await self.alarms.follow(self._panel, self._status.alarms)
            await self._show(verdicts(self._context.plant, self._status, self._owners))

    async def obey(self, command: Command) -> None:
        """Once it returns, the nodes show the outcome."""
        await self._panel.command(command)
        await self.update()

    async def run(self) -> None:
        """The heartbeat counts only when the daemon has worked, and its work is on show."""
        beats, is_stalled = itertools.count(1), False
        while True:
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    await self._panel.next_beat()
                    await self.update()
            except Exception as error:
                if not is_stalled:
                    reason = str(error) or "the daemon does not answer"
                    _log.error("server %s: its results are marked as out of date: %s", self._context.name, reason)
                is_stalled = True
                await self._show(dict.fromkeys(self._owners, Verdict.STOPPED), is_stalled)
            else:
                is_stalled = False
                await self._space.show(own(_HEARTBEAT), ua.Variant(next(beats) % 2**32, ua.VariantType.UInt32))
            await asyncio.sleep(_PAUSE_SECONDS)

    async def _show(self, judged: Mapping[str, Verdict], is_stalled: bool = False) -> None:
        await self._results.show(self._status.rows, judged)
        for name, node in self._healths.items():
            await self._space.show_change(node, ua.Variant(int(judged[name].health), ua.VariantType.UInt32))
        of_own_alarms = Verdict.STOPPED if is_stalled else Verdict.SOUND
        await self.alarms.show(lambda alarm: (self._of_watched(alarm, judged) or of_own_alarms).quality)

    def _of_watched(self, alarm: Definition, judged: Mapping[str, Verdict]) -> Verdict | None:
        """An alarm is as good as its result, and keeps its last state while that is unknown."""
        if alarm.limits is None:
            return None
        return judged[alarm.owner] if alarm.limits.result in self._results.known else Verdict.NOT_CURRENT
