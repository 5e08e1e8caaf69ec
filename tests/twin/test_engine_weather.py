"""The weather must not pass for wear."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.plants import changed, load_dict, over_time, replay, totals
from tests.twin.test_components_and_wear import engine_plant, wearing
from twin.assets.engine.asset import EngineWear
from twin.errors import InputError
from twin_adapters.demo.unit import values_at
from twin_models import trend

FAULT = Path(__file__).parents[1] / "faults/life/engine-false-wear"
CURVES = "assets__gt__ambient_correction"
HOURS = np.arange(200 * 60) / 60
DAYS = 5 * np.sin(2 * np.pi * HOURS / 24)
AUTUMN, SPRING = 25 - HOURS / 20, 5 + HOURS / 20


def plant(name="curves", **changes):
    return changed(tomllib.loads((FAULT / f"{name}.toml").read_text()), **changes)


def heavy_duty(ambient, wear=0.0, noise=0.0, load=1.0):
    """Each kelvin of the air costs 0.5 % of its power and adds 0.6 K to its exhaust. `wear` is in K per 1,000 h."""
    random = np.random.default_rng(0).normal(size=(2, len(HOURS)))
    return {
        "exh": 700 - 100 * load + 0.6 * (ambient - 15) + wear * HOURS / 1000 + noise * random[0],
        "amb": ambient + 0.1 * noise * random[1],
        "mw": 280 * load * (1 - 0.005 * (ambient - 15)),
    }


def replayed(twin, name):
    done = twin("replay", str(FAULT / f"{name}.toml"), str(FAULT / "h.csv"), "--json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_with_the_makers_curves_a_month_of_autumn_is_no_wear(twin):
    found = replayed(twin, "curves")
    assert (found["gt.temperature_drift"], found["gt.margin_lost_per_1000_hours"]) == pytest.approx((0, 0), abs=0.01)
    assert (found["gt.temperature_margin"], found["gt.doubtful"]) == (pytest.approx(60, abs=0.01), False)


@pytest.mark.parametrize("name", ["plant", "exp05", "exp02"])
def test_without_them_it_is_doubtful(twin, name):
    found = replayed(twin, name)
    assert found["gt.doubtful"]
    assert "ambient_correction" in found["gt.doubts"]


@pytest.mark.parametrize("ambient", [AUTUMN, SPRING + DAYS, 0 * HOURS], ids=["autumn", "spring", "frost"])
def test_the_curves_leave_the_true_wear(ambient):
    history = heavy_duty(ambient, wear=40, load=0.85 + 0.15 * np.sin(HOURS))
    found = replay(plant(assets__gt__hot_day="35 degC"), history)
    assert found["gt.margin_lost_per_1000_hours"] == pytest.approx(40)
    assert found["gt.temperature_drift"] == pytest.approx(8, abs=0.01)
    assert found["gt.temperature_margin"] == pytest.approx(660 - (600 + 12 + 8), abs=0.01)
    assert not found["gt.doubtful"]


def test_curves_may_refer_to_another_temperature_and_power_goes_with_pressure():
    curves = {f"{CURVES}__power_factors": [1.125 / 0.875, 1], f"{CURVES}__gas_temperature_changes": ["-30 K", "0 K"]}
    high_up = plant(signals__p={"unit": "hPa"}, assets__gt__inputs__ambient_pressure="p", **curves)
    history = heavy_duty(AUTUMN) | {"p": np.full(len(HOURS), 0.9 * 1013.25)}
    found = replay(high_up, history | {"mw": 0.9 * history["mw"]})
    assert found["gt.temperature_drift"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("is_corrected", [False, True])
def test_a_load_in_per_cent_takes_the_power_factors_only_if_they_are_given(is_corrected):
    changes = {f"{CURVES}__power_factors": None} if is_corrected else {}
    history = heavy_duty(AUTUMN)
    history["mw"] = np.full(len(HOURS), 100) if is_corrected else history["mw"] / 2.8
    found = replay(plant(signals__mw__unit="%", assets__gt__rated_power=None, **changes), history)
    assert found["gt.temperature_drift"] == pytest.approx(0, abs=1e-6)


def test_weather_beyond_the_curves_does_not_count():
    found = replay(plant(), heavy_duty(DAYS - 20))
    assert (found["gt.temperature_drift"], found["gt.degraded"]) == (None, True)


def test_estimated_curves_mark_the_results():
    assert replay(plant(**{f"{CURVES}__estimated": True}), heavy_duty(AUTUMN))["gt.temperature_margin.estimated"]


@pytest.mark.parametrize("noise", [0, 3])
@pytest.mark.parametrize(
    "ambient",
    [AUTUMN, SPRING, AUTUMN + DAYS, SPRING + DAYS, 15 + DAYS, 5 + 0 * HOURS, 30 + 0 * HOURS],
    ids=["autumn", "spring", "autumn days", "spring days", "mild days", "cold", "heat"],
)
def test_any_weather_is_doubtful_without_curves_and_none_with_them(ambient, noise):
    history = heavy_duty(ambient, wear=10, noise=noise)
    assert replay(plant("plant"), history)["gt.doubtful"]
    assert not replay(plant(), history)["gt.doubtful"]


def test_wrong_curves_are_doubtful():
    wrong = plant(**{f"{CURVES}__gas_temperature_changes": ["15 K", "-15 K"]})
    assert replay(wrong, heavy_duty(AUTUMN + DAYS))["gt.doubtful"]


@pytest.mark.parametrize("noise", [0, 3])
def test_an_engine_that_follows_theta_is_not_doubtful(noise):
    assert not replay(engine_plant(), wearing(noise=noise))["gt.doubtful"]


def test_a_speed_that_does_not_follow_theta_is_doubtful():
    history = wearing()
    history["speed"] /= np.sqrt((history["ambient_temperature"] + 273.15) / 288.15)
    assert replay(engine_plant(), history)["gt.doubtful"]


def test_the_demos_engine_is_never_doubtful():
    demo = tomllib.loads((Path(__file__).parents[2] / "twin/examples/demo.toml").read_text())
    engine, rows = demo["assets"]["gt"], [values_at(minute) for minute in range(2 * 1440)]
    signals = {name: {"unit": demo["signals"][name]["unit"]} for name in engine["inputs"].values()}
    history = {name: [row[name] for row in rows] for name in signals}
    alone = {"ensemble": {"members": 4}, "signals": signals, "assets": {"gt": engine}}
    assert not over_time(alone, history, "gt.doubtful").any()


def test_the_doubt_survives_a_restart(tmp_path):
    history = heavy_duty(AUTUMN + DAYS)
    for rows in (25, 5003, len(HOURS) - 10):
        replay(plant("plant"), {name: values[:rows] for name, values in history.items()}, tmp_path)
    found = replay(plant("plant"), history, tmp_path)
    assert found["gt.doubtful"]
    assert totals(found) == totals(replay(plant("plant"), history))


def test_a_store_without_the_weather_keeps_its_line_and_is_checked_from_then_on(tmp_path, monkeypatch):
    history, save = heavy_duty(AUTUMN + DAYS), EngineWear.save
    with monkeypatch.context() as patch:
        patch.setattr(EngineWear, "save", lambda self: {k: v for k, v in save(self).items() if k != "weather"})
        replay(plant("plant"), {name: values[:9000] for name, values in history.items()}, tmp_path)
    assert totals(replay(plant("plant"), history, tmp_path)) == totals(replay(plant("plant"), history))


def test_the_dependence_is_that_of_weighted_least_squares():
    random, times = np.random.default_rng(1), 5e4 + HOURS[::10]
    conditions = (AUTUMN + DAYS)[::10]
    values = 0.02 * times - 2 * conditions + random.normal(size=len(times))
    found = trend.dependence_of(trend.with_products(np.zeros(trend.PRODUCTS), times, conditions, values, 0.999))
    weights = 0.999 ** np.arange(len(times))[::-1]
    basis = np.sqrt(weights)[:, None] * np.column_stack([times**0, times - times[0], conditions])
    fitted, (squares,), *_ = np.linalg.lstsq(basis, np.sqrt(weights) * values)
    error = np.sqrt(squares / (weights.sum() - 3) * np.linalg.inv(basis.T @ basis)[2, 2])
    assert (found.sensitivity, found.sensitivity_error) == pytest.approx((fitted[2], error), rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({f"{CURVES}__temperatures": ["40 degC", "-10 degC"]}, "temperatures: must rise"),
        ({f"{CURVES}__temperatures": ["20 degC", "40 degC"]}, "temperatures: must reach 15"),
        ({f"{CURVES}__power_factors": [1.0]}, "power_factors: needs one entry for each"),
        ({f"{CURVES}__power_factors": None}, "power_factors: is missing"),
        ({"assets__gt__hot_day": "45 degC"}, "hot_day: must lie within"),
        ({"assets__gt__temperature_exponent": 0.5}, "temperature_exponent: has no effect"),
    ],
)
def test_curves_that_cannot_be_used_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_dict(plant(**changes))
