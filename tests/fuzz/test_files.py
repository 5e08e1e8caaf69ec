"""A plant, study or fleet file, or a model card, is accepted or gives an InputError."""

import json
import shutil
import tomllib
from contextlib import suppress
from importlib import resources

import pytest
from hypothesis import example, given

from tests.fuzz.effort import fuzzed
from tests.fuzz.mutations import TOML_VALUES, mutated, spliced
from tests.plants import CASES, case_plant, changed
from twin.config.base import ConfigModel, KeyedError
from twin.errors import InputError
from twin.fleet.config import load_fleet
from twin.fleet.ledgers import starts_of
from twin.live.wiring import outputs_of
from twin.replay import fresh_engine
from twin.studies.config import load_study
from twin.studies.running import check_study
from twin.studies.study import build_study
from twin.surrogates.card import SHIPPED, open_model
from twin_adapters.cli.plant import load
from twin_adapters.cli.study import MODEL_TYPES, UsersFiles

EXAMPLES = resources.files("twin") / "examples"


def keys_of(model):
    own = {field.alias or name for name, field in model.model_fields.items()}
    return own.union(*map(keys_of, model.__subclasses__()))


def tables(*paths):
    return [tomllib.loads(path.read_text()) for path in paths]


def toml(table, separator="\n"):
    """Many times as fast as tomlkit."""
    return separator.join(f"{json.dumps(key)} = {_inline(value)}" for key, value in table.items())


def _inline(value):
    if isinstance(value, dict):
        return "{" + toml(value, ", ") + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value) if isinstance(value, str | bool) else str(value)


def texts(documents):
    return mutated(documents, TOML_VALUES, keys_of(ConfigModel)).map(toml)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = shutil.copytree(EXAMPLES / "studies", tmp_path_factory.mktemp("fuzz"), dirs_exist_ok=True)
    shutil.copy(SHIPPED / "generic-rotor.onnx", folder / "model.onnx")
    return folder


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def check_plant(path):
    """As `twin check` does."""
    with suppress(InputError):
        fresh_engine(file := load(path))
        outputs_of(file)


PLANTS = tables(EXAMPLES / "demo.toml", EXAMPLES / "plant.toml", *sorted(CASES.glob("*/plant.toml")))
SECRET = {"env": "SECRET"}
EDGES = {
    "sources": {
        "a": {"type": "mqtt", "url": "mqtts://127.0.0.1", "ca_file": "ca.pem", "timezone": "UTC"},
        "b": {"type": "opcua", "url": "opc.tcp://127.0.0.1", "username": "twin", "password": {"file": "secret"}},
    },
    "sinks": {"a": {"type": "mqtt", "url": "mqtt://127.0.0.1"}},
    "servers": {"a": {"type": "web", "port": 8080}, "b": {"type": "opcua", "users": {"dcs": {"password": SECRET}}}},
    "alarms": {"hot": {"result": "rotor.surface_temperature", "above": "400 degC", "on_delay": "1 min"}},
}
TREE = {
    "top": "top",
    "in_service": tomllib.loads("at = 2020-03-01")["at"],
    "parameters": {"often": "2e-6 / h"},
    "gates": {
        "top": {"or": ["rotor", "two", "both"]},
        "two": {"at_least": 2, "of": ["a", "b", "c"]},
        "both": {"and": ["d", "e", "f"]},
    },
    "events": {"d": {"rate": "often"}, "e": {"weibull_scale": "1e5 h", "weibull_shape": 2}, "f": {"house": True}},
    "common_causes": {"pumps": {"model": "MGL", "members": ["a", "b", "c"], "factors": [0.1, 0.2], "rate": "often"}},
}
SMALL = case_plant(ensemble__members=16)


def test_the_documents_are_valid_before_they_are_changed(folder):
    outputs_of(load(written(folder / "valid.toml", toml(SMALL | EDGES | {"fault_trees": {"unit": TREE}}))))


@fuzzed(15)
@given(texts([changed(plant, ensemble__members=16) for plant in PLANTS]))
def test_plant_files(folder, text):
    check_plant(written(folder / "plant.toml", text))


@fuzzed(20)
@given(texts([EDGES]))
def test_sources_sinks_servers_and_alarms(folder, text):
    check_plant(written(folder / "plant.toml", toml(SMALL | tomllib.loads(text))))


@fuzzed(20)
@given(texts([TREE]))
@example(toml(changed(TREE, common_causes__pumps__factors=[])))
def test_fault_trees_in_plant_files(folder, text):
    check_plant(written(folder / "plant.toml", toml(SMALL | {"fault_trees": {"unit": tomllib.loads(text)}})))


@fuzzed(20)
@given(spliced([(CASES / "alarm" / "plant.toml").read_text().encode(code) for code in ("utf-8", "utf-16")]))
def test_damaged_plant_files(folder, data):
    (folder / "plant.toml").write_bytes(data)
    check_plant(folder / "plant.toml")


STUDIES = [EXAMPLES / "studies" / f"{name}.toml" for name in ("coil", "drum", "rotor", "vane")]


@fuzzed(20)
@given(texts(tables(*STUDIES, *sorted(CASES.glob("*/study.toml")))))
@example('inputs.a = { dist = "lognormal", mean = 1, sd = 1e299 }')
def test_study_files(folder, text):
    with suppress(InputError, KeyedError):
        config = load_study(written(folder / "study.toml", text), files := UsersFiles(), MODEL_TYPES)
        if not config.life:
            check_study(build_study(config, files))


@fuzzed(20)
@given(texts(tables(EXAMPLES / "studies" / "fleet.toml")))
def test_fleet_files(folder, text):
    with suppress(InputError, KeyedError):
        starts_of(load_fleet(written(folder / "fleet.toml", text)))


@fuzzed(20)
@given(texts(tables(SHIPPED / "generic-rotor.card.toml")))
def test_model_cards(folder, text):
    written(folder / "model.card.toml", text)
    with suppress(InputError):
        open_model(folder / "model.onnx")
