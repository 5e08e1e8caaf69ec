import pytest

from tests.plants import T0
from tests.servers.mosquitto import Mosquitto
from tests.system.daemon import Daemon, messages, over_mqtt, run_json, samples_of
from tests.twin.gas_turbines import disk_plant, flights
from twin.times import MINUTE, to_iso


def test_a_repair_reaches_a_running_daemon_and_outlasts_a_kill_and_a_recompute(tmp_path):
    samples = samples_of({"n": [*flights(30), 0]})
    with Mosquitto(tmp_path / "broker") as broker, Daemon(tmp_path, over_mqtt(disk_plant(), broker.url)) as daemon:
        daemon.wait_until_connected()
        broker.publish(messages(samples[:81]))
        daemon.wait_for({"time": to_iso(T0 + 80 * MINUTE)})
        answer = run_json(
            "record", "repair", daemon.plant, "disk", "--state", daemon.state, "--at", to_iso(T0 + 40 * MINUTE)
        )
        assert answer["disk.damage"] == pytest.approx(10e-4)
        daemon.kill()
        daemon.start().wait_until_connected()
        broker.publish(messages(samples[81:]))
        status = daemon.wait_for({"time": to_iso(T0 + 120 * MINUTE)})
        daemon.stop()
    assert status["disk.damage"] == pytest.approx(20e-4)
    assert run_json("recompute", daemon.plant, "--state", daemon.state)["disk.damage"] == status["disk.damage"]
