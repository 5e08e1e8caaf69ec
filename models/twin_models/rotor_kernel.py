"""The compiled step of a rotor: conduction, then stress, fatigue and creep at each location."""

from typing import NamedTuple

from twin_models import ageing, conduction
from twin_models.arrays import Floats
from twin_models.compiled import inlined, kernel
from twin_models.lanes import exp, log, maximum, minimum, rows
from twin_models.packing import aligned_zeros
from twin_models.piecewise import look_up

# Columns of the drive, which has one row for each point in time. Speed and flow are shares of rated.
TEMPERATURE, SPEED, FLOW, SATURATION, SATURATION_SLOPE, OBSERVED = range(6)
# Tables that members share.
SPECIFIC_HEAT, CONDUCTIVITY, MODULUS, EXPANSION = range(4)
# Rows of the members' constants. Films are h · R. The first is E's scale · α's scale / (1 − ν).
STRESS_SCALE, FILM, WET_FILM, IDLE_FILM, AMBIENT, CREEP_CONSTANT = range(6)
TEMPERATURE_ERROR, SPEED_ERROR, FLOW_ERROR, PRESSURE_ERROR = range(6, 10)
# Rows of a location's constants.
NOTCH_FACTOR, CENTRIFUGAL_STRESS, CREEP_STRESS, NODE = range(4)
# Rows of a location's readings, which begin with the sums of its ageing.
# The last three are set by a surrogate: what it adds to the stress, its own stress, and how it stands.
STRESS, STRESS_PER_KELVIN, CORRECTION, ESTIMATE, STANDING, READING_ROWS = range(ageing.ROWS, ageing.ROWS + 6)
# Rows of the section's readings.
SURFACE_TEMPERATURE, MEAN_TEMPERATURE, INNER_TEMPERATURE, SECTION_ROWS = range(4)

# Conduction and each location take turns over so many steps, since together they overflow the first-level cache.
_LEG_STEPS = 64


class Shared(NamedTuple):
    tables: Floats
    laws: ageing.Laws
    is_wall_driven: bool
    least_flow: float
    """Below this share of the rated flow the rotor cools by itself."""
    kink_kelvin: float
    """A step that bends the drive by more is taken in two halves."""
    conducts: bool = True
    """False goes over a step again, to count the stress that a surrogate has corrected."""

    def ageing_by(self, cycles: bool, creep: bool) -> "Shared":
        return self._replace(laws=self.laws._replace(counts_cycles=cycles, has_creep=creep and self.laws.has_creep))


class Members(NamedTuple):
    """Packed constants."""

    mesh: Floats
    constants: Floats
    fatigue_scales: Floats
    locations: Floats


class State(NamedTuple):
    """Packed, and changed in place."""

    field: Floats
    temperatures: Floats
    readings: Floats
    counters: Floats
    stacks: Floats


class Packed(NamedTuple):
    shared: Shared
    members: Members
    state: State


class Trace(NamedTuple):
    """The first member's temperatures and readings after each step."""

    temperatures: Floats
    readings: Floats


class Scratch(NamedTuple):
    """One thread's working space."""

    sweeps: Floats
    temperatures: Floats
    """The section's readings after each step of a leg."""


def new_scratch() -> Scratch:
    return Scratch(aligned_zeros(conduction.SCRATCH_GROUPS, conduction.NODES), aligned_zeros(_LEG_STEPS, SECTION_ROWS))


@inlined
def _surface(shared: Shared, constants: Floats, start: Floats, end: Floats) -> conduction.Surface:
    member = rows(constants)
    flow = 0.5 * (start[FLOW] + end[FLOW])
    if flow < shared.least_flow:
        ambient, film = member[AMBIENT], member[IDLE_FILM]
        return conduction.Surface(False, ambient, ambient, film, ambient, ambient, film)
    error = member[TEMPERATURE_ERROR]
    first, last = error + start[TEMPERATURE], error + end[TEMPERATURE]
    if shared.is_wall_driven:
        return conduction.Surface(True, first, last, first, first, last, first)  # the films are not read
    film = member[FILM] * exp(0.8 * log(maximum(member[FLOW_ERROR] + flow, 0.0)))  # Dittus and Boelter
    # Steam cannot condense above its own temperature, whatever the pressure reads.
    dew_first = minimum(member[PRESSURE_ERROR] * start[SATURATION_SLOPE] + start[SATURATION], first)
    dew_last = minimum(member[PRESSURE_ERROR] * end[SATURATION_SLOPE] + end[SATURATION], last)
    wet_film = maximum(member[WET_FILM], film)
    return conduction.Surface(False, first, last, film, dew_first, dew_last, wet_film)


