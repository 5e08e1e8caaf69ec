"""The guide, followed from top to bottom. Only its ports are changed."""

import contextlib
import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import tomlkit

from scripts.reference.sample import merged
from tests.docs.manual import ROOT, Block, blocks, prose
from tests.servers.process import free_port, is_listening, require_program, wait_until
from tests.system.forked import Forked
from twin.status import read_status
from twin_adapters.flat import flatten, flatten_alarms

GUIDE = ROOT / "docs" / "guide.md"


def results():
    status = read_status(Path("state"))
    return flatten(status.rows) | flatten_alarms(status.alarms)


class Reader:
    def __init__(self, twin, stack):
        self.twin, self.stack, self.plant = twin, stack, {}
        self.ports = {"1883": free_port(), "8080": free_port(), "8086": free_port()}
        self.daemon, self.log = None, Path("daemon.log").absolute()
        self.first_replay = None

    def follow(self, block):
        text = re.sub("|".join(self.ports), lambda port: str(self.ports[port[0]]), block.text)
        if block.language == "toml":
            self.plant = merged(self.plant, tomllib.loads(text))
            Path("plant.toml").write_text(tomlkit.dumps(self.plant), encoding="utf-8")
        for words in Block(block.language, text).commands():
            self.type(words)

    def type(self, words):
        match words:
            case [".", ".venv/bin/activate"]:
                pass
            case ["cd", folder]:
                os.chdir(folder)
            case ["/usr/sbin/mosquitto", *flags]:  # without a config it listens on loopback alone
                self.keep(subprocess.Popen([require_program("mosquitto"), *flags], stderr=subprocess.DEVNULL))
                wait_until(lambda: is_listening(self.ports["1883"]), "the broker")
            case ["twin", "run", *_]:
                self.daemon = self.keep(Forked(words[1:], self.log))
                self.wait_for(lambda: "broker: connected" in self.log.read_text())
            case ["twin", *arguments]:
                if arguments[0] == "replay" and not self.first_replay:
                    self.first_replay = json.loads(self.succeed(*arguments, "--json"))
                else:
                    self.succeed(*arguments)
            case ["python", *arguments]:
                subprocess.run([sys.executable, *arguments], check=True, timeout=90)
                if self.daemon:
                    self.wait_for(lambda: results()["time"] >= "2026-03-25T04:29")
                    self.wait_for(lambda: results()["alarms.hasty.state"] == 3)
            case _:
                subprocess.run(words, check=True, timeout=90)

    def succeed(self, *arguments):
        done = self.twin(*arguments)
        assert done.status == 0, (arguments, done.err)
        return done.out

    def keep(self, process):
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process

    def wait_for(self, condition):
        wait_until(lambda: self.daemon.poll() is not None or condition(), "the guide's daemon")
        assert self.daemon.poll() is None, self.log.read_text()


def test_the_guide_leads_to_a_running_plant(twin):
    Path("docs").symlink_to(ROOT / "docs")
    with contextlib.ExitStack() as stack:
        reader = Reader(twin, stack)
        for block in blocks(GUIDE):
            reader.follow(block)

        shown = re.findall(r"^\| `(hp\.[\w.]+)` \| ([−\d.]+) \|", prose(GUIDE), re.MULTILINE)
        assert len(shown) > 3
        for name, value in shown:
            assert reader.first_replay[name] == pytest.approx(float(value.replace("−", "-")), rel=0.01), name
        assert reader.first_replay["hp.extrapolated"]

        now = results()
        assert (now["hp.starts"], now["hp.unobserved_hours"], now["alarms.hasty.state"]) == (3, 0, 0)
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{reader.ports['8080']}/api/status") as page:
            assert json.load(page)["hp.starts"] == 3
        assert json.loads(reader.succeed("status", "--state", "backup-1", "--json"))["hp.starts"] == 3
        reader.succeed("check", "plant.toml")  # with the sink that was added last
