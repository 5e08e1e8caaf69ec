import numpy as np
import pytest
from scipy import stats

from tests.plants import T0, case_history, case_plant, changed, over_time, replay, scattered_plant
from twin.signals.series import Series
from twin.times import HOUR

GROOVE = "assets__rotor__locations__groove__"
PER_KELVIN = 2 * 2e5 * 1.2e-5 / 0.7


def on_load(hours, wall=540.0):
    return {"wall": np.full(hours * 60 + 1, wall), "speed": np.full(hours * 60 + 1, 3000.0)}


def with_hole(history, first, end, *signals):
    for signal in signals or history:
        history[signal][first:end] = np.nan
    return history


def creep_per_hour(wall=540.0):
    return replay(case_plant(), on_load(1, wall))["rotor.groove.creep_damage"]


def test_what_is_not_given_is_not_computed():
    results = replay(case_plant("rotor-wall", materials__steel__strain_life__log10_life_sd=None), case_history())
    assert "rotor.groove.fatigue_damage" in results
    assert not [name for name in results if any(word in name for word in ("creep", "probability", "margin"))]


def test_signals_in_other_units_give_the_same_result():
    history = case_history()
    plant = case_plant(signals__wall__unit="degF", signals__speed__unit="Hz")
    converted = replay(plant, {"wall": history["wall"] * 1.8 + 32, "speed": history["speed"] / 60})
    assert converted["rotor.damage"] == pytest.approx(replay(case_plant(), history)["rotor.damage"], rel=1e-9)


def test_a_mean_expansion_is_turned_into_the_differential_one():
    def stress(**expansion):
        table = {key: {"temperatures": [20, 620], "values": values, "unit": "1/K"} for key, values in expansion.items()}
        plant = case_plant(materials__steel__expansion=None)
        plant["materials"]["steel"] |= table
        return replay(plant, case_history())["rotor.groove.stress.min"]

    assert stress(mean_expansion=[1.1e-5, 1.3e-5]) == pytest.approx(stress(expansion=[1.1e-5, 1.5e-5]))


def test_an_initial_temperature_is_the_starting_state():
    results = replay(case_plant(assets__rotor__initial_temperature="100 degC"), on_load(1))
    assert results["rotor.mean_temperature.min"] == 100
    assert results["rotor.groove.stress.min"] < -2000


def test_starts_are_classed_and_their_costs_add_up():
    history = case_history()
    trip = np.r_[np.linspace(3000, 0, 30), np.linspace(0, 3000, 30)]
    history = {"wall": np.r_[history["wall"], 540 - (3000 - trip) / 40], "speed": np.r_[history["speed"], trip]}
    results = replay(
        case_plant(assets__rotor__starts__initial_hot=100, assets__rotor__initial_running_hours=5e4), history
    )
    assert [start["class"] for start in results["starts"]] == ["cold", "warm", "hot"]
    assert results["starts"][0]["began"] == T0 + HOUR
    assert [results[f"rotor.{kind}starts"] for kind in ("cold_", "warm_", "hot_", "")] == [1, 1, 101, 103]
    costs = [results[f"rotor.{kind}_start_damage"] for kind in ("cold", "warm", "hot")]
    assert costs == [start["damage"] for start in results["starts"]]
    assert sum(costs) == pytest.approx(results["rotor.groove.fatigue_damage"])
    # Running from 90 % of rated speed on the way up, until below 50 % on the way down.
    minutes = (16 * 60 + 30 - 145) + (30 * 60 - 26 * 60 - 53) + 15 + 3
    assert results["rotor.running_hours"] == pytest.approx(5e4 + minutes / 60, abs=0.02)


def test_starts_can_be_told_by_temperature_alone():
    plant = case_plant("rotor-tables", ensemble__members=2, assets__rotor__starts__running_above="440 degC")
    assert replay(plant, {"wall": case_history()["wall"]})["rotor.starts"] == 2


def test_the_margins_are_the_kelvins_left_to_the_limit():
    plant = case_plant(**{GROOVE + "stress_limit": "800 MPa"})
    results = replay(plant, case_history())
    assert results["rotor.heating_margin.min"] == pytest.approx((800 - 870.71) / PER_KELVIN, abs=0.2)
    assert results["rotor.cooling_margin.min"] == pytest.approx((800 - 522.64) / PER_KELVIN, abs=0.2)


def test_heating_uses_up_the_margin_of_the_bore_in_tension():
    bore = {"centrifugal_stress": "200 MPa", "stress_limit": "500 MPa"}
    results = replay(
        case_plant(assets__rotor__bore_radius="50 mm", assets__rotor__locations={"bore": bore}), on_load(1)
    )
    assert results["rotor.heating_margin"] == pytest.approx(300 / (PER_KELVIN / 2))
    assert results["rotor.cooling_margin"] == pytest.approx(700 / (PER_KELVIN / 2))


