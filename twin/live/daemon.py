"""The daemon's event loop. The store and all numerics live on one worker thread."""

import asyncio
import contextlib
import logging
import sqlite3
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from twin.config.loading import PlantFile
from twin.ledger import Ledger, OnChange
from twin.live.keeper import Keeper
from twin.live.link import Link, LinkState
from twin.live.wiring import build_sinks, build_sources, require_sources
from twin.ports import Refusal, Sample, Sink, SinkUnavailableError, Source
from twin.results import Plain, ResultRow
from twin.store.database import DAEMON_LOCK, take_lock
from twin.store.store import Store, open_store
from twin.times import DAWN

_log = logging.getLogger(__name__)
T = TypeVar("T")

_TICK_SECONDS = 0.25
_WORK_SECONDS = 0.05  # so long an acknowledgement may wait for the numerics
_PRUNE_SECONDS = 3600
_RETRY_SECONDS = 2.0
_LONGEST_BACKOFF_SECONDS = 15.0
_MOST_WAITING_SAMPLES = 2_000_000
_ROWS_PER_WRITE = 500


async def run_daemon(file: PlantFile, folder: Path, on_change: OnChange | None, stop: asyncio.Event) -> None:
    """Until `stop` is set."""
    require_sources(file)
    sinks = build_sinks(file)
    with open_store(folder, writing=True) as store, ThreadPoolExecutor(1, "ledger") as worker:
        sources = build_sources(file, store.get("identity"), folder)
        with store.transaction():
            ledger = Ledger(store, file, on_change)
        daemon = Daemon(ledger, worker)
        await daemon.journal()
        with take_lock(folder, DAEMON_LOCK):
            await daemon.run(sources, sinks, stop)


def _saved_link(store: Store, name: str, signals: list[str]) -> LinkState:
    state = LinkState(**store.get(f"link.{name}", {}))
    # To a link, the time since the end of a replayed history is an outage like any other.
    if (replayed := store.get("replayed_until", DAWN)) > (state.newest or DAWN):
        return LinkState(newest=replayed, alive_at=replayed, signals=signals, counters=state.counters)
    return state


class Daemon:
    def __init__(self, ledger: Ledger, worker: ThreadPoolExecutor) -> None:
        plant = ledger.plant
        self._store, self._keeper, self._worker = ledger.store, Keeper(ledger), worker
        self._links = {
            name: Link(name, config, rules, _saved_link(self._store, name, list(rules)), self._enqueue)
            for name, config in plant.sources.items()
            if (rules := {given.signal: plant.signal_rules[given.signal] for given in plant.subscriptions(name)})
        }
        self._sink_troubles: dict[str, str | None] = dict.fromkeys(plant.sinks, "nothing sent yet")
        self._samples: list[Sample] = []
        self._receipts: list[asyncio.Future[None]] = []
        self._delivered = asyncio.Event()
        for link in self._links.values():
            link.adopt_signals(self._keeper.taken_until())

    async def run(self, sources: dict[str, Source], sinks: dict[str, Sink], stop: asyncio.Event) -> None:
        async with asyncio.TaskGroup() as group:
            edges = [group.create_task(self._receive(self._links[name], source)) for name, source in sources.items()]
            edges += [group.create_task(self._send(name, sink)) for name, sink in sinks.items()]
            _log.info("running on %s", self._store.folder)
            await self._keep(stop)
            for task in edges:
                task.cancel()
        await self.journal()
        await self._on_worker(self._keeper.close)
        _log.info("stopped")

    async def _on_worker(self, function: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._worker, function, *arguments)

    def _enqueue(self, samples: Sequence[Sample]) -> asyncio.Future[None]:
        self._samples += samples
        self._receipts.append(asyncio.get_running_loop().create_future())
        self._delivered.set()
        return self._receipts[-1]

    async def _keep(self, stop: asyncio.Event) -> None:
        ticked = time.monotonic()
        pruned = ticked - _PRUNE_SECONDS
        while not stop.is_set():
            try:
                if self._receipts or time.monotonic() - ticked >= _TICK_SECONDS:
                    ticked = time.monotonic()
                    await self.journal()
                if ticked - pruned >= _PRUNE_SECONDS:
                    pruned = ticked
                    await self._on_worker(self._keeper.prune)
                is_busy = await self._on_worker(self._work)
            except sqlite3.OperationalError as error:
                if len(self._samples) > _MOST_WAITING_SAMPLES:
                    raise
                _log.error("the store cannot be written (%s); nothing is acknowledged until it can", error)
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            if not is_busy:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._delivered.wait(), _TICK_SECONDS)

    def _work(self) -> bool:
        deadline = time.monotonic() + _WORK_SECONDS
        return self._keeper.work(lambda: time.monotonic() < deadline)

    async def journal(self) -> None:
        for link in self._links.values():
            link.tick()
        self._delivered.clear()
        samples, receipts = self._samples[:], self._receipts[:]
        watermarks = {name: link.watermark for name, link in self._links.items()}
        settings: dict[str, Any] = {f"link.{name}": asdict(link.state()) for name, link in self._links.items()}
        await self._on_worker(self._keeper.journal, samples, watermarks, settings | {"connections": self._status()})
        del self._samples[: len(samples)], self._receipts[: len(receipts)]
        for receipt in receipts:
            if not receipt.done():
                receipt.set_result(None)

    def _status(self) -> dict[str, Plain]:
        status = {name: value for link in self._links.values() for name, value in link.status().items()}
        for name, trouble in self._sink_troubles.items():
            status |= {f"sinks.{name}.connected": trouble is None, f"sinks.{name}.trouble": trouble}
        return status

    async def _receive(self, link: Link, source: Source) -> None:
        while True:
            try:
                await source.run(link)
            except Exception as error:
                _log.exception("%s has failed, and is started again", link.name)
                link.disconnected(f"{type(error).__name__}: {error}")
            await asyncio.sleep(_RETRY_SECONDS)

    async def _send(self, name: str, sink: Sink) -> None:
        backoff = 0.0
        try:
            while True:
                try:
                    pause = 0.0 if await self._send_some(name, sink) == _ROWS_PER_WRITE else _TICK_SECONDS
                    backoff = 0.0
                except Exception as error:
                    is_expected = isinstance(error, SinkUnavailableError)
                    if str(error) != self._sink_troubles[name]:
                        _log.warning("%s: %s; its results wait in the outbox", name, error, exc_info=not is_expected)
                    self._sink_troubles[name] = str(error)
                    backoff = min(2 * backoff or 0.5, _LONGEST_BACKOFF_SECONDS)
                    pause = max(backoff, getattr(error, "retry_after", None) or 0)
                await asyncio.sleep(pause)
        finally:
            await sink.close()

    async def _send_some(self, name: str, sink: Sink) -> int:
        waiting: list[tuple[int, ResultRow]] = await self._on_worker(self._store.outbox.waiting, name, _ROWS_PER_WRITE)
        if waiting:
            refusals = await sink.write([row for _, row in waiting])
            await self._on_worker(self._confirm, name, waiting[-1][0], refusals)
            if refusals:
                _log.warning("%s: refused %d points for good: %s", name, len(refusals), refusals[0].reason)
            self._sink_troubles[name] = None
        return len(waiting)

    def _confirm(self, sink: str, sequence: int, refusals: Sequence[Refusal]) -> None:
        with self._store.transaction():
            self._store.outbox.confirm(sink, sequence, refusals)
