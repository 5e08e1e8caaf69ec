"""Where independent pieces of work are done: on this machine's cores, or on a dask cluster."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import metadata
from typing import Any, TypeVar

from twin.errors import InputError
from twin.studies.models import Workers

_Answer = TypeVar("_Answer")
_AHEAD = 3
"""Pieces in flight for each thread."""
_CONNECT_SECONDS = 15


def _in_order(submit: Callable[[Any], Any], items: Iterable[Any], window: Callable[[], int]) -> Iterator[Any]:
    waiting: deque[Any] = deque()
    remaining = iter(items)
    try:
        while True:
            waiting.extend(map(submit, itertools.islice(remaining, max(window() - len(waiting), not waiting))))
            if not waiting:
                return
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


class Threads:
    """Kernels, NumPy, ONNX and solvers all work outside the interpreter's lock."""

    def __init__(self, pool: ThreadPoolExecutor, count: int) -> None:
        self._pool, self._count = pool, count

    def map(self, function: Callable[[Any, Any], _Answer], shared: object, items: Iterable[Any]) -> Iterator[_Answer]:
        return _in_order(lambda item: self._pool.submit(function, shared, item), items, lambda: _AHEAD * self._count)


class _Sealed:
    """Keeps dask from looking for tasks within the data."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _same(sealed: _Sealed) -> _Sealed:
    return sealed


def _apply(function: Callable[[Any, Any], Any], shared: _Sealed, item: _Sealed) -> Any:
    return function(shared.content, item.content)


def _version() -> str | None:
    try:
        return metadata.version("turbotwin")
    except metadata.PackageNotFoundError:
        return None


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._shared: tuple[object, Any] | None = None

    def map(self, function: Callable[[Any, Any], _Answer], shared: object, items: Iterable[Any]) -> Iterator[_Answer]:
        from distributed import KilledWorker

        client = self._client
        # As a task, and not as scattered data, it is made again if its worker dies.
        if self._shared is None or self._shared[0] is not shared:
            self._shared = shared, client.submit(_same, _Sealed(shared), pure=False)
        sent, threads = self._shared[1], max(sum(client.nthreads().values()), 1)
        try:
            yield from _in_order(
                lambda item: client.submit(_apply, function, sent, _Sealed(item), pure=False),
                items,
                lambda: _AHEAD * threads,
            )
        except KilledWorker:
            raise OSError(
                "one piece of the work has killed several workers; see their logs and their memory limit"
            ) from None


@contextmanager
def workers_at(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    if scheduler is None:
        count = count or len(os.sched_getaffinity(0))
        pool = ThreadPoolExecutor(count, "worker")
        try:
            yield Threads(pool, count)
        finally:
            pool.shutdown(cancel_futures=True)
        return
    if count:
        raise InputError("--workers is for this machine's cores; a cluster has its own")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask: install TurboTwin with its extra [cluster]") from None
    try:
        client: Any = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        client.wait_for_workers(1, _CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no cluster with a worker answers at {scheduler}: {error}") from None
    with client:
        try:
            versions = set(client.run(_version).values())
        except ImportError:
            versions = {None}
        if versions != {_version()}:
            raise InputError(f"--scheduler: every worker needs TurboTwin {_version()}; install it there")
        yield Cluster(client)
