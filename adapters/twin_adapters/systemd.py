"""Readiness and the watchdog, told to systemd as sd_notify(3) describes."""

import asyncio
import contextlib
import logging
import os
import socket
import threading
import time
from collections.abc import AsyncIterator, Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twin.ports import Panel, Server

_log = logging.getLogger(__name__)

_LOOK_SECONDS = 1.0
_LEAST_BUSY_SECONDS = 0.05  # of processor time between two looks
_EXTENSION_MICROSECONDS = 300_000_000
_FEEDINGS_PER_PERIOD = 10


@contextlib.contextmanager
def supervision() -> Iterator[list["Server"]]:
    """The daemon's companions: one if systemd waits to hear from this process, and else none."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        yield []
        return
    notifier = Notifier(address, _watchdog_seconds())
    # On a thread, since the event loop stands still while kernels compile and history is recomputed.
    threading.Thread(target=notifier.extend_start_while_busy, name="start", daemon=True).start()
    try:
        yield [notifier]
    finally:
        notifier.start_is_over.set()


def _watchdog_seconds() -> float | None:
    period, own_id = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    is_watched = period.isdecimal() and os.environ.get("WATCHDOG_PID", own_id) == own_id
    return int(period) / 1e6 if is_watched else None


class Notifier:
    """Implements `twin.ports.Server`."""

    def __init__(self, address: str, watchdog_seconds: float | None) -> None:
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._watchdog_seconds = watchdog_seconds
        self._has_failed = False
        self.start_is_over = threading.Event()

    def extend_start_while_busy(self) -> None:
        """A start may take as long as it computes. One that only waits runs into the unit's time limit."""
        used = time.process_time()
        while not self.start_is_over.wait(_LOOK_SECONDS):
            before, used = used, time.process_time()
            if used - before > _LEAST_BUSY_SECONDS:
                self._send(f"EXTEND_TIMEOUT_USEC={_EXTENSION_MICROSECONDS}")

    @contextlib.asynccontextmanager
    async def serving(self, panel: "Panel") -> AsyncIterator[None]:
        follower = asyncio.create_task(self._follow(panel))
        try:
            yield
        finally:
            follower.cancel()
            self._send("STOPPING=1")

    async def _follow(self, panel: "Panel") -> None:
        """The watchdog runs from READY on, and only committed work feeds it."""
        await panel.next_beat()
        self.start_is_over.set()
        self._send("READY=1")
        while self._watchdog_seconds:
            await panel.next_beat()
            self._send("WATCHDOG=1")
            await asyncio.sleep(self._watchdog_seconds / _FEEDINGS_PER_PERIOD)

    def _send(self, state: str) -> None:
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.settimeout(1)
                line.sendto(state.encode(), self._address)
        except OSError as error:
            if not self._has_failed:
                _log.warning("systemd cannot be told %s: %s; check NOTIFY_SOCKET", state, error.strerror or error)
            self._has_failed = True
        else:
            self._has_failed = False
