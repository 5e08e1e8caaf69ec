"""Results that were worked out independently; each case.toml says how."""

import json
import shutil
import tomllib

import pytest

from tests.plants import CASES, outside_data


@pytest.mark.parametrize("case", sorted(folder.name for folder in CASES.iterdir()))
def test_case(twin, tmp_path, case):
    shutil.copytree(CASES / case, tmp_path, dirs_exist_ok=True)
    for run in tomllib.loads((CASES / case / "case.toml").read_text())["runs"]:
        arguments = [
            own.replace("{data}", str(outside_data(""))) if "{data}" in own else own for own in run["arguments"]
        ]
        results = json.loads(twin(*arguments, "--json").out)
        for name, check in run["expect"].items():
            assert results[name] == pytest.approx(check["value"], rel=check.get("rel", 0), abs=check.get("abs", 0))
