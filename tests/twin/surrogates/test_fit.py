import json
import tomllib
from pathlib import Path

import numpy as np
import onnxruntime
import polars as pl
import pytest
from scipy.signal import lsim

from tests.plants import CASES, case_history, replay, write_plant
from tests.twin.surrogates.made import PER_KELVIN, analytic_plant, plant_with
from tests.twin_models.cylinders import run
from twin_models.rotor import drive
from twin_models.surrogates import regression
from twin_models.surrogates.export import to_onnx
from twin_models.surrogates.lags import leads

RUNS = CASES / "surrogate-fit" / "runs.csv"


def write(columns, name="runs.csv"):
    pl.DataFrame(columns, nan_to_null=True).write_csv(name)
    return name


def design(runs, inputs, function, seed=0):
    points = np.random.default_rng(seed).uniform(-1, 1, (runs, inputs))
    return {f"x{at}": own for at, own in enumerate(points.T)} | {"y": function(*points.T)}


def fit(twin, table, *flags, outputs="y"):
    done = twin("fit", "surrogate", table, "--outputs", outputs, "--out", "fit.onnx", "--json", *flags)
    assert done.status == 0, done.err
    return json.loads(done.out)


def predicted(points, model="fit.onnx"):
    return onnxruntime.InferenceSession(model).run(None, {"inputs": points})[0]


@pytest.mark.parametrize(
    ("inputs", "runs", "degree", "mixed", "scr"),
    [(22, 400, 1, 0, 17.4), (22, 400, 2, 0, 8.9), (16, 400, 2, 0, 12.1), (8, 500, 3, 2, 9.4), (8, 500, 3, 3, 3.0)],
)
def test_the_papers_ratios_of_samples_to_coefficients(twin, inputs, runs, degree, mixed, scr):
    table = write(design(runs, inputs, lambda x, y, *_: x + y**2))
    assert round(fit(twin, table, "--degree", degree, "--mixed-degree", mixed)["scr"], 1) == scr


def test_the_file_gives_the_least_squares_values(twin):
    fit(twin, RUNS, "--degree", "2", "--mixed-degree", "2", outputs="stress")
    table = np.loadtxt(RUNS, delimiter=",", skiprows=1)
    x = np.c_[np.ones(len(table)), table[:, :-1]]
    matrix = np.column_stack([x[:, i] * x[:, j] for i in range(9) for j in range(i, 9)])
    assert predicted(table[:, :-1])[:, 0] == pytest.approx(matrix @ np.linalg.lstsq(matrix, table[:, -1])[0], rel=1e-9)


@pytest.mark.parametrize(
    "form", [regression.Form(4, 3, np.array([1e-3, 0])), regression.Form(1, 0, np.full(2, 1e-8), 6)]
)
def test_each_family_is_written_as_it_was_fitted(form):
    points, elsewhere = np.random.default_rng(0).normal(5, 2, (2, 90, 3))
    own = form.fit(points, np.sin(points[:, :2]))
    assert predicted(elsewhere, to_onnx(own)) == pytest.approx(own(elsewhere), abs=1e-9)


@pytest.mark.parametrize(
    ("runs", "inputs", "function", "family", "worst"),
    [
        (200, 3, lambda x, y, z: x * y + z**2, "polynomial", 1e-9),
        (30, 6, lambda x, y, *rest: x * y + x + sum(rest), "ridge", 0.05),
        (250, 3, lambda x, y, z: np.exp(-5 * (x**2 + y**2)), "network", 0.01),
    ],
)
def test_cross_validation_chooses_the_family_and_the_cards_error_is_true(twin, runs, inputs, function, family, worst):
    found = fit(twin, write(design(runs, inputs, function)))
    *points, values = design(500, inputs, function, seed=1).values()
    error = np.sqrt(np.mean((predicted(np.transpose(points))[:, 0] - values) ** 2))
    assert (found["family"], error < worst) == (family, True)
    assert found["y.rms_error"] > error / 3 - 1e-12
    assert found["y.coi.x0"] > 0.1