def test_time_left_and_horizon_follow_from_a_steady_rate():
    plant = changed(case_plant(**{GROOVE + "initial_creep_damage": 0.4}), horizon="5000 h")
    results, rate = replay(plant, on_load(10)), creep_per_hour()
    used = 0.4 + 10 * rate
    now, then = stats.norm.cdf(np.log10([used, used + 5000 * rate]) / 0.2)
    assert results["rotor.hours_to_limit"] == pytest.approx((1 - used) / rate, rel=1e-4)
    assert results["rotor.failure_probability"] == pytest.approx(now)
    assert results["rotor.horizon_failure_probability"] == pytest.approx((then - now) / (1 - now), rel=1e-4)
    assert results["rotor.failure_rate"] == pytest.approx(np.log((1 - now) / (1 - then)) / 5000, rel=1e-4)


@pytest.mark.parametrize(("first", "then"), [(520.0, 550.0), (550.0, 520.0)])
def test_the_forecast_takes_the_recent_rate_or_the_long_run_rate_if_that_is_higher(first, then):
    wall = np.r_[np.full(6000, first), np.full(6000, then)]
    results = replay(case_plant(assets__rotor__rate_window="5 h"), {"wall": wall, "speed": 0 * wall + 3000})
    rate = max(creep_per_hour(then), (creep_per_hour(first) + creep_per_hour(then)) / 2)
    assert results["rotor.hours_to_limit"] == pytest.approx((1 - results["rotor.damage"]) / rate, rel=1e-3)


def test_a_bilinear_interaction_counts_more_than_the_sum():
    initial = {GROOVE + "initial_fatigue_damage": 0.15, GROOVE + "initial_creep_damage": 0.15}
    still = {"wall": [20, 20], "speed": [0, 0]}
    linear = replay(case_plant(**initial), still)
    bilinear = replay(case_plant(**initial, materials__steel__interaction={"fatigue": 0.3, "creep": 0.3}), still)
    assert (linear["rotor.damage"], bilinear["rotor.damage"]) == pytest.approx((0.3, 0.5))
    assert bilinear["rotor.failure_probability"] > 3 * linear["rotor.failure_probability"]


def test_damage_never_falls():
    history = case_history()
    history["wall"] += np.random.default_rng(1).normal(0, 2, len(history["wall"]))
    hotter_is_worse = {"temperatures": [20, 600], "values": [1200, 600], "unit": "MPa"}
    plant = scattered_plant(materials__steel__strain_life__strength_coefficient=hotter_is_worse)
    assert (np.diff(over_time(plant, with_hole(history, 500, 700), "rotor.groove.damage.p95")) >= 0).all()


def test_a_sensor_error_shifts_each_member():
    results = replay(case_plant(signals__wall__error={"sd": "2 K"}), on_load(1))
    assert results["rotor.mean_temperature.p95"] == pytest.approx(540 + 2 * 1.645, abs=0.01)
    assert results["rotor.groove.stress.p95"] == pytest.approx(60)
    assert results["rotor.groove.creep_damage.p95"] == pytest.approx(creep_per_hour(540 + 2 * 1.645), rel=1e-3)


def test_running_hotter_than_the_tables_is_flagged():
    assert [replay(scattered_plant(), on_load(1, wall))["rotor.beyond_tables"] for wall in (590, 610)] == [False, True]


def test_a_gap_of_an_hour_is_charged_creep_but_no_start():
    results = replay(case_plant(), with_hole(on_load(3), 61, 120))
    assert results["rotor.unobserved_hours"] == 1
    assert results["rotor.running_hours"] == 2
    assert results["rotor.groove.creep_damage"] == pytest.approx(2 * creep_per_hour())
    assert results["rotor.assumed_damage"] == pytest.approx(creep_per_hour())
    assert results["rotor.damage"] == pytest.approx(3 * creep_per_hour())
    assert results["rotor.degraded"]
    assert results["plant.degraded"]


def test_a_long_gap_is_charged_one_start_and_creep_at_its_worse_end():
    before, after = T0 + 60_000_000 * np.arange(61), T0 + 101 * HOUR + 60_000_000 * np.arange(601)
    times = np.r_[before, after]
    history = {
        "wall": Series(times, np.where(times > before[-1], 540.0, 40)),
        "speed": Series(times, times * 0.0 + 3000),
    }
    results = replay(case_plant(), history)
    ramp = np.cumsum([0, 500 / 3, 360, 50, 360])
    minutes = np.arange(ramp[-1])
    start = {
        "wall": np.interp(minutes, ramp, [40, 540, 540, 390, 390]),
        "speed": np.interp(minutes, ramp, [0, 3e3, 3e3, 0, 0]),
    }
    one_start = replay(case_plant(), start)["rotor.groove.fatigue_damage"]
    assert results["rotor.unobserved_hours"] == 100
    assert results["rotor.assumed_damage"] == pytest.approx(one_start + 100 * creep_per_hour())
    assert results["rotor.failure_probability"] > replay(case_plant(), on_load(10))["rotor.failure_probability"]
    assert results["rotor.groove.stress.min"] > 0, "the jump across the gap is no thermal shock"
    assert results["rotor.degraded.max"]
    assert not results["rotor.degraded"]


