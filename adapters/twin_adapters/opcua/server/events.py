"""Events, and the subscriptions that deliver them as standard clients expect."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.address_space import AddressSpace
from asyncua.server.monitored_item_service import MonitoredItemService, WhereClauseEvaluator
from asyncua.server.subscription_service import SubscriptionService
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes

from twin_adapters.opcua.server.space import SERVER, standard, status, text

_SHORTEST_INTERVAL_MS = 100.0
_COMPARISONS = ("Equals", "GreaterThan", "GreaterThanOrEqual", "LessThan", "LessThanOrEqual", "Between", "InList")
_OPERATORS = {ua.FilterOperator[name] for name in (*_COMPARISONS, "IsNull", "OfType", "Not", "And", "Or")}
_NULL = ua.Variant()


@dataclass(frozen=True)
class Event:
    fields: Mapping[str, ua.Variant]
    """By browse path, like `ActiveState/Id`."""
    types: tuple[ua.NodeId, ...]
    """Its own, and all that it is derived from."""
    condition: ua.NodeId | None = None
    """None for a marker of a refresh, which passes every filter."""

    def field(self, wanted: ua.SimpleAttributeOperand) -> ua.Variant:
        if not wanted.BrowsePath and wanted.AttributeId == AttributeIds.NodeId:
            return ua.Variant(self.condition)
        return self.fields.get("/".join(name.Name or "" for name in wanted.BrowsePath or ()), _NULL)


def _marker(kind: str, message: str) -> Event:
    now = ua.Variant(datetime.now(UTC))
    fields = {
        "EventId": ua.Variant(secrets.token_bytes(16)),
        "EventType": ua.Variant(standard(kind)),
        "SourceNode": ua.Variant(SERVER),
        "SourceName": ua.Variant("Server"),
        "Time": now,
        "ReceiveTime": now,
        "Message": text(message),
        "Severity": ua.Variant(1, ua.VariantType.UInt16),
    }
    return Event(fields, (standard(kind), standard("SystemEventType"), standard("BaseEventType")))


class _Where(WhereClauseEvaluator):
    """The library's own knows neither subtypes nor fields below the first level."""

    def _eval_el(self, index: int, event: Event) -> Any:
        element = self.elements[index]
        if element.FilterOperator == ua.FilterOperator.OfType:
            return self._eval_op(element.FilterOperands[0], event) in event.types
        return super()._eval_el(index, event)

    def _eval_op(self, op: Any, event: Event) -> Any:
        return event.field(op).Value if isinstance(op, ua.SimpleAttributeOperand) else super()._eval_op(op, event)


class Items(MonitoredItemService):
    """What one subscription monitors."""

    def event_items(self) -> list[int]:
        return [item for items in self._monitored_events.values() for item in items]

    async def deliver(self, event: Event, only: int | None = None) -> None:
        """To the items on the event's source and on the Server object."""
        for notifier, items in list(self._monitored_events.items()):
            if event.condition is None or notifier in (SERVER, event.fields["SourceNode"].Value):
                for item in items if only is None else {only}.intersection(items):
                    await self._offer(event, item)

    async def refresh(self, retained: Iterable[Event], only: int | None) -> None:
        start, end = _marker("RefreshStartEventType", "Refresh starts"), _marker("RefreshEndEventType", "Refresh ends")
        for event in start, *retained, end:
            await self.deliver(event, only)

    async def _offer(self, event: Event, item: int) -> None:
        wish = self._monitored_items[item]
        if wish.mode != ua.MonitoringMode.Disabled and (
            event.condition is None or _Where(self.logger, self.aspace, wish.filter.WhereClause).eval(event)
        ):
            fields: Any = ua.EventFieldList(EventFields=[event.field(each) for each in wish.filter.SelectClauses])
            fields.ClientHandle = wish.client_handle
            await self.isub.enqueue_event(item, fields, self.isub.max_queue_size)

    def _create_events_monitored_item(self, params: ua.MonitoredItemCreateRequest) -> ua.MonitoredItemCreateResult:
        if not _is_usable(params.RequestedParameters.Filter):
            return ua.MonitoredItemCreateResult(status("BadMonitoredItemFilterUnsupported"))
        params.RequestedParameters.QueueSize = ua.UInt32(0)  # the longest: a short queue would cut a refresh
        return super()._create_events_monitored_item(params)

    def _modify_monitored_item(self, params: ua.MonitoredItemModifyRequest) -> ua.MonitoredItemModifyResult:
        if params.MonitoredItemId not in self._monitored_items:
            return ua.MonitoredItemModifyResult(status("BadMonitoredItemIdInvalid"))
        wish = params.RequestedParameters
        if params.MonitoredItemId in self.event_items() and not _is_usable(wish.Filter):
            return ua.MonitoredItemModifyResult(status("BadMonitoredItemFilterUnsupported"))
        wish.QueueSize = ua.UInt32(self._revise_queue_size(wish.QueueSize))
        return super()._modify_monitored_item(params)

    def _is_deadband_exceeded(self, values: Any, flt: ua.DataChangeFilter) -> bool:
        """Every change is told. The library's deadband would hide a slow drift, and a change of status."""
        return True


def _is_usable(wish: object) -> bool:
    """A filter that cannot be evaluated would hide every alarm."""
    return (
        isinstance(wish, ua.EventFilter)
        and bool(wish.SelectClauses)
        and all(element.FilterOperator in _OPERATORS for element in wish.WhereClause.Elements or ())
    )


class Subscriptions(SubscriptionService):
    """Those of one session, which no other can see or disturb."""

    def __init__(self, aspace: AddressSpace, iserver: Any) -> None:
        super().__init__(aspace, iserver)
        self._sub_id_counter = secrets.randbelow(2**31)

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        session_id: ua.NodeId,
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        params.RequestedPublishingInterval = ua.Double(max(_SHORTEST_INTERVAL_MS, params.RequestedPublishingInterval))
        result = await super().create_subscription(params, callback, session_id, request_callback)
        subscription = self.subscriptions[result.SubscriptionId]
        subscription.monitored_item_srv = Items(subscription, self.aspace)
        return result

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        """The library answers with an empty message, and a client that reconnects would ask for the next for ever."""
        if params.SubscriptionId not in self.subscriptions:
            raise ServiceError(StatusCodes.BadSubscriptionIdInvalid)
        if not (message := super().republish(params)).NotificationData:
            raise ServiceError(StatusCodes.BadMessageNotAvailable)
        return message

    def items(self) -> dict[int, Items]:
        """By subscription."""
        return {
            number: items
            for number, subscription in self.subscriptions.items()
            if isinstance(items := subscription.monitored_item_srv, Items)
        }
