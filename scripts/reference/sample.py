"""A plant that gives every result."""

import hashlib
import tomllib
from importlib import resources
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import onnx
import tomlkit
from onnx import helper

from twin.config.plant import Plant
from twin.engine.catalogue import catalogue
from twin.results import ResultName
from twin_adapters.cli.plant import load


def merged(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, and anything else of the second replaces that of the first."""
    both = {key for key in second if isinstance(first.get(key), dict) and isinstance(second[key], dict)}
    return first | {key: merged(first[key], own) if key in both else own for key, own in second.items()}


def _write_surrogate(path: Path) -> None:
    """Of an uncooled blade, since none for a blade ships."""
    gas, metal = (helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, ["n", 1]) for name in "xy")
    graph = helper.make_graph([helper.make_node("Identity", ["x"], ["y"])], "blade", [gas], [metal])
    onnx.save(helper.make_model(graph, ir_version=10, opset_imports=[helper.make_opsetid("", 17)]), path)
    card = {
        "origin": "the reference",
        "inputs": [{"name": "gas_temperature", "unit": "degC", "low": 0, "high": 2000}],
        "outputs": [{"name": "metal_temperature", "unit": "degC"}],
        "checksums": {path.name: hashlib.sha256(path.read_bytes()).hexdigest()},
    }
    path.with_suffix(".card.toml").write_text(tomlkit.dumps(card), encoding="utf-8")


def sample() -> tuple[Plant, tuple[ResultName, ...]]:
    files = resources.files("twin") / "examples" / "demo.toml", Path(__file__).with_name("additions.toml")
    table = merged(*(tomllib.loads(file.read_text(encoding="utf-8")) for file in files))
    with TemporaryDirectory() as folder:
        _write_surrogate(Path(folder, "blade.onnx"))
        (path := Path(folder, "plant.toml")).write_text(tomlkit.dumps(table), encoding="utf-8")
        plant = load(path).plant
        return plant, catalogue(plant).results
