"""An ensemble of lumped thermal networks, with the ageing of their insulation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin_models import network_kernel as kernel
from twin_models.arrays import Floats, PerMember, stacked
from twin_models.packing import aligned_zeros, pack, unpack

Inputs = Mapping[str, Floats]
"""By name, at successive points in time."""

_LONGEST_STEP_SECONDS = 30.0
_MOST_PARTS = 120
_FOR_EVER = 1e12  # seconds


class Insulation(NamedTuple):
    """Arrhenius ageing through a rated point, where the life halves every `halving` kelvins."""

    rated_temperature: float
    rated_hours: PerMember
    halving: PerMember

    def arrhenius(self) -> tuple[PerMember, PerMember]:
        kelvin = self.rated_temperature + 273.15
        activation = math.log(2) * kelvin * (kelvin + self.halving) / self.halving
        return activation / kelvin - np.log(self.rated_hours), activation


class Node(NamedTuple):
    capacity: PerMember
    limit: PerMember = math.inf
    insulation: Insulation | None = None


class Link(NamedTuple):
    """To another node, or to an input that is a temperature."""

    node: str
    other: str
    conductance: PerMember
    is_boundary: bool = False


class Loss(NamedTuple):
    """factor · |input|^exponent · (1 + temperature_coefficient · (T − 20 °C)) watts. Without an input, constant."""

    node: str
    factor: PerMember
    input: str = ""
    exponent: float = 0.0
    temperature_coefficient: PerMember = 0.0


@dataclass(frozen=True)
class NetworkDesign:
    nodes: Mapping[str, Node]
    links: Sequence[Link]
    losses: Sequence[Loss]
    errors: Mapping[str, PerMember]
    """What each member adds to an input. On a loss it acts to first order."""

    @property
    def inputs(self) -> list[str]:
        names = [*(link.other for link in self.links if link.is_boundary), *(loss.input for loss in self.losses)]
        return [name for name in dict.fromkeys(names) if name]

    @property
    def insulated(self) -> list[str]:
        return [name for name, node in self.nodes.items() if node.insulation]


class _Feature(NamedTuple):
    input: str
    exponent: float
    is_signed: bool

    def of(self, values: Floats) -> Floats:
        return np.abs(values) ** self.exponent * (np.sign(values) if self.is_signed else 1.0)


class _Term(NamedTuple):
    node: str
    feature: _Feature
    factor: PerMember
    temperature_coefficient: PerMember = 0.0
    is_loss: bool = False


class NetworkEnsemble:
    def __init__(self, design: NetworkDesign, members: int, nominal_only: bool = False) -> None:
        self.members = 1 if nominal_only else members
        index = {name: at for at, name in enumerate(design.nodes)}

        def table(*values: PerMember) -> Floats:
            return stacked(members, *values)[:, : self.members]

        capacity = table(*(node.capacity for node in design.nodes.values()))
        conductance = np.zeros((len(index), len(index), self.members))
        for link in design.links:
            ends = np.zeros(len(index))
            ends[index[link.node]] = 1
            if not link.is_boundary:
                ends[index[link.other]] = -1
            conductance += np.outer(ends, ends)[..., None] * table(link.conductance)
        self.resistances = np.linalg.inv(conductance[..., 0])
        """Of the nominal machine: each node's steady rise for a watt at each node."""
        scale = capacity**-0.5
        rates, vectors = np.linalg.eigh(np.moveaxis(conductance * scale * scale[:, None], -1, 0))
        self.slowest_seconds = float(1 / rates[0, 0])

        terms = _terms(design)
        self._features = list(dict.fromkeys(term.feature for term in terms))
        self._is_boundary_term = np.array([not term.is_loss for term in terms])
        laws = [node.insulation.arrhenius() for node in design.nodes.values() if node.insulation]
        self._network = kernel.Network(
            shapes=pack(np.moveaxis(vectors, 0, -1) * scale[:, None]),
            constants=pack(np.array([capacity, rates.T, table(*(node.limit for node in design.nodes.values()))])),
            term_places=np.array([(index[term.node], self._features.index(term.feature)) for term in terms]),
            terms=pack(np.array([table(term.factor, term.temperature_coefficient) for term in terms])),
            insulated=np.array([index[name] for name in design.insulated], np.int64),
            arrhenius=pack(np.array([table(*law) for law in laws]).reshape(len(laws), 2, self.members)),
        )
        packs = len(self._network.shapes)
        self._fields = aligned_zeros(packs, 2, len(index))
        self._ageing = aligned_zeros(packs, len(laws), 3)
        self._scratch = aligned_zeros(kernel.SCRATCH_GROUPS, len(index))

    @property
    def field(self) -> Floats:
        """Temperatures, and the heat that the model lacks. Shape (2, nodes, members)."""
        return unpack(self._fields, self.members)

    @field.setter
    def field(self, field: Floats) -> None:
        self._fields[:] = pack(field)

    @property
    def ageing(self) -> Floats:
        """Damage, its rate per hour, and the fading mean of that. Shape (insulated nodes, 3, members)."""
        return unpack(self._ageing, self.members)

    @ageing.setter
    def ageing(self, ageing: Floats) -> None:
        self._ageing[:] = pack(ageing)

    def advance(self, inputs: Inputs, seconds: float, ages: bool = True, memory_seconds: float = math.inf) -> Floats:
        """Step from the inputs' first point, which is the present, to their last.

        Returns the first member's temperatures after each step, with shape (nodes, steps).
        """
        return self._run(self._ends(inputs), *_split(seconds), ages, memory_seconds)[..., 0].T

    def trace(self, inputs: Inputs, seconds: float) -> Floats:
        """Advance without ageing. Returns all temperatures after each step, with shape (steps, nodes, members)."""
        return self._run(self._ends(inputs), *_split(seconds), False, math.inf, traced=self.members)

    def settle(self, point: Mapping[str, float]) -> None:
        """Go to the steady state under these inputs, if there is one, and else run away."""
        self._run(self._steady(point), 300, _FOR_EVER, False, math.inf)

    def settle_without_losses(self, point: Mapping[str, float]) -> None:
        network = self._network
        self._network = network._replace(terms=network.terms * self._is_boundary_term[:, None, None])
        self.settle(point)
        self._network = network

    def seconds_to_limit(self, point: Mapping[str, float], horizon: float) -> Floats:
        """For each member, if these inputs last. Infinite beyond the horizon."""
        seconds, now = aligned_zeros(len(self._fields)), aligned_zeros(self._fields.shape[2])
        kernel.forecast(self._network, self._fields, self._steady(point)[0], horizon, now, self._scratch, seconds)
        return unpack(seconds, self.members)

    def _run(
        self, ends: Floats, parts: int, seconds: float, ages: bool, memory_seconds: float, traced: int = 1
    ) -> Floats:
        trace = np.empty((len(ends), self._fields.shape[2], traced))
        hours, fading = ages * seconds / 3600, math.exp(-seconds / memory_seconds)
        state = self._fields, self._ageing
        kernel.advance(self._network, *state, ends, parts, float(seconds), hours, fading, self._scratch, trace)
        return trace

    def _steady(self, point: Mapping[str, float]) -> Floats:
        return self._ends({name: np.full(2, value) for name, value in point.items()})

    def _ends(self, inputs: Inputs) -> Floats:
        """The square of a ramp is no ramp, so both ends are shifted to give Simpson's mean over the step."""
        points = len(next(iter(inputs.values())))
        ends = np.ones((points - 1, 2, len(self._features)))
        for at, feature in enumerate(self._features):
            if feature.input:
                values = inputs[feature.input]
                level, middle = feature.of(values), feature.of((values[1:] + values[:-1]) / 2)
                shift = 2 / 3 * (middle - (level[1:] + level[:-1]) / 2)
                ends[:, 0, at], ends[:, 1, at] = level[:-1] + shift, level[1:] + shift
        return ends


def _split(seconds: float) -> tuple[int, float]:
    """Into how many parts a step is cut, and how long each is."""
    parts = min(math.ceil(seconds / _LONGEST_STEP_SECONDS), _MOST_PARTS) or 1
    return parts, seconds / parts


def _terms(design: NetworkDesign) -> list[_Term]:
    terms = []
    for node, other, conductance, is_boundary in design.links:
        if is_boundary:
            terms.append(_Term(node, _Feature(other, 1.0, True), conductance))
            terms.append(_Term(node, _Feature("", 0.0, False), conductance * design.errors.get(other, 0.0)))
    for node, factor, name, exponent, coefficient in design.losses:
        terms.append(_Term(node, _Feature(name, exponent, False), factor, coefficient, is_loss=True))
        slope = factor * exponent * design.errors.get(name, 0.0)
        terms.append(_Term(node, _Feature(name, exponent - 1, True), slope, coefficient, is_loss=True))
    return [term for term in terms if np.any(term.factor)]
