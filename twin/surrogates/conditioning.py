"""3D-to-2D conditioning by names: an output is `notch.state`, and the first number in a name is its stage."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from twin.config.units import conversion, kind_in
from twin.errors import InputError, suggest
from twin.fit.surrogate import choose_columns, fit_surrogate
from twin.fit.tables import DataTable, folded
from twin.surrogates.card import CardInput, open_model
from twin.surrogates.loading import load_surrogate
from twin_models.arrays import Floats
from twin_models.surrogates import conditioning
from twin_models.surrogates.conditioning import Conditioned, Model, Pass

SPLIT = ("error_3d_surrogate", "error_fit", "error_2d_surrogate", "error_total")
_LEADING_NOTCHES = 3
_NOTCH_AND_STATE = re.compile(r".+\.\s*[^\d\s].*")


@dataclass(frozen=True)
class Side:
    """The 2D or the 3D model."""

    path: Path
    inputs: Sequence[CardInput]
    units: dict[str, str]
    """Of the outputs, in their order."""
    model: Model
    notes: Sequence[str] = ()

    @staticmethod
    def of_file(path: Path) -> "Side":
        carded = open_model(path)
        if carded.card.states or any(own.lead_of for own in carded.card.inputs):
            raise InputError(f"{path} is a dynamic surrogate; conditioning needs one of the stresses in each state")
        try:
            surrogate = load_surrogate(carded)
        except ValueError as error:
            raise InputError(str(error)) from None
        return Side(path, carded.card.inputs, {own.name: own.unit for own in carded.card.outputs}, surrogate.at)

    @staticmethod
    def of_table(table: DataTable, outputs: Sequence[str]) -> "Side":
        """A single run is its own surrogate."""
        runs, units = choose_columns(table, outputs, []).solved(), {name: table.units.get(name, "") for name in outputs}
        if len(runs.values) == 1:
            return Side(table.path, [], units, lambda points: runs.values.repeat(len(points), axis=0))
        for name in (name for name in runs.inputs if _NOTCH_AND_STATE.fullmatch(name)):
            raise InputError(
                f"{table.path}: '{name}' is named like a result, and the other model has none of that name; name it"
                " alike in both, or remove it. If it is a parameter, name it without a dot"
            )
        try:
            fit = fit_surrogate(runs, "", None, None)
        except InputError as error:
            raise InputError(f"{table.path}: {error}") from None
        return Side(table.path, fit.card.inputs, units, fit.regression, runs.notes)

    def point(self, given: Mapping[str, float]) -> Floats:
        """Any other input is at its default, or else at the mean of the runs."""
        usual = ((own.default, own.mean, (own.low + own.high) / 2) for own in self.inputs)
        firsts = (next(value for value in choice if value is not None) for choice in usual)
        return np.array([given.get(own.name, first) for own, first in zip(self.inputs, firsts, strict=True)])

    def points(self, table: DataTable) -> Floats:
        columns = [table.complete(own.name, kind_in(own.unit) if own.unit else None, own.unit) for own in self.inputs]
        return np.reshape(columns, (len(self.inputs), len(table))).T

    def at(self, points: Floats, units: Mapping[str, str]) -> Floats:
        """These outputs, in these units."""
        return self.selecting(units)(points)

    def selecting(self, units: Mapping[str, str]) -> Model:
        columns = [list(self.units).index(name) for name in units]
        try:
            scale = np.array(
                [conversion(self.units[n], kind_in(u))[0] if u and self.units[n] else 1 for n, u in units.items()]
            )
        except ValueError as error:
            raise InputError(f"{self.path}: the two models' outputs are of different kinds: {error}") from None

        def selected(points: Floats) -> Floats:
            if not np.isfinite(values := self.model(points)[:, columns]).all():
                raise InputError(f"{self.path} gives no number within its valid range; train it again")
            return np.asarray(values * scale)

        return selected


def stage_of(name: str) -> int:
    return int(found[0]) if (found := re.search(r"\d{1,6}", name)) else 0


def _parts(output: str) -> tuple[str, str]:
    notch, _, state = output.rpartition(".")
    return (notch, state) if notch else (state, "")


def spelled_alike(sides: Sequence[Side]) -> list[Side]:
    """Each notch and state as it is first spelled, whatever its letter case, spaces and underscores."""
    spellings, alike = dict[tuple[int, str], str](), []
    for side in sides:
        units = {}
        for name, unit in side.units.items():
            parts = (spellings.setdefault((at, folded(own)), own) for at, own in enumerate(_parts(name)) if own)
            if (spelled := ".".join(parts)) in units:
                raise InputError(f"{side.path}: '{name}' differs from another output only in its spelling; rename one")
            units[spelled] = unit
        alike.append(replace(side, units=units))
    return alike


@dataclass(frozen=True)
class Scheme:
    is_relative: bool = True
    has_three_passes: bool = True
    states: Sequence[str] = ()
    notches: Sequence[str] = ()
    """Of the last pass. By default the three leading ones, or all if there is one pass."""
    weights: Mapping[str, float] = field(default_factory=dict)
    """By notch, state or output."""
    frozen: Mapping[str, float] = field(default_factory=dict)
    """By parameter."""


class Conditioner:
    def __init__(self, flat: Side, solid: Side, scheme: Scheme, nominal: Floats) -> None:
        """`flat` is the 2D model. `nominal` is a point of the 3D one, at which the leading notches are found."""
        self.flat, self.solid, self._scheme = flat, solid, scheme
        self.units = {name: unit for name, unit in solid.units.items() if name in flat.units}
        if not self.units or not flat.inputs:
            raise InputError(
                f"{flat.path} needs parameters, and outputs that are named as in {solid.path}, like 'notch.state'"
            )
        self._model, self._nominal = flat.selecting(self.units), solid.at(nominal[None], self.units)[0]
        self._notches, self._states = map(np.array, zip(*map(_parts, self.units), strict=True))
        for flag, given, known in (
            ("--load-state", scheme.states, self._states),
            ("--notch", scheme.notches, self._notches),
            ("--weight", scheme.weights, [*self._notches, *self._states, *self.units]),
        ):
            for name in (name for name in given if name not in known):
                raise InputError(f"{flag}: the two models share no '{name}'; {suggest(name, map(str, known))}")

    @cached_property
    def notches(self) -> list[str]:
        """They lead by their greatest range, or by their greatest stress where there is no range."""
        is_range = np.array(["range" in state.lower() for state in self._states])
        ranked = self._notches[np.argsort(-np.abs(self._nominal) * (is_range | ~is_range.any()), kind="stable")]
        leading = list(dict.fromkeys(ranked.tolist()))
        return list(self._scheme.notches) or leading[: _LEADING_NOTCHES if self._scheme.has_three_passes else None]

    @property
    def judged(self) -> list[str]:
        """The outputs at the notches of the last pass, in all states."""
        return [name for notch in self.notches for name in self.units if _parts(name)[0] == notch]

    @cached_property
    def _passes(self) -> list[Pass]:
        scheme = self._scheme
        weights = np.array(
            [np.prod([scheme.weights.get(key, 1) for key in {n, *_parts(n)}]) for n in self.units], float
        )
        weights *= np.isin(self._states, scheme.states or self._states)
        free = np.array([own.name not in scheme.frozen and own.high > own.low for own in self.flat.inputs])
        passes = [Pass(free, weights * np.isin(self._notches, self.notches))]
        if scheme.has_three_passes:
            stages = np.array([stage_of(own.name) for own in self.flat.inputs])
            # The last stage is frozen, and then the last two; the first is always fitted.
            last, last_two = (np.unique(stages[stages > 0])[1:][-count:] for count in (1, 2))
            ahead = ~np.isin([stage_of(notch) for notch in self._notches], last)
            first, second = Pass(free, weights), Pass(free & ~np.isin(stages, last), weights * ahead)
            passes = [
                first,
                *[second] * bool(second.weights.any()),
                passes[0]._replace(free=free & ~np.isin(stages, last_two)),
            ]
        if not passes[-1].weights.any():
            raise InputError("no output is left to fit; widen --load-state or --notch, or raise a --weight")
        return passes

    def condition(self, target: Floats) -> Conditioned:
        is_counted = np.any([own.weights > 0 for own in self._passes], axis=0)
        for at in np.flatnonzero(
            is_counted & (np.abs(target) < 1e-6 * np.abs(target).max() + 1e-300) & self._scheme.is_relative
        )[:1]:
            raise InputError(
                f"'{list(self.units)[at]}' is zero in 3D; choose --fitness absolute, or give it the --weight 0"
            )
        bounds = np.transpose([(own.low, own.high) for own in self.flat.inputs])
        start = self.flat.point(self._scheme.frozen)
        return conditioning.condition(self._model, bounds, start, target, self._passes, self._scheme.is_relative)

    def condition_runs(self, table: DataTable) -> Floats:
        """The 2D parameters for each 3D run."""
        targets = self.solid.at(self.solid.points(table), self.units)
        return np.array([self.condition(target).parameters for target in targets])

    def split_errors(self, runs: DataTable, parameters: Floats, reruns: DataTable | None) -> dict[str, Floats]:
        """As shares of the 3D result, over runs and judged outputs. The first three add up to the total.

        The last two need `reruns`: the 2D model's own results for these parameters.
        """
        units = {name: self.units[name] for name in self.judged}

        def results(table: DataTable) -> Floats:
            return np.column_stack([table.complete(n, kind_in(u) if u else None, u) for n, u in units.items()])

        chain = [results(runs), self.solid.at(self.solid.points(runs), units), self.flat.at(parameters, units)]
        if reruns:
            spans = np.array([own.high - own.low for own in self.flat.inputs])
            if len(reruns) != len(runs):
                raise InputError(
                    f"{reruns.path} has {len(reruns)} rows for {len(runs)} runs; it needs one for each, in order"
                )
            is_other = (np.abs(self.flat.points(reruns) - parameters) > 2e-3 * spans + 1e-12).any(axis=1)
            reruns.refuse(
                is_other, "these are not the parameters that this conditioning gives; run those of --out again"
            )
            chain.append(results(reruns))
        steps = [*np.diff(chain, axis=0), *[chain[-1] - chain[0]] * bool(reruns)]
        with np.errstate(divide="ignore", invalid="ignore"):
            return {name: step / chain[0] for name, step in zip(SPLIT, steps, strict=False)}
