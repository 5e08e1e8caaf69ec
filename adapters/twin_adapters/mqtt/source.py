"""Numbers and JSON from a lasting MQTT session."""

import asyncio
from collections.abc import Collection, Sequence

from twin.ports import Intake, Sample, SourceContext, Subscription
from twin_adapters.mqtt import memory
from twin_adapters.mqtt.broker import Broker
from twin_adapters.mqtt.broker_source import BrokerSource
from twin_adapters.mqtt.config import MqttSourceConfig
from twin_adapters.mqtt.events import MalformedError, Message
from twin_adapters.mqtt.industrial_edge import EdgeNames
from twin_adapters.mqtt.shapes import parse
from twin_adapters.mqtt.topic import TopicReader


class MqttSource(BrokerSource):
    def __init__(self, config: MqttSourceConfig, subscriptions: Sequence[Subscription], context: SourceContext) -> None:
        self._config = config
        self._subscriptions: dict[str, list[Subscription]] = {}
        for subscription in subscriptions:
            self._subscriptions.setdefault(subscription.address, []).append(subscription)
        # The metadata comes first, so that retained values find their names.
        topics: dict[str, list[str]] = {config.metadata_topic: []} if config.metadata_topic else {}
        topics |= {topic: [s.signal for s in group] for topic, group in self._subscriptions.items()}
        super().__init__(Broker(config, context, config.session_expiry), topics)

        self._memory_file = None if context.probing else context.folder / "publishers.json"
        self._memory = memory.load(self._memory_file) if self._memory_file else memory.Memory()
        if not config.metadata_topic:
            self._memory.edge_names = EdgeNames()
        self._saved = self._memory.model_copy(deep=True)
        self._readers: dict[str, TopicReader] = {}
        self._unfilled: set[str] = set()

    async def run(self, intake: Intake) -> None:
        self._readers = {
            topic: TopicReader(self._config, group, self._memory, intake)
            for topic, group in self._subscriptions.items()
        }
        await super().run(intake)

    def refreshed_topics(self) -> Collection[str]:
        lost = self._memory.lost_in_outages
        topics = {topic for topic, group in self._subscriptions.items() if any(s.signal in lost for s in group)}
        return topics | {self._config.metadata_topic or ""}

    def begin(self, resumed: bool) -> None:
        self._unfilled |= self.signals & self._memory.lost_in_outages if resumed else self.signals
        if not self._unfilled:
            self.intake.caught_up()

    def go_live(self) -> None:
        if self._unfilled:
            self.intake.caught_up(self._unfilled)
            self._unfilled = set()

    def take(self, messages: Sequence[Message]) -> asyncio.Future[None]:
        samples: list[Sample] = []
        for message in messages:
            if reader := self._readers.get(message.topic):
                found, unknown = reader.read(message)
                samples += found
                if unknown:
                    self.intake.deliver(samples)
                    self.intake.mark_gap(unknown)
                    samples = []
            elif message.topic == self._config.metadata_topic:
                self._learn_names(message)
            else:
                self.connection.unsubscribe(message.topic)  # left in the session by an earlier plant file
        self._save_memory()
        return self.intake.deliver(samples)

    def _learn_names(self, message: Message) -> None:
        try:
            self._memory.edge_names = EdgeNames.from_metadata(parse(message))
        except MalformedError as error:
            self.intake.count("malformed")
            self.intake.warn("metadata", f"a message from '{message.topic}' cannot be read: {error}")
        else:
            self.intake.warn("metadata", None)

    def _save_memory(self) -> None:
        if self._memory_file is None or self._memory == self._saved:
            return
        try:
            memory.save(self._memory, self._memory_file)
        except OSError as error:
            self.intake.warn("memory", f"cannot write {self._memory_file}: {error.strerror}")
        else:
            self._saved = self._memory.model_copy(deep=True)
            self.intake.warn("memory", None)
