"""A regression as an ONNX graph in double precision, from `inputs` to `outputs`, with a row for each sample."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from onnx import NodeProto, TensorProto, helper, numpy_helper

from twin_models.arrays import Floats
from twin_models.surrogates.hidden_layer import HiddenLayer
from twin_models.surrogates.regression import Regression

_IR_VERSION, _OPSET = 10, 17  # onnxruntime refuses the newest that onnx writes


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []

    def __call__(self, operator: str, *operands: str | NDArray[Any], **attributes: Any) -> str:
        names = [operand if isinstance(operand, str) else self._constant(operand) for operand in operands]
        self.nodes.append(helper.make_node(operator, names, [f"value{len(self.nodes)}"], **attributes))
        return self.nodes[-1].output[0]

    def _constant(self, array: NDArray[Any]) -> str:
        self.constants.append(numpy_helper.from_array(np.ascontiguousarray(array), f"constant{len(self.constants)}"))
        return self.constants[-1].name


def _network(node: _Graph, fit: Regression, layer: HiddenLayer) -> None:
    """Its polynomial is of degree 1, so the scaling folds into the weights, and no slow transposing is needed."""

    def affine(weights: Floats, biases: Floats) -> str:
        return node("Gemm", "inputs", weights / fit.spread[:, None], biases - (fit.middle / fit.spread) @ weights)

    level, slopes, outer = np.split(fit.coefficients, [1, fit.basis.size])
    node("Gemm", node("Tanh", affine(layer.weights, layer.biases)), outer, affine(slopes, level[0]))


def _polynomial(node: _Graph, fit: Regression) -> None:
    terms, weights = fit.basis.terms, fit.coefficients.T
    # Samples run along the last axis from here on, so that gathering a factor copies whole rows.
    scaled = node("Transpose", node("Div", node("Sub", "inputs", fit.middle), fit.spread))
    total: str | NDArray[Any] = weights[:, :1]
    for _, alike in itertools.groupby(
        sorted(range(1, len(terms)), key=lambda at: len(terms[at])), lambda at: len(terms[at])
    ):
        chosen = list(alike)
        product, *factors = (
            node("Gather", scaled, rows) for rows in np.array([terms[at] for at in chosen], np.int64).T
        )
        for factor in factors:
            product = node("Mul", product, factor)
        total = node("Add", node("MatMul", weights[:, chosen], product), total)
    node("Transpose", total)


def to_onnx(fit: Regression) -> bytes:
    node = _Graph()
    if fit.layer:
        _network(node, fit, fit.layer)
    else:
        _polynomial(node, fit)
    node.nodes[-1].output[0] = "outputs"
    inputs, outputs = (
        [helper.make_tensor_value_info(name, TensorProto.DOUBLE, ["samples", width])]
        for name, width in (("inputs", len(fit.middle)), ("outputs", fit.coefficients.shape[1]))
    )
    graph = helper.make_graph(node.nodes, "surrogate", inputs, outputs, node.constants)
    opsets = [helper.make_opsetid("", _OPSET)]
    return helper.make_model(
        graph, ir_version=_IR_VERSION, opset_imports=opsets, producer_name="turbotwin"
    ).SerializeToString()
