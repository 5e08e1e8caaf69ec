import re

import numpy as np
import pytest
import rainflow
from onnx import helper

from tests.plants import case_history, load_dict, replay, series, totals, write_plant
from tests.twin.advice.units import demo_rotor
from tests.twin.surrogates import made
from tests.twin.surrogates.made import (
    EXCESS,
    NOTCH,
    STRESS,
    analytic_plant,
    cylinder,
    plant_with,
    write_card,
    write_onnx,
)
from twin.advice.answers import Answers
from twin.advice.asking import from_temperature
from twin.advice.unit import Unit
from twin.errors import InputError
from twin.signals.series import Series
from twin.surrogates.card import open_model
from twin.surrogates.loading import load_surrogate
from twin_adapters.demo import unit
from twin_models.surrogates.live import handed_over

HISTORY = {name: values[:900] for name, values in case_history().items()}


def trace(plant, name, history=HISTORY):
    parts = []
    file = load_dict(plant)
    replay(file, history, on_step=lambda step: parts.extend(v for key, v in step.trace.items() if str(key) == name))
    return np.concatenate(parts)


@pytest.mark.parametrize("batch", ["batch", 1, 8])
def test_a_surrogate_of_the_cylinder_gives_the_cylinders_life_for_each_member(tmp_path, batch):
    scatter = {"dist": "uniform", "low": 1.8, "high": 2.2}
    found = replay(plant_with(cylinder(tmp_path, batch), {"notch": scatter}), HISTORY)
    expected = replay(analytic_plant(assets__rotor__locations__groove__kt=scatter), HISTORY)
    for name in ("stress.min", "stress.max", "fatigue_damage"):
        assert found[f"rotor.groove.{name}"] == pytest.approx(expected[f"rotor.groove.{name}"], rel=1e-5)
    for name in ("fatigue_damage.p05", "fatigue_damage.p95"):  # from other draws
        assert found[f"rotor.groove.{name}"] == pytest.approx(expected[f"rotor.groove.{name}"], rel=0.06)
    assert found["rotor.groove.fatigue_damage.p95"] > 1.5 * found["rotor.groove.fatigue_damage.p05"]
    assert found["rotor.outside_surrogate.max"] == 0


def test_units_and_names_of_the_card_are_converted(tmp_path):
    inputs = [EXCESS | {"name": "dT", "tensor": "surface_excess", "unit": "degF", "low": -900, "high": 900}, NOTCH]
    model = cylinder(tmp_path, per_kelvin=made.PER_KELVIN / 1.8 * 1e6, inputs=inputs, outputs=[STRESS | {"unit": "Pa"}])
    plant = plant_with(model, assets__rotor__surrogates__fe__inputs={"dT": "surface_excess"})
    assert trace(plant, "rotor.groove.stress") == pytest.approx(
        trace(analytic_plant(), "rotor.groove.stress"), abs=1e-3
    )


def test_outside_its_range_the_cylinder_takes_over_without_a_cycle(tmp_path):
    model = cylinder(tmp_path, static=300, inputs=[EXCESS | {"high": 60}, NOTCH])
    plant = plant_with(model, {"notch": 2.4})
    stress, is_outside = (trace(plant, f"rotor.groove.{name}") for name in ("stress", "outside_surrogate"))
    analytic, is_outside = trace(analytic_plant(), "rotor.groove.stress"), is_outside > 0
    assert np.array_equal(is_outside, analytic / (2 * made.PER_KELVIN) > 60)
    assert 50 < is_outside.sum() < 800
    assert np.diff(stress)[is_outside[1:]] == pytest.approx(np.diff(analytic)[is_outside[1:]], abs=1e-9)
    assert [at for at, _ in rainflow.reversals(stress.round(1))] == pytest.approx(
        [at for at, _ in rainflow.reversals(analytic.round(1))], abs=3
    )
    assert stress[[0, -1]] == pytest.approx(300 + 1.2 * analytic[[0, -1]], abs=1e-3)
    assert replay(plant, HISTORY)["alarms.rotor_outside_surrogate.activations"] >= 1


