"""ONNX files as other tools would write them, with their cards."""

import hashlib

import numpy as np
import onnx
import tomlkit
from onnx import TensorProto, helper, numpy_helper

from tests.plants import case_plant, changed

EXCESS = {"name": "surface_excess", "unit": "K", "low": -400, "high": 400}
NOTCH = {"name": "notch", "unit": "", "low": 0.5, "high": 4}
STRESS = {"name": "groove", "unit": "MPa"}
PER_KELVIN = -2e5 * 1.2e-5 / 0.7
"""Of the cases' steel."""


def write_onnx(path, nodes, inputs, outputs, constants, **options):
    def infos(shapes):
        return [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in shapes.items()]

    arrays = [numpy_helper.from_array(np.asarray(value, np.float32), name) for name, value in constants.items()]
    graph = helper.make_graph(nodes, "made", infos(inputs), infos(outputs), arrays)
    onnx.save(helper.make_model(graph, ir_version=10, opset_imports=[helper.make_opsetid("", 17)]), path, **options)
    return path


def write_card(path, beside=(), **keys):
    checksums = {own.name: hashlib.sha256(own.read_bytes()).hexdigest() for own in (path, *beside)}
    card = {"origin": "a test", "inputs": [EXCESS, NOTCH], "outputs": [STRESS], "checksums": checksums} | keys
    path.with_suffix(".card.toml").write_text(tomlkit.dumps(card))
    return path


def cylinder(folder, batch="batch", static=0.0, per_kelvin=PER_KELVIN, **card):
    """The analytic stress, with the notch factor as an input."""
    nodes = [
        helper.make_node("Mul", ["surface_excess", "notch"], ["product"]),
        helper.make_node("Gemm", ["product", "slope", "static"], ["stress"]),
    ]
    inputs, constants = (
        {"surface_excess": [batch, 1], "notch": [batch, 1]},
        {"slope": [[per_kelvin]], "static": [static]},
    )
    return write_card(write_onnx(folder / "model.onnx", nodes, inputs, {"stress": [batch, 1]}, constants), **card)


def analytic_plant(**changes):
    groove = {"kt": 2.0, "stress_limit": "1500 MPa"}
    return changed(
        case_plant("rotor-wall", ensemble__members=20, assets__rotor__locations={"groove": groove}), **changes
    )


def plant_with(model, parameters=None, **changes):
    surrogate = {"model": str(model), "parameters": {"notch": 2.0} if parameters is None else parameters}
    plant = analytic_plant(
        assets__rotor__surrogates={"fe": surrogate}, assets__rotor__locations__groove__surrogate="fe"
    )
    return changed(plant, **changes)
