"""A study put together: its design, and the way from a sample of the inputs to every output."""

import graphlib
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from twin.config.base import KeyedError, at_key
from twin.errors import suggest
from twin.studies.config import StudyConfig
from twin.studies.formulas import CONSTANTS
from twin.studies.inputs import Fuzzy, StudyInput
from twin.studies.models import Files, Model, Runs, Workers
from twin_models.arrays import Floats
from twin_models.studies.design import Design, Values, is_positive_definite, normal_correlations

HUGE = 1e140
"""From here on a number counts as infinite, since sums of its square would be."""
_MODEL = "[model]"
_RESERVED = ("method", "samples", "runs", "failed_runs", "sweep", "correlations", "run")
_MOST_FUZZY = 4


@dataclass(frozen=True)
class Study:
    config: StudyConfig
    inputs: Mapping[str, StudyInput]
    design: Design
    constants: Mapping[str, float]
    """With the last point of the sweep, and the middle of each fuzzy number."""
    fuzzy: Mapping[str, Fuzzy]
    model: Model | None
    order: list[str]
    """Of the outputs and the model."""

    @property
    def outputs(self) -> list[str]:
        return [*(self.model.gives if self.model else ()), *self.config.outputs]

    def with_constants(self, constants: Mapping[str, float]) -> "Study":
        return replace(self, constants={**self.constants, **constants})

    def values_of(self, drawn: Values, count: int) -> Values:
        """Of all inputs."""
        given = drawn | {name: np.full(count, value) for name, value in self.constants.items()}
        with np.errstate(all="ignore"):
            return {name: self.inputs[name].value(own) if name in self.inputs else own for name, own in given.items()}

    def evaluate(self, drawn: Values, count: int, first: int, workers: Workers, until_model: bool = False) -> Runs:
        """Returns the inputs too. An output that is no finite number is NaN."""
        values, failures = self.values_of(drawn, count), Counter[str]()
        for name in self.order:
            if name != _MODEL:
                with np.errstate(all="ignore"):
                    values[name] = _finite(np.broadcast_to(self.config.outputs[name](values), count))
            elif until_model:
                break
            else:
                runs = self._run_model(values, count, first, workers)
                values, failures = values | runs.outputs, runs.failures
        return Runs(values, failures)

    def _run_model(self, values: Values, count: int, first: int, workers: Workers) -> Runs:
        model = self.model
        assert model is not None
        needed = {name: values[name] for name in model.needs or values}
        batches = (
            ({name: own[start : start + model.batch] for name, own in needed.items()}, first + start)
            for start in range(0, count, model.batch)
        )
        # A table of results is read here, whatever the workers.
        parts = list(workers.map(_run_batch, model, batches) if model.needs else (model.run(*b) for b in batches))
        outputs = {name: _finite(np.concatenate([part.outputs[name] for part in parts])) for name in model.gives}
        return Runs(outputs, sum((part.failures for part in parts), Counter()))


def _run_batch(model: Model, batch: tuple[Values, int]) -> Runs:
    return model.run(*batch)


def _finite(values: Floats) -> Floats:
    is_finite = np.abs(values) < HUGE
    return values if is_finite.all() else np.where(is_finite, values, np.nan)


def build_study(config: StudyConfig, files: Files) -> Study:
    """Raises KeyedError."""
    with at_key("model"):
        model = config.model.build(files) if config.model else None
    brought = {name: StudyInput(distribution) for name, distribution in model.inputs.items()} if model else {}
    sections = {"model": [*brought, *(model.gives if model else ())], "inputs": config.inputs, "sweep": config.sweep}
    _check_unique(sections | {"outputs": config.outputs, "events": config.events})
    inputs = config.inputs | brought
    fuzzy = {name: own.source for name, own in inputs.items() if isinstance(own.source, Fuzzy)}
    if len(fuzzy) > _MOST_FUZZY:
        raise KeyedError("inputs", f"a study has {_MOST_FUZZY} fuzzy inputs at most")
    constants = {name: own.source for name, own in inputs.items() if isinstance(own.source, float)}
    constants |= {name: own.middle for name, own in fuzzy.items()} | {
        n: points[-1] for n, points in config.sweep.items()
    }
    drawn = {name: own.source for name, own in inputs.items() if not isinstance(own.source, float | int | Fuzzy)}
    if not drawn and not (fuzzy and config.method == "monte_carlo"):
        raise KeyedError("inputs", "nothing scatters; give an input a distribution")
    with at_key("correlations"):
        correlations = _correlations(config, {name: inputs[name] for name in drawn})
    design = Design(drawn, correlations, config.sampling or "latin_hypercube", config.seed)
    return Study(config, inputs, design, constants, fuzzy, model, _order(config, model, [*inputs, *config.sweep]))


def _check_unique(sections: Mapping[str, Iterable[str]]) -> None:
    seen = dict.fromkeys(_RESERVED, "the results")
    for section, names in sections.items():
        for name in names:
            if name in seen:
                raise KeyedError((section, name), f"this name is taken by {seen[name]}; choose another")
            seen[name] = f"[{section}]"


def _correlations(config: StudyConfig, drawn: Mapping[str, StudyInput]) -> Floats:
    matrix, places, pairs = np.eye(len(drawn)), {name: at for at, name in enumerate(drawn)}, set()
    for first, second, value in config.correlations:
        for name in (name for name in (first, second) if name not in drawn):
            raise ValueError(f"no input '{name}' that scatters; {suggest(name, drawn)}")
        if first == second or frozenset((first, second)) in pairs:
            raise ValueError(f"give the pair {first} and {second} once, and of two different inputs")
        pairs.add(frozenset((first, second)))
        rows, columns = [places[first], places[second]], [places[second], places[first]]
        matrix[rows, columns] = value * drawn[first].sense * drawn[second].sense
    if pairs and not is_positive_definite(normal_correlations(matrix)):
        weights = np.abs(np.linalg.eigh(matrix)[1][:, 0])
        names = ", ".join(name for name, weight in zip(drawn, weights, strict=True) if weight > 0.1)
        raise ValueError(
            f"those of {names} contradict each other: the matrix is not positive definite."
            " A pair that is not listed counts as zero"
        )
    return matrix


def _order(config: StudyConfig, model: Model | None, inputs: list[str]) -> list[str]:
    given = dict.fromkeys(model.gives if model else (), _MODEL)
    known = [*inputs, *given, *config.outputs]
    needs = {("outputs", name): list(formula.names()) for name, formula in config.outputs.items()}
    needs |= {("events", name): list(event.margin.names()) for name, event in config.events.items()}
    for key, names in needs.items():
        for name in (name for name in names if name not in known and name not in CONSTANTS):
            raise KeyedError(key, f"no input or output '{name[:64]}'; {suggest(name[:64], known)}")
    graph = {name: [given.get(other, other) for other in needs["outputs", name]] for name in config.outputs}
    if model:
        for name in (name for name in model.needs if name not in known):
            raise KeyedError("model", f"no input or output '{name}'; {suggest(name, known)}")
        graph[_MODEL] = [given.get(name, name) for name in model.needs]
    try:
        order = [name for name in graphlib.TopologicalSorter(graph).static_order() if name in graph]
    except graphlib.CycleError as error:
        raise KeyedError("outputs", f"these run in a circle: {' -> '.join(error.args[1])}; break it") from None
    # Whatever can be worked out before the model belongs in a written design.
    later = {_MODEL}
    for name in order:
        later |= {name} if later & set(graph[name]) else set()
    return sorted(order, key=lambda name: name in later)
