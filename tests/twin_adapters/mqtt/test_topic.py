import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.effort import fuzzed
from tests.twin_adapters.recording_intake import RecordingIntake
from twin.ports import Subscription
from twin_adapters.mqtt.config import MqttSourceConfig
from twin_adapters.mqtt.events import MAX_PAYLOAD, Message
from twin_adapters.mqtt.industrial_edge import EdgeNames
from twin_adapters.mqtt.memory import Memory
from twin_adapters.mqtt.topic import PATIENCE, TopicReader
from twin_adapters.mqtt.troubles import RECOVERY

ISO, SECONDS, MILLIS, TIME = "2026-03-01T10:00:00Z", 1772359200, 1772359200000, 1772359200000000
ARRIVAL = 1800000000000000


class Topic:
    def __init__(self, item=None, tags=("T1",), **keys):
        self.intake, self.memory, self.unknown = RecordingIntake(), Memory(), []
        subscriptions = [Subscription(tag, "unit1", item, tag) for tag in tags]
        config = MqttSourceConfig(url="mqtt://127.0.0.1", **keys)
        self.reader = TopicReader(config, subscriptions, self.memory, self.intake)

    def read(self, payload, arrival=ARRIVAL):
        """Pairs of time and value, with None for NaN."""
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        samples, unknown = self.reader.read(Message("unit1", body, arrival, 1, 1))
        self.unknown += unknown
        return [(time, None if math.isnan(value) else value) for _, time, value in samples]

    @property
    def warnings(self):
        return " ".join(self.intake.warnings.values())


def pubsub(field, writer=1, **header):
    return {
        "MessageType": "ua-data",
        "Messages": [{"DataSetWriterId": writer, **header, "Payload": {"P1": 1, "T1": field}}],
    }


def telegraf(unit, value):
    return {"name": "drum", "tags": {"unit": unit}, "fields": {"T1": value, "P1": 1}, "timestamp": SECONDS}


@pytest.mark.parametrize(
    "payload",
    [
        {"time": ISO, "value": 540.2},
        {"time": ISO, "value": " 540.2", "unit": "degC", "seq": 7, "quality": "GOOD"},
        [{"ts": MILLIS, "v": 540.2, "q": 192}],
        {"timestamp": ISO, "T1": 540.2, "P1": 1, "T": 2, "Q": 3, "status": "running"},
        {"ts": MILLIS, "values": {"T1": 540.2, "P1": 1}},
        {"T1": {"time": ISO, "value": 540.2}, "P1": {"time": "never", "value": 1}},
        {
            "timestamp": MILLIS + 100,
            "values": [
                {"id": "P1", "v": 1, "q": False, "t": MILLIS},
                {"id": "T1", "v": 540.2, "q": True, "t": MILLIS},
            ],
        },
        pubsub({"Value": 540.2, "SourceTimestamp": ISO, "ServerTimestamp": "2026-03-01T10:00:01Z"}),
        pubsub({"Value": {"Type": 11, "Body": 540.2}, "SourceTimestamp": ISO, "Status": {"Code": 0x480}}),
        pubsub({"Type": 11, "Body": 540.2}, Timestamp=ISO),
        pubsub(540.2, Timestamp=ISO)["Messages"][0],
        telegraf("1", 540.2),
        {"metrics": [telegraf("1", 540.2)]},
        {"topic": "T1", "payload": {"time": ISO, "value": 540.2}, "_msgid": "a1"},
        {"seq": 7, "vals": [{"id": "T1", "val": 540.2, "ts": "2026-03-01T10:00:00.0000001Z", "qc": 3}]},
        b'\xef\xbb\xbf{"time": 1772359200, "value": 540.2}\0',
    ],
)
def test_shapes_with_a_time(payload):
    topic = Topic()
    assert topic.read(payload) == [(TIME, 540.2)]
    assert not topic.warnings


@pytest.mark.parametrize(
    "payload",
    [
        540.2,
        "540.2",
        b"+540.2\n",
        {"value": 540.2},
        {"T1": 540.2, "runtime": 5000},
        {"topic": "T1", "payload": 540.2},
        {"topic": "unit1", "payload": "540.2"},
    ],
)
def test_shapes_without_a_time_count_only_when_live(payload):
    topic = Topic()
    assert topic.read(payload, arrival=None) == []
    assert topic.read(payload) == [(ARRIVAL, 540.2)]
    assert topic.intake.counters == {"undated": 1}


