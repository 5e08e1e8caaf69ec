"""A blade or a vane as an asset."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from twin.assets.carrying import Refit
from twin.assets.contract import AssetContext, Trace
from twin.assets.materials import DrawnMaterial
from twin.assets.quasi_static import Inputs, QuasiStaticAsset
from twin.assets.report import Named, Report
from twin.assets.turbine_blade.config import TurbineBladeConfig
from twin.config import units
from twin.results import FLAG, ResultName
from twin.surrogates.loading import draw_surrogate
from twin_models.arrays import Floats
from twin_models.cooled_wall import Wall
from twin_models.spots import Loads
from twin_models.surrogates.live import FAILED, OUTSIDE, Follower


class TurbineBlade(QuasiStaticAsset):
    def __init__(self, config: TurbineBladeConfig, context: AssetContext) -> None:
        super().__init__(config, context, config.rated_speed, config.gaps.start_after)
        self._config, draw = config, context.drawer(config)
        material = DrawnMaterial(config.material, context.material, context.name, context.scatter)
        self._effectiveness, self._restraint, self._kt = map(draw, ("cooling_effectiveness", "restraint", "kt"))
        self._centrifugal, self._pressure = draw("centrifugal_stress"), draw("pressure_stress")
        self._wall = self._elastic = self._follower = None
        if config.wall:
            wall = draw.within("wall")
            coating = wall("coating_thickness") / wall("coating_conductivity", otherwise=1.0)
            gas_film = wall("flow_factor") ** 0.8 * wall("gas_film")  # Mücke and Jocksch, equation 19
            self._wall = Wall(
                gas_film, wall("coolant_film"), wall("thickness"), material.property("conductivity"), coating
            )
        if config.has_thermal_stress(context.material):
            poisson_ratio = material.property("poisson_ratio").scale if config.wall else 0.0
            self._elastic = material.property("youngs_modulus"), material.expansion(), poisson_ratio
        if config.surrogate:
            output = config.surrogate.model.card.output(config.surrogate.output)
            drawn = draw_surrogate(
                config.surrogate, draw.within("surrogate"), config.quantities(), {output: units.TEMPERATURE}
            )
            self._follower = Follower(*drawn, output)
        self._begin(material.fatigue(), material.creep(), [self._kt * (self._centrifugal + self._pressure)])

    @property
    def _rows_at_once(self) -> int:
        return 1 if self._follower else super()._rows_at_once

    def _loads_at(self, inputs: Inputs, seconds: float | None) -> Loads:
        gas, spin = inputs["gas_temperature"], inputs.get("speed", np.ones(1)) ** 2
        coolant = inputs.get("coolant_temperature", gas)
        flow = (
            np.maximum(inputs["gas_flow"] / self._config.rated_flow, 0)
            if self._config.rated_flow and "gas_flow" in inputs
            else None
        )
        if self._wall:
            metal, cold_face = self._wall.temperatures(gas, coolant, 1.0 if flow is None else flow)
        else:
            metal = cold_face = gas - self._effectiveness * (gas - coolant)
        across_wall = metal - cold_face
        if self._follower:
            sources = {role: own[0] * (self._rated_speed if role == "speed" else 1) for role, own in inputs.items()}
            metal = self._follower.follow(sources, np.broadcast_to(metal[0], self._members), seconds)[None]
        sustained = self._centrifugal * spin + self._pressure * (spin if flow is None else flow)
        stress = sustained + self._thermal_stress(metal, across_wall, coolant)
        return Loads(*(own[..., None, :] for own in (self._kt * stress, metal, sustained)))

    def _thermal_stress(self, metal: Floats, across_wall: Floats, coolant: Floats) -> Floats | float:
        """The hot face is compressed by the cold one, as in a plate that cannot bend, and by cooler parts."""
        if not self._elastic:
            return 0.0
        modulus, expansion, poisson_ratio = self._elastic
        held_back = across_wall / 2 / (1 - poisson_ratio) + self._restraint * (metal - coolant)
        return -modulus.at(metal) * expansion.at(metal - across_wall / 2) * held_back

    def _named(self, loads: Loads) -> Iterator[Named]:
        known = np.nan if self._has_failed else 1.0
        yield Named("", "metal_temperature", "degC", known * loads.temperature[0], self._estimated)
        yield Named("", "stress", "MPa", known * loads.stress[0], self._estimated)
        if limit := self._config.max_temperature:
            yield Named("", "temperature_margin", "K", limit - known * loads.temperature[0], self._estimated)

    @property
    def _has_failed(self) -> bool:
        return self._follower is not None and self._follower.standing == FAILED

    def _advance_alike(self, inputs: Inputs, is_blind: bool, step: int) -> Trace:
        is_timed, name = bool(self._last), self._context.name
        trace = super()._advance_alike(inputs, is_blind, step)
        if self._follower:
            trace[ResultName(name, "", "outside_surrogate", FLAG)] = np.array(
                [self._follower.standing == OUTSIDE], float
            )
        if self._has_failed:
            self._gaps.unobserved += step * (is_timed and self._gaps.since_gap != 0)
            trace[ResultName(name, "", "degraded", FLAG)] = np.ones(1)
        return trace

    def report(self) -> Report:
        report = super().report()
        if self._config.max_temperature:
            report.add("", "metal_temperature_limit", "degC", self._config.max_temperature)
        if self._follower:
            report.add("", "outside_surrogate", FLAG, self._follower.standing == OUTSIDE)
        report.degraded |= self._has_failed
        return report

    def save(self) -> dict[str, Any]:
        return super().save() | {"surrogate": self._follower.save() if self._follower else {}}

    def load(self, saved: Mapping[str, Any]) -> None:
        super().load(saved)
        if self._follower:
            self._follower.load(saved["surrogate"], Refit(self._context.name, [], [], self._members).members)
