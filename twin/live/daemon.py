"""The daemon's event loop. The store and all numerics live on one worker thread."""

import asyncio
import contextlib
import gc
import logging
import sqlite3
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from twin.advice.counsel import Counsel
from twin.config.loading import PlantFile
from twin.ledger import Ledger, OnChange
from twin.live.keeper import Keeper
from twin.live.link import Entry, Link, LinkState
from twin.live.panel import LivePanel
from twin.live.pruning import prunings
from twin.live.sending import Sender
from twin.live.watch import Watch
from twin.live.wiring import build_outputs, build_sources, outputs_of, placed, require_sources
from twin.live.worker import Worker
from twin.ports import Server, Sink, Source
from twin.results import Plain
from twin.store.database import DAEMON_LOCK, take_lock
from twin.store.store import Store, open_store
from twin.times import DAWN

_log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
_WORK_SECONDS = 0.05  # so long an acknowledgement may wait for the numerics
_PRUNE_SECONDS = 3600
_RETRY_SECONDS = 2.0
_MOST_WAITING_SAMPLES = 2_000_000


async def run_daemon(
    file: PlantFile, folder: Path, on_change: OnChange | None, stop: asyncio.Event, companions: Sequence[Server] = ()
) -> None:
    """Until `stop` is set. `companions` are served like the plant file's servers, and after them."""
    require_sources(file)
    results, alarms = outputs_of(file)
    with open_store(folder, writing=True) as store, Worker() as worker, _planning() as pool:
        sources = build_sources(file, store.get("identity"), folder)
        sinks, servers = build_outputs(file, store.get("identity"), folder, results, alarms)
        with store.transaction():
            ledger = Ledger(store, file, on_change)
        daemon = Daemon(ledger, Watch(ledger, alarms), Counsel(ledger, pool), sinks, worker)
        await daemon.journal()
        async with contextlib.AsyncExitStack() as stack:
            stack.enter_context(take_lock(folder, DAEMON_LOCK))
            for name, server in servers.items():
                with placed(file, "servers", name):
                    await stack.enter_async_context(server.serving(daemon.panel))
            for companion in companions:
                await stack.enter_async_context(companion.serving(daemon.panel))
            gc.freeze()  # a full collection would walk a million objects of the libraries, and hold up the alarms
            await daemon.run(sources, stop)


@contextlib.contextmanager
def _planning() -> Iterator[Executor]:
    pool = ThreadPoolExecutor(1, "planning")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _saved_link(store: Store, name: str, signals: list[str]) -> LinkState:
    state = LinkState(**store.get(f"link.{name}", {}))
    # To a link, the time since the end of a replayed history is an outage like any other.
    if (replayed := store.get("replayed_until", DAWN)) > (state.newest or DAWN):
        return LinkState(newest=replayed, alive_at=replayed, signals=signals, counters=state.counters)
    return state


