"""A 52 kW motor on a test bench of LEA, Paderborn University. docs/validation.md gives the figures."""

import json
import tomllib

import numpy as np
import pytest

from tests.plants import changed, outside_data, write_plant

FITTED_ROWS = 2000
MOTOR = """
[signals]
coolant = { unit = "degC" }
i_d = { unit = "A" }
i_q = { unit = "A" }
motor_speed = { unit = "rpm" }
stator_winding = { unit = "degC" }
stator_yoke = { unit = "degC" }

[assets.motor]
type = "thermal_network"
step = "2.5 s"
boundaries = { coolant = "coolant" }

[assets.motor.nodes.winding]
heat_capacity = "4 kJ/K"
to = { yoke = "0.04 K/W" }
copper_loss = { currents = ["i_d", "i_q"], resistance_20c = "20 mohm" }
speed_loss = { speed = "motor_speed", power = "400 W", at_speed = "5500 rpm" }
measured = "stator_winding"

[assets.motor.nodes.yoke]
heat_capacity = "8 kJ/K"
to = { coolant = "0.02 K/W" }
measured = "stator_yoke"
"""


def test_the_fitted_network_predicts_the_winding_in_the_rows_left_out(twin, tmp_path):
    path = outside_data("motor/profile-24.csv")
    record = path, "--interval", "2.5 s", "--json"
    measured = np.genfromtxt(path, delimiter=",", names=True)["stator_winding"][FITTED_ROWS:]
    (tmp_path / "motor.toml").write_text(MOTOR)
    fit = json.loads(twin("fit", "network", "motor.toml", *record, "--train-rows", FITTED_ROWS).out)
    fitted = tomllib.loads((tmp_path / "fitted.toml").read_text())

    def rms_without(*sensors):
        plant = changed(fitted, **{f"assets__motor__nodes__{node}__measured": None for node in sensors})
        assert twin("replay", write_plant(tmp_path, plant), *record, "--out", "out.csv").status == 0
        rows = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True, deletechars="")[FITTED_ROWS:]
        return np.sqrt(np.mean((rows["motor.winding.temperature"] - measured) ** 2))

    uncorrected, corrected = rms_without("winding", "yoke"), rms_without("winding")
    assert uncorrected == pytest.approx(fit["motor.winding.left_out_rms"], abs=1e-6)
    assert uncorrected < 2.0
    assert corrected == pytest.approx(3.8, abs=0.5), "worse, as the manual says; an exact Kalman filter gives 3.82 K"
