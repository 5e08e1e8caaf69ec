"""Reads the files of one model. All of it is checked, also what does not lead to the top."""

import contextlib
from collections.abc import Sequence
from graphlib import CycleError
from pathlib import Path

from twin.errors import InputError, suggest
from twin.fault_trees.open_psa.definitions import EVENT_TYPES, Definition, Definitions
from twin.fault_trees.open_psa.elements import Element, parse
from twin.fault_trees.open_psa.numbers import Numbers
from twin_models.fault_trees.common_cause import CommonCause
from twin_models.fault_trees.expressions import Expression, Mission
from twin_models.fault_trees.logic import CONNECTIVES, Gate, bottom_up
from twin_models.fault_trees.tree import FaultTree

_MOST_GATES_AND_EVENTS = 100_000

_COUNTS = {"atleast": {"min"}, "cardinality": {"min", "max"}}


def read_open_psa(paths: Sequence[Path], top: str | None, mission_hours: float) -> FaultTree:
    """Without `top`, it is the one gate that no other uses. Probabilities are checked at the mission time."""
    model = _read_model(Definitions(parse(paths)), Mission(mission_hours))
    try:
        top = model.choose_top(top)
        return FaultTree(top, model.gates, model.events, model.groups, model.labels, model.notes).pruned()
    except ValueError as error:
        raise InputError(f"{paths[0]}: {error}") from None


def _read_model(definitions: Definitions, mission: Mission) -> "_Model":
    """A model that is valid only with SCRAM's reading of histograms was written for SCRAM."""
    try:
        return _Model(definitions, mission, as_scram=False)
    except InputError:
        with contextlib.suppress(InputError):
            return _Model(definitions, mission, as_scram=True)
        raise


class _Model:
    def __init__(self, definitions: Definitions, mission: Mission, as_scram: bool) -> None:
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, Expression] = {}
        self.groups: dict[str, CommonCause] = {}
        self.labels: dict[str, str] = {}
        self._definitions, self._numbers, self._mission = definitions, Numbers(definitions, as_scram), mission
        self._common_events = 0
        for definition in definitions.all:
            with definition.element.reporting(definition.name):
                self._read(definition)
            if len(self.gates) + len(self.events) + self._common_events > _MOST_GATES_AND_EVENTS:
                raise definition.element.error(
                    f"a model has {_MOST_GATES_AND_EVENTS:,} gates and events at most; split it"
                )
        self.notes = self._numbers.notes(mission)
        self._gate_elements = {d.name: d.element for d in definitions.all if d.type == "gate"}
        try:
            bottom_up(self.gates)
        except CycleError as error:
            circle = [name for name in error.args[1] if name in self._gate_elements]
            shown = " -> ".join(circle if len(circle) <= 20 else [*circle[:19], "..."])
            raise self._gate_elements[circle[0]].error(f"gates run in a circle: {shown}; break it") from None

    def choose_top(self, top: str | None) -> str:
        if not self._gate_elements:
            raise ValueError("no gate is defined; give all the files of the model")
        if top is not None:
            if top not in self._gate_elements:
                raise ValueError(f"no gate '{top}'; {suggest(top, self._gate_elements)}")
            return top
        used = {name for gate in self.gates.values() for name in gate.inputs}
        if len(tops := [name for name in self._gate_elements if name not in used]) > 1:
            raise ValueError(f"{len(tops)} gates could be the top, so name one (--top); {suggest('', tops)}")
        return tops[0]

    def _read(self, definition: Definition) -> None:
        type_, name, scope, element = definition
        if type_ == "parameter":
            self._numbers.parameter(definition)
        elif type_ == "CCF-group":
            self.groups[name] = group = self._numbers.common_cause(definition)
            group.check(self._mission)
            self._common_events += sum(1 for _ in group.subsets())
        elif type_ == "gate":
            self.gates[name] = self._gate(element.only_child(), name, scope)
        elif type_ == "house-event":
            if element.content() and element.only_child().tag != "constant":
                raise element.only_child().unsupported()
            self.gates[name] = Gate.house(bool(element.content()) and element.only_child().truth())
        elif element.content():
            self.events[name] = self._numbers.expression(element.only_child(), scope)
            self._mission.probability(self.events[name])
        if type_ in EVENT_TYPES and element.label:
            self.labels[name] = element.label

    def _gate(self, formula: Element, name: str, scope: str) -> Gate:
        if formula.tag == "constant":
            return Gate.house(formula.truth())
        if formula.tag not in CONNECTIVES:
            return Gate("or", (self._event(formula, scope),))
        inputs = []
        for position, child in enumerate(formula.children, 1):
            if child.tag in (*CONNECTIVES, "constant"):
                inputs.append(inner := f"{name}/{position}")
                self.gates[inner] = self._gate(child, inner, scope)
            else:
                inputs.append(self._event(child, scope))
        for stray in sorted(formula.attributes.keys() - _COUNTS.get(formula.tag, set())):
            raise formula.error(f"<{formula.tag}> takes no {stray!r:.40}; <atleast> has min, and <cardinality> max too")
        least = formula.whole_number("min") if formula.tag in ("atleast", "cardinality") else 0
        most = formula.whole_number("max") if formula.tag == "cardinality" else 0
        return Gate(formula.tag, tuple(inputs), least, most)

    def _event(self, reference: Element, scope: str) -> str:
        type_ = reference.attributes.get("type") if reference.tag == "event" else reference.tag
        if type_ is not None and type_ not in EVENT_TYPES:
            if reference.tag == "event":
                raise reference.error(f"{type_!r:.40} is no type of event; {suggest(type_[:40], EVENT_TYPES)}")
            raise reference.unsupported()
        return self._definitions.find(reference, scope, [type_] if type_ else EVENT_TYPES).name
