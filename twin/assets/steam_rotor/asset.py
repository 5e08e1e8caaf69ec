"""The rotor as an asset: drives the model through observed rows and across gaps."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.assets.contract import AssetContext, Trace
from twin.assets.life import Damage
from twin.assets.report import Report
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.assets.steam_rotor.design import DrawnRotor
from twin.assets.steam_rotor.gaps import Gaps, fatigue_of_a_cold_start
from twin.assets.steam_rotor.results import RotorResults
from twin.assets.steam_rotor.starts import StartCounter, with_hysteresis
from twin.results import FLAG, Event, ResultName
from twin.signals.feed import Block
from twin.times import HOUR, SECOND, from_seconds
from twin_models import rotor
from twin_models.arrays import Floats
from twin_models.rotor import Readings, RotorEnsemble

Inputs = dict[str, Floats]
"""By their keys in the `inputs` table."""

_HEATING_INPUTS = ("surface_temperature", "steam_temperature", "steam_flow")
_MOST_STEPS_ACROSS_A_GAP = 1000


class SteamRotor:
    def __init__(self, config: SteamRotorConfig, context: AssetContext) -> None:
        self._config, self._context = config, context
        self._signals = {role: expected.signal for role, expected in config.expected_inputs().items()}
        self._step = from_seconds(config.step)
        self._drawn = DrawnRotor(config, context)
        self._model = RotorEnsemble(self._drawn.design, context.scatter.size)
        self._results = RotorResults(config, context, self._drawn)
        self._memory = from_seconds(rotor.settling_seconds(self._drawn.design))

        self._last: dict[str, float] = {}
        """The latest known value of each input."""
        self._gaps = Gaps(*np.zeros((3, len(config.locations), self._model.members)))
        self._starts = StartCounter()
        self._events: list[Event] = []

    def advance(self, block: Block) -> Trace:
        inputs = {role: block.values[signal] for role, signal in self._signals.items()}
        missing = sum(np.isnan(values) << at for at, values in enumerate(inputs.values()))
        # The first row ever, and the first after any change in what is missing, take a step of their own.
        changes = np.flatnonzero(np.diff(missing)) + 1
        alone = [1] if not self._last or self._gaps.open_for else []
        cuts = np.unique([0, *alone, *changes, *(changes + 1), len(block.times)])
        traces = [
            self._advance_alike(block.times[first:end], {role: values[first:end] for role, values in inputs.items()})
            for first, end in itertools.pairwise(cuts)
        ]
        return {name: np.concatenate([trace[name] for trace in traces]) for name in traces[0]}

    def _advance_alike(self, times: NDArray[np.int64], inputs: Inputs) -> Trace:
        """Rows in which the same inputs are missing."""
        gaps, duration = self._gaps, len(times) * self._step
        missing = [role for role, values in inputs.items() if np.isnan(values[0])]
        if missing and not gaps.open_for:
            gaps.creep_rate = self._model.readings().creep_rate
        is_unobserved = bool(missing or gaps.open_for)
        if is_unobserved:
            gaps.extend(duration)
        elif self._last:
            gaps.observe(duration)

        is_blind = any(role in _HEATING_INPUTS for role in missing)
        if is_blind:
            self._stay_blind(duration)
            readings = self._nominal_now(len(times))
        else:
            inputs = inputs | {role: np.full(len(times), self._last[role]) for role in missing}
            readings = self._step_model(inputs, is_unobserved) if self._last else self._start_model(inputs)
            self._count_starts(times, inputs, readings, is_timed=bool(self._last) and not is_unobserved)
            self._last = {role: float(values[-1]) for role, values in inputs.items()}
        if is_unobserved and not missing:
            gaps.close(self._model.readings().creep_rate)

        initial = Damage(*(damage[:, :1] for damage in self._results.initial))
        named = [*self._results.named(readings, initial, is_blind), self._results.beyond_tables(readings)]
        trace = {ResultName(self._context.name, *result[:3]): result.values for result in named}
        steps_back = 0 if is_unobserved else self._step * np.arange(len(times))[::-1]
        degraded = np.broadcast_to(self._is_degraded(steps_back), len(times))
        return trace | {ResultName(self._context.name, "", "degraded", FLAG): degraded.astype(float)}

    def _is_degraded(self, before_now: NDArray[np.int64] | int = 0) -> NDArray[np.bool_]:
        """In a gap, and after it until the temperatures no longer depend on what was assumed."""
        since = self._gaps.observed_since_gap
        return np.asarray(since is not None and since - before_now < self._memory)

    def _drive(self, inputs: Inputs, observed: bool = True) -> Floats:
        config = self._config
        return rotor.drive(
            inputs["surface_temperature" if config.inputs.surface_temperature else "steam_temperature"],
            inputs["speed"] / config.rated_speed if config.rated_speed and "speed" in inputs else 1.0,
            inputs["steam_flow"] / config.rated_flow if config.rated_flow else 1.0,
            inputs.get("steam_pressure"),
            float(observed),
        )

    def _start_model(self, inputs: Inputs) -> Readings:
        self._model.start(self._drive(inputs)[0], self._drawn.initial_temperature)
        return self._nominal_now(1)

    def _step_model(self, inputs: Inputs, is_unobserved: bool) -> Readings:
        inputs = {role: np.r_[self._last[role], values] for role, values in inputs.items()}
        if not self._gaps.blind_for:
            return self._model.advance(
                self._drive(inputs, not is_unobserved), self._config.step, self._config.rate_window
            )
        # Cross the gap on a straight line. Jumping to the new value would invent a thermal shock.
        seconds = (self._gaps.blind_for + self._step) / SECOND
        steps = min(math.ceil(seconds / 60), _MOST_STEPS_ACROSS_A_GAP)
        line = {role: np.linspace(ends[0], ends[1], steps + 1) for role, ends in inputs.items()}
        self._model.advance(self._drive(line, observed=False), seconds / steps, subdivide=False)
        self._gaps.blind_for = 0
        return self._nominal_now(1)

    def _stay_blind(self, duration: int) -> None:
        # From the last known row to the next, the gap is one step longer than its unknown rows.
        hides_start = max(from_seconds(self._config.gaps.start_after) - self._step, 1)
        if self._gaps.blind_for < hides_start <= self._gaps.blind_for + duration:
            self._gaps.fatigue = self._gaps.fatigue + self._cold_start_fatigue
        self._gaps.blind_for += duration

    @cached_property
    def _cold_start_fatigue(self) -> Floats:
        return fatigue_of_a_cold_start(self._drawn.design, self._model.members, self._config.gaps)

    def _nominal_now(self, rows: int) -> Readings:
        return Readings(*(np.repeat(values[..., :1], rows, axis=-1) for values in self._model.readings()))

    def _count_starts(self, times: NDArray[np.int64], inputs: Inputs, readings: Readings, is_timed: bool) -> None:
        config = self._config
        if config.rated_speed and "speed" in inputs:
            level, on, off = inputs["speed"] / config.rated_speed, 0.9, 0.5
        elif config.rated_flow:
            level, on, off = inputs["steam_flow"] / config.rated_flow, 0.1, config.standstill.flow_below
        elif (above := config.starts.running_above) is not None:
            level, on, off = readings.surface_temperature, above, above - 50
        else:
            return
        running = with_hysteresis(level, on, off, self._starts.running)
        self._starts.running_time += int(running.sum()) * self._step * is_timed
        self._events += self._starts.follow(config.starts, times, running, readings.mean_temperature, readings.fatigue)

    def report(self) -> Report:
        report = self._context.new_report()
        readings, gaps, results = self._model.readings(), self._gaps, self._results
        for result in results.named(readings, results.initial, is_blind=bool(gaps.blind_for)):
            report.add_members(*result)
        if results.ages:
            # The fading means began at zero, so early on they hold only this share of their weight.
            filled = -math.expm1(-gaps.observed / SECOND / self._config.rate_window) or math.inf
            per_hour = Damage(readings.recent_fatigue / filled, readings.recent_creep / filled)
            counted = Damage(readings.fatigue, readings.creep).plus(results.initial)
            results.life.report(report, counted, Damage(gaps.fatigue, gaps.creep), per_hour)
        if self._starts.running is not None:
            results.add_starts(report, self._starts)
        report.add("", "unobserved_hours", "h", gaps.unobserved / HOUR)
        report.add("", "beyond_tables", FLAG, results.beyond_tables(readings).values[0])
        report.degraded = bool(self._is_degraded())
        return report

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return [*events, self._starts.latest.event()] if self._starts.latest else events

    def save(self) -> dict[str, Any]:
        return {
            "locations": list(self._config.locations),
            "model": self._model.save(),
            "last": dict(self._last),
            "gaps": asdict(self._gaps),
            "starts": self._starts.save(),
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        """Locations go by name and members by number; a location that is new has no damage."""
        origins = [
            saved["locations"].index(name) if name in saved["locations"] else None for name in self._config.locations
        ]

        def refit(array: Floats, by_location: bool = True) -> Floats:
            # The nominal machine stays first; the other members repeat if there are more now.
            old, members = array.shape[-1], np.arange(self._model.members)
            array = array[..., np.where(members > 0, (members - 1) % max(old - 1, 1) + (old > 1), 0)]
            return np.array([0 * array[0] if at is None else array[at] for at in origins]) if by_location else array

        self._model.load({name: refit(array, name in rotor.BY_LOCATION) for name, array in saved["model"].items()})
        gaps: dict[str, Any] = {key: refit(v) if isinstance(v, np.ndarray) else v for key, v in saved["gaps"].items()}
        self._gaps = Gaps(**gaps)
        self._starts = StartCounter.load(saved["starts"])
        self._starts.keep_locations(origins)
        self._last = dict(saved["last"])

    def carry_over(self, saved: Mapping[str, Any]) -> None:
        self.load(saved)
        if self._last:
            # An input that is new starts from the state that the rotor is in.
            surface = float(self._model.readings().surface_temperature[0])
            running = float(self._starts.running is not False)
            guesses = {
                "speed": running * (self._config.rated_speed or 0),
                "steam_flow": running * (self._config.rated_flow or 0),
                "steam_pressure": 0.0,
            }
            self._last = {role: self._last.get(role, guesses.get(role, surface)) for role in self._signals}
            # Other physics shifts the stress, and that shift is no cycle.
            self._model.restart_counting(self._drive({role: np.array([v]) for role, v in self._last.items()})[0])
