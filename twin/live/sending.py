"""Empties the outbox into one sink."""

import asyncio
import logging
from collections.abc import Sequence

from twin.live.worker import Worker
from twin.ports import Refusal, Sink, SinkUnavailableError
from twin.store.store import Store

_log = logging.getLogger(__name__)

_PAUSE_SECONDS = 0.25
_LONGEST_BACKOFF_SECONDS = 15.0
_ROWS_PER_WRITE = 500


class Sender:
    def __init__(self, name: str, sink: Sink, store: Store, worker: Worker) -> None:
        self._name, self._sink, self._store, self._worker = name, sink, store, worker
        self.trouble: str | None = "nothing sent yet"

    async def run(self) -> None:
        backoff = 0.0
        try:
            while True:
                try:
                    pause = 0.0 if await self._send_some() == _ROWS_PER_WRITE else _PAUSE_SECONDS
                    backoff = 0.0
                except Exception as error:
                    is_expected = isinstance(error, SinkUnavailableError)
                    if str(error) != self.trouble:
                        _log.warning(
                            "%s: %s; its results wait in the outbox", self._name, error, exc_info=not is_expected
                        )
                    self.trouble = str(error)
                    backoff = min(2 * backoff or 0.5, _LONGEST_BACKOFF_SECONDS)
                    pause = max(backoff, getattr(error, "retry_after", None) or 0)
                await asyncio.sleep(pause)
        finally:
            await self._sink.close()

    async def _send_some(self) -> int:
        if waiting := await self._worker.run(self._store.outbox.waiting, self._name, _ROWS_PER_WRITE):
            refusals = await self._sink.write([row for _, row in waiting])
            await self._worker.run(self._confirm, waiting[-1][0], refusals)
            if refusals:
                _log.warning("%s: refused %d points for good: %s", self._name, len(refusals), refusals[0].reason)
            self.trouble = None
        return len(waiting)

    def _confirm(self, sequence: int, refusals: Sequence[Refusal]) -> None:
        with self._store.transaction():
            self._store.outbox.confirm(self._name, sequence, refusals)
