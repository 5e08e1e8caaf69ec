"""An ensemble of steam turbine rotors, each a cylinder with notches, stepped together."""

import copy
import itertools
import math
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from twin_models import LONGEST_ROTOR_STEP_SECONDS, ageing, conduction
from twin_models import rotor_kernel as kernel
from twin_models.arrays import Floats, PerMember, stacked
from twin_models.creep import CreepLaw
from twin_models.fatigue import FatigueLaw
from twin_models.packing import aligned_zeros, fill, pack, unpack
from twin_models.piecewise import Property, bundle
from twin_models.steam import saturation_temperature
from twin_models.surrogates.notches import Attached, Notches

_PACK_STEPS_WORTH_A_THREAD = 5000
_CORES = os.cpu_count() or 1

BY_LOCATION = ("readings", "counters", "stacks")
"""The saved arrays whose first axis runs over locations."""


@dataclass(frozen=True)
class Location:
    notch_factor: PerMember = 1.0
    centrifugal_stress: PerMember = 0.0
    """MPa at rated speed, with any notch effect included."""
    creep_stress: PerMember = 0.0
    at_bore: bool = False


@dataclass(frozen=True)
class Steam:
    """Heat transfer coefficients in W/(m² K)."""

    film: PerMember
    """At rated flow."""
    condensing_film: PerMember = 0.0
    least_flow: float = -math.inf
    idle_time_constant: PerMember = math.inf
    """Seconds in which a rotor at 300 °C without steam loses 63 % of its heat above `ambient`."""
    ambient: PerMember = 20.0


class SensorErrors(NamedTuple):
    """What each member adds to the drive, in the drive's units."""

    temperature: PerMember = 0.0
    speed: PerMember = 0.0
    flow: PerMember = 0.0
    pressure: PerMember = 0.0


@dataclass(frozen=True)
class RotorDesign:
    outer_radius: PerMember
    density: PerMember
    specific_heat: Property
    conductivity: Property
    modulus: Property
    expansion: Property
    """The differential coefficient."""
    poisson_ratio: PerMember
    locations: Sequence[Location]
    bore_radius: PerMember = 0.0
    steam: Steam | None = None
    """None where the surface temperature is measured."""
    fatigue: FatigueLaw | None = None
    creep: CreepLaw | None = None
    errors: SensorErrors = SensorErrors()  # noqa: RUF009
    surrogates: Sequence[Attached] = ()
    crack_exponent: float = 0.0
    """Paris's, if cracks are followed."""


class Readings(NamedTuple):
    """The last axis runs over members, or over the steps of one member. Locations come first."""

    surface_temperature: Floats
    mean_temperature: Floats
    inner_temperature: Floats
    fatigue: Floats
    crack_load: Floats
    creep: Floats
    recent_fatigue: Floats
    recent_crack_load: Floats
    recent_creep: Floats
    creep_rate: Floats
    """Per hour, like the three before."""
    stress: Floats
    """Elastic, at the notch."""
    stress_per_kelvin: Floats
    correction: Floats
    estimate: Floats
    standing: Floats
    """Of a location's surrogate, like the two before."""

    @property
    def sums(self) -> Floats:
        """Over the rows of `ageing` first."""
        return np.array(self[3 : 3 + ageing.ROWS])


def drive(
    temperature: Floats,
    speed: PerMember = 1.0,
    flow: PerMember = 1.0,
    pressure: Floats | None = None,
    observed: PerMember = 1.0,
) -> Floats:
    """The inputs at successive points in time. Speed and flow are shares of their rated values.

    Creep and recent use are counted only over steps with both ends `observed`.
    """
    saturation: PerMember = -1e9
    slope: PerMember = 0.0
    if pressure is not None:
        saturation = saturation_temperature(pressure)
        span = 0.05 * np.maximum(pressure, 0.1)
        slope = (saturation_temperature(pressure + span) - saturation) / span
    columns = stacked(len(temperature), temperature, speed, flow, saturation, slope, observed)
    return np.ascontiguousarray(columns.T)


def settling_seconds(design: RotorDesign) -> float:
    """In which the nominal rotor forgets 95 % of a disturbance: three times its slowest time constant."""
    radius, density = (np.ravel(value)[0] for value in (design.outer_radius, design.density))
    heat, conductivity = (np.ravel(p.scale)[0] * np.mean(p.values) for p in (design.specific_heat, design.conductivity))
    film_resistance = 1 / (2 * np.ravel(design.steam.film)[0]) if design.steam else 0.0
    return float(3 * density * heat * radius * (radius / (5.783 * conductivity) + film_resistance))


def steady_quantities(design: RotorDesign) -> dict[str, PerMember]:
    """For surrogates. Tables are read at 300 °C."""
    tables = {"youngs_modulus": design.modulus, "expansion": design.expansion}
    tables |= {"conductivity": design.conductivity, "specific_heat": design.specific_heat}
    plain = {name: getattr(design, name) for name in ("outer_radius", "bore_radius", "density", "poisson_ratio")}
    return plain | {name: own.scale * float(np.interp(300, *own[1:])) for name, own in tables.items()}


