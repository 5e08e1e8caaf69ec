"""Radial conduction in a solid or bored cylinder: ρc ∂T/∂t = (1/r) ∂/∂r (k r ∂T/∂r).

Finite volumes around nodes that crowd toward the surface; the bore is adiabatic. The step is
Alexander's two-stage diagonally implicit Runge-Kutta method, which is of second order and L-stable.
Properties are taken at mid-step, predicted from the step before, which keeps that order.
Heat is counted per radian and metre of length.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from twin_models.arrays import Floats, PerMember, stacked
from twin_models.compiled import inlined
from twin_models.lanes import Pack, any_lane, largest, maximum, minimum, rows, splat
from twin_models.piecewise import Property, look_up_within, stretch

NODES = 24
SURFACE = NODES - 1
_WIDEST_TO_FINEST_CELL = 5.0
_GAMMA = 1 - math.sqrt(0.5)
KINK_KELVIN = 2.0

# Groups of NODES rows in a section, in a field and in the scratch space.
_AREA_SHARE, _CAPACITY, _CONDUCTANCE = range(3)
TEMPERATURE, LAST_CHANGE = range(2)
FIELD_GROUPS = 2
_INERTIA, _PIVOT, _COUPLING = range(3)
SCRATCH_GROUPS = 3


class Surface(NamedTuple):
    """What the outer surface meets during one step. Temperatures run linearly from start to end."""

    is_prescribed: bool
    """The surface itself has the temperature, with no film."""
    start: Pack
    end: Pack
    film: Pack
    """h · R, in W/(m K)."""
    saturation_start: Pack
    saturation_end: Pack
    wet_film: Pack
    """Of condensation. It acts where it brings more heat than the dry film."""


def node_radii(bore_radius: Floats, outer_radius: Floats) -> Floats:
    """Shape (nodes, members)."""
    widths = np.linspace(_WIDEST_TO_FINEST_CELL, 1, NODES - 1)
    shares: Floats = np.r_[0, np.cumsum(widths)] / widths.sum()
    return np.outer(shares, outer_radius - bore_radius) + bore_radius


def section(radii: Floats, density: PerMember, specific_heat: Property, conductivity: Property) -> Floats:
    """The mesh with each member's scale of the properties folded in. Shape (3, nodes, members)."""
    # Faces halve the area between nodes, and conductances are those that are exact for a steady ramp,
    # whose profile is r² / 2 − b² ln r with the bore's radius b.
    squares = radii**2
    faces = (squares[1:] + squares[:-1]) / 2
    areas = np.diff(np.vstack([squares[:1], faces, squares[-1:]]), axis=0) / 2
    profile = squares / 2 - xlogy(squares[0], radii)
    conductances = stacked(radii.shape[1], *((faces - squares[0]) / np.diff(profile, axis=0)), 0.0)
    capacities = areas * density * specific_heat.scale
    return np.array([areas / areas.sum(axis=0), capacities, conductances * conductivity.scale])


@inlined
def mean_temperature(mesh: Floats, field: Floats) -> Pack:
    shares, temperature = rows(mesh[_AREA_SHARE]), rows(field[TEMPERATURE])
    # Summing differences leaves a uniform rotor exactly free of stress.
    surface, excess = temperature[SURFACE], splat(0.0)
    for node in range(SURFACE):
        excess += shares[node] * (temperature[node] - surface)
    return surface + excess


@inlined
def _surface_temperature(surface: Surface, share: float, diagonal: Pack, heat: Pack) -> Pack:
    """Solve the last equation, diagonal · T = heat + flux(T), at that share of the step."""
    outside = surface.start * (1 - share) + surface.end * share
    if surface.is_prescribed:
        return outside
    saturation = surface.saturation_start * (1 - share) + surface.saturation_end * share
    # The flux is the greater of two that fall with T, so T is the greater of their two solutions.
    dry = (heat + surface.film * outside) / (diagonal + surface.film)
    return maximum(dry, (heat + surface.wet_film * saturation) / (diagonal + surface.wet_film))


@inlined
def _step(
    mesh: Floats,
    specific_heat: Floats,
    conductivity: Floats,
    surface: Surface,
    seconds: float,
    begin: float,
    share: float,
    field: Floats,
    scratch: Floats,
) -> None:
    """Advance `field` by that share of a step. Both stages share one tridiagonal matrix."""
    capacity, conductance = rows(mesh[_CAPACITY]), rows(mesh[_CONDUCTANCE])
    temperature, change = rows(field[TEMPERATURE]), rows(field[LAST_CHANGE])
    inertia, pivot, coupling = rows(scratch[_INERTIA]), rows(scratch[_PIVOT]), rows(scratch[_COUPLING])
    swept = change  # free between its reading and its renewal; sharing it keeps a step within a cache of 32 kB
    per_stage = 1 / (_GAMMA * share * seconds)

    coldest = hottest = temperature[0]
    for node in range(NODES):
        midway = temperature[node] + 0.5 * share * change[node]
        coldest, hottest = minimum(coldest, midway), maximum(hottest, midway)
    low, high = -largest(-coldest), largest(hottest)
    heats, conductivities = stretch(specific_heat, low, high), stretch(conductivity, low, high)

    # Each row waits for the division in the row before, and the properties are looked up meanwhile.
    midway = temperature[0] + 0.5 * share * change[0]
    inside = look_up_within(conductivity, conductivities, midway)
    diagonal = heat = splat(0.0)
    for node in range(NODES):
        inertia[node] = own = look_up_within(specific_heat, heats, midway) * capacity[node] * per_stage
        diagonal += own
        heat += own * temperature[node]
        if node == SURFACE:
            break
        midway = temperature[node + 1] + 0.5 * share * change[node + 1]
        outside = look_up_within(conductivity, conductivities, midway)
        link = conductance[node] * 0.5 * (inside + outside)
        inverse = 1.0 / (diagonal + link)
        pivot[node], coupling[node], swept[node] = inverse, link * inverse, heat * inverse
        diagonal, heat, inside = diagonal * link * inverse, heat * (link * inverse), outside

    stage = _surface_temperature(surface, begin + _GAMMA * share, diagonal, heat)
    for node in range(SURFACE, -1, -1):
        if node < SURFACE:
            stage = swept[node] + coupling[node] * stage
        swept[node] = temperature[node] + (1 / _GAMMA - 1) * (stage - temperature[node])

    heat = splat(0.0)
    for node in range(SURFACE):
        heat += inertia[node] * swept[node]
        swept[node], heat = heat * pivot[node], heat * coupling[node]
    stage = _surface_temperature(surface, begin + share, diagonal, heat + inertia[SURFACE] * swept[SURFACE])
    for node in range(SURFACE, -1, -1):
        if node < SURFACE:
            stage = swept[node] + coupling[node] * stage
        change[node] = (stage - temperature[node]) * (1 / share)
        temperature[node] = stage


@inlined
def conduct(
    mesh: Floats,
    specific_heat: Floats,
    conductivity: Floats,
    surface: Surface,
    seconds: float,
    kink_kelvin: float,
    field: Floats,
    scratch: Floats,
) -> None:
    """Advance `field` by one step."""
    # One step turns the sign of the fastest modes, which would ring after a kink. Two halves turn it back.
    kink = surface.end - surface.start - rows(field[LAST_CHANGE])[SURFACE]
    parts = 2 if any_lane(abs(kink) > kink_kelvin) else 1
    for part in range(parts):
        _step(mesh, specific_heat, conductivity, surface, seconds, part / parts, 1 / parts, field, scratch)
