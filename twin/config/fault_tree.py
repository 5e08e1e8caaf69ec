"""Fault trees in the plant file: written out, ready-made for a machine, or taken from Open-PSA files."""

from datetime import UTC, date, datetime
from graphlib import CycleError
from typing import Annotated, NamedTuple, Self

from pydantic import Field, PlainValidator, StrictInt, model_validator

from twin.assets.report import ProbabilityKind
from twin.config.base import ConfigModel, ConfigPath, KeyedError, Name, at_key
from twin.config.tree_events import CommonCauseConfig, EventConfig, Parameters, Value
from twin.errors import InputError, suggest
from twin.fault_trees.open_psa.reader import read_open_psa
from twin.times import from_datetime
from twin_models.fault_trees.logic import Gate, bottom_up, reached_from
from twin_models.fault_trees.tree import FaultTree

_MOST_ENTRIES = 2000
_FORMS = {
    "gates": {"top", "parameters", "events", "common_causes"},
    "bearings": {"redundant"},
    "files": {"top", "bind"},
}


class Reference(NamedTuple):
    """To a result, an asset or another tree."""

    name: str
    key: tuple[str, ...]
    """Where the tree has it."""


class Written(NamedTuple):
    tree: FaultTree
    references: dict[str, Reference]
    """By the input that each stands for."""


def _read_date(given: object) -> int:
    if not isinstance(given, date):
        raise ValueError("must be a date without quotes, like 2020-03-01")
    moment = given if isinstance(given, datetime) else datetime(given.year, given.month, given.day, tzinfo=UTC)
    return from_datetime(moment.replace(tzinfo=moment.tzinfo or UTC))


class GateConfig(ConfigModel):
    any_of: list[str] = Field(default=[], alias="or")
    """Fails if any does. An input is a gate, an event, another tree, or any probability result."""
    all_of: list[str] = Field(default=[], alias="and")
    """Fails if all do."""
    negated: str | None = Field(default=None, alias="not")
    """Fails if this input does not."""
    nand: list[str] = []
    """Fails unless all do."""
    nor: list[str] = []
    """Fails unless any does."""
    xor: list[str] = []
    """Fails if an odd number do."""
    iff: list[str] = []
    """Of two, fails if both do or neither. Of more, it compares each with the result of those before it."""
    imply: list[str] = []
    """Fails unless the first does and the second does not."""
    at_least: StrictInt | None = Field(default=None, ge=1)
    """Fails if at least so many of `of` do."""
    at_most: StrictInt | None = Field(default=None, ge=0)
    """Fails if at most so many of `of` do."""
    of: list[str] = []
    """The inputs that are counted."""

    @model_validator(mode="after")
    def _is_a_gate(self) -> Self:
        self.logic()
        return self

    def logic(self) -> Gate:
        forms = {"or": self.any_of, "and": self.all_of, "not": [self.negated] if self.negated else []}
        forms |= {key: getattr(self, key) for key in ("nand", "nor", "xor", "iff", "imply", "of")}
        given = [(key, tuple(inputs)) for key, inputs in forms.items() if inputs]
        if len(given) != 1 or bool(self.of) == (self.at_least is self.at_most is None):
            raise ValueError(
                'a gate is { or = [...] }, { and = [...] }, { at_least = 2, of = [...] } or { not = "..." };'
                " there are also at_most, nand, nor, xor, iff and imply"
            )
        ((key, inputs),) = given
        if len(set(inputs)) < len(inputs):
            raise ValueError("an input stands twice; name each once")
        if self.at_most is not None:
            return Gate("cardinality", inputs, self.at_least or 0, self.at_most)
        return Gate.vote(self.at_least, inputs) if self.at_least else Gate(key, inputs)


