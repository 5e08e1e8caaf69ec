"""A sink's connection: it publishes at QoS 1, and leaves a will however it ends."""

import asyncio
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Self

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from twin.ports import SinkUnavailableError
from twin_adapters.mqtt.broker import Broker
from twin_adapters.mqtt.client_thread import ClientThread
from twin_adapters.mqtt.events import Closed, Confirmed

BATCH = 500
_PATIENCE_SECONDS = 30.0  # for one batch
_UNSTATED_WINDOW = 20  # what brokers commonly allow, where they do not say


class Publication(NamedTuple):
    topic: str
    payload: str
    is_retained: bool
    lifetime: int | None = None
    """Seconds after which an MQTT 5 broker forgets it."""


class Publisher(ClientThread):
    def __init__(self, broker: Broker, version: MQTTProtocolVersion, will: Publication) -> None:
        super().__init__(broker, version)
        self._client.will_set(will.topic, will.payload, 1, will.is_retained)
        self._client.max_inflight_messages = 0  # paho's window cannot follow the broker's
        self._client.on_publish = self._on_publish
        self._window = _UNSTATED_WINDOW
        self._waiting: deque[Publication] = deque()
        self._unanswered: dict[int, str] = {}
        self._refused: dict[str, str] = {}
        self._thread.start()

    @classmethod
    async def connect(cls, broker: Broker, will: Publication) -> Self:
        for version in broker.versions:
            publisher = cls(broker, version, will)
            try:
                answer = await publisher.next_event()
            except asyncio.CancelledError:
                await publisher.close()
                raise
            if not isinstance(answer, Closed):
                return publisher
            failure = await publisher._give_up(answer.reason)
            if not answer.version_in_doubt:
                break
        raise failure

    @property
    def is_open(self) -> bool:
        return self._closed is None

    async def publish(self, publications: Sequence[Publication]) -> dict[str, str]:
        """Returns once the broker has answered all, with its reasons for the topics that it refused."""
        if self._closed:
            raise await self._give_up(self._closed.reason)
        refused: dict[str, str] = {}
        for first in range(0, len(publications), BATCH):
            self._command(partial(self._waiting.extend, publications[first : first + BATCH]))
            try:
                async with asyncio.timeout(_PATIENCE_SECONDS):
                    answer = await self.next_event()
            except TimeoutError:
                answer = Closed("the broker does not acknowledge", False)
            if isinstance(answer, Closed):
                raise await self._give_up(answer.reason)
            assert isinstance(answer, Confirmed)
            refused |= answer.refused
        return refused

    async def _give_up(self, reason: str) -> SinkUnavailableError:
        await self.close()
        return SinkUnavailableError(f"{self._broker.host}:{self._broker.port}: {reason}")

    # All below runs on the thread.

    def _begin(self, granted: Properties | None) -> None:
        self._window = getattr(granted, "ReceiveMaximum", _UNSTATED_WINDOW)

    def _exchange(self) -> None:
        self._client.loop_read()
        while self._waiting and len(self._unanswered) < self._window and not self._closed:
            topic, payload, is_retained, lifetime = self._waiting.popleft()
            properties = None
            if lifetime and self._client.protocol == MQTTProtocolVersion.MQTTv5:
                properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
                properties.MessageExpiryInterval = lifetime
            self._unanswered[self._client.publish(topic, payload, 1, is_retained, properties).mid] = topic

    def _on_publish(self, _: Client, __: object, packet_id: int, code: ReasonCode, ___: object) -> None:
        topic = self._unanswered.pop(packet_id)
        if code.is_failure:
            self._refused[topic] = str(code)
        if not self._unanswered and not self._waiting:
            self._emit(Confirmed(self._refused))
            self._refused = {}

    def _take_leave(self) -> None:
        # In MQTT 3.1.1 any farewell revokes the will, so there the socket is just closed.
        if self._client.protocol == MQTTProtocolVersion.MQTTv5:
            self._client.disconnect(ReasonCode(PacketTypes.DISCONNECT, "Disconnect with will message"))
