"""A rotor's readings as named results."""

import math
from collections.abc import Iterator

import numpy as np

from twin.assets.contract import AssetContext
from twin.assets.report import Named, Report
from twin.assets.steam_rotor.config import ELASTIC_KEYS, FATIGUE_KEYS, SteamRotorConfig
from twin.assets.steam_rotor.design import DrawnRotor
from twin.assets.steam_rotor.starts import CLASSES, StartCounter
from twin.assets.strain_reach import StrainReach
from twin.config.material import Material, has_estimate
from twin.results import COUNT, FLAG
from twin.times import HOUR
from twin_models.ageing import CREEP, FATIGUE
from twin_models.arrays import Floats
from twin_models.rotor import Readings
from twin_models.surrogates.live import FAILED, OUTSIDE


def _is_off_curve(config: SteamRotorConfig, material: Material, location: str) -> bool:
    """Its sustained stress at rated speed, against the curve of creep."""
    stress, curve = getattr(config.locations[location], config.sustained_stress_key(location)), material.larson_miller
    return bool(
        curve and stress and stress.nominal > 0 and not curve.stresses[0] <= stress.nominal <= curve.stresses[-1]
    )


class RotorResults:
    def __init__(self, config: SteamRotorConfig, context: AssetContext, drawn: DrawnRotor) -> None:
        self._config, self._material = config, context.material
        material = context.material
        self._thermal_estimated = bool(config.thermal_estimates(material))
        elastic = self._thermal_estimated or bool(material.estimated_among(*ELASTIC_KEYS))
        own = [
            has_estimate(place) or has_estimate(config.surrogates.get(place.surrogate or ""))
            for place in config.locations.values()
        ]
        self._stress_estimated = [elastic or place for place in own]
        fatigue, creep = material.estimated_among(*FATIGUE_KEYS), material.estimated_among("larson_miller")
        self._fatigue_estimated = [bool(fatigue) or place for place in self._stress_estimated]
        self._creep_estimated = [bool(creep) or self._thermal_estimated or place for place in own]
        shared = bool(elastic or fatigue or creep or material.estimated_among("interaction"))

        self.account = drawn.life.open([shared or place for place in own])
        self._is_off_curve = {name: _is_off_curve(config, material, name) for name in config.locations}
        design = drawn.design
        tables = (design.specific_heat, design.conductivity, design.modulus, design.expansion)
        self._hottest_known = min((t.temperatures[-1] for t in tables if len(t.temperatures) > 1), default=math.inf)

    @property
    def ages(self) -> bool:
        return bool(self._material.strain_life or self._material.larson_miller)

    def named(self, readings: Readings, offset: Floats, is_blind: bool) -> Iterator[Named]:
        """For the members at one time, or for the nominal machine over time."""
        # The model stands still while the heating is unknown, and a stale stress must not pass for a present one.
        present = np.nan if is_blind else 1.0
        inner = "bore_temperature" if self._config.bore_radius.nominal else "centre_temperature"
        for quantity, values in zip(("surface_temperature", "mean_temperature", inner), readings, strict=False):
            yield Named("", quantity, "degC", values * present, self._thermal_estimated)
        heating, cooling = [], []
        for at, (name, place) in enumerate(self._config.locations.items()):
            stress = np.where(readings.standing[at] == FAILED, np.nan, readings.stress[at] * present)
            yield Named(name, "stress", "MPa", stress, self._stress_estimated[at])
            if self._material.strain_life:
                fatigue = readings.fatigue[at] + offset[FATIGUE, at]
                yield Named(name, "fatigue_damage", "", fatigue, self._fatigue_estimated[at])
            if self._material.larson_miller:
                is_known = self._config.has_sustained_stress(name) or place.initial_creep_damage
                creep = readings.creep[at] + offset[CREEP, at] + (0.0 if is_known else np.nan)
                yield Named(name, "creep_damage", "", creep, self._creep_estimated[at])
            if place.stress_limit:
                by_heating = stress if self._config.is_stretched_by_heating(name) else -stress
                heating.append((place.stress_limit - by_heating) / abs(readings.stress_per_kelvin[at]))
                cooling.append((place.stress_limit + by_heating) / abs(readings.stress_per_kelvin[at]))
        if heating:
            yield Named("", "heating_margin", "K", np.min(heating, axis=0), any(self._stress_estimated))
            yield Named("", "cooling_margin", "K", np.min(cooling, axis=0), any(self._stress_estimated))

    def flags(self, readings: Readings) -> Iterator[Named]:
        hottest = np.maximum(readings.surface_temperature, readings.inner_temperature)
        yield Named("", "beyond_tables", FLAG, (hottest > self._hottest_known).astype(float), False)
        if self._config.surrogates:
            is_outside = (readings.standing == OUTSIDE).astype(float)
            yield Named("", "outside_surrogate", FLAG, is_outside.max(axis=0), False)
            for (name, place), own in zip(self._config.locations.items(), is_outside, strict=True):
                if place.surrogate:
                    yield Named(name, "outside_surrogate", FLAG, own, False)

    def add_limits(self, report: Report, reach: StrainReach) -> None:
        for name, place in self._config.locations.items():
            if place.stress_limit:
                report.add(name, "stress_limit", "MPa", place.stress_limit)
        by_strain = zip(self._config.locations, reach.is_extrapolated(reach.state)[:, 0], strict=True)
        flags = {name: self._is_off_curve[name] or bool(own) for name, own in by_strain}
        for name, is_off in (flags | {"": any(flags.values())}).items():
            if self._material.larson_miller or reach.has_ends:
                report.add(name, "extrapolated", FLAG, is_off)

    def add_starts(self, report: Report, counter: StartCounter) -> None:
        counts = {name: counter.counts[name] + getattr(self._config.starts, f"initial_{name}") for name in CLASSES}
        report.add("", "running", FLAG, bool(counter.running) if counter.is_known else np.nan)
        report.add("", "running_hours", "h", self._config.initial_running_hours + counter.running_time / HOUR)
        report.add("", "starts", COUNT, sum(counts.values()))
        for name in CLASSES:
            report.add("", f"{name}_starts", COUNT, counts[name])
        if self._material.strain_life:
            costs = {name: counter.damage(name) for name in CLASSES}
            costs["last"] = counter.latest.damage if counter.latest else np.nan
            for name, cost in costs.items():
                report.add("", f"{name}_start_damage", "", cost, any(self._fatigue_estimated))
