"""The real daemon through the faults of thirty years. Each time, its totals must be those of an unbroken run."""

import contextlib
import json
import shutil
import sqlite3
import subprocess
import threading
import time
from functools import cache

import pytest

from tests.plants import T0, case_history, changed, near, replay, scattered_plant, write_plant
from tests.servers.influxdb import InfluxDB
from tests.servers.opcua import NodeOpcUa
from tests.servers.process import require_program, wait_until
from tests.system.daemon import Daemon, into_influxdb, messages, over_mqtt, over_opcua, samples_of, stored_in
from twin.store.store import open_store
from twin.times import DAY, MINUTE, to_iso

MINUTES = 300
HISTORY = {name: values[:MINUTES] for name, values in case_history().items()}
END = T0 + (MINUTES - 1) * MINUTE
DOWN = {"sources.live.connected": False}
PLANT = scattered_plant(16)


@cache
def unbroken():
    return near(replay(PLANT, HISTORY))


def minutes(first, end=MINUTES):
    return samples_of(HISTORY)[2 * first : 2 * end]


def reached(minute):
    return {"time": to_iso(T0 + (minute - 1) * MINUTE)}


@pytest.fixture
def daemon(tmp_path, broker):
    """It has counted the first 100 minutes."""
    with Daemon(tmp_path, over_mqtt(PLANT, broker.url)) as running:
        running.wait_until_connected()
        broker.publish(messages(minutes(0, 100)))
        running.wait_for(reached(100))
        yield running


def test_every_server_freezes_and_comes_back(tmp_path, broker):
    with NodeOpcUa(tmp_path / "server", ["speed"]) as server, InfluxDB(tmp_path / "influx") as influx:
        plant = changed(
            into_influxdb(over_mqtt(PLANT, broker.url), influx),
            sinks__db__timeout="2 s",
            sources__plc={"type": "opcua", "url": server.url},
            signals__speed={"unit": "rpm", "source": "plc", "address": server.address("speed")},
        )

        def send(first, end):
            broker.publish(messages(sample for sample in minutes(first, end) if sample[0] == "wall"))
            server.push([sample for sample in minutes(first, end) if sample[0] == "speed"])

        with Daemon(tmp_path, plant) as daemon:
            daemon.wait_for({"sources.live.connected": True, "sources.plc.connected": True})
            send(0, 100)
            with influx.frozen():
                send(100, 200)
                daemon.wait_for(reached(200) | {"sinks.db.connected": False})
                with broker.frozen(), server.frozen():
                    daemon.wait_for(DOWN | {"sources.plc.connected": False})
            send(200, MINUTES)
            daemon.wait_for(unbroken())
            daemon.wait_for({"sinks.db.backlog": 0, "sinks.db.lost": 0})
        assert len(stored_in(influx, END)["rotor.damage"]) == MINUTES


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "state").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=30m", "tmpfs", disk], check=False).returncode:
        pytest.skip("mounting a small disk needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_the_disk_fills_up_and_is_freed(small_disk, daemon, broker):
    with pytest.raises(OSError, match="No space"), (small_disk / "ballast").open("wb", buffering=0) as ballast:  # noqa: PT012
        while True:
            ballast.write(bytes(2**16))
    broker.publish(messages(minutes(100, 200)))
    wait_until(lambda: "disk is full" in daemon.log.read_text(), "the complaint")
    broker.publish(messages(minutes(200, 250)))
    (small_disk / "ballast").unlink()
    daemon.wait_for(reached(250))

    with contextlib.suppress(OSError):
        (small_disk / "ballast").write_bytes(bytes(30 * 2**20))
    broker.publish(messages(minutes(250)))
    daemon.kill()  # with samples that it could not keep, and so has not acknowledged
    (small_disk / "ballast").unlink()
    daemon.start().wait_for(unbroken())


def test_a_checkpoint_is_damaged_on_disk(daemon, broker, twin):
    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.state / "ledger.sqlite")) as db, db:
        cursor, state = db.execute("SELECT max(cursor), state FROM checkpoints").fetchone()
        flipped = state[:5000] + bytes([state[5000] ^ 4]) + state[5001:]
        db.execute("UPDATE checkpoints SET state = ? WHERE cursor = ?", (flipped, cursor))
    backup = twin("backup", "--state", daemon.state, "--out", "copy")
    assert (backup.status, "damaged: a checkpoint of 'rotor'" in backup.err) == (1, True)
    broker.publish(messages(minutes(100)))
    daemon.start().wait_for(unbroken())
    assert "a checkpoint of rotor is damaged" in daemon.log.read_text()


