"""The workers of a long command, with its progress bar."""

import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from twin.studies.models import Workers
from twin_adapters.cli import output
from twin_adapters.solver import end_all_runs
from twin_adapters.workers import workers_at

_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class _Counting:
    workers: Workers
    count: Callable[[], None]

    def map(self, function: Callable[[Any, Any], _Answer], shared: object, items: Iterable[Any]) -> Iterator[_Answer]:
        for answer in self.workers.map(function, shared, items):
            self.count()
            yield answer


@contextmanager
def working(count: int | None, scheduler: str | None) -> Iterator[Workers]:
    """With a progress bar. However it ends, no solver is left running here."""
    columns = BarColumn(), TextColumn("{task.completed:,.0f} batches"), TimeElapsedColumn()
    bar = Progress(*columns, console=output.console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    with workers_at(count, scheduler) as workers, bar:
        task = bar.add_task("", total=None)
        try:
            yield _Counting(workers, lambda: bar.advance(task))
        finally:
            end_all_runs()
            signal.signal(signal.SIGTERM, before)
