"""An ONNX file as a function of arrays, whatever its precision and its batch size."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin_models.arrays import Floats

_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}
_RECURRENT = ("RNN", "GRU", "LSTM")
_ALONG_A_SEQUENCE = re.compile("seq|time|step", re.IGNORECASE)

Shape = Sequence[int | str | None]
"""A free axis has a name, or none."""


class Port(NamedTuple):
    """An input tensor."""

    shape: tuple[int, ...]
    """Of one sample. A sequence of free length has one step."""
    axis: int
    """Along which the samples run."""
    precision: type
    has_free_sequence: bool

    @property
    def width(self) -> int:
        return math.prod(self.shape)


class OnnxModel:
    """Raises ValueError if the file cannot serve. Arrays have a row for each sample, and nothing else of the shape."""

    def __init__(self, path: Path, states: Mapping[str, str] | None = None) -> None:
        """`states` names the inputs of a recurrent model, each with the output that gives its next value."""
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # it is read on import
        import onnxruntime

        self._path, self._states, options = path, dict(states or {}), onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:  # by path, so that weights in files beside it are found
            self._session = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
        except Exception as error:  # its errors share no other base
            raise ValueError(f"it is no ONNX model that can be run: {str(error).splitlines()[0][-200:]}") from None
        given = self._session.get_inputs()
        self.outputs: list[str] = [own.name for own in self._session.get_outputs()]
        state: Shape = next((own.shape for own in given if own.name in self._states), [])
        self._batch = _batch_size([own.shape for own in given if own.name not in self._states], state)
        self.ports = {own.name: _port(own, self._batch, state) for own in given}
        # A state's axes lie alike whether the input has the batch first or the sequence, so only a run can tell.
        batch_first = {own.name: _port(own, self._batch, state if own.name in self._states else []) for own in given}
        if batch_first != self.ports and not self._runs():
            self.ports = batch_first

    def __reduce__(self) -> tuple[type, tuple[Path, dict[str, str]]]:
        return OnnxModel, (self._path, self._states)

    def _runs(self) -> bool:
        try:
            self.run({name: np.zeros((2, port.width)) for name, port in self.ports.items()})
        except ValueError:
            return False
        return True

    def sign_of_memory(self) -> str | None:
        """Fed one step at a time, it would forget each. A window of fixed length is filled by its inputs."""
        for name in (name for name, port in self.ports.items() if port.has_free_sequence):
            return f"its input '{name}' has a free axis beside the batch"
        has_window = any(size > 1 for port in self.ports.values() for size in port.shape[:-1])
        return "it has a recurrent layer" if not has_window and self._has_recurrent_layer() else None

    def _has_recurrent_layer(self) -> bool:
        data = self._path.read_bytes()
        if not any(name.encode() in data for name in _RECURRENT):  # onnx is slow to import
            return False
        import onnx

        return any(node.op_type in _RECURRENT for node in onnx.load_model_from_string(data).graph.node)

    def run(self, tensors: Mapping[str, Floats]) -> Floats:
        """All outputs side by side."""
        return np.hstack(self.run_for(self.outputs, tensors))

    def run_for(self, outputs: Sequence[str], tensors: Mapping[str, Floats]) -> list[Floats]:
        count = len(next(iter(tensors.values())))
        if self._batch is None:
            return self._run_batch(outputs, tensors, count)
        batches = (np.minimum(np.arange(at, at + self._batch), count - 1) for at in range(0, count, self._batch))
        parts = [
            self._run_batch(outputs, {n: own[rows] for n, own in tensors.items()}, self._batch) for rows in batches
        ]
        return [np.vstack(pieces)[:count] for pieces in zip(*parts, strict=True)]

    def _run_batch(self, outputs: Sequence[str], tensors: Mapping[str, Floats], count: int) -> list[Floats]:
        feed: dict[str, NDArray[Any]] = {
            name: np.ascontiguousarray(tensors[name].reshape(count, *port.shape).swapaxes(0, port.axis), port.precision)
            for name, port in self.ports.items()
        }
        try:
            given = self._session.run(outputs, feed)
        except Exception as error:
            raise ValueError(f"it fails when run: {str(error).splitlines()[0][-200:]}") from None
        axes = {output: self.ports[name].axis for name, output in self._states.items()}
        return [_as_rows(name, own, count, axes.get(name)) for name, own in zip(outputs, given, strict=True)]


def _as_rows(name: str, tensor: NDArray[Any] | object, count: int, axis: int | None) -> Floats:
    if not isinstance(tensor, np.ndarray) or tensor.dtype.kind not in "fiub":
        raise ValueError(f"its output '{name}' must be a tensor of numbers")
    if axis is None:
        axis = next((at for at, size in enumerate(tensor.shape) if size != 1 or count == 1), 0)
    if tensor.shape[axis : axis + 1] != (count,):
        raise ValueError(
            f"its output '{name}' has the shape {tensor.shape} for {count} samples; it needs a row for each"
        )
    return np.asarray(tensor.swapaxes(0, axis).reshape(count, -1), np.float64)


def _batch_size(inputs: Sequence[Shape], state: Shape) -> int | None:
    """None if it is free. A state has no sequence, so it tells best: its batch comes last but one, or else first."""
    shape = state or (inputs[0] if inputs else None) or [1]
    sizes = [size for size in shape if isinstance(size, int)]
    if len(sizes) < len(shape):
        return None
    if len(state) > 1 and (sizes[-2] > 1 or not all(sizes[0] in own[:-1] for own in inputs)):
        return sizes[-2]
    return sizes[0]


def _port(given: Any, batch: int | None, state: Shape) -> Port:
    if given.type not in _TYPES:
        raise ValueError(f"its input '{given.name}' is a {given.type}, and must be of float or double")
    shape = given.shape
    free = [at for at, size in enumerate(shape) if not isinstance(size, int)]
    fixed = [at for at, size in enumerate(shape[:-1] or shape) if batch is not None and size == batch]

    def unlikeliness(at: int) -> tuple[bool, ...]:
        is_named_alike = isinstance(shape[at], str) and shape[at] in state
        lies_alike = len(shape) == len(state) and (state[at] == batch if batch else not isinstance(state[at], int))
        is_sequence = bool(_ALONG_A_SEQUENCE.search(str(shape[at])))
        return not is_named_alike, is_sequence, not lies_alike, not (lies_alike and at == len(shape) - 2)

    candidates = sorted(fixed or free, key=unlikeliness)
    if not candidates or (len(shape) > 1 and len(shape) - 1 in free):
        raise ValueError(
            f"its input '{given.name}' has the shape {shape}; it needs an axis for the samples, as long as that"
            " of the other inputs, and a fixed size on its last"
        )
    sizes, axis = [1 if at in free else size for at, size in enumerate(shape)], candidates[0]
    sizes[axis] = sizes[0]
    return Port(tuple(sizes[1:]), axis, _TYPES[given.type], any(at != axis for at in free))
