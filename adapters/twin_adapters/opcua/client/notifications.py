"""One subscription's notifications, fetched as fast as they come and held until they are taken."""

import asyncio
import math
from collections.abc import Iterator

from asyncua import ua
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.ua_binary import struct_from_binary

from twin.store.database import wall_clock
from twin_adapters.opcua.client.items import MonitoredItems
from twin_adapters.opcua.client.readings import Reading, interpret
from twin_adapters.opcua.client.session import PATIENCE, SESSION_TIMEOUT, Session, answered
from twin_adapters.opcua.client.skew import SkewWatch

_PUBLISHING_INTERVAL_MS = 100
_KEEP_ALIVE_INTERVALS = 10
# A subscription outlives its session. Those that kills leave behind would use up the few that a server has.
_LIFETIME_INTERVALS = 1000 * SESSION_TIMEOUT // _PUBLISHING_INTERVAL_MS
_VALUES_PER_MESSAGE = 2000
_MAX_HELD = 500_000
_LAST_SEQUENCE_NUMBER = 2**32 - 1
_NODE_GONE = (StatusCodes.BadNodeIdUnknown, StatusCodes.BadNodeIdInvalid)


class Notifications:
    def __init__(self, session: Session, items: MonitoredItems, accept_uncertain: bool) -> None:
        self._session = session
        self._items = items
        self._accept_uncertain = accept_uncertain
        self._held: list[Reading] = []
        self._arrived = asyncio.Event()
        self._taken = asyncio.Event()
        self._patience = PATIENCE
        self.subscription_id = 0
        self.first: dict[str, Reading] = {}
        self.skew = SkewWatch()

    async def subscribe(self) -> None:
        request = ua.CreateSubscriptionRequest()
        request.Parameters = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=_PUBLISHING_INTERVAL_MS,
            RequestedLifetimeCount=_LIFETIME_INTERVALS,
            RequestedMaxKeepAliveCount=_KEEP_ALIVE_INTERVALS,
            MaxNotificationsPerPublish=_VALUES_PER_MESSAGE,
            PublishingEnabled=True,
        )
        # asyncua's own call would start a publish loop that passes over lost and unreadable messages.
        if (protocol := self._session.services.protocol) is None:
            raise ConnectionError("connection lost")
        response = struct_from_binary(ua.CreateSubscriptionResponse, await protocol.send_request(request))
        response.ResponseHeader.ServiceResult.check()
        granted = response.Parameters
        self.subscription_id = granted.SubscriptionId
        keep_alive_ms = granted.RevisedPublishingInterval * granted.RevisedMaxKeepAliveCount
        self._patience += math.ceil(keep_alive_ms / 1000)

    async def fetch(self) -> None:
        """Runs until the subscription fails. A new session and the history then mend the loss."""
        receipts: list[ua.SubscriptionAcknowledgement] = []
        expected = None
        while True:
            response = await answered(self._session.services.publish(receipts), self._patience)
            response.ResponseHeader.ServiceResult.check()
            message, receipts = response.Parameters.NotificationMessage, []
            if not message.NotificationData:
                continue
            if expected not in (None, message.SequenceNumber):
                raise ConnectionError("a message from the server was lost")
            expected = message.SequenceNumber % _LAST_SEQUENCE_NUMBER + 1
            receipts = [ua.SubscriptionAcknowledgement(self.subscription_id, message.SequenceNumber)]
            self._hold(list(self._readings(message)))
            while len(self._held) >= _MAX_HELD:
                self._taken.clear()
                await self._taken.wait()

    async def wait_for_first_values(self) -> None:
        """Every item owes a first value, but one that stays silent must not hold up the others."""
        try:
            while set(self._items.signals.values()) - self._items.missing.keys() - self.first.keys():
                await answered(self._wait_for_more(len(self.first)), self._patience)
        except TimeoutError:
            pass

    async def wait(self) -> None:
        while not self._held:
            await self._next_arrival()

    def take(self) -> list[Reading]:
        readings, self._held = self._held, []
        self._taken.set()
        return readings

    async def _wait_for_more(self, heard: int) -> None:
        while len(self.first) == heard:
            await self._next_arrival()

    async def _next_arrival(self) -> None:
        self._arrived.clear()
        await self._arrived.wait()

    def _readings(self, message: ua.NotificationMessage) -> Iterator[Reading]:
        for notification in message.NotificationData:
            if isinstance(notification, ua.StatusChangeNotification):
                raise ConnectionError(f"the server ended the subscription: {notification.Status.name}")
            if isinstance(notification, ua.DataChangeNotification):
                for item in notification.MonitoredItems or ():
                    if signal := self._items.signals.get(item.ClientHandle):
                        yield interpret(signal, item.Value, self._accept_uncertain)

    def _hold(self, readings: list[Reading]) -> None:
        for reading in readings:
            self.first.setdefault(reading.signal, reading)
            if reading.code in _NODE_GONE:
                self._items.missing[reading.signal] = "its node is gone"
        self.skew.observe(readings, wall_clock())
        self._held += readings
        self._arrived.set()
