"""What the rotor goes through: a reference cold start, and random start-stop transients."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from training import steel
from training.assembly import RATED_RPM
from training.heat import Conduction, Film
from training.section import BORE_RADIUS, OUTER_RADIUS
from twin_models import rotor
from twin_models.arrays import Floats
from twin_models.steam import saturation_temperature

STEP_SECONDS = 60.0
_LEAST_FLOW, _IDLE_SECONDS, _AMBIENT, _CONDENSING = 0.02, 60 * 3600.0, 30.0, 10_000.0  # the plant file's defaults
_NO_FILM = 1e7  # W/(m² K), which prescribes the surface's temperature
_CONDENSER_MPA = 0.01

Leg = tuple[float, float, float, float]
"""Minutes, and at their end: °C, and shares of the rated flow and speed."""


@dataclass(frozen=True)
class Transient:
    """Arrays have a value for each minute."""

    initial: float
    temperature: Floats
    flow: Floats
    speed: Floats
    film: float | None
    """At rated flow. With None, the temperature is the surface's own."""
    rated_pressure: float | None
    """With None, nothing condenses."""

    @staticmethod
    def of(initial: float, legs: list[Leg], film: float | None, rated_pressure: float | None) -> "Transient":
        minutes, *values = np.transpose(legs)
        ends = np.cumsum(np.ceil(minutes))
        temperature, flow, speed = (np.interp(np.arange(ends[-1] + 1), ends, own) for own in values)
        return Transient(initial, temperature, flow, speed, film, rated_pressure)

    @property
    def pressure(self) -> Floats | None:
        return np.maximum(self.flow * self.rated_pressure, _CONDENSER_MPA) if self.rated_pressure else None

    def fields(self, conduction: Conduction, metal: steel.Steel) -> Iterator[Floats]:
        """The section's temperatures at each minute, from steps of half a minute."""
        area_per_length = (OUTER_RADIUS**2 - BORE_RADIUS**2) / (2e3 * OUTER_RADIUS)
        idle = metal.density * float(metal.specific_heat.at(np.array(300.0))) * area_per_length / _IDLE_SECONDS
        dew = -273 + 0 * self.flow if self.pressure is None else saturation_temperature(self.pressure)
        films = []
        for minute in range(1, len(self.flow)):
            flow = self.flow[minute - 1 : minute + 1].mean()
            for share in (0.5, 1.0):
                steam, dew_point = (
                    own[minute - 1] * (1 - share) + own[minute] * share for own in (self.temperature, dew)
                )
                if self.film is None or flow < _LEAST_FLOW:
                    films.append(Film(_AMBIENT, idle) if self.film else Film(steam, _NO_FILM))
                else:
                    dry = self.film * flow**0.8
                    films.append(Film(steam, dry, min(dew_point, steam), max(_CONDENSING, dry)))
        yield conduction.uniform(self.initial)
        yield from (t for at, t in enumerate(conduction.run(metal, self.initial, films, STEP_SECONDS / 2)) if at % 2)

    def cylinder(self, metal: steel.Steel) -> tuple[rotor.RotorDesign, Floats]:
        """The product's own model of this rotor, and its drive."""
        steam = rotor.Steam(self.film, _CONDENSING, _LEAST_FLOW, _IDLE_SECONDS, _AMBIENT) if self.film else None
        properties = metal.specific_heat, metal.conductivity, metal.youngs_modulus, metal.expansion, metal.poisson_ratio
        design = rotor.RotorDesign(
            OUTER_RADIUS / 1e3, metal.density, *properties, [rotor.Location()], BORE_RADIUS / 1e3, steam
        )
        return design, rotor.drive(self.temperature, self.speed, self.flow, self.pressure)

    @property
    def rpm(self) -> Floats:
        return self.speed * RATED_RPM


