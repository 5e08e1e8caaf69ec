"""The keys of a `magnetic_bearing`, its thermal network and its ready-made fault tree."""

import math
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from twin.assets.contract import Asset, AssetContext
from twin.assets.draws import Drawer
from twin.assets.magnetic_bearing import parts
from twin.assets.thermal_network import base
from twin.config import units
from twin.config.base import Bounds, ConfigModel, KeyedError
from twin.errors import suggest
from twin.signals.rules import Input
from twin_models.arrays import Floats

if TYPE_CHECKING:
    from twin_models.network import NetworkDesign


class BearingInputs(ConfigModel):
    """Names of signals."""

    ambient_temperature: str
    """Around the coils and the yoke."""
    currents: list[str] = Field(min_length=1, max_length=32)
    """One for each pole, in order around the ring. Poles in series name the same signal."""
    speed: str | None = None
    """For the iron loss, and to tell a bearing that is off while the rotor turns. Needs `rated_speed`."""
    cabinet_temperature: str | None = None
    """Of the air around the electronics; by default the ambient temperature."""
    supply_voltage: str | None = None
    """While it has no value, the modelled supply stands in and results are `degraded`."""
    positions: list[str] = []
    """The rotor's offset along each axis. While one has no value, it counts as zero and results are `degraded`."""
    temperatures: dict[str, str] = {}
    """Measured ones, by the name of their coil, yoke or amplifier: `{ yoke1 = "t1" }`."""