class FaultTreeConfig(ConfigModel):
    top: str | None = None
    """The gate whose probability is the tree's."""
    gates: dict[Name, GateConfig] = Field(default={}, max_length=_MOST_ENTRIES)
    """Of a tree that is written out. Give one of `gates`, `bearings` and `files`."""
    events: dict[Name, EventConfig] = Field(default={}, max_length=_MOST_ENTRIES)
    """Those that are no results."""
    common_causes: dict[Name, CommonCauseConfig] = Field(default={}, max_length=100)
    """Groups of events that may fail together."""
    parameters: dict[Name, Value] = {}
    """Numbers that events and common causes can name."""
    bearings: list[str] = Field(default=[], max_length=_MOST_ENTRIES)
    """Gives the tree of a machine, which fails with any of their loops."""
    redundant: list[list[str]] = []
    """Groups among the bearings, of which all must fail."""
    files: list[ConfigPath] = []
    """Of one Open-PSA model."""
    bind: dict[str, str] = {}
    """The result that gives the probability of a basic event of the files."""
    in_service: Annotated[int, PlainValidator(_read_date)] | None = None
    """When the time-dependent events were new."""
    mixed_as: ProbabilityKind | None = None
    """Allows inputs of different kinds, and names the tree's one result."""

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if len(forms := [key for key in _FORMS if getattr(self, key)]) != 1:
            raise ValueError("give one of gates, bearings and files")
        for key in sorted(self.model_fields_set - {*forms, *_FORMS[forms[0]], "in_service", "mixed_as"}):
            raise KeyedError(key, f"does not go with {forms[0]}; remove it")
        return self

    def written(self, horizon_hours: float) -> Written:
        return self._from_files(horizon_hours) if self.files else self._machine() if self.bearings else self._own()

    def own_names(self) -> list[tuple[str, tuple[str, ...]]]:
        """Of the gates and events that the plant file defines, each with its key."""
        names = [(name, (table, name)) for table in ("gates", "events") for name in getattr(self, table)]
        groups = self.common_causes.items()
        return [*names, *((member, ("common_causes", name)) for name, group in groups for member in group.members)]

    def _own(self) -> Written:
        if self.top not in self.gates:
            problem = "is missing" if self.top is None else f"no gate '{self.top}'"
            raise KeyedError("top", f"{problem}; {suggest(self.top or '', self.gates)}")
        gates = {name: gate.logic() for name, gate in self.gates.items()}
        self._check_structure(gates)
        parameters, events, groups = Parameters(self.parameters), {}, {}
        for name, event in self.events.items():
            if event.house is not None:
                gates[name] = Gate.house(event.house)
                continue
            with at_key("events", name):
                events[name] = event.expression(parameters)
        for name, group in self.common_causes.items():
            with at_key("common_causes", name):
                groups[name] = group.group(parameters)
        for name in (name for name in self.parameters if name not in parameters.used):
            raise KeyedError(("parameters", name), "no event uses it; use or remove it")
        tree = FaultTree(self.top, gates, events, groups)
        users = {given: name for name, gate in gates.items() for given in gate.inputs}
        return Written(tree, {name: Reference(name, ("gates", users[name])) for name in tree.open_inputs()})

    def _check_structure(self, gates: dict[str, Gate]) -> None:
        try:
            bottom_up(gates)
        except CycleError as error:
            raise KeyedError("gates", f"they run in a circle: {' <- '.join(error.args[1])}; break it") from None
        defined: set[str] = set()
        for name, key in self.own_names():
            if name in defined:
                raise KeyedError(key, f"'{name}' is defined twice; a gate, an event or a member has its own name")
            defined.add(name)

    def check_all_is_used(self, tree: FaultTree) -> None:
        reached = set(reached_from(tree.top, tree.gates))
        used = {key for name, key in self.own_names() if name in reached}
        for key in (key for _, key in self.own_names() if key not in used):
            raise KeyedError(key, f"does not lead to the top gate '{self.top}'; use or remove it")

    def _machine(self) -> Written:
        if len(set(self.bearings)) < len(self.bearings):
            raise KeyedError("bearings", "one stands twice; name each once")
        gates, alone = {}, dict.fromkeys(self.bearings)
        for group in self.redundant:
            if len(set(group)) < 2:
                raise KeyedError("redundant", 'a group has two bearings or more, like [["a", "b"]]')
            for name in group:
                if name not in self.bearings:
                    raise KeyedError("redundant", f"'{name}' is not among the bearings; {suggest(name, self.bearings)}")
                alone.pop(name, None)
            gates[" and ".join(group)] = Gate("and", tuple(group))
        top = "any loop"
        tree = FaultTree(top, {top: Gate("or", (*alone, *gates)), **gates})
        return Written(tree, {name: Reference(name, ("bearings",)) for name in self.bearings})

    def _from_files(self, horizon_hours: float) -> Written:
        try:
            tree = read_open_psa(self.files, self.top, horizon_hours)
        except InputError as error:
            raise KeyedError("files", str(error)) from None
        events = [*tree.events, *tree.open_inputs()]
        for name in (name for name in self.bind if name not in events):
            problem = f"the tree has no such basic event outside its common causes; {suggest(name, events)}"
            raise KeyedError(("bind", name), problem)
        for name in (name for name in tree.open_inputs() if name not in self.bind):
            raise KeyedError("bind", f"the basic event '{name}' has no probability; bind it to a result")
        return Written(tree, {event: Reference(name, ("bind", event)) for event, name in self.bind.items()})
