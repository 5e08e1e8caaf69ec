"""The daemon's watch over its results, its inbox and itself. It runs on the worker."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from twin.alarms.desk import Desk
from twin.alarms.health import Health
from twin.alarms.model import Command, CommandRefusedError, Definition
from twin.engine.step import Step
from twin.ledger import Ledger
from twin.results import Plain
from twin.store.database import wall_clock
from twin.times import DAWN, MINUTE, SECOND

_HEALTH_ROW_EVERY = 10 * SECOND
_REPEAT_EVERY = 10 * MINUTE


class Watch:
    def __init__(self, ledger: Ledger, definitions: Sequence[Definition]) -> None:
        self._ledger, self._store = ledger, ledger.store
        self._health, self._desk = Health(ledger.plant, ledger.store), Desk(ledger.store)
        self._reported = self._repeated = DAWN
        self._is_stale = False
        self._store.inbox.prepare()
        with self._store.transaction():
            self._desk.define(definitions)
            for alarm in self._desk.board.alarms.values():
                if alarm.definition.limits is None:  # a delay does not run while the daemon is down
                    alarm.cause.is_beyond = alarm.cause.holds

    def mistrust(self) -> None:
        """After a rollback, what is in memory may be ahead of the store."""
        self._is_stale = True

    @contextmanager
    def _at_desk(self) -> Iterator[Desk]:
        try:
            with self._store.transaction():
                if self._is_stale:
                    self._desk.reload()
                    self._is_stale = False
                yield self._desk
        except CommandRefusedError:
            raise
        except BaseException:
            self.mistrust()
            raise

    def follow(self, step: Step, is_current: bool) -> None:
        with self._at_desk() as desk:
            desk.follow(step, is_current)

    def preview(self, step: Step) -> None:
        with self._at_desk() as desk:
            desk.preview(step)

    def obey(self, command: Command) -> None:
        with self._at_desk() as desk:
            desk.obey(command)

    def look_around(self, links: Mapping[str, Plain], late: Sequence[str]) -> None:
        now, runners = wall_clock(), self._ledger.engine.runners
        begun = {name: runner for name, runner in runners.items() if runner.time is not None and not runner.failure}
        degraded = {name: bool(runner.in_gap) for name, runner in begun.items() if runner.report().degraded}
        doubtful = degraded | dict.fromkeys(late, True)
        failed = [name for name, runner in runners.items() if runner.failure]
        with self._at_desk() as desk:
            is_repeating = not 0 <= now - self._repeated < _REPEAT_EVERY
            if is_repeating:
                self._health.look_at_certificates()
            desk.empty_inbox()
            desk.board.expire_shelves(now)
            self._health.judge(desk.board, links, doubtful, failed, now)
            desk.save()
            if is_repeating:
                desk.repeat_states()
                self._repeated = now if len(begun) == len(runners) else now - _REPEAT_EVERY + _HEALTH_ROW_EVERY
            if not 0 <= now - self._reported < _HEALTH_ROW_EVERY:
                self._store.results.write(self._health.row(desk.board, links, (r.time for r in runners.values()), now))
                self._reported = now
