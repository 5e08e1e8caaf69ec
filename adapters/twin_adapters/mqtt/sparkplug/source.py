"""Sparkplug B from a clean MQTT session."""

import asyncio
import math
import time
from collections.abc import Sequence

from twin.ports import Intake, SourceContext, Subscription
from twin.store.database import wall_clock
from twin_adapters.mqtt.broker import Broker
from twin_adapters.mqtt.broker_source import BrokerSource
from twin_adapters.mqtt.config import SparkplugSourceConfig
from twin_adapters.mqtt.events import Message
from twin_adapters.mqtt.sparkplug.node import Node
from twin_adapters.mqtt.sparkplug.payload import rebirth_request

REBIRTH_INTERVAL = 10.0
"""The least number of seconds between two requests to one node."""


def _topic(node: str, kind: str) -> str:
    return "spBv1.0/" + node.replace("/", f"/{kind}/")


class SparkplugSource(BrokerSource):
    def __init__(
        self, config: SparkplugSourceConfig, subscriptions: Sequence[Subscription], context: SourceContext
    ) -> None:
        self._subscriptions: dict[str, list[Subscription]] = {}
        for subscription in subscriptions:
            node = "/".join(subscription.address.split("/")[:2])
            self._subscriptions.setdefault(node, []).append(subscription)
        # All of a node's devices share its sequence numbers, so all are followed.
        topics = {
            _topic(node, "+") + "/#": [subscription.signal for subscription in group]
            for node, group in self._subscriptions.items()
        }
        super().__init__(Broker(config, context), topics)
        self._is_permitted = config.request_rebirth
        self._may_ask = config.request_rebirth and not context.probing
        self._nodes: dict[str, Node] = {}
        self._asked_at: dict[str, float] = {}
        self._was_live = False

    async def run(self, intake: Intake) -> None:
        self._nodes = {
            address: Node(address, group, intake, self._is_permitted) for address, group in self._subscriptions.items()
        }
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._keep_asking())
            await super().run(intake)

    def begin(self, resumed: bool) -> None:
        # Values are reported only when they change, so even the shortest outage leaves them unknown.
        if self._was_live or self.intake.resume_from is not None:
            self.intake.mark_gap(self.signals)
        for node in self._nodes.values():
            node.start_over()

    def go_live(self) -> None:
        self._was_live = True
        self.intake.caught_up(self.signals)
        self._asked_at.clear()
        self._ask_for_births()

    def take(self, messages: Sequence[Message]) -> asyncio.Future[None]:
        for message in messages:
            _, group, kind, node, *device = message.topic.split("/")
            self._nodes[f"{group}/{node}"].take(kind, "/".join(device), message)
        return self.intake.deliver([])

    async def _keep_asking(self) -> None:
        while True:
            await asyncio.sleep(REBIRTH_INTERVAL / 20)
            self._ask_for_births()

    def _ask_for_births(self) -> None:
        if not (self._may_ask and self._was_live):
            return
        now = time.monotonic()
        for address, node in self._nodes.items():
            if node.needs_birth and now - self._asked_at.get(address, -math.inf) >= REBIRTH_INTERVAL:
                self._asked_at[address] = now
                self.connection.publish(_topic(address, "NCMD"), rebirth_request(wall_clock() // 1000))
