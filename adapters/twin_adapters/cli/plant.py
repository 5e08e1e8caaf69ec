"""The types of sources, sinks and servers, and the plant file that may name them."""

from pathlib import Path

from twin.config.loading import PlantFile, load_plant
from twin.ports import ServerConfig, SinkConfig, SourceConfig
from twin_adapters.influxdb.config import InfluxSinkConfig
from twin_adapters.mqtt.config import MqttSourceConfig, SparkplugSourceConfig
from twin_adapters.mqtt.sink_config import MqttSinkConfig
from twin_adapters.opcua.config import OpcUaSourceConfig
from twin_adapters.opcua.server.config import OpcUaServerConfig
from twin_adapters.web.config import WebServerConfig

SOURCE_TYPES: dict[str, type[SourceConfig]] = {
    "mqtt": MqttSourceConfig,
    "opcua": OpcUaSourceConfig,
    "sparkplug": SparkplugSourceConfig,
}
SINK_TYPES: dict[str, type[SinkConfig]] = {
    "influxdb": InfluxSinkConfig,
    "mqtt": MqttSinkConfig,
}
SERVER_TYPES: dict[str, type[ServerConfig]] = {
    "opcua": OpcUaServerConfig,
    "web": WebServerConfig,
}


def load(path: Path) -> PlantFile:
    return load_plant(path, sources=SOURCE_TYPES, sinks=SINK_TYPES, servers=SERVER_TYPES)
