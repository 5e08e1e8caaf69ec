import json
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import lfilter

from tests.plants import CASES, case_plant, changed, over_time, write_history, write_plant
from twin.fit.least_squares import lasting_covariance
from twin_models.network import Link, Loss, NetworkDesign, NetworkEnsemble, Node

ROWS = 600
MINUTES = np.arange(ROWS)
TRUTH = {
    "nodes.winding.heat_capacity": 3000,
    "nodes.winding.to.yoke": 0.05,
    "nodes.yoke.heat_capacity": 30_000,
    "nodes.yoke.to.water": 0.025,
    "nodes.yoke.speed_loss.power": 500,
}
SIGNALS = {"water": "degC", "current": "A", "speed": "rpm", "t_winding": "degC", "t_yoke": "degC"}


def steps(seed, low, high):
    return np.random.default_rng(seed).uniform(low, high, ROWS // 40).repeat(40)


def integrated(rates, first):
    """At each minute."""
    seconds = 60.0 * MINUTES
    return solve_ivp(lambda t, y: rates(t / 60, y), seconds[[0, -1]], first, t_eval=seconds, max_step=30, rtol=1e-7).y


@cache
def true_motor():
    inputs = {"water": 25 + 4 * np.sin(MINUTES / 70), "current": steps(1, 20, 200), "speed": steps(2, 0, 4000)}
    winding_capacity, to_yoke, yoke_capacity, to_water, iron_loss = TRUTH.values()

    def rates(minute, temperatures):
        water, current, speed = (np.interp(minute, MINUTES, values) for values in inputs.values())
        winding, yoke = temperatures
        copper, inner = current**2 * 0.02 * (1 + 0.00393 * (winding - 20)), (winding - yoke) / to_yoke
        iron, outer = iron_loss * (speed / 3000) ** 2, (yoke - water) / to_water
        return (copper - inner) / winding_capacity, (inner + iron - outer) / yoke_capacity

    return inputs | dict(zip(["t_winding", "t_yoke"], integrated(rates, [25.0, 25.0]), strict=True))


def motor_history(noise=0.0, memory=0.0, seed=0):
    """Each error keeps the share `memory` of the one before."""
    history, rng = {name: values.copy() for name, values in true_motor().items()}, np.random.default_rng(seed)
    for name in ("t_winding", "t_yoke"):
        history[name] += lfilter([noise * np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(ROWS))
    return history


def motor(factors=(2, 0.5, 2, 0.5, 2), **changes):
    """Its first guesses are off by these factors. The keys of the changes start at its nodes."""
    guesses = np.multiply(list(TRUTH.values()), factors)
    winding = {"heat_capacity": f"{guesses[0]} J/K", "to": {"yoke": f"{guesses[1]} K/W"}, "measured": "t_winding"}
    yoke = {"heat_capacity": f"{guesses[2]} J/K", "to": {"water": f"{guesses[3]} K/W"}, "measured": "t_yoke"}
    winding["copper_loss"] = {"currents": ["current"], "resistance_20c": "20 mohm"}
    yoke["speed_loss"] = {"speed": "speed", "power": f"{guesses[4]} W", "at_speed": "3000 rpm"}
    nodes = changed({"winding": winding, "yoke": yoke}, **changes)
    asset = {"type": "thermal_network", "boundaries": {"water": "water"}, "nodes": nodes}
    return {"signals": {name: {"unit": unit} for name, unit in SIGNALS.items()}, "assets": {"motor": asset}}


@pytest.fixture
def run(twin, tmp_path):
    def run(plant, history, *flags):
        if isinstance(plant, str):
            Path("plant.toml").write_text(plant)
        else:
            write_plant(tmp_path, plant)
        return twin("fit", "network", "plant.toml", write_history(Path("record.csv"), history), *flags)

    return run


@pytest.fixture
def fit(run):
    """The results without the asset's name, and under `notes` what was said."""

    def fit(*arguments):
        ended = run(*arguments, "--json")
        assert ended.status == 0, ended.err
        return {name.partition(".")[2]: value for name, value in json.loads(ended.out).items()} | {"notes": ended.err}

    return fit


def written():
    return tomllib.loads(Path("fitted.toml").read_text())


def parameters(results):
    return {key: results[key] for key in TRUTH}


def without_sensors(plant):
    return changed(plant, assets__motor__nodes__winding__measured=None, assets__motor__nodes__yoke__measured=None)


@pytest.mark.parametrize("factors", [[10] * 5, [0.1] * 5, [0.1, 10, 0.1, 10, 10], [10, 0.1, 0.1, 10, 0.1]])
def test_known_parameters_come_back_from_guesses_that_are_off_tenfold(fit, factors):
    results = fit(motor(factors), motor_history(), "--train-rows", 400)
    assert parameters(results) == pytest.approx(TRUTH, rel=0.005)
    assert results["winding.left_out_max"] < 0.2
    assert "warning" not in results["notes"]


def test_a_bearing_is_fitted_and_its_unmeasured_amplifier_left_alone(fit, twin):
    currents = np.array([steps(seed, 0, 5) for seed in range(4)])

    def rates(minute, temperatures):
        coils, yokes = temperatures.reshape(2, 4)
        copper = np.array([np.interp(minute, MINUTES, i) for i in currents]) ** 2 * 1.5 * (1 + 0.00393 * (coils - 20))
        inner, ring = (coils - yokes) / 0.5, (np.roll(yokes, 1) + np.roll(yokes, -1) - 2 * yokes) / 0.8
        return np.r_[(copper - inner - (coils - 40) / 6) / 400, (inner + ring - (yokes - 40) / 1.2) / 2000]

    temperatures = integrated(rates, [40.0] * 8)
    history = {f"i{pole + 1}": values for pole, values in enumerate(currents)}
    history |= {"ambient": np.full(ROWS, 40.0), "coil": temperatures[0], "yoke": temperatures[5]}
    amplifier = {
        "heat_capacity": "500 J/K",
        "to_cabinet": {"value": "1 K/W", "cov": 0.1},
        "on_resistance": "0.1 ohm",
        "trip_temperature": "90 degC",
    }
    plant = case_plant(
        "bearing",
        signals__coil={"unit": "degC"},
        signals__yoke={"unit": "degC"},
        assets__bearing__step="1 min",
        assets__bearing__inputs__currents=["i1", "i2", "i3", "i4"],
        assets__bearing__inputs__temperatures={"coil1": "coil", "yoke2": "yoke"},
        assets__bearing__coil__heat_capacity="4000 J/K",
        assets__bearing__coil__to_yoke="0.05 K/W",
        assets__bearing__yoke={"heat_capacity": "200 J/K", "to_ambient": "12 K/W", "to_neighbour": "8 K/W"},
        assets__bearing__amplifier=amplifier,
    )
    results = fit(plant, history, "--hold", "coil.to_ambient")
    keys = "coil.heat_capacity", "coil.to_yoke", "yoke.heat_capacity", "yoke.to_ambient", "yoke.to_neighbour"
    assert [results[key] for key in keys] == pytest.approx([400, 0.5, 2000, 1.2, 0.8], rel=0.005)
    assert results["amplifier.to_cabinet"] is None
    assert written()["assets"]["bearing"]["amplifier"] == amplifier
    assert twin("check", "fitted.toml").status == 0


def test_the_errors_are_those_of_a_replay_and_the_spread_that_of_its_ensemble(fit):
    history = motor_history(noise=1.0, memory=0.9)
    results = fit(motor(), history, "--train-rows", 400)
    plant, inputs = without_sensors(written()), {name: history[name] for name in ("water", "current", "speed")}
    errors = over_time(plant, inputs, "motor.winding.temperature") - history["t_winding"]
    assert results["winding.fitted_rms"] == pytest.approx(np.sqrt(np.mean(errors[:400] ** 2)))
    assert results["winding.left_out_max"] == pytest.approx(np.abs(errors[400:]).max())
    low, high = (over_time(plant, inputs, f"motor.winding.temperature.{p}")[:400] for p in ("p05", "p95"))
    assert results["winding.spread"] == pytest.approx(np.sqrt(np.mean((high - low) ** 2)) / 3.29, rel=0.1)


def test_the_rows_left_out_have_no_say(fit):
    history = motor_history(noise=0.3)
    before = fit(motor(), history, "--train-rows", 400)
    history["t_winding"][400:] += 20
    after = fit(motor(), history, "--train-rows", 400, "--out", "fitted.toml")
    assert parameters(after) == parameters(before)
    assert after["winding.left_out_rms"] == pytest.approx(20, abs=0.2)


def test_errors_that_last_widen_the_uncertainty_until_it_covers_the_truth(fit):
    brief, lasting = (fit(motor(), motor_history(0.5, memory), "--out", "fitted.toml") for memory in (0.0, 0.9))
    for key, truth in TRUTH.items():
        assert lasting[f"{key}.uncertainty"] > 2.5 * brief[f"{key}.uncertainty"]
        for results in (brief, lasting):
            assert results[key] == pytest.approx(truth, rel=3 * results[f"{key}.uncertainty"])


def test_the_lasting_variance_is_that_of_the_closed_form():
    errors = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(200_000))
    assert lasting_covariance(np.c_[errors, -2 * errors]) == pytest.approx(25 * np.array([[1, -2], [-2, 4]]), rel=0.05)


def test_the_trace_holds_every_member():
    capacities, seconds = np.linspace(100, 500, 37), 10.0 * np.arange(1, 21)
    design = NetworkDesign({"coil": Node(capacities)}, [Link("coil", "air", 2.0, True)], [Loss("coil", 50.0)], {})
    trace = NetworkEnsemble(design, 37).trace({"air": np.zeros(21)}, 10.0)
    assert trace[:, 0] == pytest.approx(25 * (1 - np.exp(-2 * np.outer(seconds, 1 / capacities))))


def test_a_warm_start_gaps_and_spikes_do_not_bend_the_fit(fit):
    history = {name: values[100:] for name, values in motor_history().items()}
    history["current"][90:200] = history["speed"][410:450] = history["t_yoke"][250:300] = np.nan
    history["current"][150] = true_motor()["current"][250]  # one row alone
    history["t_winding"][30] += 200
    results = fit(motor(), history, "--train-rows", 380)
    assert parameters(results) == pytest.approx(TRUTH, rel=0.005)
    assert results["winding.fitted_max"] < 0.2
    assert results["winding.left_out_max"] < 1, "what follows a gap is not held against the model"
    for note in ("does not start cold", "after each gap", "1 as spikes"):
        assert note in results["notes"]


def test_units_and_a_known_offset_of_a_sensor_are_applied(fit):
    history = motor_history()
    history["t_yoke"] = (history["t_yoke"] - 2) * 1.8 + 32
    plant = changed(motor(), signals__t_yoke={"unit": "degF", "error": {"value": "2 K"}})
    assert parameters(fit(plant, history)) == pytest.approx(TRUTH, rel=0.005)


def test_a_held_key_stays_and_a_freed_one_moves(fit):
    plant = motor([2, 2, 1, 2, 2], winding__copper_loss__resistance_20c="50 mohm")
    results = fit(plant, motor_history(), "--hold", "*.yoke.heat_capacity", "--free", "*resistance_20c")
    assert results["nodes.winding.copper_loss.resistance_20c"] == pytest.approx(0.02, rel=0.005)
    assert written()["assets"]["motor"]["nodes"]["yoke"]["heat_capacity"] == "30000.0 J/K"


def test_what_the_record_cannot_tell_is_given_no_number(fit, run, twin):
    plant, history = motor(winding__measured=None), motor_history(noise=1.0, memory=0.9)
    results = fit(plant, history)
    assert results["nodes.winding.to.yoke"] is None
    assert results["nodes.yoke.to.water"] == pytest.approx(0.025, rel=0.3)
    assert "does not determine the temperature of winding" in results["notes"]
    assert "rests on estimates of nodes" in twin("check", "fitted.toml").out
    lines = run(plant, history, "--out", "fitted.toml").out.splitlines()
    assert any(line.startswith("nodes.winding.to.yoke") and "not determined" in line for line in lines)


def test_a_network_that_lacks_a_loss_is_called_poor(fit):
    assert "follows yoke poorly" in fit(motor(yoke__speed_loss=None), motor_history())["notes"]


def test_comments_and_every_way_of_writing_a_number_survive(fit, twin):
    text = """# Pump 7
[signals]
water = { unit = "degC" }
current = { unit = "A" }
speed = { unit = "rpm" }
t_winding = { unit = "degC" }
t_yoke = { unit = "degC" }

[assets.motor]
type = "thermal_network"
boundaries = { water = "water" }

[assets.motor.nodes.winding]
heat_capacity = "4 kJ/K"  # from its mass
to.yoke.value = "0.1 K/W"  # dotted
to.yoke.sd = "0.01 K/W"
copper_loss = { currents = ["current"], resistance_20c = "20 mohm" }  # on the plate
measured = "t_winding"

[assets.motor.nodes.yoke]
to = { water = { dist = "uniform", low = "0.01 K/W", high = "0.1 K/W" } }  # a range
speed_loss = { speed = "speed", power = "1 kW", at_speed = "3000 rpm" }
measured = "t_yoke"

# A table of its own
[assets.motor.nodes.yoke.heat_capacity]
value = "10 kJ/K"  # a guess
estimated = true
"""
    history = motor_history(noise=0.3)
    results = fit(text, history)
    comments = [line.partition("#")[2] for line in text.splitlines() if "#" in line]
    assert [line.partition("#")[2] for line in Path("fitted.toml").read_text().splitlines() if "#" in line] == comments
    for key in TRUTH:
        entry = written()["assets"]["motor"]
        for part in key.split("."):
            entry = entry[part]
        assert set(entry) == {"value", "dist", "cov", "source"}
        assert float(entry["value"].split()[0]) == results[key]
        assert "600 rows of record.csv" in entry["source"]
    assert twin("check", "fitted.toml").status == 0
    assert Path("plant.toml").read_text() == text
    again = fit(Path("fitted.toml").read_text(), history, "--out", "again.toml")
    assert parameters(again) == pytest.approx(parameters(results), rel=1e-3)


TWO_MOTORS = changed(motor(), assets__spare=motor()["assets"]["motor"])


def test_only_the_chosen_asset_is_read_and_changed(fit):
    plant = changed(TWO_MOTORS, signals__air={"unit": "degC"}, assets__motor__boundaries__water="air")
    assert parameters(fit(plant, motor_history(), "--asset", "spare")) == pytest.approx(TRUTH, rel=0.005)
    assert written()["assets"]["motor"] == plant["assets"]["motor"]


@pytest.mark.parametrize(
    ("plant", "flags", "message"),
    [
        ((CASES / "rotor-wall" / "plant.toml").read_text(), [], "none has a network to fit"),
        (TWO_MOTORS, [], "give --asset with one of motor, spare"),
        (motor(), ["--asset", "moter"], "did you mean 'motor'"),
        (without_sensors(motor()), [], "no measured temperature"),
        (motor(), ["--train-rows", 601], "has 600 rows"),
        (motor(), ["--train-rows", 30], "5 parameters need 50"),
        (motor(), ["--hold", "nodes.yoke.heat_capacty"], "did you mean 'nodes.yoke.heat_capacity'"),
        (motor(), ["--hold", "*"], "nothing to fit"),
        (motor(), ["--free", "*resistance_20c"], "to fix the scale"),
        (motor(yoke__constant_loss="0 W"), ["--free", "*constant_loss"], "above zero"),
        (changed(motor(), signals__speed__unit="Hz"), [], "check its unit"),
        (changed(motor(), signals__speed__range=["5000 rpm", "6000 rpm"]), [], "no row with all of its inputs"),
        (motor(), ["--out", "plant.toml"], "is an input"),
        (motor(), ["--out", "record.csv"], "is an input"),
        (motor(), ["--out", "nowhere/fitted.toml"], "cannot be written"),
    ],
    ids=lambda given: given[:30] if isinstance(given, str) else "",
)
def test_bad_input_is_refused_and_nothing_is_written(run, tmp_path, plant, flags, message):
    history = motor_history(noise=0.3)
    history["speed"] += MINUTES / 100
    ended = run(plant, history, *flags)
    assert ended.status == 2
    assert message in ended.err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plant.toml", "record.csv"]


@pytest.mark.parametrize("still", [["current", "speed", "water", "t_winding", "t_yoke"], ["t_winding", "t_yoke"]])
def test_an_idle_machine_or_stuck_sensors_are_refused(run, still):
    history = motor_history() | {name: np.full(ROWS, 25.0 * (SIGNALS[name] == "degC")) for name in still}
    assert "determines no parameter" in run(motor(), history).err


def test_a_record_past_the_limit_is_refused(run):
    history = {name: np.tile(values, 3) for name, values in motor_history().items()}
    assert "a fit takes 1,000,000" in run(changed(motor(), assets__motor__step="0.1 s"), history).err


def test_relative_paths_that_another_folder_would_break_are_pointed_out(fit):
    broker = {"type": "mqtt", "url": "mqtt://127.0.0.1", "username": "twin", "password": {"file": "password.txt"}}
    plant = changed(motor(), sources__broker=broker)
    Path("elsewhere").mkdir()
    assert "relative paths" not in fit(plant, motor_history())["notes"]
    assert "relative paths" in fit(plant, motor_history(), "--out", "elsewhere/fitted.toml")["notes"]


def test_an_earlier_result_is_replaced_only_by_name(run):
    Path("fitted.toml").write_text("# edited since")
    assert "fitted.toml exists" in run(motor(), motor_history()).err
    assert Path("fitted.toml").read_text() == "# edited since"