class RotorEnsemble:
    def __init__(self, design: RotorDesign, members: int) -> None:
        self.members = members
        self._temperature_error = design.errors.temperature
        self._shared = _shared(design)
        self._constants = _constants(design, members)
        self._notches = Notches(design.surrogates, members)
        packs, locations = len(self._constants.mesh), len(design.locations)
        counters, stacks = ageing.new_counters(self._shared.laws, packs, locations)
        self._state = kernel.State(
            field=aligned_zeros(packs, conduction.FIELD_GROUPS, conduction.NODES),
            temperatures=aligned_zeros(packs, 3),
            readings=aligned_zeros(packs, locations, kernel.READING_ROWS),
            counters=counters,
            stacks=stacks,
        )

    def start(self, point: Floats, temperature: PerMember | None = None) -> None:
        """Begin under one row of a drive at a uniform temperature, by default the row's own."""
        if temperature is None:
            temperature = point[kernel.TEMPERATURE] + self._temperature_error
        self._state.field[:, conduction.TEMPERATURE] = pack(stacked(self.members, temperature))
        self._notches.forget()
        self.restart_counting(point)

    def restart_counting(self, point: Floats) -> None:
        """Keep the totals and count cycles afresh from the present stress."""
        self._read_afresh(self._shared.ageing_by(cycles=False, creep=True), point)
        self.forget_cycles(slice(None))

    def forget_cycles(self, locations: slice) -> None:
        """Those that are open stay counted as halves."""
        state, nodes = self._state, self._constants.locations[0, :, kernel.NODE, 0].astype(int)
        temperatures = state.field[:, conduction.TEMPERATURE, nodes]
        ageing.restart_counters(
            state.counters, state.readings, state.readings[:, :, kernel.STRESS], temperatures, locations
        )

    def advance(
        self, points: Floats, seconds: float, memory_seconds: float = math.inf, subdivide: bool = True
    ) -> Readings:
        """Step from the first row of a drive, which is the present, to its last.

        Returns the first member's readings after each step. Recent use fades over `memory_seconds`.
        Steps of over a minute are subdivided, unless the drive is known to be smooth.
        """
        parts = math.ceil(seconds / LONGEST_ROTOR_STEP_SECONDS) if subdivide else 1
        if parts > 1:
            shares = np.arange(parts)[:, None] / parts
            fine = points[:-1, None] + shares * np.diff(points, axis=0)[:, None]
            fine[:, 1:, kernel.OBSERVED] = (points[:-1] * points[1:])[:, None, kernel.OBSERVED]
            points = np.vstack([fine.reshape(-1, points.shape[1]), points[-1]])
        run = self._run_with_surrogates if self._notches.locations else self._run
        trace = run(self._shared, points, seconds / parts, math.exp(-seconds / parts / memory_seconds))
        ends = slice(parts - 1, None, parts)
        return Readings(*trace.temperatures[ends].T, *trace.readings[ends].T)

    def readings(self) -> Readings:
        by_location = unpack(self._state.readings, self.members)
        return Readings(*unpack(self._state.temperatures, self.members), *by_location.swapaxes(0, 1))

    def profile(self) -> Floats:
        """The first member's temperatures, from the inside out."""
        return self._state.field[0, conduction.TEMPERATURE, :, 0].copy()

    def packed(self) -> kernel.Packed:
        """For other kernels, which must not change them."""
        return kernel.Packed(self._shared, self._constants, self._state)

    def copy(self, members: Sequence[int] | None = None) -> "RotorEnsemble":
        """Of all members, or of these."""
        chosen = list(range(self.members) if members is None else members)

        def picked(packed: Floats) -> Floats:
            packs, lanes = np.divmod(chosen, packed.shape[-1])
            return pack(np.moveaxis(packed[packs, ..., lanes], 0, -1))

        other = copy.copy(self)
        other.members, other._temperature_error = len(chosen), stacked(self.members, self._temperature_error)[0, chosen]
        other._constants = kernel.Members(*map(picked, self._constants))
        other._state = kernel.State(*map(picked, self._state))
        other._notches = self._notches.only(chosen)
        return other

    def drift(self, points: Floats, seconds: Floats) -> Floats:
        """By how much each of these steps would change what surrogates add to the nominal stresses, over locations."""
        corrections = np.tile(self._state.readings[0, :, kernel.CORRECTION, 0], (len(points), 1))
        if self._notches.locations:
            nominal = self.copy([0])
            nominal._shared = self._shared.ageing_by(cycles=False, creep=False)
            for at in np.flatnonzero(seconds):
                done = nominal.advance(points[at : at + 2], seconds[at], subdivide=self._notches.are_recurrent)
                corrections[at + 1 :] = done.correction[:, 0]
        return np.diff(corrections, axis=0)

    def settle(self, point: Floats) -> None:
        """Jump to the row's uniform temperature, as after a long rest. The counting of cycles goes on."""
        self._state.field[:, conduction.TEMPERATURE] = pack(
            stacked(self.members, point[kernel.TEMPERATURE] + self._temperature_error)
        )
        self._state.field[:, conduction.LAST_CHANGE] = 0.0
        self._notches.forget()
        self._read_afresh(self._shared, point)

    def save(self) -> dict[str, Floats]:
        """Arrays whose last axis runs over members."""
        state = self._state._replace(stacks=ageing.filled_stacks(self._state.counters, self._state.stacks))
        return {name: unpack(array, self.members) for name, array in state._asdict().items()} | self._notches.save()

    def load(self, saved: Mapping[str, Floats]) -> None:
        for name, array in self._state._asdict().items():
            fill(array, saved[name])
        self._notches.load(saved)

    def _read_afresh(self, shared: kernel.Shared, point: Floats) -> None:
        points = np.array([point, point])
        self._state.readings[:, :, kernel.CORRECTION :] = 0.0
        if self._notches.locations:
            self._run(shared.ageing_by(cycles=False, creep=False), points, 0.0, 1.0)
            self._notches.anchor(self.packed(), point)
        self._run(shared, points, 0.0, 1.0)

    def _run_with_surrogates(
        self, shared: kernel.Shared, points: Floats, seconds: float, fading: float
    ) -> kernel.Trace:
        """One step to a batch, so that no digit depends on how a history is cut into blocks."""
        heating, counting = shared.ageing_by(cycles=False, creep=False), shared._replace(conducts=False)
        traces, packed = [], self.packed()
        for ends in (points[at : at + 2] for at in range(len(points) - 1)):
            before = self._notches.stresses(packed)
            self._run(heating, ends, seconds, fading)
            self._notches.follow(packed, ends, seconds, before)
            traces.append(self._run(counting, ends, seconds, fading))
        return kernel.Trace(*map(np.concatenate, zip(*traces, strict=True)))

    def _run(self, shared: kernel.Shared, points: Floats, seconds: float, fading: float) -> kernel.Trace:
        steps, (packs, locations) = len(points) - 1, self._state.readings.shape[:2]
        trace = kernel.Trace(np.empty((steps, 3)), np.empty((steps, locations, kernel.READING_ROWS)))

        def run(share: tuple[int, int]) -> None:
            scratch = kernel.new_scratch()
            kernel.advance(shared, self._constants, self._state, share, points, seconds, fading, scratch, trace)

        threads = min(_CORES, packs, packs * steps // _PACK_STEPS_WORTH_A_THREAD)
        if threads > 1:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(run, itertools.pairwise(range(packs + 1))))
        else:
            run((0, packs))
        return trace


