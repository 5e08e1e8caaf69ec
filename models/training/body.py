"""One elastic body with small strains. Its unknowns are radial, tangential and axial displacements."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from training import steel
from training.meshes import AXIAL, RADIAL, TANGENTIAL, BodyMesh, Points, factorise, total
from training.section import Indices
from twin_models.arrays import Floats

FIXED = -1
_POISSON = 0.3  # of the matrix that is factorised; the iteration makes up for any other
# Of a node's own stiffness. It holds a root that does not bear yet. It pulls toward the last iterate, so it fades out.
_WEAK_SPRING = 1e-6


class Loading(NamedTuple):
    """At the quadrature points, in MPa."""

    shear_modulus: Floats
    lame: Floats
    thermal_pressure: Floats
    forces: Floats
    """On the unknowns."""
    typical_modulus: float


class Body:
    def __init__(self, mesh: BodyMesh, unknowns: Indices, floats: bool) -> None:
        """`unknowns` runs over directions and nodes. Those with one number move together."""
        self.mesh = mesh
        numbers, compact = np.unique(np.r_[FIXED, unknowns.ravel()], return_inverse=True)
        self.size, count = len(numbers) - 1, unknowns.shape[1]
        ones = np.ones(3 * count), (np.arange(3 * count), compact[1:])
        self._polar = [sparse.csr_array(ones)[at * count : (at + 1) * count, 1:] for at in range(3)]
        radial, tangential, axial = self._polar
        cos, sin = sparse.diags_array(np.cos(mesh.angles)), sparse.diags_array(np.sin(mesh.angles))
        self._cartesian = [cos @ radial - sin @ tangential, sin @ radial + cos @ tangential, axial]

        self._volume = volume = mesh.volume()
        gradient, shears = self._gradient(volume), [(0, 2), (0, 1), (1, 2)] if mesh.sweep else [(0, 2)]
        normal = [gradient[at][at] for at in range(3)]
        parts = [*normal, *((gradient[i][j] + gradient[j][i]) / math.sqrt(2) for i, j in shears)]
        self._strain = sparse.csr_array(sparse.vstack(parts))  # Mandel's components, one after the other
        weights, trace = sparse.diags_array(volume.weights), total(normal)
        shear, lame = _lame_constants(1.0, _POISSON)
        stiffness = 2 * shear * total(p.T @ weights @ p for p in parts) + lame * (trace.T @ weights @ trace)
        self.solve = factorise(stiffness + sparse.diags_array(_WEAK_SPRING * floats * stiffness.diagonal())).solve
        """The displacements under forces, for a modulus of 1."""
        self._spin = sum((volume.weights * volume.positions[a]) @ volume.values @ self._cartesian[a] for a in (0, 1))

    def displacement(self, direction: int, origins: Indices, planes: Indices | int) -> sparse.csr_array:
        return self._polar[direction][self.mesh.nodes(origins, planes)]

    def pull(self, origins: Indices) -> Floats:
        """The forces of 1 MPa of radial tension on a surface."""
        surface = self.mesh.surface(origins)
        return np.asarray(surface.weights @ surface.values @ self._polar[RADIAL])

    def loading(self, metal: steel.Steel, temperatures: Floats, rpm: float, stiffness: float, pull: Floats) -> Loading:
        own = self._volume.values @ temperatures[self.mesh.origins]
        modulus = stiffness * metal.youngs_modulus.at(own)
        pressure = modulus / (1 - 2 * metal.poisson_ratio) * steel.integral(metal.expansion, own)
        forces = 1e-12 * metal.density * (rpm * math.pi / 30) ** 2 * self._spin + pull  # t/mm³ goes with N and mm
        middle = (modulus.min() + modulus.max()) / 2
        return Loading(*_lame_constants(modulus, metal.poisson_ratio), pressure, forces, middle)

    def relaxed(self, loading: Loading, displacements: Floats) -> Floats:
        """One step toward equilibrium without contact, by the one factorised matrix."""
        strain = (self._strain @ displacements).reshape(-1, len(loading.lame))
        stress = 2 * loading.shear_modulus * strain
        stress[:3] += loading.lame * strain[:3].sum(axis=0) - loading.thermal_pressure
        unbalanced = loading.forces - (stress * self._volume.weights).ravel() @ self._strain
        return displacements + self.solve(unbalanced / loading.typical_modulus)

    def gauges(self, origins: Indices) -> "Gauges":
        surface = self.mesh.surface(origins)
        x, y, _ = surface.positions / np.hypot(*surface.positions[:2])
        around = np.array([-y, x, 0 * x])
        along, gradient = np.cross(around, surface.normals, axis=0), self._gradient(surface)

        def strain(first: Floats, second: Floats) -> sparse.csr_array:
            shares = (first[:, None] * second + second[:, None] * first) / 2
            return total(sparse.diags_array(shares[i, j]) @ gradient[i][j] for i in range(3) for j in range(3))

        strains = sparse.vstack([strain(along, along), strain(around, around), strain(along, around)])
        return Gauges(sparse.csr_array(strains), surface.values, surface.positions)

    def _gradient(self, points: Points) -> list[list[sparse.csr_array]]:
        """∂u_i / ∂x_j"""
        nothing = sparse.csr_array(points.values.shape)
        gradient = [[points.slopes.get(j, nothing) @ u for j in (RADIAL, TANGENTIAL, AXIAL)] for u in self._cartesian]
        if not self.mesh.sweep:
            per_radius = sparse.diags_array(1 / points.positions[RADIAL])
            gradient[TANGENTIAL][TANGENTIAL] = per_radius @ points.values @ self._cartesian[RADIAL]
        return gradient


class Gauges(NamedTuple):
    """A free surface is in plane stress, so its own strains tell the stress better than the elements below it."""

    strains: sparse.csr_array
    values: sparse.csr_array
    positions: Floats

    def stress(self, metal: steel.Steel, temperatures: Floats, displacements: Floats) -> Floats:
        """Along the section's outline, around the axis, and the shear between them; over points."""
        own, poisson = self.values @ temperatures, metal.poisson_ratio
        along, around, shear = (self.strains @ displacements).reshape(3, -1)
        along, around = (strain - steel.integral(metal.expansion, own) for strain in (along, around))
        plate = metal.youngs_modulus.at(own) / (1 - poisson**2)
        return np.asarray(plate * np.array([along + poisson * around, around + poisson * along, (1 - poisson) * shear]))


def von_mises(stress: Floats) -> Floats:
    along, around, shear = stress
    return np.asarray(np.sqrt(along**2 - along * around + around**2 + 3 * shear**2))


def _lame_constants(modulus: Floats | float, poisson: float) -> tuple[Floats, Floats]:
    own = np.asarray(modulus)
    return own / (2 + 2 * poisson), own * poisson / ((1 + poisson) * (1 - 2 * poisson))
