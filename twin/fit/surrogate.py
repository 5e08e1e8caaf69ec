"""From a table of finite-element results to a surrogate and its card."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from twin.assets.steam_rotor.config import QUANTITIES
from twin.config.units import Kind, conversion, kind_in
from twin.errors import InputError
from twin.fit.pasting import rounded
from twin.fit.tables import DataTable, folded
from twin.surrogates.card import Card, CardConstant, CardInput, CardOutput
from twin_models.arrays import Floats
from twin_models.polynomial import Basis
from twin_models.surrogates import regression
from twin_models.surrogates.regression import Form, Regression, Validated

RUN_COLUMNS = ("transient", "run", "case", "id", "no", "nr", "index", "sample", "realisation")
"""They number the rows, and are no inputs."""
_USUAL_DEGREES = [(1, 0), (2, 0), (2, 2), (3, 2), (3, 3), (5, 2), (5, 3)]
_LEAST_RUNS, _LEAST_TRANSIENTS = 5, 3
_MOST_INPUTS, _MOST_TERMS, _MOST_CELLS = 100, 2000, 50_000_000
_MOST_CELLS_UNASKED, _MOST_UNITS = 5_000_000, 32
_ENOUGH_RUNS_PER_TERM = 3
_DYNAMIC_MARGIN = 0.02  # of a range, so that noise at standstill does not leave it


class Family(enum.StrEnum):
    POLYNOMIAL = "polynomial"
    RIDGE = "ridge"
    NETWORK = "network"


class Feature(NamedTuple):
    values: Floats
    unit: str
    lead_of: str | None = None
    time_constant: float | None = None


@dataclass(frozen=True)
class Runs:
    inputs: dict[str, Feature]
    outputs: dict[str, Feature]
    transients: Floats | None = None
    """The number of each row's."""
    notes: list[str] = field(default_factory=list)
    cylinders: dict[str, dict[str, float | str]] = field(default_factory=dict)
    """For the card, by output."""

    @property
    def values(self) -> Floats:
        return np.column_stack([own.values for own in self.outputs.values()])

    def points(self, names: Sequence[str]) -> Floats:
        return np.column_stack([self.inputs[name].values for name in names])

    def solved(self) -> "Runs":
        """A row without results has served its purpose once the lags are known."""
        kept = np.asarray(np.isfinite(self.values).all(axis=1))
        inputs, outputs = (
            {n: f._replace(values=f.values[kept]) for n, f in own.items()} for own in (self.inputs, self.outputs)
        )
        notes = [f"{(~kept).sum():,} of {len(kept):,} rows lack a result, and are not fitted"] * (not kept.all())
        transients = None if self.transients is None else self.transients[kept]
        return Runs(inputs, outputs, transients, self.notes + notes, self.cylinders)


def choose_columns(table: DataTable, outputs: Sequence[str], inputs: Sequence[str], others: Sequence[str] = ()) -> Runs:
    """Without `inputs`, they are all the other columns of numbers."""
    for name in (name for name in inputs if name in outputs):
        raise InputError(f"'{name}' is among both --inputs and --outputs; keep it in one")
    rest = [name for name in table.numbers if name not in (*outputs, *others)]
    skipped = [name for name in rest if np.isnan(table.numbers[name]).all() or name in map(table.find, RUN_COLUMNS)]
    notes = [f"not taken as inputs: {', '.join(skipped)}"] * bool(skipped and not inputs)
    results = {name: Feature(table.column(name), table.units.get(name, "")) for name in outputs}
    is_solved = np.isfinite([own.values for own in results.values()]).all(axis=0)
    features = {}
    for name in inputs or [name for name in rest if name not in skipped]:
        features[name] = Feature(table.column(name), table.units.get(name, ""))
        table.refuse(
            is_solved & ~np.isfinite(features[name].values), f"'{name}' has no value; fill it in, or remove the row"
        )
    if not inputs and (alike := [name for name, own in features.items() if _is_like_a_result(name, own, results)]):
        notes.append(
            f"warning: taken as inputs, though they look like results: {', '.join(alike)}. If they are, make them"
            " outputs too, or leave them out"
        )
    return Runs(features, results, notes=notes)


