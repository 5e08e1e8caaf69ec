"""A fault tree as one self-contained SVG picture. A gate's events hang below it in a column."""

import math
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement, tostring

from twin_models.fault_trees.logic import Gate, bottom_up
from twin_models.fault_trees.tree import FaultTree

_MOST_BOXES = 400
_HOT = 0.05
"""The share of the blame from which an event's way to the top is marked."""
_FEW_INPUTS = 4
_BOX_WIDTH, _BOX_HEIGHT, _COLUMN, _LEVEL, _ROW, _MARGIN = 190, 52, 250, 124, 62, 20
_LETTERS_A_LINE = 27
_STYLE = """
text { font: 11px monospace; text-anchor: middle; fill: #1c2430 }
path, rect { stroke: #46505e; stroke-width: 1.2 }
path.hot, .hot rect { stroke-width: 3 }
"""
# Each symbol is 32 high, and hangs from its origin.
_AND = "m-16 32v-16a16 16 0 0 1 32 0v16z"
_OR = "m-16 32q-1-22 16-32q17 10 16 32q-16-10-32 0z"
_OTHER = "m-11 0h22l10 16l-10 16h-22l-10-16z"
_CIRCLE = "m0 6a10 10 0 0 0 0 20a10 10 0 0 0 0-20z"
_HOUSE = "m0 6l10 8v12h-20v-12z"
_TRANSFER = "m0 6l11 20h-22z"


@dataclass
class _Box:
    name: str
    level: int
    gates: list["_Box"] = field(default_factory=list)
    leaves: list[str] = field(default_factory=list)
    """Events, and gates that are drawn elsewhere or not at all."""
    left_out: int = 0
    columns: int = 1
    first_column: int = 0

    @property
    def centre(self) -> float:
        return _MARGIN + (self.first_column + self.columns / 2) * _COLUMN

    @property
    def top(self) -> float:
        return _MARGIN + self.level * _LEVEL


def draw(
    tree: FaultTree, probabilities: Mapping[str, float], blame: Mapping[str, float], only_hot: bool = False
) -> bytes:
    """The greater an event's share of the blame, the redder its box. `only_hot` folds what is off the hot path.

    For a page that shows it, each box has its name in `data-name`, and its last line has the class `figure`.
    """
    # Where many causes fail together, mending any one gains little, yet some still lead.
    least = min(_HOT, max((share for share in blame.values() if share > 0), default=1.0) / 3)
    heat = {name: share for name, share in blame.items() if share >= least}
    for name in bottom_up(tree.gates):
        if shares := [heat[inner] for inner in tree.gates[name].inputs if inner in heat]:
            heat[name] = max(shares)
    boxes = _lay_out(tree, heat if only_hot else None)
    width = 2 * _MARGIN + boxes[0].columns * _COLUMN
    height = _MARGIN + max(box.top + _LEVEL + len(box.leaves) * _ROW for box in boxes)
    picture = _Picture(tree, probabilities, blame, {box.name for box in boxes}, set(heat), width, height)
    for box in boxes:
        picture.add_gate(box)
    return bytes(tostring(picture.svg, encoding="utf-8", xml_declaration=True))


def _lay_out(tree: FaultTree, heat: Mapping[str, float] | None) -> list[_Box]:
    """Breadth first, so that a large tree keeps its upper levels and each gate opens where it is highest."""
    boxes, opened = [_Box(tree.top, 0)], {tree.top}
    room = _MOST_BOXES - len(tree.gates[tree.top].inputs)
    for box in boxes:
        inputs = tree.gates[box.name].inputs
        for name in inputs if heat is None else _hottest(inputs, heat):
            may_open = name in tree.gates and name not in opened and (heat is None or name in heat)
            if may_open and 0 < len(tree.gates[name].inputs) <= room:
                room -= len(tree.gates[name].inputs)
                opened.add(name)
                box.gates.append(_Box(name, box.level + 1))
            elif len(box.leaves) < _MOST_BOXES:
                box.leaves.append(name)
        box.left_out = len(inputs) - len(box.gates) - len(box.leaves)
        boxes += box.gates
    for box in reversed(boxes):
        box.columns = max(bool(box.leaves) + sum(inner.columns for inner in box.gates), 1)
    for box in boxes:
        column = box.first_column + bool(box.leaves)
        for inner in box.gates:
            inner.first_column, column = column, column + inner.columns
    return boxes


def _hottest(inputs: tuple[str, ...], heat: Mapping[str, float]) -> list[str]:
    """All that are hot, and of the others enough to show what the gate is about."""
    ranked = sorted(inputs, key=lambda name: -heat.get(name, 0.0))
    return ranked if len(inputs) <= _FEW_INPUTS else ranked[: max(sum(name in heat for name in inputs) + 1, 3)]


