"""What a client may call: a refresh, and an operator's commands."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any, NamedTuple

from asyncua import ua

from twin.alarms.model import Command, CommandRefusedError, Objection
from twin.alarms.states import Trigger
from twin_adapters.opcua.server.alarms import Alarms
from twin_adapters.opcua.server.condition import MILLISECOND, Condition, Shelving
from twin_adapters.opcua.server.sessions import Caller
from twin_adapters.opcua.server.space import GOOD, standard, status

_EVENT_ID, _COMMENT = ua.VariantType.ByteString, ua.VariantType.LocalizedText
_DURATION, _NUMBER = ua.VariantType.Double, ua.VariantType.UInt32


class _Method(NamedTuple):
    arguments: tuple[ua.VariantType, ...]
    trigger: Trigger | None = None
    """None for a refresh."""
    shelving: Shelving | None = None


_SHELVING = {
    "TimedShelve": _Method((_DURATION,), Trigger.SHELVE, "TimedShelved"),
    "OneShotShelve": _Method((), Trigger.SHELVE, "OneShotShelved"),
    "Unshelve": _Method((), Trigger.UNSHELVE),
}
_METHODS = {
    standard("ConditionType_ConditionRefresh"): _Method((_NUMBER,)),
    standard("ConditionType_ConditionRefresh2"): _Method((_NUMBER, _NUMBER)),
    standard("ConditionType_AddComment"): _Method((_EVENT_ID, _COMMENT), Trigger.COMMENT),
    standard("AcknowledgeableConditionType_Acknowledge"): _Method((_EVENT_ID, _COMMENT), Trigger.ACKNOWLEDGE),
    **{standard(f"AlarmConditionType_ShelvingState_{name}"): method for name, method in _SHELVING.items()},
    **{standard(f"ShelvedStateMachineType_{name}"): method for name, method in _SHELVING.items()},
    **{
        standard(f"ShelvedStateMachineType_{name}2"): method._replace(arguments=(*method.arguments, _COMMENT))
        for name, method in _SHELVING.items()
    },
}
_IF_IN_WRONG_STATE = {
    Trigger.ACKNOWLEDGE: "BadConditionBranchAlreadyAcked",
    Trigger.SHELVE: "BadInvalidState",
    Trigger.UNSHELVE: "BadConditionNotShelved",
}


class Methods:
    def __init__(self, alarms: Alarms, obey: Callable[[Command], Awaitable[None]]) -> None:
        self._alarms, self._obey = alarms, obey

    async def answer(self, request: ua.CallMethodRequest, caller: Caller) -> ua.StatusCode:
        method, given = _METHODS.get(request.MethodId), request.InputArguments or []
        if method is None:
            return status("BadNotSupported")
        if len(given) != len(method.arguments):
            return status("BadArgumentsMissing" if len(given) < len(method.arguments) else "BadTooManyArguments")
        if not all(_fits(value, wanted) for value, wanted in zip(given, method.arguments, strict=True)):
            return status("BadInvalidArgument")
        values = [each.Value for each in given]
        if method.trigger is None:
            return await self._refresh(caller, *values)
        if caller.operator is None:
            return status("BadUserAccessDenied")
        if (condition := self._alarms.by_node.get(request.ObjectId)) is None:
            return status("BadNodeIdInvalid")
        return await self._command(condition, method, method.trigger, caller.operator, values)

    async def _refresh(self, caller: Caller, subscription: int, item: int | None = None) -> ua.StatusCode:
        if (items := caller.subscriptions.items().get(subscription)) is None:
            return status("BadSubscriptionIdInvalid")
        if item is not None and item not in items.event_items():
            return status("BadMonitoredItemIdInvalid")
        await items.refresh(self._alarms.retained(), item)
        return GOOD

    async def _command(
        self, condition: Condition, method: _Method, trigger: Trigger, who: str, values: Sequence[Any]
    ) -> ua.StatusCode:
        given = dict(zip(method.arguments, values, strict=True))
        seen = duration = None
        if _EVENT_ID in given and (seen := condition.number_in(given[_EVENT_ID])) is None:
            return status("BadEventIdUnknown")
        if method.shelving == condition.shelving:
            return status("BadConditionAlreadyShelved")
        if _DURATION in given:
            if not 1 <= given[_DURATION] * MILLISECOND <= condition.definition.max_shelve:
                return status("BadShelvingTimeOutOfRange")
            duration = round(given[_DURATION] * MILLISECOND)
        comment = given[_COMMENT].Text if given.get(_COMMENT) else None
        try:
            await self._obey(Command(condition.definition.name, trigger, who, comment or "", duration, seen))
        except CommandRefusedError as error:
            if error.objection is Objection.WRONG_STATE:
                return status(_IF_IN_WRONG_STATE[trigger])
            return status("BadEventIdUnknown" if error.objection is Objection.OUTDATED else "BadInvalidArgument")
        return GOOD


def _fits(value: ua.Variant, wanted: ua.VariantType) -> bool:
    is_no_comment = wanted is _COMMENT and value.VariantType is ua.VariantType.Null
    return is_no_comment or (value.VariantType is wanted and not value.is_array)
