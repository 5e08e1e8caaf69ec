"""The parts of the control loop at one operating point, for every member.

They settle in milliseconds, so beside the temperatures they have no state.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from twin.assets.draws import Drawer
from twin.assets.limits import Beyond
from twin.assets.magnetic_bearing.config import MagneticBearingConfig
from twin.assets.thermal_network.base import COPPER
from twin_models import magnet
from twin_models.arrays import Floats, PerMember
from twin_models.network_kernel import HOTTEST

_SWITCHED_OFF_AMPERES = 0.02
_FULL_POWER_CELSIUS = 40.0
_TURNING_SHARE = 0.05  # of the rated speed


class OperatingPoint(NamedTuple):
    """Members run along the last axis."""

    currents: Floats
    positions: Floats
    ambient: Floats
    cabinet: Floats
    supply_voltage: Floats | None
    speed: float
    """NaN if it is not known."""
    temperatures: Mapping[str, Floats]


class _Circuits(NamedTuple):
    """Of each coil, with its cable and its amplifier."""

    ohms: Floats
    most_current: Floats
    spare_voltage: Floats | None
    """What the supply has left beside the present current. None without a supply."""


class Loop:
    """Evaluated on construction. `beyond` may also hold modes for which the config sets no limit."""

    def __init__(self, config: MagneticBearingConfig, draw: Drawer, point: OperatingPoint) -> None:
        self._config, self._draw, self._point = config, draw, point
        self.readings: dict[tuple[str, str, str], Floats] = {}
        """By part, quantity and unit."""
        self.beyond: Beyond = {}
        self.temperature_limits: dict[str, float] = {}
        """Nominal, by part."""
        self._currents = np.abs(point.currents)
        self._yoke = np.mean([point.temperatures[name] for name in config.numbered("yoke")], axis=0)

        self._is_off = bool(self._currents[:, 0].max() <= _SWITCHED_OFF_AMPERES)
        is_turning = abs(point.speed) > _TURNING_SHARE * (config.rated_speed or np.inf)
        self.beyond["rotor", "levitation"] = np.full(len(self._yoke), self._is_off and is_turning)

        circuits = self._drive()
        drift, sensor_gains = self._sensors()
        # The loop holds the reading at its set point, so the rotor is off by the sensor's drift.
        position = point.positions - drift
        closure = draw("rotor", "thermal_closure") * (self._yoke - 20)
        if config.rotor.clearance:
            offset = np.sqrt((position**2).sum(axis=0))
            left = draw("rotor", "clearance") - closure - offset - draw("rotor", "vibration")
            self.readings["rotor", "clearance", "mm"], self.beyond["rotor", "clearance"] = 1e3 * left, left <= 0
        self._controllers(self._magnets(circuits, position, closure) if config.magnet else None, sensor_gains)

    def _read_poles(self, quantity: str, unit: str, values: Floats) -> None:
        self.readings |= {(n, quantity, unit): v for n, v in zip(self._config.numbered("coil"), values, strict=True)}

    def _read_temperature(self, part: str, temperature: Floats, draw: Drawer) -> None:
        limit = draw("max_temperature", otherwise=np.inf)
        self.readings[part, "temperature", "degC"], self.beyond[part, "temperature"] = temperature, temperature > limit
        self.temperature_limits[part] = float(np.ravel(limit)[0])

    def _drive(self) -> _Circuits:
        """Cables, supplies and amplifiers."""
        config, draw, currents = self._config, self._draw, self._currents
        windings = np.array([self._point.temperatures[name] for name in config.numbered("coil")])
        ohms = magnet.resistance(draw("coil", "resistance_20c"), draw("coil", "temperature_coefficient"), windings)
        self._read_poles("resistance", "ohm", ohms.copy())  # the rest of the circuit is added in place
        if config.cable:
            ohms = ohms + self._cable_resistance()
        most = np.full_like(currents, np.inf)
        idle_power: PerMember = 0.0
        for axis in config.axes if config.amplifier else ():
            poles = config.poles_of(axis)
            units = {
                n: draw.within("amplifier", copy=n) for n, its in config.units_of("amplifier").items() if its == axis
            }
            limits = {name: unit("max_current", otherwise=np.inf) + 0 * self._yoke for name, unit in units.items()}
            self.beyond |= {(name, "current"): (currents[poles] > limit).any(axis=0) for name, limit in limits.items()}
            most[poles] = np.max(list(limits.values()), axis=0)
            ohms[poles] += next(iter(units.values()))("on_resistance")
            idle_power = idle_power + sum(unit("idle_loss") for unit in units.values())
        allowed = draw("coil", "max_current", otherwise=np.inf)
        self.beyond["magnet", "current"] = (currents > allowed).any(axis=0)
        spare_voltage = None
        if config.supply:
            drivable = self._supplies((currents**2 * ohms).sum(axis=0) + idle_power) / ohms
            self._read_poles("drivable_current", "A", drivable)
            self.beyond["magnet", "voltage"] = (currents > drivable).any(axis=0)
            most, spare_voltage = np.minimum(most, drivable), (drivable - currents) * ohms
        return _Circuits(ohms, np.minimum(most, allowed), spare_voltage)

    def _cable_resistance(self) -> Floats:
        cable = self._draw.within("cable")
        # Steady: T = ambient + i² R(T) · to_ambient, solved for T.
        rise = self._currents**2 * cable("resistance_20c") * cable("to_ambient")
        cooling = np.maximum(1 - COPPER.nominal * rise, 1e-9)
        temperature = np.minimum(20 + (self._point.ambient - 20 + rise) / cooling, HOTTEST)
        self._read_temperature("cable", temperature.max(axis=0), cable)
        return magnet.resistance(cable("resistance_20c"), COPPER.nominal, temperature)

    def _supplies(self, power: Floats) -> Floats:
        """Returns the voltage of the best one."""
        voltages = []
        for name in self._config.units_of("supply"):
            supply = self._draw.within("supply", copy=name)
            # U = U0 − R · P / U. Beyond the most that it can give, the voltage collapses.
            discriminant = supply("voltage") ** 2 - 4 * supply("internal_resistance") * power
            modelled = np.where(discriminant < 0, 0.0, (supply("voltage") + np.sqrt(np.abs(discriminant))) / 2)
            voltages.append(modelled if self._point.supply_voltage is None else self._point.supply_voltage)
            heat = np.maximum(self._point.cabinet - _FULL_POWER_CELSIUS, 0)
            self.readings[name, "voltage", "V"], self.readings[name, "power", "W"] = voltages[-1], power
            self.beyond[name, "voltage"] = voltages[-1] < supply("min_voltage")
            self.beyond[name, "power"] = power > supply("max_power") * (1 - supply("derating") * heat)
        return np.asarray(np.max(voltages, axis=0))

    def _sensors(self) -> tuple[Floats, dict[str, Floats]]:
        """Returns each axis's drift and gain, as the mean of its sensors."""
        warming, axes = self._yoke - 20, self._config.axes
        drift, gains = np.zeros((len(axes), len(warming))), {axis: np.ones_like(warming) for axis in axes}
        units = self._config.units_of("sensor")
        for name, axis in units.items():
            sensor, share = self._draw.within("sensor", copy=name), len(axes) / len(units)
            own = sensor("offset") + sensor("drift") * warming
            drift[axes.index(axis)] += share * own
            gains[axis] += share * sensor("gain_drift") * warming
            self._read_temperature(name, self._yoke, sensor)
            self.readings[name, "drift", "mm"] = 1e3 * own
            self.beyond[name, "drift"] = np.abs(own) > sensor("max_drift")
        return drift, gains

    def _current_range(self, circuits: _Circuits, inductance: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest current that each coil can reach in time."""
        self._read_poles("inductance", "mH", 1e3 * inductance)
        self._read_poles("time_constant", "s", inductance / circuits.ohms)
        if circuits.spare_voltage is not None:
            self._read_poles("drivable_current_rate", "A/s", circuits.spare_voltage / inductance)
            if per_minute := self._config.magnet and self._config.magnet.dynamic_load_frequency:
                swing = magnet.current_swing(circuits.spare_voltage, circuits.ohms, inductance, per_minute * np.pi / 30)
                most = np.minimum(self._currents + swing, circuits.most_current)
                return np.clip(self._currents - swing, 0, most), most
        return np.zeros_like(inductance), circuits.most_current

    def _magnets(self, circuits: _Circuits, position: Floats, closure: Floats) -> tuple[Floats, Floats]:
        """Returns each axis's force per ampere and its pull per metre of offset."""
        config, draw, currents = self._config, self._draw.within("magnet"), self._currents
        directions = config.directions()

        def at(drawer: Drawer, offset: Floats, closed: PerMember) -> tuple[magnet.Magnet, Floats]:
            iron = drawer("iron_length") / drawer("relative_permeability", otherwise=1.0)
            gaps = np.maximum(drawer("air_gap") - closed - directions @ offset, 0.05 * drawer("air_gap"))
            return magnet.Magnet(drawer("turns"), drawer("pole_area"), iron, drawer("saturation")), gaps

        poles, gaps = at(draw, position, closure)
        forces, flux = poles.force(currents, gaps), poles.flux_density(currents, gaps)
        least, most = self._current_range(circuits, poles.inductance(gaps))
        self._read_poles("flux_density", "T", flux)
        self._read_poles("force", "N", forces)
        load, capacity = magnet.load_and_capacity(directions, forces, poles.force(most, gaps), poles.force(least, gaps))
        self.readings["magnet", "load", "N"], self.readings["magnet", "force_reserve", "N"] = load, capacity - load
        self.beyond["magnet", "saturation"] = (flux >= poles.saturation).any(axis=0)
        self.beyond["magnet", "force_reserve"] = capacity - load <= draw("dynamic_load")
        if config.magnet and (tolerance := config.magnet.force_tolerance):
            ideal, ideal_gaps = at(draw.nominal(), self._point.positions[:, :1], 0.0)
            wanted = ideal.force(currents[:, :1], ideal_gaps)
            is_off = np.abs(forces - wanted) > tolerance * wanted
            self.beyond["magnet", "force"] = (is_off & (currents[:, :1] > _SWITCHED_OFF_AMPERES)).any(axis=0)

        per_ampere, per_metre = poles.stiffnesses(currents, gaps)
        # An axis's controller changes the currents of its own poles, while every pole pulls on an offset.
        driven = np.array([[pole in config.poles_of(axis) for pole in range(len(gaps))] for axis in config.axes])
        return (np.abs(directions.T) * driven) @ per_ampere, directions.T**2 @ per_metre

    def _controllers(self, plant: tuple[Floats, Floats] | None, sensor_gains: dict[str, Floats]) -> None:
        settings = self._config.controller
        for name, axis in self._config.units_of("controller").items():
            controller = self._draw.within("controller", copy=name)
            temperature = self._point.cabinet + controller("self_heating")
            drift = controller("drift") * (temperature - 20)
            self._read_temperature(name, temperature, controller)
            self.readings[name, "drift", "A"] = drift
            self.beyond[name, "drift"] = np.abs(drift) > controller("max_drift")
            if plant and settings and settings.proportional_gain:
                per_ampere, pull = (values[self._config.axes.index(axis)] for values in plant)
                gain = controller("proportional_gain") * (1 + controller("gain_drift") * (temperature - 20))
                stiffness = per_ampere * gain * sensor_gains[axis]
                damping, mass = stiffness * controller("derivative_time"), self._draw("rotor", "mass")
                margin = magnet.phase_margin(mass, pull, stiffness, damping, controller("delay"))
                # A bearing that is switched off has no loop.
                margin = margin * (np.nan if self._is_off else 1.0)
                self.readings[name, "phase_margin", "deg"] = margin
                self.beyond[name, "stability"] = margin <= settings.min_phase_margin
