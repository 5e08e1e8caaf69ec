"""An engine's wear as an asset: how much hotter and faster it runs than when it was new."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twin.assets.carrying import Refit
from twin.assets.contract import AssetContext, Trace, joined
from twin.assets.engine.config import EngineConfig
from twin.assets.engine.correction import correction_of, theta_of
from twin.assets.engine.weather import weather_doubts
from twin.assets.gaps import Gaps, runs_alike
from twin.assets.report import Probability, ProbabilityKind, Report, ensemble_of
from twin.records import Record
from twin.results import FLAG, Event, ResultName
from twin.signals.block import Block
from twin.times import HOUR, from_seconds
from twin_models import trend
from twin_models.arrays import Floats, stacked

_STANDARD_MPA = 0.101325
_RUNNING = 0.05  # of the rated load
_LOADING_SECONDS = 1800


class EngineWear:
    def __init__(self, config: EngineConfig, context: AssetContext) -> None:
        self._config, self._context, self._step = config, context, from_seconds(config.step)
        self._correction = correction_of(config)
        self._signals = {role: signal for role, signal in config.inputs if signal}
        errors = context.drawer(config).errors()
        self._errors = {
            role: stacked(context.scatter.size, errors[signal])[0] for role, signal in self._signals.items()
        }
        curves = config.ambient_correction
        self._is_estimated = config.new.estimated or bool(curves and curves.estimated)
        self._gaps, self._has_begun = Gaps(np.zeros(0), np.zeros(0)), False
        self._renew()

    def _renew(self) -> None:
        self._sums = np.zeros((2, trend.SUMS))
        """For the drift of the temperature and that of the speed."""
        self._weather = np.zeros((2, trend.PRODUCTS))
        """Likewise, to see how they follow the ambient temperature."""
        self._running_steps = self._steady_steps = 0
        self._latest: dict[str, float] = {}
        """The last row that counted."""
        self._counted_at = 0
        """The running steps by then, or by a later carry."""
        self._carried = np.full((2, self._context.scatter.size), np.nan)
        """The members' drifts under the config before, which stand until a row counts under this one."""

    def _drifts(self, inputs: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """The corrected load; and against a new engine there, the corrected temperature in K and the speed in %."""
        new, ambient = self._config.new, inputs["ambient_temperature"]
        delta = inputs.get("ambient_pressure", _STANDARD_MPA) / _STANDARD_MPA
        load = inputs["load"] / (self._config.rated_power or 1.0) / self._correction.power_factor(ambient, delta)
        gain, offset = self._correction.gas_temperature(ambient)
        corrected = (inputs["gas_temperature"] - offset) / gain
        faster = (
            100 * (inputs["speed"] / np.sqrt(theta_of(ambient)) / np.interp(load, new.loads, new.speeds) - 1)
            if new.speeds
            else 0 * load
        )
        return load, np.array([corrected - np.interp(load, new.loads, new.gas_temperatures), faster])

    def backdate_gap(self, signal: str, duration: int, unseen: int) -> None:
        self._gaps.unobserved += unseen

    def advance(self, block: Block, step: int) -> Trace:
        inputs = {role: block.values[signal] for role, signal in self._signals.items()}
        is_blind = np.isnan(np.sum(list(inputs.values()), axis=0))
        runs = runs_alike([is_blind], first_alone=not (self._has_begun and self._gaps.was_complete))
        return joined(
            self._advance_alike({r: own[run] for r, own in inputs.items()}, is_blind[run.start]) for run in runs
        )

    def _advance_alike(self, inputs: dict[str, Floats], is_blind: bool) -> Trace:
        config, rows = self._config, np.arange(len(inputs["load"]))
        self._gaps.pass_time(len(rows) * self._step * self._has_begun, is_complete=not is_blind)
        load, drifts = self._drifts(inputs)
        is_within = (load >= config.new.loads[0]) & (load <= config.new.loads[-1]) & (not is_blind)
        ambient, (coldest, hottest) = inputs["ambient_temperature"], self._correction.ambient_range
        is_within &= (ambient >= coldest) & (ambient <= hottest)
        steady = rows - np.maximum.accumulate(np.where(is_within, -1 - self._steady_steps, rows))
        running = self._running_steps + np.cumsum(load > _RUNNING)
        counts = steady * config.step > config.settling
        counted, counted_at = np.flatnonzero(counts), np.maximum.accumulate(np.where(counts, running, self._counted_at))
        is_unknown = self._is_unknown(np.logical_or.accumulate(counts) | bool(self._latest), running, counted_at)
        hours, fading = running[counted] * (self._step / HOUR), math.exp(-config.step / config.window)
        pairs = list(enumerate(drifts[:, counted]))
        self._sums = np.array([trend.with_values(self._sums[at], hours, own, fading) for at, own in pairs])
        self._weather = np.array(
            [trend.with_products(self._weather[at], hours, ambient[counted], own, fading) for at, own in pairs]
        )
        self._latest = {role: float(own[counted[-1]]) for role, own in inputs.items()} if len(counted) else self._latest
        self._running_steps, self._steady_steps, self._has_begun = int(running[-1]), int(steady[-1]), True
        self._counted_at, degraded = int(counted_at[-1]), np.maximum(self._gaps.degraded(1, len(rows), 1), is_unknown)
        return {ResultName(self._context.name, "", "degraded", FLAG): degraded}

    def _is_unknown(self, has_counted: ArrayLike, running: ArrayLike, counted_at: ArrayLike) -> Floats:
        """It runs, but no row counts: for longer than a start takes or, once there is a line, for a whole window."""
        config = self._config
        patience = np.where(has_counted, config.window, config.settling + _LOADING_SECONDS)
        return np.asarray(np.subtract(running, counted_at) * config.step > patience, float)

    def _members_about(self, lines: list[trend.Line]) -> Floats:
        """Each member's sensor errors shift its drifts, by as much as they did in the last row that counted."""
        if not self._latest:
            return self._carried
        _, true = self._drifts({role: value + self._errors[role] for role, value in self._latest.items()})
        _, read = self._drifts({role: np.array([value]) for role, value in self._latest.items()})
        return np.asarray(np.array([[line.level] for line in lines]) + (true - read))

    def _lines(self) -> list[trend.Line]:
        hours = self._running_steps * self._step / HOUR
        return [trend.line_of(own, hours, self._config.window / 3600) for own in self._sums]

    def report(self) -> Report:
        config, new, report = self._config, self._config.new, self._context.new_report()
        hours, estimated = self._running_steps * self._step / HOUR, self._is_estimated
        lines = self._lines()
        hotter, faster = self._members_about(lines)
        gain, offset = map(float, self._correction.gas_temperature(config.hot_day))
        margin = config.max_temperature - offset - gain * (np.interp(1, new.loads, new.gas_temperatures) + hotter)
        falling = lines[0].slope * gain
        without_fall = np.where(margin > 0, np.nan if math.isnan(falling) else np.inf, 0 * margin)
        left = np.maximum(margin, 0) / falling if falling > 0 else without_fall
        report.add_members("", "temperature_drift", "K", hotter, estimated)
        report.add_members("", "temperature_margin", "K", margin, estimated)
        report.add("", "margin_lost_per_1000_hours", "K", 1000 * falling, estimated)
        report.add_members("", "running_hours_to_no_margin", "h", left, estimated)
        if new.speeds:
            report.add_members("", "speed_drift", "%", faster, estimated)
        if config.max_speed:
            new_speed = np.interp(1, new.loads, new.speeds) * math.sqrt(theta_of(config.hot_day))
            speed_margin = config.max_speed - new_speed * (1 + faster / 100)
            report.add_members("", "speed_margin", "rpm", speed_margin, estimated)
            margin = np.minimum(margin, speed_margin)
        # Until a row counts, it is taken as new: an unknown here would make every tree above it unknown.
        is_beyond = Probability(ensemble_of(margin < 0) * 1.0, None, estimated, (0.0, 1.0))
        report.add_probability("", ProbabilityKind.BEYOND_LIMIT, is_beyond)
        report.add("", "running_hours_since_overhaul", "h", hours)
        report.add("", "unobserved_hours", "h", self._gaps.unobserved / HOUR)
        is_unknown = self._is_unknown(bool(self._latest), self._running_steps, self._counted_at)
        report.degraded = bool(self._gaps.degraded(1)[0] or is_unknown)
        report.doubts += weather_doubts(config, self._weather, has_trend=not math.isnan(falling))
        return report

    def take_events(self) -> list[Event]:
        return []

    def apply(self, record: Record) -> None:
        if record.renews("", "wear"):
            self._renew()

    def save(self) -> dict[str, Any]:
        steps = self._running_steps, self._steady_steps, self._counted_at
        return {
            "sums": self._sums,
            "weather": self._weather,
            "has_begun": self._has_begun,
            "durations": [own * self._step for own in steps],
            "latest": self._latest,
            "drifts": self._members_about(self._lines()),
            "gaps": asdict(self._gaps),
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        refit = Refit(self._context.name, [], [], self._context.scatter.size)
        self._has_begun, self._carried = saved["has_begun"], refit.members(saved["drifts"])
        self._running_steps, self._steady_steps, self._counted_at = (own // self._step for own in saved["durations"])
        self._sums, self._latest, self._gaps = saved["sums"], dict(saved["latest"]), Gaps(**saved["gaps"])
        self._weather = saved.get("weather", np.zeros_like(self._weather))  # older stores do not have it

    def carry_over(self, saved: Mapping[str, Any]) -> None:
        """A drift against another new engine would pass for a trend, so the line is found afresh."""
        self.load(saved)
        self._sums, self._latest, self._counted_at = 0 * self._sums, {}, self._running_steps
        self._weather = np.zeros_like(self._weather)
