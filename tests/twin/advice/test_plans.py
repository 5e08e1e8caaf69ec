"""`twin advise`, judged by replaying its plan files and by a linear programme."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

from tests.plants import case_plant, changed, load_dict, replay, write_plant
from tests.servers.browser import chromium, problems_of
from tests.twin.advice.units import steam_unit
from twin.errors import InputError
from twin_models.steam import saturation_temperature

START = "--from", "50 degC", "--to", "540 degC", "--max-rate", "5 K/min"
LIMITED = *START, "--max-stress", "800 MPa"


def advise(twin, plant, *flags):
    run = twin("advise", write_plant(".", plant), *flags, "--out", "plan.csv", "--json")
    assert run.status == 0, run.err
    return json.loads(run.out)


def replayed(twin, *flags):
    run = twin("replay", "plant.toml", "plan.csv", *flags, "--json")
    assert run.status == 0, run.err
    return json.loads(run.out)


def plan_file():
    header, *rows = csv.reader(Path("plan.csv").read_text().splitlines())
    return {name: np.array([float(row[at]) for row in rows]) for at, name in enumerate(header) if at}


def least_peak(minutes, rise, rate):
    """MPa in the case's rotor, over all rates that are constant for a minute: Bessel series and linear programme."""
    roots, per_minute = special.jn_zeros(0, 400), 60 * 30 / (7800 * 500) / 0.45**2
    lag = (4 / roots**4 / per_minute * -np.expm1(-np.outer(np.arange(minutes + 1), roots**2 * per_minute))).sum(axis=1)
    ages = np.arange(minutes)[:, None] - np.arange(minutes)
    stress = 2 * 200e3 * 1.2e-5 / 0.7 * np.where(ages >= 0, np.diff(lag)[ages], 0)
    bounds = [(0, rate)] * minutes + [(0, None)]
    rows = np.hstack([stress, -np.ones((minutes, 1))]), np.zeros(minutes), [[1] * minutes + [0]], [rise]
    return optimize.linprog([0] * minutes + [1], *rows, bounds=bounds).fun


@pytest.mark.parametrize(("limit", "rise", "rate"), [(500, 490, 5), (650, 250, 20), (1100, 490, 8)])
def test_the_fastest_plan_is_within_two_percent_of_a_linear_programme(twin, limit, rise, rate):
    flags = (
        "--from",
        "50 degC",
        "--to",
        f"{50 + rise} degC",
        "--max-rate",
        f"{rate} K/min",
        "--max-stress",
        f"{limit} MPa",
    )
    minutes = advise(twin, case_plant("advice"), *flags)["duration_minutes"]
    assert least_peak(int(minutes / 1.02), rise, rate) > limit > least_peak(int(minutes) + 1, rise, rate)
    assert -limit <= replayed(twin)["rotor.groove.stress.min"] < -0.99 * limit
    assert np.diff(plan_file()["wall"]).max() <= rate + 1e-3


def test_a_deadline_gives_the_least_peak_and_a_budget_gives_that_time_back(twin):
    timed = advise(twin, case_plant("advice"), *START, "--deadline", "4 h")
    assert timed["duration_minutes"] == pytest.approx(240, abs=0.02)
    assert -timed["rotor.groove.peak_stress"] == pytest.approx(least_peak(240, 490, 5), rel=0.01)
    assert timed["cycle_damage"] < timed["ramp_cycle_damage"]
    budgeted = advise(twin, case_plant("advice"), *START, "--life-budget", timed["cycle_damage"])
    assert budgeted["duration_minutes"] == pytest.approx(240, rel=0.005)
    assert budgeted["cycle_damage"] <= timed["cycle_damage"]


def test_a_plans_life_is_what_the_ledger_counts_for_each_such_cycle(twin):
    values = advise(twin, case_plant("advice"), *LIMITED)
    up = plan_file()["wall"]
    # Eight hours on load, the assumed shutdown, and weeks of cooling.
    cycle = np.r_[
        up, np.full(420, 540), np.linspace(540, 390, 76), np.full(90, 390), np.linspace(390, 50, 20000), [50] * 900
    ]
    two, three = (replay(case_plant("advice"), {"wall": np.tile(cycle, count)})["rotor.damage"] for count in (2, 3))
    assert values["cycle_damage"] == pytest.approx(three - two, rel=0.02)


def test_the_cheapest_plan_beats_every_pace_and_the_paces_trade_time_for_life(twin):
    values = advise(twin, case_plant("advice"), *LIMITED, "--hour-price", 2000, "--rotor-price", 1e7)
    times, lives = (
        [values[f"{p}.{key}"] for p in ("fast", "normal", "gentle")] for key in ("duration_minutes", "cycle_damage")
    )
    assert times[0] < times[1] < times[2]
    assert lives[0] > lives[1] > lives[2]
    costs = 2000 * np.array(times) / 60 + 1e7 * np.array(lives)
    assert values["cost"] <= min(*costs, values["ramp_cost"]) * 1.001
    assert values["cost"] < 0.95 * costs[0]
    assert advise(twin, case_plant("advice"), *LIMITED, "--pace", "gentle")["duration_minutes"] == pytest.approx(
        times[2]
    )