def test_noise_is_not_passed_off_as_a_fit(twin):
    noise = design(40, 6, lambda x, *_: np.random.default_rng(5).normal(size=len(x)))
    twice = write({name: np.tile(values, 2) for name, values in noise.items()})
    assert fit(twin, twice)["y.cross_validated_r2"] < 0.2
    assert "poorly predicted" in twin("fit", "surrogate", twice, "--outputs", "y", "--out", "fit.onnx").out


def test_the_card_from_a_spreadsheets_table(twin):
    rows = [f"r{n};{n % 7},5;{n % 5};380;{'' if n == 3 else 2 * (n % 7) + n % 5 + 1}" for n in range(35)]
    text = "\r\n".join(["Results of May", "Run;gap [mm];load;outer_radius;Stress", ";;kN;mm;MPa", *rows])
    Path("runs.csv").write_text(text, encoding="utf-16")
    assert fit(twin, "runs.csv", "--origin", 'by "hand"', outputs="stress")["runs"] == 34
    card = tomllib.loads(Path("fit.card.toml").read_text())
    assert [(i["name"], i["unit"], i["low"], i["high"]) for i in card["inputs"]] == [
        ("gap", "mm", 0.5, 6.5),
        ("load", "kN", 0, 4),
    ]
    assert card["constants"] == [{"name": "outer_radius", "unit": "mm", "value": 380}]
    assert (card["outputs"][0]["unit"], card["outputs"][0]["max_error"] < 1e-9) == ("MPa", True)
    assert card["origin"].startswith('by "hand"; fitted to runs.csv')


def test_leads_follow_the_lags_differential_equation():
    times = np.arange(200) * 7.0
    values = np.r_[0, np.random.default_rng(0).normal(size=199)].cumsum()
    lagged = lsim(([1], [90, 1]), values, times)[1]
    assert leads(times, values + 400, np.array([90.0]))[:, 0] == pytest.approx(values - lagged, abs=1e-9)


def transients(count=8, noise=0.0):
    """A notch that lies below the surface, and so feels the cylinder's stress eight minutes late."""
    random, parts = np.random.default_rng(2), []
    for number in range(count):
        minutes = np.arange(600.0)
        surface = np.interp(minutes, np.linspace(0, 599, 7), random.permutation([20, 40, 200, 300, 450, 560, 570]))
        parts.append({"Transient": [f"t{number}"] * 600, "time [min]": minutes, "surface_temperature [degC]": surface})
        parts[-1]["y [MPa]"] = np.where(minutes % 2, np.nan, deep_stress(surface) + noise * random.normal())
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def deep_stress(surface):
    mean, times = np.r_[surface[0], run(drive(surface)).mean_temperature], 60.0 * np.arange(len(surface))
    return 2 * PER_KELVIN * (lsim(([1], [480, 1]), surface - surface[0], times)[1] + surface[0] - mean)


def test_a_dynamic_surrogate_from_shuffled_transients_runs_live(twin, tmp_path):
    pl.DataFrame(transients(), nan_to_null=True).sample(fraction=1, shuffle=True, seed=1).write_csv("runs.csv")
    assert (
        "give that with --plant"
        in twin("fit", "surrogate", "runs.csv", "--out", "m.onnx", "--outputs", "y", "--asset", "rotor").err
    )
    found = fit(twin, "runs.csv", "--plant", write_plant(tmp_path, analytic_plant()), "--degree", "1")
    assert found["y.max_range_error"] < 1e-6
    history = case_history()
    live = replay(plant_with(tmp_path / "fit.onnx", {}, assets__rotor__locations__groove__output="y"), history)
    expected = deep_stress(history["wall"])
    assert (live["rotor.groove.stress.min"], live["rotor.groove.stress.max"]) == pytest.approx(
        (expected.min(), expected.max()), rel=1e-4
    )


