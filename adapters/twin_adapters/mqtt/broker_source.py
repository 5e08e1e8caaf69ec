"""Keeps a source connected to its broker."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

from paho.mqtt.enums import MQTTProtocolVersion

from twin.ports import Intake
from twin_adapters.mqtt.broker import Broker
from twin_adapters.mqtt.connection import Connection
from twin_adapters.mqtt.events import Accepted, BacklogOver, Closed, Message, Subscribed

_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 5.0


class BrokerSource(ABC):
    """What the two sources share: reconnecting, and acknowledging only what is stored."""

    intake: Intake
    connection: Connection

    def __init__(self, broker: Broker, signals_by_topic: dict[str, list[str]]) -> None:
        self._broker = broker
        self._signals_by_topic = signals_by_topic
        self.signals = {signal for signals in signals_by_topic.values() for signal in signals}

    @abstractmethod
    def begin(self, resumed: bool) -> None:
        """The broker has accepted a connection."""

    @abstractmethod
    def take(self, messages: Sequence[Message]) -> asyncio.Future[None]:
        """Deliver what the messages hold. They are acknowledged when the future is done."""

    @abstractmethod
    def go_live(self) -> None:
        """The subscriptions stand, and whatever was queued or retained has been taken."""

    def refreshed_topics(self) -> Collection[str]:
        """Those whose retained message is wanted even on a resumed session."""
        return ()

    async def run(self, intake: Intake) -> None:
        self.intake = intake
        pause = _FIRST_PAUSE
        while True:
            began = time.monotonic()
            for version in self._broker.versions:
                closed = await self._follow(version)
                if not closed.version_in_doubt:
                    break
            intake.disconnected(f"{self._broker.host}:{self._broker.port}: {closed.reason}")
            if time.monotonic() - began > _LONGEST_PAUSE:
                pause = _FIRST_PAUSE
            # While the store is stalled, a new connection would only pile up repeats.
            await asyncio.wait([intake.deliver([])])
            await asyncio.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

    async def _follow(self, version: MQTTProtocolVersion) -> Closed:
        self.connection = Connection(self._broker, version, [*self._signals_by_topic], self.refreshed_topics())
        try:
            while True:
                match event := await self.connection.next_event():
                    case Accepted():
                        self.intake.connected()
                        self.begin(event.resumed)
                    case Subscribed():
                        self._check(event)
                    case BacklogOver():
                        self.go_live()
                    case Closed():
                        return event
                    case list():
                        self.intake.count("messages", len(event))
                        self.connection.acknowledge_after(self.take(event), event)
        finally:
            await self.connection.close()

    def _check(self, answer: Subscribed) -> None:
        for topic, signals in self._signals_by_topic.items():
            trouble = None
            if reason := answer.refused.get(topic):
                trouble = f"the broker refuses the topic '{topic}': {reason}; check its access rules"
                self.intake.mark_gap(signals)
            elif topic in answer.unqueued:
                trouble = f"the broker grants only QoS 0 for '{topic}', so messages can be lost; allow QoS 1"
            self.intake.warn(f"subscription {topic}", trouble)
