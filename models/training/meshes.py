"""One body of the section as a scikit-fem mesh: axisymmetric, or swept into a sector."""

from collections.abc import Iterable
from functools import partial, reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
import skfem
from scipy import sparse

from training.section import Indices, Section
from twin_models.arrays import Floats

RADIAL, TANGENTIAL, AXIAL = range(3)


class Sweep(NamedTuple):
    """The sector winds along the axis, so that its faces follow those of the rhombic roots."""

    angle: float
    layers: int
    twist: float
    """Radians per mm."""


class Points(NamedTuple):
    """Quadrature points, in axes whose first is radial where the angle is zero, and whose last is axial."""

    positions: Floats
    weights: Floats
    """Volume or area. Per radian, if the body is axisymmetric."""
    values: sparse.csr_array
    """From nodes to points."""
    slopes: dict[int, sparse.csr_array]
    """By axis."""
    normals: Floats


class BodyMesh:
    def __init__(self, section: Section, elements: Indices, sweep: Sweep | None = None) -> None:
        self.sweep, self.planes = sweep, 2 * sweep.layers + 1 if sweep else 1
        cells = section.quads[:, elements] * self.planes
        if sweep:
            # A hexahedron's first two coordinates are those of its quadrilateral.
            own, flat = skfem.ElementHex2.doflocs, skfem.ElementQuad2.doflocs
            within = (own[:, None, :2] == flat).all(axis=2).argmax(axis=1)
            cells = np.hstack([cells[within] + (2 * (at + own[:, 2:])).astype(int) for at in range(sweep.layers)])
        used, compact = np.unique(cells, return_inverse=True)
        (axial, radial), plane = section.points[:, used // self.planes], used % self.planes
        if sweep:
            angle = sweep.angle * plane / (self.planes - 1) + sweep.twist * axial
            self.mesh = skfem.MeshHex2(np.array([radial * np.cos(angle), radial * np.sin(angle), axial]), compact)
        else:
            self.mesh = skfem.MeshQuad2(np.array([radial, axial]), compact)
        numbers = np.empty(len(used), int)
        numbers[self.mesh.dofs.element_dofs] = cells
        self.origins, self.plane = np.divmod(numbers, self.planes)
        """Of each node: its node in the section, and its place across the sector."""
        self.angles = np.arctan2(*self.mesh.doflocs[1::-1]) if sweep else np.zeros(len(used))
        self._by_number = dict(zip(numbers.tolist(), range(len(used)), strict=True))

    def nodes(self, origins: Indices, planes: Indices | int) -> Indices:
        return np.array([self._by_number[number] for number in (origins * self.planes + planes).tolist()])

    def volume(self) -> Points:
        return self._points(skfem.CellBasis(self.mesh, self.mesh.elem(), intorder=5))

    def surface(self, origins: Indices) -> Points:
        """Two points along each side, where the strain of a quadratic element is most accurate."""
        corners = self.origins[self.mesh.facets]
        is_edge = ((corners == corners.min(axis=0)) | (corners == corners.max(axis=0))).all(axis=0)
        facets = np.flatnonzero(np.isin(corners, origins).all(axis=0) & is_edge & (self.mesh.f2t[1] < 0))
        mapping = skfem.MappingIsoparametric(self.mesh, self.mesh.elem(), self.mesh.bndelem)
        mapping.invF = partial(mapping.invF, newton_tol=1e-8)  # its own is below the rounding of small elements
        return self._points(skfem.FacetBasis(self.mesh, self.mesh.elem(), mapping, facets=facets, intorder=3))

    def _points(self, basis: Any) -> Points:
        axes = [RADIAL, TANGENTIAL, AXIAL] if self.sweep else [RADIAL, AXIAL]
        positions, normals = np.zeros((2, 3, basis.dx.size))
        positions[axes] = np.reshape(basis.global_coordinates(), (len(axes), -1))
        if isinstance(basis, skfem.FacetBasis):
            normals[axes] = np.reshape(basis.normals, (len(axes), -1))
        rows = np.tile(np.arange(basis.dx.size), basis.Nbfun)
        columns = np.repeat(basis.element_dofs, basis.dx.shape[1])

        def matrix(by_function: list[Floats]) -> sparse.csr_array:
            return sparse.csr_array((np.ravel(by_function), (rows, columns)), shape=(basis.dx.size, basis.N))

        return Points(
            positions,
            basis.dx.ravel() * (1 if self.sweep else positions[RADIAL]),
            matrix([function for (function,) in basis.basis]),
            {axis: matrix([function.grad[at] for (function,) in basis.basis]) for at, axis in enumerate(axes)},
            normals,
        )


def total(matrices: Iterable[Any]) -> sparse.csr_array:
    return sparse.csr_array(reduce(add, matrices))


def factorise(matrix: sparse.sparray) -> sparse.linalg.SuperLU:
    """Of a matrix whose diagonal is strong enough to do without pivoting."""
    options = {"SymmetricMode": True}
    return sparse.linalg.splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
