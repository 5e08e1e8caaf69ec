"""Surrogates at a rotor's notches. Each sets the correction that the kernel adds to the cylinder's stress."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin_models import rotor_kernel as kernel
from twin_models.arrays import Floats, PerMember
from twin_models.surrogates.live import Answer, Memory, Surrogate, handed_over


@dataclass(frozen=True)
class Attached:
    name: str
    surrogate: Surrogate
    steady: Mapping[str, PerMember]
    """The sources that never change: dimensions and material."""
    outputs: Mapping[int, int]
    """By location."""
    rated_speed: float = 1.0
    rated_flow: float = 1.0

    thermal_scale: PerMember = 1.0
    """Each member's E α / (1 − ν) against the nominal machine's, as far as the surrogate does not read them."""


def unread_scatter(surrogate: Surrogate, steady: Mapping[str, PerMember]) -> PerMember:
    """For `thermal_scale`. Thermal stress goes with each of these, whatever the shape."""
    factors = {name: steady[name] for name in ("youngs_modulus", "expansion")}
    factors["poisson_ratio"] = 1 / (1 - steady["poisson_ratio"])
    read = {column.source for column in surrogate.columns if column.tensor}
    return math.prod(own / float(np.ravel(own)[0]) for name, own in factors.items() if name not in read)


def _by_member(packed: Floats, members: int) -> Floats:
    """From (packs, rows, lanes)."""
    return packed.swapaxes(0, 1).reshape(packed.shape[1], -1)[:, :members]


def _as_index(rows: list[int]) -> slice | list[int]:
    """A slice where one will do, since that copies nothing."""
    return slice(rows[0], rows[-1] + 1) if rows and rows == list(range(rows[0], rows[-1] + 1)) else rows


def thermal_state(surface: Floats, mean: Floats, inner: Floats) -> dict[str, Floats]:
    temperatures = {"surface_temperature": surface, "mean_temperature": mean, "inner_temperature": inner}
    return temperatures | {"surface_excess": surface - mean, "inner_deficit": mean - inner}


def _drop(taken: Mapping[str, PerMember], name: str, upper: str, lower: str, actual: PerMember) -> PerMember:
    """A difference of temperatures, which a surrogate may take as such, as the two, or not at all."""
    return taken.get(name, taken[upper] - taken[lower] if upper in taken and lower in taken else actual)


def sources_of(ensemble: kernel.Packed, ends: Floats, members: int) -> dict[str, Floats]:
    """At the end of a step between two rows of the drive. Speed and flow are shares of rated."""
    shared, constants, state = ensemble
    member, (start, end) = _by_member(constants.constants, members), ends
    sources = thermal_state(*_by_member(state.temperatures, members).copy())
    steam, flow = end[kernel.TEMPERATURE] + member[kernel.TEMPERATURE_ERROR], 0.5 * (start + end)[kernel.FLOW]
    drop = np.zeros(members)
    if not shared.is_wall_driven and flow >= shared.least_flow:
        film = member[kernel.FILM] * np.maximum(flow + member[kernel.FLOW_ERROR], 0) ** 0.8
        dew = np.minimum(end[kernel.SATURATION] + member[kernel.PRESSURE_ERROR] * end[kernel.SATURATION_SLOPE], steam)
        dry, wet = steam - sources["surface_temperature"], dew - sources["surface_temperature"]
        drop = np.where(np.maximum(member[kernel.WET_FILM], film) * wet > film * dry, wet, dry)
    speed, flow = end[kernel.SPEED] + member[kernel.SPEED_ERROR], end[kernel.FLOW] + member[kernel.FLOW_ERROR]
    return sources | {"steam_temperature": steam, "film_drop": drop, "speed": speed, "steam_flow": flow}


class Notches:
    def __init__(self, attached: Sequence[Attached], members: int) -> None:
        self._attached, self._members = attached, members
        self._memories: list[Memory] = [{} for _ in attached]
        self.locations = [location for own in attached for location in own.outputs]
        self._rows = _as_index(self.locations)
        self.are_recurrent = any(own.surrogate.states for own in attached)

    def forget(self) -> None:
        self._memories = [{} for _ in self._attached]

    def anchor(self, ensemble: kernel.Packed, point: Floats) -> None:
        """Begin at the surrogate's stress. Beyond its range, go on from the range's end as the cylinder does."""
        sources = self._sources(ensemble, np.array([point, point]))
        answers = self._answers(ensemble, sources, 0.0)
        self._memories = [memory or answer.memory for memory, answer in zip(self._memories, answers, strict=True)]
        values = self._by_location([answer.values for answer in answers]) + self._beyond(ensemble, sources)
        change = np.where(np.isfinite(values), values - self.stresses(ensemble), 0.0)
        self._correct(ensemble, change, self._by_location([answer.usable for answer in answers]), answers)

    def _beyond(self, ensemble: kernel.Packed, sources: Sequence[Mapping[str, PerMember]]) -> Floats:
        """By how much the cylinder's stress changes from the end of the valid range to the present."""
        changes = []
        for own, actual in zip(self._attached, sources, strict=True):
            taken = own.surrogate.nearest(actual)
            excess = _drop(taken, "surface_excess", "surface_temperature", "mean_temperature", actual["surface_excess"])
            deficit = _drop(taken, "inner_deficit", "mean_temperature", "inner_temperature", actual["inner_deficit"])
            spin = (actual["speed"] ** 2 - taken.get("speed", actual["speed"]) ** 2) / own.rated_speed**2
            for location in own.outputs:
                place = _by_member(ensemble.members.locations[:, location], self._members)
                reading = _by_member(ensemble.state.readings[:, location], self._members)
                is_bore = place[kernel.NODE] == 0
                kelvin = np.where(is_bore, actual["inner_deficit"] - deficit, excess - actual["surface_excess"])
                changes.append(reading[kernel.STRESS_PER_KELVIN] * kelvin + place[kernel.CENTRIFUGAL_STRESS] * spin)
        return np.array(changes)

    def stresses(self, ensemble: kernel.Packed) -> Floats:
        return self._read(ensemble, kernel.STRESS)

    def follow(self, ensemble: kernel.Packed, ends: Floats, seconds: float, before: Floats) -> None:
        """After the cylinder has been stepped, with the corrections left as they were."""
        answers = self._answers(ensemble, self._sources(ensemble, ends), seconds)
        self._memories = [answer.memory for answer in answers]
        estimates, analytic = self._by_location([answer.usable for answer in answers]), self.stresses(ensemble)
        stress = handed_over(before, self._read(ensemble, kernel.ESTIMATE), analytic, estimates)
        self._correct(ensemble, stress - analytic, estimates, answers)

    def _sources(self, ensemble: kernel.Packed, ends: Floats) -> list[dict[str, PerMember]]:
        shared = sources_of(ensemble, ends, self._members)
        speed, flow = shared["speed"], shared["steam_flow"]
        return [
            {**shared, "speed": speed * own.rated_speed, "steam_flow": flow * own.rated_flow, **own.steady}
            for own in self._attached
        ]

    def _answers(
        self, ensemble: kernel.Packed, sources: Sequence[Mapping[str, PerMember]], seconds: float
    ) -> list[Answer]:
        answers = []
        for own, given, memory in zip(self._attached, sources, self._memories, strict=True):
            answer = own.surrogate.step(given, self._members, seconds, memory)
            if isinstance(own.thermal_scale, np.ndarray):
                spin = np.zeros_like(answer.values)
                for location, output in own.outputs.items():
                    rated = _by_member(ensemble.members.locations[:, location], self._members)[
                        kernel.CENTRIFUGAL_STRESS
                    ]
                    spin[output] = rated * (given["speed"] / own.rated_speed) ** 2
                added = (own.thermal_scale - 1) * (answer.values - spin)
                answer = answer._replace(values=answer.values + added, usable=answer.usable + added)
            answers.append(answer)
        return answers

    def _by_location(self, by_output: Sequence[Floats]) -> Floats:
        """From an array for each surrogate."""
        each = zip(self._attached, by_output, strict=True)
        return np.concatenate([values.take(list(own.outputs.values()), axis=0) for own, values in each])

    def _read(self, ensemble: kernel.Packed, row: int) -> Floats:
        """A copy."""
        packed = ensemble.state.readings[:, self._rows, row]
        return packed.swapaxes(0, 1).copy().reshape(len(self.locations), -1)[:, : self._members]

    def _correct(self, ensemble: kernel.Packed, change: Floats, estimates: Floats, answers: Sequence[Answer]) -> None:
        readings = ensemble.state.readings
        packs, lanes = len(readings), readings.shape[-1]
        both = np.empty((2, len(change), packs * lanes))
        both[0, :, : self._members] = change
        both[1, :, : self._members] = estimates
        both[..., self._members :] = both[..., self._members - 1, None]  # spare lanes repeat the last member
        change, estimates = both.reshape(2, -1, packs, lanes).swapaxes(1, 2)
        readings[:, self._rows, kernel.CORRECTION] += change
        readings[:, self._rows, kernel.ESTIMATE] = estimates
        readings[:, self._rows, kernel.STANDING] = self._by_location([answer.standings for answer in answers])[:, None]

    def only(self, members: Sequence[int]) -> "Notches":
        def picked(values: PerMember) -> PerMember:
            return values[..., members] if isinstance(values, np.ndarray) else values

        attached = [
            replace(
                own, steady={name: picked(v) for name, v in own.steady.items()}, thermal_scale=picked(own.thermal_scale)
            )
            for own in self._attached
        ]
        other = Notches(attached, len(members))
        other._memories = [{name: values[..., members] for name, values in own.items()} for own in self._memories]
        return other

    def _prefixes(self) -> list[str]:
        return [f"surrogate {own.surrogate.identity} {own.name} " for own in self._attached]

    def save(self) -> Memory:
        memories = zip(self._prefixes(), self._memories, strict=True)
        return {prefix + name: values for prefix, memory in memories for name, values in memory.items()}

    def load(self, saved: Mapping[str, Floats]) -> None:
        """A model that is new starts as after a long rest."""
        self._memories = [
            {key.removeprefix(prefix): values for key, values in saved.items() if key.startswith(prefix)}
            for prefix in self._prefixes()
        ]
