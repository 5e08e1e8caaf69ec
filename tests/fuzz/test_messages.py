"""Whatever a broker or a server sends gives samples that the store can hold, or a warning."""

import json
import math
from contextlib import suppress
from datetime import UTC
from zoneinfo import ZoneInfo

from asyncua import ua
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.effort import fuzzed
from tests.fuzz.mutations import JSON_VALUES, mutated, spliced
from tests.twin_adapters.recording_intake import RecordingIntake
from twin.ports import Subscription
from twin.times import to_iso
from twin_adapters.mqtt.config import MqttSourceConfig
from twin_adapters.mqtt.events import MalformedError, Message
from twin_adapters.mqtt.industrial_edge import EdgeNames
from twin_adapters.mqtt.memory import Memory
from twin_adapters.mqtt.sparkplug.node import Node
from twin_adapters.mqtt.sparkplug.payload import new_payload
from twin_adapters.mqtt.timestamps import TimeFormat
from twin_adapters.mqtt.topic import TopicReader
from twin_adapters.opcua.address import parse_address
from twin_adapters.opcua.client.readings import interpret

ISO, MILLIS, ARRIVAL = "2026-03-01T10:00:00Z", 1772359200000, 1800000000000000
SHAPES = [
    {"time": ISO, "value": 540.2, "quality": "GOOD"},
    [{"ts": MILLIS, "v": 540.2, "q": 192}],
    {"timestamp": "2026-10-25 02:30:00", "T1": 540.2, "P1": {"value": 1}},
    {"timestamp": MILLIS, "values": [{"id": "T1", "v": 540.2, "q": True, "t": MILLIS}]},
    {
        "MessageType": "ua-data",
        "Messages": [
            {"DataSetWriterId": 1, "Payload": {"T1": {"Value": 1, "SourceTimestamp": ISO, "Status": {"Code": 0}}}}
        ],
    },
    {"metrics": [{"name": "drum", "tags": {"unit": "1"}, "fields": {"T1": 540.2}, "timestamp": MILLIS}]},
    {"topic": "T1", "payload": {"time": ISO, "value": 540.2}},
    {"mdHashVer": 5, "vals": [{"id": "101", "val": 540.2, "ts": ISO, "qc": 3}]},
]
DEFINITIONS = {"topic": "unit1", "dataPointDefinitions": [{"id": "101", "name": "T1"}]}
METADATA = {"hashVersion": 5, "connections": [{"dataPoints": [DEFINITIONS]}]}
DOCUMENTS = mutated(SHAPES, [*JSON_VALUES, ISO, MILLIS, "T1"]).map(lambda shape: json.dumps(shape).encode())


class Intake(RecordingIntake):
    def deliver(self, samples):
        self.samples += samples

    def check(self):
        for _, time, value in self.samples:
            assert isinstance(time, int)
            assert "1980" < to_iso(time) < "2201"
            assert not math.isinf(value)
        for warning in self.warnings.values():
            assert len(warning.encode()) < 10_000


def read(payloads, item=None, names=None, **keys):
    intake, memory = Intake(), Memory(edge_names=names or EdgeNames())
    config = MqttSourceConfig(url="mqtt://127.0.0.1", **keys)
    reader = TopicReader(config, [Subscription("wall", "unit1", item, "T1")], memory, intake)
    for payload in payloads:
        intake.deliver(reader.read(Message("unit1", payload, ARRIVAL, 1, 1))[0])
    intake.check()
    return intake


@fuzzed(50)
@given(
    st.lists(DOCUMENTS | spliced([json.dumps(shape).encode() for shape in SHAPES]), min_size=1, max_size=3),
    st.sampled_from([None, "T1", "value", "drum.T1"]),
    st.sampled_from([{}, {"timezone": "Europe/Berlin"}, {"time_key": "t", "time_unit": "ms"}]),
)
def test_payloads_of_every_shape(payloads, item, keys):
    read(payloads, item, **keys)


@fuzzed(50)
@given(mutated([METADATA], JSON_VALUES), DOCUMENTS)
def test_industrial_edge_metadata(metadata, payload):
    with suppress(MalformedError):
        names = EdgeNames.from_metadata(metadata)
        assert EdgeNames.model_validate_json(names.model_dump_json()) == names
        read([json.dumps(SHAPES[-1]).encode(), payload], names=names)


