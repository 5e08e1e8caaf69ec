"""One connection to a broker, served by a thread so that a busy event loop cannot starve the keep-alive."""

import asyncio
import contextlib
import select
import socket
import ssl
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from functools import partial

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from twin_adapters.mqtt.broker import Broker
from twin_adapters.mqtt.events import Accepted, Closed, Event

_UNSUPPORTED_VERSION = 0x84


class ClientThread(ABC):
    """Only the thread touches the paho client; the public methods queue commands for it.

    No client is used for a second connection, where an old acknowledgement would hit another message.
    A subclass prepares the client, and then starts the thread.
    """

    def __init__(self, broker: Broker, version: MQTTProtocolVersion) -> None:
        self._broker = broker
        self._client = broker.new_client(version)
        self._client.on_connect = self._on_connect
        self._client.on_disconnect = self._on_disconnect

        self._loop = asyncio.get_running_loop()
        self._events: asyncio.Queue[Event] = asyncio.Queue()
        self._commands: deque[Callable[[], object]] = deque()
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)

        self._accepted: Accepted | None = None
        self._closed: Closed | None = None
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    async def next_event(self) -> Event:
        """`Closed` is the last."""
        await asyncio.sleep(0)  # a long backlog must leave other tasks their turn
        return await self._events.get()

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

    @abstractmethod
    def _begin(self, granted: Properties | None) -> None:
        """The broker has accepted the connection."""

    @abstractmethod
    def _exchange(self) -> None:
        """Read what has arrived, and queue what is due."""

    @property
    def _has_room(self) -> bool:
        """Whether more may be read."""
        return True

    def _run(self) -> None:
        try:
            self._broker.connect(self._client)
            self._serve()
        except Exception as error:  # whatever ends the thread must reach the event loop
            reason = error.strerror if isinstance(error, OSError) else None
            self._closed = self._closed or Closed(reason or f"{type(error).__name__}: {error}", False)
        finally:
            self._closed = self._closed or Closed("the connection was lost", False)
            self._emit(self._closed)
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
            self._exchange()
            client.loop_write()
            client.loop_misc()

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

    def _emit(self, *events: Event) -> None:
        with contextlib.suppress(RuntimeError):  # the event loop has ended
            for event in events:
                self._loop.call_soon_threadsafe(self._events.put_nowait, event)

    def _end(self, reason: str) -> None:
        self._closed = Closed(reason, False)
        self._take_leave()

    def _take_leave(self) -> None:
        self._client.disconnect()

    def _on_connect(
        self, _: Client, __: object, flags: ConnectFlags, code: ReasonCode, granted: Properties | None
    ) -> None:
        if code.is_failure:
            self._closed = Closed(f"the broker refuses: {code}", code.value == _UNSUPPORTED_VERSION)
            return
        self._accepted = Accepted(flags.session_present)
        self._emit(self._accepted)
        self._begin(granted)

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
