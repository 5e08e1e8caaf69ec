import json
from pathlib import Path

import pytest


@pytest.fixture
def table(tmp_path):
    """Writes columns as a file."""

    def write(columns):
        rows = [columns, *zip(*columns.values(), strict=True)]
        path = Path(tmp_path, "tests.csv")
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return path

    return write


@pytest.fixture
def fit(twin):
    def run(*arguments):
        ran = twin("fit", *arguments, "--json")
        assert not ran.status, ran.err
        return json.loads(ran.out) | {"notes": ran.err}

    return run


@pytest.fixture
def refusal(twin):
    def run(*arguments):
        ran = twin("fit", *arguments)
        assert (ran.status, ran.out) == (2, "")
        return " ".join(ran.err.split())

    return run