def cylinder_temperatures(design: RotorDesign, times: Floats, surface: Floats) -> Floats:
    """The nominal rotor's mean and inner temperature under this surface temperature, from a uniform start."""
    bare = replace(design, steam=None, fatigue=None, creep=None, surrogates=())
    members = max(np.size(value) for value in (*steady_quantities(bare).values(), *design.errors))
    points, found = drive(surface), np.full((2, len(times)), surface[0])
    model = RotorEnsemble(replace(bare, locations=[Location()]), members).copy([0])
    model.start(points[0])
    for at, seconds in enumerate(np.diff(times), 1):
        found[:, at] = np.ravel(model.advance(points[at - 1 : at + 1], seconds)[1:3])
    return found


def _shared(design: RotorDesign) -> kernel.Shared:
    tables = [part.table() for part in (design.specific_heat, design.conductivity, design.modulus, design.expansion)]
    return kernel.Shared(
        tables=bundle(tables),
        laws=ageing.laws_of(design.fatigue, design.creep, design.crack_exponent),
        is_wall_driven=design.steam is None,
        least_flow=design.steam.least_flow if design.steam else -math.inf,
        kink_kelvin=conduction.KINK_KELVIN,
    )


def _constants(design: RotorDesign, members: int) -> kernel.Members:
    bore, outer = stacked(members, design.bore_radius, design.outer_radius)
    steam = design.steam or Steam(film=0.0)
    specific_heat = design.specific_heat
    heat_capacity = design.density * specific_heat.scale * np.interp(300, *specific_heat[1:])
    constants = stacked(
        members,
        design.modulus.scale * design.expansion.scale / (1 - design.poisson_ratio),
        steam.film * outer,
        steam.condensing_film * outer,
        heat_capacity * (outer**2 - bore**2) / 2 / steam.idle_time_constant,
        steam.ambient,
        design.creep.constant if design.creep else 0.0,
        *design.errors,
    )
    locations = [
        stacked(
            members,
            place.notch_factor,
            place.centrifugal_stress,
            place.creep_stress,
            0 if place.at_bore else conduction.SURFACE,
        )
        for place in design.locations
    ]
    mesh = conduction.section(conduction.node_radii(bore, outer), design.density, specific_heat, design.conductivity)
    scales = design.fatigue.scales(members) if design.fatigue else np.ones((1, members))
    return kernel.Members(pack(mesh), pack(constants), pack(scales), pack(np.array(locations)))
