"""The rotor with its four rows of blade roots: as rings in 2D, or as separate rhombic roots in a 3D sector."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from training.body import FIXED, Body
from training.contact import contact_forces
from training.meshes import AXIAL, RADIAL, TANGENTIAL, BodyMesh, Sweep
from training.section import ROOT_RADIUS, ROTOR, STAGES, Section
from training.steel import Steel
from twin_models.arrays import Floats

RATED_RPM = 3000.0
BLADES = 90
"""In each row, so that a sector of one pitch repeats."""
RHOMBUS_ANGLE = math.radians(20)
PITCH = 2 * math.pi * ROOT_RADIUS / BLADES
OVERSIZE, CLEARANCE = 0.04, 0.03
"""Of a nominal root: beyond the pitch, and between the groove's flanks."""
_BLADE_PULL = 15.0  # MPa on the platform at rated speed, from aerofoil and shroud
_SETTLED = 1e-4  # mm


class State(NamedTuple):
    temperatures: Floats
    """Of the section's nodes."""
    rpm: float


class _Pairs(NamedTuple):
    kind: str
    stage: int
    radii: Floats
    openings: dict[int, sparse.csr_array]
    """By body: how its displacements widen the gaps."""


class Assembly:
    """Each solution starts from the last one. Without friction, the result does not depend on that."""

    def __init__(self, section: Section, layers: int = 0) -> None:
        """With `layers` of elements across one pitch it is a sector, and else axisymmetric."""
        self._section = section
        self._sweep = Sweep(2 * math.pi / BLADES, layers, math.tan(RHOMBUS_ANGLE) / ROOT_RADIUS) if layers else None
        self.bodies = [self._body(number) for number in np.unique(section.bodies)]
        stages = range(1, len(self.bodies))
        self.gauges = {name: self.bodies[ROTOR].gauges(section.curves[name]) for name in section.notches}
        self._pulls = [np.zeros(1), *(self.bodies[at].pull(section.curves[f"platform{at}"]) for at in stages)]

        self.pairs = [pairs for stage in stages for pairs in self._pairs(stage)]
        ends = np.cumsum([0, *(len(pairs.radii) for pairs in self.pairs)])
        self._rows, self._openings, self._responses = [], [], []
        for number, body in enumerate(self.bodies):
            own = [at for at, pairs in enumerate(self.pairs) if number in pairs.openings]
            self._rows.append(np.array([row for at in own for row in range(ends[at], ends[at + 1])], int))
            opening = sparse.vstack(
                [sparse.csr_array((0, body.size)), *(self.pairs[at].openings[number] for at in own)]
            )
            self._openings.append(sparse.csr_array(opening))
            self._responses.append(body.solve(opening.T.toarray()))
        self._compliances = [o @ response for o, response in zip(self._openings, self._responses, strict=True)]
        self.displacements = [np.zeros(body.size) for body in self.bodies]
        self.forces = np.zeros(ends[-1])
        self._closed = np.ones(ends[-1], bool)

    def solve(self, metal: Steel, state: State, roots: Mapping[str, float]) -> dict[str, Floats]:
        """The stress at each notch's gauges. `roots` has the parameters of `ring_gap` or `root_gap`, by stage."""
        gap_of = root_gap if self._sweep else ring_gap
        initial = np.concatenate([[], *(gap_of(pairs.kind, pairs.stage, pairs.radii, roots) for pairs in self.pairs)])
        pull = _BLADE_PULL * (state.rpm / RATED_RPM) ** 2
        loadings = [
            body.loading(metal, *state, roots.get(f"stiffness{at}", 1.0), pull * self._pulls[at])
            for at, body in enumerate(self.bodies)
        ]
        compliance = np.zeros((len(initial), len(initial)))
        for rows, own, loading in zip(self._rows, self._compliances, loadings, strict=True):
            compliance[np.ix_(rows, rows)] += own / loading.typical_modulus
        for _ in range(50):
            free = list(map(Body.relaxed, self.bodies, loadings, self.displacements))
            gaps = initial.copy()
            for rows, opening, own in zip(self._rows, self._openings, free, strict=True):
                gaps[rows] += opening @ own
            self.forces = contact_forces(compliance, gaps, self._closed)
            before, self.displacements = (
                self.displacements,
                [
                    own + response @ self.forces[rows] / loading.typical_modulus
                    for own, response, rows, loading in zip(free, self._responses, self._rows, loadings, strict=True)
                ],
            )
            # The next change would be a tenth of this one at most.
            if np.abs(self.displacements[ROTOR] - before[ROTOR]).max() < _SETTLED:
                temperatures = state.temperatures[self.bodies[ROTOR].mesh.origins]
                return {n: g.stress(metal, temperatures, self.displacements[ROTOR]) for n, g in self.gauges.items()}
        raise ArithmeticError("the displacements do not settle")

    def _body(self, number: int) -> Body:
        mesh = BodyMesh(self._section, np.flatnonzero(self._section.bodies == number), self._sweep)
        # The rotor's two cut faces move alike. A root's are in contact with its neighbours instead.
        plane = mesh.plane % (mesh.planes - 1) if self._sweep and number == ROTOR else mesh.plane
        unknowns = 3 * (mesh.origins * mesh.planes + plane) + np.arange(3)[:, None]
        if number == ROTOR:
            middle, end = (
                np.isin(mesh.origins, self._section.curves.get(name, [])) for name in ("middle", "plane_end")
            )
            unknowns[AXIAL, middle] = FIXED
            unknowns[AXIAL, end] = unknowns[AXIAL, end][:1]
            unknowns[unknowns == unknowns[TANGENTIAL, middle][0]] = FIXED
        if not self._sweep:
            unknowns[TANGENTIAL] = FIXED
        return Body(mesh, unknowns, floats=number != ROTOR)

    def _pairs(self, stage: int) -> list[_Pairs]:
        rotor, root, radii = self.bodies[ROTOR], self.bodies[stage], self._section.points[1]
        found = []
        for kind, name, direction, sign in (
            ("flank", f"flank{stage}_up", AXIAL, 1),
            ("flank", f"flank{stage}_down", AXIAL, -1),
            ("shoulder", f"shoulder{stage}", RADIAL, -1),
        ):
            origins, planes = (a.ravel() for a in np.meshgrid(self._section.curves[name], range(root.mesh.planes)))
            moves = [body.displacement(direction, origins, planes) for body in (root, rotor)]
            found.append(_Pairs(kind, stage, radii[origins], {stage: sign * moves[0], ROTOR: -sign * moves[1]}))
        if self._sweep:
            # Its last face meets its neighbour's first, which moves like its own. The slant is what twists it.
            origins = np.unique(root.mesh.origins)
            around, along = (
                root.displacement(direction, origins, 0) - root.displacement(direction, origins, root.mesh.planes - 1)
                for direction in (TANGENTIAL, AXIAL)
            )
            slant = sparse.diags_array(self._sweep.twist * radii[origins])
            found.append(_Pairs("neighbour", stage, radii[origins], {stage: around - slant @ along}))
        return found


