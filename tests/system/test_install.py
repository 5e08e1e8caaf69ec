"""The product outside the checkout. Its dependencies come from this environment, to spare the download."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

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


def test_the_demo_runs_from_a_wheel_and_from_git_and_caches_its_kernels_elsewhere(tmp_path):
    """Both go to the same folder in turn, so that the second finds the kernels of the first."""
    target, home = tmp_path / "installed", tmp_path / "home"
    # Without `site`, the editable install of the checkout is not on the path.
    environment = {
        "PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")]),
        "PYTHONDONTWRITEBYTECODE": "1",
        "HOME": str(home),
    }

    def kernels_after_the_demo(package):
        run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", target, package)
        installed = set(target.rglob("*"))
        command = sys.executable, "-S", target / "bin" / "twin", "demo", "--duration", "4 s", "--json"
        results = json.loads(run(*command, cwd=tmp_path, env=environment))
        assert results["sources.dcs.samples"] > 4
        assert 0 < results["plant.failure_probability"] < 1
        assert set(target.rglob("*")) == installed, "nothing is written to the install folder"
        shutil.rmtree(target)
        return {path: path.stat().st_mtime_ns for path in home.rglob("*.nbc")}

    run(sys.executable, "-m", "build", "--no-isolation", "--wheel", "--outdir", tmp_path, CHECKOUT)
    (wheel,) = tmp_path.glob("*.whl")
    compiled = kernels_after_the_demo(wheel)
    assert compiled
    assert kernels_after_the_demo(f"git+{committed_copy(tmp_path / 'repository').as_uri()}") == compiled
