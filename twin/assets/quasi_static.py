"""An asset whose stresses and temperatures follow its inputs at once, as those of thin blades and of disks do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from twin.assets.account import Use
from twin.assets.ageing_config import AgeingConfig
from twin.assets.carrying import Refit
from twin.assets.contract import AssetContext, Trace, joined
from twin.assets.curve_reach import CurveReach
from twin.assets.drawn_life import DrawnLife
from twin.assets.gaps import Gaps, UsualAgeing, peak_rate, runs_alike
from twin.assets.hidden_starts import HiddenStarts, OpenGap, States
from twin.assets.report import Named, Report
from twin.assets.strain_reach import StrainReach
from twin.errors import InputError
from twin.records import Record
from twin.results import COUNT, FLAG, Event, ResultName
from twin.signals.block import Block
from twin.signals.latch import latched
from twin.times import HOUR, SECOND, from_seconds
from twin_models import ageing
from twin_models.ageing import CREEP, FATIGUE
from twin_models.arrays import Floats, PerMember
from twin_models.creep import CreepLaw
from twin_models.fatigue import FatigueLaw
from twin_models.spots import Loads, Spots
from twin_models.start_up import AT_REST
from twin_models.tolerance import LifeCurve

Inputs = dict[str, Floats]
"""By their keys in the `inputs` table: a column with a row for each step. The speed is a share of the rated one."""

_NUMBERS_AT_ONCE = 100_000
# Above the first a gas turbine is lit, and below the second it has stopped.
_RUNNING_SPEED, _STOPPED_SPEED = 0.4, 0.2  # of the rated speed
_LIT_GAS, _UNLIT_GAS = 500.0, 300.0  # °C


class QuasiStaticAsset(ABC):
    """A subclass draws its own numbers, and then calls `_begin`."""

    def __init__(
        self, config: AgeingConfig, context: AssetContext, rated_speed: float | None, start_after: float
    ) -> None:
        self._ageing, self._context = config, context
        self._rated_speed, self._start_after = rated_speed or 1.0, from_seconds(start_after)
        self._signals = {key.removeprefix("inputs."): own.signal for key, own in config.expected_inputs().items()}
        self._locations, errors = list(config.places()), context.drawer(config).errors()
        self._errors = {role: errors[signal] for role, signal in self._signals.items()}
        self._life = DrawnLife(config, context)

    def _begin(
        self, fatigue: FatigueLaw | LifeCurve | None, creep: CreepLaw | None, rated_stresses: list[PerMember]
    ) -> None:
        self._laws, self._members = (fatigue, creep, self._life.crack_exponent), self._context.scatter.size
        self._estimated = bool(self._ageing.estimates(self._context.material))
        self._account = self._life.open([self._estimated] * len(self._locations))
        shape = len(self._locations), self._members
        self._model, self._gaps = Spots(*self._laws, shape), Gaps(np.zeros(shape), np.zeros(shape))
        self._rated = np.array([np.broadcast_to(own, self._members) for own in rated_stresses])
        self._last: dict[str, float] = {}
        self._loads = Loads(*np.zeros((3, 1, *shape)))
        self._extremes = np.zeros((3, *shape))
        """So far: the least and the greatest stress, and the greatest temperature."""
        self._hidden_cycles = np.zeros((2, *shape))
        self._starts, self._peak_creep_rate = HiddenStarts(), np.zeros((shape[0], 1))
        self._curve_is_of_fatigue = isinstance(fatigue, LifeCurve)
        self._reach = CurveReach(fatigue if isinstance(fatigue, LifeCurve) else creep, self._rated[:, :1])
        self._strain_reach = StrainReach(fatigue if isinstance(fatigue, FatigueLaw) else None, len(self._locations))

    @abstractmethod
    def _loads_at(self, inputs: Inputs, seconds: float | None) -> Loads:
        """`seconds` lie between the rows. With None, what came before is forgotten."""

    @abstractmethod
    def _named(self, loads: Loads) -> Iterator[Named]:
        """Its own results, from loads that run over locations and then over members or steps."""

    def advance(self, block: Block, step: int) -> Trace:
        inputs = {role: block.values[signal] for role, signal in self._signals.items()}
        missing = np.isnan(list(inputs.values()))
        most = self._rows_at_once
        return joined(
            self._advance_alike(
                {role: own[first : min(first + most, run.stop)] for role, own in inputs.items()},
                bool(missing[:, first].any()),
                step,
            )
            for run in runs_alike(list(missing), first_alone=not (self._last and self._gaps.was_complete))
            for first in range(run.start, run.stop, most)
        )

    def backdate_gap(self, signal: str, duration: int, unseen: int) -> None:
        self._gaps.backdate(unseen)
        self._starts.backdate(duration, signal == self._signals.get("speed"))

    @property
    def _rows_at_once(self) -> int:
        return max(_NUMBERS_AT_ONCE // self._rated.size, 1)

    def _advance_alike(self, inputs: Inputs, is_blind: bool, step: int) -> Trace:
        gaps, rows = self._gaps, len(next(iter(inputs.values())))
        duration = rows * step if self._last else 0
        if is_blind and not gaps.uncounted_for:
            gaps.rate = self._model.sums[ageing.CREEP_RATE]
        gaps.pass_time(duration, is_complete=not is_blind)
        if is_blind or gaps.uncounted_for:
            gaps.uncounted_for += duration
            self._follow_gap(inputs, is_blind, step)
        else:
            gaps.counted += duration
            self._starts.watch(self._running(inputs), rows, duration // rows)
        creep_before = self._model.sums[CREEP, :, :1]
        if is_blind:
            sums, loads = (
                self._model.sums[..., :1].repeat(rows, axis=-1),
                np.full((3, len(self._locations), rows), np.nan),
            )
        else:
            sums, loads = self._move(inputs, step)
        self._account.follow(sums[:3], self._assumed)
        named = [*self._named(Loads(*loads)), *self._damages(sums[:3] + self._account.offset[..., :1])]
        stress = np.nan_to_num(loads[0 if self._curve_is_of_fatigue else 2])
        by_stress = self._reach.follow(stress, np.diff(sums[CREEP], prepend=creep_before))
        named += self._flags(np.maximum(by_stress, self._strain_reach.follow(loads[0], loads[1], sums[FATIGUE])))
        trace = {ResultName(self._context.name, *own[:3]): own.values for own in named}
        return trace | {ResultName(self._context.name, "", "degraded", FLAG): gaps.degraded(1, rows, step)}

    def _measured(self, inputs: Inputs) -> Inputs:
        """With each member's sensor errors."""
        scales = {role: self._rated_speed if role == "speed" else 1.0 for role in inputs}
        return {role: (own[:, None] + self._errors[role]) / scales[role] for role, own in inputs.items()}

    def _whole(self, loads: Loads, rows: int) -> Loads:
        return Loads(*(np.broadcast_to(own, (rows, *self._rated.shape)) for own in loads))

    def _move(self, inputs: Inputs, step: int) -> tuple[Floats, Floats]:
        """Returns the nominal machine's sums and loads, over locations and steps."""
        gaps, rows = self._gaps, len(next(iter(inputs.values())))
        seconds = 0.0 if gaps.uncounted_for or not self._last else step / SECOND
        loads = self._whole(self._loads_at(self._measured(inputs), seconds or None), rows)
        if not self._last:
            self._model.restart_counting(loads)
        sums = self._model.advance(loads, seconds, self._ageing.rate_window)
        if gaps.uncounted_for:
            self._close_gap()
        self._peak_creep_rate = np.maximum(self._peak_creep_rate, sums[ageing.CREEP_RATE].max(axis=1, keepdims=True))
        seen = -loads.stress.min(axis=0), loads.stress.max(axis=0), loads.temperature.max(axis=0)
        self._extremes = np.maximum(self._extremes, seen)
        self._last, self._loads = (
            {role: float(own[-1]) for role, own in inputs.items()},
            Loads(*(np.array(own[-1:]) for own in loads)),
        )
        return sums, np.array([own[..., 0].T for own in loads])

    def _running(self, inputs: Inputs) -> States | None:
        """By the speed, or else by the gas temperature."""
        for role, scale, on, off in (
            ("speed", self._rated_speed, _RUNNING_SPEED, _STOPPED_SPEED),
            ("gas_temperature", 1.0, _LIT_GAS, _UNLIT_GAS),
        ):
            if role in inputs and not np.isnan(inputs[role][0]):
                before = self._starts.is_running is not False
                return latched(inputs[role] >= on * scale, inputs[role] < off * scale, before)
        return None

    def _follow_gap(self, inputs: Inputs, is_blind: bool, step: int) -> None:
        starts, rows = self._starts, len(next(iter(inputs.values())))
        starts.follow_gap(self._running(inputs), rows, step)
        if is_blind:
            rests = (inputs.get("speed", np.ones(1) * np.inf) < AT_REST * self._rated_speed).all()
            starts.stay_blind(rows * step + step * (not starts.gap.blind_for), may_run=not rests)

    def _hidden_wear(self) -> Floats:
        """Each start in a gap is charged the harshest cycle so far, and one to rated speed at least."""
        if not (count := self._starts.count(self._start_after)):
            return self._hidden_cycles
        low, high, hottest = self._extremes
        stress = np.array([-low, np.maximum(high, self._rated), -low])
        cycle, model = Loads(stress, np.array([hottest] * 3), 0 * stress), Spots(*self._laws, self._rated.shape)
        model.restart_counting(cycle)
        model.advance(cycle, 0.0)
        return self._hidden_cycles + count * model.sums[:2]

    def _usual_creep(self) -> UsualAgeing:
        gap, sums = self._starts.gap, self._model.sums
        mean_rate = sums[ageing.RECENT + CREEP] / self._gaps.windows(self._ageing.rate_window).share_filled
        running_rate = peak_rate(sums[CREEP], self._peak_creep_rate) if gap.hides_load else 0.0
        return UsualAgeing(running_rate, gap.ran_for, mean_rate, gap.unshown)

    def _close_gap(self) -> None:
        self._gaps.close(self._usual_creep(), self._model.sums[ageing.CREEP_RATE])
        self._hidden_cycles = self._hidden_wear()
        self._starts.close(self._starts.count(self._start_after))
        self._account.book_charges(self._use())

    def _flags(self, is_extrapolated: Floats) -> Iterator[Named]:
        for location, own in (
            dict(zip(self._locations, is_extrapolated, strict=True)) | {"": is_extrapolated.max(axis=0)}
        ).items():
            yield Named(location, "extrapolated", FLAG, own, False)

    def _damages(self, totals: Floats) -> Iterator[Named]:
        for row, quantity, law in ((FATIGUE, "fatigue_damage", self._laws[0]), (CREEP, "creep_damage", self._laws[1])):
            for location, own in zip(self._locations, totals[row], strict=True) if law else ():
                yield Named(location, quantity, "", own, self._estimated)

    @property
    def _assumed(self) -> Floats:
        usual = self._usual_creep() if self._gaps.uncounted_for else UsualAgeing()
        return np.array([*self._hidden_wear(), self._gaps.charge(usual)])

    def _use(self) -> Use:
        duty = self._starts.duty(self._gaps.elapsed, self._starts.count(self._start_after))
        return Use.of(self._model.sums, self._assumed, self._gaps.windows(self._ageing.rate_window), duty)

    def report(self) -> Report:
        report, use = self._context.new_report(), self._use()
        # A stale stress must not pass for a present one.
        loads = Loads(*(own[0] * (1.0 if self._gaps.was_complete else np.nan) for own in self._loads))
        for own in (*self._named(loads), *self._damages(use.counted + self._account.offset)):
            report.add_members(*own)
        self._account.report(report, use, has_curves=any(self._laws[:2]))
        by_stress, by_strain = (own.is_extrapolated(own.state) for own in (self._reach, self._strain_reach))
        for flag in self._flags(np.maximum(by_stress, by_strain)):
            report.add(*flag[:3], flag.values[0])
        report.add("", "unobserved_hours", "h", self._gaps.unobserved / HOUR)
        report.add("", "assumed_starts", COUNT, self._starts.charged + self._starts.count(self._start_after))
        report.degraded = bool(self._gaps.degraded(1)[0])
        return report

    def take_events(self) -> list[Event]:
        return []

    def apply(self, record: Record) -> None:
        for at in self._account.apply(record, self._use()):
            self._model.restart_counting(self._loads, slice(at, at + 1))
            self._strain_reach.renew(at)
        mechanism = "fatigue" if self._curve_is_of_fatigue else "creep"
        self._reach.state[:, [record.renews(name, mechanism) for name in self._locations]] = 0.0

    def save(self) -> dict[str, Any]:
        return {
            "locations": self._locations,
            "rate_window": self._ageing.rate_window,
            "model": self._model.save(),
            "account": self._account.save(),
            "last": dict(self._last),
            "gaps": asdict(self._gaps),
            "starts": self._starts.save(),
            "peak_creep_rate": self._peak_creep_rate,
            "strain_reach": self._strain_reach.state.copy(),
            "arrays": [np.array(self._loads)[:, 0], self._extremes, self._hidden_cycles, self._reach.state.copy()],
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        refit = Refit(self._context.name, saved["locations"], self._locations, self._members)
        self._model.load({name: refit.locations(own) for name, own in saved["model"].items()})
        self._last, self._gaps = dict(saved["last"]), Gaps(**refit.fields(saved["gaps"]))
        if "starts" in saved:
            self._starts = HiddenStarts.load(saved["starts"])
            self._peak_creep_rate = refit.locations(saved["peak_creep_rate"])[:, :1]
        elif blind_for := self._gaps.uncounted_for:  # format 1
            may_have_run, is_charged = saved["hidden_start"]
            self._starts.gap = OpenGap(blind_for=blind_for, may_have_run=may_have_run, prepaid=int(is_charged))
        loads, self._extremes, self._hidden_cycles, beyond = (refit.sums(own) for own in saved["arrays"])
        self._loads, self._reach.state = Loads(*loads[:, None]), beyond[..., :1]
        self._strain_reach.state = refit.sums(saved["strain_reach"])[..., :1]
        self._account.load(saved["account"], refit, self._use())

    def carry_over(self, saved: Mapping[str, Any]) -> None:
        self.load(saved)
        self._account.cracks.refuse_to_carry(self._context.name, saved["account"]["cracks"])
        for row, name, law in ((FATIGUE, "fatigue", self._laws[0]), (CREEP, "creep", self._laws[1])):
            if self._model.sums[row].any() and not law:
                raise InputError(f"'{self._context.name}' has used life by {name}; keep that curve, or recompute")
        self._gaps.change_window(saved["rate_window"], self._ageing.rate_window)
        self._account.carry_over(self._use())
        if self._last.keys() != self._signals.keys():
            self._last = {}  # with other inputs, it begins anew at its next whole row
        elif self._last:
            # Other physics shifts the stress, and that shift is no cycle.
            inputs = self._measured({role: np.array([value]) for role, value in self._last.items()})
            self._loads = Loads(*map(np.array, self._whole(self._loads_at(inputs, None), 1)))
            self._model.restart_counting(self._loads)
