"""The states of a network that no row tells: the first, and that after a gap. A fit assumes the same as the asset."""

from collections.abc import Mapping

import numpy as np

from twin.assets.thermal_network.base import NetworkAssetConfig
from twin_models.network import NetworkEnsemble

_STEPS_ACROSS_A_GAP = 50


def start(model: NetworkEnsemble, config: NetworkAssetConfig, point: Mapping[str, float]) -> None:
    if config.start == "steady":
        model.settle(point)
    else:
        model.settle_without_losses(point)


def cross_gap(model: NetworkEnsemble, before: Mapping[str, float], after: Mapping[str, float], seconds: float) -> None:
    """On a straight line."""
    line = {signal: np.linspace(before[signal], end, _STEPS_ACROSS_A_GAP + 1) for signal, end in after.items()}
    model.advance(line, seconds / _STEPS_ACROSS_A_GAP, ages=False)
