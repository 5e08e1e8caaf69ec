"""Models that are files: an ONNX model, and the table of results that came back for a written design."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from pydantic import Field

from twin.config.base import ConfigPath, KeyedError, at_key
from twin.errors import InputError, suggest
from twin.studies.models import Files, Model, ModelConfig, Runs, Variable
from twin_models.onnx_model import OnnxModel
from twin_models.sampling import Distribution
from twin_models.studies.design import Values

RUN = "run"
"""The column that numbers the runs of a design, from 1."""
_SAME_INPUT = 1e-3  # of its spread, so that a spreadsheet's rounding passes


class OnnxModelConfig(ModelConfig):
    file: ConfigPath
    """The model."""
    inputs: list[str] | dict[str, list[str]]
    """In the order of the model's columns; a table by tensor, if it has several."""
    outputs: list[Variable] = Field(min_length=1)
    """Names for all its columns."""

    def build(self, files: Files) -> Model:
        with at_key("file"):
            model = OnnxModel(self.file)
        if sign := model.sign_of_memory():
            raise KeyedError("file", f"{sign}, and a study has no history to give it; use it in an asset")
        ports = model.ports
        tensors = self.inputs if isinstance(self.inputs, dict) else dict.fromkeys(list(ports)[:1], self.inputs)
        for name in (name for name in tensors if name not in ports):
            raise KeyedError(("inputs", name), f"the model has no such input; {suggest(name, ports)}")
        for name, port in ports.items():
            if len(tensors.get(name, ())) != port.width:
                raise KeyedError(
                    "inputs", f"the model's input '{name}' takes {port.width} numbers; name so many for it"
                )
        with at_key("file"):
            width = model.run({name: np.ones((2, port.width)) for name, port in ports.items()}).shape[1]
        if width != len(self.outputs):
            raise KeyedError("outputs", f"the model gives {width} numbers; name each")
        if [name for name in self.outputs if name in model.outputs] != [n for n in model.outputs if n in self.outputs]:
            raise KeyedError("outputs", f"list them in the model's order: {', '.join(model.outputs)}")
        return _Onnx(model, tensors, self.outputs)


class _Onnx:
    batch = 8192

    def __init__(self, model: OnnxModel, tensors: Mapping[str, list[str]], outputs: Sequence[str]) -> None:
        self._model, self._tensors, self.gives = model, tensors, outputs
        self.needs: Sequence[str] = list(dict.fromkeys(name for names in tensors.values() for name in names))
        self.inputs: Mapping[str, Distribution] = {}

    def run(self, values: Values, first: int) -> Runs:
        tensors = {tensor: np.column_stack([values[n] for n in names]) for tensor, names in self._tensors.items()}
        return Runs(dict(zip(self.gives, self._model.run(tensors).T, strict=True)))


class TableModelConfig(ModelConfig):
    file: ConfigPath
    """The design, with a column added for each output."""
    outputs: list[Variable] = Field(min_length=1)
    """Those columns."""

    def build(self, files: Files) -> Model:
        return ReturnedTable(self, files)


class ReturnedTable:
    """It is read at its first use, since the design is written before the table exists."""

    batch = 2**62

    def __init__(self, config: TableModelConfig, files: Files) -> None:
        self._config, self._files = config, files
        self.gives: Sequence[str] = config.outputs
        self.needs: Sequence[str] = []
        self.inputs: Mapping[str, Distribution] = {}

    def run(self, values: Values, first: int) -> Runs:
        """Any input that the table repeats must be this design's."""
        path, count = self._config.file, len(next(iter(values.values())))
        if not path.exists():
            raise InputError(
                f"{path} does not exist yet; write the samples with --design, and bring their results there"
            )
        table = self._files.table(path, [RUN, *self.gives], list(values), strict=False).numbers
        numbers, times = np.unique(table[RUN], return_counts=True)
        if not (numbers == np.round(numbers)).all() or numbers.min() < 1 or times.max() > 1:
            raise InputError(f"{path}: the column '{RUN}' must hold each run's number from the design, once")
        rows = np.flatnonzero((table[RUN] > first) & (table[RUN] <= first + count))
        places = table[RUN][rows].astype(int) - first - 1
        for name in values.keys() & table.keys():
            slack = _SAME_INPUT * np.ptp(values[name]) + 1e-5 * np.abs(values[name][places])
            for row in rows[np.abs(table[name][rows] - values[name][places]) > slack][:1]:
                raise InputError(
                    f"{path}: in run {table[RUN][row]:.0f}, {name} is not that of this design; the study file's inputs,"
                    " seed or samples have changed since it was written"
                )
        outputs = {name: np.full(count, np.nan) for name in self.gives}
        for name, own in outputs.items():
            own[places] = table[name][rows]
        return Runs(outputs, +Counter({f"{path.name} has no row for it": count - len(rows)}))
