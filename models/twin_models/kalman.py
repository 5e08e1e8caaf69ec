"""The ensemble Kalman update with perturbed observations (Evensen 1994; Burgers and others 1998)."""

import numpy as np

from twin_models.arrays import Floats


def corrected(state: Floats, predicted: Floats, observed: Floats, noise_sd: float, rng: np.random.Generator) -> Floats:
    """Members run along the last axis, and `observed` is each one's own reading of each sensor.

    The first member is the nominal machine: it takes the same gain, but no noise and no part in the covariance.
    """
    members = state.shape[-1] - 1
    spread, predicted_spread = (a[:, 1:] - a[:, 1:].mean(axis=1, keepdims=True) for a in (state, predicted))
    surprise_covariance = predicted_spread @ predicted_spread.T / (members - 1) + noise_sd**2 * np.eye(len(predicted))
    noise = np.pad(rng.normal(0, noise_sd, (len(predicted), members)), ((0, 0), (1, 0)))
    weights = np.linalg.solve(surprise_covariance, observed + noise - predicted)
    return np.asarray(state + (spread @ predicted_spread.T / (members - 1)) @ weights)
