"""Has the latest starts reviewed, one at a time, once each is finished."""

import logging
from collections.abc import Mapping
from concurrent.futures import Executor, Future

from twin.advice.course import course_of, stored_course
from twin.advice.review import Review, finished_part, review, span_of, starts_together
from twin.advice.unit import Unit
from twin.engine.runner import Runner
from twin.results import Event
from twin.signals.block import Block
from twin.store.store import Store
from twin.times import DAY

_log = logging.getLogger(__name__)

_LATEST_LIVE = 10
_LATEST_REPLAYED = 3


class LiveReviewer:
    """It works from the store, so a restart loses no review."""

    def __init__(self, unit: Unit, store: Store, runners: Mapping[str, Runner], pool: Executor) -> None:
        self._unit, self._store, self._runners, self._pool = unit, store, runners, pool
        self._pending: tuple[dict[str, Event], Future[Review]] | None = None
        self._failed: set[int] = set()

    def follow(self) -> None:
        results = self._store.results
        if self._pending:
            starts, future = self._pending
            if not future.done():
                return
            self._pending = None
            if error := future.exception():
                _log.error("a start could not be reviewed", exc_info=error)
                self._failed.update(start.time for start in starts.values())
            else:
                for name, start in starts.items():
                    results.write_review(name, start.time, future.result())
        latest = {name: results.starts(name, _LATEST_LIVE) for name in self._unit.rotors}
        for start in reversed(next(iter(latest.values()))):
            if "best_minutes" not in start.details and start.time not in self._failed:
                course = stored_course(self._unit, self._store, self._runners, *span_of(start))
                if part := finished_part(self._unit, start, course):
                    together = starts_together(start, latest)
                    self._pending = together, self._pool.submit(review, self._unit, together, part)
                    return


class ReplayReviewer:
    """It keeps the rows of the last starts, and reviews those at the end."""

    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._blocks: dict[str, list[Block]] = {name: [] for name in unit.rotors}

    def keep(self, runners: Mapping[str, Runner], starts: Mapping[str, list[Event]]) -> None:
        spans = [span_of(start) for start in starts[self._unit.config.assets[0]][-_LATEST_REPLAYED:]]
        for name, blocks in self._blocks.items():
            needed = [*spans, ((runners[name].time or 0) - DAY, runners[name].time or 0)]
            blocks += runners[name].unarchived
            blocks[:] = [
                b for b in blocks if any(b.times[-1] >= since and b.times[0] <= until for since, until in needed)
            ]

    def reviews(self, starts: Mapping[str, list[Event]]) -> list[tuple[str, Event, Review]]:
        found = []
        for start in starts[self._unit.config.assets[0]][-_LATEST_REPLAYED:]:
            if part := finished_part(self._unit, start, course_of(self._unit, self._blocks, *span_of(start))):
                together = starts_together(start, {name: starts[name] for name in self._unit.rotors})
                outcome = review(self._unit, together, part)
                found += [(name, own, outcome) for name, own in together.items()]
        return found
