"""The rotor as an asset: drives the model through observed rows and across gaps."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.assets.account import Use
from twin.assets.carrying import Refit
from twin.assets.contract import AssetContext, Trace, joined
from twin.assets.gaps import Gaps, runs_alike
from twin.assets.report import Report
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.assets.steam_rotor.design import DrawnRotor
from twin.assets.steam_rotor.gaps import HiddenStarts, ReferenceStart, reference_start
from twin.assets.steam_rotor.results import RotorResults
from twin.assets.steam_rotor.starts import StartCounter
from twin.assets.strain_reach import StrainReach
from twin.errors import InputError
from twin.records import Record
from twin.results import FLAG, Event, ResultName
from twin.signals.feed import Block
from twin.signals.latch import latched
from twin.times import HOUR, SECOND, from_seconds
from twin_models import rotor
from twin_models.arrays import Floats
from twin_models.conduction import node_radii
from twin_models.rotor import Readings, RotorEnsemble
from twin_models.start_up import AT_REST
from twin_models.surrogates.live import FAILED

Inputs = dict[str, Floats]
"""By their keys in the `inputs` table."""

_HEATING_INPUTS = {"surface_temperature", "steam_temperature", "steam_flow"}
_MOST_STEPS_ACROSS_A_GAP = 1000


class Situation(NamedTuple):
    """What a plan begins from."""

    model: RotorEnsemble
    """A copy."""
    inputs: dict[str, float]
    """By signal."""
    spent: Floats
    """The nominal fatigue at each location since the present start began."""
    metal_temperature: float
    """At that beginning."""


class SteamRotor:
    def __init__(self, config: SteamRotorConfig, context: AssetContext) -> None:
        self._config, self._context = config, context
        self._signals = {role: signal for role, signal in config.inputs if signal is not None}
        self._step = from_seconds(config.step)
        self._drawn = DrawnRotor(config, context)
        self._model = RotorEnsemble(self._drawn.design, context.scatter.size)
        self._results = RotorResults(config, context, self._drawn)
        self._memory = from_seconds(rotor.settling_seconds(self._drawn.design))
        self._radii = (
            (1e3 * node_radii(*np.array([[config.bore_radius.nominal], [config.outer_radius.nominal]])))
            .ravel()
            .tolist()
        )

        self._last: dict[str, float] = {}
        """The latest known value of each input."""
        none = np.zeros((4, len(config.locations), self._model.members))
        self._gaps, self._hidden, self._account = (
            Gaps(none[0], none[1]),
            HiddenStarts(none[2], none[3]),
            self._results.account,
        )
        self._reach = StrainReach(self._drawn.design.fatigue, len(config.locations))
        self.starts = StartCounter()
        self._events: list[Event] = []

    def advance(self, block: Block) -> Trace:
        inputs = {role: block.values[signal] for role, signal in self._signals.items()}
        missing = {role: np.isnan(values) for role, values in inputs.items()}
        if self._config.rated_flow:
            # While the steam is shut off, nothing depends on its state.
            is_shut = inputs["steam_flow"] < self._config.standstill.flow_below * self._config.rated_flow
            missing |= {role: missing[role] & ~is_shut for role in missing.keys() - {"steam_flow", "speed"}}
        states = [*missing.values(), *(np.isnan(values) for values in inputs.values())]
        return joined(
            self._advance_alike(
                block.times[run],
                {role: values[run] for role, values in inputs.items()},
                {role for role, is_missing in missing.items() if is_missing[run.start]},
            )
            for run in runs_alike(states, first_alone=not (self._last and self._gaps.was_complete))
        )

    def _advance_alike(self, times: NDArray[np.int64], inputs: Inputs, missing: set[str]) -> Trace:
        """Rows in which the same inputs are missing."""
        gaps, duration = self._gaps, len(times) * self._step if self._last else 0
        is_blind = bool(missing & _HEATING_INPUTS)
        knows_creep = not is_blind and "speed" not in missing
        if not knows_creep and not gaps.uncounted_for:
            gaps.rate = self._model.readings().creep_rate
            self._hidden.ran_for, self._hidden.began_running = 0, bool(self.starts.running)
        counts_creep = knows_creep and not gaps.uncounted_for
        gaps.pass_time(duration, is_complete=not missing)
        gaps.counted += duration * counts_creep
        gaps.uncounted_for += duration * (not counts_creep)

        held = {role: np.full(len(times), self._last[role]) for role, values in inputs.items() if np.isnan(values[0])}
        if is_blind:
            readings = self._nominal_now(len(times))
        else:
            readings = self._step_model(inputs | held, counts_creep) if self._last else self._start_model(inputs)
            self._last = {role: float(values[-1]) for role, values in (inputs | held).items()}
        running = self._count_starts(times, inputs, readings, is_blind, duration > 0)
        if not knows_creep:
            # Without a signal that tells running, a hot surface does.
            is_hot = (readings.surface_temperature > self._config.starts.hot_above) & (not is_blind)
            self._hidden.ran_for += self._step * int((is_hot if running is None else running).sum())
        if is_blind:
            self._stay_blind(duration, may_run=running is None or bool(running.any()))
        if knows_creep and gaps.uncounted_for:
            self._close_gap()

        if self._reach.has_ends:
            at_bore = [[place.at_bore] for place in self.design.locations]
            temperatures = np.where(at_bore, readings.inner_temperature, readings.surface_temperature)
            self._reach.follow(readings.stress, temperatures, readings.fatigue)
        if self._drawn.life.crack_exponent:
            self._account.follow(readings.sums[:3], self._assumed)
        named = [
            *self._results.named(readings, self._account.offset[..., :1], is_blind),
            *self._results.flags(readings),
        ]
        trace = {ResultName(self._context.name, *result[:3]): result.values for result in named}
        has_failed = (readings.standing == FAILED).any(axis=0)
        gaps.unobserved += int(has_failed.sum()) * self._step * (duration > 0 and gaps.since_gap != 0)
        degraded = np.maximum(gaps.degraded(self._memory, len(times), self._step), has_failed)
        return trace | {ResultName(self._context.name, "", "degraded", FLAG): degraded}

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

    def _step_model(self, inputs: Inputs, counts_creep: bool) -> Readings:
        inputs = {role: np.concatenate([[self._last[role]], values]) for role, values in inputs.items()}
        if not self._hidden.blind_for:
            return self._model.advance(self._drive(inputs, counts_creep), self._config.step, self._config.rate_window)
        # Cross the gap on a straight line. Jumping to the new value would invent a thermal shock.
        seconds = (self._hidden.blind_for + self._step) / SECOND
        steps = min(math.ceil(seconds / 60), _MOST_STEPS_ACROSS_A_GAP)
        line = {role: np.linspace(ends[0], ends[1], steps + 1) for role, ends in inputs.items()}
        self._model.advance(self._drive(line, observed=False), seconds / steps, subdivide=False)
        self._hidden.blind_for, self._hidden.may_have_run, self._hidden.is_charged = 0, False, False
        return self._nominal_now(1)

    def _stay_blind(self, duration: int, may_run: bool) -> None:
        hidden = self._hidden
        hidden.blind_for += duration
        hidden.may_have_run |= may_run
        is_long = hidden.blind_for + self._step >= from_seconds(self._config.gaps.start_after)
        if is_long and hidden.may_have_run and not hidden.is_charged:
            hidden.fatigue, hidden.is_charged = hidden.fatigue + self._reference.fatigue, True
            hidden.crack_load = hidden.crack_load + self._reference.crack_load

    def _close_gap(self) -> None:
        self._gaps.close(self._model.readings().creep_rate)
        # Neither end of the gap says anything about a run that lies wholly within it.
        if self._hidden.ran_for and self.starts.running is False and not self._hidden.began_running:
            self._gaps.earlier_charge += self._reference.creep_rate * (self._hidden.ran_for / HOUR)

    @cached_property
    def _reference(self) -> ReferenceStart:
        return reference_start(self._drawn.design, self._model.members, self._config.gaps)

    def _nominal_now(self, rows: int) -> Readings:
        return Readings(*(np.repeat(values[..., :1], rows, axis=-1) for values in self._model.readings()))

    def _count_starts(
        self, times: NDArray[np.int64], inputs: Inputs, readings: Readings, is_blind: bool, is_timed: bool
    ) -> NDArray[np.bool_] | None:
        """Returns whether it runs in each row, if that is known."""
        config, counter = self._config, self.starts
        if config.rated_speed and "speed" in inputs:
            level, on, off = inputs["speed"] / config.rated_speed, 0.9, 0.5
        elif config.rated_flow:
            level, on, off = inputs["steam_flow"] / config.rated_flow, 0.1, config.standstill.flow_below
        elif (above := config.starts.running_above) is not None:
            level, on, off = readings.surface_temperature * (np.nan if is_blind else 1), above, above - 50
        else:
            return None
        was_known, counter.is_known = counter.is_known, not np.isnan(level[0])
        if not counter.is_known:
            return None
        running = latched(level >= on, level < off, before=counter.running is not False)
        counter.running_time += int(running.sum()) * self._step * (is_timed and was_known)
        resting = level < (AT_REST if "speed" in inputs else off)
        self._events += counter.follow(
            config.starts, times, running, resting, readings.mean_temperature, readings.fatigue
        )
        return running

    @property
    def _assumed(self) -> Floats:
        return np.array([self._hidden.fatigue, self._hidden.crack_load, self._gaps.charge])

    def _use(self, readings: Readings) -> Use:
        return Use.of(readings.sums, self._assumed, self._gaps.windows(self._config.rate_window))

    def apply(self, record: Record) -> None:
        for at in self._account.apply(record, self._use(self._model.readings())):
            self._model.forget_cycles(slice(at, at + 1))
            self._reach.renew(at)

    def report(self) -> Report:
        report = self._context.new_report()
        readings, gaps, results = self._model.readings(), self._gaps, self._results
        for result in results.named(readings, self._account.offset, is_blind=bool(self._hidden.blind_for)):
            report.add_members(*result)
        results.add_limits(report, self._reach)
        self._account.report(report, self._use(readings), results.ages)
        if self.starts.running is not None:
            results.add_starts(report, self.starts)
        report.add("", "unobserved_hours", "h", gaps.unobserved / HOUR)
        for flag in results.flags(readings):
            report.add(*flag[:3], flag.values[0])
        report.details = {"radii": self._radii, "temperatures": self._model.profile().tolist()}
        report.degraded = bool(gaps.degraded(self._memory)[0] or (readings.standing == FAILED).any())
        return report

    @property
    def design(self) -> rotor.RotorDesign:
        return self._drawn.design

    def inputs(self) -> dict[str, float]:
        """The latest known values, by signal."""
        return {self._signals[role]: value for role, value in self._last.items()}

    def stresses(self) -> Floats:
        return self._model.readings().stress

    def situation(self) -> Situation:
        readings, latest = self._model.readings(), self.starts.latest
        began, fatigue = self.starts.coldest or (latest.began if latest else None), readings.fatigue[:, 0]
        spent = np.maximum(fatigue - (began.fatigue if began else fatigue), 0)
        return Situation(
            self._model.copy(),
            self.inputs(),
            spent,
            began.mean_temperature if began else float(readings.mean_temperature[0]),
        )

    def take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return [*events, self.starts.latest.event()] if self.starts.latest else events

    def save(self) -> dict[str, Any]:
        return {
            "locations": list(self._config.locations),
            "rate_window": self._config.rate_window,
            "model": self._model.save(),
            "account": self._account.save(),
            "last": dict(self._last),
            "gaps": asdict(self._gaps),
            "hidden_starts": asdict(self._hidden),
            "strain_reach": self._reach.state.copy(),
            "starts": self.starts.save(),
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        # Even without a change of physics, the plant file may list the locations in another order.
        refit = Refit(self._context.name, saved["locations"], list(self._config.locations), self._model.members)
        model = saved["model"].items()
        self._model.load({k: refit.locations(v) if k in rotor.BY_LOCATION else refit.members(v) for k, v in model})
        self._account.load(saved["account"], refit)
        self._gaps = Gaps(**refit.fields(saved["gaps"]))
        self._hidden = HiddenStarts(**refit.fields(saved["hidden_starts"]))
        self._reach.state = refit.sums(saved["strain_reach"])[..., :1]
        self.starts = StartCounter.load(saved["starts"])
        self.starts.keep_locations(refit.origins)
        self._last = dict(saved["last"])

    def carry_over(self, saved: Mapping[str, Any]) -> None:
        self.load(saved)
        self._account.cracks.refuse_to_carry(self._context.name, saved["account"]["cracks"])
        readings, config, material = self._model.readings(), self._config, self._context.material
        for curve, used in (("strain_life", readings.fatigue), ("larson_miller", readings.creep)):
            if used.any() and not getattr(material, curve):
                raise InputError(f"'{self._context.name}' has used life by its {curve} curve; keep that, or recompute")
        self._gaps.change_window(saved["rate_window"], config.rate_window)
        self._account.carry_over(self._use(readings))
        if self._last:
            # An input that is new starts from the state that the rotor is in.
            surface, running = float(readings.surface_temperature[0]), float(self.starts.running is not False)
            guesses = {
                "speed": running * (config.rated_speed or 0),
                "steam_flow": running * (config.rated_flow or 0),
                "steam_pressure": 0.0,
            }
            self._last = {role: self._last.get(role, guesses.get(role, surface)) for role in self._signals}
            # Other physics shifts the stress, and that shift is no cycle.
            self._model.restart_counting(self._drive({role: np.array([v]) for role, v in self._last.items()})[0])
