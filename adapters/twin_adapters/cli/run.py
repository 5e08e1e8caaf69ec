"""`twin run`"""

import asyncio
import logging
import signal
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from twin.errors import InputError
from twin_adapters.cli.logs import JournalFormatter, TerminalFormatter, is_journal
from twin_adapters.systemd import supervision

_log = logging.getLogger(__name__)


def start_logging(level: int) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JournalFormatter() if is_journal() else TerminalFormatter())
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING))
    for package in ("twin", "twin_adapters"):
        logging.getLogger(package).setLevel(level)
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # the sources say what went wrong, once


def until_signal(work: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """SIGTERM and Ctrl-C set the event that `work` is given."""

    async def main() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await work(stop)

    try:
        asyncio.run(main())
    except ExceptionGroup as group:
        first: Exception = group
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        raise first from first.__cause__


def run_until_stopped(plant: Path, state: Path, on_change: str | None) -> None:
    async def run(stop: asyncio.Event) -> None:
        # Imported here, so that a signal during these seconds is a clean stop too.
        from twin.ledger import OnChange
        from twin.live.daemon import run_daemon
        from twin_adapters.cli.plant import load

        await run_daemon(load(plant), state, OnChange(on_change) if on_change else None, stop, companions)

    start_logging(logging.INFO)
    with _all_in_the_journal() if is_journal() else nullcontext(), supervision() as companions:
        until_signal(run)


@contextmanager
def _all_in_the_journal() -> Iterator[None]:
    """What would be printed over several lines becomes one entry with its priority."""
    logging.captureWarnings(True)
    try:
        yield
    except InputError as error:
        _log.error("%s", error)
        sys.exit(2)
    except Exception as error:
        _log.critical("the daemon has failed: %s", error, exc_info=True)
        sys.exit(1)