def test_a_confidence_holds_the_limit_for_that_share_of_the_ensemble(twin):
    plant = case_plant("advice", materials__steel__conductivity={"value": "30 W/(m*K)", "cov": 0.1})
    nominal = advise(twin, plant, *LIMITED)
    assert nominal["share_within_limits"] == pytest.approx(0.5, abs=0.03)
    confident = advise(twin, plant, *LIMITED, "--confidence", 0.95)
    assert 0.95 <= confident["share_within_limits"] < 0.96
    # The stress falls with the conductivity, so this is the plan of the rotor at its 5 % quantile.
    poor = advise(twin, changed(plant, materials__steel__conductivity=f"{30 * (1 - 0.1645)} W/(m*K)"), *LIMITED)
    assert confident["duration_minutes"] == pytest.approx(poor["duration_minutes"], rel=0.005)


def test_a_cool_down_mirrors_the_start(twin):
    down = advise(twin, case_plant("advice"), "--from", "540 degC", "--to", "50 degC", *LIMITED[4:])
    assert down["duration_minutes"] == pytest.approx(174.33, rel=0.005)
    assert 790 < replayed(twin)["rotor.groove.stress.max"] <= 800


def test_a_bore_keeps_its_limit_after_the_ramp_has_ended(twin):
    plant = case_plant(
        "advice", assets__rotor__bore_radius="60 mm", assets__rotor__locations__bore={"stress_limit": "300 MPa"}
    )
    advise(twin, plant, "--from", "50 degC", "--to", "250 degC")
    assert 295 < replayed(twin)["rotor.bore.stress.max"] <= 300.1


def test_a_steam_start_keeps_its_holds_bands_superheat_and_bore_temperature(twin):
    plant = steam_unit(advisers__start__confidence=None, advisers__start__min_bore_temperature="150 degC")
    plant["advisers"]["start"]["holds"].append({"speed": "2400 rpm", "duration": "5 min"})
    values, plan = advise(twin, plant, "--from", "40 degC"), plan_file()
    speed, is_flowing = plan["speed"], plan["flow"] >= 18
    assert (speed == 1000).sum() >= 20
    assert (speed == 2400).sum() >= 5
    assert np.diff(speed)[(speed[:-1] > 1400) & (speed[:-1] < 2000)] == pytest.approx(300)
    assert 30 <= (plan["steam"] - saturation_temperature(plan["pressure"] / 10))[is_flowing].min() < 35
    assert np.diff(plan["flow"]).max() <= 45.001
    at_full_speed = replay(plant, {signal: own[: np.argmax(speed == 3000)] for signal, own in plan.items()})
    assert 150 <= at_full_speed["rotor.bore_temperature"] < 156
    results = replayed(twin)
    assert results["rotor.inlet_groove.stress.min"] == pytest.approx(values["rotor.inlet_groove.peak_stress"], rel=1e-4)
    assert results["rotor.bore.stress.max"] <= 700
    assert values["duration_minutes"] < values["ramp_duration_minutes"]
    assert advise(twin, plant, "--from", "450 degC")["duration_minutes"] < 35, "a hot rotor skips the long hold"


def test_steam_that_is_too_wet_is_heated_before_any_load_is_added(twin):
    advise(twin, steam_unit(advisers__start__confidence=None), "--from", "210 degC", "--from-load", "15 %")
    plan = plan_file()
    is_wet = plan["steam"] - saturation_temperature(plan["pressure"] / 10) < 29.9
    assert 5 < is_wet.sum() < 12
    assert (plan["flow"][is_wet] == 135).all()


def test_a_limit_just_above_the_shock_of_the_first_steam_still_gives_a_fast_plan(twin):
    plant = steam_unit(advisers__start__confidence=None, assets__rotor__material="21CrMoV5-7")
    values = advise(twin, plant, "--from", "40 degC", "--max-stress", "530 MPa")
    assert values["duration_minutes"] < 0.82 * values["ramp_duration_minutes"]


def test_a_long_deadline_has_its_ramp(twin):
    assert advise(twin, case_plant("advice"), *START, "--deadline", "6 h")["ramp_duration_minutes"] == pytest.approx(
        360
    )


def test_a_load_change_keeps_the_speed(twin):
    flags = (
        "--from",
        "535 degC",
        "--from-load",
        "100 %",
        "--to",
        "440 degC",
        "--load",
        "40 %",
        "--max-stress",
        "400 MPa",
    )
    advise(twin, steam_unit(advisers__start__confidence=None), *flags)
    plan = plan_file()
    assert (plan["speed"].min(), plan["flow"][-1], plan["steam"][-1]) == (3000, 360, 440)
    assert 390 < max(value for name, value in replayed(twin).items() if name.endswith(".stress.max")) <= 400.1