@pytest.mark.parametrize("top_speed", [0, 3000])
def test_with_a_plant_the_card_gets_the_nearest_cylinder(twin, tmp_path, top_speed):
    surfaces = [np.linspace(20, top, 20) for top in (100, 200, 300)]
    excess = np.concatenate([own - np.r_[20, run(drive(own)).mean_temperature] for own in surfaces])
    speed = np.tile([0, 0.5, 1, 1], 15) * top_speed
    table = {"run": np.repeat([1, 2, 3], 20), "time [min]": np.tile(np.arange(20), 3), "speed [rpm]": speed}
    table["surface_temperature [degC]"] = np.concatenate(surfaces)
    table["y [kPa]"] = 1e3 * (80 - 1.3 * PER_KELVIN * excess + 200 * (speed / 3000) ** 2)
    found = fit(twin, write(table), "--plant", write_plant(tmp_path, analytic_plant()), "--degree", "1")
    assert (found["y.kt"], found["y.surface"]) == (-1.3, "outer")
    assert found.get("y.centrifugal_stress") == (pytest.approx(2e5) if top_speed else None)


def test_results_among_the_default_inputs_are_warned_of(twin):
    x, other, modulus = np.random.default_rng(0).uniform(1, 2, (3, 12))
    table = write({"x [mm]": x, "inlet [Pa]": other, "youngs_modulus [MPa]": modulus, "y [MPa]": x + other})
    command = "fit", "surrogate", table, "--outputs=y", "--degree=1", "--out=fit.onnx", "--json"
    assert "look like results: inlet." in twin(*command).err
    assert "look like" not in twin(*command, "--inputs=x,inlet").err


def test_a_duration_may_be_a_parameter_of_static_runs(twin):
    ramps = np.random.default_rng(0).uniform(1, 9, 12)
    assert fit(twin, write({"ramp [min]": ramps, "y": 2 * ramps}), "--degree=1")["runs"] == 12
    table = write({"case": [1, 2, 3] * 4, "ramp [min]": [1, 2, 3] * 4, "x": ramps, "y": 2 * ramps})
    assert fit(twin, table, "--degree=1", "--inputs=ramp,x")["runs"] == 12


def test_whole_transients_are_left_out(twin):
    """Each has an offset of its own, which a fit could learn from any of its rows."""
    table = transients(noise=300)
    table["label"] = np.repeat(np.random.default_rng(0).permutation(8), 600)
    found = fit(twin, write(table), "--degree", "7")
    assert found["y.r2"] > 0.9 > 0.8 > found["y.cross_validated_r2"]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("x,y\n1,2\n2,3\n", [], "needs at least 5"),
        ("x,z\n1,2\n", [], "has no column 'y'"),
        ("x,y\n1,2\n2,failed\n", [], "line 3: 'failed' under 'y'"),
        ("x,y\n1,2\n,3\n", [], "line 3: 'x' has no value"),
        ("x,y\n" + "".join(f"{n},7\n" for n in range(9)), [], "'y' is the same in every run"),
        ("x,y\n" + "".join(f"{n},{n}e37\n" for n in range(9)), [], "as a failed run would"),
        ("x,y\n" + "".join(f"{n},{n}\n" for n in range(6)), ["--family=polynomial", "--degree=6"], "cannot settle 7"),
        ("time,x,y\n" + "".join(f"{n},{n},{n}\n" for n in range(9)), [], "--transient"),
        ("run,time,surface_temperature,y\n1,0,1,1\n1,0,2,2\n", [], "line 3: its transient has this time twice"),
        ("run,t,x,y\n" + "".join(f"{n // 3},{n % 3},{n},{n}\n" for n in range(9)), [], "--time"),
        ("Zeit [s],x,y\n" + "".join(f"{n % 3},{n},{n}\n" for n in range(9)), [], "--time"),
        ("run,t [h],x,y\n" + "".join(f"{n // 3},{n % 3},{n},{n}\n" for n in range(9)), ["--inputs=x"], "--time"),
        ("x [mm],y\n1,2\n", ["--unit", "x=m"], "gives 'x' in mm"),
    ],
)
def test_bad_tables_are_refused(twin, text, flags, words):
    Path("runs.csv").write_text(text)
    done = twin("fit", "surrogate", "runs.csv", "--outputs", "y", "--out", "fit.onnx", *flags)
    assert (done.status, words in done.err, Path("fit.onnx").exists()) == (2, True, False), done.err
