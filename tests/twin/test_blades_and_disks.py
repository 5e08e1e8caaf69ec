import json
import math

import numpy as np
import pytest
import rainflow
from onnx import helper
from scipy.optimize import brentq
from scipy.stats import norm

from tests.plants import case_history, case_plant, load_dict, over_time, replay, totals, write_plant
from tests.twin.gas_turbines import FATIGUE, blade_plant, disk_plant, firing, flights
from tests.twin.surrogates.made import write_card, write_onnx
from twin.errors import InputError

WALL = {"gas_film": "3000 W/(m^2*K)", "coolant_film": "2000 W/(m^2*K)", "thickness": "2 mm"}
WALL |= {"coating_thickness": "0.3 mm", "coating_conductivity": "1.2 W/(m*K)"}
ELASTIC = {"conductivity": "20 W/(m*K)", "expansion": "1.5e-5 / K", "poisson_ratio": 0.3, **FATIGUE}


def walled(**changes):
    material = {f"materials__alloy__{key}": value for key, value in ELASTIC.items()}
    return blade_plant(
        **material | {"assets__blade__cooling_effectiveness": None, "assets__blade__wall": WALL} | changes
    )


def test_a_wall_gives_the_temperature_of_resistances_in_series_and_the_life_of_neuber():
    found = replay(walled(assets__blade__restraint=0.6, assets__blade__kt=1.5), firing())
    flux = 850 / (1 / 3000 + 0.3e-3 / 1.2 + 2e-3 / 20 + 1 / 2000)
    metal = 450 + flux * (1 / 2000 + 2e-3 / 20)
    stress = 1.5 * (220 - 2e5 * 1.5e-5 * (flux * 1e-4 / 2 / 0.7 + 0.6 * (metal - 450)))
    assert (found["blade.metal_temperature.max"], found["blade.stress.min"]) == pytest.approx((metal, stress))

    def strain(local):
        return local / 2e5 + (local / 900) ** 10

    amplitude = strain(brentq(lambda local: local * strain(local) - (stress / 2) ** 2 / 2e5, 1, 2000))
    reversals = brentq(lambda n: 800 / 2e5 * n**-0.08 + 0.4 * n**-0.65 - amplitude, 1, 1e12)
    assert found["blade.fatigue_damage"] == pytest.approx(3 * 2 / reversals, rel=1e-6)


def test_the_flow_scales_the_films_and_the_pressure_of_a_vane():
    changes = {"centrifugal_stress": None, "inputs__speed": None, "inputs__gas_flow": "speed", "rated_flow": "80 kg/s"}
    changes |= {"pressure_stress": "100 MPa", "wall__flow_factor": 1.1}
    plant = walled(signals__speed={"unit": "%"}, **{f"assets__blade__{key}": value for key, value in changes.items()})
    found, film = replay(plant, {"gas": [1200] * 61, "coolant": [400] * 61, "speed": [50] * 61}), 0.5**0.8
    outside, inside = 1 / (3000 * film * 1.1**0.8) + 2.5e-4, 1e-4 + 1 / (2000 * film)
    metal = 400 + 800 * inside / (outside + inside)
    parameter = np.interp(math.log(50), np.log([30, 150]), [31, 27.4])
    assert found["blade.creep_damage"] == pytest.approx(10 ** (20 - 1000 * parameter / (metal + 273.15)))


def test_a_surrogate_gives_the_metal_temperature_until_it_is_out_of_range(tmp_path):
    nodes = [helper.make_node("Gemm", ["x", "shares", "hot_spot"], ["y"])]
    model = write_onnx(
        tmp_path / "m.onnx", nodes, {"x": ["n", 2]}, {"y": ["n", 1]}, {"shares": [[0.5], [0.5]], "hot_spot": [30]}
    )
    inputs = [{"name": f"{name}_temperature", "unit": "K", "low": 250, "high": 1500} for name in ("gas", "coolant")]
    write_card(model, inputs=inputs, outputs=[{"name": "metal_temperature", "unit": "K"}])
    plant, history = (
        blade_plant(assets__blade__surrogate={"model": str(model)}, signals__gas__error={"sd": "3 K"}),
        firing(1),
    )
    expected = (history["gas"] + history["coolant"]) / 2 + 30
    assert over_time(plant, history, "blade.metal_temperature") == pytest.approx(expected, abs=1e-3)
    assert np.array_equal(over_time(plant, history, "blade.outside_surrogate") > 0, history["gas"] > 1226)


