"""The alarms' nodes and events, kept in step with the alarm log."""

from collections.abc import Awaitable, Callable, Sequence

from asyncua import ua

from twin.alarms.model import Alarm, Definition, Transition
from twin.alarms.states import State
from twin.ports import Panel
from twin.store.database import wall_clock
from twin_adapters.opcua.server.condition import Condition
from twin_adapters.opcua.server.events import Event
from twin_adapters.opcua.server.space import OBJECTS, Space, own, standard

_RECALLED_TRANSITIONS = 5000
_CONDITION_METHODS = (
    "ConditionType_Enable",
    "ConditionType_Disable",
    "ConditionType_AddComment",
    "AcknowledgeableConditionType_Acknowledge",
)
_SHELVING_METHODS = ("TimedShelve", "OneShotShelve", "Unshelve", "TimedShelve2", "OneShotShelve2", "Unshelve2")


class Alarms:
    def __init__(
        self, space: Space, definitions: Sequence[Definition], identity: str, tell: Callable[[Event], Awaitable[None]]
    ) -> None:
        self._space, self._tell = space, tell
        self._conditions = {definition.name: Condition(definition, identity) for definition in definitions}
        self.by_node: dict[ua.NodeId, Condition] = {}
        """Under each object on which its methods are called."""
        self._cursor: int | None = None
        self._shown: dict[str, ua.StatusCode] = {}
        """The quality that the nodes of each alarm have."""
        space.add_object(OBJECTS, own("alarms"), "alarms")
        for condition in self._conditions.values():
            self._add(condition)

    def _add(self, condition: Condition) -> None:
        space, node, name = self._space, condition.node, f"alarms.{condition.definition.name}"
        shelf = own(f"{name}/ShelvingState")
        space.add_object(own("alarms"), node, condition.definition.name, "AlarmConditionType")
        space.add_object(node, shelf, "ShelvingState", "ShelvedStateMachineType")
        space.refer(own(condition.definition.owner), "HasCondition", node)
        for path, field in condition.fields(0).items():
            parent, _, leaf = f"{name}/{path}".rpartition("/")
            space.add_variable(own(parent), own(f"{name}/{path}"), leaf, field.data_type, field.kind)
        for method in _CONDITION_METHODS:
            space.refer(node, "HasComponent", standard(method))
        for method in _SHELVING_METHODS:
            space.refer(shelf, "HasComponent", standard(f"ShelvedStateMachineType_{method}"))
        for flag in "active", "unacknowledged":
            space.add_variable(node, own(f"{name}.{flag}"), flag, "Boolean")
        space.add_enumeration(node, own(f"{name}.state"), "state", [state.label for state in State])
        self.by_node |= {node: condition, shelf: condition}

    def retained(self) -> list[Event]:
        return [condition.event(wall_clock()) for condition in self._conditions.values() if condition.is_retained]

    async def follow(self, panel: Panel, alarms: Sequence[Alarm]) -> None:
        """Tell every transition that has led to these states, however briefly it lasted."""
        moved = {alarm.definition.name: alarm for alarm in alarms if alarm.last}
        lasts = [alarm.last for alarm in alarms if alarm.last]
        newest = max((last.number for last in lasts), default=0)
        is_first = self._cursor is None
        if self._cursor is None:
            # Comments and the times of past changes are in the log alone, and it is never pruned.
            self._cursor = max(0, newest - _RECALLED_TRANSITIONS)
        while self._cursor < newest and (batch := await panel.transitions(self._cursor)):
            for transition in (each for each in batch if each.number <= newest):
                if transition.alarm in moved:
                    await self._take(transition, moved[transition.alarm])
                self._cursor = transition.number
        # The log may end with alarms that were taken out of the plant file. If they are back, that is no news.
        while is_first and (batch := await panel.transitions(self._cursor)):
            self._cursor = batch[-1].number
        for last in lasts:
            if self._conditions[last.alarm].number < last.number:
                await self._take(last, moved[last.alarm])

    async def _take(self, transition: Transition, alarm: Alarm) -> None:
        condition = self._conditions[transition.alarm]
        condition.follow(transition, alarm)
        if self._shown:  # before that, nobody is connected
            await self._show(condition)
            await self._tell(condition.event(wall_clock()))

    async def show(self, quality_of: Callable[[Definition], ua.StatusCode]) -> None:
        """A change of quality alone is no event, or one dead link would give a flood."""
        for name, condition in self._conditions.items():
            condition.quality = quality_of(condition.definition)
            if condition.state is State.SHELVED or self._shown.get(name) != condition.quality:
                await self._show(condition)

    async def _show(self, condition: Condition) -> None:
        name, state = f"alarms.{condition.definition.name}", condition.state
        self._shown[condition.definition.name] = condition.quality
        for path, field in condition.fields(wall_clock()).items():
            await self._space.show_change(own(f"{name}/{path}"), field.value)
        plain = {
            "active": ua.Variant(state.is_active),
            "unacknowledged": ua.Variant(state.is_unacknowledged),
            "state": ua.Variant(int(state), ua.VariantType.UInt32),
        }
        for key, value in plain.items():
            await self._space.show_change(own(f"{name}.{key}"), value, condition.quality, condition.time or None)
