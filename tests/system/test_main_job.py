"""A record streams through a real server into the daemon, and its results are read back from InfluxDB."""

import contextlib
import csv
import json
import math
from datetime import UTC, datetime
from pathlib import Path

import pytest

from tests.plants import CASES, T0, case_history, case_plant, outside_data, write_plant
from tests.servers.influxdb import InfluxDB
from tests.servers.mosquitto import Mosquitto
from tests.servers.opcua import NodeOpcUa
from tests.servers.process import wait_until
from tests.system.daemon import Daemon, into_influxdb, messages, over_mqtt, over_opcua, samples_of, stored_in
from tests.validation.turbine import GLITCHY_RECORD, LONG_RECORD, turbine_history, turbine_plant
from twin.times import from_datetime, to_iso


def prepared(twin, name):
    """The plant, its samples, and the last time and the results of `twin replay` on the file."""
    if name == "rotor-wall":
        plant, samples, file = case_plant(name), samples_of(case_history()), [CASES / name / "history.csv"]
    else:
        record = LONG_RECORD if name == "turbine" else GLITCHY_RECORD
        start = from_datetime(datetime(2020, 9, 4, tzinfo=UTC)) if name == "turbine" else T0
        plant, samples, file = (
            turbine_plant(record),
            samples_of(turbine_history(record), start),
            [outside_data(record[0])],
        )
        file += [] if name == "turbine" else ["--interval", "1 min", "--start", to_iso(start)]
    done = twin("replay", write_plant(".", plant), *file, "--out", "out.csv", "--json")
    assert done.status == 0, done.err
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert len(rows) == len(samples) / len(plant["signals"])
    expected = {name: {row["time"]: float(row[name]) for row in rows if row[name]} for name in list(rows[0])[1:]}
    assert {"rotor.groove.stress", "rotor.groove.damage", "plant.failure_probability"} <= expected.keys()
    return plant, samples, json.loads(done.out)["time"], expected


def streamed(folder, plant, samples, end, protocol):
    """The daemon's last status, and what InfluxDB holds."""
    signals = list(plant["signals"])
    with contextlib.ExitStack() as stack:
        influx = stack.enter_context(InfluxDB(folder / "influx"))
        if protocol == "opcua":
            server = stack.enter_context(NodeOpcUa(folder / "server", signals))
            server.push(samples[: len(signals)])
            plant, send = over_opcua(plant, server), lambda: server.push(samples[len(signals) :])
        else:
            broker = stack.enter_context(Mosquitto(folder / "broker"))
            plant, send = over_mqtt(plant, broker.url), lambda: broker.publish(messages(samples))
        daemon = stack.enter_context(Daemon(folder, into_influxdb(plant, influx)))
        daemon.wait_until_connected()
        send()
        # Not the end exactly: a minute after the last sample, the daemon steps on with the values that it holds.
        wait_until(lambda: (daemon.status().get("time") or "") >= end, "the last step", 180)
        return daemon.wait_for({"sinks.db.backlog": 0}), stored_in(influx, samples[-1][1])


@pytest.mark.parametrize("record", ["turbine", "glitches", "rotor-wall"])
def test_what_influxdb_holds_equals_the_replay(twin, tmp_path, record):
    """One test for both protocols, so that they share the replay."""
    plant, samples, end, expected = prepared(twin, record)
    for protocol in "opcua", "mqtt":
        status, stored = streamed(tmp_path / protocol, plant, samples, end, protocol)
        for name, values in expected.items():
            assert stored.get(name, {}).keys() == values.keys(), (protocol, name)
            is_close = (math.isclose(stored[name][time], value, rel_tol=1e-9) for time, value in values.items())
            assert all(is_close), (protocol, name)
        spikes = sum(status[f"signals.{signal}.spikes"] for signal in plant["signals"])
        assert spikes == (4 if record == "glitches" else 0), protocol
