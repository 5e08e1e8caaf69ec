import numpy as np
import pytest

from tests.plants import replay
from training.assembly import RATED_RPM
from training.operation import COLD_START
from training.recipe import COARSE, Recipe, twin
from training.section import mesh_section
from training.steel import NAME, Steel
from training.transient_runs import NOTCHES, TransientModel, Variant
from training.widening import widened
from twin.surrogates.card import open_model


def test_the_coarse_recipe_makes_three_models_that_beat_no_conditioning(tmp_path):
    figures = Recipe(COARSE, tmp_path, tmp_path).make()
    assert len([open_model(path) for path in tmp_path.glob("*.onnx")]) == 3
    errors = {name: figures["conditioning"][name]["hook1_up.warm_range"]["mean"] for name in ("absolute", "none")}
    assert errors["absolute"] < 2 < errors["none"]
    assert figures["transients"]["hook1_up"]["surrogate"]["worst"] < 10


def test_the_valid_range_grows_only_as_far_as_the_model_holds():
    points, errors = np.array([[2, 0], [3, 0], [4, 0], [0, -1]]), np.array([2, 9, 1, 3])
    assert widened(np.array([[0, 0], [1, 1]]), points, errors, 5).tolist() == [[0, -1], [2, 1]]


def test_a_plant_with_the_shipped_model_gives_the_finite_element_stresses():
    """On the reference cold start, which the live surrogate was not trained on, from a plant file to its results."""
    states = [f"--load-state={state}" for state in ("assembled", "warm", "warm_range", "hot_range")]
    rings = twin("condition", "generic-rotor-2d", "generic-rotor-3d", "--fitness=absolute", *states)
    variants = dict.fromkeys(range(0, len(COLD_START.flow), 4), Variant(Steel.shipped(), rings))
    solved = TransientModel(mesh_section(), rings).stresses(COLD_START, variants)[list(variants)]

    units = {"steam_temperature": "degC", "steam_flow": "kg/s", "steam_pressure": "MPa", "speed": "rpm"}
    rotor = {"type": "steam_rotor", "material": NAME, "outer_radius": "380 mm", "bore_radius": "50 mm"}
    rotor |= {"rated_speed": "3000 rpm", "rated_flow": "1 kg/s", "heat_transfer": f"{COLD_START.film} W/(m^2*K)"}
    rotor |= {"inputs": {name: name for name in units}, "surrogates": {"fe": {"model": "generic-rotor"}}}
    rotor |= {"locations": {notch: {"surrogate": "fe"} for notch in NOTCHES}}
    plant = {
        "ensemble": {"members": 2},
        "signals": {n: {"unit": u} for n, u in units.items()},
        "assets": {"rotor": rotor},
    }
    values = COLD_START.temperature, COLD_START.flow, COLD_START.pressure, COLD_START.speed * RATED_RPM
    rows = []
    replay(plant, dict(zip(units, values, strict=True)), on_step=lambda step: rows.append(step.rows[0].plain()))
    live = np.array([[rows[minute][f"rotor.{notch}.stress"] for notch in NOTCHES] for minute in variants])
    assert not any(row["rotor.outside_surrogate"] for row in rows)
    assert np.ptp(live, axis=0) == pytest.approx(np.ptp(solved, axis=0), rel=0.03)
    assert np.abs(live - solved).max() < 0.04 * np.ptp(solved)
