"""A material of the product, as the finite-element models read it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from twin.config.material import Material
from twin_models.arrays import Floats
from twin_models.piecewise import Property

NAME = "21CrMoV5-7"
ROOM_TEMPERATURE = 20.0
_GRID = np.arange(-100.0, 900.0, 5.0)


@dataclass(frozen=True)
class Steel:
    """In the product's units: SI, but for MPa."""

    density: float
    specific_heat: Property
    conductivity: Property
    youngs_modulus: Property
    expansion: Property
    poisson_ratio: float

    @staticmethod
    def shipped() -> "Steel":
        material = Material.model_validate({"based_on": NAME})

        def table(key: str) -> Property:
            own = getattr(material, key)
            return Property(own.nominal, own.temperatures, own.values)

        density, poisson = (float(table(key).scale) for key in ("density", "poisson_ratio"))
        return Steel(
            density, table("specific_heat"), table("conductivity"), table("youngs_modulus"), table("expansion"), poisson
        )

    def scaled(self, **factors: float) -> "Steel":
        new: dict[str, Any] = {}
        for key, factor in factors.items():
            old = getattr(self, key)
            new[key] = old._replace(scale=old.scale * factor) if isinstance(old, Property) else old * factor
        return replace(self, **new)


def integral(table: Property, temperatures: Floats) -> Floats:
    """From room temperature."""
    values = cumulative_trapezoid(table.at(_GRID), _GRID, initial=0)
    return np.asarray(np.interp(temperatures, _GRID, values - np.interp(ROOM_TEMPERATURE, _GRID, values)))
