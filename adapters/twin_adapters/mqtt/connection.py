"""A source's connection: it subscribes, and acknowledges a message when it is told to."""

import asyncio
from collections.abc import Collection, Sequence
from functools import partial

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from twin.store.database import wall_clock
from twin_adapters.mqtt.backlog import Backlog
from twin_adapters.mqtt.broker import Broker
from twin_adapters.mqtt.client_thread import ClientThread
from twin_adapters.mqtt.events import BacklogOver, Event, Message, Subscribed

_BATCH = 500
_MAX_UNSTORED_BYTES = 64 * 2**20
_BYTES_PER_MESSAGE = 500
# Leaving a topic that was never joined changes nothing, needs no right to publish, and is answered.
_NO_TOPIC = "turbotwin/none"


class Connection(ClientThread):
    def __init__(
        self, broker: Broker, version: MQTTProtocolVersion, topics: Sequence[str], refreshed: Collection[str]
    ) -> None:
        """The retained messages of the `refreshed` topics are wanted even on a resumed session."""
        super().__init__(broker, version)
        self._topics = topics
        self._refreshed = refreshed
        self._client.on_subscribe = self._on_subscribe
        self._client.on_unsubscribe = self._on_unsubscribe
        self._client.on_message = self._on_message

        self._backlog = Backlog()
        self._question_id: int | None = None
        self._batch: list[Message] = []
        self._unstored_bytes = 0
        self._thread.start()

    def acknowledge_after(self, stored: asyncio.Future[None], messages: Sequence[Message]) -> None:
        def settle(_: object) -> None:
            if stored.cancelled() or stored.exception():
                self._command(partial(self._end, "samples could not be stored"))
            else:
                self._command(partial(self._acknowledge, messages))

        stored.add_done_callback(settle)

    def publish(self, topic: str, payload: bytes) -> None:
        self._command(partial(self._client.publish, topic, payload))

    def unsubscribe(self, topic: str) -> None:
        self._command(partial(self._client.unsubscribe, topic))

    # All below runs on the thread.

    def _begin(self, granted: Properties | None) -> None:
        if self._client.protocol == MQTTProtocolVersion.MQTTv5:
            self._client.subscribe([(topic, self._options(topic)) for topic in self._topics])
        else:
            self._client.subscribe([(topic, 1) for topic in self._topics])

    def _exchange(self) -> None:
        if self._accepted and self._backlog.is_worth_asking:
            self._backlog.asked()
            _, self._question_id = self._client.unsubscribe(_NO_TOPIC)
        while self._has_room and (before := len(self._batch)) < _BATCH:
            self._client.loop_read()
            if len(self._batch) <= before:
                break
        self._emit()

    @property
    def _has_room(self) -> bool:
        return self._unstored_bytes < _MAX_UNSTORED_BYTES

    def _emit(self, *events: Event) -> None:
        """Hand over the messages so far, and then the events."""
        batch, self._batch = self._batch, []
        super()._emit(*((batch, *events) if batch else events))

    def _acknowledge(self, messages: Sequence[Message]) -> None:
        for message in messages:
            self._unstored_bytes -= len(message.payload) + _BYTES_PER_MESSAGE
            if message.qos:
                self._client.ack(message.packet_id, message.qos)
                self._backlog.acknowledged()

    def _options(self, topic: str) -> SubscribeOptions:
        # A retained message is the newest of its topic, and could overtake the queue.
        if topic in self._refreshed:
            return SubscribeOptions(qos=1)
        return SubscribeOptions(qos=1, retainHandling=SubscribeOptions.RETAIN_SEND_IF_NEW_SUB)

    def _on_subscribe(self, _: Client, __: object, ___: int, codes: list[ReasonCode], ____: object) -> None:
        answers = dict(zip(self._topics, codes, strict=True))
        refused = {topic: str(code) for topic, code in answers.items() if code.is_failure}
        if len(refused) == len(answers):
            self._end(f"the broker refuses every subscription: {codes[0]}")
        else:
            self._emit(Subscribed(refused, [topic for topic, code in answers.items() if code.value == 0]))

    def _on_unsubscribe(self, _: Client, __: object, packet_id: int, *___: object) -> None:
        if packet_id == self._question_id:
            self._question_id = None
            self._backlog.answered()
            if self._backlog.is_over:
                self._emit(BacklogOver())

    def _on_message(self, _: Client, __: object, message: MQTTMessage) -> None:
        may_be_queued = self._accepted and self._accepted.resumed and not self._backlog.is_over
        arrival = None if message.retain or may_be_queued else wall_clock()
        self._batch.append(Message(message.topic, bytes(message.payload), arrival, message.qos, message.mid))
        self._unstored_bytes += len(message.payload) + _BYTES_PER_MESSAGE
        if message.qos:
            self._backlog.received()
