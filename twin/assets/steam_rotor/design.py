"""From a rotor's config to the ensemble that the model steps."""

from dataclasses import replace

import numpy as np

from twin.assets.contract import AssetContext
from twin.assets.drawn_life import DrawnLife
from twin.assets.materials import DrawnMaterial
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.config import units
from twin.config.base import KeyedError, at_key
from twin.surrogates.loading import draw_surrogate
from twin_models.rotor import Location, RotorDesign, SensorErrors, Steam, steady_quantities
from twin_models.surrogates.notches import Attached, unread_scatter


class DrawnRotor:
    def __init__(self, config: SteamRotorConfig, context: AssetContext) -> None:
        self._config, self._own = config, context.drawer(config)
        errors = self._own.errors()
        material = DrawnMaterial(config.material, context.material, context.name, context.scatter)
        inputs, self.life = config.inputs, DrawnLife(config, context)
        design = RotorDesign(
            outer_radius=self._own("outer_radius"),
            bore_radius=self._own("bore_radius"),
            density=material.property("density").scale,
            specific_heat=material.property("specific_heat"),
            conductivity=material.property("conductivity"),
            modulus=material.property("youngs_modulus"),
            expansion=material.expansion(),
            poisson_ratio=material.property("poisson_ratio").scale,
            locations=[self._location(name) for name in config.locations],
            steam=self._steam() if inputs.steam_temperature else None,
            fatigue=material.fatigue(),
            creep=material.creep(),
            crack_exponent=self.life.crack_exponent,
            errors=SensorErrors(
                errors[config.driving_signal],
                errors.get(inputs.speed or "", 0.0) / (config.rated_speed or 1),
                errors.get(inputs.steam_flow or "", 0.0) / (config.rated_flow or 1),
                errors.get(inputs.steam_pressure or "", 0.0),
            ),
        )
        self.design = replace(design, surrogates=[self._surrogate(name, design) for name in config.surrogates])
        if np.any(self.design.bore_radius > 0.95 * self.design.outer_radius):
            raise KeyedError(("assets", context.name, "bore_radius"), "it scatters up to the outer radius; narrow it")
        self.initial_temperature = self._own("initial_temperature") if config.initial_temperature else None

    def _location(self, name: str) -> Location:
        return Location(
            self._own("locations", name, "kt"),
            self._own("locations", name, "centrifugal_stress"),
            self._own("locations", name, self._config.sustained_stress_key(name)),
            self._config.is_at_bore(name),
        )

    def _surrogate(self, name: str, design: RotorDesign) -> Attached:
        config, own = self._config, self._own.within("surrogates", name)
        outputs, offered, rated_speed = config.outputs_of(name), config.quantities(), config.rated_speed or 1.0
        steady = steady_quantities(design) | {"rated_speed": rated_speed}
        with at_key(*own.key):
            nominal = {key: float(np.ravel(value)[0]) for key, value in steady.items() if key in offered}
            config.surrogates[name].check_steady(offered, nominal)
        surrogate, parameters = draw_surrogate(
            config.surrogates[name], own, offered, dict.fromkeys(outputs.values(), units.STRESS), steady
        )
        rated, scale = (rated_speed, config.rated_flow or 1.0), unread_scatter(surrogate, steady)
        return Attached(name, surrogate, steady | parameters, outputs, *rated, scale)

    def _steam(self) -> Steam:
        film, inputs = self._own("heat_transfer"), self._config.inputs
        condensing = self._own("condensation_heat_transfer") if inputs.steam_pressure else 0.0
        if not inputs.steam_flow:
            return Steam(film, condensing)
        cooling = self._own("standstill", "time_constant"), self._own("standstill", "ambient")
        return Steam(film, condensing, self._config.standstill.flow_below, *cooling)
