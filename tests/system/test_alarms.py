import getpass

from tests.plants import case_history, case_plant
from tests.servers.mosquitto import Mosquitto
from tests.system.daemon import Daemon, messages, over_mqtt, run_json, samples_of
from twin.store.store import open_store


def test_an_alarm_is_acknowledged_through_the_inbox_and_outlasts_a_kill(tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        plant = over_mqtt(case_plant("alarm", alarms__source_live_down={"on_delay": "3 s"}), broker.url)
        with Daemon(tmp_path, plant) as daemon:
            daemon.wait_until_connected()
            broker.publish(messages(samples_of(case_history())[:300]))
            daemon.wait_for({"alarms.heating.unacknowledged": True})
            answer = run_json("ack", "heating", "--state", daemon.state, "--by", "shift B", "--comment", "holding")
            assert answer == {"alarms.heating.state": 2}
            daemon.kill()
            broker.stop()
            status = daemon.start().wait_for({"alarms.source_live_down.active": True})
    assert (status["alarms.heating.state"], status["alarms.heating.activations"]) == (2, 1)
    with open_store(daemon.state, writing=False) as store:
        last = [transition for transition in store.alarms.transitions() if transition.alarm == "heating"][-1]
    assert (last.who, last.comment) == (f"shift B ({getpass.getuser()})", "holding")
