"""Transient conduction in the whole section: ∂H/∂t = ∇²Φ, with the enthalpy H(T) and Kirchhoff's Φ = ∫ k dT.

Heat passes freely where a root bears on the rotor, and not at all across cavities, the bore and the ends.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from training import steel
from training.meshes import BodyMesh, factorise, total
from training.section import Section
from twin_models.arrays import Floats

_METRE = 1e-3  # per mm
_SETTLED_KELVIN = 0.01


class Film(NamedTuple):
    """What the wetted surface meets. Coefficients are in W/(m² K)."""

    temperature: float
    coefficient: float
    dew_point: float = -273.0
    condensing: float = 0.0
    """It acts wherever it brings more heat."""


class Conduction:
    def __init__(self, section: Section) -> None:
        mesh = BodyMesh(section, np.arange(section.quads.shape[1]))
        volume, surface = mesh.volume(), mesh.surface(section.curves["wetted"])
        order, weights = np.argsort(mesh.origins), sparse.diags_array(volume.weights)
        # Lumped, which with these elements is Simpson's rule.
        self._volumes = (volume.weights @ volume.values)[order] * _METRE**3
        self._areas = (surface.weights @ surface.values)[order] * _METRE**2
        self._laplacian = total(s.T @ weights @ s for s in volume.slopes.values())[order][:, order] * _METRE

    def uniform(self, temperature: float) -> Floats:
        return np.full(len(self._volumes), temperature)

    def run(self, metal: steel.Steel, initial: float, films: list[Film], seconds: float) -> Iterator[Floats]:
        """The temperatures of the section's nodes after each step, by backward differences of second order."""
        before = now = self.uniform(initial)
        masses, solver = metal.density * self._volumes, None
        for film in films:
            earlier = (4 * steel.integral(metal.specific_heat, now) - steel.integral(metal.specific_heat, before)) / 3
            before, now, last_change = now, 2 * now - before, np.inf
            for _ in range(100):
                dry, wet = film.coefficient * (film.temperature - now), film.condensing * (film.dew_point - now)
                is_wet = (wet > dry) & (film.condensing > 0)
                stored = masses * 1.5 / seconds * (steel.integral(metal.specific_heat, now) - earlier)
                conducted = self._laplacian @ steel.integral(metal.conductivity, now)
                residual = self._areas * np.where(is_wet, wet, dry) - stored - conducted
                # Newton's method keeps its matrix for as long as each change is well below the last.
                change = solver.solve(residual) if solver else None
                if change is None or np.abs(change).max() > max(0.4 * last_change, _SETTLED_KELVIN):
                    diagonal = masses * 1.5 / seconds * metal.specific_heat.at(now)
                    diagonal += self._areas * np.where(is_wet, film.condensing, film.coefficient)
                    solver = factorise(self._laplacian * metal.conductivity.at(now) + sparse.diags_array(diagonal))
                    change = solver.solve(residual)
                now, last_change = now + change, np.abs(change).max()
                if last_change < _SETTLED_KELVIN:
                    break
            else:
                raise ArithmeticError("the temperatures do not settle")
            yield now