COLD_START = Transient.of(
    steel.ROOM_TEMPERATURE,
    [(0, 20, 0, 0), (10, 150, 0.04, 0.1), (30, 260, 0.1, 1), (20, 330, 0.4, 1), (70, 340, 0.4, 1), (60, 535, 1, 1)],
    4000.0,
    12.0,
)
FIRST_PEAK_BEFORE = 120
"""The minute that parts the cold start's two peaks: that of the first loading, and that on reaching full heat."""


def steep_transient(random: np.random.Generator) -> Transient:
    """Harsher than a plant should run, so that the valid range holds the day on which it does."""
    between = random.uniform
    initial, top = between(0, 100) if random.random() < 0.75 else between(350, 520), between(520, 600)
    first, low = initial + (between(50, 200) if initial < 200 else -between(50, 200)), top - between(150, 380)
    legs: list[Leg] = [
        (0, initial, 0, 0),
        (3, initial, 0, 0),
        (between(8, 20), first, between(0.03, 0.15), between(0.1, 1)),
    ]
    legs += [(between(5, 20), first + 40, between(0.1, 0.6), 1), (abs(top - first) / between(4, 11), top, 1, 1)]
    legs += [(between(20, 200), top, 1, 1), ((top - low) / between(3, 11), low, between(0.3, 1), 1)]
    legs += [(between(2, 30), low, 0, 0.9), (between(20, 90), low, 0, 0)]
    film = None if random.random() < 0.25 else float(np.exp(between(np.log(2000), np.log(14_000))))
    return Transient.of(initial, legs, film, between(3, 18) if film and random.random() < 0.75 else None)


def random_transient(random: np.random.Generator) -> Transient:
    """A cold, warm or hot start, a change of load, and a stop. Half are trips, and some have a restart."""
    between = random.uniform
    initial = between(*[(0, 120), (0, 120), (120, 400), (400, 520)][random.integers(4)])
    is_wall = random.random() < 0.3
    legs: list[Leg] = [(0, initial, 0, 0), (between(2, 10), initial, 0, 0)]

    def ramp(to: float, rate: float, flow: float, speed: float = 1.0, least: float = 5.0) -> None:
        legs.append((max(abs(to - legs[-1][1]) / rate, least), to, flow, speed))

    def start(metal: float, top: float) -> None:
        first = min(metal + between(-60 * (metal > 200), 150), top)
        ramp(first, between(3, 8) if is_wall else 30, between(0.025, 0.06), between(0.05, 0.3), 2)
        ramp(between(first, (first + top) / 2), between(2, 8), between(0.04, 0.15), between(1, 1.12), between(8, 40))
        ramp(between(legs[-1][1], top), between(1.5, 8), between(0.1, 0.6))
        ramp(legs[-1][1], 1, legs[-1][2], least=between(1, 50))
        ramp(top, between(1, 8), between(0.7, 1.1))
        ramp(top, 1, legs[-1][2], least=between(30, 200))

    def stop(minutes: float) -> None:
        if random.random() < 0.5:
            ramp(legs[-1][1] - between(0, 30), 30, 0, 0.97, 1)
        else:
            ramp(legs[-1][1] - between(60, 250), between(1, 6), between(0.03, 0.4))
            ramp(legs[-1][1], 1, 0, 0.9, between(2, 20))
        ramp(legs[-1][1] - between(0, 15), 1, 0, 0, between(20, 50))
        ramp(legs[-1][1] - between(0, 0.1) * minutes, 1, 0, 0, minutes)

    top = between(max(430, initial), 590)
    start(initial, top)
    for temperature, flow in ((top - between(30, 150), between(0.25, 0.7)), (top, 1.0)):
        ramp(temperature, between(2, 10), flow)
        ramp(temperature, 1, flow, least=between(10, 80))
    stop(between(30, 120))
    if random.random() < 0.3:
        start(legs[-1][1], top)
        stop(10)
    film = None if is_wall else float(np.exp(between(np.log(1200), np.log(14_000))))
    return Transient.of(initial, legs, film, between(3, 18) if film and random.random() < 0.75 else None)