def test_output_tensors_go_by_their_names_and_else_in_order(tmp_path):
    nodes = [helper.make_node("Mul", ["x", f"of {name}"], [name]) for name in ("Inlet", "rest", "groove")]
    shapes, factors = (
        {"Inlet": ["n", 1], "rest": ["n", 2], "groove": ["n", 1]},
        {"Inlet": 1, "rest": [2, 3], "groove": 4},
    )
    model = write_onnx(tmp_path / "m.onnx", nodes, {"x": ["n", 1]}, shapes, {f"of {n}": f for n, f in factors.items()})
    write_card(model, inputs=[EXCESS], outputs=[STRESS | {"name": name} for name in ("a", "groove", "b", "inlet")])
    surrogate = load_surrogate(open_model(model))
    assert surrogate.at(np.ones((1, 1))).tolist() == [[2, 4, 3, 1]]
    assert surrogate.step({"surface_excess": 1.0}, 1, 60, {}).values.T.tolist() == [[2, 4, 3, 1]]


RUN_UP = {"wall": np.full(60, 100.0), "speed": np.interp(np.arange(60), [5, 20, 40, 55], [0, 3000, 3000, 0])}


def test_a_start_below_the_valid_speed_invents_no_stress(tmp_path):
    nodes = [helper.make_node("Mul", ["x", "x"], ["spin"]), helper.make_node("Gemm", ["spin", "k", "static"], ["y"])]
    model = write_onnx(
        tmp_path / "m.onnx", nodes, {"x": ["n", 1]}, {"y": ["n", 1]}, {"k": [[300 / 9e6]], "static": [80]}
    )
    write_card(model, inputs=[{"name": "speed", "unit": "rpm", "low": 2800, "high": 3300}])
    plant = plant_with(model, {}, assets__rotor__locations__groove__centrifugal_stress="300 MPa")
    expected = 80 + 300 * (RUN_UP["speed"] / 3000) ** 2
    assert trace(plant, "rotor.groove.stress", RUN_UP) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("name", "surface", "sign"), [("surface_excess", "outer", 1), ("inner_deficit", "bore", -1)])
def test_a_start_beyond_the_valid_temperatures_invents_no_stress(tmp_path, name, surface, sign):
    inputs = [EXCESS | {"name": name, "tensor": "surface_excess", "low": 30}, NOTCH]
    model = cylinder(tmp_path, static=80, per_kelvin=sign * made.PER_KELVIN, inputs=inputs)
    plant = plant_with(model, assets__rotor__bore_radius="50 mm", assets__rotor__locations__groove__surface=surface)
    assert trace(plant, "rotor.groove.stress", RUN_UP) == pytest.approx(80, abs=1e-3)


@pytest.mark.parametrize("rpm", [0, 3000])
def test_a_signal_that_was_constant_in_all_runs_is_a_valid_range(tmp_path, rpm):
    plant = plant_with(cylinder(tmp_path, constants=[{"name": "Speed", "unit": "Hz", "value": rpm / 60}]))
    history = RUN_UP | {"speed": RUN_UP["speed"] + 5}
    assert np.array_equal(trace(plant, "rotor.outside_surrogate", history) > 0, RUN_UP["speed"] != rpm)


def test_a_constant_that_cannot_be_checked_is_reported(twin, tmp_path):
    plant = plant_with(cylinder(tmp_path, constants=[{"name": "R_a", "unit": "mm", "value": 200}]))
    done = twin("check", write_plant(tmp_path, plant))
    assert (done.status, "no quantity called R_a" in " ".join(done.out.split())) == (0, True)


def test_the_hand_over_never_moves_against_the_model_in_charge():
    random = np.random.default_rng(3)
    analytic, estimate = random.normal(size=(2, 3000, 50)).cumsum(axis=1)
    estimate = np.where(random.random(estimate.shape) < 0.1, np.nan, 500 + 3 * estimate)
    stress = np.full(50, 500.0)
    for at in range(1, len(analytic)):
        after = handed_over(stress, estimate[at - 1], stress + analytic[at] - analytic[at - 1], estimate[at])
        change = estimate[at] - estimate[at - 1]
        shares = (after - stress) / np.where(np.isnan(change), analytic[at] - analytic[at - 1], change)
        assert np.abs(shares - 1).max() < 0.5001
        stress = after