@inlined
def _heat(
    shared: Shared, members: Members, state: State, pack: int, drive: Floats, seconds: float, scratch: Scratch
) -> None:
    """Conduct through a leg of the drive, and note the section's readings after each step."""
    mesh, field = members.mesh[pack], state.field[pack]
    specific_heat, conductivity = shared.tables[SPECIFIC_HEAT], shared.tables[CONDUCTIVITY]
    nodes = rows(field[conduction.TEMPERATURE])
    for step in range(len(drive) - 1):
        if seconds and shared.conducts:
            surface = _surface(shared, members.constants[pack], drive[step], drive[step + 1])
            conduction.conduct(
                mesh, specific_heat, conductivity, surface, seconds, shared.kink_kelvin, field, scratch.sweeps
            )
        section = rows(scratch.temperatures[step])
        section[SURFACE_TEMPERATURE] = nodes[conduction.SURFACE]
        section[MEAN_TEMPERATURE] = conduction.mean_temperature(mesh, field)
        section[INNER_TEMPERATURE] = nodes[0]


@inlined
def _age(
    shared: Shared,
    members: Members,
    state: State,
    pack: int,
    location: int,
    drive: Floats,
    seconds: float,
    fading: float,
    temperatures: Floats,
    traced: Floats,
) -> None:
    """Take one location through a leg of the drive, in which the section had these temperatures."""
    member, place = rows(members.constants[pack]), rows(members.locations[pack, location])
    readings = state.readings[pack, location]
    reading = rows(readings)
    side = SURFACE_TEMPERATURE if place[NODE][0] == conduction.SURFACE else INNER_TEMPERATURE
    for step in range(len(drive) - 1):
        start, end, section = drive[step], drive[step + 1], rows(temperatures[step])
        temperature, mean = section[side], section[MEAN_TEMPERATURE]
        speed = member[SPEED_ERROR] + end[SPEED]
        spin = speed * speed

        # σ = Kt · E(T) · α(T_mean) / (1 − ν) · (T_mean − T) + σ_centrifugal · (n / n_rated)² (Schuchard, 3.3)
        per_modulus = member[STRESS_SCALE] * look_up(shared.tables[EXPANSION], mean)
        per_kelvin = place[NOTCH_FACTOR] * look_up(shared.tables[MODULUS], temperature) * per_modulus
        stress = per_kelvin * (mean - temperature) + place[CENTRIFUGAL_STRESS] * spin + reading[CORRECTION]
        reading[STRESS], reading[STRESS_PER_KELVIN] = stress, per_kelvin

        ageing.age(
            shared.laws,
            members.fatigue_scales[pack],
            member[CREEP_CONSTANT],
            state.counters[pack, location],
            state.stacks[pack, location],
            readings,
            stress,
            temperature,
            place[CREEP_STRESS] * spin,
            start[OBSERVED] * end[OBSERVED] * seconds / 3600,
            fading,
        )
        for row in range(READING_ROWS if pack == 0 else 0):
            traced[step, location, row] = reading[row][0]


@kernel
def advance(
    shared: Shared,
    members: Members,
    state: State,
    packs: tuple[int, int],
    drive: Floats,
    seconds: float,
    fading: float,
    scratch: Scratch,
    trace: Trace,
) -> None:
    """Step a range of packs from the drive's first row to its last. Zero seconds only take readings."""
    for pack in range(packs[0], packs[1]):
        for first in range(0, len(drive) - 1, _LEG_STEPS):
            leg, traced = drive[first : first + _LEG_STEPS + 1], trace.readings[first:]
            steps = len(leg) - 1
            _heat(shared, members, state, pack, leg, seconds, scratch)
            for location in range(state.readings.shape[1]):
                _age(shared, members, state, pack, location, leg, seconds, fading, scratch.temperatures, traced)
            for row in range(SECTION_ROWS):
                rows(state.temperatures[pack])[row] = rows(scratch.temperatures[steps - 1])[row]
                for step in range(steps if pack == 0 else 0):
                    trace.temperatures[first + step, row] = scratch.temperatures[step, row, 0]
