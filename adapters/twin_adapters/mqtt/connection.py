"""One connection to a broker, served by a thread so that a busy event loop cannot starve the keep-alive."""

import asyncio
import contextlib
import select
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Sequence
from functools import partial

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from twin_adapters.mqtt.backlog import Backlog
from twin_adapters.mqtt.broker import Broker
from twin_adapters.mqtt.events import Accepted, BacklogOver, Closed, Event, Message, Subscribed

_BATCH = 500
_MAX_UNSTORED_BYTES = 64 * 2**20
_BYTES_PER_MESSAGE = 500
_UNSUPPORTED_VERSION = 0x84
# Leaving a topic that was never joined changes nothing, needs no right to publish, and is answered.
_NO_TOPIC = "turbotwin/none"


class Connection:
    """Only the thread touches the paho client; the public methods queue commands for it.

    No client is used for a second connection, where an old acknowledgement would hit another message.
    """

    def __init__(
        self, broker: Broker, version: MQTTProtocolVersion, topics: Sequence[str], refreshed: Collection[str]
    ) -> None:
        """The retained messages of the `refreshed` topics are wanted even on a resumed session."""
        self._broker = broker
        self._topics = topics
        self._refreshed = refreshed
        self._client = broker.new_client(version)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_unsubscribe = self._on_unsubscribe
        self._client.on_message = self._on_message
        self._client.on_disconnect = self._on_disconnect

        self._loop = asyncio.get_running_loop()
        self._events: asyncio.Queue[Event] = asyncio.Queue()
        self._commands: deque[Callable[[], object]] = deque()
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)

        self._accepted: Accepted | None = None
        self._closed: Closed | None = None
        self._backlog = Backlog()
        self._question_id: int | None = None
        self._batch: list[Message] = []
        self._unstored_bytes = 0
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    async def next_event(self) -> Event:
        """`Closed` is the last."""
        await asyncio.sleep(0)  # a long backlog must leave other tasks their turn
        return await self._events.get()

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

    async def close(self) -> None:
        self._command(partial(self._end, "stopped"))
        try:
            await asyncio.to_thread(self._thread.join, 2)
        finally:
            self._bell_push.close()

    def _command(self, command: Callable[[], object]) -> None:
        self._commands.append(command)
        with contextlib.suppress(OSError):  # it has been rung enough, or the thread has ended
            self._bell_push.send(b"!")

    # All below runs on the thread.

    def _run(self) -> None:
        try:
            self._broker.connect(self._client)
            self._serve()
        except Exception as error:  # whatever ends the thread must reach the event loop
            reason = error.strerror if isinstance(error, OSError) else None
            self._closed = self._closed or Closed(reason or f"{type(error).__name__}: {error}", False)
        finally:
            self._emit(self._closed or Closed("the connection was lost", False))
            self._bell.close()
            if network := self._client.socket():
                network.close()

    def _serve(self) -> None:
        client = self._client
        network = client.socket()
        assert isinstance(network, socket.socket), "the broker closed the connection at once"
        network.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while client.socket() and not self._closed:
            self._wait(network)
            while self._commands and not self._closed:
                self._commands.popleft()()
            if self._accepted and self._backlog.is_worth_asking:
                self._backlog.asked()
                _, self._question_id = client.unsubscribe(_NO_TOPIC)
            self._read()
            client.loop_write()
            client.loop_misc()

    @property
    def _has_room(self) -> bool:
        return self._unstored_bytes < _MAX_UNSTORED_BYTES

    def _wait(self, network: socket.socket) -> None:
        decrypted = self._has_room and isinstance(network, ssl.SSLSocket) and network.pending()
        readable, _, _ = select.select(
            [self._bell, network] if self._has_room else [self._bell],
            [network] if self._client.want_write() else [],
            [],
            0 if decrypted else 0.5,
        )
        if self._bell in readable:
            self._bell.recv(4096)

    def _read(self) -> None:
        while self._has_room and (before := len(self._batch)) < _BATCH:
            self._client.loop_read()
            if len(self._batch) <= before:
                break
        self._emit()

    def _emit(self, *events: Event) -> None:
        """Hand over the messages so far, and then the events."""
        batch, self._batch = self._batch, []
        with contextlib.suppress(RuntimeError):  # the event loop has ended
            for event in (batch, *events) if batch else events:
                self._loop.call_soon_threadsafe(self._events.put_nowait, event)

    def _acknowledge(self, messages: Sequence[Message]) -> None:
        for message in messages:
            self._unstored_bytes -= len(message.payload) + _BYTES_PER_MESSAGE
            if message.qos:
                self._client.ack(message.packet_id, message.qos)
                self._backlog.acknowledged()

    def _end(self, reason: str) -> None:
        self._closed = Closed(reason, False)
        self._client.disconnect()

    def _on_connect(self, client: Client, _: object, flags: ConnectFlags, code: ReasonCode, __: object) -> None:
        if code.is_failure:
            self._closed = Closed(f"the broker refuses: {code}", code.value == _UNSUPPORTED_VERSION)
            return
        self._accepted = Accepted(flags.session_present)
        self._emit(self._accepted)
        if client.protocol == MQTTProtocolVersion.MQTTv5:
            client.subscribe([(topic, self._options(topic)) for topic in self._topics])
        else:
            client.subscribe([(topic, 1) for topic in self._topics])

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
        arrival = None if message.retain or may_be_queued else time.time_ns() // 1000
        self._batch.append(Message(message.topic, bytes(message.payload), arrival, message.qos, message.mid))
        self._unstored_bytes += len(message.payload) + _BYTES_PER_MESSAGE
        if message.qos:
            self._backlog.received()

    def _on_disconnect(self, _: Client, __: object, flags: DisconnectFlags, code: ReasonCode, ___: object) -> None:
        if flags.is_disconnect_packet_from_server:
            reason = f"the broker ended the connection: {code}"
        elif code == "Keep alive timeout":
            reason = "the broker does not answer"
        elif self._accepted:
            reason = "the connection was lost"
        else:
            reason = "the broker closed the connection unanswered; check the port, mqtts:// and the certificate"
        self._closed = self._closed or Closed(reason, version_in_doubt=not self._accepted)
