"""One step of a location's ageing: fatigue and the load on a crack by rainflow, and creep by time."""

from typing import NamedTuple

import numpy as np

from twin_models import rainflow
from twin_models.arrays import Floats
from twin_models.compiled import inlined
from twin_models.creep import CreepLaw, creep_rate
from twin_models.fatigue import NEGLIGIBLE_DAMAGE, FatigueLaw, FatigueTables, half_cycle_damage
from twin_models.lanes import Pack, any_lane, exp, log, maximum, rows, splat, where
from twin_models.packing import aligned_zeros, sparse_zeros
from twin_models.piecewise import Property, look_up, segments
from twin_models.tolerance import LifeCurve

# Rows of a location's sums. The crack load is Σ Δσ^m over the cycles, in MPa^m.
FATIGUE, CRACK_LOAD, CREEP = range(3)
# The same three follow as means per hour that fade, and then creep's present rate.
RECENT, CREEP_RATE, ROWS = 3, 6, 7

_WORN = 1e12 * NEGLIGIBLE_DAMAGE


class Laws(NamedTuple):
    strain_life: FatigueTables
    stress_life: Floats
    """ln(1 / 2N) over ln σ. Empty where fatigue goes by strain."""
    larson_miller: Floats
    crack_exponent: float
    has_fatigue: bool
    has_creep: bool
    counts_cycles: bool = True


def laws_of(fatigue: FatigueLaw | LifeCurve | None, creep: CreepLaw | None, crack_exponent: float) -> Laws:
    unused = Property(1.0)
    strain_life = fatigue if isinstance(fatigue, FatigueLaw) else FatigueLaw(unused, unused, unused, [])
    stress_life = np.empty((0, 4))
    if isinstance(fatigue, LifeCurve):
        stress_life = segments(np.log(fatigue.stresses), -np.log(2 * np.array(fatigue.cycles)), extend=True)
    larson_miller = (creep or unused).table()
    return Laws(strain_life.tables(), stress_life, larson_miller, float(crack_exponent), bool(fatigue), bool(creep))


def new_counters(laws: Laws, packs: int, locations: int) -> tuple[Floats, Floats]:
    """The counters and their stacks: for fatigue, and where cracks are followed also for their load."""
    shape = packs, locations, 2 if laws.crack_exponent else 1
    stack = rainflow.DEPTH_LIMIT, rainflow.HALF_CYCLE_ROWS
    return aligned_zeros(*shape, rainflow.COUNTER_ROWS), sparse_zeros(*shape, *stack)


def restart_counters(counters: Floats, sums: Floats, stress: Floats, temperature: Floats, locations: slice) -> None:
    """Keep the sums, and count cycles afresh from this stress. All are packed, with locations on the second axis."""
    own = counters[:, locations]
    own[..., rainflow.TOTAL, :] = sums[:, locations, : own.shape[2]]
    rainflow.restart(own, stress[:, locations, None], temperature[:, locations, None])


def filled_stacks(counters: Floats, stacks: Floats) -> Floats:
    return stacks[:, :, :, : int(counters[..., rainflow.DEPTH, :].max())]


@inlined
def _half_cycle(laws: Laws, scales: Floats, which: int, begin: Pack, end: Pack, temperature: Pack, total: Pack) -> Pack:
    swing = abs(end - begin)
    if which == CRACK_LOAD:
        return where(swing > 0.0, 0.5 * exp(laws.crack_exponent * log(swing)), 0.0)
    if len(laws.stress_life):
        # As harmful as a cycle from zero to √(σ_max Δσ), by Smith, Watson and Topper.
        square = maximum(begin, end) * swing
        return where(square > 0.0, exp(look_up(laws.stress_life, 0.5 * log(square))), 0.0)
    # Most steps are ripples, which need no life curve once each is under 1e-12 of the total.
    if any_lane((swing >= laws.strain_life.negligible_range) | (total < _WORN)):
        return half_cycle_damage(laws.strain_life, scales, begin, end, temperature)
    return splat(0.0)


@inlined
def age(
    laws: Laws,
    fatigue_scales: Floats,
    creep_constant: Pack,
    counters: Floats,
    stacks: Floats,
    sums: Floats,
    stress: Pack,
    temperature: Pack,
    sustained_stress: Pack,
    observed_hours: float,
    fading: float,
) -> None:
    own, freshness = rows(sums), (1 - fading) / observed_hours
    for which in range(FATIGUE if laws.has_fatigue else CRACK_LOAD, len(counters) if laws.counts_cycles else 0):
        begin, cycle_temperature = rainflow.follow(counters[which], stacks[which], stress, temperature)
        running = _half_cycle(laws, fatigue_scales, which, begin, stress, cycle_temperature, own[which])
        total = rainflow.book(counters[which], running)
        if observed_hours:
            own[RECENT + which] = own[RECENT + which] * fading + (total - own[which]) * freshness
        own[which] = total
    if laws.has_creep:
        rate = creep_rate(laws.larson_miller, creep_constant, sustained_stress, temperature)
        if observed_hours:
            used = 0.5 * observed_hours * (own[CREEP_RATE] + rate)
            own[CREEP] += used
            own[RECENT + CREEP] = own[RECENT + CREEP] * fading + used * freshness
        own[CREEP_RATE] = rate