def test_in_a_gap_the_stress_is_unknown_and_the_totals_stand():
    results = replay(case_plant(), with_hole(on_load(3), 61, None, "wall"))
    assert results["rotor.groove.stress"] is None
    assert results["rotor.mean_temperature.p50"] is None
    assert results["rotor.groove.creep_damage"] == pytest.approx(creep_per_hour())


def test_a_dead_speed_sensor_does_not_hide_the_thermal_cycle():
    results = replay(case_plant(), with_hole(case_history(), 1500, 1700, "speed"))
    assert results["rotor.groove.fatigue_damage"] > 0.95 * 0.000889
    assert results["rotor.unobserved_hours"] == pytest.approx(201 / 60)


def test_steam_flow_and_pressure_reach_the_model_in_their_units():
    plant = case_plant(
        "rotor-steam",
        signals__flow={"unit": "t/h"},
        signals__pressure={"unit": "barg"},
        assets__rotor__rated_flow="100 kg/s",
        assets__rotor__initial_temperature="40 degC",
        assets__rotor__inputs={"steam_temperature": "steam", "steam_flow": "flow", "steam_pressure": "pressure"},
    )
    warming = replay(plant, {"steam": [250] * 31, "flow": [18] * 31, "pressure": [9] * 31})
    assert 175 < warming["rotor.surface_temperature"] < 180, "just below saturation at 10 bar"
    assert warming["rotor.mean_temperature.estimated"]
    shut = replay(plant, {"steam": [250] * 31, "flow": [3] * 31, "pressure": [9] * 31})
    assert shut["rotor.surface_temperature"] < 40


def test_creep_is_charged_at_the_start_of_a_gap_if_that_is_the_worse_end():
    history = with_hole(on_load(2), 61, 120)
    history["wall"][120] = 500
    assert replay(case_plant(), history)["rotor.assumed_damage"] == pytest.approx(creep_per_hour())


def one_run():
    share = np.interp(np.arange(1500), [0, 60, 240, 1200, 1380, 1500], [0, 0, 1, 1, 0, 0])
    return {
        "wall": 40 + 500 * share,
        "speed": 3000.0 * (share > 0.5),
        "flow": 360.0 * (share > 0),
        "pressure": 9 * share,
    }


@pytest.mark.parametrize("lost", ["wall", "speed"])
def test_a_run_that_lies_wholly_in_a_gap_is_charged_creep(lost):
    def creep(history):
        plant = case_plant(materials__steel__strain_life=None)
        return replay(plant, {key: history[key] for key in ("wall", "speed")})["rotor.damage"]

    assert 1 < creep(with_hole(one_run(), 30, 1450, lost)) / creep(one_run()) < 1.25


def test_what_the_good_signals_tell_is_still_counted():
    inputs = {"steam_temperature": "wall", "steam_flow": "flow", "steam_pressure": "pressure", "speed": "speed"}
    plant = case_plant(
        signals__flow={"unit": "t/h"},
        signals__pressure={"unit": "bar"},
        assets__rotor__rated_flow="100 kg/s",
        assets__rotor__heat_transfer="3000 W/(m^2*K)",
        assets__rotor__inputs=inputs,
    )
    whole = replay(plant, one_run())
    no_pressure = replay(plant, with_hole(one_run(), 30, 1450, "pressure"))
    assert no_pressure["rotor.groove.creep_damage"] == pytest.approx(whole["rotor.groove.creep_damage"], rel=1e-3)
    assert no_pressure["rotor.unobserved_hours"] > 20
    no_steam = replay(plant, with_hole(one_run(), 30, 1450, "wall"))
    assert (no_steam["rotor.starts"], no_steam["rotor.running_hours"]) == (1, whole["rotor.running_hours"])
    shut_off = replay(plant, with_hole(one_run(), 1400, None, "wall"))
    assert (shut_off["rotor.damage"], shut_off["rotor.unobserved_hours"]) == (whole["rotor.damage"], 0)


def test_no_start_is_charged_where_the_speed_shows_none():
    standing = {"wall": np.full(400, 40.0), "speed": np.zeros(400)}
    assert replay(case_plant(), with_hole(standing, 10, 390, "wall"))["rotor.assumed_damage"] == 0
