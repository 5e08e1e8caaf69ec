"""The running daemon as its servers see it. Implements `twin.ports.Panel`."""

import asyncio

from twin.alarms.model import Command, Transition
from twin.live.watch import Watch
from twin.live.worker import Worker
from twin.status import Status, status_of
from twin.store.store import Store

_TRANSITIONS_AT_ONCE = 1000


class LivePanel:
    def __init__(self, store: Store, watch: Watch, worker: Worker) -> None:
        self._store, self._watch, self._worker = store, watch, worker
        self._beat = asyncio.Event()

    def beat(self) -> None:
        self._beat.set()
        self._beat = asyncio.Event()

    async def next_beat(self) -> None:
        await self._beat.wait()

    async def status(self) -> Status:
        return await self._worker.run(status_of, self._store, True)

    async def transitions(self, after: int) -> list[Transition]:
        return await self._worker.run(self._store.alarms.transitions, after, _TRANSITIONS_AT_ONCE)

    async def command(self, command: Command) -> None:
        await self._worker.run(self._watch.obey, command)
