"""Reads each live signal once, to check a plant file against the plant."""

import asyncio
import contextlib
import math
from collections.abc import Collection, Mapping, Sequence

from twin.ports import Sample, Source


class Probe:
    """An intake that keeps each signal's latest sample and stores nothing."""

    resume_from = None

    def __init__(self, signals: Collection[str]) -> None:
        self.samples: dict[str, Sample] = {}
        self.troubles: dict[str, str] = {}
        self._signals = signals
        self._finished = asyncio.Event()

    async def read(self, source: Source, seconds: float) -> None:
        task = asyncio.create_task(source.run(self))
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self._finished.wait(), seconds)
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task

    def deliver(self, samples: Sequence[Sample]) -> asyncio.Future[None]:
        self.samples |= {sample.signal: sample for sample in samples}
        if sum(math.isfinite(sample.value) for sample in self.samples.values()) == len(self._signals):
            self._finished.set()
        stored = asyncio.get_running_loop().create_future()
        stored.set_result(None)
        return stored

    def disconnected(self, reason: str) -> None:
        self.troubles[""] = reason
        self._finished.set()

    def warn(self, subject: str, message: str | None) -> None:
        if message is None:
            self.troubles.pop(subject, None)
        else:
            self.troubles[subject] = message

    def connected(self) -> None: ...

    def caught_up(self, unfilled: Collection[str] = ()) -> None: ...

    def mark_gap(self, signals: Collection[str]) -> None: ...

    def count(self, counter: str, amount: int = 1) -> None: ...


async def read_once(probes: Mapping[str, Probe], sources: Mapping[str, Source], seconds: float) -> None:
    await asyncio.gather(*(probes[name].read(source, seconds) for name, source in sources.items()))
