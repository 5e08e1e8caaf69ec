"""Reads the expressions of a model, and its common-cause groups."""

import math

from twin.errors import suggest
from twin.fault_trees.open_psa.definitions import Definition, Definitions
from twin.fault_trees.open_psa.elements import MOST_DEPTH, Element
from twin_models.fault_trees.common_cause import MODELS, CommonCause, first_level
from twin_models.fault_trees.expressions import ARGUMENT_COUNTS, LAWS, MISSION_TIME, Expression, Mission, Operation
from twin_models.fault_trees.histogram import histogram

_PAIRS = {"switch": "case", "histogram": "bin"}
_MOST_NOTES = 5
_NOT_IN_HOURS = ("years", "years-1", "fit")
_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands", *_NOT_IN_HOURS)


class Numbers:
    def __init__(self, definitions: Definitions, as_scram: bool) -> None:
        self._definitions, self._as_scram = definitions, as_scram
        self._histograms: list[tuple[Element, tuple[Expression, ...]]] = []
        self._parameters: dict[str, Operation] = {}
        self._being_read: list[str] = []
        self._other_units: dict[Expression, str] = {}
        """The expressions that rest on a parameter which is not in hours, with no arithmetic that might convert it."""

    def expression(self, element: Element, scope: str, depth: int = 0) -> Expression:
        if element.tag in ("float", "int", "bool"):
            return _constant(element)
        if element.tag not in ARGUMENT_COUNTS:
            raise element.unsupported()
        if element.tag == MISSION_TIME.name:
            element.require_empty()
            _check_unit(element, "hours")
            return MISSION_TIME
        _check_depth(element, depth)
        if element.tag == "parameter":
            definition = self._definitions.find(element, scope, ["parameter"])
            _check_unit(element, definition.element.attributes.get("unit"))
            operation = self.parameter(definition, depth)
        else:
            arguments = tuple([self.expression(given, scope, depth + 1) for given in _arguments(element)])
            with element.reporting(element.tag):
                if element.tag == "histogram":
                    self._histograms.append((element, arguments))
                    operation = histogram(arguments, self._as_scram)
                else:
                    operation = Operation(element.tag, arguments)
            self._check_hours(element, operation)
        _check_depth(element, operation.depth)
        return operation

    def parameter(self, definition: Definition, depth: int = 0) -> Operation:
        _, name, scope, element = definition
        if name in self._being_read:
            circle = " <- ".join([*self._being_read[self._being_read.index(name) :], name])
            raise element.error(f"parameters run in a circle: {circle}; break it")
        if name not in self._parameters:
            self._being_read.append(name)
            value = self.expression(element.only_child(), scope, depth + 1)
            self._parameters[name] = parameter = Operation("parameter", (value,), self._being_read.pop())
            if (unit := element.attributes.get("unit", "float")) not in _UNITS:
                raise element.error(f"{unit!r:.40} is no unit of the format; convert '{name}' to hours or hours-1")
            if unit in _NOT_IN_HOURS:
                self._other_units[parameter] = f"'{name}' is in {unit}"
            elif value in self._other_units:
                self._other_units[parameter] = self._other_units[value]
        return self._parameters[name]

    def common_cause(self, definition: Definition) -> CommonCause:
        _, name, scope, element = definition
        if (model := element["model"]) not in MODELS:
            raise element.error(f"the model {model!r:.40} is not supported; {suggest(model[:40], MODELS)}")
        parts = element.content()
        for part in parts:
            if part.tag not in ("members", "distribution", "factors", "factor"):
                raise part.unsupported()
        if [part.tag.removesuffix("s") for part in parts] != ["member", "distribution", "factor"]:
            raise element.error(f"'{name}' must hold <members>, <distribution> and <factors>, in this order")
        members = tuple(self._definitions.members[name])
        listed = parts[2].children if parts[2].tag == "factors" else parts[2:]
        factors = [self.expression(f.only_child(), scope) for f in _by_level(listed, first_level(model, len(members)))]
        with element.reporting(name):
            return CommonCause(model, members, self.expression(parts[1].only_child(), scope), tuple(factors))

    def notes(self, mission: Mission) -> tuple[str, ...]:
        """On the histograms whose two readings differ."""
        notes = []
        for element, arguments in self._histograms:
            standard, scram = (_shown(histogram(arguments, as_scram), mission) for as_scram in (False, True))
            if standard != scram:
                used = (
                    f"as SCRAM does, with each bin's second number as its weight, and has the mean {scram}."
                    f" The Open-PSA standard gives {standard}, but the model is not valid when it is read that way"
                    if self._as_scram
                    else "as the Open-PSA standard says, with each bin's second number as its value, and has the mean"
                    f" {standard}. SCRAM takes that number as a weight, and gives {scram}"
                )
                notes.append(f"{element.place}: the histogram was read {used}")
        if (further := len(notes) - _MOST_NOTES) > 0:
            notes[_MOST_NOTES:] = [f"the same holds for {further:,} more of the histograms"]
        return tuple(notes)

    def _check_hours(self, element: Element, operation: Operation) -> None:
        time = operation.arguments[-1] if operation.name in LAWS else None
        while isinstance(time, Operation) and time.name == "parameter":
            time = time.arguments[0]
        if time is MISSION_TIME:
            for problem in filter(None, map(self._other_units.get, operation.arguments)):
                raise element.error(f"{problem}, and the mission time is in hours; convert it")


def _shown(expression: Expression, mission: Mission) -> str:
    try:
        return f"{mission.value(expression):.6g}"
    except ValueError:
        return "no value"


def _constant(element: Element) -> float:
    if element.tag == "bool":
        return float(element.truth())
    element.require_empty()
    try:
        value = float(text := element["value"])
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text or (element.tag == "int" and not value.is_integer()):
        raise element.error(f"{text!r:.40} is no finite {element.tag}; write it like 2 or 1.5e-4")
    return value


def _check_unit(reference: Element, defined: str | None) -> None:
    if defined and (unit := reference.attributes.get("unit", defined)) != defined:
        raise reference.error(f"<{reference.tag}> is used in {unit!r:.40} and defined in {defined!r:.40}; convert it")


def _check_depth(element: Element, depth: int) -> None:
    if depth > MOST_DEPTH:
        raise element.error(f"an expression with its parameters is nested more than {MOST_DEPTH} deep; flatten it")


def _arguments(element: Element) -> list[Element]:
    """With each case of a switch, and each bin of a histogram, as its two parts."""
    if (pair := _PAIRS.get(element.tag)) is None:
        return element.children
    for child in element.children[:-1] if pair == "case" else element.children[1:]:
        if child.tag != pair or len(child.children) != 2:
            raise child.error(f"<{child.tag:.80}> stands where a <{pair}> of two expressions belongs")
    return [part for child in element.children for part in (child.children if child.tag == pair else [child])]


def _by_level(factors: list[Element], first: int) -> list[Element]:
    """A factor without a level follows the one before it."""
    levels: dict[int, Element] = {}
    level = first - 1
    for factor in factors:
        if factor.tag != "factor":
            raise factor.unsupported()
        level = factor.whole_number("level") if "level" in factor.attributes else level + 1
        if level in levels or not first <= level < first + len(factors):
            raise factor.error(f"level {level} is out of place; give each level once, from {first} on without a gap")
        levels[level] = factor
    return [factor for _, factor in sorted(levels.items())]
