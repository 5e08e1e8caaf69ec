"""Surrogates at a rotor's notches. Each sets the correction that the kernel adds to the cylinder's stress."""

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


def _by_member(packed: Floats, members: int) -> Floats:
    """From (packs, rows, lanes)."""
    return packed.swapaxes(0, 1).reshape(packed.shape[1], -1)[:, :members]


def thermal_state(surface: Floats, mean: Floats, inner: Floats) -> dict[str, Floats]:
    temperatures = {"surface_temperature": surface, "mean_temperature": mean, "inner_temperature": inner}
    return temperatures | {"surface_excess": surface - mean, "inner_deficit": mean - inner}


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
        self.are_recurrent = any(own.surrogate.states for own in attached)

    def forget(self) -> None:
        self._memories = [{} for _ in self._attached]

    def anchor(self, ensemble: kernel.Packed, point: Floats) -> None:
        """Begin at the surrogate's stress. Beyond its range, begin at the stress that it has at the range's end."""
        answers = self._answers(ensemble, np.array([point, point]), 0.0)
        self._memories = [memory or answer.memory for memory, answer in zip(self._memories, answers, strict=True)]
        values, estimates, standings = self._by_location(answers)
        analytic = self._read(ensemble, kernel.STRESS)
        self._correct(ensemble, np.where(np.isfinite(values), values - analytic, 0.0), estimates, standings)

    def stresses(self, ensemble: kernel.Packed) -> Floats:
        return self._read(ensemble, kernel.STRESS)

    def follow(self, ensemble: kernel.Packed, ends: Floats, seconds: float, before: Floats) -> None:
        """After the cylinder has been stepped, with the corrections left as they were."""
        answers = self._answers(ensemble, ends, seconds)
        self._memories = [answer.memory for answer in answers]
        _, estimates, standings = self._by_location(answers)
        analytic = self._read(ensemble, kernel.STRESS)
        stress = handed_over(before, self._read(ensemble, kernel.ESTIMATE), analytic, estimates)
        self._correct(ensemble, stress - analytic, estimates, standings)

    def _answers(self, ensemble: kernel.Packed, ends: Floats, seconds: float) -> list[Answer]:
        sources, answers = sources_of(ensemble, ends, self._members), []
        for own, memory in zip(self._attached, self._memories, strict=True):
            rated = {"speed": sources["speed"] * own.rated_speed, "steam_flow": sources["steam_flow"] * own.rated_flow}
            answers.append(own.surrogate.step({**sources, **rated, **own.steady}, self._members, seconds, memory))
        return answers

    def _by_location(self, answers: Sequence[Answer]) -> tuple[Floats, Floats, Floats]:
        """The values; those of them that may be used; and how each surrogate stands."""
        chosen = [(answer, list(own.outputs.values())) for own, answer in zip(self._attached, answers, strict=True)]
        return (
            np.vstack([answer.values[rows] for answer, rows in chosen]),
            np.vstack([answer.usable[rows] for answer, rows in chosen]),
            np.concatenate([answer.standings[rows] for answer, rows in chosen]),
        )

    def _read(self, ensemble: kernel.Packed, row: int) -> Floats:
        return _by_member(ensemble.state.readings[:, self.locations, row], self._members)

    def _correct(self, ensemble: kernel.Packed, change: Floats, estimates: Floats, standings: Floats) -> None:
        readings = ensemble.state.readings
        packs, lanes = len(readings), readings.shape[-1]
        spare_repeat_last = np.minimum(np.arange(packs * lanes), self._members - 1).reshape(packs, lanes)
        readings[:, self.locations, kernel.CORRECTION] += change[:, spare_repeat_last].swapaxes(0, 1)
        readings[:, self.locations, kernel.ESTIMATE] = estimates[:, spare_repeat_last].swapaxes(0, 1)
        readings[:, self.locations, kernel.STANDING] = standings[:, None]

    def only(self, members: Sequence[int]) -> "Notches":
        def picked(values: PerMember) -> PerMember:
            return values[..., members] if isinstance(values, np.ndarray) else values

        attached = [replace(own, steady={name: picked(v) for name, v in own.steady.items()}) for own in self._attached]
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