def test_an_output_that_is_no_number_is_a_gap_and_no_life_is_lost(tmp_path):
    nodes = [
        helper.make_node("Sub", ["limit", "x"], ["room"]),
        helper.make_node("Sqrt", ["room"], ["root"]),
        helper.make_node("Mul", ["root", "zero"], ["poison"]),
        helper.make_node("Gemm", ["x", "slope", "poison"], ["y"]),
    ]
    constants = {"limit": 100, "zero": 0, "slope": [[2 * made.PER_KELVIN]]}
    model = write_onnx(tmp_path / "m.onnx", nodes, {"x": ["n", 1]}, {"y": ["n", 1]}, constants)
    plant, analytic = plant_with(write_card(model, inputs=[EXCESS]), {}), trace(analytic_plant(), "rotor.groove.stress")
    is_gap = analytic / (2 * made.PER_KELVIN) > 100
    assert is_gap.sum() > 30
    assert np.array_equal(np.isnan(trace(plant, "rotor.groove.stress")), is_gap)
    assert np.array_equal(trace(plant, "rotor.degraded") > 0, is_gap)
    found, expected = replay(plant, HISTORY), replay(analytic_plant(), HISTORY)
    assert found["rotor.unobserved_hours"] == pytest.approx(is_gap.sum() / 60)
    assert found["rotor.damage"] == pytest.approx(expected["rotor.damage"], rel=1e-5)


def recurrent(folder, batch="batch", x=None, is_batch_first=False, **card):
    """h = tanh(0.002 x + 0.7 h), as frameworks export it: the sequence first, and the layers first in the state."""
    nodes = [
        helper.make_node("Transpose", ["x"], ["turned"], perm=[1, 0, 2] if is_batch_first else [0, 1, 2]),
        helper.make_node("RNN", ["turned", "W", "R", "", "", "h_in"], ["", "h_out"], hidden_size=1),
        helper.make_node("Mul", ["h_out", "scale"], ["y"]),
    ]
    inputs = {"x": x or [1 if batch == 1 else "sequence", batch, 1], "h_in": [1, batch, 1]}
    outputs = {"y": [1, batch, 1], "h_out": [1, batch, 1]}
    model = write_onnx(folder / "rnn.onnx", nodes, inputs, outputs, {"W": [[[0.002]]], "R": [[[0.7]]], "scale": -900})
    return write_card(model, **{"inputs": [EXCESS], "states": {"h_in": "h_out"}, "step": "60 s"} | card)


@pytest.mark.parametrize(
    ("batch", "x", "is_batch_first"),
    [
        (1, ["seq", 1, 1], False),
        (4, [1, 4, 1], False),
        (4, ["seq", 4, 1], False),
        (None, [None, None, 1], False),
        ("b", ["a", "b", 1], False),
        (4, [4, 1, 1], True),
        (None, [None, None, 1], True),
        ("n", ["n", "length", 1], True),
    ],
)
def test_the_state_tells_which_axis_is_the_batch(tmp_path, batch, x, is_batch_first):
    surrogate, excess = load_surrogate(open_model(recurrent(tmp_path, batch, x, is_batch_first))), np.arange(6) * 50.0
    first = surrogate.step({"surface_excess": excess}, 6, 60, {})
    second = surrogate.step({"surface_excess": excess}, 6, 60, first.memory)
    assert second.values[0] == pytest.approx(-900 * np.tanh(0.002 * excess + 0.7 * np.tanh(0.002 * excess)), abs=1e-3)


@pytest.mark.parametrize("batch", ["batch", 1])
def test_a_recurrent_model_keeps_its_state_in_the_ledger(tmp_path, batch):
    plant = plant_with(recurrent(tmp_path, batch), {}, signals__wall__error={"sd": "2 K"})
    expected, state = [], 0.0
    for excess in trace(analytic_plant(), "rotor.groove.stress") / (2 * made.PER_KELVIN):
        expected.append(-900 * (state := np.tanh(0.002 * excess + 0.7 * state)))
    assert trace(plant, "rotor.groove.stress") == pytest.approx(expected, abs=0.01)

    def part(rows):
        return {name: Series(own.times[rows], own.values[rows]) for name, own in series(HISTORY).items()}

    replay(plant, part(slice(100)), tmp_path / "state")
    assert totals(replay(plant, part(slice(100, 130)), tmp_path / "state")) == totals(replay(plant, part(slice(130))))


