"""Steps all assets in the order of data time, and evaluates the fault trees over them."""

import logging
import os
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from twin.assets.contract import Trace
from twin.config.plant import Plant
from twin.engine.runner import Runner
from twin.engine.step import Step
from twin.engine.trees import Tree
from twin.results import COUNT, ResultName, ResultRow
from twin.times import HOUR, NEVER

_log = logging.getLogger(__name__)

_ROWS_WORTH_A_THREAD = 200
_Result = TypeVar("_Result")


def _guarded(work: Callable[[Runner, int], _Result], runner: Runner, time: int) -> _Result | None:
    """None if the asset has failed."""
    try:
        return work(runner, time)
    except Exception as error:
        _log.exception("%s has stopped; the other assets go on", runner.name)
        runner.failure = f"{type(error).__name__}: {error}"
        return None


def _advance_all(runners: list[Runner], time: int) -> list[tuple[NDArray[np.int64], Trace] | None]:
    """Assets share nothing, so over many rows they take a core each."""
    advance = partial(_guarded, Runner.advance, time=time)
    if sum(time - runner.feed.next_time >= _ROWS_WORTH_A_THREAD * runner.feed.step for runner in runners) < 2:
        return list(map(advance, runners))
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(advance, runners))


class Engine:
    def __init__(self, plant: Plant, runners: dict[str, Runner]) -> None:
        self.runners = runners
        self.trees = [Tree(name, kinds, list(runners), plant.ensemble.members) for name, kinds in plant.trees.items()]
        self.readers: dict[str, list[str]] = {}
        """By signal, the assets that read it."""
        for name, runner in runners.items():
            for signal in runner.feed.signals:
                self.readers.setdefault(signal, []).append(name)
        self._signals_row: ResultRow | None = None

    @property
    def owners(self) -> list[str]:
        return [*self.runners, *(tree.name for tree in self.trees), "signals"]

    def step(self, interval: Callable[[Runner], int], limit: int = NEVER) -> Step | None:
        """Go to the next time at which an asset reports. None if all are waiting for their inputs."""
        if step := self.advance(interval, limit):
            self.conclude(step)
        return step

    def advance(
        self, interval: Callable[[Runner], int], limit: int = NEVER, among: Collection[str] | None = None
    ) -> Step | None:
        """The first half of a step, which gives its trace. Of all assets, or of these."""
        runners = self.runners.values() if among is None else [self.runners[name] for name in among]
        stops = {runner.name: runner.next_stop(interval(runner), limit) for runner in runners}
        time = min((stop for stop in stops.values() if stop is not None), default=None)
        if time is None:
            return None
        step = Step(time)
        due = [self.runners[name] for name, stop in stops.items() if stop == time]
        for runner, taken in zip(due, _advance_all(due, time), strict=True):
            if taken is not None and runner.time is not None:
                step.grids[runner.name], trace = taken
                step.trace |= trace
        return step

    def conclude(self, step: Step, may_go_on: Callable[[], bool] = lambda: True) -> bool:
        """The second and longer half, which adds the rows and events. False if it has paused between two assets."""
        self._share_findings()
        waiting = [self.runners[name] for name in step.grids if name not in step.events]
        for at, runner in enumerate(runner for runner in waiting if not runner.failure):
            if at and not may_go_on():
                return False
            if outcome := _guarded(Runner.outcome, runner, step.time):
                results, step.events[runner.name] = outcome
                step.rows.append(results)
                step.gaps[runner.name], step.doubts[runner.name] = runner.gaps.take(), runner.report().doubts
        moved = (tree for tree in self.trees if not step.events.keys().isdisjoint(tree.assets))
        step.rows += [row for tree in moved if (row := tree.row(self.runners))]

        row, last = self._count_rejections(step.time), self._signals_row
        if not (last and 0 <= row.time - last.time < HOUR and np.array_equal(row.values, last.values)):
            step.rows.append(row)
            self._signals_row = row
        return True

    def latest(self) -> list[ResultRow]:
        """The present row of each owner that has one."""
        self._share_findings()
        rows = [r.report().row(r.time) for r in self.runners.values() if r.time is not None and not r.failure]
        rows += [row for tree in self.trees if (row := tree.row(self.runners))]
        return [*rows, self._count_rejections(rows[0].time)] if rows else []

    def _share_findings(self) -> None:
        refuted = {
            signal: (name, since)
            for name, runner in self.runners.items()
            for signal, since in runner.gaps.refuted.items()
            if signal in runner.feed.required
        }
        for runner in self.runners.values():
            runner.hear_of(refuted)

    def _count_rejections(self, time: int) -> ResultRow:
        counts: dict[ResultName, int] = {}
        for runner in self.runners.values():
            time = time if runner.time is None else max(time, runner.time)
            for signal, screen in runner.feed.screens().items():
                # Assets that share a signal each screen it, and the one farthest on has seen the most.
                for quantity, count in (("spikes", screen.spikes), ("bad_samples", screen.bad_samples)):
                    name = ResultName("signals", signal, quantity, COUNT)
                    counts[name] = max(counts.get(name, 0), count)
        return ResultRow("signals", time, tuple(counts), np.array(list(counts.values()), float))
