"""The keys of a `thermal_network`."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from twin.assets.contract import Asset, AssetContext
from twin.assets.draws import Drawer
from twin.assets.thermal_network import base
from twin.config.base import ConfigModel, KeyedError, Name
from twin.errors import suggest
from twin.signals.rules import Input

if TYPE_CHECKING:
    from twin_models.network import NetworkDesign

MOST_NODES = 100


class CopperLoss(ConfigModel):
    """The sum of i² R(T) over the currents."""

    currents: list[str] = Field(min_length=1, max_length=64)
    """Their signals."""
    resistance_20c: base.Resistance
    """At 20 °C."""
    temperature_coefficient: base.PerKelvin = base.COPPER
    """Of the resistance. The default is copper's."""


class SpeedLoss(ConfigModel):
    speed: str
    """Its signal."""
    power: base.Power
    """The loss at `at_speed`."""
    at_speed: base.Speed
    """At which it is `power`."""
    exponent: base.Exponent = 2.0
    """The loss goes with the speed to this power."""


class NodeConfig(ConfigModel):
    heat_capacity: base.HeatCapacity
    """Of the whole node."""
    to: dict[str, base.ThermalResistance] = {}
    """Resistances to other nodes and to boundaries. Each link is given once, at either end."""
    copper_loss: CopperLoss | None = None
    """Heat from currents."""
    speed_loss: SpeedLoss | None = None
    """Heat from a speed, such as by friction or in the iron."""
    constant_loss: base.Power | None = None
    """Heat that is always there."""
    measured: str | None = None
    """The signal of a sensor at this node."""
    insulation_class: base.InsulationClass | None = None
    """Without it the node does not age."""
    max_temperature: base.TemperatureLimit | None = None
    """Its limit. By default that of the insulation class."""


class ThermalNetworkConfig(base.NetworkAssetConfig):
    boundaries: dict[Name, str] = Field(min_length=1, max_length=MOST_NODES)
    """Each has the temperature of a signal."""
    nodes: dict[Name, NodeConfig] = Field(min_length=1, max_length=MOST_NODES)
    """Lumps of one temperature each."""

    @model_validator(mode="after")
    def _is_connected(self) -> Self:
        links: set[frozenset[str]] = set()
        for name, node in self.nodes.items():
            if name in self.boundaries:
                raise KeyedError(("nodes", name), "a boundary has this name already; choose another")
            others = [other for other in (*self.nodes, *self.boundaries) if other != name]
            for other in node.to:
                if other not in others:
                    raise KeyedError(
                        ("nodes", name, "to", other), f"no such node or boundary; {suggest(other, others)}"
                    )
                if frozenset((name, other)) in links:
                    raise KeyedError(("nodes", name, "to", other), "this link is given at its other end too; keep one")
                links.add(frozenset((name, other)))
        cooled = set(self.boundaries)
        for _ in self.nodes:
            cooled = cooled.union(*(link for link in links if link & cooled))
        for name in self.nodes:
            if name not in cooled:
                raise KeyedError(("nodes", name), "its heat has no way to a boundary; add a link in `to`")
        return self

    def expected_inputs(self) -> dict[str, Input]:
        used = {other for node in self.nodes.values() for other in node.to}
        inputs = {f"boundaries.{key}": base.temperature_input(s) for key, s in self.boundaries.items() if key in used}
        for name, node in self.nodes.items():
            for at, signal in enumerate(node.copper_loss.currents if node.copper_loss else []):
                inputs[f"nodes.{name}.copper_loss.currents.{at}"] = base.current_input(signal)
            if loss := node.speed_loss:
                inputs[f"nodes.{name}.speed_loss.speed"] = base.speed_input(loss.speed, loss.at_speed)
            if node.measured:
                inputs[f"nodes.{name}.measured"] = base.temperature_input(node.measured, is_measurement=True)
        return inputs

    def measured(self) -> dict[str, str]:
        return {name: node.measured for name, node in self.nodes.items() if node.measured}

    def insulated(self) -> list[str]:
        return [name for name, node in self.nodes.items() if node.insulation_class]

    def modes(self) -> dict[str, list[str]]:
        return {name: ["temperature"] for name, n in self.nodes.items() if n.insulation_class or n.max_temperature}

    def network(self, draw: Drawer) -> "NetworkDesign":
        from twin_models.network import Link, Loss, NetworkDesign, Node

        nodes, links, losses = {}, [], []
        for name, node in self.nodes.items():
            own = draw.within("nodes", name)
            limit = base.CLASS_TEMPERATURES.get(node.insulation_class or "", float("inf"))
            insulation = self.insulation_of(node.insulation_class, draw)
            nodes[name] = Node(own("heat_capacity"), own("max_temperature", otherwise=limit), insulation)
            for other in node.to:
                links.append(
                    Link(name, self.boundaries.get(other, other), 1 / own("to", other), other in self.boundaries)
                )
            losses.append(Loss(name, own("constant_loss")))
            if node.copper_loss:
                cold, rise = own("copper_loss", "resistance_20c"), own("copper_loss", "temperature_coefficient")
                losses += [Loss(name, cold, signal, 2.0, rise) for signal in node.copper_loss.currents]
            if loss := node.speed_loss:
                factor = own("speed_loss", "power") / loss.at_speed**loss.exponent
                losses.append(Loss(name, factor, loss.speed, loss.exponent))
        return NetworkDesign(nodes, links, losses, draw.errors())

    def build(self, context: AssetContext) -> Asset:
        from twin.assets.thermal_network.asset import NetworkAsset

        return NetworkAsset(self, context)