class MagneticBearingConfig(base.NetworkAssetConfig):
    orientation: Literal["radial", "axial"] = "radial"
    """Radial has 3 to 32 poles and the axes x and y. Axial has one coil or two opposed ones, and the axis z."""
    inputs: BearingInputs
    """What it reads."""
    rated_speed: base.Speed | None = None
    """Goes with `inputs.speed`."""
    insulation_class: base.InsulationClass | None = None
    """Of the coils. Without it they do not age."""
    coil: parts.Coil
    """Each pole has one."""
    yoke: parts.Yoke
    """The iron."""
    magnet: parts.Magnet | None = None
    """Gives flux densities, forces and the force reserve."""
    sensor: parts.Sensor | None = None
    """Of the position. Each axis has its own."""
    controller: parts.Controller | None = None
    """Each axis has its own."""
    amplifier: parts.Amplifier | None = None
    """Each axis has its own."""
    supply: parts.Supply | None = None
    """One serves all axes."""
    cable: parts.Cable | None = None
    """Each coil has one."""
    rotor: parts.Rotor = parts.Rotor()
    """What the bearing carries."""

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        inputs, poles = self.inputs, len(self.inputs.currents)
        if self.orientation == "axial" and poles > 2:
            raise KeyedError(("inputs", "currents"), "an axial bearing has one coil or two opposed ones")
        if self.orientation == "radial" and poles < 3:
            raise KeyedError(
                ("inputs", "currents"), 'a radial bearing has three poles or more; or set orientation = "axial"'
            )
        if inputs.positions and len(inputs.positions) != len(self.axes):
            raise KeyedError(("inputs", "positions"), f"give one signal for each axis: {', '.join(self.axes)}")
        nodes = [*self.numbered("coil"), *self.numbered("yoke"), *self.units_of("amplifier")]
        for node in (node for node in inputs.temperatures if node not in nodes):
            raise KeyedError(("inputs", "temperatures", node), f"no such part; {suggest(node, nodes)}")
        has_gain = self.controller and self.controller.proportional_gain
        tuning = {"derivative_time", "delay", "min_phase_margin", "gain_drift"}
        tuned = sorted(tuning & self.controller.model_fields_set) if self.controller else []
        for key, is_needed, cause in (
            ("controller.proportional_gain", tuned, "".join(tuned[:1])),
            ("inputs.speed", self.yoke.iron_loss, "yoke.iron_loss"),
            ("rated_speed", inputs.speed, "the input speed"),
            ("supply", inputs.supply_voltage, "the input supply_voltage"),
            ("supply", self.magnet and self.magnet.dynamic_load_frequency, "magnet.dynamic_load_frequency"),
            ("magnet", has_gain, "the stability margin"),
            ("rotor.mass", has_gain, "the stability margin"),
            ("magnet.relative_permeability", self.magnet and self.magnet.iron_length.nominal, "iron_length"),
        ):
            given: object = self
            for part in key.split("."):
                given = getattr(given, part, None)
            if is_needed and given is None:
                raise KeyedError(key, f"is missing; {cause} needs it")
        if self.magnet and self.rotor.clearance and self.rotor.clearance.nominal >= self.magnet.air_gap.nominal:
            raise KeyedError(("rotor", "clearance"), "must be below the air gap, or the rotor would touch the poles")
        return self

    @property
    def axes(self) -> list[str]:
        return ["x", "y"] if self.orientation == "radial" else ["z"]

    def numbered(self, part: str) -> list[str]:
        return [f"{part}{pole + 1}" for pole in range(len(self.inputs.currents))]

    def _angles(self) -> Floats:
        poles, first = len(self.inputs.currents), self.magnet.first_pole_angle if self.magnet else None
        return np.radians((-180 / poles if first is None else first) + 360 / poles * np.arange(poles))

    def directions(self) -> Floats:
        """In which each pole pulls. Shape (poles, axes)."""
        if self.orientation == "axial":
            return np.array([[1.0], [-1.0]])[: len(self.inputs.currents)]
        return np.column_stack([np.cos(self._angles()), np.sin(self._angles())])

    def poles_of(self, axis: str) -> list[int]:
        """Each pole belongs to the axis that lies nearest."""
        quadrants = np.floor(self._angles() / (math.pi / 2) + 0.5 + 1e-9)
        return [pole for pole, quadrant in enumerate(quadrants) if axis in ("z", "xy"[int(quadrant % 2)])]

    def units_of(self, part: str) -> dict[str, str]:
        """The name of each unit of a redundant part, and its axis. The supply serves all axes."""
        config: parts.Redundant | None = getattr(self, part)
        return {
            "_".join(filter(None, [part, axis, str(unit + 1) if unit else ""])): axis
            for axis in ([""] if part == "supply" else self.axes)
            for unit in range(config.redundancy if config else 0)
        }

    def expected_inputs(self) -> dict[str, Input]:
        given, limit = self.inputs, self.coil.max_current
        inputs = {"ambient_temperature": base.temperature_input(given.ambient_temperature)}
        for at, signal in enumerate(given.currents):
            inputs[f"currents.{at}"] = base.current_input(signal, 5 * limit.nominal if limit else 3000)
        if given.speed and self.rated_speed:
            inputs["speed"] = base.speed_input(given.speed, self.rated_speed)._replace(
                is_optional=not self.yoke.iron_loss, whole=self.rated_speed
            )
        if given.cabinet_temperature:
            inputs["cabinet_temperature"] = base.temperature_input(given.cabinet_temperature)
        if given.supply_voltage:
            inputs["supply_voltage"] = Input(given.supply_voltage, Bounds(units.VOLTAGE, -10, 5000), is_optional=True)
        for at, signal in enumerate(given.positions):
            inputs[f"positions.{at}"] = Input(signal, Bounds(units.LENGTH, -0.02, 0.02), is_optional=True)
        for node, signal in given.temperatures.items():
            inputs[f"temperatures.{node}"] = base.temperature_input(signal, is_measurement=True)
        return {f"inputs.{key}": expected for key, expected in inputs.items()}

    def measured(self) -> dict[str, str]:
        return self.inputs.temperatures

    def insulated(self) -> list[str]:
        return self.numbered("coil") if self.insulation_class else []

    def modes(self) -> dict[str, list[str]]:
        magnet, sensor, controller, supply = self.magnet, self.sensor, self.controller, self.supply
        limits: dict[str, dict[str, object]] = {
            name: {"temperature": self.insulation_class or self.coil.max_temperature} for name in self.numbered("coil")
        }
        limits["magnet"] = {
            "current": self.coil.max_current,
            "voltage": supply,
            "saturation": magnet,
            "force": magnet and magnet.force_tolerance,
            "force_reserve": magnet,
        }
        for name in self.units_of("sensor") if sensor else ():
            limits[name] = {"drift": sensor and sensor.max_drift, "temperature": sensor and sensor.max_temperature}
        for name in self.units_of("controller"):
            limits[name] = {
                "drift": controller and controller.max_drift,
                "temperature": controller and controller.max_temperature,
                "stability": controller and controller.proportional_gain,
            }
        for name in self.units_of("amplifier"):
            limits[name] = {"temperature": True, "current": self.amplifier and self.amplifier.max_current}
        for name in self.units_of("supply"):
            limits[name] = {"voltage": supply and supply.min_voltage, "power": supply and supply.max_power}
        limits["cable"] = {"temperature": self.cable and self.cable.max_temperature}
        limits["rotor"] = {"clearance": self.rotor.clearance, "levitation": self.inputs.speed}
        return {part: modes for part, given in limits.items() if (modes := [m for m in given if given[m]])}

    def loop_tree(self) -> dict[str, tuple[int, list[str]]]:
        """Any part fails the loop, but of redundant units all must fail."""
        events = {part: base.limit_names(part, modes) for part, modes in self.modes().items()}
        tree: dict[str, tuple[int, list[str]]] = {}
        causes = []
        for part in ("sensor", "controller", "amplifier", "supply"):
            for axis in dict.fromkeys(self.units_of(part).values()):
                names = [name for name, its in self.units_of(part).items() if its == axis and name in events]
                tree |= {f"{name}.limit_probability": (1, events.pop(name)) for name in names}
                if len(names) > 1:
                    tree[f"every_{names[0]}"] = len(names), [f"{name}.limit_probability" for name in names]
                causes += list(tree)[-1:] if names else []
        causes += [event for names in events.values() for event in names]
        return tree | {"limit_probability": (1, causes)} if causes else {}

    def network(self, draw: Drawer) -> "NetworkDesign":
        from twin_models.network import Link, Loss, NetworkDesign, Node

        inputs, coil, yoke = self.inputs, draw.within("coil"), draw.within("yoke")
        coils, yokes, ambient = self.numbered("coil"), self.numbered("yoke"), inputs.ambient_temperature
        limit = coil("max_temperature", otherwise=base.CLASS_TEMPERATURES.get(self.insulation_class or "", math.inf))
        nodes = dict.fromkeys(
            coils, Node(coil("heat_capacity"), limit, self.insulation_of(self.insulation_class, draw))
        )
        nodes |= dict.fromkeys(yokes, Node(yoke("heat_capacity")))
        links, losses = [], []
        for pole, current in enumerate(inputs.currents):
            links.append(Link(coils[pole], yokes[pole], 1 / coil("to_yoke")))
            links.append(Link(coils[pole], ambient, 1 / coil("to_ambient", otherwise=math.inf), True))
            links.append(Link(yokes[pole], ambient, 1 / yoke("to_ambient"), True))
            if pole or len(yokes) > 2:  # only a ring closes on itself
                links.append(Link(yokes[pole], yokes[pole - 1], 1 / yoke("to_neighbour", otherwise=math.inf)))
            losses.append(Loss(coils[pole], coil("resistance_20c"), current, 2.0, coil("temperature_coefficient")))
            if self.yoke.iron_loss and inputs.speed and self.rated_speed:
                exponent = self.yoke.iron_loss_exponent
                losses.append(Loss(yokes[pole], yoke("iron_loss") / self.rated_speed**exponent, inputs.speed, exponent))
        for name, axis in self.units_of("amplifier").items():
            amplifier = draw.within("amplifier", copy=name)
            nodes[name] = Node(amplifier("heat_capacity"), amplifier("trip_temperature"))
            links.append(Link(name, inputs.cabinet_temperature or ambient, 1 / amplifier("to_cabinet"), True))
            losses.append(Loss(name, amplifier("idle_loss")))
            losses += [Loss(name, amplifier("on_resistance"), inputs.currents[p], 2.0) for p in self.poles_of(axis)]
        return NetworkDesign(nodes, links, losses, draw.errors())

    def build(self, context: AssetContext) -> Asset:
        from twin.assets.magnetic_bearing.asset import MagneticBearing

        return MagneticBearing(self, context)