class _Picture:
    def __init__(
        self,
        tree: FaultTree,
        probabilities: Mapping[str, float],
        blame: Mapping[str, float],
        opened: set[str],
        hot: set[str],
        width: float,
        height: float,
    ) -> None:
        self._tree, self._probabilities, self._blame, self._opened = tree, probabilities, blame, opened
        self._hot = hot
        size = {"width": f"{width:.0f}", "height": f"{height:.0f}"}
        self.svg = Element("svg", size, xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {width:.0f} {height:.0f}")
        SubElement(self.svg, "style").text = _STYLE
        SubElement(self.svg, "rect", size, fill="white", style="stroke: none")

    def add_gate(self, box: _Box) -> None:
        gate, x, bottom = self._tree.gates[box.name], box.centre, box.top + _BOX_HEIGHT
        rail, below = bottom + 56, box.top + _LEVEL
        self._path(f"M{x} {bottom}V{rail if gate.inputs else bottom + 8}", "none", box.name)
        for inner in box.gates:
            self._path(f"M{x} {rail}H{inner.centre}V{below}", "none", inner.name)
        stem, leaves = _MARGIN + box.first_column * _COLUMN + 8, box.leaves
        for row, name in enumerate(leaves):
            middle = below + row * _ROW + _BOX_HEIGHT / 2
            self._path(f"M{x} {rail}H{stem}V{middle}h32", "none", name)
            self._add_leaf(name, stem + 32 + _BOX_WIDTH / 2, middle)
        if box.left_out:
            self._text(
                self.svg, stem + 32 + _BOX_WIDTH / 2, below + len(leaves) * _ROW + 6, f"and {box.left_out:,} more"
            )
        self._add_box(box.name, x, box.top, "#e9eef5")
        self._path(f"M{x} {bottom + 8}{({'and': _AND, 'or': _OR}).get(gate.connective, _OTHER)}", "white")
        self._text(self.svg, x, bottom + 29, _caption(gate))

    def _add_leaf(self, name: str, x: float, middle: float) -> None:
        symbol, remark = _CIRCLE, ""
        if gate := self._tree.gates.get(name):
            where = "drawn elsewhere" if name in self._opened else "not opened"
            symbol, remark = (_TRANSFER, where) if gate.inputs else (_HOUSE, gate.connective)
        share = self._blame.get(name, 0.0)
        pale = 255 - round(130 * min(share, 1.0)) if share > 0 else 255
        self._add_box(name, x, middle - _BOX_HEIGHT / 2, f"#ff{pale:02x}{pale:02x}", remark)
        self._path(f"M{x - _BOX_WIDTH / 2 - 15} {middle - 16}{symbol}", "white")

    def _add_box(self, name: str, x: float, top: float, fill: str, remark: str = "") -> None:
        group = SubElement(self.svg, "g", {"data-name": _printable(name)} | self._marks(name))
        SubElement(group, "title").text = _printable(": ".join(filter(None, (name, self._tree.labels.get(name)))))
        size = {"width": str(_BOX_WIDTH), "height": str(_BOX_HEIGHT)}
        SubElement(group, "rect", size, x=str(x - _BOX_WIDTH / 2), y=str(top), rx="4", fill=fill)
        probability = self._probabilities.get(name, math.nan)
        lines = [*_wrapped(name), remark if math.isnan(probability) else f"{probability:.3g}"]
        for row, line in enumerate(lines):
            self._text(group, x, top + _BOX_HEIGHT / 2 + 4 + 14 * (row - (len(lines) - 1) / 2), line)
        group[-1].set("class", "figure")

    def _path(self, outline: str, fill: str, leads_to: str = "") -> None:
        SubElement(self.svg, "path", self._marks(leads_to), d=outline, fill=fill)

    def _marks(self, name: str) -> dict[str, str]:
        return {"class": "hot"} if name in self._hot else {}

    @staticmethod
    def _text(parent: Element, x: float, y: float, text: str) -> None:
        SubElement(parent, "text", x=str(x), y=str(y)).text = _printable(text)


def _caption(gate: Gate) -> str:
    counts = {"atleast": f"≥{gate.least}", "cardinality": f"{gate.least}–{gate.most}"}
    return counts.get(gate.connective, gate.connective)


def _wrapped(name: str) -> list[str]:
    """Two lines at most, parted after a dot where that is enough."""
    parted = re.fullmatch(rf"(.{{,{_LETTERS_A_LINE - 1}}}\.)(.{{1,{_LETTERS_A_LINE}}})", name)
    if parted and len(name) > _LETTERS_A_LINE:
        return list(parted.groups())
    lines = textwrap.wrap(name, _LETTERS_A_LINE)
    return lines if len(lines) <= 2 else [lines[0], "…" + name[1 - _LETTERS_A_LINE :]]


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
