"""The monitored items of one subscription, and the signals that have none."""

from collections.abc import Mapping
from typing import Any

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from twin_adapters.opcua.address import NodeAddress
from twin_adapters.opcua.client.session import Session
from twin_adapters.opcua.config import OpcUaSourceConfig

_ITEMS_PER_CALL = 500
_FILTER_REFUSALS = (
    StatusCodes.BadFilterNotAllowed,
    StatusCodes.BadMonitoredItemFilterInvalid,
    StatusCodes.BadMonitoredItemFilterUnsupported,
)


class MonitoredItems:
    def __init__(self, session: Session, config: OpcUaSourceConfig, addresses: Mapping[str, NodeAddress]) -> None:
        self._session = session
        self._config = config
        self._addresses = addresses
        self._handles = {signal: handle for handle, signal in enumerate(addresses, start=1)}
        self._item_ids: dict[str, int] = {}
        self.signals = {handle: signal for signal, handle in self._handles.items()}
        self.nodes: dict[str, ua.NodeId] = {}
        self.missing = dict.fromkeys(addresses, "not asked for yet")
        """The reason, by signal."""
        self.unqueued: set[str] = set()
        """The signals for which the server keeps only the last value, against the config's wish."""

    async def add_missing(self, subscription_id: int) -> None:
        if not self.missing:
            return
        found = await self._resolve_missing()
        limit = await self._session.read(ObjectIds.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall)
        size = min(limit, _ITEMS_PER_CALL) if isinstance(limit, int) and limit > 0 else _ITEMS_PER_CALL
        for first in range(0, len(found), size):
            signals = found[first : first + size]
            await self._delete(subscription_id, signals)
            if refused := await self._create(subscription_id, signals, with_repeats=True):
                await self._create(subscription_id, refused, with_repeats=False)

    async def _resolve_missing(self) -> list[str]:
        uris = await self._session.read(ObjectIds.Server_NamespaceArray)
        indexes = {uri: index for index, uri in enumerate(uris)} if isinstance(uris, list) else {}
        found = []
        for signal in self.missing:
            namespace = self._addresses[signal].namespace
            identifier: Any = self._addresses[signal].identifier
            index = namespace if isinstance(namespace, int) else indexes.get(namespace)
            if index is None:
                self.missing[signal] = f"the server has no namespace {namespace}"
            else:
                self.nodes[signal] = ua.NodeId(identifier, ua.Int16(index))
                found.append(signal)
        return found

    async def _delete(self, subscription_id: int, signals: list[str]) -> None:
        """Clear away items whose nodes have vanished."""
        if item_ids := [self._item_ids.pop(signal) for signal in signals if signal in self._item_ids]:
            await self._session.services.delete_monitored_items(
                ua.DeleteMonitoredItemsParameters(subscription_id, item_ids)
            )

    async def _create(self, subscription_id: int, signals: list[str], with_repeats: bool) -> list[str]:
        """Returns the signals for which the server will not report repeats."""
        requests = [self._request(signal, with_repeats) for signal in signals]
        results = await self._session.services.create_monitored_items(
            ua.CreateMonitoredItemsParameters(subscription_id, ua.TimestampsToReturn.Both, requests)
        )
        refused = []
        for signal, result in zip(signals, results, strict=True):
            if result.StatusCode.is_good():
                del self.missing[signal]
                self._item_ids[signal] = result.MonitoredItemId
                if result.RevisedQueueSize == 1 < self._config.queue_size:
                    self.unqueued.add(signal)
            else:
                self.missing[signal] = result.StatusCode.name
                if result.StatusCode.value in _FILTER_REFUSALS:
                    refused.append(signal)
        return refused

    def _request(self, signal: str, with_repeats: bool) -> ua.MonitoredItemCreateRequest:
        parameters = ua.MonitoringParameters(
            ClientHandle=self._handles[signal],
            SamplingInterval=self._config.sampling_interval * 1000,
            QueueSize=self._config.queue_size,
            DiscardOldest=True,
        )
        if with_repeats:
            # An equal value with a new stamp moves data time on, and tells a step from a spike.
            parameters.Filter = ua.DataChangeFilter(Trigger=ua.DataChangeTrigger.StatusValueTimestamp)
        value = ua.ReadValueId(self.nodes[signal], AttributeIds.Value)
        return ua.MonitoredItemCreateRequest(value, ua.MonitoringMode.Reporting, parameters)
