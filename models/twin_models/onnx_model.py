"""An ONNX file as a function of arrays, whatever its precision and its batch size."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twin_models.arrays import Floats

_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64}


class Port(NamedTuple):
    """An input tensor."""

    shape: tuple[int, ...]
    """Of one sample."""
    batch: int | None
    """None if it is free."""
    precision: type

    @property
    def width(self) -> int:
        return math.prod(self.shape)


class OnnxModel:
    """Raises ValueError if the file cannot serve. The first axis of every tensor runs over samples."""

    def __init__(self, path: Path) -> None:
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # it is read on import
        import onnxruntime

        self._path, options = path, onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:  # by path, so that weights in files beside it are found
            self._session = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
        except Exception as error:  # its errors share no other base
            raise ValueError(f"it is no ONNX model that can be run: {str(error).splitlines()[0][-200:]}") from None
        self.ports = {given.name: _port(given) for given in self._session.get_inputs()}

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        return OnnxModel, (self._path,)

    def run(self, tensors: Mapping[str, Floats]) -> Floats:
        """Each has a row for each sample. Returns all outputs side by side."""
        count = len(next(iter(tensors.values())))
        batch = next((port.batch for port in self.ports.values() if port.batch), count)
        parts = []
        for first in range(0, count, batch):
            rows = np.minimum(np.arange(first, first + batch), count - 1)
            feed: dict[str, Any] = {
                n: tensors[n][rows].astype(p.precision).reshape(batch, *p.shape) for n, p in self.ports.items()
            }
            try:
                outputs = self._session.run(None, feed)
            except Exception as error:
                raise ValueError(f"it fails when run: {str(error).splitlines()[0][-200:]}") from None
            if not all(
                isinstance(o, np.ndarray) and o.dtype.kind in "fiub" and o.shape[:1] == (batch,) for o in outputs
            ):
                raise ValueError("each of its outputs must be a tensor of numbers with a row for each sample")
            parts.append(np.hstack([output.reshape(batch, -1) for output in outputs]))
        return np.vstack(parts)[:count].astype(np.float64)


def _port(given: Any) -> Port:
    if given.type not in _TYPES:
        raise ValueError(f"its input '{given.name}' is a {given.type}, and must be of float or double")
    if not given.shape or not all(isinstance(size, int) for size in given.shape[1:]):
        raise ValueError(
            f"its input '{given.name}' must have the samples on its first axis, and fixed sizes on the others"
        )
    return Port(tuple(given.shape[1:]), given.shape[0] if isinstance(given.shape[0], int) else None, _TYPES[given.type])
