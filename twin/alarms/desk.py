"""The alarms of a store: every change is saved, logged and passed on to the sinks."""

import logging
from collections.abc import Sequence

import numpy as np

from twin.alarms.board import Board, values_in
from twin.alarms.hindsight import Hindsight
from twin.alarms.model import Alarm, Command, CommandRefusedError, Definition, Transition
from twin.alarms.states import State, Trigger
from twin.engine.step import Step
from twin.results import COUNT, FLAG, ResultName, ResultRow
from twin.store.database import wall_clock
from twin.store.store import Store
from twin.times import DAWN, NEVER

_log = logging.getLogger(__name__)
_PRIORITIES = {"low": 1, "medium": 2, "high": 3, "critical": 4}


def alarm_row(alarm: Alarm, state: State, time: int, is_change: bool) -> ResultRow:
    name = alarm.definition.name
    values = {
        ("state", COUNT): state,
        ("active", FLAG): state.is_active,
        ("unacknowledged", FLAG): state.is_unacknowledged,
        ("activations", COUNT): alarm.activations,
        ("priority", COUNT): _PRIORITIES[alarm.definition.priority],
        ("changed", FLAG): is_change,
    }
    names = tuple(ResultName("alarms", name, *key) for key in values)
    return ResultRow(f"alarms.{name}", time, names, np.array(list(values.values()), float))


class Desk:
    """Every method writes within the caller's transaction, so alarms and results are committed together."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.reload()

    def reload(self) -> None:
        self.board = Board(self._store.alarms.all(), self._store.alarms.last_number())
        self.board.seen = self._store.get("alarms_seen", {})
        self._hindsight = Hindsight(self.board)

    def define(self, definitions: Sequence[Definition]) -> None:
        """An alarm keeps its state under its name."""
        named = {definition.name: definition for definition in definitions}
        for name in self.board.alarms:
            self.board.redefine(name, named.get(name), wall_clock())
        self.save()
        alarms = [self.board.alarms.get(name, Alarm(definition)) for name, definition in named.items()]
        self._store.alarms.replace_all(alarms)
        self.reload()
        self.board.settle_all(wall_clock())
        self.save()

    def follow(self, step: Step, is_current: bool) -> None:
        """What operators have seen is not told again after a rewind."""
        seen = self.board.seen
        after = {row.owner: seen.get(row.owner, DAWN) for row in step.rows}
        if is_current:
            after = {row.owner: min(after[row.owner], row.time - 1) for row in step.rows}
        seen |= {row.owner: max(after[row.owner], row.time) for row in step.rows}
        self.board.follow(values_in(step, self.board.watched, after), wall_clock())
        self._hindsight.follow(step, after, wall_clock())
        self._store.set("alarms_seen", seen)
        self.save()

    def preview(self, step: Step) -> None:
        """Judge what a step has traced, while its statistics are still being worked out."""
        board = self.board
        is_next = {name: len(grid) == 1 and grid[0] > board.seen.get(name, NEVER) for name, grid in step.grids.items()}
        traced = {str(name): (step.grids[name.owner], own) for name, own in step.trace.items() if is_next[name.owner]}
        board.preview(traced, wall_clock())
        self.save()

    def obey(self, command: Command) -> None:
        self.board.obey(command, wall_clock())
        self.save()

    def empty_inbox(self) -> None:
        for key, command in self._store.inbox.alarm_commands():
            try:
                self.obey(command)
                self._store.inbox.answer(key, None)
            except CommandRefusedError as error:
                self._store.inbox.answer(key, str(error))

    def repeat_states(self) -> None:
        """So that a sink has every alarm's state within any recent span of time."""
        for alarm in self.board.alarms.values():
            time = max(self.board.data_time(alarm) or wall_clock(), alarm.last.time + 1 if alarm.last else 0)
            if alarm.definition.limits is None or self.board.data_time(alarm):
                self._store.results.write(alarm_row(alarm, alarm.state, time, is_change=False))

    def save(self) -> None:
        board = self.board
        for transition in board.transitions:
            alarm = board.alarms[transition.alarm]
            self._store.alarms.log(transition)
            self._store.results.write(alarm_row(alarm, transition.after, transition.time, is_change=True))
            _tell(alarm, transition)
        for name in board.touched:
            self._store.alarms.write(board.alarms[name])
        board.transitions, board.touched = [], set()


def _tell(alarm: Alarm, transition: Transition) -> None:
    if transition.trigger is Trigger.RISE:
        _log.warning("alarm %s: %s", transition.alarm, alarm.message)
    else:
        _log.info(
            "alarm %s: %s by %r, now %s", transition.alarm, transition.trigger, transition.who, transition.after.label
        )
