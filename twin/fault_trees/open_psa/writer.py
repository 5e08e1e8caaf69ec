"""Writes a tree in the part of the format that SCRAM 0.16 reads, so `iff`, `imply` and `cardinality` are spelt out."""

import itertools
import re
from collections import Counter
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from twin_models.fault_trees.common_cause import CommonCause, first_level
from twin_models.fault_trees.expressions import Expression, Operation
from twin_models.fault_trees.logic import Gate
from twin_models.fault_trees.tree import FaultTree


def to_open_psa(tree: FaultTree) -> bytes:
    root = _Writer(tree).model()
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _nest(tag: str, *children: Element, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    return element


class _Writer:
    def __init__(self, tree: FaultTree) -> None:
        self._tree, self._data = tree, Element("model-data")
        self._identifiers: dict[object, str] = {}
        self._taken: set[str] = set()
        self._houses = {name for name, gate in tree.gates.items() if not gate.inputs} - {tree.top}

    def model(self) -> Element:
        tree = self._tree
        body = Element("define-fault-tree", name=self._identifier(tree.top))
        for name, gate in tree.gates.items():
            parent, tag = (self._data, "define-house-event") if name in self._houses else (body, "define-gate")
            parent.append(self._definition(tag, name, self._formula(gate)))
        for name, expression in tree.events.items():
            self._data.append(self._definition("define-basic-event", name, self._expression(expression)))
        self._data.extend([self._definition("define-basic-event", name) for name in tree.open_inputs()])
        body.extend([self._common_cause(name, group) for name, group in tree.common_causes.items()])
        return _nest("opsa-mef", body, self._data)

    def _identifier(self, name: str, key: object = None) -> str:
        """The nearest name that the format allows and that nothing else has."""
        if (key := key or name) not in self._identifiers:
            stem = re.sub(r"[^A-Za-z0-9_-]|^-|-(?=-|$)", "_", name)
            stem = "_" + stem if stem[0].isdigit() else stem
            candidates = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
            self._identifiers[key] = next(candidate for candidate in candidates if candidate not in self._taken)
            self._taken.add(self._identifiers[key])
        return self._identifiers[key]

    def _definition(self, tag: str, name: str, *content: Element) -> Element:
        element = Element(tag, name=(identifier := self._identifier(name)))
        if label := self._tree.labels.get(name, "" if identifier == name else name):
            SubElement(element, "label").text = label
        element.extend(content)
        return element

    def _reference(self, name: str) -> Element:
        tag = "house-event" if name in self._houses else "gate" if name in self._tree.gates else "basic-event"
        return Element(tag, name=self._identifier(name))

    def _formula(self, gate: Gate) -> Element:
        names = tuple(dict.fromkeys(gate.inputs))
        inputs = [self._reference(name) for name in names]
        match gate.connective:
            case "true" | "false":
                return Element("constant", value=gate.connective)
            case "and" | "or":
                return _nest(gate.connective, *inputs) if len(inputs) > 1 else inputs[0]
            case "not" | "nor" | "nand":
                return _nest(gate.connective if len(inputs) > 1 else "not", *inputs)
            case "xor":
                return _parity(inputs)
            case "iff":
                return self._iff(gate.inputs)
            case "imply" if len(inputs) == 1:
                return _always(inputs)
            case "imply":
                return _nest("or", _nest("not", inputs[0]), inputs[1])
            case "cardinality" if gate.most < len(inputs):
                too_many = _nest("not", self._vote(gate.most + 1, inputs))
                return _nest("and", self._vote(gate.least, inputs), too_many) if gate.least else too_many
            case _ if gate.least:
                return self._vote(gate.least, inputs)
            case _:
                return _always(inputs)

    def _iff(self, names: tuple[str, ...]) -> Element:
        """An input that stands twice cancels itself."""
        counts = Counter(names).items()
        cancelled, left = ([self._reference(name) for name, count in counts if count % 2 == odd] for odd in (0, 1))
        if not left:
            return _always(cancelled)
        formula = _parity(left) if len(left) % 2 else _nest("not", _parity(left))
        return _nest("and", formula, _always(cancelled)) if cancelled else formula

    @staticmethod
    def _vote(least: int, inputs: list[Element]) -> Element:
        if len(inputs) == 1:
            return inputs[0]
        if 1 < least < len(inputs):
            return _nest("atleast", *inputs, min=str(least))
        return _nest("or" if least == 1 else "and", *inputs)

    def _expression(self, expression: Expression) -> Element:
        if not isinstance(expression, Operation):
            return Element("float", value=repr(float(expression)))
        if expression.name == "parameter":
            is_new = expression not in self._identifiers
            name = self._identifier(expression.parameter, expression)
            if is_new:
                self._data.append(_nest("define-parameter", self._expression(expression.arguments[0]), name=name))
            return Element("parameter", name=name)
        if expression.name == "histogram":  # Tools differ on its bins, so its mean is spelt out.
            return self._expression(expression.arguments[0])
        parts = list(map(self._expression, expression.arguments))
        if expression.name == "switch":
            parts = [*(_nest("case", *parts[at : at + 2]) for at in range(0, len(parts) - 1, 2)), parts[-1]]
        return _nest(expression.name, *parts)

    def _common_cause(self, name: str, group: CommonCause) -> Element:
        levels = enumerate(group.factors, first_level(group.model, len(group.members)))
        return _nest(
            "define-CCF-group",
            _nest("members", *map(self._reference, group.members)),
            _nest("distribution", self._expression(group.total)),
            _nest("factors", *(_nest("factor", self._expression(f), level=str(level)) for level, f in levels)),
            name=self._identifier(name, ("group", name)),
            model=group.model,
        )


def _always(inputs: list[Element]) -> Element:
    """Unlike a constant it uses its inputs, which would else be taken for further tops."""
    return _nest("or", *inputs, _nest("not", inputs[0]))


def _parity(inputs: list[Element]) -> Element:
    half = len(inputs) // 2
    return _nest("xor", _parity(inputs[:half]), _parity(inputs[half:])) if half else inputs[0]
