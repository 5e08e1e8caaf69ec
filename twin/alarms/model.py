"""What is known of an alarm, in the form in which it is stored and shown."""

import enum
import math
from dataclasses import dataclass, field
from typing import Any

from twin.alarms.config import Priority
from twin.alarms.states import State, Trigger


@dataclass(frozen=True)
class Limits:
    """In the result's own unit."""

    result: str
    unit: str = ""
    above: float = math.inf
    below: float = -math.inf
    deadband: float = 0.0


@dataclass(frozen=True)
class Definition:
    name: str
    summary: str
    priority: Priority
    action: str
    owner: str
    """The asset or tree that it is about, or `daemon`."""
    limits: Limits | None
    """None for an alarm of the daemon on itself."""
    suppress_when: Limits | None = None
    on_delay: int = 0
    off_delay: int = 0
    max_shelve: int = 0
    is_built_in: bool = False


@dataclass(frozen=True)
class Transition:
    number: int
    """Rises over all alarms, and is never used again."""
    alarm: str
    at: int
    """By the wall clock."""
    time: int
    """The data time, for an alarm on a result."""
    trigger: Trigger
    before: State
    after: State
    who: str
    comment: str


@dataclass
class Cause:
    """A condition with its deadband and delays."""

    is_beyond: bool = False
    since: int = 0
    holds: bool = False


@dataclass
class Alarm:
    definition: Definition
    state: State = State.NORMAL
    cause: Cause = field(default_factory=Cause)
    suppressor: Cause = field(default_factory=Cause)
    activations: int = 0
    last_rise: int = 0
    """The number of that transition."""
    shelved_until: int | None = None
    """By the wall clock."""
    is_shelved_once: bool = False
    """It also comes off the shelf when its cause clears."""
    detail: str = ""
    """The value at which it last rose, or what is wrong."""
    last: Transition | None = None
    episodes: list[list[int]] = field(default_factory=list)
    """The last spans of data time in which its cause was seen to hold."""

    @property
    def message(self) -> str:
        return f"{self.definition.summary} ({self.detail})" if self.detail else self.definition.summary

    @staticmethod
    def from_json(saved: dict[str, Any]) -> "Alarm":
        def limits(given: dict[str, Any] | None) -> Limits | None:
            return Limits(**given) if given else None

        alarm, given = Alarm(**saved), saved["definition"]
        alarm.definition = Definition(**given | {key: limits(given[key]) for key in ("limits", "suppress_when")})
        alarm.state, alarm.last = State(saved["state"]), saved["last"] and transition_from(*saved["last"].values())
        alarm.cause, alarm.suppressor = Cause(**saved["cause"]), Cause(**saved["suppressor"])
        return alarm


def transition_from(
    number: int, alarm: str, at: int, time: int, trigger: str, before: int, after: int, who: str, comment: str
) -> Transition:
    return Transition(number, alarm, at, time, Trigger(trigger), State(before), State(after), who, comment)


@dataclass(frozen=True)
class Command:
    """An operator's."""

    alarm: str
    trigger: Trigger
    who: str
    comment: str = ""
    duration: int | None = None
    """Of a shelving. None shelves until the cause clears, or for the longest time allowed."""
    seen: int | None = None
    """The number of the transition that the operator was looking at. A later rise is not acknowledged."""


class Objection(enum.Enum):
    UNKNOWN_ALARM = enum.auto()
    OUTDATED = enum.auto()
    WRONG_STATE = enum.auto()
    OUT_OF_RANGE = enum.auto()


class CommandRefusedError(Exception):
    def __init__(self, objection: Objection, message: str) -> None:
        super().__init__(message)
        self.objection = objection
