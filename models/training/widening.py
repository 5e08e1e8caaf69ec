"""The live surrogate's valid range, beyond the minutes that it was fitted to.

A shock of condensing steam can pass between two solved minutes, and so lie outside the range of the very transients
that trained the model. Such minutes are solved afterwards, and the range takes in those at which the model holds.
"""

from pathlib import Path

import numpy as np

from training.operation import STEP_SECONDS
from training.transient_runs import NOTCHES, TransientModel
from twin.fit.transients import USUAL_TIME_CONSTANTS, Dynamics, transient_runs
from twin.surrogates.card import open_model, write_model
from twin.surrogates.loading import load_surrogate
from twin_adapters.files.columns import read_table
from twin_adapters.files.options import ReadOptions
from twin_models.arrays import Floats


def widened(box: Floats, points: Floats, errors: Floats, limit: float) -> Floats:
    """`box` has the lows and the highs. It takes in no point with an error above the limit."""
    failed = points[errors > limit]
    for point in points[np.argsort(errors)]:
        wider = np.array([np.minimum(box[0], point), np.maximum(box[1], point)])
        if not ((wider[0] <= failed) & (failed <= wider[1])).all(axis=1).any():
            box = wider
    return box


def widen_range(path: Path, training: Path, model: TransientModel) -> None:
    """The model holds where it errs no more than it did in its validation."""
    carded, table = open_model(path), read_table(training, NOTCHES, ReadOptions())[0]
    card, seeds, minutes = carded.card, table.column("transient"), (table.column("time") / STEP_SECONDS).astype(int)
    runs = transient_runs(table, NOTCHES, [], Dynamics("transient", "time", [], USUAL_TIME_CONSTANTS))
    points, box = runs.points([own.name for own in card.inputs]), np.transpose([(i.low, i.high) for i in card.inputs])
    is_beyond = ((points < box[0]) | (points > box[1])).any(axis=1)
    if not is_beyond.any():
        return
    solved = np.empty((len(table), len(NOTCHES)))
    for seed in np.unique(seeds[is_beyond]):
        rows = is_beyond & (seeds == seed)
        found = model.table(int(seed), 1, is_one_rotor=False, only=minutes[rows].tolist())
        solved[rows] = np.column_stack([found[f"{notch} [MPa]"][minutes[rows]] for notch in NOTCHES])
    errors = np.abs(load_surrogate(carded).at(points[is_beyond]) - solved[is_beyond]).max(axis=1)
    box = widened(box, points[is_beyond], errors, max(own.max_error or 0 for own in card.outputs))
    inputs = [
        own.model_copy(update={"low": float(f"{low:.6g}"), "high": float(f"{high:.6g}")})
        for own, (low, high) in zip(card.inputs, box.T, strict=True)
    ]
    write_model(path, path.read_bytes(), card.model_copy(update={"inputs": inputs}))