@pytest.mark.parametrize(("stress", "is_marked"), [("220 MPa", False), ("450 MPa", True), ("20 MPa", True)])
def test_a_stress_beyond_the_creep_curve_is_marked(stress, is_marked):
    found = replay(blade_plant(assets__blade__centrifugal_stress=stress), firing(1))
    assert (found["blade.extrapolated"], found["alarms.blade_extrapolated.activations"]) == (is_marked, is_marked)


@pytest.mark.parametrize(("top", "is_marked"), [(100, False), (145, True), (20, False)])
def test_a_stress_beyond_the_s_n_curve_is_marked(top, is_marked):
    assert replay(disk_plant(), {"n": flights(2, (0, top, 0))})["disk.bore.extrapolated"] is is_marked


def test_a_disk_counts_its_cycles_as_the_package_rainflow_does():
    speeds = np.random.default_rng(0).uniform(0, 110, 500)
    cycles = rainflow.extract_cycles(600 * (speeds / 100) ** 2)
    damage = sum(count * (math.sqrt((mean + size / 2) * size) / 600) ** 5 / 1e4 for size, mean, count, *_ in cycles)
    found = replay(disk_plant(), {"n": speeds})
    assert found["disk.damage"] == pytest.approx(damage, rel=1e-9)
    assert found["disk.failure_probability"] == pytest.approx(norm.cdf(math.log10(damage) / 0.3), rel=1e-6)
    assert totals(replay(disk_plant(signals__n__unit="rpm"), {"n": speeds * 100}))["disk.damage"] == pytest.approx(
        damage
    )


def test_tolerances_scatter_a_disk_until_its_serial_number_is_measured():
    rim = {"low": 5, "high": 7, "at_low": 1.1, "at_high": 0.9, "dist": "uniform"}
    plant = disk_plant(assets__disk__locations__bore__dimensions={"rim": rim})
    found = replay(plant, {"n": [0, 100]})
    assert [found[f"disk.bore.stress{end}"] for end in ("", ".p05", ".p95")] == pytest.approx([600, 546, 654], rel=1e-3)
    plant["assets"]["disk"] |= {"serial": "E-17", "measured": {"rim": 5.5}}
    found = replay(plant, {"n": [0, 100]})
    assert [found[f"disk.bore.stress{end}"] for end in ("", ".p05", ".p95")] == pytest.approx([630] * 3)


@pytest.mark.parametrize(("minutes", "cycles"), [(60, 0), (200, 1)])
def test_a_long_gap_is_charged_a_cycle(minutes, cycles):
    found = replay(disk_plant(), {"n": np.r_[0, 0, np.full(minutes, np.nan), 0, 0]})
    assert found["disk.assumed_damage"] == pytest.approx(cycles * 1e-4)
    assert found["disk.unobserved_hours"] == pytest.approx((minutes + 1) / 60)


