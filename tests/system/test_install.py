"""The product outside the checkout. Its dependencies come from this environment, to spare the download."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.servers.process import require_program

CHECKOUT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def committed_copy(folder):
    git = require_program("git")
    for part in ("twin", "adapters", "models"):
        shutil.copytree(CHECKOUT / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(CHECKOUT / file, folder)
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "Copy"]):
        run(git, "-c", "user.name=test", "-c", "user.email=test@localhost", *arguments, cwd=folder)
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_when_installed_and_caches_its_kernels_elsewhere(tmp_path, origin):
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--wheel", "--outdir", tmp_path, CHECKOUT)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{committed_copy(tmp_path / 'repository').as_uri()}"
    target, home = tmp_path / "installed", tmp_path / "home"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", target, package)
    installed = set(target.rglob("*"))
    # Without `site`, the editable install of the checkout is not on the path.
    environment = {
        "PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")]),
        "PYTHONDONTWRITEBYTECODE": "1",
        "HOME": str(home),
    }

    def demo():
        command = sys.executable, "-S", target / "bin" / "twin", "demo", "--duration", "4 s", "--json"
        return json.loads(run(*command, cwd=tmp_path, env=environment))

    results = demo()
    assert results["sources.dcs.samples"] > 4
    assert 0 < results["plant.failure_probability"] < 1
    assert set(target.rglob("*")) == installed, "nothing is written to the install folder"
    compiled = {path: path.stat().st_mtime_ns for path in home.rglob("*.nbc")}
    assert compiled
    demo()
    assert {path: path.stat().st_mtime_ns for path in home.rglob("*.nbc")} == compiled
