"""A store of every released format must open, whole. The archives are never written again: mend the product."""

import json
import tarfile
import tomllib
from pathlib import Path

import pytest

from tests.plants import T0
from tests.twin.advice.units import Live, WithoutPlans
from twin.store.database import FORMAT_VERSION
from twin.store.store import open_store
from twin.times import MINUTE

_LEDGER = ("damage", "starts", "running_hours", "unobserved_hours", "age", "crack_length", "temperature", "time")


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_it_says_what_it_said_and_goes_on_counting(tmp_path, twin, version):
    with tarfile.open(Path(__file__).with_name(f"format-{version}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    said, plant = json.loads(Path("said.json").read_text()), tomllib.loads(Path("plant.toml").read_text())

    def ask(*command, about):
        done = twin(*command, "--state", "state", "--json")
        assert done.status == 0, done.err
        answer = json.loads(done.out)
        return {name: answer.get(name, "missing") for name in about}

    assert ask("status", about=said["status"]) == said["status"]
    assert ask("record", "list", about=said["records"]) == said["records"]
    ask("report", "--out", "report.html", about=())
    assert "report 17" in Path("report.html").read_text()

    with open_store(tmp_path / "state", writing=True) as store:
        keeper = Live(store, plant, WithoutPlans()).keeper
        keeper.journal([], {"dcs": T0 + 379 * MINUTE}, {})
        keeper.work(lambda: True)
    ask("report", "--out", "report.html", about=())
    assert ("store upgraded" in Path("report.html").read_text()) == (version < FORMAT_VERSION)
    ledger = {name: value for name, value in said["counted"].items() if name.removesuffix(".p95").endswith(_LEDGER)}
    assert ledger["time"] > said["status"]["time"]
    # Another processor rounds otherwise.
    close = {name: pytest.approx(v, rel=1e-6, abs=1e-15) if isinstance(v, float) else v for name, v in ledger.items()}
    assert ask("status", about=ledger) == close
    counted_again = ask("recompute", "plant.toml", about=ledger)
    if version == 1:  # its motor's sensor stood still while the model grew hotter, and that is no longer believed
        assert counted_again["motor.damage"] > 10 * ledger["motor.damage"]
        close |= {name: value for name, value in counted_again.items() if name.startswith("motor.")}
    assert counted_again == close
    ask("backup", "--out", "copy", about=())
