"""One layer of tanh units beside the inputs themselves. It follows kinks, such as that of a contact which opens."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from twin_models.arrays import Floats

_MOST_ITERATIONS = 500
_DECAY = 1e-6
_WHITENING_FLOOR = 0.05


class HiddenLayer(NamedTuple):
    weights: Floats
    """Over inputs and units."""
    biases: Floats

    def matrix(self, points: Floats) -> Floats:
        return np.asarray(np.tanh(points @ self.weights + self.biases))


def train_layer(points: Floats, values: Floats, units: int) -> HiddenLayer:
    """Of standardised points. The output weights are solved for at each step (Golub and Pereyra)."""
    _, sizes, turn = np.linalg.svd(points, full_matrices=False)
    whitening = turn.T / (sizes / np.sqrt(len(points)) + _WHITENING_FLOOR)  # lagged temperatures are much alike
    plain = np.column_stack([points @ whitening, np.ones(len(points))])
    wanted = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-300)

    def log_loss(flat: Floats) -> tuple[float, Floats]:
        hidden = np.tanh(plain @ flat.reshape(-1, units))
        matrix = np.hstack([hidden, plain])
        gram = matrix.T @ matrix / len(matrix) + _DECAY * np.eye(matrix.shape[1])
        outer = np.linalg.solve(gram, matrix.T @ wanted / len(matrix))
        errors = matrix @ outer - wanted
        loss = (errors**2).sum() / len(matrix) + _DECAY * ((outer**2).sum() + flat @ flat) + 1e-300
        slopes = (plain.T @ (errors @ outer[:units].T * (1 - hidden**2))).ravel() / len(matrix) + _DECAY * flat
        return float(np.log(loss)), 2 * slopes / loss

    first = np.random.default_rng(0).normal(0, 0.4 / np.sqrt(plain.shape[1]), plain.shape[1] * units)
    found = minimize(log_loss, first, jac=True, method="L-BFGS-B", options={"maxiter": _MOST_ITERATIONS, "maxcor": 30})
    weights = found.x.reshape(-1, units)
    return HiddenLayer(whitening @ weights[:-1], weights[-1])
