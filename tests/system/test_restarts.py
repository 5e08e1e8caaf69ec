import pytest

from tests.plants import T0, case_history, near, replay, scattered_plant
from tests.servers.influxdb import InfluxDB
from tests.servers.mosquitto import Mosquitto
from tests.servers.opcua import NodeOpcUa
from tests.system.daemon import Daemon, into_influxdb, messages, over_mqtt, over_opcua, samples_of, stored_in
from twin.times import DAY, HOUR, MINUTE, to_iso

MINUTES = 600
HISTORY = {name: values[:MINUTES] for name, values in case_history().items()}
END = T0 + (MINUTES - 1) * MINUTE
DOWN = {"sources.live.connected": False}


def minutes(first, end):
    return samples_of(HISTORY)[2 * first : 2 * end]


def assert_every_result_arrived(daemon, influx, plant):
    expected = near(replay(plant, HISTORY))
    daemon.wait_for(expected)
    daemon.wait_for({"sinks.db.backlog": 0, "sinks.db.connected": True, "sinks.db.refused": 0})
    stored = stored_in(influx, END)
    for name in ("rotor.groove.stress", "rotor.damage.p95", "plant.failure_probability"):
        assert len(stored[name]) == MINUTES
        assert stored[name][to_iso(END)] == expected[name]


def test_the_broker_and_the_database_restart(tmp_path):
    with Mosquitto(tmp_path / "broker", persistent=True) as broker, InfluxDB(tmp_path / "influx") as influx:
        plant = into_influxdb(over_mqtt(scattered_plant(), broker.url), influx)
        with Daemon(tmp_path, plant) as daemon:
            daemon.wait_until_connected()
            broker.publish(messages(minutes(0, 150)))
            broker.stop()
            daemon.wait_for(DOWN)
            influx.kill()
            broker.start()
            broker.publish(messages(minutes(150, 400)))
            assert daemon.wait_for({"time": to_iso(T0 + 399 * MINUTE), "sinks.db.connected": False})["sinks.db.backlog"]
            daemon.kill()
            broker.publish(messages(minutes(400, MINUTES)))
            influx.start()
            assert_every_result_arrived(daemon.start(), influx, plant)


def test_a_misdated_message_and_a_late_buffer_count_only_for_themselves(tmp_path):
    def on_load(first, count):
        return messages(samples_of({"wall": [540] * count, "speed": [3000] * count}, first))

    plant, end = scattered_plant(store__retention="3 h"), to_iso(T0 + 44 * HOUR)
    with Mosquitto(tmp_path / "broker") as broker, Daemon(tmp_path, over_mqtt(plant, broker.url)) as daemon:
        daemon.wait_until_connected()
        broker.publish([*on_load(T0, 121), *on_load(T0 - 60 * DAY, 1), *on_load(T0 + 42 * HOUR, 121)])
        daemon.wait_for({"time": end, "rotor.unobserved_hours": 40})
        broker.publish(on_load(T0 + 121 * MINUTE, 60))
        status = daemon.wait_for({"time": end, "rotor.unobserved_hours": pytest.approx(39, abs=0.05)})
    assert status["rotor.running_hours"] == pytest.approx(5, abs=0.05)
    assert (status["signals.wall.gaps"], status["signals.wall.gaps.1.reason"]) == (1, "its source was down or silent")


def test_an_opcua_server_restarts_and_its_history_fills_the_outage(tmp_path):
    with NodeOpcUa(tmp_path / "server", list(HISTORY)) as server, InfluxDB(tmp_path / "influx") as influx:
        plant = into_influxdb(over_opcua(scattered_plant(), server), influx)
        server.push(minutes(0, 1))
        with Daemon(tmp_path, plant) as daemon:
            daemon.wait_until_connected()
            server.push(minutes(1, 100))
            server.kill()
            daemon.wait_for(DOWN)
            server.push(minutes(100, 300))
            server.namespace_index = 5
            server.start()
            daemon.wait_until_connected()
            daemon.kill()
            server.push(minutes(300, 500))
            daemon.start().wait_until_connected()
            server.push(minutes(500, MINUTES))
            assert_every_result_arrived(daemon, influx, plant)


def test_an_outage_that_no_history_fills_is_charged(tmp_path):
    with NodeOpcUa(tmp_path / "server", list(HISTORY), history=False) as server:
        server.push(minutes(0, 1))
        with Daemon(tmp_path, over_opcua(scattered_plant(), server)) as daemon:
            daemon.wait_until_connected()
            server.push(minutes(1, 61))
            daemon.wait_for({"time": to_iso(T0 + 60 * MINUTE)})
            server.kill()
            server.push(minutes(61, 301))
            daemon.wait_for(DOWN)
            server.start()
            daemon.wait_until_connected()
            server.push(minutes(301, 302))
            status = daemon.wait_for({"time": to_iso(T0 + 301 * MINUTE)})
    assert status["rotor.unobserved_hours"] == pytest.approx(4)
    assert status["rotor.groove.assumed_damage"] > 1e-4
    assert status["plant.degraded"]
