import gc
import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from tests.servers.mosquitto import Mosquitto
from twin_adapters.cli import main

os.environ["ORT_DISABLE_TELEMETRY"] = "1"
# Each core has a worker, so BLAS's threads would spin for one another: plans would take three times as long.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# The libraries hold a million objects, and each full collection walks them all.
gc.set_threshold(20_000)

# Nothing depends on the clock, so a busy machine fails no property.
settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.register_profile("fuzz", settings.get_profile("seeded"), derandomize=False, print_blob=True)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as running:
        yield running


@pytest.fixture
def twin(monkeypatch, capsys, tmp_path):
    """Runs the command in this process, in the test's own folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["twin", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=ended.value.code, out=out, err=err)

    return run
