"""The Compose file, the Dockerfile and the unit, as far as they can be checked without running them."""

import re
import shutil
import sys
import zipfile
from pathlib import Path

import pytest

from tests.deploy.files import CHECKOUT, DEPLOY, read_yaml, replaced, run
from tests.servers.process import require_program

COMPOSE = (DEPLOY / "compose.yaml").read_text()


def test_the_compose_file_fits_its_schema_and_a_misspelt_one_does_not(tmp_path):
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = run(*check, DEPLOY / "compose.yaml")
    assert done.returncode == 0, done.stdout
    (tmp_path / "compose.yaml").write_text(replaced(COMPOSE, {"read_only:": "readonly:"}))
    done = run(*check, tmp_path / "compose.yaml")
    assert done.returncode == 1
    assert "'readonly'" in done.stdout


@pytest.mark.parametrize("name", ["twin", "mosquitto", "influxdb", "grafana"])
def test_a_service_is_on_loopback_has_no_default_password_and_finds_its_mounts(name):
    compose = read_yaml(COMPOSE)
    service = compose["services"][name]
    assert [port.split(":")[0] for port in service["ports"]] == ["127.0.0.1"]
    assert service["cap_drop"] == ["ALL"]
    passwords = [value for key, value in service["environment"].items() if "PASSWORD" in key]
    assert passwords
    assert all(re.fullmatch(r"\$\{\w+_PASSWORD:\?.+\}", value) for value in passwords)
    for source, *_ in (volume.split(":") for volume in service["volumes"]):
        assert source in compose["volumes"] or any((DEPLOY / source).iterdir())


def test_the_image_is_not_run_as_root_and_its_context_gives_the_whole_wheel(tmp_path):
    last_stage = (DEPLOY / "Dockerfile").read_text().split("\nFROM ")[-1]
    assert re.findall(r"^USER (.*)", last_stage, re.MULTILINE) == ["10001:10001"]
    rules = [line for line in (CHECKOUT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert rules[0] == "*"
    for part in (rule[1:] for rule in rules if rule.startswith("!")):
        if (CHECKOUT / part).is_dir():
            shutil.copytree(CHECKOUT / part, tmp_path / part, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(CHECKOUT / part, tmp_path)
    done = run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {"twin", "twin_adapters", "twin_models"} < {name.split("/")[0] for name in wheel.namelist()}
    assert (tmp_path / "constraints.txt").exists()


@pytest.mark.parametrize(
    ("check", "damage"),
    [
        (["verify", "--recursive-errors=no"], {"WatchdogSec=": "WatchdogSecs="}),
        (["security", "--offline=true", "--threshold=20"], {"User=turbotwin\n": "", "CapabilityBoundingSet=\n": ""}),
    ],
)
def test_the_unit_passes_a_check_that_a_damaged_one_fails(tmp_path, check, damage):
    analyze, unit = require_program("systemd-analyze"), tmp_path / "turbotwin.service"
    # The checker wants the program to exist.
    text = replaced((DEPLOY / unit.name).read_text(), {"/opt/turbotwin/bin": Path(sys.executable).parent})
    unit.write_text(text)
    done = run(analyze, *check, unit)
    assert done.returncode == 0, done.stdout
    unit.write_text(replaced(text, damage))
    assert run(analyze, *check, unit).returncode == 1