def demo_day():
    rows = [unit.values_at(minute) for minute in range(1300)]
    return {name: np.array([row[name] for row in rows]) for name in ("steam", "flow", "pressure", "speed")}


def test_the_demo_stays_within_the_shipped_model_and_resumes_to_the_last_bit(tmp_path):
    plant, day = demo_rotor(ensemble__members=30), demo_day()
    whole = replay(plant, day)
    assert whole["rotor.outside_surrogate.max"] == 0
    assert whole["rotor.blade_groove.stress.max"] > 700 > -700 > whole["rotor.relief_groove.stress.min"]
    replay(plant, {name: values[:77] for name, values in day.items()}, tmp_path)
    assert totals(replay(plant, day, tmp_path)) == totals(whole)


def test_a_plan_holds_for_the_surrogate_and_not_just_for_its_cylinder():
    plant = demo_rotor(ensemble__members=30, advisers__start__max_stress="700 MPa")
    loaded = load_dict(plant).plant
    adviser = Unit(loaded, loaded.advisers["start"])
    lead = from_temperature(adviser, ["40 degC"], None, True).lead
    advice = Answers(adviser, lead, np.inf).fastest
    planned = adviser.signals_of(lead.problem.train, advice.plan.on_grid(60))
    followed = replay(plant, {name: own / loaded.signal_rules[name].scale for name, own in planned.items()})
    assert followed["rotor.blade_groove.stress.max"] == pytest.approx(advice.peaks[2, 0], rel=0.01)
    assert followed["rotor.relief_groove.stress.min"] == pytest.approx(advice.peaks[1, 0], rel=0.01)
    assert 650 < max(followed["rotor.blade_groove.stress.max"], -followed["rotor.relief_groove.stress.min"]) <= 700


def test_another_model_is_other_physics_but_a_moved_one_is_not(tmp_path):
    first, state = {name: values[:100] for name, values in HISTORY.items()}, tmp_path / "state"
    before = replay(plant_with(cylinder(tmp_path)), first, state)
    (tmp_path / "moved").mkdir()
    replay(plant_with(cylinder(tmp_path / "moved", origin="the same")), first, state)
    shifted = plant_with(cylinder(tmp_path, static=400))
    with pytest.raises(InputError, match=r"surrogates\.fe\.model"):
        replay(shifted, first, state)
    after = replay(shifted, first, state, "carry")
    assert after["rotor.groove.stress"] == pytest.approx(before["rotor.groove.stress"] + 400, abs=1e-3)
    assert after["rotor.damage"] == before["rotor.damage"]


def _tampered(folder):
    path = cylinder(folder)
    path.write_bytes(path.read_bytes().replace(b"made", b"mode"))
    return path


def _no_onnx(folder):
    (folder / "model.onnx").write_text("time,stress\n1,2\n")
    return write_card(folder / "model.onnx")


def _without_card(folder):
    cylinder(folder).with_suffix(".card.toml").unlink()
    return folder / "model.onnx"


def _mixing(folder):
    nodes = [helper.make_node("RNN", ["x", "W", "R"], ["y"], hidden_size=1)]
    model = write_onnx(
        folder / "m.onnx", nodes, {"x": ["n", 1, 2]}, {"y": ["n", 1, 1, 1]}, {"W": [[[0.002, 0.1]]], "R": [[[0.7]]]}
    )
    return write_card(model)


def _forgetful(folder, shape):
    nodes = [helper.make_node("RNN", ["x", "W", "R"], ["", "y"], hidden_size=1)]
    constants = {"W": [[[0.002, 0.1]]], "R": [[[0.7]]]}
    return write_card(write_onnx(folder / "m.onnx", nodes, {"x": shape}, {"y": [1, "batch", 1]}, constants))


def _with_cylinder(**keys):
    return lambda folder: cylinder(folder, outputs=[STRESS | keys])


def _weights_beside(folder):
    nodes, shapes = [helper.make_node("MatMul", ["x", "w"], ["y"])], ({"x": ["n", 2]}, {"y": ["n", 1]})
    options = {"save_as_external_data": True, "location": "m.data", "size_threshold": 0}
    model = write_card(write_onnx(folder / "m.onnx", nodes, *shapes, {"w": [[1], [2]]}, **options), [folder / "m.data"])
    (folder / "m.data").write_bytes(bytes(8))
    return model