def ring_gap(kind: str, stage: int, radii: Floats, rings: Mapping[str, float]) -> Floats:
    """A ring is too long by its `overlap`, and too large by the oversize of all its roots (Schuchard, 5.10).

    Of that oversize, the roots are taken to shed clearance · tan β by turning: 70 % of it freely, and then by force.
    """
    oversize = OVERSIZE - CLEARANCE * math.tan(RHOMBUS_ANGLE)
    overlap = rings[f"overlap{stage}"] / 2 if kind == "flank" else oversize * BLADES / (2 * math.pi)
    return np.full(len(radii), -overlap)


def root_gap(kind: str, stage: int, radii: Floats, roots: Mapping[str, float]) -> Floats:
    """From a root's deviations: `length` and `width` in mm, and its `opening` and `rhombus` angles in degrees.

    They are hundredths of a millimetre, so they move the gaps and leave the mesh as it is.
    """
    length, width, opening, rhombus = (roots.get(f"{name}{stage}", 0.0) for name in ROOT_SCATTER)
    across = ((PITCH + OVERSIZE) * math.cos(RHOMBUS_ANGLE) + width) / math.cos(RHOMBUS_ANGLE + math.radians(rhombus))
    gaps = {
        "flank": (CLEARANCE - length) / 2 + 0 * radii,
        "shoulder": 0 * radii,
        "neighbour": (PITCH - across) * radii / ROOT_RADIUS - math.radians(opening) * (radii - ROOT_RADIUS),
    }
    return gaps[kind]


ROOT_SCATTER = {"length": (0.005, "mm"), "width": (0.003, "mm"), "opening": (0.005, "deg"), "rhombus": (0.01, "deg")}
"""Standard deviations of a row's mean root."""


def rings(overlap: float, stiffness: float) -> dict[str, float]:
    return {f"{k}{stage}": v for stage in STAGES for k, v in (("overlap", overlap), ("stiffness", stiffness))}
