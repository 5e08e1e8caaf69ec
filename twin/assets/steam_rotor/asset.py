"""The rotor as an asset: drives the model through observed rows and across gaps."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.assets.account import Use
from twin.assets.carrying import Refit
from twin.assets.contract import AssetContext, Trace, joined
from twin.assets.gaps import Gaps, UsualAgeing, runs_alike
from twin.assets.report import Report
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.assets.steam_rotor.design import DrawnRotor
from twin.assets.steam_rotor.flow import FlowCheck
from twin.assets.steam_rotor.gaps import GapCharges
from twin.assets.steam_rotor.results import RotorResults
from twin.assets.steam_rotor.signals import Inputs, RotorSignals
from twin.assets.steam_rotor.starts import StartCounter
from twin.assets.strain_reach import StrainReach
from twin.errors import InputError
from twin.records import ALL, Record
from twin.results import COUNT, FLAG, Event, ResultName
from twin.signals.block import Block
from twin.times import HOUR, SECOND, from_seconds
from twin_models import rotor
from twin_models.arrays import Floats
from twin_models.conduction import node_radii
from twin_models.rotor import Readings, RotorEnsemble
from twin_models.rotor_kernel import TEMPERATURE
from twin_models.start_up import AT_REST
from twin_models.surrogates.live import FAILED

_HEATING_INPUTS = {"surface_temperature", "steam_temperature", "steam_flow"}
_TRANSIENT_KELVIN = 50.0  # between the ends of a gap
_UNKNOWN_BEGINNING = (
    "Its record begins before the rotor was on load, with the steam sensor hot and the rotor's temperature unknown."
    " So its first start may be counted far too low, and is charged as a reference start. Set initial_temperature."
)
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
        self._signals = RotorSignals(config)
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
        self._blind_for = 0
        """How long the heating has been unknown, so that the model stands still."""
        self._began_unknown = self._awaits_steam = False
        """Whether its first temperature was a guess; and whether no steam has reached it since."""
        self._gaps = Gaps(*np.zeros((2, len(config.locations), self._model.members)))
        self._charges = GapCharges(config.gaps, self._drawn.design, self._model.members)
        self._account = self._results.account
        self._reach = StrainReach(self._drawn.design.fatigue, len(config.locations))
        self.starts = StartCounter()
        self._events: list[Event] = []

    def advance(self, block: Block, step: int) -> Trace:
        inputs, missing = self._signals.read(block)
        states = [self._signals.is_idle(inputs), *missing.values(), *(np.isnan(values) for values in inputs.values())]
        return joined(
            self._advance_alike(
                block.times[run],
                {role: values[run] for role, values in inputs.items()},
                {role for role, is_missing in missing.items() if is_missing[run.start]},
                step,
            )
            for run in runs_alike(
                states, first_alone=self._awaits_steam or not (self._last and self._gaps.was_complete)
            )
        )

    def backdate_gap(self, signal: str, duration: int, unseen: int) -> None:
        is_shut = (
            "steam_flow" in self._last and self._signals.is_idle({r: np.array([v]) for r, v in self._last.items()})[0]
        )
        if not is_shut or signal in (self._signals.names.get(role) for role in self._signals.rated):
            self._gaps.backdate(unseen)
            self._charges.starts.backdate(duration, signal == self._signals.names.get("speed"))

    def _advance_alike(self, times: NDArray[np.int64], inputs: Inputs, missing: set[str], step: int) -> Trace:
        """Rows in which the same inputs are missing."""
        gaps, duration = self._gaps, len(times) * step if self._last else 0
        is_blind = any(np.isnan(inputs[role][0]) for role in missing & _HEATING_INPUTS)
        knows_creep = not missing - {"steam_pressure"}
        if not knows_creep and not gaps.uncounted_for:
            gaps.rate = self._model.readings().creep_rate
        counts_creep = knows_creep and not gaps.uncounted_for
        gaps.pass_time(duration, is_complete=not missing)
        gaps.counted += duration * counts_creep
        gaps.uncounted_for += duration * (not counts_creep)

        held = {role: np.full(len(times), self._last[role]) for role, values in inputs.items() if np.isnan(values[0])}
        was_blind, self._blind_for = self._blind_for, (self._blind_for + duration) * is_blind
        if is_blind:
            readings = self._nominal_now(len(times))
        elif not self._last:
            readings = self._start_model(inputs)
        else:
            readings = self._step_model(inputs | held, counts_creep, step, was_blind)
        self._last |= {} if is_blind else {role: float(values[-1]) for role, values in (inputs | held).items()}
        running = self._count_starts(times, inputs, readings, is_blind or bool(was_blind), duration // len(times))
        if counts_creep:
            self._charges.starts.watch(running, len(times), duration // len(times))
            self._charges.watch_creep(readings)
        else:
            self._follow_gap(inputs, missing, running, step)
        if knows_creep and (gaps.uncounted_for or gaps.backdated):
            self._close_gap()
        is_guess = self._doubt_temperatures(bool(self._signals.is_idle(inputs)[0]))

        if self._reach.has_ends:
            at_bore = [[place.at_bore] for place in self.design.locations]
            temperatures = np.where(at_bore, readings.inner_temperature, readings.surface_temperature)
            self._reach.follow(readings.stress, temperatures, readings.fatigue)
        if self._drawn.life.crack_exponent:
            self._account.follow(readings.sums[:3], self._assumed())
        named = [
            *self._results.named(readings, self._account.offset[..., :1], is_blind),
            *self._results.flags(readings),
        ]
        trace = {ResultName(self._context.name, *result[:3]): result.values for result in named}
        has_failed = (readings.standing == FAILED).any(axis=0)
        gaps.unobserved += int(has_failed.sum()) * step * (duration > 0 and not missing and counts_creep)
        degraded = np.maximum(gaps.degraded(self._memory, len(times), step), has_failed | is_guess)
        return trace | {ResultName(self._context.name, "", "degraded", FLAG): degraded}

    def _doubt_temperatures(self, is_idle: bool) -> bool:
        """Whether they are a guess in these rows: without a flow at standstill, or before the first steam."""
        is_guess = is_idle and (self._awaits_steam or "steam_flow" not in self._signals.names)
        if self._awaits_steam and not is_idle:
            self._awaits_steam = False
            self._charges.charge_reference_start()
            self._account.book_charges(self._use(self._model.readings()))
        self._gaps.since_gap = 0 if is_guess else self._gaps.since_gap
        return is_guess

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
        if self._config.initial_temperature is None and self._signals.may_be_colder(inputs):
            self._began_unknown, self._awaits_steam, self._gaps.since_gap = True, True, 0
        return self._nominal_now(1)

    def _step_model(self, inputs: Inputs, counts_creep: bool, step: int, was_blind: int) -> Readings:
        inputs = {role: np.concatenate([[self._last[role]], values]) for role, values in inputs.items()}
        if not was_blind:
            return self._model.advance(self._drive(inputs, counts_creep), step / SECOND, self._config.rate_window)
        if np.ptp(self._drive(inputs)[:, TEMPERATURE]) > _TRANSIENT_KELVIN:
            self._charges.hide_transient()
        # Cross the gap on a straight line. Jumping to the new value would invent a thermal shock.
        seconds = (was_blind + step) / SECOND
        steps = min(math.ceil(seconds / 60), _MOST_STEPS_ACROSS_A_GAP)
        line = {role: np.linspace(ends[0], ends[1], steps + 1) for role, ends in inputs.items()}
        self._model.advance(self._drive(line, observed=False), seconds / steps, subdivide=False)
        return self._nominal_now(1)

    def _follow_gap(self, inputs: Inputs, missing: set[str], running: NDArray[np.bool_] | None, step: int) -> None:
        """Rows whose creep is not counted. Where the speed does not tell running, the flow or the temperature may."""
        charges, starts, rows = self._charges, self._charges.starts, len(next(iter(inputs.values())))
        hides_heating, has_hidden = bool(missing & _HEATING_INPUTS), bool(starts.gap.blind_for)
        known = {role: values for role, values in inputs.items() if role not in missing and not np.isnan(values[0])}
        if running is None and "steam_flow" in known:
            running = self._signals.runs_by("steam_flow", known["steam_flow"], bool(starts.is_running))
        elif running is None and missing and (temperatures := known.keys() & _HEATING_INPUTS):
            running = starts.running_by(known[temperatures.pop()])
        if not missing - {"steam_pressure"} and not has_hidden:
            starts.watch(running, rows, step)  # the model has followed all the heating, and now has the speed again
            return
        starts.follow_gap(running, rows, step)
        if hides_heating:
            starts.stay_blind(rows * step + step * (not has_hidden), may_run=running is None or bool(running.any()))
        is_turning = known.get("speed", np.zeros(1)) >= AT_REST * self._signals.rated["speed"]
        if (hides_heating or has_hidden) and running is not None and (is_turning & ~running).any():
            charges.hide_transient()

    def _close_gap(self) -> None:
        readings = self._model.readings()
        self._gaps.close(self._usual_creep(readings), readings.creep_rate)
        self._charges.close(self.starts)
        self._account.book_charges(self._use(readings))

    def _usual_creep(self, readings: Readings) -> UsualAgeing:
        return self._charges.usual_creep(readings, self._gaps.windows(self._config.rate_window).share_filled)

    def _nominal_now(self, rows: int) -> Readings:
        return Readings(*(np.repeat(values[..., :1], rows, axis=-1) for values in self._model.readings()))

    def _count_starts(
        self, times: NDArray[np.int64], inputs: Inputs, readings: Readings, is_unseen: bool, step: int
    ) -> NDArray[np.bool_] | None:
        """Returns whether it runs in each row, if that is known. `step` is zero for the very first."""
        counter, role = (
            self.starts,
            next((role for role in self._signals.rated if role in inputs), "surface_temperature"),
        )
        if not self._config.tells_running:
            return None
        values = inputs[role] if role in self._signals.rated else readings.surface_temperature
        was_known = counter.is_known
        counter.is_known = not (np.isnan(values[0]) or (self._blind_for and role not in self._signals.rated))
        if not counter.is_known:
            return None
        running = self._signals.runs_by(role, values, before=counter.running is not False)
        counter.running_time += int(running.sum()) * step * was_known
        resting = values < self._signals.levels(role)[2]
        self._events += counter.follow(self._config.starts, times, running, resting, readings, is_unseen)
        return running

    def _assumed(self, readings: Readings | None = None) -> Floats:
        is_open = self._gaps.uncounted_for or self._gaps.backdated
        usual = self._usual_creep(readings or self._model.readings()) if is_open else UsualAgeing()
        return np.array([*self._charges.wear(self.starts), self._gaps.charge(usual)])

    def _use(self, readings: Readings) -> Use:
        duty = self._charges.starts.duty(self._gaps.elapsed, self._charges.count)
        return Use.of(readings.sums, self._assumed(readings), self._gaps.windows(self._config.rate_window), duty)

    def apply(self, record: Record) -> None:
        self._began_unknown &= not record.renews(ALL, ALL)
        for at in self._account.apply(record, self._use(self._model.readings())):
            self._model.forget_cycles(slice(at, at + 1))
            self._reach.renew(at)

    def report(self) -> Report:
        report = self._context.new_report()
        readings, gaps, results = self._model.readings(), self._gaps, self._results
        for result in results.named(readings, self._account.offset, is_blind=bool(self._blind_for)):
            report.add_members(*result)
        results.add_limits(report, self._reach)
        self._account.report(report, self._use(readings), results.ages)
        if self.starts.running is not None:
            results.add_starts(report, self.starts)
        report.add("", "unobserved_hours", "h", gaps.unobserved / HOUR)
        report.add("", "assumed_starts", COUNT, self._charges.starts.charged + self._charges.count)
        report.doubts += [_UNKNOWN_BEGINNING] * self._began_unknown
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
        return {self._signals.names[role]: value for role, value in self._last.items()}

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
            "blind_for": self._blind_for,
            "beginning": [self._began_unknown, self._awaits_steam],
            "flow_check": asdict(self._signals.flow_check),
            "charges": self._charges.save(),
            "strain_reach": self._reach.state.copy(),
            "starts": self.starts.save(),
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        # Even without a change of physics, the plant file may list the locations in another order.
        refit = Refit(self._context.name, saved["locations"], list(self._config.locations), self._model.members)
        model = saved["model"].items()
        self._model.load({k: refit.locations(v) if k in rotor.BY_LOCATION else refit.members(v) for k, v in model})
        self._gaps = Gaps(**refit.fields(saved["gaps"]))
        self._reach.state = refit.sums(saved["strain_reach"])[..., :1]
        self.starts = StartCounter.load(saved["starts"])
        self.starts.keep_locations(refit.origins)
        self._last = dict(saved["last"])
        if old := saved.get("hidden_starts"):
            self._blind_for = old["blind_for"]
            self._charges.load_format_1(old, refit, self.starts, self._gaps.counted)
        else:
            self._blind_for, self._signals.flow_check = saved["blind_for"], FlowCheck(**saved["flow_check"])
            self._began_unknown, self._awaits_steam = saved["beginning"]
            self._charges.load(saved["charges"], refit)
        self._account.load(saved["account"], refit, self._use(self._model.readings()))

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
            self._last = {role: self._last.get(role, guesses.get(role, surface)) for role in self._signals.names}
            # Other physics shifts the stress, and that shift is no cycle.
            self._model.restart_counting(self._drive({role: np.array([v]) for role, v in self._last.items()})[0])
