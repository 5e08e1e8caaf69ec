"""A thermal network as an asset: temperatures, their limits, and the life of the insulation."""

import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.assets.account import Account, Use
from twin.assets.carrying import Refit
from twin.assets.contract import AssetContext, Trace, joined
from twin.assets.duty_plan import DutySoFar
from twin.assets.gaps import Gaps, UsualAgeing, runs_alike
from twin.assets.life import Damage, Life
from twin.assets.limits import Beyond, report_limits
from twin.assets.report import Report
from twin.assets.thermal_network import guesses
from twin.assets.thermal_network.base import NetworkAssetConfig
from twin.assets.thermal_network.correction import Corrector
from twin.config.material import has_estimate
from twin.records import ALL, Record
from twin.results import FLAG, Event, ResultName
from twin.signals.block import Block
from twin.signals.marks import Reason
from twin.times import HOUR, SECOND, from_seconds, to_iso
from twin_models.arrays import Floats, stacked
from twin_models.failure import Envelope
from twin_models.network import NetworkEnsemble

_FAR_OFF = 10.0  # times the model's usual error


class NetworkAsset:
    def __init__(self, config: NetworkAssetConfig, context: AssetContext) -> None:
        """A subclass draws its own numbers first, since the ensemble's size is settled here."""
        self._config, self._context, self._step = config, context, from_seconds(config.step)
        draw = context.drawer(config)
        self._design, initial = config.network(draw), draw("insulation", "initial_damage")
        if config.measured():
            context.scatter.require_members()
        members, self._nodes = context.scatter.size, list(self._design.nodes)
        self._model = NetworkEnsemble(self._design, members)
        self._limits = stacked(members, *(node.limit for node in self._design.nodes.values()))
        self._memory = from_seconds(3 * self._model.slowest_seconds)
        self._estimated = any(key != "insulation" for key in config.estimates(context.material))

        self._required = [given.signal for given in config.expected_inputs().values() if not given.is_optional]
        self._models = [self._model]
        """With sensors, a second one: the nominal machine without correction, for the residuals."""
        self._corrector = None
        if config.measured():
            self._models.append(NetworkEnsemble(self._design, members, nominal_only=True))
            seed = context.scatter.seed << 32 | zlib.crc32(context.name.encode())
            self._corrector = Corrector(config, self._model, self._nodes, self._design.errors, context.signals, seed)

        self._last: dict[str, float] = {}
        """The inputs of the last row that the model took. Optional ones may be NaN."""
        self._far_off: dict[str, int] = {}
        """By node, when its sensor last read what the model cannot explain."""
        self._gaps = Gaps(*np.zeros((2, len(self._design.insulated), members)))
        insulated, settings = self._design.insulated, config.insulation
        estimated = [self._estimated or has_estimate(settings)] * len(insulated)
        # Like creep, thermal ageing goes by time and not by cycles.
        life = Life(insulated, estimated, Envelope(), None, settings.log10_life_sd, context.horizon_hours)
        aged = stacked(members, *[initial] * len(insulated))
        self._account = Account(life, Damage(0 * aged, aged), {}, "insulation")

    @property
    def _is_blind(self) -> bool:
        return not self._gaps.was_complete

    @property
    def _has_stuck_sensor(self) -> bool:
        return self._corrector is not None and bool(self._corrector.is_stuck.any())

    def backdate_gap(self, signal: str, duration: int, unseen: int) -> None:
        self._gaps.backdate(unseen)

    def advance(self, block: Block, step: int) -> Trace:
        is_blind = np.isnan(np.sum([block.values[signal] for signal in self._required], axis=0))
        signals = self._corrector.signals if self._corrector else []
        is_stuck = np.zeros((len(block.times), len(signals)), bool)
        trace = joined(
            self._advance_alike(block.select(run), is_blind[run.start], step, is_stuck[run])
            for run in runs_alike([is_blind], first_alone=self._is_blind or not self._last)
        )
        for at in np.flatnonzero(is_stuck.any(axis=0)):
            block.reject(signals[at], is_stuck[:, at], Reason.STUCK)
        return trace

    def _advance_alike(self, block: Block, is_blind: bool, step: int, is_stuck: NDArray[np.bool_]) -> Trace:
        """Fills in `is_stuck`, over rows and sensors."""
        times, inputs = block.times, block.values
        gaps, duration = self._gaps, len(times) * step if self._last else 0
        if is_blind and not gaps.uncounted_for:
            gaps.rate = self._model.ageing[:, 1]
        gaps.pass_time(duration, is_complete=not is_blind)
        if is_blind or gaps.uncounted_for:
            gaps.uncounted_for += duration
        else:
            gaps.counted += duration

        if is_blind:
            temperatures = np.full((len(self._nodes), len(times)), np.nan)
            uncorrected = temperatures
        else:
            temperatures, uncorrected = self._move(block, step, is_stuck)
            self._last = {signal: float(values[-1]) for signal, values in inputs.items()}
            if gaps.uncounted_for:
                gaps.close(self._usual_ageing(), self._model.ageing[:, 1])
                self._account.book_charges(self._use())

        name = self._context.name
        trace = {ResultName(name, n, "temperature", "degC"): t for n, t in zip(self._nodes, temperatures, strict=True)}
        degraded = np.maximum(gaps.degraded(self._memory, len(times), step), is_stuck.any(axis=1))
        is_settled = gaps.counted - step * np.arange(len(times))[::-1] > self._memory  # its first state is a guess
        for node, signal in self._config.measured().items():
            trace[ResultName(name, node, "residual", "K")] = residual = (
                inputs[signal] - uncorrected[self._nodes.index(node)]
            )
            is_far = (residual > _FAR_OFF * self._config.correction.model_error) & is_settled & (degraded == 0)
            self._far_off |= {node: int(times[is_far][-1])} if is_far.any() else {}
        return trace | {ResultName(name, "", "degraded", FLAG): degraded}

    def _move(self, block: Block, step: int, is_stuck: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """The nominal temperatures at these rows, corrected and uncorrected."""
        times, inputs = block.times, block.values
        config, is_fresh = self._config, not self._last or bool(self._gaps.uncounted_for)
        first = {signal: float(inputs[signal][0]) for signal in self._design.inputs}
        for model in self._models if is_fresh else ():
            if self._last:
                guesses.cross_gap(model, self._last, first, self._gaps.uncounted_for / SECOND)
            else:
                guesses.start(model, config, first)
        points = {signal: np.r_[first[signal] if is_fresh else self._last[signal], inputs[signal]] for signal in first}
        settings = 0.0 if is_fresh else step / SECOND, True, config.rate_window
        uncorrected = self._models[-1].advance(points, *settings)
        if self._corrector is None:
            return uncorrected, uncorrected
        temperatures = np.empty_like(uncorrected)
        readings = np.array([inputs[signal] for signal in self._corrector.signals]).T
        for row, time in enumerate(times.tolist()):
            self._model.advance({signal: values[row : row + 2] for signal, values in points.items()}, *settings)
            if is_fresh or not time % self._step:  # the sensors' noise is that of one reading a step
                self._corrector.correct(time, readings[row], uncorrected[:, row], is_fresh)
            temperatures[:, row], is_stuck[row] = self._model.field[0, :, 0], self._corrector.is_stuck
        return temperatures, uncorrected

    def report(self) -> Report:
        report, config, gaps = self._context.new_report(), self._config, self._gaps
        # The model stands still in a gap, and a stale temperature must not pass for a present one.
        temperatures = self._model.field[0] * (np.nan if self._is_blind else 1.0)
        by_node = dict(zip(self._nodes, temperatures, strict=True))
        for node, values in by_node.items():
            report.add_members(node, "temperature", "degC", values, self._estimated)
        if self._corrector:
            uncorrected = self._models[1].field[0, self._corrector.nodes, 0] * (np.nan if self._is_blind else 1.0)
            for (node, signal), expected in zip(config.measured().items(), uncorrected, strict=True):
                report.add(node, "residual", "K", self._last.get(signal, np.nan) - expected, self._estimated)
        report.degraded = bool(gaps.degraded(self._memory)[0]) or self._has_stuck_sensor
        report.doubts += [
            f"The sensor of {node} was far hotter than the model, most recently at {to_iso(time)}. So the nodes without"
            " a sensor may be too cool. Check the currents and the cooling, or fit the network with `twin fit network`."
            for node, time in sorted(self._far_off.items())
        ]

        limited = [at for at, limit in enumerate(self._limits[:, 0]) if np.isfinite(limit)]
        beyond = {(self._nodes[at], "temperature"): temperatures[at] > self._limits[at] for at in limited}
        for at in limited:
            report.add(self._nodes[at], "temperature_limit", "degC", self._limits[at, 0])
        if limited:
            point = {signal: self._last[signal] for signal in self._design.inputs}
            seconds = temperatures[0] if self._is_blind else self._model.seconds_to_limit(point, config.forecast)
            report.add_members("", "minutes_to_temperature_limit", "min", seconds / 60, self._estimated)
        beyond |= self._report_parts(report, by_node)
        report_limits(report, beyond, config.loop_tree(), not self._is_blind, self._estimated)
        if self._design.insulated:
            self._account.report(report, self._use())
        report.add("", "unobserved_hours", "h", gaps.unobserved / HOUR)
        return report

    def _report_parts(self, report: Report, temperatures: dict[str, Floats]) -> Beyond:
        """What a subclass knows beyond the temperatures."""
        return {}

    def _usual_ageing(self) -> UsualAgeing:
        mean_rate = self._model.ageing[:, 2] / self._gaps.windows(self._config.rate_window).share_filled
        return UsualAgeing(mean_rate=mean_rate, unshown=self._gaps.uncounted_for)

    def _use(self) -> Use:
        (damage, _, recent), charge = self._model.ageing.swapaxes(0, 1), self._gaps.charge(self._usual_ageing())
        counted, assumed, recent = (np.array([0 * own, 0 * own, own]) for own in (damage, charge, recent))
        return Use(
            counted, assumed, recent, self._gaps.windows(self._config.rate_window), DutySoFar(self._gaps.elapsed / HOUR)
        )

    def apply(self, record: Record) -> None:
        if record.renews(ALL, ALL):
            self._far_off.clear()
        if self._design.insulated:
            self._account.apply(record, self._use())

    def take_events(self) -> list[Event]:
        return []

    def save(self) -> dict[str, Any]:
        return {
            "nodes": self._nodes,
            "insulated": self._design.insulated,
            "rate_window": self._config.rate_window,
            "fields": [model.field for model in self._models],
            "ageing": self._model.ageing,
            "account": self._account.save(),
            "last": dict(self._last),
            "gaps": asdict(self._gaps),
            "far_off": dict(self._far_off),
            "sensors": self._corrector.save() if self._corrector else None,
        }

    def load(self, saved: Mapping[str, Any]) -> None:
        refit = Refit(self._context.name, saved["insulated"], self._design.insulated, self._model.members)
        self._model.ageing, self._gaps = refit.locations(saved["ageing"]), Gaps(**refit.fields(saved["gaps"]))
        self._last, self._far_off = dict(saved["last"]), dict(saved.get("far_off", {}))
        self._account.load(saved["account"], refit, self._use())
        if self._corrector and saved.get("sensors") and saved["nodes"] == self._nodes:
            self._corrector.load(saved["sensors"])
        for model, field in zip(self._models, (saved["fields"][0], saved["fields"][-1]), strict=False):
            # A node that is new starts at the mean temperature of the others.
            known = dict(zip(saved["nodes"], field.swapaxes(0, 1), strict=True))
            field = np.stack([known.get(node, field.mean(axis=1) * [[1], [0]]) for node in self._nodes], axis=1)
            model.field = refit.members(field)[..., : model.members]

    def carry_over(self, saved: Mapping[str, Any]) -> None:
        self.load(saved)
        self._gaps.change_window(saved["rate_window"], self._config.rate_window)
        self._account.carry_over(self._use())
        for model in self._models:
            model.field = model.field * np.array([1, 0])[:, None, None]  # what the old model lacked is moot
        if self._last:
            # Until its first value, an input that is new is taken as no load, or as the network's own temperature.
            coolest = float(self._model.field[0, :, 0].min())
            boundaries = {link.other for link in self._design.links if link.is_boundary}
            self._last = {s: coolest if s in boundaries else 0.0 for s in self._design.inputs} | self._last
