import json
import sys
from pathlib import Path

import numpy as np
import onnx
import polars as pl
import pytest
from onnx import TensorProto, helper, numpy_helper
from scipy import stats

from tests.plants import case_history, case_plant, changed, replay, write_history, write_plant
from tests.servers.browser import chromium, problems_of
from tests.twin.surrogates.made import write_onnx

STANDARD = {"mean": 0, "sd": 1}
TWO = {"a": STANDARD, "b": STANDARD}
SOLVER = """
import sys, time
a, b = map(float, open("job.txt").read().split()[1:])
open(sys.argv[1], "a").write(".")
if a > 1.3: sys.exit(3)
if a < -1.65: time.sleep(600)
print("sum = 0\\nsum =", f"{a + 2 * b:.8E}".replace("E", "D") if b < 1.65 else "*****")
"""


def solver(**keys):
    Path("job.txt").write_text("ä {{a}} {{ b:14.8f }}\n")
    Path("solve.py").write_text(SOLVER)
    command = [sys.executable, "-S", "solve.py", str(Path("calls").absolute())]
    model = {"type": "solver", "template": "job.txt", "command": command, "files": ["solve.py"], "time_limit": "4 s"}
    return model | {"outputs": {"y": r"sum = (\S+)"}} | keys


def test_a_solvers_failures_are_counted_and_only_they_are_run_again(study):
    keys = {"samples": 20, "inputs": TWO, "model": solver(), "events": {"x": "y > 0"}}
    results, table = study("--out", "s.csv", **keys), pl.read_csv("s.csv")
    a, b = table["a"].to_numpy(), table["b"].to_numpy()
    fails = (a > 1.3) | (a < -1.65) | (b >= 1.65)
    assert table["y"].to_numpy() == pytest.approx(np.where(fails, np.nan, a + 2 * b), abs=1e-6, nan_ok=True)
    assert results["failed_runs"] == fails.sum()
    for reason in ("ended with status 3", "time limit of 4 s", "solver.log has no number for y"):
        assert reason in results["warnings"]
    again = study(**keys)
    assert len(Path("calls").read_text()) == 20 + fails.sum()
    assert again | {"warnings": ""} == results | {"warnings": ""}


def test_form_on_a_solver(study):
    results = study(
        method="form", inputs=dict.fromkeys("ab", STANDARD | {"sd": 0.1}), model=solver(), events={"x": "y > 0.7"}
    )
    assert results["x.probability"] == pytest.approx(stats.norm.sf(7 / 5**0.5), rel=1e-3)
    assert results["runs"] < 60
    model = solver()
    Path("job.txt").write_text("ä {{a}} {{b:.1f}}")
    results = study(
        method="form", inputs=dict.fromkeys("ab", STANDARD | {"sd": 0.1}), model=model, events={"x": "y > 0.3"}
    )
    assert "small changes of b have no effect" in results["warnings"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": ["no-such-solver"]}, "no program"),
        ({"outputs": {"y": "sum"}}, "one group"),
        ({"result": "../x"}, "own folder"),
    ],
)
def test_a_faulty_solver_is_refused_before_any_run(attempt, keys, message):
    run = attempt(inputs=TWO, model=solver(**keys))
    assert (run.status, message in run.err, Path("runs").exists()) == (2, True, False)


def test_a_design_goes_out_and_its_results_come_back_from_a_spreadsheet(study, attempt):
    keys = {"samples": 200, "inputs": TWO, "outputs": {"c": "2 * b", "z": "y + 1"}, "events": {"x": "y > 1"}}
    model = {"type": "table", "file": "back.csv", "outputs": ["y"]}
    assert "--design" in attempt(**keys, model=model).err
    study("--design", "design.csv", **keys, model=model)
    design = pl.read_csv("design.csv")
    assert design.columns == ["run", "a", "b", "c"]
    lines = [f"{run};{a:.5f};{a + c if run > 2 else '#DIV/0!'}".replace(".", ",") for run, a, _, c in design.rows()[1:]]
    Path("back.csv").write_text("\r\n".join(["Run;A;Y", *reversed(lines)]) + "\r\n", encoding="utf-16")
    results = study(**keys, model=model)
    assert results["failed_runs"] == 2
    assert results["z.mean"] == pytest.approx((design["a"] + design["c"])[2:].mean() + 1)
    assert "is not that of this design" in attempt(**keys, model=model, seed=2).err


@pytest.mark.parametrize(
    ("batch", "precision"), [("n", TensorProto.FLOAT), (1, TensorProto.DOUBLE), (7, TensorProto.FLOAT)]
)
def test_an_onnx_model_with_any_batch_size(study, attempt, batch, precision):
    weights = numpy_helper.from_array(np.array([[1, 0], [2, 3]], helper.tensor_dtype_to_np_dtype(precision)), "w")
    ports = ([helper.make_tensor_value_info(name, precision, [batch, 2])] for name in "xy")
    graph = helper.make_graph([helper.make_node("MatMul", ["x", "w"], ["y"])], "g", *ports, [weights])
    onnx.save(helper.make_model(graph, ir_version=10, opset_imports=[helper.make_opsetid("", 17)]), "m.onnx")
    model = {"type": "onnx", "file": "m.onnx", "inputs": ["a", "b"], "outputs": ["y", "z"]}
    results = study(method="sorm", inputs=TWO, model=model, events={"x": "y > 8"})
    assert results["x.probability"] == pytest.approx(stats.norm.sf(8 / 5**0.5), rel=1e-3)
    assert study(inputs=TWO, model=model)["z.sd"] == pytest.approx(3, rel=0.01)
    assert "takes 2 numbers" in attempt(inputs=TWO, model=model | {"inputs": ["a"]}).err
    assert "no ONNX model" in attempt(inputs=TWO, model=model | {"file": "study.toml"}).err


