"""Reads the store on a thread of its own, so that no visitor holds up the daemon."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self, TypeVar

from twin.errors import InputError
from twin.store.store import Store, open_store
from twin_adapters.web.guards import UnavailableError

MOST_WAITING = 16
_Answer = TypeVar("_Answer")


class Reader:
    def __init__(self, state: Path) -> None:
        self._state, self._waiting = state, 0
        self._thread = ThreadPoolExecutor(1, "web")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown(cancel_futures=True)

    async def read(self, query: Callable[[Store], _Answer]) -> _Answer:
        if self._waiting >= MOST_WAITING:
            raise UnavailableError(f"too many queries are waiting ({MOST_WAITING}); try again in a moment")
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, self._read, query)
        finally:
            self._waiting -= 1

    def _read(self, query: Callable[[Store], _Answer]) -> _Answer:
        try:
            with open_store(self._state, writing=False) as store, store.transaction():
                return query(store)
        except (sqlite3.Error, InputError) as error:
            raise UnavailableError(f"the store cannot be read: {error}") from None