def test_an_array_gives_every_value_that_has_a_readable_time():
    topic = Topic()
    values = [{"time": SECONDS, "value": 1}, {"time": "?", "value": 2}, {"time": SECONDS + 1, "value": 3}]
    assert topic.read(values) == [(TIME, 1), (TIME + 1_000_000, 3)]
    assert topic.intake.counters == {"malformed": 1}


@pytest.mark.parametrize(
    "payload",
    [
        *({"time": ISO, "value": value} for value in (None, "Bad", "540,2", "1_0", "", True, math.inf, 10**400)),
        *({"time": ISO, "value": 1, "quality": code} for code in (False, "Bad", "Uncertain", 0, 1, 24, 64, None)),
        {"time": ISO, "quality": "bad"},
        {"time": ISO, "T1": 1, "quality": "bad"},
        {"time": ISO, "T1": [1, 2]},
        {"values": [{"id": "T1", "q": False, "t": MILLIS}]},
        {"vals": [{"id": "T1", "val": 1, "ts": ISO, "qc": 1}]},
        pubsub({"Value": 1, "SourceTimestamp": ISO, "StatusCode": 0x40000000}),
        pubsub({"SourceTimestamp": ISO, "Status": {"Code": 0x80000000, "Symbol": "Bad"}}),
        pubsub({"Code": 0x80000000}, Timestamp=ISO),
        pubsub(1, Timestamp=ISO, Status=0x80000000),
    ],
)
def test_a_bad_value_is_a_gap(payload):
    assert Topic().read(payload) == [(TIME, None)]


def test_quality_codes_of_unknown_meaning_are_reported_and_can_be_mapped():
    payload = {"time": ISO, "value": 5, "quality": 1}
    topic = Topic()
    topic.read(payload)
    assert "quality table" in topic.warnings
    topic = Topic(quality={"1": "good", "OK": "bad"})
    assert topic.read(payload) == [(TIME, 5)]
    assert topic.read(payload | {"quality": "ok"}) == [(TIME, None)]


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "neither a number nor JSON"),
        (b'{"time": ', "neither a number nor JSON"),
        (b"\xff\xfe", "UTF-8"),
        (b"hello", "neither a time nor a number"),
        pytest.param(b"1" * (MAX_PAYLOAD + 1), "4 MiB", id="large"),
        pytest.param(b"[" * 100_000, "nested", id="very deep"),
        pytest.param(b'{"a":' * 17 + b"1" + b"}" * 17, "nested", id="deep"),
        ({"a" * 1001: 1}, "name of more than"),
        ({"time": ISO}, "no value"),
        ([SECONDS, 5], "neither names nor times"),
        ([{"value": 1}, {"value": 2}], "several values"),
        ({"time": None, "value": 1}, "ISO 8601"),
        ({"time": "01.03.2026 10:00", "value": 1}, "ISO 8601"),
        ({"time": "2026-03-01T10:00:00", "value": 1}, "timezone"),
        ({"when": ISO, "value": 1}, "time_key"),
        ({"eventTime": MILLIS, "T1": 1}, "time_key"),
        ({"t": MILLIS, "T1": 1}, "time_key"),
    ],
)
def test_malformed_messages_are_counted_and_explained(payload, reason):
    topic = Topic()
    assert topic.read(payload) == []
    assert topic.intake.counters == {"malformed": 1}
    assert reason in topic.warnings


def test_the_warning_goes_after_many_good_messages():
    topic = Topic()
    topic.read(b"{")
    for _ in range(RECOVERY):
        assert topic.warnings
        topic.read(1)
    assert not topic.warnings


def test_the_keys_for_time():
    topic = Topic(time_key="when", timezone="Europe/Berlin")
    assert topic.read({"when": "2026-03-01 11:00:00", "T1": 1}) == [(TIME, 1)]


@pytest.mark.parametrize(
    "payload",
    [
        {"MessageType": "ua-data", "Messages": [{"DataSetWriterId": 1, "MessageType": "ua-keepalive"}]},
        {"timestamp": MILLIS, "values": []},
    ],
)
def test_heartbeats_are_no_fault(payload):
    topic = Topic()
    assert (topic.read(payload), topic.warnings) == ([], "")


