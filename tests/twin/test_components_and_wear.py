import numpy as np
import pytest
from scipy.stats import weibull_min

from tests.plants import changed, load_dict, replay, totals
from tests.twin.gas_turbines import component_plant, flights
from twin.errors import InputError

PEAKS = np.tile([800.0, 850, 760, 600], 30)
"""Their weights are 1, 1.5, 0.6 and, since none is negative, 0."""
HISTORY = {"n": flights(120, (0, 100, 60, 90, 0)), "gas": np.outer(PEAKS, [0.02, 0.9, 0.7, 1, 0.3]).ravel()}


def test_flights_are_weighted_and_run_through_each_causes_curve():
    found = replay(component_plant(assets__part__interval="100 h", assets__part__initial_running_hours=1000), HISTORY)
    assert (found["part.starts"], found["part.design_cycles"]) == (120, pytest.approx(93))
    assert found["part.running_hours"] == pytest.approx(1006)
    curves = weibull_min(0.6, 0, 1e6), weibull_min(1, 0, 5e4), weibull_min(3, 20, 400)
    ages, per_running_hour = np.array([93, 1006, 93]), np.array([93 / 6, 1, 93 / 6])

    def survival(running_hours):
        return np.prod(
            [curve.sf(age) for curve, age in zip(curves, ages + running_hours * per_running_hour, strict=True)]
        )

    assert found["part.worn.failure_probability"] == pytest.approx(curves[2].cdf(93))
    assert found["part.failure_probability"] == pytest.approx(1 - survival(0))
    hazards = [curve.pdf(age) / curve.sf(age) for curve, age in zip(curves, ages, strict=True)]
    assert found["part.hazard"] == pytest.approx(hazards @ per_running_hour, rel=1e-3)
    assert found["part.horizon_failure_probability"] == pytest.approx(1 - survival(6) / survival(0), rel=5e-3)
    assert found["part.interval_risk"] == pytest.approx(1 - survival(100) / survival(0), rel=1e-3)
    assert found["plant.failure_probability"] == pytest.approx(found["part.failure_probability"], rel=1e-6)


def test_a_run_that_was_under_way_at_the_first_row_is_no_start():
    assert replay(component_plant(), {"n": [100, 100, 0, 100], "gas": [900] * 4})[
        "part.design_cycles"
    ] == pytest.approx(2)


@pytest.mark.parametrize(("before", "after", "starts", "minutes"), [(0, 0, 1, 0), (0, 100, 1, 201), (100, 100, 1, 201)])
def test_a_long_gap_is_one_start_and_runs_if_either_end_does(before, after, starts, minutes):
    speeds = np.r_[before, np.full(200, np.nan), after]
    found = replay(component_plant(), {"n": speeds, "gas": np.full(202, 800.0)})
    assert (found["part.starts"], found["part.running_hours"]) == (starts, pytest.approx(minutes / 60))


def test_a_component_resumes_to_the_last_bit(tmp_path):
    plant = component_plant(ensemble__members=30, signals__gas__error={"sd": "5 K"})
    for rows in (2, 33, 304):
        replay(plant, {name: values[:rows] for name, values in HISTORY.items()}, tmp_path)
    found = replay(plant, HISTORY, tmp_path)
    assert totals(found) == totals(replay(plant, HISTORY))
    assert found["part.design_cycles.p95"] - found["part.design_cycles.p05"] == pytest.approx(
        90 * 0.01 * 5 * 3.29, rel=0.05
    )


def test_ages_of_one_cause_have_one_unit():
    with pytest.raises(InputError, match="failure_free: must be like the scale"):
        load_dict(component_plant(assets__part__causes__worn__failure_free="20 h"))


def engine_plant(**changes):
    units = {
        "gas_temperature": "degC",
        "ambient_temperature": "degC",
        "ambient_pressure": "hPa",
        "load": "MW",
        "speed": "rpm",
    }
    engine = {
        "type": "engine",
        "rated_power": "40 MW",
        "rated_speed": "10000 rpm",
        "inputs": {name: name for name in units},
    }
    engine |= {"max_temperature": "900 degC", "max_speed": "10500 rpm", "hot_day": "30 degC", "window": "100 h"}
    engine["new"] = {
        "loads": [0.5, 1.1],
        "gas_temperatures": ["600 degC", "840 degC"],
        "speeds": ["9000 rpm", "10200 rpm"],
    }
    plant = {"ensemble": {"members": 100}, "signals": {name: {"unit": unit} for name, unit in units.items()}}
    return changed(plant | {"assets": {"gt": engine}}, **changes)


