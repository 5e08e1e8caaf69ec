"""Whether the life that was counted rests on a curve beyond its ends."""

import numpy as np

from twin_models.arrays import Floats
from twin_models.creep import CreepLaw
from twin_models.tolerance import LifeCurve

_RUNNING = 0.5  # of the rated stress
_NOTABLE_SHARE = 0.1


class CurveReach:
    """Every start passes the stresses below a curve, so they count only where they have done much of the damage."""

    def __init__(self, curve: LifeCurve | CreepLaw | None, rated_stresses: Floats) -> None:
        self._low, self._high = (curve.stresses[0], curve.stresses[-1]) if curve else (0.0, np.inf)
        self._rated = rated_stresses
        self.state = np.zeros((4, *rated_stresses.shape))
        """Nominal, by location: the greatest stress, that of a finished run, all creep, and that from below."""

    def follow(self, stress: Floats, added_creep: Floats) -> Floats:
        """All run over locations and steps."""
        peak = np.maximum.accumulate(np.hstack([self.state[0], stress]), axis=1)
        finished = np.hstack([self.state[1], peak[:, 1:] * (stress < _RUNNING * peak[:, 1:])])
        added = np.array([added_creep, added_creep * (stress < self._low)])
        creeps = np.cumsum(np.concatenate([self.state[2:], added], axis=2), axis=2)
        states = np.array([peak, np.maximum.accumulate(finished, axis=1), *creeps])[..., 1:]
        self.state = states[..., -1:].copy()
        return self.is_extrapolated(states)

    def is_extrapolated(self, states: Floats) -> Floats:
        peak, finished, creep, below = states
        # A first run-up that is still on its way to the curve has not stayed below it.
        stays_low = (peak < self._low) & ((self._rated < self._low) | (finished > _RUNNING * self._rated))
        is_low = stays_low | ((below > _NOTABLE_SHARE * creep) & (below > 1e-6))
        return np.asarray((peak > self._high) | (is_low & (peak > _RUNNING * self._rated)), float)
