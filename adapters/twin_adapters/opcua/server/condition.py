"""One alarm in the terms of OPC UA Alarms and Conditions. It follows the alarm log, and touches no node."""

import hashlib
from typing import Literal, NamedTuple

from asyncua import ua

from twin.alarms.model import Alarm, Definition, Transition
from twin.alarms.states import State, Trigger
from twin.times import SECOND, to_datetime
from twin_adapters.opcua.server.events import Event
from twin_adapters.opcua.server.space import GOOD, own, standard, text

Shelving = Literal["Unshelved", "TimedShelved", "OneShotShelved"]
MILLISECOND = SECOND // 1000

_SEVERITIES = {"low": 200, "medium": 500, "high": 700, "critical": 900}
_LINEAGE = ("AlarmConditionType", "AcknowledgeableConditionType", "ConditionType", "BaseEventType")
_TYPES = tuple(standard(name) for name in _LINEAGE)
_BY_THE_PLANT = (Trigger.RISE, Trigger.CLEAR, Trigger.SUPPRESS, Trigger.UNSUPPRESS)
_NUMBER_BYTES = 8


class Field(NamedTuple):
    value: ua.Variant
    data_type: str
    kind: str = "PropertyType"


class Condition:
    def __init__(self, definition: Definition, identity: str) -> None:
        self.definition = definition
        self.node = own(f"alarms.{definition.name}")
        self.state = State.NORMAL
        self.shelving: Shelving = "Unshelved"
        self.quality = GOOD
        self.at = self.time = 0
        """Of its last transition: by the wall clock, and in data time."""
        self.number = 0
        """Of its last transition."""
        self._stem = hashlib.sha256(f"{identity}.{definition.name}".encode()).digest()[:8]
        self._shelved_until = self._commented_at = 0
        self._active_changed = self._acked_changed = 0
        self._detail = self._comment = self._who = ""

    def follow(self, transition: Transition, alarm: Alarm) -> None:
        """`alarm` is as it is now, which may be some transitions later."""
        before, after, trigger = transition.before, transition.after, transition.trigger
        self.state, self.number, self.at, self.time = after, transition.number, transition.at, transition.time
        if before.is_active != after.is_active:
            self._active_changed = transition.time if trigger in _BY_THE_PLANT else transition.at
        if before.is_unacknowledged != after.is_unacknowledged:
            self._acked_changed = transition.at
        if trigger is Trigger.RISE:
            self._detail, self._comment, self._who, self._commented_at = transition.comment, "", "", 0
        elif trigger not in _BY_THE_PLANT:
            self._who = transition.who
            if transition.comment:
                self._comment, self._commented_at = transition.comment, transition.at
        if after is State.SHELVED:
            self.shelving = "OneShotShelved" if alarm.is_shelved_once else "TimedShelved"
            self._shelved_until = alarm.shelved_until or 0
        else:
            self.shelving, self._shelved_until = "Unshelved", 0

    @property
    def is_retained(self) -> bool:
        """Hidden alarms too, so that a client can list them, and take them off the shelf."""
        return self.state is not State.NORMAL

    def number_in(self, event_id: bytes | None) -> int | None:
        """Of the transition that this event told. An id is made from it, and so outlasts a restart."""
        stem, number = (event_id or b"")[:-_NUMBER_BYTES], int.from_bytes((event_id or b"")[-_NUMBER_BYTES:])
        return number if stem == self._stem and number <= self.number else None

    def event(self, now: int) -> Event:
        return Event({path: field.value for path, field in self.fields(now).items()}, _TYPES, self.node)

    def fields(self, now: int) -> dict[str, Field]:
        """By browse path, each after its parent."""
        definition, state = self.definition, self.state
        limits, severity = definition.limits, _SEVERITIES[definition.priority]
        message = definition.summary + (f" ({self._detail})" if self._detail else "")
        group = "ProcessConditionClassType" if limits else "SystemConditionClassType"
        is_hidden = state in (State.SHELVED, State.SUPPRESSED, State.OUT_OF_SERVICE)
        return {
            "EventId": Field(ua.Variant(self._stem + self.number.to_bytes(_NUMBER_BYTES)), "ByteString"),
            "EventType": _node(_TYPES[0]),
            "SourceNode": _node(own(definition.owner)),
            "SourceName": _string(definition.owner),
            # By the wall clock, since clients order events by it and an operator acts outside data time.
            "Time": _moment(self.at),
            "ReceiveTime": _moment(self.at),
            "Message": _words(f"{message}. {definition.action}" if definition.action else message),
            "Severity": Field(ua.Variant(severity, ua.VariantType.UInt16), "UInt16"),
            "ConditionClassId": _node(standard(group)),
            "ConditionClassName": _words(group),
            "ConditionName": _string(definition.name),
            "BranchId": _node(ua.NodeId()),
            "Retain": _flag(self.is_retained),
            "ClientUserId": _string(self._who),
            "InputNode": _node(own(limits.result) if limits else ua.NodeId()),
            **_stamped("Quality", ua.Variant(self.quality), "StatusCode", self.at),
            **_stamped("LastSeverity", ua.Variant(severity, ua.VariantType.UInt16), "UInt16", self.at),
            **_stamped("Comment", text(self._comment), "LocalizedText", self._commented_at),
            **_two_states("EnabledState", True, "Enabled", "Disabled"),
            **_two_states("ActiveState", state.is_active, "Active", "Inactive"),
            "ActiveState/TransitionTime": _moment(self._active_changed),
            **_two_states("AckedState", not state.is_unacknowledged, "Acknowledged", "Unacknowledged"),
            "AckedState/TransitionTime": _moment(self._acked_changed),
            **_two_states("SuppressedState", state is State.SUPPRESSED, "Suppressed", "Unsuppressed"),
            **_two_states("OutOfServiceState", state is State.OUT_OF_SERVICE, "Out of Service", "In Service"),
            "SuppressedOrShelved": _flag(is_hidden),
            "MaxTimeShelved": _duration(definition.max_shelve),
            "ShelvingState/CurrentState": Field(text(self.shelving), "LocalizedText", "FiniteStateVariableType"),
            "ShelvingState/CurrentState/Id": _node(standard(f"ShelvedStateMachineType_{self.shelving}")),
            "ShelvingState/UnshelveTime": _duration(max(0, self._shelved_until - now) // SECOND * SECOND),
        }


def _node(node: ua.NodeId) -> Field:
    return Field(ua.Variant(node), "NodeId")


def _string(value: str) -> Field:
    return Field(ua.Variant(value), "String")


def _words(value: str) -> Field:
    return Field(text(value), "LocalizedText")


def _flag(value: bool) -> Field:
    return Field(ua.Variant(value), "Boolean")


def _duration(span: int) -> Field:
    return Field(ua.Variant(span / MILLISECOND), "Duration")


def _moment(time: int) -> Field:
    """Zero stands for never, which OPC UA writes as its earliest date."""
    return Field(ua.Variant(to_datetime(time) if time else ua.get_win_epoch()), "UtcTime")


def _stamped(name: str, value: ua.Variant, data_type: str, time: int) -> dict[str, Field]:
    return {name: Field(value, data_type, "ConditionVariableType"), f"{name}/SourceTimestamp": _moment(time)}


def _two_states(name: str, holds: bool, if_true: str, if_false: str) -> dict[str, Field]:
    label = text(if_true if holds else if_false)
    return {name: Field(label, "LocalizedText", "TwoStateVariableType"), f"{name}/Id": _flag(holds)}
