"""The daemon's side of a link, reduced to a record of what a source told it."""

import asyncio
import contextlib
from collections import Counter


class RecordingIntake:
    def __init__(self, resume_from=None):
        self.resume_from = resume_from
        self.samples = []
        self.events = []
        self.counters = Counter()
        self.warnings = {}
        self.is_live = False
        self.storing = True
        self._unstored = []

    def connected(self):
        self.events.append(("connected",))

    def deliver(self, samples):
        self.samples += samples
        stored = asyncio.get_running_loop().create_future()
        self._unstored.append(stored)
        if self.storing:
            self.store()
        return stored

    def store(self):
        """Finish the deliveries that piled up while `storing` was off."""
        while self._unstored:
            if not (stored := self._unstored.pop(0)).done():
                stored.set_result(None)

    def caught_up(self, unfilled=()):
        self.is_live = True
        self.events.append(("caught_up", set(unfilled)))

    def mark_gap(self, signals):
        self.events.append(("gap", set(signals)))

    def disconnected(self, reason):
        self.is_live = False
        self.events.append(("disconnected", reason))

    def count(self, counter, amount=1):
        self.counters[counter] += amount

    def warn(self, subject, message):
        if message is None:
            self.warnings.pop(subject, None)
        else:
            self.warnings[subject] = message


async def eventually(condition, patience=60):
    """The first true value of `condition()`. The time limit only ends a test that hangs."""
    async with asyncio.timeout(patience):
        while not (value := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return value


@contextlib.asynccontextmanager
async def running(source, intake):
    task = asyncio.create_task(source.run(intake))
    try:
        yield intake
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task
