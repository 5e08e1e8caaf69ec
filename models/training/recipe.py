"""From the finite-element models to the three surrogates, by the commands that a user would give."""

import contextlib
import io
import json
import multiprocessing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from training import judging, steel
from training.assembly import Assembly, State, rings
from training.section import Section, mesh_section
from training.static_runs import Table, reference_states, ring_design, root_design, rows_of, solve_runs
from training.transient_runs import NOTCHES, OVERLAPS, TransientModel, seeds_from
from training.widening import widen_range
from twin.surrogates.card import open_model, write_model
from twin_adapters.cli.app import app

_FITTED_STATES = [f"--load-state={state}" for state in ("assembled", "warm", "warm_range", "hot_range")]
_WIDENED = 1.3  # so that the 3D surrogate's valid range holds the validation runs
_FIRST_TEST_SEED = 2000


@dataclass(frozen=True)
class Effort:
    fineness: float
    layers: int
    ring_runs: int
    root_runs: int
    validation_runs: int
    transients: int
    test_transients: int
    strides: tuple[int, int]
    """Minutes between two elastic solutions, in training and in the tests."""
    processes: int


FULL = Effort(1.0, 2, 500, 120, 24, 160, 21, (6, 1), 2)
COARSE = Effort(0.4, 1, 60, 8, 2, 4, 1, (6, 6), 1)


def twin(*arguments: object) -> dict[str, Any]:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        app([*map(str, arguments), "--json"], standalone_mode=False)
    return dict(json.loads(printed.getvalue()))


@dataclass(frozen=True)
class Recipe:
    effort: Effort
    work: Path
    """Holds the tables of runs. One that is there already is not run again."""
    out: Path

    def make(self) -> dict[str, Any]:
        """Returns the figures that the docs give."""
        self._static_surrogates()
        conditioned = self._condition("absolute")
        figures = {"conditioning": self._judge_conditioning(conditioned)}
        model = TransientModel(self._section, {name: conditioned[name] for name in rings(0, 0)})
        return figures | {"transients": self._live_surrogate(model)}

    @cached_property
    def _section(self) -> Section:
        return mesh_section(self.effort.fineness)

    @cached_property
    def _states(self) -> dict[str, State]:
        return reference_states(self._section)

    @cached_property
    def _flat(self) -> Assembly:
        return Assembly(self._section)

    @cached_property
    def _solid(self) -> Assembly:
        return Assembly(self._section, self.effort.layers)

    def _table(self, name: str, run: Callable[[], Table]) -> Path:
        if not (path := self.work / f"{name}.csv").exists():
            pl.DataFrame(run(), nan_to_null=True).write_csv(path)
        return path

    def _runs(self, name: str, design: Table, is_solid: bool = False) -> Path:
        def run() -> Table:
            return design | solve_runs(self._solid if is_solid else self._flat, self._states, rows_of(design))

        return self._table(name, run)

    def _origin(self, model: str) -> str:
        return f"--origin=A generic rotor of {steel.NAME} with invented dimensions: {model} in scikit-fem"

    def _static_surrogates(self) -> None:
        effort = self.effort
        flat = self._runs("rings", ring_design(effort.ring_runs, 1))
        solid = self._runs("roots", root_design(effort.root_runs, 2, _WIDENED), is_solid=True)
        separate = self._runs("roots-validation", root_design(effort.validation_runs, 3), is_solid=True)
        fit = partial(twin, "fit", "surrogate", "--outputs=*.*")
        fit(flat, "--out", self.out / "generic-rotor-2d.onnx", self._origin("axisymmetric, with root rings"))
        fit(
            solid,
            "--out",
            path := self.out / "generic-rotor-3d.onnx",
            "--validate",
            separate,
            self._origin("a 3D sector"),
        )
        _amend(path, {own.name: 0.0 for own in open_model(path).card.inputs})

    def _condition(self, fitness: str) -> dict[str, Any]:
        models = [self.out / f"generic-rotor-{side}.onnx" for side in ("2d", "3d")]
        condition = partial(twin, "condition", *models, f"--fitness={fitness}", *_FITTED_STATES)
        separate, parameters = self.work / "roots-validation.csv", self.work / f"parameters-{fitness}.csv"
        condition("--validate", separate, "--out", parameters)
        return condition("--validate", separate, "--reruns", self._runs(f"reruns-{fitness}", judging.read(parameters)))

    def _judge_conditioning(self, conditioned: dict[str, Any]) -> dict[str, Any]:
        self._condition("relative")
        flat = {fitness: self.work / f"reruns-{fitness}.csv" for fitness in ("absolute", "relative")}
        for name, stiffness in (("none", 1.0), ("fixed", 0.4)):
            flat[name] = self._runs(name, {key: np.array([value]) for key, value in rings(0.0, stiffness).items()})
        notches, solid = conditioned["notches"].split(","), self.work / "roots-validation.csv"
        errors = {name: judging.static_errors(path, solid, notches) for name, path in flat.items()}
        split = {key: value for key, value in conditioned.items() if "warm_range.error" in key}
        return {"rings": {name: conditioned[name] for name in rings(0, 0)}, "split": split} | errors

    def _transients(self, model: TransientModel, seeds: Sequence[int], is_test: bool) -> Table:
        run = partial(model.table, stride=self.effort.strides[is_test], is_one_rotor=is_test)
        if (processes := self.effort.processes) > 1:
            with multiprocessing.get_context("spawn").Pool(processes) as pool:
                tables = pool.map(run, seeds, chunksize=-(-len(seeds) // (2 * processes)))
        else:
            tables = list(map(run, seeds))
        return {title: np.concatenate([table[title] for table in tables]) for title in tables[0]}

    def _live_surrogate(self, model: TransientModel) -> dict[str, Any]:
        test_seeds = seeds_from(_FIRST_TEST_SEED, self.effort.test_transients)
        training = self._table(
            "transients", partial(self._transients, model, seeds_from(0, self.effort.transients), False)
        )
        tests = self._table("transients-test", partial(self._transients, model, test_seeds, True))
        path, origin = (
            self.out / "generic-rotor.onnx",
            self._origin("axisymmetric and transient, conditioned on a 3D sector,"),
        )
        twin(
            "fit",
            "surrogate",
            training,
            f"--outputs={','.join(NOTCHES)}",
            "--family=network",
            "--validate",
            tests,
            "--out",
            path,
            origin,
        )
        _amend(path, {name: round(model.rings[name], 5) for name in OVERLAPS}, judging.nearest_cylinders(training))
        widen_range(path, training, model)
        return judging.live_errors(path, tests)


def _amend(path: Path, defaults: dict[str, float], cylinders: dict[str, dict[str, float]] | None = None) -> None:
    card = open_model(path).card
    inputs = [own.model_copy(update={"default": defaults.get(own.name)}) for own in card.inputs]
    outputs = [own.model_copy(update=(cylinders or {}).get(own.name)) for own in card.outputs]
    write_model(path, path.read_bytes(), card.model_copy(update={"inputs": inputs, "outputs": outputs}))
