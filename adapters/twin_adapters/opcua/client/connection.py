"""The course of one connection: subscribe, fill the outage, then pass on what comes."""

import asyncio
import logging
import math
from collections.abc import Collection, Mapping

from asyncua.ua.uaerrors import UaStatusCodeError

from twin import times
from twin.ports import Intake
from twin_adapters.opcua.address import NodeAddress
from twin_adapters.opcua.client.history import ServerHistory
from twin_adapters.opcua.client.items import MonitoredItems
from twin_adapters.opcua.client.notifications import Notifications
from twin_adapters.opcua.client.readings import Reading
from twin_adapters.opcua.client.session import Session
from twin_adapters.opcua.client.timeline import Outage, Timeline
from twin_adapters.opcua.config import OpcUaSourceConfig

_HEALTH_INTERVAL = 1
_RETRY_INTERVAL = 3
_SHOWN_SIGNALS = 10

_log = logging.getLogger(__name__)


class Connection:
    def __init__(
        self,
        config: OpcUaSourceConfig,
        addresses: Mapping[str, NodeAddress],
        session: Session,
        timeline: Timeline,
        intake: Intake,
    ) -> None:
        self._config = config
        self._signals = list(addresses)
        self._session = session
        self._timeline = timeline
        self._intake = intake
        self._items = MonitoredItems(session, config, addresses)
        self._notifications = Notifications(session, self._items, config.accept_uncertain)

    async def run(self) -> None:
        """Ends only by raising the group of errors that broke the connection."""
        self._intake.connected()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._session.keep_channel())
            tasks.create_task(self._watch_health())
            await self._notifications.subscribe()
            await self._items.add_missing(self._notifications.subscription_id)
            tasks.create_task(self._notifications.fetch())
            await self._catch_up()
            tasks.create_task(self._retry_missing())
            await self._relay()

    async def _catch_up(self) -> None:
        await self._notifications.wait_for_first_values()
        self._warn_of_items()
        outage, unfilled = None, []
        if (complete_to := self._intake.resume_from) is not None:
            outage = Outage(complete_to, complete_to + times.from_seconds(self._config.disorder))
            unfilled = [signal for signal in self._signals if not await self._fill(signal, outage)]
            # A history read that failed because the session did is worth another try.
            await self._session.check_health()
        silent = [signal for signal in self._signals if signal not in self._notifications.first]
        stored = self._intake.deliver(self._timeline.place_first(self._take(), outage))
        await asyncio.shield(stored)
        self._intake.caught_up(unfilled)
        if silent:
            self._intake.mark_gap(silent)
            self._timeline.note_gap(silent)

    async def _fill(self, signal: str, outage: Outage) -> bool:
        """Deliver what the history has between the outage and the subscription. True if that is all."""
        if (first := self._notifications.first.get(signal)) is None:
            return False
        end = first.source_time
        if end is not None and end <= outage.complete_to and not math.isnan(first.value):
            return True
        history = ServerHistory(self._session, signal, self._items.nodes[signal], self._config.accept_uncertain)
        reached = times.DAWN
        try:
            async for page in history.pages(outage.complete_to, end):
                if samples := self._timeline.place_history(page, after=reached):
                    reached = samples[-1].time
                    await asyncio.shield(self._intake.deliver(samples))
                    self._intake.count("history_samples", len(samples))
            # A history that has not seen the value change was not being recorded.
            was_recording = reached > outage.start or reached == end
            return was_recording and await history.reaches_back_to(outage.start)
        except (UaStatusCodeError, TimeoutError) as error:
            _log.info("%s has no history of %s: %s", self._config.url, signal, str(error) or "no answer")
            return False

    async def _relay(self) -> None:
        try:
            while True:
                await self._notifications.wait()
                await asyncio.shield(self._intake.deliver(self._timeline.place(self._take())))
        finally:
            if readings := self._take():
                self._intake.deliver(self._timeline.place(readings))

    def _take(self) -> list[Reading]:
        readings = self._notifications.take()
        oddities = {
            "overflows": sum(each.follows_loss for each in readings),
            "non_numeric": sum(each.is_non_numeric for each in readings),
        }
        for counter, amount in oddities.items():
            if amount:
                self._intake.count(counter, amount)
        self._intake.warn("clock", self._notifications.skew.warning())
        return readings

    async def _watch_health(self) -> None:
        while True:
            await asyncio.sleep(_HEALTH_INTERVAL)
            await self._session.check_health()

    async def _retry_missing(self) -> None:
        while True:
            await asyncio.sleep(_RETRY_INTERVAL)
            # Warn first: some servers accept any item, and only later say that its node is unknown.
            self._warn_of_items()
            await self._items.add_missing(self._notifications.subscription_id)

    def _warn_of_items(self) -> None:
        missing = _listed([f"{signal} ({reason})" for signal, reason in self._items.missing.items()])
        self._intake.warn("missing", f"cannot read {missing}; check the address" if missing else None)
        unqueued = _listed(sorted(self._items.unqueued))
        advice = f"the server queues no values of {unqueued}, so peaks can go unseen; raise its queue limit"
        self._intake.warn("queue", advice if unqueued else None)


def _listed(names: Collection[str]) -> str:
    rest = len(names) - _SHOWN_SIGNALS
    return ", ".join(list(names)[:_SHOWN_SIGNALS]) + (f" and {rest} more" if rest > 0 else "")
