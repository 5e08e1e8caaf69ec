"""The study file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictInt, ValidationError, ValidationInfo, model_validator

from twin.config.base import Bounds, ConfigModel, KeyedError, at_key, by_type, quantity, refuse_unknown_keys
from twin.config.toml_file import error_at, first_fault, read_toml
from twin.config.units import NUMBER
from twin.studies.formulas import Condition, Formula, parse_condition, parse_formula
from twin.studies.inputs import StudyInput, parse_input
from twin.studies.life_config import LifeConfig
from twin.studies.models import Files, ModelConfig, Variable
from twin_models.studies.design import Sampling

Method = Literal[
    "monte_carlo", "form", "sorm", "response_surface", "importance_sampling", "subset_simulation", "tolerance_life"
]
_SAMPLES = {
    "monte_carlo": 100_000,
    "importance_sampling": 50_000,
    "subset_simulation": 20_000,
    "tolerance_life": 10_000,
}
_SAMPLES_OF_A_MODEL = 1000
_MOST_POINTS = 200
_KEYS_OF = {
    "sampling": ("monte_carlo", "tolerance_life"),
    "keep": ("monte_carlo",),
    "sensitivity": ("monte_carlo",),
    "life": ("tolerance_life",),
}


def _input(given: object, info: ValidationInfo) -> StudyInput:
    context = info.context or {}
    files: Files = context["files"]
    return parse_input(given, context["folder"], lambda path, column: files.table(path, [column]).numbers[column])


def _points(given: object) -> list[float]:
    if isinstance(given, dict):
        refuse_unknown_keys(given, ["from", "to", "points"])
        if len(given) < 3 or not isinstance(count := given["points"], int) or not 2 <= count <= _MOST_POINTS:
            raise ValueError(f"give from, to, and from 2 to {_MOST_POINTS} points")
        return np.linspace(Bounds(NUMBER).parse(given["from"]), Bounds(NUMBER).parse(given["to"]), count).tolist()  # type: ignore[no-any-return]
    if not isinstance(given, list) or not 1 <= len(given) <= _MOST_POINTS:
        raise ValueError(f"give a list of up to {_MOST_POINTS} numbers, or from, to and points")
    return [Bounds(NUMBER).parse(value) for value in given]


class SensitivityConfig(ConfigModel):
    degree: StrictInt = Field(default=2, ge=1, le=8)
    """Of the pure terms of the polynomial behind the COI."""
    mixed_degree: StrictInt = Field(default=0, ge=0, le=5)
    """Of its mixed terms."""
    sobol: StrictInt = Field(default=0, ge=0, le=2**20)
    """Points for Sobol indices. Each costs two runs, and one more for each input."""


class StudyConfig(ConfigModel):
    title: str = ""
    """Heads the report."""
    method: Method = "monte_carlo"
    """How the probabilities are found."""
    sampling: Sampling | None = None
    """For Monte Carlo, by default a Latin hypercube; and for a tolerance life, by default plain."""
    samples: Annotated[int, Field(ge=10, le=10**10)] | None = None
    """By default 100,000 for Monte Carlo, 50,000 for importance sampling, 20,000 for each level of a subset simulation,
    10,000 for a tolerance life, and 1,000 with a model."""
    seed: StrictInt = Field(default=1, ge=0)
    """Fixes every number."""
    keep: Annotated[int, Field(ge=0, le=10**8)] = 100_000
    """So many samples stay in memory, for percentiles, sensitivities and charts."""
    inputs: dict[Variable, Annotated[StudyInput, PlainValidator(_input)]] = Field(default={}, max_length=500)
    """What scatters, and constants."""
    correlations: list[tuple[str, str, Annotated[float, quantity(NUMBER, -0.999, 0.999)]]] = []
    """Two inputs and the correlation of their ranks. A pair that is not listed has none."""
    sweep: dict[Variable, Annotated[list[float], PlainValidator(_points)]] = Field(default={}, max_length=1)
    """A variable at each of whose values the study is repeated."""
    model: Annotated[ModelConfig, by_type("models")] | None = None
    """It gives further outputs."""
    outputs: dict[Variable, Annotated[Formula, PlainValidator(parse_formula)]] = Field(default={}, max_length=500)
    """Of inputs, of the model's outputs and of each other."""
    events: dict[Variable, Annotated[Condition, PlainValidator(parse_condition)]] = Field(default={}, max_length=100)
    """Those whose probability is sought."""
    sensitivity: SensitivityConfig = SensitivityConfig()
    """How Monte Carlo finds what drives the scatter."""
    life: LifeConfig | None = None
    """For the method `"tolerance_life"`."""

    @model_validator(mode="before")
    @classmethod
    def _correlations_beside_the_inputs(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("inputs"), dict) and "correlations" in given["inputs"]:
            raise KeyedError(("inputs", "correlations"), "move this line above the first [table]")
        return given

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        for key, methods in _KEYS_OF.items():
            if key in self.model_fields_set and self.method not in methods:
                raise KeyedError(
                    key, f'has no effect with the method "{self.method}"; it is for {" and ".join(methods)}'
                )
        if self.method == "tolerance_life":
            for key in sorted(
                {"inputs", "correlations", "sweep", "model", "outputs", "events"} & self.model_fields_set
            ):
                raise KeyedError(key, "has no place in a tolerance life study, whose keys are under [life]")
            if self.life is None:
                raise KeyedError("life", "is missing; add it")
        elif not self.events and (self.method != "monte_carlo" or not (self.outputs or self.model)):
            raise KeyedError("events", 'is missing; add one, like burst = "load > strength"')
        if self.method in ("subset_simulation", "tolerance_life"):
            with at_key("samples"):
                Bounds(NUMBER, 100, 10**6).check(self.sample_count)
        return self

    @property
    def sample_count(self) -> int:
        return self.samples or (_SAMPLES_OF_A_MODEL if self.model else _SAMPLES.get(self.method, 0))


def load_study(path: Path, files: Files, models: Mapping[str, type[ModelConfig]]) -> StudyConfig:
    context = {"folder": path.absolute().parent, "files": files, "models": models}
    try:
        return StudyConfig.model_validate(read_toml(path, "study")[1], context=context)
    except ValidationError as errors:
        raise error_at(path, *first_fault(errors)) from None
