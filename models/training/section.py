"""The generic rotor's meridian section and its mesh: one flow of a double-flow rotor, from the middle outward.

    inlet   relief     stage 1       stage 2  ...
      ___   _______     ________     ____
    _/   |_|      _|   |_      _|   |_
                 (_______)    (_______)

The dimensions are invented.
"""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import gmsh
import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats

Indices = NDArray[np.int64]
Point = tuple[float, float]
"""Axial and radial."""

OUTER_RADIUS, BORE_RADIUS, LENGTH = 380.0, 50.0, 600.0
STAGES = (1, 2, 3, 4)
ROTOR = 0
"""The number of its body. Those of the blade roots are their stages'."""
ROOT_RADIUS = OUTER_RADIUS - 20
"""About that of a root's centroid."""

_INLET_RADIUS, _INLET_DEPTH = 80.0, 12.0
_RELIEF_AT, _RELIEF_RADIUS, _RELIEF_DEPTH = 75.0, 14.0, 9.0
_FIRST_GROOVE, _GROOVE_SPACING = 150.0, 95.0
# Half widths, and depths below the surface.
_NECK, _HEAD, _GROOVE = 15.0, 21.0, 28.0
_FLANK_DEPTH, _SHOULDER_DEPTH, _ROOT_DEPTH, _GROOVE_DEPTH = 12.0, 22.0, 36.0, 42.0
_NECK_CLEARANCE, _FILLET = 1.0, 5.0


@dataclass(frozen=True)
class Section:
    points: Floats
    """Axial and radial, over nodes."""
    quads: Indices
    """Nine nodes each, over elements. A root shares its nodes with the rotor where they touch."""
    bodies: Indices
    """Of each element."""
    curves: dict[str, Indices]
    """The nodes of each named part of the outline."""
    notches: list[str]


class _Leg(NamedTuple):
    """A line or an arc, from where the last one ended."""

    end: Point
    names: tuple[str, ...] = ()
    centre: Point | None = None


def mesh_section(fineness: float = 1.0, is_smooth: bool = False) -> Section:
    """At a fineness of 1, a fillet has six elements. A smooth rotor has no grooves, and is endless."""
    legs = [_Leg((0, OUTER_RADIUS))] if is_smooth else _grooved_surface()
    legs += [
        _Leg((LENGTH, OUTER_RADIUS), ("wetted", "outer")),
        _Leg((LENGTH, BORE_RADIUS), ("plane_end",) * is_smooth),
        _Leg((0, BORE_RADIUS), ("bore",)),
    ]
    outlines = [[legs[0]._replace(names=("middle",)), *legs[1:]], *(_root(stage) for stage in STAGES if not is_smooth)]
    notches = ["outer", "bore"] if is_smooth else [leg.names[0] for leg in legs if leg.centre]
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        return _mesh(outlines, list(dict.fromkeys(notches)), fineness)
    finally:
        gmsh.finalize()


def _grooved_surface() -> list[_Leg]:
    legs = [_Leg((0, OUTER_RADIUS - _INLET_DEPTH))]
    for name, at, radius, depth in (
        ("inlet", 0.0, _INLET_RADIUS, _INLET_DEPTH),
        ("relief", _RELIEF_AT, _RELIEF_RADIUS, _RELIEF_DEPTH),
    ):
        half = math.sqrt(radius**2 - (radius - depth) ** 2)
        legs += [_Leg((at - half, OUTER_RADIUS), ("wetted",))] * bool(at)
        legs.append(_Leg((at + half, OUTER_RADIUS), (name, "wetted"), (at, OUTER_RADIUS + radius - depth)))
    for stage in STAGES:
        upstream, downstream = _groove_side(stage, -1), _groove_side(stage, 1)
        legs += [upstream[0]._replace(names=("wetted",)), *upstream[1:], *_backward(downstream)]
    return legs


def _at(stage: int, side: int, half_width: float, depth: float) -> Point:
    return _FIRST_GROOVE + (stage - 1) * _GROOVE_SPACING + side * half_width, OUTER_RADIUS - depth


def _groove_side(stage: int, side: int) -> list[_Leg]:
    """From the surface down."""
    way = "up" if side < 0 else "down"
    hook, bottom = _SHOULDER_DEPTH + _FILLET, _GROOVE_DEPTH - _FILLET
    fillet = _GROOVE - _FILLET
    return [
        _Leg(_at(stage, side, _NECK, 0)),
        _Leg(_at(stage, side, _NECK, _FLANK_DEPTH), (f"flank{stage}_{way}",)),
        _Leg(_at(stage, side, _NECK, _SHOULDER_DEPTH)),
        _Leg(_at(stage, side, _HEAD, _SHOULDER_DEPTH), (f"shoulder{stage}",)),
        _Leg(_at(stage, side, fillet, _SHOULDER_DEPTH)),
        _Leg(_at(stage, side, _GROOVE, hook), (f"hook{stage}_{way}",), _at(stage, side, fillet, hook)),
        _Leg(_at(stage, side, _GROOVE, bottom)),
        _Leg(_at(stage, side, fillet, _GROOVE_DEPTH), (f"bottom{stage}_{way}",), _at(stage, side, fillet, bottom)),
    ]