@pytest.mark.parametrize(
    ("model", "changes", "words"),
    [
        (_tampered, {}, "model.onnx has changed: its checksum"),
        (_weights_beside, {}, "m.data has changed"),
        (_no_onnx, {}, "model.onnx is not an ONNX file"),
        (_without_card, {}, "has no card"),
        (_mixing, {}, "samples depend on each other"),
        (lambda folder: folder / "none.onnx", {}, "is no file; .*generic-rotor"),
        (lambda folder: cylinder(folder, checksums={}), {}, 'checksums: add "model.onnx" = "[0-9a-f]{64}"'),
        (
            lambda folder: cylinder(folder, inputs=[EXCESS | {"name": "surface_exess"}, NOTCH]),
            {},
            "did you mean 'surface_excess'",
        ),
        (lambda folder: cylinder(folder, inputs=[EXCESS | {"tensor": "x"}, NOTCH]), {}, "no input tensor 'x'"),
        (
            lambda folder: cylinder(folder, inputs=[EXCESS | {"unit": "mm"}, NOTCH]),
            {},
            "'surface_excess' has the unit 'mm'",
        ),
        (lambda folder: cylinder(folder, outputs=[STRESS | {"unit": ""}]), {}, "output 'groove' has no unit"),
        (lambda folder: cylinder(folder, inputs=[EXCESS, NOTCH | {"tensor": "surface_excess"}]), {}, "takes 1 numbers"),
        (lambda folder: cylinder(folder, outputs=[STRESS, STRESS | {"name": "b"}]), {}, "gives 1 numbers"),
        (lambda folder: recurrent(folder, step="10 s"), {"surrogates__fe__parameters": {}}, "trained on steps of 10 s"),
        (
            lambda folder: recurrent(folder, step="300 s"),
            {"surrogates__fe__parameters": {}, "step": "300 s"},
            "never takes more than 60 s",
        ),
        (lambda folder: cylinder(folder, step="60 s"), {}, "states: is missing"),
        (lambda folder: _forgetful(folder, ["seq", "batch", 2]), {}, "a free axis beside the batch"),
        (lambda folder: _forgetful(folder, [1, "batch", 2]), {}, "it has a recurrent layer"),
        (_with_cylinder(kt=-1.3), {}, "groove.kt: moves the stress against the surrogate"),
        (_with_cylinder(kt=1.3, surface="bore"), {}, "kt = 1.3 at the bore"),
        (
            _with_cylinder(centrifugal_stress=-50),
            {"locations__groove__centrifugal_stress": "90 MPa"},
            "opposite to the -50 MPa",
        ),
        (
            lambda folder: cylinder(folder, constants=[{"name": "Outer Radius", "unit": "mm", "value": 380}]),
            {},
            "outer_radius = 380 mm",
        ),
        (
            lambda folder: cylinder(folder, constants=[{"name": "outer_radius", "unit": "mm", "value": 380}]),
            {},
            "outer_radius = 380 mm",
        ),
        (cylinder, {"surrogates__fe__parameters": {}}, "nothing feeds its input 'notch'"),
        (
            cylinder,
            {"surrogates__fe__parameters__notch": 9},
            "parameters.notch: the model is valid for notch from 0.5 to 4",
        ),
        (cylinder, {"surrogates__fe__parameters__notch": "2 mm"}, "parameters.notch: 'mm' is not a unit"),
        (cylinder, {"locations__groove__output": "grove"}, "no output 'grove'; did you mean 'groove'"),
        (cylinder, {"locations__groove__kt": None}, "groove.kt: is missing.*negative where heating stretches"),
        (cylinder, {"locations__groove__surrogate": None}, "no location uses it"),
    ],
)
def test_a_model_that_does_not_fit_is_refused_at_start_by_name(twin, tmp_path, model, changes, words):
    plant = plant_with(model(tmp_path), **{f"assets__rotor__{key}": value for key, value in changes.items()})
    done = twin("check", write_plant(tmp_path, plant))
    assert done.status == 2
    assert re.search(words, done.err), done.err
