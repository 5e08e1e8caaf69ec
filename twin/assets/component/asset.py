"""A component as an asset: its age for each cause of failure, through that cause's Weibull curve."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from twin.assets.carrying import Refit
from twin.assets.component.config import ComponentConfig
from twin.assets.component.duty import Duty
from twin.assets.contract import AssetContext, Trace, joined
from twin.assets.cracks import CrackWatch, DrawnCrack
from twin.assets.gaps import ChargedRate, Gaps, runs_alike
from twin.assets.hidden_starts import HiddenStarts, OpenGap
from twin.assets.life import add_part_probabilities
from twin.assets.report import Report, ensemble_of
from twin.records import ALL, Record
from twin.results import COUNT, FLAG, Event, ResultName
from twin.signals.block import Block
from twin.times import HOUR
from twin_models.arrays import Floats, stacked
from twin_models.cracks.population import Initiation, Wear
from twin_models.weibull import WeibullCurve


class Component:
    def __init__(self, config: ComponentConfig, context: AssetContext) -> None:
        self._config, self._context, self._causes = config, context, list(config.causes)
        draw, law = context.drawer(config), context.material.crack_growth
        self._error = draw.errors().get(config.inputs.temperature or "", 0.0)
        self._life_lost = draw("weighting", "life_lost_per_kelvin")
        self._by_hours = np.array([[cause.goes_by_hours] for cause in config.causes.values()])
        usual = np.where(self._by_hours[:, 0], config.initial_running_hours, config.initial_starts)
        numbers = [[draw("causes", name, key) for name in self._causes] for key in WeibullCurve._fields]
        initial = [
            draw("causes", name, "initial_age", otherwise=own) for name, own in zip(self._causes, usual, strict=True)
        ]
        cracks = {
            n: DrawnCrack.of(draw.within("causes", n, "crack"), law, self._initiation(n))
            for n in config.cracks()
            if law
        }

        members = self._members = context.scatter.size
        self._curves, self._initial = (
            WeibullCurve(*(stacked(members, *own) for own in numbers)),
            stacked(members, *initial),
        )
        self._cracks, self._drawn_cracks = CrackWatch(cracks, members, context.horizon_hours), cracks
        self._estimated = bool(config.estimates(context.material))
        self._duty = Duty(np.zeros(members), Gaps(np.zeros(0), np.zeros(0)))
        self._renewals = np.zeros((5, len(self._causes), members))
        """Whether each cause was renewed; and `_totals` and `_assumed` at that time."""
        self._charged = ChargedRate()
        self._exchange = np.zeros((5, members))
        """The same of the whole part, for a cause that is added later."""

    def _initiation(self, cause: str) -> Initiation:
        def curve(members: Any) -> WeibullCurve:
            return WeibullCurve(*(own[self._causes.index(cause), members] for own in self._curves))

        return Initiation(
            lambda scores, members: curve(members).age_at(-log_ndtr(-scores)),
            lambda age: -np.expm1(-curve(slice(None)).cumulative_hazard(age)),
        )

    def _weight(self, peaks: Floats) -> Floats:
        if not (weighting := self._config.weighting):
            return np.ones((len(peaks), self._members))
        lost = self._life_lost * (peaks + self._error - weighting.design_temperature) / weighting.design_life
        return np.broadcast_to(np.maximum(1 + lost, 0), (len(peaks), self._members))

    def advance(self, block: Block, step: int) -> Trace:
        config, gaps = self._config, self._duty.gaps
        speed = block.values[config.inputs.speed] / config.rated_speed
        temperature = block.values.get(config.inputs.temperature or "", 0 * speed)
        # At rest, nothing depends on the temperature.
        is_blind = np.isnan(speed) | (np.isnan(temperature) & (speed >= config.stopped_below))
        states = [is_blind, np.isnan(speed), np.isnan(temperature)]
        runs = runs_alike(states, first_alone=self._duty.is_running is None or not gaps.was_complete)
        return joined(self._advance_alike(speed[run], temperature[run], is_blind[run.start], step) for run in runs)

    def backdate_gap(self, signal: str, duration: int, unseen: int) -> None:
        """The starts and the hours of that time have been counted, if with too little weight."""
        self._duty.gaps.unobserved += unseen

    def _advance_alike(self, speed: Floats, temperature: Floats, is_blind: bool, step: int) -> Trace:
        duty, ends_gap = self._duty, self._duty.gaps.uncounted_for and not is_blind
        if is_blind:
            duty.stay_blind(self._config, speed, temperature, step)
        else:
            duty.follow(self._config, self._weight, speed, temperature, step)
        if ends_gap:
            self._charged.book(self._assumed(), duty.gaps.windows(self._config.rate_window))
        return {ResultName(self._context.name, "", "degraded", FLAG): duty.gaps.degraded(1, len(speed), 1)}

    def _assumed(self) -> Floats:
        """The running hours and the design cycles that gaps were charged; over members."""
        duty, (starts, time) = self._duty, self._duty.in_open_gap(self._config)
        cycles = duty.hidden_cycles + starts * duty.hidden_weight(self._weight)
        return stacked(self._members, (duty.hidden_time + time) / HOUR, cycles)

    def _totals(self) -> Floats:
        """The same since the first row, with what was counted."""
        counted = stacked(self._members, self._duty.running_time / HOUR, self._duty.design_cycles(self._weight))
        return counted + self._assumed()

    def _ages(self) -> tuple[Floats, Floats, Floats]:
        """Over causes and members: the age, the design cycles counted on this part, and whether it is renewed."""
        is_renewed, (hours, cycles) = self._renewals[0], np.maximum(self._totals()[:, None] - self._renewals[1:3], 0)
        return np.where(self._by_hours, hours, cycles) + self._initial * (1 - is_renewed), cycles, is_renewed

    def _rates(self) -> Floats:
        """Of running hours and of design cycles, in each hour; over members."""
        cycles, windows = self._totals()[1], self._duty.gaps.windows(self._config.rate_window)
        hours, nominal = np.array(self._duty.recent) / windows.share_filled
        counted = stacked(self._members, hours, nominal * (cycles / cycles[0] if cycles[0] else 1.0))
        recent = self._charged.joined_with(counted, self._assumed(), windows)
        if plan := self._config.planned_duty:
            return stacked(self._members, plan.running_share, plan.starts_per_hour * self._mean_weight())
        return np.maximum(recent, self._totals() / (self._duty.gaps.elapsed / HOUR or math.inf))

    def _mean_weight(self) -> Floats:
        """Of the starts so far, in design cycles. Before the first it is one."""
        starts = self._duty.starts + self._duty.hidden.charged + self._duty.in_open_gap(self._config)[0]
        return np.asarray(self._totals()[1] / starts if starts else np.ones(self._members))

    def _wears(self) -> dict[str, tuple[Wear, Wear]]:
        (ages, cycles, is_renewed), (hours_rate, cycles_rate), wears = self._ages(), self._rates(), {}
        for name, crack in self._drawn_cracks.items():
            at, config = self._causes.index(name), crack.config
            before = self._config.initial_starts if self._by_hours[at] else self._initial[at]
            before = (before if config.past_cycles is None else config.past_cycles) * (1 - is_renewed[at])
            each = (config.stress_range or 0) ** crack.design.exponent
            rate = hours_rate if self._by_hours[at] else cycles_rate
            wears[name] = Wear(ages[at], each * (before + cycles[at])), Wear(rate, each * cycles_rate)
        return wears

    def report(self) -> Report:
        report, config, duty = self._context.new_report(), self._config, self._duty
        ages, (hours_rate, cycles_rate) = self._ages()[0], self._rates()
        rates = np.where(self._by_hours, hours_rate, cycles_rate)
        median = self._curves.age_at(math.log(2))
        assumed = np.where(self._by_hours, *np.maximum(self._assumed()[:, None] - self._renewals[3:], 0))
        with np.errstate(divide="ignore", invalid="ignore"):
            per_running_hour = np.where(self._by_hours, 1.0, cycles_rate / hours_rate)
            hazards = np.where(per_running_hour == 0, 0, self._curves.hazard(ages) * per_running_hour)
            left = np.where(ages < median, (median - ages) / rates, 0.0)
        for quantity, unit, values, whole in (
            ("damage", "", ages / median, np.max),
            ("assumed_damage", "", assumed / median, np.max),
            ("hours_to_limit", "h", left, np.min),
            ("hazard", "1/h", hazards, np.sum),
        ):
            for name, own in zip([*self._causes, ""], [*values, whole(values, axis=0)], strict=True):
                report.add_members(name, quantity, unit, own, self._estimated)
        for name, age, by_hours in zip(self._causes, ages, self._by_hours[:, 0], strict=True):
            report.add_members(name, "age", "h" if by_hours else "", age, False)

        now, then = self._failed(ages), self._failed(ages + rates * self._context.horizon_hours)
        add_part_probabilities(report, self._causes, now, then, [self._estimated] * len(self._causes))
        if config.interval:
            later = self._failed(ages + per_running_hour * config.interval / 3600)[-1]
            surviving = (1 - now[-1]).sum()
            report.add(
                "", "interval_risk", "", (later - now[-1]).sum() / surviving if surviving else 1.0, self._estimated
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            pace = dict.fromkeys(self._causes, cycles_rate[0] / self._mean_weight()[0])
        self._cracks.report(report, self._wears(), pace, self._estimated)
        assumed_starts = duty.hidden.charged + duty.in_open_gap(config)[0]
        report.add("", "starts", COUNT, config.initial_starts + duty.starts + assumed_starts)
        report.add("", "assumed_starts", COUNT, assumed_starts)
        report.add("", "running_hours", "h", config.initial_running_hours + self._totals()[0, 0])
        report.add_members("", "design_cycles", "", config.initial_starts + self._totals()[1], False)
        report.add("", "unobserved_hours", "h", duty.gaps.unobserved / HOUR)
        report.degraded = bool(duty.gaps.degraded(1)[0])
        return report

    def _failed(self, ages: Floats) -> Floats:
        """By each cause, and then by any, since they are independent."""
        each = ensemble_of(-np.expm1(-self._curves.cumulative_hazard(ages)))
        each = np.array(
            [self._cracks.given_inspections(name, own) for name, own in zip(self._causes, each, strict=True)]
        )
        with np.errstate(divide="ignore"):
            return np.vstack([each, 0.0 - np.expm1(np.log1p(-each).sum(axis=0))])

    def take_events(self) -> list[Event]:
        return []

    def apply(self, record: Record) -> None:
        wears, now = self._wears(), np.array([np.ones(self._members), *self._totals(), *self._assumed()])
        for finding in (finding for finding in record.findings if finding.location in wears):
            self._cracks.inspect(finding, wears[finding.location][0])
        if record.renews(ALL, "age"):
            self._exchange = now
        for at, name in enumerate(self._causes):
            if record.renews(name, "age"):
                self._renewals[:, at] = now
                if name in wears:
                    self._cracks.at[name].renew()

    def save(self) -> dict[str, Any]:
        return {
            "causes": self._causes,
            "rate_window": self._config.rate_window,
            "duty": asdict(self._duty),
            "open_cycle": self._duty.design_cycles(self._weight),
            "renewals": self._renewals.copy(),
            "exchange": self._exchange,
            "charged": self._charged.save(),
            "cracks": self._cracks.save(),
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        refit, duty = Refit(self._context.name, saved["causes"], self._causes, self._members), dict(saved["duty"])
        if "hidden" not in duty:  # format 1
            starts, blind_for, is_charged = (
                duty.pop("hidden_starts"),
                duty["gaps"]["uncounted_for"],
                duty.pop("is_charged"),
            )
            gap = OpenGap(blind_for=blind_for, may_have_run=True, prepaid=int(is_charged)) if blind_for else OpenGap()
            gap.unshown = 0 if duty["is_running"] else blind_for
            counted = duty["gaps"]["counted"]
            hidden = HiddenStarts(counted, duty["is_running"], None, counted, duty["starts"], [], starts, gap=gap)
            duty |= {"hidden": hidden.save(), "hidden_cycles": float(starts), "highest_peak": duty["peak"]}
        parts: dict[str, Any] = {
            "closed_cycles": refit.members(duty["closed_cycles"]),
            "gaps": Gaps(**duty["gaps"]),
            "recent": list(duty["recent"]),
            "hidden": HiddenStarts.load(duty["hidden"]),
            "hidden_cycles": refit.members(np.atleast_1d(duty["hidden_cycles"])),
        }
        self._duty = Duty(**duty | parts)
        rows = len(saved["exchange"])  # format 1 lacks the last two
        self._renewals[:rows], self._exchange[:rows] = refit.sums(saved["renewals"]), refit.members(saved["exchange"])
        if rows < len(self._exchange):  # what was assumed so far may belong to a part that was renewed
            for renewals in (self._exchange, *self._renewals.swapaxes(0, 1)):
                renewals[3:] = np.minimum(self._assumed(), renewals[1:3])
        self._charged = ChargedRate.load(
            saved, refit.members, self._assumed(), self._duty.gaps.windows(self._config.rate_window)
        )
        self._renewals[:, [at is None for at in refit.origins]] = self._exchange[:, None]
        self._cracks.load(saved["cracks"], refit.members)

    def carry_over(self, saved: Mapping[str, Any]) -> None:
        """The latest cycle keeps the weight that it had."""
        self.load(saved)
        duty, refit = self._duty, Refit(self._context.name, [], [], self._members)
        duty.closed_cycles, duty.peak = refit.members(saved["open_cycle"]), None
        duty.gaps.change_window(saved["rate_window"], self._config.rate_window)