def test_rotors_on_one_signal_go_at_the_pace_of_the_slower_and_others_are_left_out(twin):
    plant = case_plant("advice", signals={"wall": {"unit": "degF", "tag": "=10MAA,T1"}, "other": {"unit": "degC"}})
    rotor = plant["assets"]["rotor"]
    plant["assets"] |= {
        "thin": rotor | {"outer_radius": "250 mm"},
        "far": rotor | {"inputs": {"surface_temperature": "other"}},
    }
    both = advise(twin, plant, "--asset", "thin", "--asset", "rotor", *LIMITED)
    assert both["duration_minutes"] == pytest.approx(174.33, rel=0.005)
    assert Path("plan.csv").read_text().startswith('time," =10MAA,T1"\n')
    assert replayed(twin, "--asset", "thin")["thin.groove.stress.min"] == pytest.approx(
        both["thin.groove.peak_stress"], rel=1e-4
    )

    flags = (
        "--asset",
        "rotor",
        "--asset",
        "far",
        "--from",
        "50 degC",
        "--from",
        "300 degC",
        "--to",
        "540 degC",
        "--to",
        "500 degC",
    )
    advise(twin, plant, *flags, *LIMITED[4:])
    assert (plan_file()["other"][[0, -1]] == [300, 500]).all()


def test_the_plot_and_the_tables(twin, tmp_path):
    run = twin("advise", write_plant(".", case_plant("advice")), *LIMITED, "--plot", "plan.html")
    assert "because of the stress limit of 800 MPa at rotor.groove" in run.out
    assert "minutes 175 218" in " ".join(run.out.split())
    with chromium() as browser:
        page = browser.new_page()
        problems = problems_of(page)
        page.goto((tmp_path / "plan.html").as_uri())
        page.wait_for_selector(".chart .point")
        assert (page.locator(".scatterlayer .js-line").count(), problems) == (6, [])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (
            (*LIMITED, "--deadline", "2 h"),
            "because of the stress limit of 800 MPa at rotor.groove. The fastest plan found takes 174.",
        ),
        ((*START, "--deadline", "1 h"), "because of the ramp rates and holds. The fastest plan found takes 98.0 min"),
        (
            (*START, "--max-stress", "10 MPa"),
            "10 MPa at rotor.groove cannot be kept. The nearest plan takes 2,880 min, with 6",
        ),
        (
            (*START, "--life-budget", "1e-9"),
            "the life budget of 1e-09 at rotor.groove cannot be kept. The nearest plan",
        ),
        ((*LIMITED, "--max-rate", "0.1 K/min"), "need 82 h"),
        (START, "nothing limits the plan"),
        ((*LIMITED, "--max-stress", "800"), "--max-stress: "),
        ((*LIMITED, "--confidence", "95"), "--confidence: 95 must be at most"),
        ((*LIMITED, "--hour-price", "100"), "--rotor-price: is missing"),
        ((*LIMITED, "--load", "50 %"), "--load: needs a rotor with the input steam_flow"),
        ((*LIMITED, "--asset", "roter"), "did you mean 'rotor'"),
        ((*LIMITED, "--state", "state"), "give either --from"),
        ((*LIMITED, "--pace", "gentle", "--deadline", "5 h"), "ask different questions"),
        ((*LIMITED, "--plot", "plan.png"), "ends in .html"),
        ((*LIMITED, "--out", "plant.toml"), "plant.toml"),
        (("--from", "50 degC", "--max-stress", "800 MPa"), "--to is missing"),
    ],
)
def test_a_request_that_cannot_be_met_says_why_and_writes_nothing(twin, flags, message):
    run = twin("advise", write_plant(".", case_plant("advice")), "--out", "plan.csv", *flags)
    assert (run.status, run.out, Path("plan.csv").exists()) == (2, "", False)
    assert message in run.err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"advisers__start__holds": [{"speed": "1500 rpm"}]}, "1500 rpm lies in the band"),
        ({"advisers__start__holds": [{"speed": "3100 rpm"}]}, "holds: each must lie"),
        ({"advisers__start__holds": None}, "needs a speed to wait at"),
        ({"advisers__start__assets": ["rotr"]}, "did you mean 'rotor'"),
        ({"advisers__start__to": {"hp": "500 degC"}}, "one for each of rotor"),
        ({"assets__rotor__rated_pressure": None}, "needs its rated_pressure"),
        ({"advisers__again": {"assets": ["rotor"], "to": "500 degC"}}, "give each rotor one"),
    ],
)
def test_a_faulty_adviser_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_dict(steam_unit(**changes))