def test_a_stray_number_among_timed_values_is_refused_until_it_becomes_the_rule():
    topic = Topic()
    topic.read({"time": ISO, "value": 1})
    for _ in range(PATIENCE):
        assert not topic.unknown
        assert topic.read(2) == []
    assert topic.unknown == ["T1"]
    assert topic.read(2) == [(ARRIVAL, 2)]
    assert topic.read(b"I/O Timeout") == [(ARRIVAL, None)]


def test_only_an_unbroken_run_of_rubbish_opens_a_gap():
    topic = Topic(tags=["T1", "P1"])
    for payload in [b"{", {"P1": 1}] * PATIENCE:
        topic.read(payload)
    assert not topic.unknown
    for _ in range(PATIENCE):
        topic.read(b"{")
    assert topic.unknown == ["T1", "P1"]


@pytest.mark.parametrize(
    "payload",
    [{"time": ISO, "T2": 1}, {"topic": "T2", "payload": 1}, {"values": [{"id": "T2", "v": 1, "t": MILLIS}]}],
)
def test_the_value_of_another_item_is_never_taken(payload):
    topic = Topic()
    assert topic.read(payload) == []
    assert "holds the item 'T1'" in topic.warnings
    assert "T2" in topic.warnings
    topic.read({"T1": 1})
    topic.read(payload)
    assert not topic.warnings


def test_an_unnamed_value_is_taken_only_where_it_can_be_nothing_else():
    assert Topic(item="T1").read({"value": 1, "unit": "K"}) == [(ARRIVAL, 1)]
    assert Topic(item="value").read({"value": 1, "max": 2}) == [(ARRIVAL, 1)]
    assert Topic(item="max").read({"value": 1, "max": 2}) == [(ARRIVAL, 2)]
    assert Topic(item="min").read({"value": 1, "max": 2}) == []
    assert Topic(tags=["T1", "P1"]).read(1) == []
    topic = Topic()
    topic.read({"T1": 1})
    assert topic.read({"value": 2}) == []


def test_nested_values_have_dotted_names():
    payload = {"time": ISO, "hp": {"T1": 1}, "ip": {"T1": 2}}
    assert Topic(item="ip.T1").read(payload) == [(TIME, 2)]
    assert Topic().read(payload) == []


@pytest.mark.parametrize(
    ("first", "second", "item"),
    [
        (telegraf("1", 1), telegraf("2", 2), "drum,unit=2.T1"),
        (pubsub(1, 7, Timestamp=ISO), pubsub(2, 8, Timestamp=ISO), "8.T1"),
        ({"id": "hp", "time": ISO, "T1": 1}, {"id": "ip", "time": ISO, "T1": 2}, "ip.T1"),
    ],
)
def test_one_name_from_two_senders_is_a_gap_until_the_item_chooses(first, second, item):
    topic = Topic()
    topic.read(first)
    assert topic.read(second) + topic.read(first) == [(TIME, None)] * 2
    assert f"'{item}'" in topic.warnings
    assert Topic(item).read([first, second]) == [(TIME, 2)]


def test_a_message_counter_is_no_sender():
    assert Topic().read([{"id": n, "time": ISO, "T1": n} for n in (1, 2)]) == [(TIME, 1), (TIME, 2)]


def test_industrial_edge_ids_of_other_metadata_are_refused():
    topic = Topic()
    topic.memory.edge_names = EdgeNames(version="5", by_topic={"unit1": {"12": "T1"}})
    payload = {"mdHashVer": 5, "vals": [{"id": "12", "val": 1, "ts": ISO, "qc": 2}]}
    assert topic.read(payload) == Topic(item="12").read(payload) == [(TIME, 1)]
    assert topic.read(payload | {"mdHashVer": 6}) == []


KEYS = st.sampled_from(
    [
        "T1",
        "value",
        "v",
        "id",
        "name",
        "time",
        "t",
        "q",
        "qc",
        "Status",
        "Code",
        "values",
        "tags",
        "fields",
        "MessageType",
        "Payload",
        "x",
    ]
)
LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.sampled_from([ISO, "T1"])


@fuzzed(300)
@given(st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=5)))
def test_no_json_raises_or_gives_an_infinite_value(payload):
    assert all(value is None or math.isfinite(value) for _, value in Topic().read(payload))