def _is_like_a_result(name: str, own: Feature, results: Mapping[str, Feature]) -> bool:
    """By its kind of unit, or by a name like `notch.state`."""
    if folded(name) in map(folded, QUANTITIES) or len(np.unique(own.values)) < 2:
        return False
    return any(
        ("." in name and "." in other) or bool(own.unit and result.unit and is_of_kind(own.unit, kind_in(result.unit)))
        for other, result in results.items()
    )


def is_of_kind(unit: str, kind: Kind) -> bool:
    try:
        conversion(unit, kind)
    except ValueError:
        return False
    return True


@dataclass(frozen=True)
class SurrogateFit:
    regression: Regression
    card: Card
    form: Form
    candidates: list[Validated]
    r2: Floats
    cross_validated_r2: Floats
    importances: Floats
    """Over inputs and outputs."""


def fit_surrogate(
    runs: Runs, origin: str, family: Family | None, degrees: tuple[int, int] | None, separate: Runs | None = None
) -> SurrogateFit:
    """What is not given is chosen by cross-validation. The card's errors are those of `separate` runs, if any."""
    _check(runs)
    names = [name for name, own in runs.inputs.items() if np.ptp(own.values) > 1e-12 * np.abs(own.values).max()]
    if not 1 <= len(names) <= _MOST_INPUTS:
        raise InputError(f"{len(names)} of the inputs vary; a fit needs 1 to {_MOST_INPUTS}. Name them with --inputs")
    points, values = runs.points(names), runs.values
    folds = regression.folds_of(points if runs.transients is None else runs.transients[:, None])
    if folds.max() < 2:
        raise InputError("the runs differ in their inputs in fewer than three ways; add more")
    candidates = _candidates(points, values, folds, family, degrees)
    form, held_out, _ = regression.best_of(candidates)
    fit = form.fit(points, values)

    tested, unit = separate or runs, "runs" if runs.transients is None else "whole transients"
    count = len(tested.values) if tested.transients is None else len(np.unique(tested.transients))
    card = Card(
        origin=origin,
        family=describe(form),
        validation=f"{count} separate {unit}"
        if separate
        else f"{folds.max() + 1}-fold cross-validation over {count} {unit}",
        runs=len(values),
        inputs=[_input(name, runs.inputs[name], runs.transients is not None) for name in names],
        outputs=[
            own.model_copy(update=runs.cylinders.get(own.name))
            for own in _outputs(tested, fit(separate.points(names)) if separate else held_out)
        ],
        constants=[
            CardConstant(name=name, unit=own.unit, value=own.values[0])
            for name, own in runs.inputs.items()
            if name not in names and not own.lead_of
        ],
    )
    r2, cross_validated = (regression.r_squared(own, values) for own in (fit(points), held_out))
    return SurrogateFit(
        fit, card, form, candidates, r2, cross_validated, regression.importances(form, fit, points, values)
    )


def describe(form: Form) -> str:
    if form.units:
        return f"network, of {form.units} units"
    return f"{form.family}, of degree {form.degree}" + f" with mixed terms to {form.mixed_degree}" * (
        form.mixed_degree > 1
    )


def _check(runs: Runs) -> None:
    if len(runs.values) < _LEAST_RUNS:
        raise InputError(f"{len(runs.values)} runs have all their results; a fit needs at least {_LEAST_RUNS}")
    if runs.transients is not None and (count := len(np.unique(runs.transients))) < _LEAST_TRANSIENTS:
        raise InputError(
            f"whole transients are left out to test the fit, so it needs {_LEAST_TRANSIENTS}; there are {count}"
        )
    for name, own in (runs.inputs | runs.outputs).items():
        if np.abs(own.values).max() > 1e30:
            raise InputError(f"'{name}' reaches {np.abs(own.values).max():.3g}, as a failed run would; empty that cell")
    for name in (name for name, own in runs.outputs.items() if not np.ptp(own.values)):
        raise InputError(f"'{name}' is the same in every run; leave it out of --outputs")


