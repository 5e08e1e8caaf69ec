"""Corrects a network's temperatures from the measured ones.

Each member carries a slowly wandering heat at each node, which stands for what the model lacks. The
Kalman update corrects that heat together with the temperatures, so a lasting fault, such as fouled
cooling, is followed and enters the forecast.
"""

import math
from collections.abc import Mapping

import numpy as np

from twin.assets.thermal_network.base import NetworkAssetConfig
from twin_models.arrays import Floats, PerMember, stacked
from twin_models.kalman import corrected
from twin_models.network import NetworkEnsemble

_FIRST_DOUBT_KELVIN = 50.0


class Corrector:
    def __init__(
        self,
        config: NetworkAssetConfig,
        model: NetworkEnsemble,
        nodes: list[str],
        errors: Mapping[str, PerMember],
        seed: int,
    ) -> None:
        self._settings, self._model, self._seed = config.correction, model, seed
        self.signals = list(config.measured().values())
        self.nodes = np.array([nodes.index(node) for node in config.measured()])
        self._errors = stacked(model.members, *(errors[signal] for signal in self.signals))
        self._kept = math.exp(-config.step / config.correction.memory)
        # Each node's heat could raise it by the same amount, and together they give `model_error`.
        heat = 1 / np.diag(model.resistances)
        rises = model.resistances * heat
        rise = math.sqrt(((rises**2).sum(axis=1) + rises.sum(axis=1) ** 2).mean())
        self._heat_sd = heat[:, None] * config.correction.model_error / rise

    def correct(self, time: int, readings: Floats, is_fresh: bool) -> Floats:
        """After a step. A state that `is_fresh` is a guess. Returns the nominal temperatures."""
        # Seeded by the time, so that a rewind or a restart draws the same.
        rng, field = np.random.default_rng([self._seed, time % 2**63]), self._model.field
        temperatures, heat = field
        kept, is_read = 0.0 if is_fresh else self._kept, ~np.isnan(readings)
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
        return np.asarray(field[0, :, 0])
