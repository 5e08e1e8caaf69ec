"""Corrects a network's temperatures from the measured ones.

Each member carries a slowly wandering heat at each node, which stands for what the model lacks. The
Kalman update corrects that heat together with the temperatures, so a lasting fault, such as fouled
cooling, is followed and enters the forecast.

A sensor that stands still while the model moves away from it is stuck. It is left out until it moves again,
and what it has pulled in the meantime is taken back.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.assets.thermal_network.base import NetworkAssetConfig
from twin.signals.rules import SignalRules
from twin.times import DAWN, MINUTE
from twin_models.arrays import Floats, PerMember, stacked
from twin_models.kalman import corrected
from twin_models.network import NetworkEnsemble

_FIRST_DOUBT_KELVIN = 50.0
_LONGEST_HOLD = 15 * MINUTE
_STILL_WITHIN = 2.0  # times the noise
_STUCK_DESPITE_NOISE = 4.0  # times the model's error; once is enough for a reading that has not changed at all


@dataclass
class _Sensor:
    level: float = math.nan
    residual: float = math.nan
    correction: Floats | None = None
    """Where it came to stand still: its reading, how far the model was from that, and the whole nominal correction."""
    last: float = math.nan
    last_residual: float = math.nan
    """Where its reading last changed at all."""
    changed_at: int = DAWN
    patience: int = _LONGEST_HOLD
    """A reading is held between two samples, so it must stand still for longer than it usually does."""
    stuck_within: float | None = None


class Corrector:
    def __init__(
        self,
        config: NetworkAssetConfig,
        model: NetworkEnsemble,
        nodes: list[str],
        errors: Mapping[str, PerMember],
        rules: Mapping[str, SignalRules],
        seed: int,
    ) -> None:
        self._settings, self._model, self._seed = config.correction, model, seed
        self.signals = list(config.measured().values())
        self.nodes = np.array([nodes.index(node) for node in config.measured()])
        self._errors = stacked(model.members, *(errors[signal] for signal in self.signals))
        self._is_judged = [rules[signal].detects_frozen for signal in self.signals]
        self._sensors = [_Sensor() for _ in self.signals]
        self._kept = math.exp(-config.step / config.correction.memory)
        # Each node's heat could raise it by the same amount, and together they give `model_error`.
        heat = 1 / np.diag(model.resistances)
        rises = model.resistances * heat
        rise = math.sqrt(((rises**2).sum(axis=1) + rises.sum(axis=1) ** 2).mean())
        self._heat_sd = heat[:, None] * config.correction.model_error / rise

    @property
    def is_stuck(self) -> NDArray[np.bool_]:
        return np.array([sensor.stuck_within is not None for sensor in self._sensors])

    def _judge(self, sensor: _Sensor, time: int, reading: float, residual: float, uncorrected: Floats) -> None:
        still, error = _STILL_WITHIN * self._settings.noise, self._settings.model_error
        correction = self._model.field[..., 0] - [uncorrected, 0 * uncorrected]
        if sensor.stuck_within is not None:
            if abs(reading - sensor.last) <= sensor.stuck_within:
                return
            sensor.stuck_within, sensor.level = None, math.nan
        if not abs(reading - sensor.level) <= still:
            sensor.level, sensor.residual, sensor.correction = reading, residual, correction
        if reading != sensor.last:
            sensor.patience = min(2 * (time - sensor.changed_at), _LONGEST_HOLD)
            sensor.last, sensor.changed_at, sensor.last_residual = reading, time, residual
        is_flat = abs(residual) - abs(sensor.last_residual) > error and time - sensor.changed_at > sensor.patience
        if is_flat or abs(sensor.last_residual) - abs(sensor.residual) > _STUCK_DESPITE_NOISE * error:
            sensor.stuck_within = 0.0 if is_flat else 2 * still
            self._model.field = self._model.field + (sensor.correction - correction)[..., None]

    def correct(self, time: int, readings: Floats, uncorrected: Floats, is_fresh: bool) -> None:
        """After a step. A state that `is_fresh` is a guess, which says nothing about a sensor."""
        for at, (sensor, reading) in enumerate(zip(self._sensors, readings.tolist(), strict=True)):
            if self._is_judged[at] and not (is_fresh or math.isnan(reading)):
                self._judge(sensor, time, reading, reading - float(uncorrected[self.nodes[at]]), uncorrected)
        # Seeded by the time, so that a rewind or a restart draws the same.
        rng, field = np.random.default_rng([self._seed, time % 2**63]), self._model.field
        temperatures, heat = field
        kept, is_read = 0.0 if is_fresh else self._kept, ~np.isnan(readings) & ~self.is_stuck
        heat *= kept
        # Half is a node's own, and half is common to all, as fouling or a warmer coolant would be.
        wander = rng.standard_normal(heat[:, 1:].shape) + rng.standard_normal(self._model.members - 1)
        heat[:, 1:] += math.sqrt(1 - kept**2) * self._heat_sd * wander
        if is_read.any():
            if is_fresh:
                temperatures[:, 1:] += rng.normal(0, _FIRST_DOUBT_KELVIN, self._model.members - 1)
            observed = (readings[:, None] + self._errors)[is_read]
            state = field.reshape(-1, self._model.members)
            state = corrected(state, temperatures[self.nodes[is_read]], observed, self._settings.noise, rng)
            field = state.reshape(field.shape)
        self._model.field = field

    def save(self) -> dict[str, Any]:
        return {signal: dict(vars(sensor)) for signal, sensor in zip(self.signals, self._sensors, strict=True)}

    def load(self, saved: Mapping[str, Any]) -> None:
        self._sensors = [_Sensor(**saved.get(signal, {})) for signal in self.signals]
