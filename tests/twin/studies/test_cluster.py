import json
import os
import signal
import threading
from pathlib import Path

import pytest
from distributed import LocalCluster

from tests.plants import case_history, scattered_plant, write_history, write_plant
from tests.servers.process import free_port, wait_until

STUDY = {
    "samples": 12_000_000,
    "keep": 200_000,
    "inputs": {"a": {"mean": 0, "sd": 1}, "b": {"dist": "weibull", "scale": 1, "shape": 2}},
    "outputs": {"y": "a * b"},
    "events": {"x": "y > 4"},
}


@pytest.fixture(scope="module")
def cluster():
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", **quiet) as running:
        yield running


def test_any_number_of_workers_and_the_death_of_one_give_the_same_numbers(study, cluster):
    alone = study("--workers", 1, **STUDY)
    assert study("--workers", 3, **STUDY) == alone
    scheduler, killed_after = cluster.scheduler, []

    def kill_midway():
        wait_until(lambda: scheduler.n_tasks >= before + 40, "the study to be under way")
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        killed_after.append(scheduler.n_tasks - before)

    before = scheduler.n_tasks
    (killer := threading.Thread(target=kill_midway)).start()
    assert study("--scheduler", cluster.scheduler_address, **STUDY) == alone
    killer.join()
    assert killed_after[0] < STUDY["samples"] / 65_536


def test_a_replay_of_several_assets_is_the_same_on_a_cluster(twin, cluster):
    plant = scattered_plant(alarms__hot={"result": "lp.surface_temperature", "above": "500 degC"})
    plant["assets"] |= {
        name: plant["assets"]["rotor"] | {"outer_radius": radius} for name, radius in (("ip", "0.3 m"), ("lp", "0.6 m"))
    }
    arguments = "replay", write_plant(".", plant), write_history(Path("h.csv"), case_history()), "--json"
    here, there = twin(*arguments), twin(*arguments, "--scheduler", cluster.scheduler_address)
    assert there.status == 0, there.err
    assert json.loads(there.out) == json.loads(here.out)


def test_an_assets_study_is_the_same_on_a_cluster(twin, cluster):
    twin("init", "--study", "rotor")
    assert (
        twin("study", "rotor.toml", "--json", "--scheduler", cluster.scheduler_address).out
        == twin("study", "rotor.toml", "--json").out
        != ""
    )


def test_a_scheduler_that_does_not_answer_is_named(attempt, monkeypatch):
    monkeypatch.setattr("twin_adapters.workers._CONNECT_SECONDS", 1)
    run = attempt("--scheduler", f"tcp://127.0.0.1:{free_port()}", **STUDY)
    assert (run.status, "--scheduler: no cluster" in run.err) == (2, True)
