"""A fault tree as it was written, wherever that was."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from twin_models.fault_trees.common_cause import CommonCause
from twin_models.fault_trees.expressions import Expression
from twin_models.fault_trees.logic import Gate, reached_from


@dataclass(frozen=True)
class FaultTree:
    """An input that is no gate, no event and no member of a common cause has its probability from elsewhere."""

    top: str
    gates: Mapping[str, Gate]
    events: Mapping[str, Expression] = field(default_factory=dict)
    common_causes: Mapping[str, CommonCause] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """How its files were read, where other tools read them differently."""

    def has(self, test: Callable[[Expression], bool]) -> bool:
        """An event of such a law."""
        return any(map(test, self.expanded().events.values()))

    def open_inputs(self) -> list[str]:
        """Those that have no probability here."""
        known = {*self.gates, *self.events, *(name for group in self.common_causes.values() for name in group.members)}
        return [name for name in reached_from(self.top, self.gates) if name not in known]

    def pruned(self) -> "FaultTree":
        """Without what does not lead to the top."""
        reached = reached_from(self.top, self.gates)
        used = set(reached)
        return replace(
            self,
            gates={name: self.gates[name] for name in reached if name in self.gates},
            events={name: self.events[name] for name in reached if name in self.events},
            common_causes={name: group for name, group in self.common_causes.items() if used & set(group.members)},
        )

    def expanded(self) -> "FaultTree":
        """Each member of a common cause becomes an OR of events such as `pumps(a)` and `pumps(a,b)`."""
        events = dict(self.events)
        causes: dict[str, list[str]] = {}
        for name, group in self.common_causes.items():
            for subset, probability in group.subsets():
                events[event := _cause_name(name, subset)] = probability
                for member in subset:
                    causes.setdefault(member, []).append(event)
        members = {member: Gate("or", tuple(inputs)) for member, inputs in causes.items()}
        return replace(self, gates={**self.gates, **members}, events=events, common_causes={})

    def shared_causes(self) -> set[str]:
        """The events of the expanded tree that fail several members at once."""
        groups = self.common_causes.items()
        return {_cause_name(name, subset) for name, group in groups for subset, _ in group.subsets() if len(subset) > 1}


def _cause_name(group: str, subset: tuple[str, ...]) -> str:
    return f"{group}({','.join(subset)})"