def _candidates(
    points: Floats, values: Floats, folds: regression.Folds, family: Family | None, degrees: tuple[int, int] | None
) -> list[Validated]:
    runs, inputs = points.shape

    def network() -> Validated:
        units = min(max(runs // (2 * (inputs + 2)), 2), _MOST_UNITS)
        return regression.cross_validate(Form(1, 0, units=units), points, values, folds, tunes=True)

    if family is Family.NETWORK:
        _check_degrees(inputs + _MOST_UNITS, runs, family)
        return [network()]
    sizes = {own: Basis(inputs, *own).size for own in ([degrees] if degrees else _USUAL_DEGREES)}
    if degrees:
        _check_degrees(sizes[degrees], runs, family)
    else:
        most = min(_MOST_TERMS, _MOST_CELLS_UNASKED // runs, runs - 2 if family is Family.POLYNOMIAL else 3 * runs)
        sizes = {own: size for own, size in sizes.items() if size <= most or own == (1, 0)}
        _check_degrees(sizes[1, 0], runs, family)
    found = []
    for own, size in sorted(sizes.items(), key=lambda item: item[1]):
        is_plain = runs >= _ENOUGH_RUNS_PER_TERM * size if family is None else family is Family.POLYNOMIAL
        found.append(regression.cross_validate(Form(*own), points, values, folds, tunes=not is_plain))
    return found + ([] if family or degrees else [network()])


def _check_degrees(terms: int, runs: int, family: Family | None) -> None:
    if terms > _MOST_TERMS or terms * runs > _MOST_CELLS:
        raise InputError(
            f"{terms:,} coefficients on {runs:,} rows are too many: the limits are {_MOST_TERMS:,}, and"
            f" {_MOST_CELLS:,} for their product. Lower --mixed-degree, or thin out the rows"
        )
    if family is Family.POLYNOMIAL and terms >= runs:
        raise InputError(f"{runs} runs cannot settle {terms} coefficients; lower the degrees, or choose --family ridge")


def _input(name: str, own: Feature, is_dynamic: bool) -> CardInput:
    margin = _DYNAMIC_MARGIN * is_dynamic * np.ptp(own.values)
    low, high = own.values.min() - margin, own.values.max() + margin
    if is_dynamic:
        low, high = _rounded(low), _rounded(high)
    keys = {"lead_of": own.lead_of, "time_constant": f"{own.time_constant!r} s"} if own.lead_of else {}
    return CardInput(name=name, unit=own.unit, low=low, high=high, mean=_rounded(own.values.mean()), **keys)


def _outputs(runs: Runs, predicted: Floats) -> list[CardOutput]:
    values = runs.values
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = {
            "r2": regression.r_squared(predicted, values),
            "rms_error": np.sqrt(((predicted - values) ** 2).mean(axis=0)),
            "max_error": np.abs(predicted - values).max(axis=0),
        }
        if runs.transients is not None:
            each = (runs.transients == number for number in np.unique(runs.transients))
            ranges = np.array([np.ptp(predicted[rows], axis=0) / np.ptp(values[rows], axis=0) for rows in each])
            errors = np.ma.masked_invalid(np.abs(ranges - 1))
            figures |= {
                "mean_range_error": errors.mean(axis=0).filled(np.nan),
                "max_range_error": errors.max(axis=0).filled(np.nan),
            }
    return [
        CardOutput(name=name, unit=own.unit, **{key: _rounded(figure[at]) for key, figure in figures.items()})
        for at, (name, own) in enumerate(runs.outputs.items())
    ]


def _rounded(value: float) -> float | None:
    return rounded(value) if np.isfinite(value) else None
