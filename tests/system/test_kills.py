import random
import threading
import time

import numpy as np
import pytest

from tests.plants import T0, case_history, near, replay, scattered_plant, write_history
from tests.servers.mosquitto import Mosquitto
from tests.system.daemon import Daemon, messages, over_mqtt, run_json, samples_of
from twin.times import HOUR, MINUTE

KILLS = 8


def disordered(samples, rng):
    """A tenth come twice, all are shuffled by minutes, and a few are hours late."""
    samples = samples + rng.sample(samples, len(samples) // 10)
    return sorted(samples, key=lambda s: s[1] + rng.uniform(0, 10 * MINUTE) + (rng.random() < 0.003) * 6 * HOUR)


@pytest.mark.parametrize("in_order", [True, False], ids=["in order", "twice, late and out of order"])
def test_killed_at_random_moments_it_reaches_the_totals_of_a_replay(tmp_path, in_order):
    rng, history = random.Random(1), case_history()
    history["wall"] += np.random.default_rng(1).normal(0, 0.5, 1801)
    samples = samples_of(history) if in_order else disordered(samples_of(history), rng)
    with Mosquitto(tmp_path / "broker") as broker:
        plant = over_mqtt(scattered_plant(), broker.url)
        expected = near(replay(plant, history))
        assert expected["rotor.starts"] == 2
        with Daemon(tmp_path, plant) as daemon:
            for share in np.array_split(np.arange(len(samples)), KILLS):
                daemon.wait_until_connected()

                def publish(share=share):
                    for burst in np.array_split(share, 20):
                        broker.publish(messages(samples[at] for at in burst))
                        time.sleep(0.04)

                publisher = threading.Thread(target=publish)
                publisher.start()
                time.sleep(rng.uniform(0, 1.2))
                daemon.kill()
                publisher.join()
                daemon.start()
            daemon.wait_for(expected)


def test_the_daemon_goes_on_from_a_replay_and_stops_cleanly(tmp_path):
    history = case_history()
    write_history(tmp_path / "old.csv", {name: values[:1000] for name, values in history.items()})
    with Mosquitto(tmp_path / "broker") as broker:
        plant = over_mqtt(scattered_plant(), broker.url)
        daemon = Daemon(tmp_path, plant, afresh=True)
        run_json("replay", daemon.plant, tmp_path / "old.csv", "--state", daemon.state)
        with daemon:
            daemon.wait_until_connected()
            later = messages(sample for sample in samples_of(history) if sample[1] >= T0 + 1000 * MINUTE)
            for at, rubbish in enumerate([b"\xff\x00", "{", {"time": "soon", "value": 1}, "[" * 9999]):
                later.insert(100 * at + 5, ("wall", rubbish))
            later.insert(50, ("wall", {"time": "2091-01-01T00:00:00Z", "value": 300}))
            broker.publish(later)
            expected = near(replay(plant, history))
            daemon.wait_for(expected)
            beside = run_json("status", "--state", daemon.state)
            daemon.stop()
    assert (beside["sources.live.connected"], beside["sources.live.malformed"], beside["sources.live.misdated"]) == (
        True,
        4,
        1,
    )
    after = run_json("status", "--state", daemon.state)
    assert (after["sources.live.connected"], after["daemon.running"], after["rotor.starts"]) == (False, False, 2)
    assert "Traceback" not in daemon.log.read_text()
