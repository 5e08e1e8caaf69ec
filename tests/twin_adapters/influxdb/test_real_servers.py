"""Stored values on InfluxDB 1, and the transport of 2 and 3 on VictoriaMetrics."""

import time
import uuid
from math import nan

import numpy as np
import pytest

from tests.servers.influxdb import InfluxDB
from tests.servers.mosquitto import make_certificate
from tests.servers.process import wait_until
from tests.servers.victoria_metrics import VictoriaMetrics
from tests.twin_adapters.influxdb.rows import START, full_rows, row, stress_rows
from twin.ports import SinkUnavailableError
from twin.times import DAY, HOUR, SECOND, from_seconds


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influx")) as server:
        yield server


@pytest.fixture
def database(influx):
    return influx.create_database(f"plant & {uuid.uuid4()}")


@pytest.fixture
def sink(connect, influx, database):
    return connect(influx.url, version=1, database=database)


def stresses(server, database, source="turbotwin"):
    return [point["stress"] for point in server.query(database, f"SELECT stress FROM {source}")]


async def test_results_are_stored_by_asset_and_location_to_the_microsecond(influx, database, sink):
    results = {("bore", "stress"): 1.5, ("bore", "stress.p95"): 2, ("bore", "life"): nan, ("", "degraded"): 0}
    assert await sink.write([row(START + 1, results)]) == []
    assert influx.query(database, "SELECT * FROM turbotwin") == [
        {"time": START + 1, "asset": "hp", "degraded": 0},
        {"time": START + 1, "asset": "hp", "location": "bore", "stress": 1.5, "stress.p95": 2},
    ]
    assert {field["fieldType"] for field in influx.query(database, "SHOW FIELD KEYS")} == {"float"}


async def test_floats_come_back_exactly(influx, database, sink):
    any_bits = np.frombuffer(np.random.default_rng(2).bytes(8 * 400))
    values = [5e-324, 1.7976931348623157e308, 0.1 + 0.2, 1e16, *any_bits[np.isfinite(any_bits)].tolist()]
    await sink.write([row(START + index, {("", "stress"): value}) for index, value in enumerate(values)])
    assert [float(value) for value in stresses(influx, database)] == values


@pytest.mark.parametrize("name", ["a b", "a,b=c", 'a"b', "a'b", "Läufer 高圧", " a= ", "100%s{0}"])
async def test_names_stay_text(connect, influx, database, name):
    sink = connect(influx.url, version=1, database=database, measurement=name)
    assert await sink.write([row(START, {(name, name): 1, (name, "stress"): 2}, owner=name)]) == []
    assert influx.query(database, "SHOW MEASUREMENTS") == [{"name": name}]
    assert influx.query(database, "SELECT * FROM /./") == [
        {"time": START, "asset": name, "location": name, name: 1, "stress": 2}
    ]


async def test_a_repeat_is_harmless_and_the_later_value_wins(influx, database, sink):
    rows = [*stress_rows(3), row(START + 2 * SECOND, {("bore", "stress"): -1})]
    assert await sink.write(rows) == await sink.write(rows) == []
    assert stresses(influx, database) == [0, 1, -1]


async def test_a_type_conflict_refuses_only_the_points_with_that_field(influx, database, sink):
    influx.write(database, f"turbotwin,asset=other starts=1i {START}")
    rows = stress_rows(50) + [row(START + index, {("", "starts"): index}) for index in range(20)]
    refusals = await sink.write(rows)
    assert {refusal.payload for refusal in refusals} == {
        f"turbotwin,asset=hp starts={index}.0 {START + index}" for index in range(20)
    }
    assert all("field type conflict" in refusal.reason for refusal in refusals)
    assert stresses(influx, database) == list(range(50))


async def test_points_outside_retention_are_refused_and_the_others_stored(connect, influx):
    database = influx.create_database("short", duration="2d")
    now = from_seconds(time.time())
    old, recent = stress_rows(300, now - 30 * DAY), stress_rows(200, now - HOUR)
    refusals = await connect(influx.url, version=1, database=database).write(recent + old)
    assert sorted(int(refusal.payload.split()[-1]) for refusal in refusals) == [each.time for each in old]
    assert all("lengthen the retention period" in refusal.reason for refusal in refusals)
    assert stresses(influx, database) == list(range(200))


