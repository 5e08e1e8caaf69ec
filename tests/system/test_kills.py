import os
import random
import threading
import time

import numpy as np
import pytest

from tests.plants import T0, case_history, near, replay, scattered_plant, write_history
from tests.servers.mosquitto import Mosquitto
from tests.servers.opcua import NodeOpcUa
from tests.system.daemon import Daemon, messages, over_mqtt, over_opcua, run_json, samples_of
from twin.times import HOUR, MINUTE

KILLS = int(os.environ.get("TWIN_KILLS", 8))  # `make soak` asks for 200


def disordered(samples, rng):
    """A tenth come twice, all are shuffled by minutes, and a few are hours late."""
    samples = samples + rng.sample(samples, len(samples) // 10)
    return sorted(samples, key=lambda s: s[1] + rng.uniform(0, 10 * MINUTE) + (rng.random() < 0.003) * 6 * HOUR)


@pytest.mark.parametrize("protocol", ["opcua", "mqtt"])
def test_killed_at_random_moments_it_reaches_the_totals_of_a_replay(tmp_path, protocol):
    """Over MQTT the samples also come twice, late and out of order. Every second kill hits the recovery."""
    rng, history = random.Random(1), case_history()
    history["wall"] += np.random.default_rng(1).normal(0, 0.5, 1801)
    is_mqtt, samples = protocol == "mqtt", samples_of(history)
    with Mosquitto(tmp_path / "server") if is_mqtt else NodeOpcUa(tmp_path / "server", list(history)) as server:
        if is_mqtt:
            plant, samples = over_mqtt(scattered_plant(), server.url), disordered(samples, rng)
        else:
            plant = over_opcua(scattered_plant(), server)
            server.push(samples[:2])

        def send(share):
            for burst in np.array_split(share, 10):
                chosen = [samples[at] for at in burst]
                server.publish(messages(chosen)) if is_mqtt else server.push(chosen)
                time.sleep(0.06)

        expected = near(replay(plant, history))
        assert expected["rotor.starts"] == 2
        with Daemon(tmp_path, plant) as daemon:
            began = time.monotonic()
            for share in np.array_split(np.arange(len(samples)), KILLS // 2):
                daemon.wait_until_connected()
                recovery = time.monotonic() - began
                (sender := threading.Thread(target=send, args=[share])).start()
                for longest in (1.0, 1.3 * recovery):
                    time.sleep(rng.uniform(0, longest))
                    assert daemon.process.poll() is None, daemon.log.read_text()
                    daemon.kill()
                    daemon.start()
                    began = time.monotonic()
                sender.join()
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
