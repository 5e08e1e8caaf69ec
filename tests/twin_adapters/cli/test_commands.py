import csv
import json
from pathlib import Path

import pytest

from tests.plants import CASES, case_history, case_plant, changed, scattered_plant, write_history, write_plant
from tests.servers.mosquitto import Mosquitto
from tests.servers.opcua import NodeOpcUa
from tests.servers.process import free_port
from tests.system.daemon import over_mqtt, over_opcua
from twin.store.database import wall_clock

HISTORY = CASES / "rotor-wall" / "history.csv"


def read_table(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


def test_the_first_steps_of_a_new_user(twin):
    assert twin("init").status == 0
    assert "rests on estimates of" in twin("check", "plant.toml").out
    replayed = twin("replay", "plant.toml", HISTORY, "--state", "state")
    assert "inlet_groove.fatigue_damage ~" in replayed.out
    assert "2026-03-02T01:00:00Z" in twin("status", "--state", "state").out, "the list of starts"
    status = json.loads(twin("status", "--state", "state", "--json").out)
    assert (status["time"], status["rotor.starts"], status["daemon.running"]) == ("2026-03-03T06:00:00Z", 2, False)


def test_check_says_what_is_not_computed(twin):
    assert "gives no creep damage" in twin("check", CASES / "rotor-wall" / "plant.toml").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["init"], "File exists and is left as it is; run `twin check plant.toml`"),
        (["check", "nothing.toml"], "nothing.toml: No such file"),
        (["check", "--connect"], "signals.wall: has no source"),
        (["replay", "plant.toml", "nothing.csv"], "nothing.csv"),
        (["replay", "plant.toml", CASES / "rotor-steam" / "history.csv"], "'wall'"),
        (["replay", "plant.toml", "kelvin.csv"], "no sample of wall is within its range"),
        (["replay", "plant.toml", "kelvin.csv", "--out", "kelvin.csv"], "is an input"),
        (["replay", "plant.toml", HISTORY, "--out", "no/such.csv"], "give --out a file in a folder"),
        (["replay", "plant.toml", HISTORY, "--interval", "60"], "--interval: '60' needs a unit"),
        (["replay", "plant.toml", HISTORY, "--every", "1 h"], "give that too"),
        (["replay", "plant.toml", HISTORY, "--state", "plant.toml"], "give --state a folder"),
        (["replay", "plant.toml", HISTORY, "--state", "s", "--out", "s/ledger.sqlite"], "in the state folder"),
        (["run", "plant.toml", "--state", "state"], "signals.wall: has no source"),
        (["status", "--state", "nowhere"], "holds no store"),
        (["demo", "--duration", "soon"], "--duration"),
    ],
)
def test_bad_input_gives_status_2_and_one_message(twin, tmp_path, arguments, message):
    write_plant(tmp_path, case_plant())
    write_history(tmp_path / "kelvin.csv", {"wall": [813, 813], "speed": [0, 0]})
    done = twin(*arguments)
    assert done.status == 2
    assert message in done.err
    assert done.err.count("\n") == 1


def test_out_has_every_step_and_ends_on_the_summary(twin, tmp_path):
    history = write_history(tmp_path / "in.csv", {name: values[:200] for name, values in case_history().items()})
    summary = json.loads(
        twin("replay", write_plant(tmp_path, scattered_plant()), history, "--out", "out.csv", "--json").out
    )
    rows = read_table("out.csv")
    assert len(rows) == 200
    assert min(float(row["rotor.groove.stress"]) for row in rows) == summary["rotor.groove.stress.min"]
    assert rows[-1].pop("time") == summary["time"]
    assert {name: float(text) if text else None for name, text in rows[-1].items()}.items() <= summary.items()

    twin("replay", "plant.toml", history, "--out", "out.csv", "--every", "1 h")
    assert [row["time"][11:16] for row in read_table("out.csv")] == ["00:00", "01:00", "02:00", "03:00", "03:19"]


def test_out_takes_assets_with_different_steps(twin, tmp_path):
    plant = case_plant()
    plant["assets"]["slow"] = changed(plant["assets"]["rotor"], step="7 min")
    history = write_history(tmp_path / "in.csv", {"wall": range(40, 60), "speed": [0] * 20})
    twin("replay", write_plant(tmp_path, plant), history, "--out", "out.csv")
    rows = read_table("out.csv")
    assert [float(row["rotor.surface_temperature"]) for row in rows] == list(range(40, 60))
    assert sum(row["slow.surface_temperature"] != "" for row in rows) == 3


def test_check_reads_each_signal_over_mqtt_and_doubts_an_impossible_value(twin, tmp_path):
    with Mosquitto(tmp_path / "broker") as broker:
        write_plant(tmp_path, over_mqtt(case_plant(), broker.url))
        now = wall_clock() // 1000
        broker.publish([("wall", {"time": now, "value": 41.5}), ("speed", {"time": now, "value": 3})], retain=True)
        assert json.loads(twin("check", "--connect", "--json").out)["signals.wall.value"] == 41.5
        broker.publish([("wall", {"time": now, "value": 1004})], retain=True)
        assert "1004 degC is outside its range" in twin("check", "--connect").err


def test_check_reads_each_signal_over_opcua(twin, tmp_path):
    with NodeOpcUa(tmp_path / "server", ["wall", "speed"]) as server:
        server.push([("wall", wall_clock(), 41.5), ("speed", wall_clock(), 3.0)])
        write_plant(tmp_path, over_opcua(case_plant(), server))
        assert json.loads(twin("check", "--connect", "--json").out)["signals.speed.value"] == 3


def test_check_names_a_source_that_does_not_answer(twin, tmp_path):
    write_plant(tmp_path, over_mqtt(case_plant(), f"mqtt://127.0.0.1:{free_port()}"))
    done = twin("check", "--connect")
    assert done.status == 2
    assert "sources.live: " in done.err


def test_a_zone_above_the_header_outranks_the_plants_but_must_not_contradict_the_flag(twin):
    plant = write_plant(".", case_plant(timezone="Europe/Berlin"))
    Path("utc.csv").write_text("# Time zone: UTC\ntime,wall,speed\n2026-07-01 10:00,40,0\n2026-07-01 10:01,41,0\n")
    assert json.loads(twin("replay", plant, "utc.csv", "--json").out)["time"] == "2026-07-01T10:01:00Z"
    refused = twin("replay", plant, "utc.csv", "--timezone", "Europe/Berlin")
    assert (refused.status, "line 1" in refused.err, "--timezone" in refused.err) == (2, True, True)