def test_each_run_of_an_asset_is_the_replay_of_that_machine(study, attempt):
    plant = case_plant("rotor-wall", materials__steel__youngs_modulus={"value": "200 GPa", "cov": 0.05})
    history = {name: values[:400] for name, values in case_history().items()}
    write_plant(".", plant), write_history(Path("h.csv"), history)
    outputs = {"least": "rotor.groove.stress.min", "damage": "rotor.damage"}
    model = {"type": "asset", "plant": "plant.toml", "asset": "rotor", "history": ["h.csv"], "outputs": outputs}
    model["set"] = {"assets.rotor.outer_radius": {"to": "radius", "unit": "mm"}}
    inputs = {"radius": {"dist": "uniform", "low": -30, "high": 570}}
    results = study("--out", "s.csv", samples=600, inputs=inputs, model=model)
    assert (results["failed_runs"], "outer_radius is impossible" in results["warnings"]) == (40, True)
    for row in pl.read_csv("s.csv").drop_nulls()[[0, -1]].rows(named=True):
        radius, modulus = f"{row['radius']} mm", f"{row['youngs_modulus']} MPa"
        own = replay(
            changed(plant, assets__rotor__outer_radius=radius, materials__steel__youngs_modulus=modulus), history
        )
        assert (row["least"], row["damage"]) == pytest.approx(
            (own["rotor.groove.stress.min"], own["rotor.damage"]), rel=1e-3
        )
    assert (
        "unit: is missing"
        in attempt(inputs=inputs, model=model | {"set": {"assets.rotor.outer_radius": {"to": "radius"}}}).err
    )
    assert "did you mean 'rotor.damage'" in attempt(inputs=inputs, model=model | {"outputs": {"d": "rotor.damag"}}).err


def example(twin, name, *flags):
    assert twin("init", "--study", name).status == 0
    run = twin("study", f"{name}.toml", "--json", *flags)
    assert run.status == 0, run.err
    return json.loads(run.out)


def test_in_the_rotor_example_the_modulus_matters_twice_as_much_as_the_expansion(twin):
    results = example(twin, "rotor")
    for measure in ("coi", "share"):
        ratio = results[f"amplitude.{measure}.youngs_modulus"] / results[f"amplitude.{measure}.expansion"]
        assert ratio == pytest.approx((1 / 0.667) ** 2, rel=0.1)
    assert 3 * results["amplitude.sd"] / results["amplitude.mean"] == pytest.approx(0.04, abs=0.005)


def test_the_coil_example_and_its_report(twin, tmp_path):
    results = example(twin, "coil", "--report", "r.html")
    assert results["too_low.probability"] == pytest.approx(0.0797, rel=0.03)
    assert results["sweep.1.too_low.probability"] > 0.999
    assert results["too_low.probability.alpha_0.lower"] < 0.01 < 0.3 < results["too_low.probability.alpha_0.upper"]
    with chromium() as browser:
        page = browser.new_context(offline=True).new_page()
        problems = problems_of(page)
        page.goto((tmp_path / "r.html").as_uri())
        page.wait_for_selector(".heatmaplayer image")
        assert page.locator(".chart .plot-container").count() == page.locator("figure").count()
        text = page.inner_text("body")
    assert all(part in text for part in ("Histogram", "probability plot", "Against gap", "Rank correlations", "(COI)"))
    assert problems == []


def test_the_drum_example(twin):
    results = example(twin, "drum", "--report", "r.html")
    assert (
        results["worst_case.life"]
        < results["life.min"]
        < results["life"]
        < results["life.max"]
        < results["nominal.life"]
    )
    assert results["life.share_below"] == pytest.approx(0.001, rel=0.15)
    assert results["dimensions.groove_diameter.follows"] == "rim_diameter"
    gains = {name.split(".")[1]: value for name, value in results.items() if name.endswith("gain_if_halved")}
    assert max(gains, key=gains.get) == "window_radius"


def test_onnx_outputs_that_are_listed_in_another_order_are_refused(attempt):
    nodes = [helper.make_node("Neg", ["x"], ["y"]), helper.make_node("Abs", ["x"], ["z"])]
    write_onnx("m.onnx", nodes, {"x": ["batch", 1]}, {"y": ["batch", 1], "z": ["batch", 1]}, {})
    model = {"type": "onnx", "file": "m.onnx", "inputs": ["a"], "outputs": ["z", "y"]}
    assert "in the model's order: y, z" in attempt(inputs=TWO, model=model).err
