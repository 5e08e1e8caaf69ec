"""Moves alarms through their states. It reads no clock and no store."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from twin.alarms.causes import beyond, changes, is_calm
from twin.alarms.definitions import with_unit
from twin.alarms.model import Alarm, Cause, Command, CommandRefusedError, Definition, Objection, Transition
from twin.alarms.states import TRANSITIONS, State, Trigger
from twin.engine.step import Step
from twin.errors import suggest
from twin.results import FLAG, ResultName
from twin.times import DAWN, NEVER, SECOND
from twin_models.arrays import Floats

Values = Mapping[str, tuple[NDArray[np.int64], Floats]]
"""By result, its times and values."""

_MOST_EPISODES = 100
_DAEMON = "twin"
_LONGEST_COMMENT = 500
_COMMANDS = (Trigger.ACKNOWLEDGE, Trigger.COMMENT, Trigger.SHELVE, Trigger.UNSHELVE, Trigger.REMOVE, Trigger.RESTORE)


def values_in(step: Step, wanted: frozenset[str], after: Mapping[str, int] | None = None) -> Values:
    """Of these results: at every grid point where the step has traced them, and else at its end."""
    values = {}
    for row in step.rows:
        told, end = (after or {}).get(row.owner, DAWN), np.array([row.time])
        for result, (name, at) in _places(row.names, wanted).items():
            times, numbers = (step.grids[row.owner], step.trace[name]) if name in step.trace else (end, row.values[at:])
            if (first := times.searchsorted(told, "right")) < len(times):
                values[result] = times[first:], numbers[first : len(times)]
    return values


@lru_cache(maxsize=4096)
def _places(names: tuple[ResultName, ...], wanted: frozenset[str]) -> dict[str, tuple[ResultName, int]]:
    return {str(name): (name, at) for at, name in enumerate(names) if str(name) in wanted}


def _note_episode(alarm: Alarm, time: int, holds: bool) -> None:
    if holds:
        alarm.episodes = [*alarm.episodes, [time, NEVER]][-_MOST_EPISODES:]
    else:
        alarm.episodes = [[since, time if until == NEVER else until] for since, until in alarm.episodes]


class Board:
    def __init__(self, alarms: Iterable[Alarm], last_number: int = 0) -> None:
        self.alarms = {alarm.definition.name: alarm for alarm in alarms}
        self.transitions: list[Transition] = []
        """Since the caller last emptied it."""
        self.touched: set[str] = set()
        """The alarms that have changed in any way since the caller last emptied it."""
        self.seen: dict[str, int] = {}
        """The data time that each owner's results have reached."""
        self._number = last_number
        self._watchers: dict[str, list[Alarm]] = defaultdict(list)
        """By result."""
        for alarm in self.alarms.values():
            for limits in filter(None, (alarm.definition.limits, alarm.definition.suppress_when)):
                self._watchers[limits.result].append(alarm)
        self.watched = frozenset(self._watchers)

    def follow(self, values: Values, now: int) -> None:
        for alarm in self._watching(values):
            self._follow(alarm, values, now)

    def preview(self, values: Values, now: int) -> None:
        """Of a single row, for the alarms that need no other values. Following that row again changes nothing."""
        for alarm in self._watching(values):
            if all(own.result in values for own in (alarm.definition.limits, alarm.definition.suppress_when) if own):
                self._follow(alarm, values, now)

    def _watching(self, values: Values) -> Iterable[Alarm]:
        return {alarm.definition.name: alarm for result in values for alarm in self._watchers.get(result, ())}.values()

    def _follow(self, alarm: Alarm, values: Values, now: int) -> None:
        definition, found = alarm.definition, []
        before = alarm.cause.is_beyond, alarm.suppressor.is_beyond
        # At one time, suppression comes first.
        for order, cause, limits, delays in (
            (0, alarm.suppressor, definition.suppress_when, (0, 0)),
            (1, alarm.cause, definition.limits, (definition.on_delay, definition.off_delay)),
        ):
            if limits and limits.result in values and not is_calm(limits, cause, values[limits.result][1]):
                times, numbers = values[limits.result]
                is_beyond = beyond(limits, numbers, cause.is_beyond)
                for row, holds in changes(cause, times, is_beyond, *delays, is_known=~np.isnan(numbers)):
                    shown = "" if limits.unit == FLAG else with_unit(numbers[row], limits)
                    found.append((int(times[row]), order, holds, shown))
        found.sort()
        for at, (time, order, holds, shown) in enumerate(found):
            (alarm.cause if order else alarm.suppressor).holds = holds
            alarm.detail = shown if order and holds else alarm.detail
            if order:
                _note_episode(alarm, time, holds)
            if at + 1 == len(found) or found[at + 1][0] > time:
                self._settle(alarm, now, time)
        if found or before != (alarm.cause.is_beyond, alarm.suppressor.is_beyond):
            self.touched.add(definition.name)

    def tell_late(self, rise: Transition, until: int, now: int) -> None:
        """A rise that shows only in rows which were counted again, unless it was seen in some form."""
        alarm = self.alarms[rise.alarm]
        is_forgotten = len(alarm.episodes) == _MOST_EPISODES and until < min(alarm.episodes)[0]
        if alarm.cause.holds or is_forgotten or any(a <= until and rise.time <= b for a, b in alarm.episodes):
            return
        alarm.episodes = [*alarm.episodes, [rise.time, until]][-_MOST_EPISODES:]
        alarm.detail, alarm.cause.holds = rise.comment, True
        self._settle(alarm, now, rise.time)
        if until == NEVER:
            alarm.cause.is_beyond = True
        else:
            alarm.cause.holds = False
            self._settle(alarm, now, until)
        self.touched.add(rise.alarm)

    def redefine(self, name: str, definition: Definition | None, now: int) -> None:
        """What an operator has acknowledged does not cover another limit or priority. None removes the alarm."""
        alarm, old = self.alarms[name], self.alarms[name].definition
        if definition is None or (definition.limits, definition.priority) != (old.limits, old.priority):
            if alarm.state.is_active or alarm.state.is_unacknowledged or (alarm.state and definition is None):
                comment = "changed in the plant file" if definition else "removed from the plant file"
                self._move(alarm, Trigger.REDEFINE, now, None, _DAEMON, comment)
            _note_episode(alarm, self.data_time(alarm) or now, holds=False)
            alarm.cause, alarm.detail = Cause(), ""
        alarm.definition = definition or old
        alarm.suppressor.holds &= alarm.definition.suppress_when is not None
        alarm.suppressor.is_beyond = alarm.suppressor.holds

    def judge(self, name: str, trouble: str | None, now: int) -> None:
        """One of the daemon's own alarms, which go by the wall clock."""
        if alarm := self.alarms.get(name):
            delays = alarm.definition.on_delay, alarm.definition.off_delay
            was_beyond = alarm.cause.is_beyond
            for _, holds in changes(alarm.cause, np.array([now]), np.array([trouble is not None]), *delays):
                alarm.cause.holds = holds
            if was_beyond != alarm.cause.is_beyond or (trouble and trouble != alarm.detail):
                alarm.detail = trouble or alarm.detail
                self.touched.add(name)
            self._settle(alarm, now, now)

    def settle_all(self, now: int) -> None:
        for alarm in self.alarms.values():
            self._settle(alarm, now, None)

    def expire_shelves(self, now: int) -> None:
        for alarm in self.alarms.values():
            if alarm.shelved_until is not None and now >= alarm.shelved_until:
                self._move(alarm, Trigger.UNSHELVE, now, None, _DAEMON, "its time on the shelf has run out")
                self._settle(alarm, now, None)

    def obey(self, command: Command, now: int) -> None:
        alarm, trigger = self.alarms.get(command.alarm), command.trigger
        if alarm is None:
            mend = suggest(command.alarm, self.alarms)
            raise CommandRefusedError(Objection.UNKNOWN_ALARM, f"no alarm '{command.alarm}'; {mend}")
        if trigger not in _COMMANDS or (trigger is not Trigger.COMMENT and trigger not in TRANSITIONS[alarm.state]):
            message = f"cannot {trigger} '{command.alarm}': it is {alarm.state.label}"
            raise CommandRefusedError(Objection.WRONG_STATE, message)
        if trigger is Trigger.ACKNOWLEDGE and command.seen is not None and command.seen < alarm.last_rise:
            raise CommandRefusedError(Objection.OUTDATED, f"'{command.alarm}' has risen again since; look at it again")
        longest = alarm.definition.max_shelve
        if command.duration is not None and not 0 < command.duration <= longest:
            message = f"'{command.alarm}' may be shelved for {longest / SECOND / 3600:g} h at most; see its max_shelve"
            raise CommandRefusedError(Objection.OUT_OF_RANGE, message)
        if max(len(command.comment), len(command.who)) > _LONGEST_COMMENT:
            raise CommandRefusedError(Objection.OUT_OF_RANGE, f"a comment has {_LONGEST_COMMENT} characters at most")
        self._move(alarm, trigger, now, None, command.who, command.comment)
        if trigger is Trigger.SHELVE:
            alarm.shelved_until = now + (command.duration or longest)
            alarm.is_shelved_once = command.duration is None and alarm.cause.holds
        self._settle(alarm, now, None)

    def _settle(self, alarm: Alarm, now: int, time: int | None) -> None:
        """Take every transition that the plant's condition calls for."""
        if alarm.is_shelved_once and not alarm.cause.holds:
            self._move(alarm, Trigger.UNSHELVE, now, time, _DAEMON, "its cause has cleared")
        for trigger in (
            Trigger.SUPPRESS if alarm.suppressor.holds else Trigger.UNSUPPRESS,
            Trigger.RISE if alarm.cause.holds else Trigger.CLEAR,
        ):
            if trigger in TRANSITIONS[alarm.state]:
                self._move(alarm, trigger, now, time, _DAEMON, alarm.detail if trigger is Trigger.RISE else "")

    def _move(self, alarm: Alarm, trigger: Trigger, now: int, time: int | None, who: str, comment: str) -> None:
        before, after = alarm.state, TRANSITIONS[alarm.state].get(trigger, alarm.state)
        # Each transition of an alarm has its own time, also where data time is a playback's.
        earliest = alarm.last.time + 1 if alarm.last else 0
        time = max(earliest, (self.data_time(alarm) or now) if time is None else time)
        self._number += 1
        alarm.state = after
        alarm.last = Transition(self._number, alarm.definition.name, now, time, trigger, before, after, who, comment)
        if trigger is Trigger.RISE:
            alarm.activations, alarm.last_rise = alarm.activations + 1, self._number
        if after is not State.SHELVED:
            alarm.shelved_until, alarm.is_shelved_once = None, False
        self.transitions.append(alarm.last)
        self.touched.add(alarm.definition.name)

    def data_time(self, alarm: Alarm) -> int | None:
        return self.seen.get(alarm.definition.owner)