class Daemon:
    def __init__(self, ledger: Ledger, watch: Watch, counsel: Counsel, sinks: dict[str, Sink], worker: Worker) -> None:
        plant = ledger.plant
        self._ledger, self._store, self._worker = ledger, ledger.store, worker
        self._keeper = Keeper(ledger, watch, counsel)
        self._watch, self.panel = watch, LivePanel(ledger.store, watch, worker)
        self._links = {
            name: Link(name, config, rules, _saved_link(self._store, name, list(rules)), self._enqueue)
            for name, config in plant.sources.items()
            if (rules := {given.signal: plant.signal_rules[given.signal] for given in plant.subscriptions(name)})
        }
        self._senders = {name: Sender(name, sink, ledger.store, worker) for name, sink in sinks.items()}
        self._samples: list[Entry] = []
        self._receipts: list[asyncio.Future[None]] = []
        self._delivered = asyncio.Event()
        self._prunings: Iterator[str] = iter(())
        for link in self._links.values():
            link.adopt_signals({signal: self._keeper.taken_until(signal) for signal in plant.signal_rules})

    async def run(self, sources: dict[str, Source], stop: asyncio.Event) -> None:
        async with asyncio.TaskGroup() as group:
            edges = [group.create_task(self._receive(self._links[name], source)) for name, source in sources.items()]
            edges += [group.create_task(sender.run()) for sender in self._senders.values()]
            _log.info("running on %s", self._store.folder)
            await self._keep(stop)
            for task in edges:
                task.cancel()
        await self.journal()
        await self._worker.run(self._keeper.close)
        _log.info("stopped")

    def _enqueue(self, samples: Sequence[Entry]) -> asyncio.Future[None]:
        self._samples += samples
        self._receipts.append(asyncio.get_running_loop().create_future())
        self._delivered.set()
        return self._receipts[-1]

    async def _keep(self, stop: asyncio.Event) -> None:
        ticked = time.monotonic() - _TICK_SECONDS
        pruned, is_look_due = ticked - _PRUNE_SECONDS, False
        while not stop.is_set():
            try:
                is_tick = time.monotonic() - ticked >= _TICK_SECONDS and not self._keeper.unfinished
                if is_tick or self._receipts:
                    await self.journal(with_status=is_tick)
                is_busy = await self._worker.run(self._work, is_tick)
                ticked, is_look_due = time.monotonic() if is_tick else ticked, is_look_due or is_tick
                if is_look_due and not self._keeper.unfinished:
                    is_look_due = False
                    if ticked - pruned >= _PRUNE_SECONDS:
                        pruned, self._prunings = ticked, prunings(self._ledger)
                    await self._worker.run(self._look_around, self._status())
            except sqlite3.OperationalError as error:
                self._watch.mistrust()
                if len(self._samples) > _MOST_WAITING_SAMPLES:
                    raise
                _log.error("the store cannot be written (%s); nothing is acknowledged until it can", error)
                await asyncio.sleep(_RETRY_SECONDS)
                continue
            self.panel.beat()
            if not is_busy:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._delivered.wait(), ticked + _TICK_SECONDS - time.monotonic())

    def _look_around(self, links: dict[str, Plain]) -> None:
        self._keeper.withdraw_advice([name for name in self._links if not links[f"sources.{name}.connected"]])
        self._keeper.take_orders()
        self._watch.look_around(links, self._keeper.late())

    def _work(self, is_tick: bool) -> bool:
        """Returns whether work is left."""
        deadline = time.monotonic() + _WORK_SECONDS
        if is_tick or self._keeper.has_work():
            self._keeper.work(lambda: time.monotonic() < deadline)
        while is_tick and not self._keeper.unfinished and next(self._prunings, None) and time.monotonic() < deadline:
            pass
        return self._keeper.has_work()

    async def journal(self, with_status: bool = True) -> None:
        for link in self._links.values():
            link.tick()
        self._delivered.clear()
        samples, receipts = self._samples[:], self._receipts[:]
        watermarks = {name: link.watermark for name, link in self._links.items()}
        settings: dict[str, Any] = {f"link.{name}": link.save() for name, link in self._links.items()}
        settings |= {"connections": self._status()} if with_status else {}
        await self._worker.run(self._keeper.journal, samples, watermarks, settings)
        del self._samples[: len(samples)], self._receipts[: len(receipts)]
        for receipt in receipts:
            if not receipt.done():
                receipt.set_result(None)

    def _status(self) -> dict[str, Plain]:
        status = {name: value for link in self._links.values() for name, value in link.status().items()}
        for name, sender in self._senders.items():
            status |= {f"sinks.{name}.connected": sender.trouble is None, f"sinks.{name}.trouble": sender.trouble}
        return status

    async def _receive(self, link: Link, source: Source) -> None:
        while True:
            try:
                await source.run(link)
            except Exception as error:
                _log.exception("%s has failed, and is started again", link.name)
                link.disconnected(f"{type(error).__name__}: {error}")
            await asyncio.sleep(_RETRY_SECONDS)