def wearing(minutes=12_000, noise=0.0):
    """An engine that gets 4 K hotter and 0.2 % faster in each 100 h, and stands one hour in ten."""
    time, random = np.arange(minutes), np.random.default_rng(0)
    runs, load = time % 600 < 540, 0.8 + 0.25 * np.sin(time / 300)
    hours, theta, delta = np.cumsum(runs) / 60, 1 + 0.06 * np.sin(time / 229), 0.95 + 0.03 * np.cos(time / 700)
    gas = (600 + 400 * (load - 0.5) + 0.04 * hours + 273.15) * theta - 273.15 + noise * random.normal(size=minutes)
    return {
        "gas_temperature": np.where(runs, gas, 30),
        "ambient_temperature": 288.15 * theta - 273.15,
        "ambient_pressure": 1013.25 * delta,
        "load": 40 * load * delta * np.sqrt(theta) * runs,
        "speed": (9000 + 2000 * (load - 0.5)) * (1 + 2e-5 * hours) * np.sqrt(theta) * runs,
    }


@pytest.mark.parametrize(("noise", "within"), [(0, 1e-6), (3, 0.03)])
def test_wear_is_found_under_changing_weather_and_load(noise, within):
    found, warming = replay(engine_plant(), wearing(noise=noise)), 303.15 / 288.15
    margin = 1173.15 - (1073.15 + 7.2) * warming
    assert (found["gt.temperature_drift"], found["gt.speed_drift"]) == pytest.approx((7.2, 0.36), rel=within)
    assert found["gt.temperature_margin"] == pytest.approx(margin, rel=within)
    assert found["gt.margin_lost_per_1000_hours"] == pytest.approx(40 * warming, rel=within)
    assert found["gt.running_hours_to_no_margin"] == pytest.approx(margin / 0.04 / warming, rel=2 * within)
    assert found["gt.speed_margin"] == pytest.approx(10_500 - 10_036 * warming**0.5, rel=1e-6)


def test_wear_resumes_to_the_last_bit_and_is_unknown_before_the_engine_has_run(tmp_path):
    plant, history = engine_plant(signals__gas_temperature__error={"sd": "4 K"}), wearing(1500)
    assert (
        replay(plant, {name: values[:5] for name, values in history.items()}, tmp_path)["gt.temperature_drift"] is None
    )
    found = replay(plant, history, tmp_path)
    assert totals(found) == totals(replay(plant, history))
    assert found["gt.temperature_drift.p95"] - found["gt.temperature_drift"] == pytest.approx(1.645 * 4, rel=0.07)


def test_a_carry_keeps_the_last_wear_until_a_row_counts(tmp_path):
    plant = engine_plant(assets__gt__max_temperature="850 degC")
    before = replay(plant, wearing(560), tmp_path)
    plant = changed(plant, assets__gt__step="2 min", ensemble__members=50)
    kept = replay(plant, wearing(590), tmp_path, "carry")
    assert kept["gt.temperature_margin"] == pytest.approx(before["gt.temperature_margin"])
    assert (kept["gt.limit_probability"] > 0.9, kept["gt.running_hours_to_no_margin"]) == (True, 0)
    found = replay(plant, wearing(700), tmp_path)
    assert (found["gt.degraded"], found["gt.temperature_drift"] > kept["gt.temperature_drift"]) == (False, True)


@pytest.mark.parametrize(
    ("within", "outside", "is_degraded"), [(0, 30, False), (0, 60, True), (60, 100, False), (60, 130, True)]
)
def test_an_engine_that_runs_outside_its_table_is_degraded(within, outside, is_degraded):
    history = wearing(within + outside)
    history["load"][within:] = 10
    found = replay(engine_plant(assets__gt__window="2 h"), history)
    assert (found["gt.degraded"], found["gt.degraded.max"]) == (is_degraded, is_degraded)


def test_an_engine_takes_no_kind_of_probability_from_the_plant():
    engine, part = engine_plant(), component_plant()
    plant = changed(engine, signals=engine["signals"] | part["signals"], assets__part=part["assets"]["part"])
    found = replay(plant, wearing(600) | HISTORY)
    assert found["plant.failure_probability"] == pytest.approx(found["part.failure_probability"])
    assert {"plant.horizon_failure_probability", "plant.limit_probability"} <= found.keys()
