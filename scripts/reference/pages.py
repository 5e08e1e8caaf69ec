"""Which page of the reference holds what."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from twin.advice.config import AdviserConfig
from twin.alarms.config import AlarmConfig
from twin.assets.contract import AssetConfig
from twin.assets.registry import ASSET_TYPES
from twin.assets.thermal_network.base import NetworkAssetConfig
from twin.config.base import ConfigModel, Secret
from twin.config.crack import CrackConfig
from twin.config.dimension import DimensionConfig
from twin.config.fault_tree import FaultTreeConfig, GateConfig
from twin.config.material import Material, Sourced, StressLife
from twin.config.plant import Plant
from twin.config.signal import SignalConfig
from twin.config.tree_events import LawConfig
from twin.fleet.causes import LimitConfig, ModeConfig, PartConfig
from twin.fleet.config import FleetConfig, OperatorConfig
from twin.ports import SourceConfig
from twin.studies.config import StudyConfig
from twin.studies.life_config import LifeConfig
from twin.surrogates.card import Card
from twin_adapters.cli.plant import SERVER_TYPES, SINK_TYPES, SOURCE_TYPES
from twin_adapters.cli.study import MODEL_TYPES
from twin_adapters.mqtt.config import BrokerConfig

from .keys import Section, sections_of
from .markdown import page
from .results import results_page

FOLDER = Path(__file__).parents[2] / "docs" / "reference"

_TOPICS = {
    "Asset component": "gas-turbines.md#components",
    "Asset disk": "gas-turbines.md#disks",
    "Asset engine": "gas-turbines.md#engine-wear",
    "Asset magnetic_bearing": "magnetic-bearing.md",
    "Asset steam_rotor": "steam-rotor.md",
    "Asset thermal_network": "thermal-network.md",
    "Asset turbine_blade": "gas-turbines.md#blades-and-vanes",
    "Source mqtt": "mqtt.md",
    "Source opcua": "opcua.md",
    "Source sparkplug": "mqtt.md#sparkplug-b",
    "Sink influxdb": "influxdb.md",
    "Sink mqtt": "mqtt.md#the-sink",
    "Server opcua": "opcua-server.md",
    "Server web": "web.md",
    "Model asset": "study-models.md#an-asset",
    "Model onnx": "study-models.md#an-onnx-file",
    "Model solver": "study-models.md#a-solver",
    "Model table": "study-models.md#a-table-out-and-its-results-back",
}


def _see(topic: str | None) -> str:
    return f" See [the manual](../{topic})." if topic else ""


def _types(
    page: str, role: str, table: str, types: Mapping[str, type[ConfigModel]]
) -> dict[type[ConfigModel], Section]:
    return {
        model: Section(
            page, f"{role} `{name}`", f'`[{table}]` with `type = "{name}"`.' + _see(_TOPICS.get(f"{role} {name}"))
        )
        for name, model in types.items()
    }


_PLANT, _ASSETS, _LINKS, _STUDY, _FLEET = "plant.md", "assets.md", "links.md", "study.md", "fleet.md"
_TYPED = "Each `type` of [asset](assets.md), and of [source, sink and server](links.md), has keys of its own."

SECTIONS: dict[type[ConfigModel], Section] = {
    Plant: Section(_PLANT, "Top level", _TYPED),
    SignalConfig: Section(_PLANT, "Signal", "`[signals.NAME]`." + _see("plant-file.md#signals")),
    Material: Section(_PLANT, "Material", "`[materials.NAME]`." + _see("plant-file.md#materials")),
    StressLife: Section(
        _PLANT, "S-N curve", "A material's `stress_life`, or a study's `life.curve`: cycles from zero."
    ),
    Sourced: Section(_PLANT, "Origin", "For a material, each of its sections, and each number that may scatter."),
    AlarmConfig: Section(_PLANT, "Alarm", "`[alarms.NAME]`." + _see("alarms.md")),
    FaultTreeConfig: Section(_PLANT, "Fault tree", "`[fault_trees.NAME]`." + _see("fault-trees.md")),
    GateConfig: Section(_PLANT, "Gate", "An entry of a tree's `gates` has one of these forms."),
    LawConfig: Section(_PLANT, "Law", "Of an event: a `probability`, a `rate`, or Weibull's two."),
    AdviserConfig: Section(_PLANT, "Adviser", "`[advisers.NAME]`." + _see("advice.md")),
    AssetConfig: Section(_ASSETS, "Every asset", "`[assets.NAME]`. Each of its `inputs` names a signal."),
    **_types(_ASSETS, "Asset", "assets.NAME", ASSET_TYPES),
    NetworkAssetConfig: Section(_ASSETS, "Every network", "A thermal network, or a magnetic bearing."),
    CrackConfig: Section(_ASSETS, "Crack", "Of a location, a blade or a cause." + _see("cracks-and-records.md")),
    DimensionConfig: Section(
        _ASSETS, "Dimension", "Of a disk, or in a tolerance life study. Sizes are in any one unit; a mass is one too."
    ),
    Card: Section(_ASSETS, "Surrogate's card", "`NAME.card.toml`." + _see("surrogates.md#the-card")),
    SourceConfig: Section(_LINKS, "Every source", "`[sources.NAME]`." + _see("operations.md#time")),
    BrokerConfig: Section(_LINKS, "Broker", "How a source or a sink reaches an MQTT broker."),
    **_types(_LINKS, "Source", "sources.NAME", SOURCE_TYPES),
    **_types(_LINKS, "Sink", "sinks.NAME", SINK_TYPES),
    **_types(_LINKS, "Server", "servers.NAME", SERVER_TYPES),
    Secret: Section(_LINKS, "Secret", "A password or a token. The plant file never holds one."),
    StudyConfig: Section(_STUDY, "Top level", "For `twin study`." + _see("studies.md")),
    **_types(_STUDY, "Model", "model", MODEL_TYPES),
    LifeConfig: Section(_STUDY, "Tolerance life", "`[life]`." + _see("tolerance-life.md")),
    FleetConfig: Section(_FLEET, "Top level", "For `twin fleet`." + _see("fleet.md")),
    OperatorConfig: Section(_FLEET, "Operator", "`[operators.NAME]`."),
    PartConfig: Section(_FLEET, "Every part", "A damage mode, or a life limit."),
    ModeConfig: Section(_FLEET, "Damage mode", "`[modes.NAME]`."),
    LimitConfig: Section(_FLEET, "Life limit", "`[limits.NAME]`."),
}
_TITLES = {
    _PLANT: "Keys of the plant file",
    _ASSETS: "Keys of assets",
    _LINKS: "Keys of sources, sinks and servers",
    _STUDY: "Keys of a study file",
    _FLEET: "Keys of a fleet file",
}
_LEAD = """\
A quantity may have any unit of its kind, and a share may be written like `"5 %"`. A duration without a range runs
from 1 ms to 100 years. [The plant file](../plant-file.md) has the forms of scatter and of tables over temperature.
`[]` marks a list of tables. A key within a table is required only if that table is given."""


def _keys_page(name: str) -> str:
    return page(f"# {_TITLES[name]}", _LEAD, *sections_of(name, SECTIONS))


PAGES: dict[str, Callable[[], str]] = {name: partial(_keys_page, name) for name in _TITLES} | {
    "results.md": results_page
}
