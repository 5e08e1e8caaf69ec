"""The real daemon as systemd would run it: on a notify socket, and logging to a journal."""

import contextlib
import os
import socket
import sqlite3
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.plants import case_plant, changed, write_plant
from tests.servers.process import free_port
from tests.system.daemon import TWIN, over_mqtt
from twin.status import read_status


class Supervisor:
    def __init__(self, folder, line):
        self.state, self.journal, self._line = folder / "state", folder / "journal", line
        self.process = None

    def start(self, **changes):
        plant = changed(over_mqtt(case_plant(), f"mqtt://127.0.0.1:{free_port()}"), **changes)
        command = [*TWIN, "run", write_plant(self.state.parent, plant), "--state", self.state]
        with self.journal.open("wb") as journal:
            stream = os.fstat(journal.fileno())
            given = {"NOTIFY_SOCKET": self._line.getsockname(), "WATCHDOG_USEC": "1000000"}
            given["JOURNAL_STREAM"] = f"{stream.st_dev}:{stream.st_ino}"
            self.process = subprocess.Popen(command, stderr=journal, env=os.environ | given)

    def hear(self, timeout=90):
        self._line.settimeout(timeout)
        return self._line.recv(4096).decode()

    def hear_until_silent(self, seconds):
        heard = []
        with contextlib.suppress(TimeoutError):
            while len(heard) < 100:
                heard.append(self.hear(seconds))
        return heard


@pytest.fixture
def systemd(tmp_path):
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory() as short, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        line.bind(str(Path(short, "notify")))
        supervisor = Supervisor(tmp_path, line)
        yield supervisor
        supervisor.process.kill()
        supervisor.process.wait()


def test_it_is_ready_without_its_source_and_only_committed_work_feeds_the_watchdog(systemd):
    systemd.start()
    while (first := systemd.hear()).startswith("EXTEND_TIMEOUT_USEC="):
        pass
    assert first == "READY=1"
    assert read_status(systemd.state).health["daemon.running"]
    assert "WATCHDOG=1" in {systemd.hear() for _ in range(2)}

    with contextlib.closing(sqlite3.connect(systemd.state / "ledger.sqlite", timeout=90)) as store:
        store.execute("BEGIN IMMEDIATE")  # the worker hangs, while the event loop goes on
        assert len(systemd.hear_until_silent(1.5)) < 100
    assert systemd.hear() == "WATCHDOG=1"

    systemd.process.terminate()
    assert systemd.process.wait(60) == 0
    assert systemd.hear_until_silent(0.01)[-1] == "STOPPING=1"
    lines = systemd.journal.read_text().splitlines()
    assert f"<6>running on {systemd.state}" in lines
    assert [line for line in lines if line.startswith("<4>live")]
    assert lines[-1] == "<6>stopped"


def test_bad_input_is_one_entry_and_status_2_without_readiness(systemd):
    systemd.start(timezone="Mars")
    assert systemd.process.wait(90) == 2
    assert "READY=1" not in systemd.hear_until_silent(0.01)
    (line,) = systemd.journal.read_text().splitlines()
    assert line.startswith("<3>")
    assert "Mars" in line
