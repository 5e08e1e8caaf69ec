"""log10 hours = 1000 P(σ) / kelvin − C, with P a falling broken line in log σ, as `CreepLaw` reads it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats
from twin_models.fitting import Undetermined
from twin_models.fitting.run_outs import Marks, broken_line, regress_linear

FEWEST_RUPTURES = 5
_MOST_SEGMENTS = 6
_FAILURES_PER_SEGMENT = 5
_LEAST_FALL = 1e-3  # of P from knot to knot


@dataclass(frozen=True)
class CreepTests:
    stresses: Floats
    kelvins: Floats
    log10_hours: Floats
    ran_out: Marks

    def only(self, rows: Marks) -> "CreepTests":
        return CreepTests(self.stresses[rows], self.kelvins[rows], self.log10_hours[rows], self.ran_out[rows])


@dataclass(frozen=True)
class MasterCurve:
    constant: float
    stresses: Floats
    parameters: Floats

    def errors(self, tests: CreepTests) -> Floats:
        """Measured less predicted, in log10 hours."""
        parameters = broken_line(np.log(self.stresses), np.log(tests.stresses)) @ self.parameters
        return np.asarray(tests.log10_hours - (1000 * parameters / tests.kelvins - self.constant))


def _knot_choices(loads: Floats, ran_out: Marks) -> Iterator[Floats]:
    """For ever finer broken lines, whose segments share the failures about equally."""
    broken = loads[~ran_out]
    for segments in range(1, min(max(len(broken) // _FAILURES_PER_SEGMENT, 1), _MOST_SEGMENTS) + 1):
        inner = np.quantile(broken, np.linspace(0, 1, segments + 1)[1:-1])
        if (np.diff(knots := np.concatenate([[loads.min()], inner, [loads.max()]])) > 1e-3).all():
            yield knots


def fit_master_curve(tests: CreepTests, constant: float | None) -> MasterCurve:
    """Of the broken lines that fall throughout, the one that Schwarz's criterion prefers."""
    if (ruptures := int((~tests.ran_out).sum())) < FEWEST_RUPTURES:
        raise Undetermined(f"a master curve needs {FEWEST_RUPTURES} ruptures, and there are {ruptures}")
    loads, choices = np.log(tests.stresses), []
    for knots in _knot_choices(loads, tests.ran_out):
        basis = 1000 * broken_line(knots, loads) / tests.kelvins[:, None]
        if constant is None:
            basis = np.column_stack([basis, -np.ones(len(loads))])
        fit = regress_linear(basis, tests.log10_hours + (constant or 0), tests.ran_out)
        if fit and (np.diff(parameters := fit.parameters[: len(knots)]) < -_LEAST_FALL).all():
            curve = MasterCurve(constant or float(fit.parameters[-1]), np.exp(knots), parameters)
            choices.append((fit.information_criterion(len(loads)), curve))
    if not choices:
        raise Undetermined("the ruptures do not show a life that falls as the stress rises")
    return min(choices, key=lambda choice: choice[0])[1]


def left_out_errors(tests: CreepTests, constant: float | None, folds: NDArray[np.intp]) -> Floats:
    """Of each test, against a curve that was chosen and fitted without its fold."""
    errors = np.empty(len(folds))
    for fold in np.unique(folds):
        errors[folds == fold] = fit_master_curve(tests.only(folds != fold), constant).errors(tests.only(folds == fold))
    return errors
