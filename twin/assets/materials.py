"""A configured material as the laws that the models take, drawn for one part."""

import numpy as np

from twin.assets.draws import Scatter
from twin.config.material import COFFIN_MANSON_KEYS, Material
from twin.config.scatter import Uncertain
from twin_models.creep import CreepLaw
from twin_models.fatigue import CoffinManson, FatigueLaw, TabulatedCurve
from twin_models.piecewise import Property


class DrawnMaterial:
    """Each part is its own forging, so two assets of one material have separate draws."""

    def __init__(self, name: str, material: Material, part: str, scatter: Scatter) -> None:
        self._name, self._material, self._part, self._scatter = name, material, part, scatter

    def property(self, *key: str) -> Property:
        number: object = self._material
        for part in key:
            number = getattr(number, part)
        assert isinstance(number, Uncertain), "the asset's check_material lets no missing property through"
        scale = self._scatter(
            number, "materials", self._name, *key, identity=".".join(["material of", self._part, *key])
        )
        return Property(scale, number.temperatures, number.values)

    def expansion(self) -> Property:
        if self._material.expansion:
            return self.property("expansion")
        mean = self.property("mean_expansion")
        if len(mean.temperatures) == 1:
            return mean
        # α = d/dT [α_mean · (T − 20 °C)]
        temperatures, values = np.array(mean.temperatures), np.array(mean.values)
        differential = values + np.gradient(values, temperatures) * (temperatures - 20)
        return mean._replace(values=differential.tolist())

    def fatigue(self) -> FatigueLaw | None:
        if not (curve := self._material.strain_life):
            return None
        tabulated = [TabulatedCurve(c.temperature, c.strain_amplitudes, c.cycles) for c in curve.curves]
        return FatigueLaw(
            self.property("youngs_modulus"),
            self.property("cyclic_curve", "strength_coefficient"),
            self.property("cyclic_curve", "hardening_exponent"),
            tabulated or CoffinManson(*(self.property("strain_life", key) for key in COFFIN_MANSON_KEYS)),
            morrow=curve.mean_stress == "morrow",
        )

    def creep(self) -> CreepLaw | None:
        if not (curve := self._material.larson_miller):
            return None
        return CreepLaw(self.property("larson_miller", "constant").scale, curve.stresses, curve.parameters)
