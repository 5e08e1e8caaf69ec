"""A network driven by a record, without correction."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from twin.assets.thermal_network import guesses
from twin.assets.thermal_network.base import NetworkAssetConfig
from twin.fit.parameters import design_with
from twin.signals.block import Block
from twin.signals.rules import SignalRules
from twin_models.arrays import Floats
from twin_models.network import Inputs, NetworkEnsemble

_COLD_WITHIN_KELVIN = 3.0
_RELUCTANCE = 1e-3  # to move a first temperature that the readings hardly feel


class FreeRun:
    """It steps as the asset does. But a state that is only assumed, at a warm start or after a gap, would
    bend the parameters, so within the fitted rows it is moved to where it best explains the readings."""

    def __init__(
        self,
        config: NetworkAssetConfig,
        signals: Mapping[str, SignalRules],
        keys: Sequence[str],
        record: Block,
        fitted_rows: int,
    ) -> None:
        design = design_with(config, signals, {})
        self._config, self._signals, self._keys = config, signals, keys
        self.fitted_rows, self.nodes = fitted_rows, list(design.nodes)
        self._inputs = {signal: record.values[signal] for signal in design.inputs}
        is_blind = np.isnan(np.sum(list(self._inputs.values()), axis=0))
        edges = np.flatnonzero(np.diff(np.r_[True, is_blind, True])).reshape(-1, 2).tolist()
        self.stretches = [slice(*ends) for ends in edges]
        """Of rows in which no input is missing."""
        self.sensors = [self.nodes.index(node) for node in config.measured()]
        readings = [record.values[signal] + design.errors[signal] for signal in config.measured().values()]
        self.readings: Floats = np.where(is_blind, np.nan, readings).T
        """By row and sensor."""
        around = [self._inputs[link.other][self.stretches[0].start] for link in design.links if link.is_boundary]
        first = self.readings[self.stretches[0].start]
        is_near = np.abs(first - np.clip(first, min(around), max(around))) <= _COLD_WITHIN_KELVIN
        self.starts_cold = config.start == "ambient" and bool(is_near.all())

    def model(self, values: Floats) -> NetworkEnsemble:
        """`values` runs over keys and members."""
        design = design_with(self._config, self._signals, dict(zip(self._keys, values, strict=True)))
        return NetworkEnsemble(design, values.shape[1])

    def temperatures(self, values: Floats, rows: int) -> Floats:
        """Shape (rows, nodes, members), NaN in gaps. The members' values must lie close to the first one's."""
        model, result = self.model(values), np.full((rows, len(self.nodes), values.shape[1]), np.nan)
        probe, last = None, None
        for stretch in (slice(s.start, min(s.stop, rows)) for s in self.stretches if s.start < rows):
            self._reach(model, last, stretch.start)
            inputs = {signal: column[stretch] for signal, column in self._inputs.items()}
            if stretch.start >= self.fitted_rows or (last is None and self.starts_cold):
                result[stretch] = self._trace(model, inputs)
            else:
                probe = probe or self.model(values[:, :1].repeat(len(self.nodes) + 1, axis=1))
                result[stretch] = self._trace_from_best_state(model, probe, inputs, stretch)
            last = stretch.stop - 1
        return result

    def follows_gap(self, seconds: float) -> NDArray[np.bool_]:
        """The rows that come so soon after a gap whose end was not fitted."""
        follows = np.zeros(len(self.readings), bool)
        for start in (s.start for s in self.stretches if s.start >= self.fitted_rows):
            follows[start : start + round(seconds / self._config.step) + 1] = True
        return follows

    def _reach(self, model: NetworkEnsemble, last: int | None, row: int) -> None:
        def point(at: int) -> dict[str, float]:
            return {signal: float(values[at]) for signal, values in self._inputs.items()}

        if last is None:
            guesses.start(model, self._config, point(row))
        else:
            guesses.cross_gap(model, point(last), point(row), (row - last) * self._config.step)

    def _trace(self, model: NetworkEnsemble, inputs: Inputs) -> Floats:
        return np.concatenate([model.field[:1], model.trace(inputs, self._config.step)])

    def _trace_from_best_state(
        self, model: NetworkEnsemble, probe: NetworkEnsemble, inputs: Inputs, stretch: slice
    ) -> Floats:
        """Temperatures are linear in the first state, so one probe for each node gives the best state exactly."""
        count, field = len(self.nodes), model.field
        probe.field = field[..., :1] + np.array([np.eye(count, count + 1, 1), np.zeros((count, count + 1))])
        probed = self._trace(probe, inputs)
        responses = probed[..., 1:] - probed[..., :1]
        readings = self.readings[stretch.start : min(stretch.stop, self.fitted_rows)]
        rows, sensors = np.nonzero(~np.isnan(readings))
        read = rows, np.array(self.sensors)[sensors]
        felt = responses[read]
        gain = np.linalg.solve(felt.T @ felt + _RELUCTANCE * np.eye(count), felt.T)
        field[0] += gain @ (readings[rows, sensors, None] - probed[read][:, :1])
        model.field = field
        trace = self._trace(model, inputs)
        # Each member gets its own best state, so that what a state could explain tells nothing of a parameter.
        return np.asarray(trace - responses @ (gain @ (trace[read] - trace[read][:, :1])))