def test_the_clock_of_its_host_is_stepped_both_ways(tmp_path, broker, monkeypatch):
    library = subprocess.check_output([require_program("faketime"), "-m", "now", "printenv", "LD_PRELOAD"], text=True)
    (offset := tmp_path / "offset").write_text("+0")
    faked = {"LD_PRELOAD": library.strip(), "FAKETIME_TIMESTAMP_FILE": str(offset), "FAKETIME_CACHE_DURATION": "1"}
    for name, value in (faked | {"FAKETIME_DONT_FAKE_MONOTONIC": "1", "NO_FAKE_STAT": "1"}).items():
        monkeypatch.setenv(name, value)
    with Daemon(tmp_path, over_mqtt(PLANT, broker.url), afresh=True) as daemon:
        daemon.wait_until_connected()
        for at, step in enumerate(["+3h", "-3h", "+10y", "-10y", "+0"]):
            (tmp_path / "next").write_text(step)
            (tmp_path / "next").rename(offset)
            time.sleep(2.2)  # the library reads the file anew after a second or two
            broker.publish(messages(minutes(60 * at, 60 * at + 60)))
            daemon.wait_for(reached(60 * at + 60))
        daemon.wait_for(unbroken())
    assert "Traceback" not in daemon.log.read_text()
    with contextlib.closing(sqlite3.connect(daemon.state / "ledger.sqlite")) as db:
        (span,) = db.execute("SELECT max(written) - min(written) FROM results WHERE owner = 'rotor'").fetchone()
    assert span > 19 * 365 * DAY, "the daemon saw the steps"


def test_one_sample_is_dated_years_ahead(daemon, broker):
    broker.publish(messages([("wall", T0 + 9000 * DAY, 20.0), *minutes(100)]))
    assert daemon.wait_for(unbroken())["sources.live.misdated"] == 1


def test_no_second_writer_gets_at_the_state(daemon, broker, twin):
    second = Daemon(daemon.plant.parent, over_mqtt(PLANT, broker.url)).start()
    assert second.process.wait(60) == 2
    assert "is in use by another twin" in daemon.log.read_text()
    assert "is in use" in twin("recompute", daemon.plant, "--state", daemon.state).err
    broker.publish(messages(minutes(100)))
    daemon.wait_for(unbroken())


def test_a_changed_config_is_refused_until_a_choice_is_made(tmp_path, daemon, broker):
    daemon.kill()
    sharper = changed(over_mqtt(PLANT, broker.url), assets__rotor__locations__groove__kt=2.6)
    write_plant(tmp_path, sharper)
    broker.publish(messages(minutes(100)))
    assert daemon.start().process.wait(60) == 2
    assert "groove.kt" in daemon.log.read_text()
    expected = near(replay(sharper, HISTORY))
    assert expected != unbroken()
    daemon.start("--on-change", "recompute").wait_for(expected)


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_recompute_gives_the_totals_of_the_ledger(daemon, broker, twin, ending):
    broker.publish(messages(minutes(100)))
    daemon.wait_for(unbroken())
    getattr(daemon, ending)()
    assert twin("recompute", daemon.plant, "--state", daemon.state).status == 0
    after = json.loads(twin("status", "--state", daemon.state, "--json").out)
    assert {name: after[name] for name in unbroken()} == unbroken()


def test_a_backup_of_a_busy_daemon_is_restored_and_the_servers_history_brings_it_up_to_date(tmp_path, twin):
    with NodeOpcUa(tmp_path / "server", list(HISTORY)) as server:
        server.push(minutes(0, 1))
        with Daemon(tmp_path, over_opcua(PLANT, server)) as daemon:
            daemon.wait_until_connected()
            server.push(minutes(1, 50))
            daemon.wait_for(reached(50))
            (pushing := threading.Thread(target=lambda: [server.push([s]) for s in minutes(50, 200)])).start()
            backup = json.loads(twin("backup", "--state", daemon.state, "--out", "copy", "--json").out)
            pushing.join()
            server.push(minutes(200))
            daemon.wait_for(unbroken())
            daemon.kill()
            assert reached(50)["time"] <= backup["time"] <= reached(200)["time"]
            shutil.rmtree(daemon.state)
            (tmp_path / "copy").rename(daemon.state)
            daemon.start().wait_for(unbroken())


def test_what_a_restored_backup_has_missed_for_good_is_a_gap(tmp_path, daemon, broker, twin):
    assert twin("backup", "--state", daemon.state, "--out", "copy").status == 0
    assert "overwrites nothing" in twin("backup", "--state", daemon.state, "--out", "copy").err
    assert "lies in the state folder" in twin("backup", "--state", daemon.state, "--out", "state/copy").err
    broker.publish(messages(minutes(100, 250)))
    daemon.wait_for(reached(250))
    daemon.stop()
    daemon.state = tmp_path / "copy"
    with open_store(daemon.state, writing=True) as store:  # a real plant would have taken that long
        link = store.get("link.live")
        store.set("link.live", link | {"alive_at": link["alive_at"] - 150 * MINUTE})
    daemon.start().wait_until_connected()
    broker.publish(messages(minutes(250)))
    assert daemon.wait_for(reached(MINUTES))["rotor.unobserved_hours"] == pytest.approx(151 / 60)
