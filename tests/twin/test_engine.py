import numpy as np
import pytest

from tests.plants import T0, case_history, case_plant, changed, load_dict, replay, scattered_plant, series
from twin.replay import fresh_engine
from twin.times import HOUR, MINUTE

STILL = {"wall": [20, 20], "speed": [0, 0]}


def three_rotors(**changes):
    plant = case_plant("rotor-wall")
    rotor = plant["assets"].pop("rotor")
    for name, damage in (("hp", 0.3), ("ip", 0.5), ("lp", 0.7)):
        plant["assets"][name] = changed(rotor, locations__groove__initial_fatigue_damage=damage)
    return changed(plant, **changes)


def test_by_default_the_plant_fails_with_any_asset():
    results = replay(three_rotors(), STILL)
    survival = np.prod([1 - results[f"{name}.failure_probability"] for name in ("hp", "ip", "lp")])
    assert results["plant.failure_probability"] == pytest.approx(1 - survival)


def test_a_repeated_asset_counts_once():
    gates = {"top": {"or": ["a", "b"]}, "a": {"and": ["hp", "ip"]}, "b": {"at_least": 2, "of": ["hp", "lp"]}}
    results = replay(three_rotors(fault_trees__unit={"top": "top", "gates": gates}), STILL)
    hp, ip, lp = (results[f"{name}.failure_probability"] for name in ("hp", "ip", "lp"))
    assert results["unit.failure_probability"] == pytest.approx(hp * (ip + lp - ip * lp))
    assert "plant.failure_probability" not in results


def test_a_shared_sensor_error_defeats_redundancy_and_separate_forgings_do_not():
    def both_over_product(**scatter):
        plant = case_plant(fault_trees__pair={"top": "both", "gates": {"both": {"and": ["rotor", "twin"]}}}, **scatter)
        plant["assets"]["twin"] = plant["assets"]["rotor"]
        results = replay(plant, {"wall": np.full(600, 660.0), "speed": np.full(600, 3000.0)})
        return results["pair.failure_probability"] / results["rotor.failure_probability"] ** 2

    assert both_over_product(signals__wall__error={"sd": "12 K"}) > 3
    assert both_over_product(materials__steel__larson_miller__constant={"value": 20, "sd": 0.2}) == pytest.approx(
        1, abs=0.3
    )


def test_an_asset_gives_the_same_beside_others_and_with_other_steps():
    plant = scattered_plant()
    alone = replay(plant, case_history())
    plant["assets"] = {"first": changed(plant["assets"]["rotor"], step="7 s"), **plant["assets"]}
    together = replay(plant, case_history())
    assert {k: v for k, v in alone.items() if k.startswith("rotor.")}.items() <= together.items()
    assert together["first.groove.damage"] == pytest.approx(alone["rotor.groove.damage"], rel=5e-3)


def test_one_failing_asset_does_not_stop_the_others():
    engine = fresh_engine(load_dict(three_rotors()))
    for runner in engine.runners.values():
        runner.feed.push(series(case_history()), T0 + 30 * HOUR)
    engine.runners["ip"].asset.advance = lambda *_: 1 / 0
    while engine.step(lambda _: HOUR):
        pass
    assert [runner.time for runner in engine.runners.values()] == [T0 + 30 * HOUR, None, T0 + 30 * HOUR]
    assert "ZeroDivisionError" in engine.runners["ip"].failure
    rows = {row.owner: row.plain() for row in engine.latest()}
    assert list(rows) == ["hp", "lp", "plant", "signals"]
    assert (rows["plant"]["plant.failure_probability"], rows["plant"]["plant.degraded"]) == (None, True)


def test_a_tree_is_degraded_while_an_asset_lags():
    engine = fresh_engine(load_dict(three_rotors()))
    for name, runner in engine.runners.items():
        minutes = 10 if name == "lp" else 60
        runner.feed.push(series({"wall": [90] * (minutes + 1), "speed": [0] * (minutes + 1)}), T0 + minutes * MINUTE)
    flags = []
    while step := engine.step(lambda _: 10 * MINUTE):
        flags += [row.plain()["plant.degraded"] for row in step.rows if row.owner == "plant"]
    assert flags == [False] * 3 + [True] * 4


def test_an_asset_screens_a_shared_signal_by_its_own_range():
    alone = case_plant()
    slow = changed(alone["assets"]["rotor"], rated_speed="1000 rpm")
    both, history = alone | {"assets": {"slow": slow} | alone["assets"]}, {"wall": [500] * 60, "speed": [3000] * 60}
    history["speed"][0] = 0
    found = replay(both, history)
    assert found["rotor.damage"] == replay(alone, history)["rotor.damage"] > 0
    assert found["slow.unobserved_hours"] > found["rotor.unobserved_hours"] == 0
