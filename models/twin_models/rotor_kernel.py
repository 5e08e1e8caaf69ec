"""The compiled step of a rotor: conduction, then stress, fatigue and creep at each location."""

from typing import NamedTuple

from twin_models import ageing, conduction
from twin_models.arrays import Floats
from twin_models.compiled import inlined, kernel
from twin_models.lanes import Pack, exp, log, maximum, minimum, rows, splat
from twin_models.piecewise import look_up

# Columns of the drive, which has one row for each point in time. Speed and flow are shares of rated.
TEMPERATURE, SPEED, FLOW, SATURATION, SATURATION_SLOPE, OBSERVED = range(6)
DRIVE_COLUMNS = 6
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
SURFACE_TEMPERATURE, MEAN_TEMPERATURE, INNER_TEMPERATURE = range(3)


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
def _step_location(
    shared: Shared,
    members: Members,
    state: State,
    pack: int,
    location: int,
    stress_per_modulus: Pack,
    spin: Pack,
    observed_hours: float,
    fading: float,
) -> None:
    place, reading = rows(members.locations[pack, location]), rows(state.readings[pack, location])
    temperature = rows(state.field[pack, conduction.TEMPERATURE])[int(place[NODE][0])]
    mean = rows(state.temperatures[pack])[MEAN_TEMPERATURE]

    # σ = Kt · E(T) · α(T_mean) / (1 − ν) · (T_mean − T) + σ_centrifugal · (n / n_rated)² (Schuchard, 3.3)
    per_kelvin = place[NOTCH_FACTOR] * look_up(shared.tables[MODULUS], temperature) * stress_per_modulus
    stress = per_kelvin * (mean - temperature) + place[CENTRIFUGAL_STRESS] * spin + reading[CORRECTION]
    reading[STRESS], reading[STRESS_PER_KELVIN] = stress, per_kelvin

    ageing.age(
        shared.laws,
        members.fatigue_scales[pack],
        rows(members.constants[pack])[CREEP_CONSTANT],
        state.counters[pack, location],
        state.stacks[pack, location],
        state.readings[pack, location],
        stress,
        temperature,
        place[CREEP_STRESS] * spin,
        observed_hours,
        fading,
    )


@kernel
def advance(
    shared: Shared,
    members: Members,
    state: State,
    packs: tuple[int, int],
    drive: Floats,
    seconds: float,
    fading: float,
    scratch: Floats,
    trace: Trace,
) -> None:
    """Step a range of packs from the drive's first row to its last. Zero seconds only take readings."""
    for pack in range(packs[0], packs[1]):
        mesh, field, member = members.mesh[pack], state.field[pack], rows(members.constants[pack])
        nodes, temperatures = rows(field[conduction.TEMPERATURE]), rows(state.temperatures[pack])
        for step in range(len(drive) - 1):
            start, end = drive[step], drive[step + 1]
            if seconds and shared.conducts:
                surface = _surface(shared, members.constants[pack], start, end)
                specific_heat, conductivity = shared.tables[SPECIFIC_HEAT], shared.tables[CONDUCTIVITY]
                conduction.conduct(
                    mesh, specific_heat, conductivity, surface, seconds, shared.kink_kelvin, field, scratch
                )
            mean = conduction.mean_temperature(mesh, field)
            temperatures[SURFACE_TEMPERATURE] = nodes[conduction.SURFACE]
            temperatures[MEAN_TEMPERATURE] = mean
            temperatures[INNER_TEMPERATURE] = nodes[0]

            per_modulus = member[STRESS_SCALE] * look_up(shared.tables[EXPANSION], mean)
            speed = member[SPEED_ERROR] + splat(end[SPEED])
            hours = start[OBSERVED] * end[OBSERVED] * seconds / 3600
            for location in range(state.readings.shape[1]):
                _step_location(shared, members, state, pack, location, per_modulus, speed * speed, hours, fading)

            if pack == 0:
                for row in range(trace.temperatures.shape[1]):
                    trace.temperatures[step, row] = state.temperatures[0, row, 0]
                for location in range(state.readings.shape[1]):
                    for row in range(READING_ROWS):
                        trace.readings[step, location, row] = state.readings[0, location, row, 0]