STAMPS = st.tuples(
    st.sampled_from(
        ["0001-01-01", "9999-12-31", "2026-03-29", "2026-10-25", "20261025", "2026-02-30", "２０２６-01-01"]
    ),
    st.sampled_from("Tt "),
    st.sampled_from(["00:00", "02:30:00", "23:59:60", "24:00:00", "0230", "23:59:59.9999999999"]),
    st.sampled_from(["", "z", "+23:59", "-23:59:59.9", "+24:00", "\0", "\ud800"]),
).map("".join)


@fuzzed(50)
@given(
    STAMPS | st.floats() | st.integers() | st.floats().map(str) | st.sampled_from(JSON_VALUES),
    st.sampled_from([None, "s", "ms", "us", "ns"]),
    st.sampled_from([None, ZoneInfo("Europe/Berlin"), ZoneInfo("Pacific/Apia")]),
    st.sampled_from([None, ARRIVAL]),
)
def test_timestamps(stamp, unit, zone, previous):
    with suppress(MalformedError):
        assert "1980" < to_iso(TimeFormat(unit, zone).read(stamp, previous)) < "2200"


TIMES = st.sampled_from([MILLIS, MILLIS + 1, 0, 1, 2**64 - 1])
METRICS = st.fixed_dictionaries(
    {},
    optional={
        "name": st.sampled_from([b"T1", b"bdSeq", b"\xff", b"x" * 20_000]),
        "alias": st.integers(0, 2),
        "timestamp": TIMES,
        "datatype": st.integers(0, 14),
        "is_historical": st.booleans(),
        "long_value": st.integers(0, 2**64 - 1),
        "double_value": st.floats(),
        "string_value": st.sampled_from([b"1e999", b"5", b"\xff"]),
    },
)
PAYLOADS = st.fixed_dictionaries(
    {"metrics": st.lists(METRICS, max_size=3)}, optional={"timestamp": TIMES, "seq": st.integers(0, 2)}
).map(lambda fields: new_payload(**fields).SerializeToString())
BIRTH = new_payload(timestamp=MILLIS, metrics=[{"name": b"T1", "alias": 1, "double_value": 5}]).SerializeToString()
KINDS = st.sampled_from(["NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH"])


def follow(messages):
    wanted = [Subscription("a", "g/n", None, "T1"), Subscription("b", "g/n/d", None, "T1")]
    node = Node("g/n", wanted, intake := Intake(), may_ask=False)
    for kind, payload in messages:
        node.take(kind, "d" if kind.startswith("D") else "", Message("", payload, ARRIVAL, 0, 0))
    intake.check()
    return intake


@fuzzed(30)
@given(st.lists(st.tuples(KINDS, PAYLOADS | spliced([BIRTH])), max_size=5))
def test_a_sparkplug_node_recovers_with_its_next_birth(messages):
    assert follow([*messages, ("NBIRTH", BIRTH)]).samples[-1][::2] == ("a", 5)


@fuzzed(30)
@given(
    st.sampled_from(["", "ns=2;", "ns=65536;", "ns=-1;", "nsu=%ff%;", "nsu=;", "nsu=a;ns=1;"]),
    st.sampled_from(["i=", "s=", "g=", "b=", "x=", ""]),
    st.text(max_size=8) | st.integers().map(str) | st.uuids().map(str) | st.sampled_from(["²", "9" * 4000, "YQ=="]),
)
def test_opc_ua_addresses(namespace, kind, identifier):
    try:
        address = parse_address(namespace + kind + identifier)
    except ValueError as error:
        assert "not an OPC UA node id" in str(error)  # noqa: PT017
    else:
        index = address.namespace if isinstance(address.namespace, int) else 1
        assert ua.ua_binary.nodeid_to_binary(ua.NodeId(address.identifier, index))


MOMENTS = st.none() | st.datetimes(timezones=st.just(UTC))
CONTENTS = st.none() | st.floats() | st.integers(-(2**63), 2**63 - 1) | st.sampled_from([True, "5", b"5", [1.0]])


@fuzzed(30)
@given(CONTENTS, st.integers(0, 2**32 - 1), MOMENTS, MOMENTS, st.booleans())
def test_opc_ua_readings(content, status, source, server, accept_uncertain):
    data = ua.DataValue(ua.Variant(content), ua.StatusCode(status), SourceTimestamp=source, ServerTimestamp=server)
    reading = interpret("wall", data, accept_uncertain)
    assert reading.value is math.nan or (math.isfinite(reading.value) and status >> 30 <= accept_uncertain)
    assert all(time is None or to_iso(time) > "1971" for time in (reading.source_time, reading.server_time))