def test_a_gap_on_load_is_charged_its_creep():
    steady = {"gas": np.full(200, 1300.0), "coolant": np.full(200, 450.0), "speed": np.full(200, 3000.0)}
    holed = steady | {"gas": np.where(np.arange(200) // 50 == 1, np.nan, 1300.0)}
    found = replay(blade_plant(), holed)
    assert found["blade.damage"] == pytest.approx(replay(blade_plant(), steady)["blade.damage"])
    assert found["blade.assumed_damage"] == pytest.approx(found["blade.damage"] * 51 / 199)


def test_a_blade_resumes_to_the_last_bit_and_carries_its_totals(tmp_path):
    crack = {"initial_length": "0.2 mm", "critical_length": "3 mm"}
    growth = {"coefficient": "1e-10 m", "exponent": 3, "log10_rate_sd": 0.2}
    plant = walled(signals__gas__error={"sd": "9 K"}, assets__blade__crack=crack, materials__alloy__crack_growth=growth)
    history = firing(5)
    history["gas"][130:300] = np.nan
    for rows in (40, 200):
        replay(plant, {name: values[:rows] for name, values in history.items()}, tmp_path)
    whole = replay(plant, history)
    assert totals(replay(plant, history, tmp_path)) == totals(whole)
    plant["assets"]["blade"]["kt"] = 3
    assert replay(plant, history, tmp_path, "carry")["blade.damage"] == whole["blade.damage"]


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (blade_plant(assets__blade__wall=WALL), "either cooling_effectiveness or a wall"),
        (blade_plant(assets__blade__inputs__speed=None), "inputs.speed: is missing"),
        (blade_plant(assets__blade__restraint=0.3), "needs the youngs_modulus"),
        (disk_plant(materials__alloy__stress_life=None), "needs the stress_life curve"),
        (disk_plant(assets__disk__measured={"rim": 3}), "measured.rim: no location has"),
    ],
)
def test_bad_keys_are_refused(plant, words):
    with pytest.raises(InputError, match=words):
        load_dict(plant)


def test_a_file_may_state_its_speed_in_per_cent(twin, tmp_path):
    (tmp_path / "n.csv").write_text("time,n [%]\n2026-03-02T00:00Z,0\n2026-03-02T00:05Z,100\n")
    done = twin("replay", write_plant(tmp_path, disk_plant()), "n.csv", "--json")
    assert json.loads(done.out)["disk.bore.stress"] == pytest.approx(600), done.err


def test_the_vane_study_ships(twin):
    twin("init", "--study", "vane")
    found = json.loads(twin("study", "vane.toml", "--json").out)
    assert found["failed_runs"] == 0
    assert found["temperature.spearman.wall_coating_thickness"] < -0.3 < 0.2 < found["temperature.spearman.gas_error"]
    assert 300 < 10 ** found["log10_cycles.mean"] < 30_000


def tabulated(low, high, temperatures=(20,)):
    curve = {"cycles": [100, 10_000], "strain_amplitudes": [high, low]}
    return {"curves": [curve | {"temperature": f"{own} degC"} for own in temperatures]}


@pytest.mark.parametrize(
    ("strain_life", "is_marked"),
    [
        (tabulated(5e-4, 6e-4), False),
        (tabulated(4e-4, 5e-4), True),
        (tabulated(6e-4, 6e-2), True),
        (tabulated(5e-4, 6e-4, (20, 900)), False),
        (tabulated(5e-4, 6e-4, (20, 400)), True),
    ],
)
def test_a_strain_beyond_the_tabulated_curves_is_marked(strain_life, is_marked):
    """The blade's cycle has an amplitude of 110 MPa, and so of 5.5e-4."""
    alloy = FATIGUE | {"youngs_modulus": "200 GPa", "strain_life": strain_life}
    found = replay(blade_plant(materials={"m": alloy}, assets__blade__material="m"), firing(3))
    assert (found["blade.extrapolated"], found["alarms.blade_extrapolated.activations"]) == (is_marked, is_marked)


@pytest.mark.parametrize(("high", "is_marked"), [(0.05, False), (2e-4, True)])
def test_so_is_that_of_a_rotor(high, is_marked):
    plant = case_plant("rotor-wall", materials__steel__strain_life=tabulated(1e-4, high))
    assert replay(plant, case_history())["rotor.groove.extrapolated"] is is_marked


@pytest.mark.parametrize(("speeds", "is_marked"), [([0, 75, 75, 100, 0], False), ([0, 75, 75, 0], True)])
def test_a_first_run_up_passes_below_the_curve_without_an_alarm(speeds, is_marked):
    found = replay(disk_plant(materials__alloy__stress_life__stresses=["400 MPa", "1200 MPa"]), {"n": speeds})
    assert found["alarms.disk_extrapolated.activations"] == is_marked
