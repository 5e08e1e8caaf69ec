"""Keeps a connection to one server up, for as long as it takes."""

import asyncio
import logging
import time
from collections.abc import Sequence

from asyncua import ua
from asyncua.ua.uaerrors import UaStatusCodeError

from twin import times
from twin.ports import Intake, SourceContext, Subscription
from twin_adapters.opcua.address import parse_address
from twin_adapters.opcua.client.connection import Connection
from twin_adapters.opcua.client.security import Security
from twin_adapters.opcua.client.session import Session
from twin_adapters.opcua.client.timeline import Timeline
from twin_adapters.opcua.config import OpcUaSourceConfig

_FIRST_PAUSE = 0.5
_LONGEST_PAUSE = 10.0
_STEADY_AFTER = 30
_EXPIRY_INTERVAL = 3600

_log = logging.getLogger(__name__)


class OpcUaSource:
    def __init__(
        self, config: OpcUaSourceConfig, subscriptions: Sequence[Subscription], context: SourceContext
    ) -> None:
        self._config = config
        self._addresses = {each.signal: parse_address(each.address) for each in subscriptions}
        self._security = Security(config, context)

    async def run(self, intake: Intake) -> None:
        timeline = Timeline(times.from_seconds(self._config.max_lead))
        expiry_watch = asyncio.create_task(self._watch_expiry(intake))
        pause = _FIRST_PAUSE
        try:
            while True:
                began = time.monotonic()
                await self._connect_once(timeline, intake)
                if time.monotonic() - began > _STEADY_AFTER:
                    pause = _FIRST_PAUSE
                await asyncio.sleep(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
        finally:
            expiry_watch.cancel()

    async def _connect_once(self, timeline: Timeline, intake: Intake) -> None:
        session = Session(self._config.url, self._security)
        try:
            await session.open()
            intake.warn("certificates", self._security.expiry_warning())
            await Connection(self._config, self._addresses, session, timeline, intake).run()
        except Exception as error:  # whatever a server sends, the mend is a new session
            _log.debug("the connection to %s ended", self._config.url, exc_info=True)
            intake.disconnected(f"{self._config.url}: {self._explain(error)}")
        finally:
            await session.close()
        # A task group that fails while it is being cancelled raises only the failure.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError

    async def _watch_expiry(self, intake: Intake) -> None:
        while True:
            intake.warn("certificates", self._security.expiry_warning())
            await asyncio.sleep(_EXPIRY_INTERVAL)

    def _explain(self, error: Exception) -> str:
        match error:
            case ExceptionGroup():
                return self._explain(error.exceptions[0])
            case TimeoutError():
                return "the server does not answer"
            case ConnectionRefusedError():
                return "the connection was refused; check the url, and that the server is running"
            case UaStatusCodeError():
                status = ua.StatusCode(error.code).name
                return f"the server answered {status}{self._hint(status)}"
        return str(error) or type(error).__name__

    def _hint(self, status: str) -> str:
        if status.startswith(("BadUserAccess", "BadIdentityToken")):
            return "; check username and password"
        if status.startswith(("BadCertificate", "BadSecurityChecks")):
            return self._security.trust_hint()
        return ""
