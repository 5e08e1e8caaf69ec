"""The compiled step of a lumped thermal network: C dT/dt = q(T, t) − G T.

Conduction is integrated exactly in the network's own modes, and the sources by the second-order
exponential Runge-Kutta method of Cox and Matthews (2002). So any step is stable, nothing rings, and a
steady state is exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.compiled import inlined, kernel
from twin_models.lanes import LANES, Pack, any_lane, exp, minimum, rows, splat, where

HOTTEST = 1500.0
"""°C at which a runaway is held, long after anything has melted."""

CAPACITY, DECAY_RATE, LIMIT = range(3)  # groups of rows in the constants
TEMPERATURE, DISTURBANCE = range(2)  # groups of rows in a field; the second is heat that the model lacks
DAMAGE, RATE, RECENT_RATE = range(3)  # rows of an insulation's readings; rates are per hour
_DECAY, _LEVEL, _RAMP, _HEAT, _MORE_HEAT, _MODAL, _TRIAL, _BEFORE = range(8)
SCRATCH_GROUPS = 8

_FIRST_FORECAST_SECONDS = 2.0
_FORECAST_GROWTH = 1.3


class Network(NamedTuple):
    """Packed, except for the indexes."""

    shapes: Floats
    """By node and mode, with shapesᵀ C shapes = 1."""
    constants: Floats
    term_places: NDArray[np.int64]
    """Each source term's node and feature. It gives factor · feature · (1 + coefficient · (T − 20 °C))."""
    terms: Floats
    insulated: NDArray[np.int64]
    arrhenius: Floats
    """ln A and B in: damage per hour = A exp(−B / T_kelvin)."""


@inlined
def _weigh(constants: Floats, seconds: float, scratch: Floats) -> None:
    rates = rows(constants[DECAY_RATE])
    for mode in range(scratch.shape[1]):
        x = rates[mode] * seconds
        decay = exp(-x)
        # The closed forms cancel for a small x.
        level = where(x < 0.02, 1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120))), (1 - decay) / x)
        ramp = where(x < 0.02, 1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)), (1 - level) / x)
        rows(scratch[_DECAY])[mode] = 1 - x * level
        rows(scratch[_LEVEL])[mode], rows(scratch[_RAMP])[mode] = level * seconds, ramp * seconds


@inlined
def _heat(network: Network, pack: int, field: Floats, ends: Floats, share: float, at: Floats, heat: Floats) -> None:
    for node in range(len(heat)):
        rows(heat)[node] = rows(field[DISTURBANCE])[node]
    for term in range(len(network.term_places)):
        node, feature = network.term_places[term, 0], network.term_places[term, 1]
        factor, coefficient = rows(network.terms[pack, term])[0], rows(network.terms[pack, term])[1]
        level = ends[0, feature] + share * (ends[1, feature] - ends[0, feature])
        rows(heat)[node] += factor * level * (1 + coefficient * (rows(at)[node] - 20))


@inlined
def _to_nodes(shapes: Floats, modal: Floats, target: Floats) -> None:
    for node in range(len(shapes)):
        total = splat(0.0)
        for mode in range(len(shapes)):
            total += rows(shapes[node])[mode] * rows(modal)[mode]
        rows(target)[node] = minimum(total, HOTTEST)


@inlined
def _step(
    network: Network, pack: int, field: Floats, ends: Floats, span: tuple[float, float], now: Floats, scratch: Floats
) -> None:
    """Advance `now` over that span of the features' ends, by the step that `scratch` was weighed for."""
    shapes, capacity, nodes = network.shapes[pack], rows(network.constants[pack, CAPACITY]), len(now)
    heat, more_heat, modal = rows(scratch[_HEAT]), rows(scratch[_MORE_HEAT]), rows(scratch[_MODAL])
    _heat(network, pack, field, ends, span[0], now, scratch[_HEAT])
    for mode in range(nodes):
        decay, level, total = rows(scratch[_DECAY])[mode], rows(scratch[_LEVEL])[mode], splat(0.0)
        for node in range(nodes):
            total += rows(shapes[node])[mode] * (decay * capacity[node] * rows(now)[node] + level * heat[node])
        modal[mode] = total
    _to_nodes(shapes, scratch[_MODAL], scratch[_TRIAL])
    _heat(network, pack, field, ends, span[1], scratch[_TRIAL], scratch[_MORE_HEAT])
    for mode in range(nodes):
        total = splat(0.0)
        for node in range(nodes):
            total += rows(shapes[node])[mode] * (more_heat[node] - heat[node])
        modal[mode] += rows(scratch[_RAMP])[mode] * total
    _to_nodes(shapes, scratch[_MODAL], now)


@inlined
def _age(arrhenius: Floats, temperature: Pack, hours: float, fading: float, readings: Floats) -> None:
    law, reading = rows(arrhenius), rows(readings)
    rate = exp(law[0] - law[1] / (temperature + 273.15))
    if hours:
        mean_rate = 0.5 * (reading[RATE] + rate)
        reading[DAMAGE] += mean_rate * hours
        reading[RECENT_RATE] = reading[RECENT_RATE] * fading + mean_rate * (1 - fading)
    reading[RATE] = rate


@kernel
def advance(
    network: Network,
    fields: Floats,
    ageing: Floats,
    features: Floats,
    parts: int,
    seconds: float,
    ageing_hours: float,
    fading: float,
    scratch: Floats,
    trace: Floats,
) -> None:
    """`features` has the two ends of each step, which is taken in `parts` of `seconds` each.

    `trace` gets the temperatures by step, node and member, for as many members as it has room.
    """
    for pack in range(len(fields)):
        field, now = fields[pack], fields[pack, TEMPERATURE]
        traced = min(trace.shape[2] - pack * LANES, LANES)
        _weigh(network.constants[pack], seconds, scratch)
        for step in range(len(features)):
            for part in range(parts):
                _step(network, pack, field, features[step], (part / parts, (part + 1) / parts), now, scratch)
                for at in range(len(network.insulated)):
                    temperature = rows(now)[network.insulated[at]]
                    _age(network.arrhenius[pack, at], temperature, ageing_hours, fading, ageing[pack, at])
            for node in range(len(now)):
                for lane in range(traced):
                    trace[step, node, pack * LANES + lane] = now[node, lane]


@kernel
def forecast(
    network: Network, fields: Floats, ends: Floats, horizon: float, now: Floats, scratch: Floats, seconds: Floats
) -> None:
    """For each member, the `seconds` until some node reaches its limit under steady features, else infinity."""
    before = rows(scratch[_BEFORE])
    for pack in range(len(fields)):
        limit, found = rows(network.constants[pack, LIMIT]), splat(np.inf)
        for node in range(len(now)):
            rows(now)[node] = rows(fields[pack, TEMPERATURE])[node]
            found = where(rows(now)[node] >= limit[node], 0.0, found)
        elapsed, stride = 0.0, _FIRST_FORECAST_SECONDS
        while elapsed < horizon and any_lane(found > elapsed):
            for node in range(len(now)):
                before[node] = rows(now)[node]
            _weigh(network.constants[pack], stride, scratch)
            _step(network, pack, fields[pack], ends, (0.0, 1.0), now, scratch)
            for node in range(len(now)):
                after = rows(now)[node]
                crossing = elapsed + stride * (limit[node] - before[node]) / (after - before[node])
                found = where((after >= limit[node]) & (before[node] < limit[node]), minimum(found, crossing), found)
            elapsed, stride = elapsed + stride, stride * _FORECAST_GROWTH
        rows(seconds)[pack] = where(found > horizon, np.inf, found)
