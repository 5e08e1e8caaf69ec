import json
import shutil

import numpy as np
import pytest

from tests.twin.test_parts_and_wholes import FAULTS


def test_a_surrogate_without_material_inputs_scatters_as_the_same_notch_on_the_cylinder(twin, tmp_path):
    shutil.copytree(FAULTS / "own-surrogate-drops-scatter", tmp_path, dirs_exist_ok=True)
    flags = "--outputs", "groove", "--plant", "fit.toml", "--out", "own.onnx", "--family", "polynomial", "--degree", 2
    assert twin("fit", "surrogate", "runs.csv", *flags).status == 0
    found = json.loads(twin("replay", "plant.toml", "start.csv", "--json").out)
    by_surrogate, by_kt = (
        np.array([found[f"rotor.{name}.fatigue_damage{suffix}"] for suffix in ("", ".p05", ".p95")])
        for name in ("groove", "by_kt")
    )
    assert by_surrogate / by_surrogate[0] == pytest.approx(by_kt / by_kt[0], rel=0.02)
    assert by_surrogate == pytest.approx([8.65e-5, 4.7e-5, 1.5e-4], rel=0.05)
