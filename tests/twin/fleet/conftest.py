import json
from pathlib import Path

import pytest
import tomlkit


@pytest.fixture
def attempt(twin):
    """Unless the test says otherwise, operator `a` has 100 new engines that fly 1,000 flights of 2 h a year."""

    def run(*flags, operator=None, **keys):
        own = {"engines": 100, "cycles_per_year": 1000, "flight_length": "2 h"} | (operator or {})
        keys = {"years": 10, "repeats": 400, "operators": {"a": own}} | keys
        Path("fleet.toml").write_text(tomlkit.dumps(keys), encoding="utf-8")
        return twin("fleet", "fleet.toml", *flags)

    return run


@pytest.fixture
def fleet(attempt):
    def run(*flags, **keys):
        ended = attempt("--json", *flags, **keys)
        assert not ended.status, ended.err
        return json.loads(ended.out)

    return run