def _root(stage: int) -> list[_Leg]:
    def half(side: int) -> list[_Leg]:
        slim = _NECK - _NECK_CLEARANCE
        corners = [(_NECK, 0), (_NECK, _FLANK_DEPTH), (slim, _FLANK_DEPTH), (slim, _SHOULDER_DEPTH)]
        corners += [(_NECK, _SHOULDER_DEPTH), (_HEAD, _SHOULDER_DEPTH), (_HEAD, _ROOT_DEPTH)]
        return [_Leg(_at(stage, side, *corner)) for corner in corners]

    legs = [*half(-1), *_backward(half(1))]
    return [legs[0]._replace(names=("wetted", f"platform{stage}")), *legs[1:]]


def _backward(legs: list[_Leg]) -> list[_Leg]:
    return [_Leg(legs[-1].end), *(leg._replace(end=before.end) for leg, before in itertools.pairwise(legs[::-1]))]


def _mesh(outlines: list[list[_Leg]], notches: list[str], fineness: float) -> Section:
    gmsh.option.setNumber("General.Terminal", 0)
    geo = gmsh.model.geo
    points: dict[Point, int] = {}
    curves: dict[tuple[int, int], int] = {}
    named: dict[str, list[int]] = defaultdict(list)

    def point(at: Point) -> int:
        return points.get(at) or points.setdefault(at, geo.addPoint(*at, 0))

    def curve(begin: Point, leg: _Leg) -> int:
        first, last = point(begin), point(leg.end)
        if (last, first) in curves:
            return -curves[last, first]
        if (first, last) not in curves:
            add = geo.addCircleArc if leg.centre else geo.addLine
            curves[first, last] = add(first, *([point(leg.centre)] if leg.centre else []), last)
        for name in leg.names:
            named[name].append(curves[first, last])
        return curves[first, last]

    surfaces = [
        geo.addPlaneSurface([geo.addCurveLoop([curve(legs[at - 1].end, leg) for at, leg in enumerate(legs)])])
        for legs in outlines
    ]
    geo.synchronize()
    _grade(named, notches, fineness)
    gmsh.model.mesh.generate(2)
    if gmsh.model.mesh.getElementQualities(gmsh.model.mesh.getElements(2)[1][0], "minSJ").min() <= 0:
        raise ArithmeticError("an element is folded; choose another fineness")

    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    elements = [gmsh.model.mesh.getElements(2, surface)[2][0].reshape(-1, 9) for surface in surfaces]
    used = np.unique(np.vstack(elements))
    order = np.argsort(tags)

    def nodes_of(own: list[int]) -> Indices:
        found = [gmsh.model.mesh.getNodes(1, tag, includeBoundary=True)[0] for tag in own]
        return np.searchsorted(used, np.unique(np.concatenate(found)))

    return Section(
        coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], used)], :2].T,
        np.searchsorted(used, np.vstack(elements)).T,
        np.repeat(np.arange(len(surfaces)), [len(own) for own in elements]),
        {name: nodes_of(own) for name, own in named.items()},
        notches,
    )


def _grade(named: dict[str, list[int]], notches: list[str], fineness: float) -> None:
    """Elements grow away from the fillets and the wetted surface. Each one made here is then cut in four."""
    field, is_smooth = gmsh.model.mesh.field, "bore" in notches
    fillets = [tag for name in notches if name.startswith(("hook", "bottom")) for tag in named[name]]
    sizes = [
        (fillets, 2.7),
        (named.get("relief"), 6.0),
        (named["wetted"], 14.0),
        (named["bore"], 8.0 if is_smooth else 60.0),
    ]
    laws = []
    for tags, size in ((tags, size) for tags, size in sizes if tags):
        distance, law = field.add("Distance"), field.add("MathEval")
        field.setNumbers(distance, "CurvesList", tags)
        field.setNumber(distance, "Sampling", 100)
        field.setString(law, "F", f"({size} + {0.2 if is_smooth else 0.9} * F{distance}) / {fineness}")
        laws.append(law)
    field.setNumbers(least := field.add("Min"), "FieldsList", laws)
    field.setAsBackgroundMesh(least)
    options = {"MeshSizeExtendFromBoundary": 0, "MeshSizeFromPoints": 0, "MinimumCirclePoints": 11, "Algorithm": 8}
    options |= {"RecombineAll": 1, "RecombinationAlgorithm": 0, "SubdivisionAlgorithm": 1, "ElementOrder": 2}
    # No HighOrderOptimize: it differs from run to run, and aborts the process when it fails.
    options |= {"Smoothing": 5}
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
