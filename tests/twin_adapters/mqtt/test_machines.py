"""Several machines on one topic."""

import asyncio
import json
import math
import random
import re
import tomllib
from pathlib import Path

import pytest

from tests.twin_adapters.recording_intake import RecordingIntake, eventually, running
from twin.ports import SourceContext, Subscription
from twin_adapters.mqtt.config import MqttSourceConfig
from twin_adapters.mqtt.events import Message
from twin_adapters.mqtt.memory import Memory
from twin_adapters.mqtt.topic import TopicReader

START = 1772409600
FAULT = Path(__file__).parents[2] / "faults/data/two-machines-one-topic/messages.txt"


def stored(samples, signal="wall"):
    """As the journal keeps them: in the order of time, where the later delivery wins. None is a gap."""
    last = {time: None if math.isnan(value) else value for name, time, value in samples if name == signal}
    return [last[time] for time in sorted(last)]


def read(payloads, item="wall", rival=None, **where):
    intake, wanted = RecordingIntake(), [Subscription("wall", "t", item, "wall", where)]
    wanted += [Subscription("rival", "t", item, "wall", rival)] if rival else []
    reader = TopicReader(MqttSourceConfig(url="mqtt://127.0.0.1"), wanted, Memory(), intake)
    messages = (Message("t", json.dumps(own).encode(), (START + n) * 10**6, 1, 1) for n, own in enumerate(payloads))
    return stored([sample for message in messages for sample in reader.read(message)[0]]), " ".join(
        intake.warnings.values()
    )


def suggested(warning):
    return tomllib.loads(re.search(r"where = \{.*?\}", warning)[0])["where"]


SHAPES = {
    "flat": ("wall", lambda time, label, value: {"time": time, "Gerät": label, "wall": value, "seq": time % 256}),
    "id": ("wall", lambda time, label, value: {"time": time, "id": label, "wall": value}),
    "one value": (None, lambda time, label, value: {"time": time, "sensor": label, "value": value}),
    "nested": ("wall", lambda time, label, value: {"time": time, "meta": {"unit": label}, "data": {"wall": value}}),
    "envelope": ("wall", lambda time, label, value: {"gw": label, "values": [{"id": "wall", "v": value, "t": time}]}),
    "telegraf": ("wall", lambda time, label, value: {"tags": {"m": label}, "fields": {"wall": value}, "time": time}),
    "untimed": ("wall", lambda time, label, value: {"asset": label, "wall": value}),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("labels", [("GT1", "GT2"), (1, 2), ("north", "south")])
def test_two_machines_are_gaps_until_where_picks_one(shape, labels):
    item, write = SHAPES[shape]
    payloads = [write(START + n, labels[n % 2], 500 + 30 * (n % 2)) for n in range(6)]
    values, warning = read(payloads, item)
    assert values == [500, *[None] * 5]
    assert read(payloads, item, **suggested(warning)) == ([500] * 3, "")


def test_machines_may_share_a_message():
    payloads = [[{"time": START + n, "m": label, "wall": 500 + n + label} for label in (1, 2)] for n in range(4)]
    values, warning = read(payloads)
    assert (values[1:], suggested(warning)) == ([None] * 3, {"m": "1"})
    assert read(payloads, m="2") == ([502, 503, 504, 505], "")
    assert suggested(read([[{"m": "a", "wall": 1}, {"m": "b", "wall": 2}]])[1]) == {"m": "a"}


def test_a_slower_machine_that_joins_late_is_taken_back():
    payloads = [{"time": START + n, "m": "east", "wall": 500 + n % 3} for n in range(2000)]
    payloads += [{"time": START + n + 0.5, "m": "west", "wall": 20} for n in range(1500, 2000, 30)]
    values, warning = read(sorted(payloads, key=lambda own: own["time"]))
    assert "'m' ('east', 'west')" in warning
    assert None not in values[:1501]
    assert set(values[1501:]) == {None}


@pytest.mark.parametrize(
    ("key", "label"),
    [
        ("state", lambda n: ["stopped", "running"][n // 5 % 2]),
        ("comment", lambda n: "checked" if n % 9 == 0 else ""),
        ("shift", lambda n: "ABC"[n // 40 % 3]),
        ("seq", lambda n: n % 256),
        ("toggle", lambda n: n % 2),
        ("load", lambda n: random.Random(n).randrange(78, 82)),
        ("msg", lambda n: f"m-{n}"),
        ("id", lambda n: f"msg-{n}"),
    ],
)
def test_other_keys_are_no_machines(key, label):
    noise = random.Random(1)
    values = [round(20 + 480 * (n // 5 % 2) + noise.gauss(0, 2), 1) for n in range(700)]
    payloads = [{"time": START + n + noise.random(), key: label(n), "wall": own} for n, own in enumerate(values)]
    assert read(payloads) == (values, "")


def test_a_telegraf_tag_may_hold_a_state():
    write = SHAPES["telegraf"][1]
    values = [20 + 480 * (n // 5 % 2) for n in range(40)]
    assert read(write(START + n, "on" if own > 20 else "off", own) for n, own in enumerate(values)) == (values, "")
    assert suggested(read([write(START, "north", 5), write(START, "south", 5)])[1]) == {"tags.m": "north"}


def test_a_where_that_does_not_fit_is_explained():
    payloads = [{"meta": {"device": "GT2"}, "wall": 5}]
    assert read(payloads, device="GT2") == read(payloads, device="GT2", machine="GT2") == ([5], "")
    assert read(payloads, device="GT1") == (
        [],
        """topic 't': no message so far has where = { device = "GT1" }; 'device' has 'GT2'""",
    )
    values, warning = read(payloads, machine="GT1")
    assert (values, warning.partition("; ")[2]) == ([], 'did you mean where = { "meta.device" = "GT1" }?')


def test_a_where_for_files_is_not_used_on_a_topic_of_one_machine():
    assert read([{"wall": 5}], machine="GT1") == ([5], "")
    assert read([{"wall": 5}], machine="GT1", rival={"machine": "GT2"})[0] == []
    assert read([{"machine": "GT1", "wall": 5}, {"wall": 6}], machine="GT1") == ([5], "")


@pytest.mark.parametrize("key", ["name", "mode"])
def test_a_star_says_that_all_messages_are_of_one_machine(key):
    payloads = [{key: "ab"[n % 2], "wall": 500 * (n % 2)} for n in range(20)]
    assert read(payloads, **{key: "*"}) == ([0, 500] * 10, "")


async def test_through_a_broker(broker, tmp_path):
    lines = (line.replace("NOW", str(START + n)).split(" ", 1) for n, line in enumerate(FAULT.read_text().splitlines()))
    wanted = [
        Subscription(own, "plant/data", "wall", own, where) for own, where in [("wall", {}), ("gt2", {"device": "GT2"})]
    ]
    source = MqttSourceConfig(url=broker.url).build(wanted, SourceContext("broker", "0123456789ab", tmp_path / "state"))
    async with running(source, RecordingIntake()) as intake:
        await eventually(lambda: intake.is_live)
        await asyncio.to_thread(broker.publish, [(topic, payload.encode()) for topic, payload in lines])
        await eventually(lambda: len(stored(intake.samples, "gt2")) == 3)
    assert stored(intake.samples, "gt2") == [530] * 3
    assert stored(intake.samples) == [500, *[None] * 5]
    assert list(intake.warnings) == ["item wall"]
    assert suggested(intake.warnings["item wall"]) == {"device": "GT1"}
