"""The life cycle of an alarm by ISA-18.2, as one table."""

import enum


class State(enum.IntEnum):
    """The numbers are the result `alarms.NAME.state`."""

    NORMAL = 0
    UNACKNOWLEDGED = 1
    ACKNOWLEDGED = 2
    RETURNED_UNACKNOWLEDGED = 3
    SHELVED = 4
    SUPPRESSED = 5
    OUT_OF_SERVICE = 6

    @property
    def is_active(self) -> bool:
        return self in (State.UNACKNOWLEDGED, State.ACKNOWLEDGED)

    @property
    def is_unacknowledged(self) -> bool:
        return self in (State.UNACKNOWLEDGED, State.RETURNED_UNACKNOWLEDGED)

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Trigger(enum.StrEnum):
    RISE = "rise"
    CLEAR = "clear"
    SUPPRESS = "suppress"
    UNSUPPRESS = "unsuppress"
    ACKNOWLEDGE = "acknowledge"
    COMMENT = "comment"
    SHELVE = "shelve"
    UNSHELVE = "unshelve"
    REMOVE = "remove from service"
    RESTORE = "return to service"
    REDEFINE = "redefine"


_S, _T = State, Trigger
_HIDING = {_T.SHELVE: _S.SHELVED, _T.SUPPRESS: _S.SUPPRESSED, _T.REMOVE: _S.OUT_OF_SERVICE}

TRANSITIONS: dict[State, dict[Trigger, State]] = {
    _S.NORMAL: {_T.RISE: _S.UNACKNOWLEDGED, **_HIDING},
    _S.UNACKNOWLEDGED: {_T.ACKNOWLEDGE: _S.ACKNOWLEDGED, _T.CLEAR: _S.RETURNED_UNACKNOWLEDGED, **_HIDING},
    _S.ACKNOWLEDGED: {_T.CLEAR: _S.NORMAL, **_HIDING},
    _S.RETURNED_UNACKNOWLEDGED: {_T.ACKNOWLEDGE: _S.NORMAL, _T.RISE: _S.UNACKNOWLEDGED, **_HIDING},
    # An alarm comes out of hiding as normal, and rises anew if its cause still stands.
    _S.SHELVED: {_T.UNSHELVE: _S.NORMAL, _T.SHELVE: _S.SHELVED, _T.REMOVE: _S.OUT_OF_SERVICE},
    _S.SUPPRESSED: {_T.UNSUPPRESS: _S.NORMAL, _T.SHELVE: _S.SHELVED, _T.REMOVE: _S.OUT_OF_SERVICE},
    _S.OUT_OF_SERVICE: {_T.RESTORE: _S.NORMAL},
}
"""A comment is possible in any state, and changes none."""
for _moves in TRANSITIONS.values():
    _moves[_T.REDEFINE] = _S.NORMAL
