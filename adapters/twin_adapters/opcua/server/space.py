"""Adds read-only nodes to the address space, and sets their values."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from twin.times import to_datetime

NAMESPACE = "urn:turbotwin"
_INDEX = ua.Int16(2)


def own(name: str) -> ua.NodeId:
    return ua.NodeId(ua.String(name), _INDEX)


def standard(name: str) -> ua.NodeId:
    return ua.NodeId(getattr(ObjectIds, name))


def status(name: str) -> ua.StatusCode:
    return ua.StatusCode(getattr(StatusCodes, name))


def text(words: str) -> ua.Variant:
    return ua.Variant(ua.LocalizedText(words, "en"))


SERVER, OBJECTS = standard("Server"), standard("ObjectsFolder")
GOOD, WAITING = status("Good"), status("BadWaitingForInitialData")


class Space:
    """A name is in this product's namespace, unless it follows a `/` in its node's id: then it is the standard's."""

    def __init__(self, core: InternalServer) -> None:
        self._nodes, self._management = core.aspace, core.node_mgt_service

    def add_object(
        self, parent: ua.NodeId, node: ua.NodeId, name: str, kind: str = "FolderType", has_events: bool = False
    ) -> None:
        attributes = ua.ObjectAttributes(EventNotifier=ua.Byte(has_events))
        reference = "Organizes" if kind == "FolderType" else "HasComponent"
        self._add(parent, reference, node, name, kind, ua.NodeClass.Object, attributes)

    def add_variable(
        self,
        parent: ua.NodeId,
        node: ua.NodeId,
        name: str,
        data_type: str,
        kind: str = "BaseDataVariableType",
        constant: ua.Variant | None = None,
    ) -> None:
        attributes = ua.VariableAttributes(DataType=standard(data_type))
        attributes.ValueRank = ua.Int32(1 if constant and constant.is_array else -1)
        reference = "HasProperty" if kind == "PropertyType" else "HasComponent"
        self._add(parent, reference, node, name, kind, ua.NodeClass.Variable, attributes)
        value = ua.DataValue(constant, GOOD if constant else WAITING)
        self._nodes[node].attributes[AttributeIds.Value].value = value

    def add_property(self, parent: ua.NodeId, name: str, data_type: str, constant: ua.Variant) -> None:
        self.add_variable(parent, own(f"{parent.Identifier!s}/{name}"), name, data_type, "PropertyType", constant)

    def add_enumeration(self, parent: ua.NodeId, node: ua.NodeId, name: str, labels: Sequence[str]) -> None:
        self.add_variable(parent, node, name, "UInt32", "MultiStateDiscreteType")
        self.add_property(node, "EnumStrings", "LocalizedText", ua.Variant([text(each).Value for each in labels]))

    def refer(self, source: ua.NodeId, reference: str, target: ua.NodeId) -> None:
        for start, end, is_forward in (source, target, True), (target, source, False):
            item: Any = ua.AddReferencesItem(start, standard(reference))
            item.IsForward, item.TargetNodeId, item.TargetNodeClass = is_forward, end, ua.NodeClass.Unspecified
            self._management.add_references([item])[0].check()

    def __contains__(self, node: ua.NodeId) -> bool:
        return node in self._nodes

    async def show(
        self, node: ua.NodeId, value: ua.Variant | None, quality: ua.StatusCode = GOOD, time: int | None = None
    ) -> None:
        """Without a source time, it is now."""
        now: Any = datetime.now(UTC)
        source_time: Any = now if time is None else to_datetime(time)
        shown = ua.DataValue(value, quality, source_time, now)
        (await self._nodes.write_attribute_value(node, AttributeIds.Value, shown)).check()

    async def show_change(
        self, node: ua.NodeId, value: ua.Variant, quality: ua.StatusCode = GOOD, time: int | None = None
    ) -> None:
        """What stays the same keeps its source time."""
        before = self._nodes.read_attribute_value(node, AttributeIds.Value)
        if (before.Value, before.StatusCode) != (value, quality):
            await self.show(node, value, quality, time)

    def _add(
        self, parent: ua.NodeId, reference: str, node: Any, name: str, kind: str, of: ua.NodeClass, attributes: Any
    ) -> None:
        attributes.DisplayName = ua.LocalizedText(name)
        item: Any = ua.AddNodesItem(NodeClass=of, NodeAttributes=attributes)
        item.ParentNodeId, item.ReferenceTypeId, item.RequestedNewNodeId = parent, standard(reference), node
        item.BrowseName = ua.QualifiedName(name, 0 if node.Identifier.endswith(f"/{name}") else _INDEX)
        item.TypeDefinition = standard(kind)
        self._management.add_nodes([item])[0].StatusCode.check()
