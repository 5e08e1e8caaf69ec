"""An asset of a plant file under a history, as a study's model. Each run is one member of its ensemble."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field

from twin.assets.draws import Scatter
from twin.config.base import ConfigModel, ConfigPath, KeyedError, at_key
from twin.config.plant import Plant
from twin.config.scatter import Uncertain
from twin.config.units import conversion
from twin.engine.runner import Runner
from twin.errors import suggest
from twin.signals.block import Block
from twin.studies.models import Files, Model, ModelConfig, Runs, Variable
from twin.times import ceil_to
from twin_models.arrays import Floats, PerMember
from twin_models.sampling import Distribution
from twin_models.studies.design import Values

_EXTREMES = {"min": np.fmin, "max": np.fmax}


class Setting(ConfigModel):
    to: str
    """An input or an output of the study."""
    unit: str = ""
    """Of that input or output. A table over temperature takes a plain factor."""


class AssetModelConfig(ModelConfig):
    plant: ConfigPath
    """The plant file."""
    asset: str
    """The one that is run."""
    history: list[ConfigPath] = Field(min_length=1)
    """The files that it is run through."""
    outputs: dict[Variable, str] = Field(min_length=1)
    """Results at the end of the history, or with `.min` or `.max` over it."""
    set: dict[str, Setting] = {}
    """Numbers that could scatter, by their keys in the plant file. The study gives them instead."""

    def build(self, files: Files) -> Model:
        file = files.plant(self.plant)
        if self.asset not in file.plant.assets:
            raise KeyedError(
                "asset", f"{file.path} has no asset '{self.asset}'; {suggest(self.asset, file.plant.assets)}"
            )
        return AssetModel(self, file.plant.only([self.asset]), files.history(file, self.asset, self.history))


class _Parameter(NamedTuple):
    key: str
    number: Uncertain
    variable: str
    scale: float = 1.0
    offset: float = 0.0


class _Given(Scatter):
    """Hands out the values of a study, and notes which parameters an asset has."""

    def __init__(self, values: Mapping[str, Floats], members: int) -> None:
        super().__init__(members, 1, {})
        self.require_members()
        self._given = values
        self.parameters: dict[str, _Parameter] = {}

    def __call__(self, number: Uncertain, *key: str, identity: str = "") -> PerMember:
        name = identity or ".".join(key)
        words = (
            list(key[1:]) if key[0] == "signals" else [word for word in key[2:] if word not in ("locations", "nodes")]
        )
        if key[0] == "assets" and identity:
            words[0] = identity.rpartition(" of ")[2]
        variable = re.sub(r"^(?=\d)", "x", re.sub(r"\W", "_", "_".join(words)))
        self.parameters[name] = _Parameter(".".join(key), number, variable)
        return np.r_[number.nominal, self._given[name]] if name in self._given else number.nominal


class AssetModel:
    batch = 511  # with the nominal machine, whole packs

    def __init__(self, config: AssetModelConfig, plant: Plant, rows: Block) -> None:
        self._plant, self._name, self._rows, self._outputs = plant, config.asset, rows, config.outputs
        runner = Runner(plant, config.asset, scatter=(found := _Given({}, 2)))
        runner.step_through(rows.select(rows.times <= ceil_to(int(rows.times[0]), runner.feed.step)))
        known = [f"{config.asset}.{name}" for name in runner.asset.report().members]
        for name, result in config.outputs.items():
            if _split(result)[0] not in known:
                raise KeyedError(("outputs", name), f"no result '{result}' of each member; {suggest(result, known)}")
        keys = {parameter.key for parameter in found.parameters.values()}
        for key in (key for key in config.set if key not in keys):
            raise KeyedError(("set", key), f"'{config.asset}' has no such number; {suggest(key, sorted(keys))}")
        self._parameters: dict[str, _Parameter] = {}
        inputs = {}
        for name, parameter in found.parameters.items():
            if setting := config.set.get(parameter.key):
                with at_key("set", parameter.key, "unit"):
                    self._parameters[name] = _Parameter(
                        *parameter[:2], setting.to, *_conversion(parameter.number, setting.unit)
                    )
            elif parameter.number.distribution:
                self._parameters[name], inputs[parameter.variable] = parameter, parameter.number.distribution
        self.inputs: Mapping[str, Distribution] = inputs
        self.gives: Sequence[str] = list(config.outputs)
        self.needs: Sequence[str] = list(dict.fromkeys(parameter.variable for parameter in self._parameters.values()))

    def run(self, values: Values, first: int) -> Runs:
        count = len(next(iter(values.values())))
        given, is_possible, failures = {}, np.ones(count, bool), Counter[str]()
        for name, (key, number, variable, scale, offset) in self._parameters.items():
            own = values[variable] * scale + offset
            extremes = np.outer(own, number.values)
            fits = (extremes.min(axis=1) >= number.bounds.low) & (extremes.max(axis=1) <= number.bounds.high)
            failures[f"{key} is impossible"] = int((is_possible & ~fits).sum())
            given[name], is_possible = np.where(fits, own, number.nominal), is_possible & fits
        try:
            outputs = self._results(Runner(self._plant, self._name, scatter=_Given(given, count)), count)
        except KeyedError as error:
            return Runs(
                {name: np.full(count, np.nan) for name in self.gives},
                Counter({f"{'.'.join(error.key)}: {error}": count}),
            )
        return Runs({name: np.where(is_possible, own, np.nan) for name, own in outputs.items()}, +failures)

    def _results(self, runner: Runner, count: int) -> Values:
        wanted = {name: _split(result.removeprefix(f"{self._name}.")) for name, result in self._outputs.items()}
        found = {name: np.full(count, np.nan) for name in wanted}
        times = self._rows.times
        stride = 1 if any(extreme for _, extreme in wanted.values()) else len(times)
        for first in range(0, len(times), stride):
            if not len(runner.step_through(self._rows.select(slice(first, first + stride)))[0]):
                continue
            members = runner.asset.report().members
            for name, (result, extreme) in wanted.items():
                now = np.broadcast_to(members[result], count)
                found[name] = _EXTREMES[extreme](found[name], now) if extreme else now
        return found


def _split(result: str) -> tuple[str, str]:
    name, _, last = result.rpartition(".")
    return (name, last) if last in _EXTREMES else (result, "")


def _conversion(number: Uncertain, unit: str) -> tuple[float, float]:
    if len(number.values) > 1 or number.values != (1.0,):
        if unit:
            raise ValueError("this is a table over temperature, and takes a plain factor; remove the unit")
        return 1.0, 0.0
    if not unit and number.bounds.kind.unit:
        raise ValueError(f'is missing; add it, like unit = "{number.bounds.kind.unit}"')
    return conversion(unit, number.bounds.kind) if unit else (1.0, 0.0)
