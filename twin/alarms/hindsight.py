"""Alarms in rows that are counted again, after late samples or a restart. Only what was never told is told."""

from collections.abc import Mapping

from twin.alarms.board import Board, values_in
from twin.alarms.model import Alarm, Transition
from twin.alarms.states import Trigger
from twin.engine.step import Step
from twin.times import DAWN, NEVER


class _Shadow:
    """One owner's alarms, judged afresh."""

    def __init__(self, real: Board, owner: str) -> None:
        definitions = (alarm.definition for alarm in real.alarms.values())
        self.board = Board(Alarm(own) for own in definitions if own.owner == owner)
        self.rises: dict[str, Transition] = {}
        self.time = DAWN


class Hindsight:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._shadows: dict[str, _Shadow] = {}

    def follow(self, step: Step, told_until: Mapping[str, int], now: int) -> None:
        """After the board has followed the rest of this step."""
        for row in step.rows:
            is_again, shadow = row.time <= told_until[row.owner], self._shadows.get(row.owner)
            if is_again and (shadow is None or row.time <= shadow.time):
                shadow = self._shadows[row.owner] = _Shadow(self._board, row.owner)
            if shadow is None:
                continue
            shadow.time = row.time
            shadow.board.follow(values_in(step, shadow.board.watched), now)
            for transition in shadow.board.transitions:
                if transition.trigger is Trigger.RISE:
                    shadow.rises[transition.alarm] = transition
                elif rise := shadow.rises.pop(transition.alarm, None):
                    self._board.tell_late(rise, transition.time, now)
            shadow.board.transitions.clear()
            if not is_again:
                for rise in self._shadows.pop(row.owner).rises.values():
                    self._board.tell_late(rise, NEVER, now)