async def test_a_missing_database_or_policy_keeps_the_rows_until_it_is_made(connect, influx):
    sink = connect(influx.url, version=1, database="late", retention_policy="long")
    with pytest.raises(SinkUnavailableError, match=r"database not found.*create the database"):
        await sink.write(stress_rows(2))
    influx.create_database("late")
    with pytest.raises(SinkUnavailableError, match="correct retention_policy"):
        await sink.write(stress_rows(2))
    influx.query("late", "CREATE RETENTION POLICY long ON late DURATION INF REPLICATION 1")
    assert await sink.write(stress_rows(2)) == []
    assert stresses(influx, "late", "long.turbotwin") == [0, 1]


async def test_a_wrong_version_keeps_the_rows(connect, influx, database):
    with pytest.raises(SinkUnavailableError, match=r"404.*version"):
        await connect(influx.url, version=3, database=database).write(stress_rows(1))


async def test_a_full_batch_is_split_to_fit_the_servers_limit(connect, tmp_path):
    rows = full_rows(500)
    with InfluxDB(tmp_path, max_body=100_000) as server:
        sink = connect(server.url, version=1, database=server.create_database("plant"))
        assert await sink.write(rows) == []
        points = server.query("plant", "SELECT * FROM turbotwin")
    stored = {(point["time"], point["location"]): point for point in points}
    assert all(
        stored[each.time, name.location][name.quantity] == value for each in rows for name, value in each.items()
    )


async def test_writing_goes_on_after_a_restart(connect, tmp_path):
    rows = stress_rows(4)
    with InfluxDB(tmp_path) as server:
        sink = connect(server.url, version=1, database=server.create_database("plant"))
        await sink.write(rows[:2])
        server.kill()
        with pytest.raises(SinkUnavailableError, match=r"cannot connect.*that the server runs"):
            await sink.write(rows[2:])
        server.start()
        await sink.write(rows[2:])
        assert stresses(server, "plant") == [0, 1, 2, 3]


async def test_login_and_tls(connect, tmp_path):
    certificate = make_certificate(tmp_path, "influx")
    stranger, _ = make_certificate(tmp_path, "stranger")
    login = {"username": "twin", "password": "pä:ss wörd"}
    with InfluxDB(tmp_path, login=tuple(login.values()), certificate=certificate) as server:
        server.query("", "CREATE USER reader WITH PASSWORD 'hunter2'")
        keys = {"version": 1, "database": server.create_database("plant"), "ca_file": certificate[0]}
        for wrong, expected in [
            ({}, "401.*username and password"),
            (login | {"password": "hunter2"}, "401.*username and password"),
            ({"username": "reader", "password": "hunter2"}, "403.*right to write"),
            (login | {"ca_file": stranger}, "certificate verify failed.*ca_file"),
            (login | {"ca_file": None}, "certificate verify failed.*ca_file"),
        ]:
            with pytest.raises(SinkUnavailableError, match=expected):
                await connect(server.url, **keys | wrong).write(stress_rows(3))
        assert await connect(server.url, **keys | login).write(stress_rows(2)) == []
        assert stresses(server, "plant") == [0, 1]


async def test_versions_2_and_3_reach_a_real_write_api(connect, tmp_path):
    with VictoriaMetrics(tmp_path) as server:
        sinks = {
            "two": connect(server.url, version=2, org="works", bucket="plant", token="t", measurement="two"),
            "three": connect(server.url, version=3, database="plant", measurement="three"),
        }
        for sink in sinks.values():
            assert await sink.write([row(START + 1000, {("notch 1", "stress"): 212.5})]) == []
        for metric in ("two_stress", "three_stress"):
            (series,) = wait_until(lambda metric=metric: server.export(metric), metric)
            assert series == {
                "metric": {"__name__": metric, "asset": "hp", "location": "notch 1"},
                "values": [212.5],
                "timestamps": [START // 1000 + 1],
            }
