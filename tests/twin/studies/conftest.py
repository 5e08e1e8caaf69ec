import json
from pathlib import Path

import pytest
import tomlkit


@pytest.fixture
def attempt(twin):
    """Runs a study that is given by its keys."""

    def run(*flags, **keys):
        Path("study.toml").write_text(tomlkit.dumps(keys), encoding="utf-8")
        return twin("study", "study.toml", "--json", *flags)

    return run


@pytest.fixture
def study(attempt):
    """Its results, and its warnings under that name."""

    def run(*flags, **keys):
        done = attempt(*flags, **keys)
        assert done.status == 0, done.err
        return json.loads(done.out) | {"warnings": done.err}

    return run
