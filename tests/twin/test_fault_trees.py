import datetime
import json
import math
import re

import numpy as np
import pytest

from tests.plants import T0, case_history, case_plant, changed, load_dict, replay, scattered_plant, series, write_plant
from tests.servers.scram import scram
from twin.errors import InputError
from twin.replay import fresh_engine
from twin.times import HOUR

STILL = {"wall": [20, 20], "speed": [0, 0]}
MEMBERS = 200
MODEL = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><and><event name="Rotor"/><event name="Guard"/></and></define-gate>
<define-basic-event name="Rotor"/><define-basic-event name="Guard"><float value="0.25"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def tree(gate, **keys):
    return {"top": "top", "gates": {"top": gate, **keys.pop("gates", {})}, **keys}


def worn_rotor(**trees):
    return case_plant("rotor-wall", assets__rotor__locations__groove__initial_fatigue_damage=0.5, fault_trees=trees)


def bearings(names="ab", **trees):
    """Their windings stand at the ambient temperature, whose error they share. One has no class, so it does not age."""
    bearing = {
        "type": "magnetic_bearing",
        "orientation": "axial",
        "inputs": {"ambient_temperature": "ambient", "currents": ["current", "current"]},
        "coil": {"resistance_20c": "1 ohm", "heat_capacity": "400 J/K", "to_yoke": "0.5 K/W"},
        "yoke": {"heat_capacity": "2000 J/K", "to_ambient": "1 K/W"},
    }
    assets = {name: changed(bearing, insulation_class="H") for name in names}
    assets[names[-1]] = changed(bearing, coil__max_temperature="180 degC")
    signals = {"ambient": {"unit": "degC", "error": {"sd": "10 K"}}, "current": {"unit": "A"}}
    return {"ensemble": {"members": MEMBERS}, "signals": signals, "assets": assets, "fault_trees": trees}


def at(ambient):
    return {"ambient": [ambient] * 2, "current": [0, 0]}


def command(twin, plant, *flags):
    run = twin("fault-tree", write_plant(".", plant), *flags, "--json")
    assert run.status == 0, run.err
    return json.loads(run.out) | {"notes": run.err}


def test_a_result_and_a_fixed_event_give_importances_and_cut_sets_for_each_kind():
    events = {"guard": {"probability": 0.1}, "fire": {"probability": 0.01}, "armed": {"house": True}}
    unit = tree({"or": ["fire", "burst"]}, gates={"burst": {"and": ["rotor.groove", "guard", "armed"]}}, events=events)
    results = replay(worn_rotor(unit=unit), STILL)
    rotor = results["rotor.groove.failure_probability"]
    top = 0.01 + 0.99 * 0.1 * rotor
    expected = {
        "unit.failure_probability": top,
        "unit.rotor.groove.birnbaum": 0.099,
        "unit.guard.fussell_vesely": 1 - 0.01 / top,
        "unit.fire.risk_achievement": 1 / top,
        "unit.guard.risk_reduction": top / 0.01,
        "unit.guard&rotor.groove.cut_set_probability": 0.1 * rotor,
        "unit.fire.horizon_cut_set_probability": 0.01,
        "unit.unlisted_cut_sets": 0,
    }
    assert {name: results[name] for name in expected} == pytest.approx(expected)


def test_a_whole_name_fixes_the_kind():
    results = replay(worn_rotor(unit=tree({"or": ["rotor.groove.failure_probability"]})), STILL)
    assert results["unit.failure_probability"] == results["rotor.groove.failure_probability"]
    assert "unit.horizon_failure_probability" not in results


def test_time_dependent_events_have_an_age_only_once_they_are_in_service():
    events = {"seal": {"weibull_scale": "life", "weibull_shape": 2}}
    new = tree({"or": ["seal"]}, events=events, parameters={"life": "20000 h"})
    results = replay(worn_rotor(new=new, old=new | {"in_service": datetime.date(2025, 3, 2)}), STILL)
    hazard = (8760 / 20000) ** 2
    assert "new.failure_probability" not in results
    assert results["new.horizon_failure_probability"] == pytest.approx(-math.expm1(-hazard))
    assert results["old.failure_probability"] == pytest.approx(-math.expm1(-hazard), rel=1e-4)
    assert results["old.horizon_failure_probability"] == pytest.approx(-math.expm1(-3 * hazard), rel=1e-4)


def test_a_tree_within_another_shares_its_assets_exactly():
    inner = tree({"and": ["rotor", "guard"]}, events={"guard": {"probability": 0.5}})
    results = replay(worn_rotor(outer=tree({"and": ["inner.failure_probability", "rotor"]}), inner=inner), STILL)
    assert results["outer.failure_probability"] == pytest.approx(0.5 * results["rotor.failure_probability"])
    assert results["outer.inner.guard.fussell_vesely"] == pytest.approx(1)


def test_an_open_psa_file_takes_its_events_from_results(tmp_path):
    (path := tmp_path / "model.xml").write_text(MODEL)
    results = replay(worn_rotor(unit={"files": [str(path)], "bind": {"Rotor": "rotor"}}), STILL)
    assert results["unit.failure_probability"] == pytest.approx(0.25 * results["rotor.failure_probability"])
    for bind, message in (({}, "'Rotor' has no probability"), ({"Rotr": "rotor"}, "did you mean 'Rotor'")):
        with pytest.raises(InputError, match=message):
            load_dict(worn_rotor(unit={"files": [str(path)], "bind": bind}))


def test_a_plants_tree_says_how_its_histograms_were_read(twin, tmp_path):
    bins = '<histogram><float value="0"/><bin><float value="1"/><float value="0.25"/></bin></histogram>'
    (tmp_path / "model.xml").write_text(MODEL.replace('<float value="0.25"/>', bins))
    values = command(twin, worn_rotor(unit={"files": ["model.xml"], "bind": {"Rotor": "rotor"}}))
    assert values["events.Guard.probability"] == 0.25
    assert "as the Open-PSA standard says" in values["notes"]


def test_the_default_tree_leaves_no_asset_out_of_an_ageing_kind_and_names_the_parts():
    results = replay(bearings(), at(170))
    assert "plant.failure_probability" not in results
    assert results["plant.limit_probability"] == pytest.approx(results["a.limit_probability"])
    assert results["plant.b.coil2.temperature.limit_cut_set_probability"] == pytest.approx(
        results["b.coil2.temperature_limit_probability"]
    )


def test_the_default_tree_of_a_large_plant_gives_one_number_an_asset():
    results = replay(bearings([f"b{at}" for at in range(21)]), at(20))
    assert [name for name in results if name.startswith("plant.b7.")] == ["plant.b7.limit_fussell_vesely"]


def test_redundant_bearings_in_one_ambient_fail_together():
    results = replay(bearings(machine={"bearings": ["a", "b"], "redundant": [["a", "b"]]}), at(165))
    assert results["machine.limit_probability"] > 10 * results["a.limit_probability"] * results["b.limit_probability"]


def test_no_failed_member_is_no_zero_and_leaves_the_importances_defined():
    backed = tree({"and": ["a", "backup"]}, events={"backup": {"probability": 0.01}})
    results = replay(bearings(machine={"bearings": ["a", "b"]}, backed=backed), at(20))
    least = 0.5 / (MEMBERS + 1)
    assert results["machine.limit_probability"] == pytest.approx(least)
    assert results["machine.a.coil1.temperature.limit_risk_achievement"] == pytest.approx(1 / least)
    assert results["backed.limit_probability"] == pytest.approx(0.01 * least)
    assert results["backed.limit_probability.upper"] == pytest.approx(0.01 * results["a.limit_probability.upper"])


def test_kinds_are_mixed_only_when_asked():
    mixed = tree({"or": ["a.failure_probability", "b"]})
    with pytest.raises(InputError, match="to mix kinds"):
        load_dict(bearings(unit=mixed))
    results = replay(bearings(unit=mixed | {"mixed_as": "limit_probability"}), at(170))
    assert results["unit.limit_probability"] == pytest.approx(results["b.limit_probability"])
    assert "unit.a.failure_probability.limit_birnbaum" in results


def test_unknown_members_make_the_tree_unknown_and_degraded():
    engine = fresh_engine(load_dict(bearings()))
    for runner in engine.runners.values():
        runner.feed.push(series(at(20)), T0 + HOUR)
    engine.step(lambda _: HOUR)
    known = engine.trees[0].row(engine.runners)
    engine.runners["a"].report().probabilities["coil1.temperature_limit_probability"].members[3] = np.nan
    unknown = engine.trees[0].row(engine.runners)
    assert unknown.names == known.names
    assert [row.plain()["plant.degraded"] for row in (known, unknown)] == [False, True]
    for name in ("limit_probability", "limit_probability.upper", "b.coil1.temperature.limit_birnbaum"):
        assert unknown.plain()[f"plant.{name}"] is None


def test_the_command_gives_the_live_values_from_a_store_and_the_structure_without(twin, tmp_path):
    plant = scattered_plant(fault_trees__unit=tree({"or": ["rotor", "fire"]}, events={"fire": {"probability": 1e-3}}))
    bare = command(twin, plant)
    assert (bare["probability"], bare["cut_set_count"], bare["events.fire.probability"]) == (None, 2, 1e-3)
    assert "without --state" in bare["notes"]

    live = replay(plant, STILL, state=tmp_path / "state")
    for kind, prefix in (("failure_probability", ""), ("horizon_failure_probability", "horizon_")):
        values = command(twin, plant, "--state", "state", "--kind", kind)
        assert (values["probability"], values["probability.error"]) == (
            live[f"unit.{kind}"],
            live[f"unit.{kind}.error"],
        )
        assert values["events.rotor.birnbaum"] == pytest.approx(live[f"unit.rotor.{prefix}birnbaum"])
    assert re.search(
        r"leading events of unit.failure_probability\n.*\n.*\n(rotor|fire)", twin("status", "--state", "state").out
    )

    other = write_plant(".", changed(plant, ensemble__members=41))
    assert "another config" in twin("fault-tree", other, "--state", "state").err


def test_all_that_a_plant_file_can_write_gives_the_same_in_scram(twin):
    events = {
        "plain": {"rate": "base"},
        "repaired": {"rate": "1e-3 / h", "repair_time": "2 d"},
        "tested": {"rate": "base", "test_interval": "700 h"},
        "both": {"rate": "base", "test_interval": "700 h", "repair_time": "100 h"},
        "2nd-ü": {"probability": 0.3},
        "off": {"house": False},
    }
    groups = {
        f"group{at}": {"model": model, "members": [f"x{at}", f"y{at}"], "factors": factors, "rate": "base"}
        for at, (model, factors) in enumerate(
            {"beta-factor": [0.1], "MGL": [0.2], "alpha-factor": [0.9, 0.1], "phi-factor": [0.8, 0.2]}.items()
        )
    }
    gates = {
        "g0": {"nand": ["x0", "y0"]},
        "g1": {"nor": ["x1", "y1", "off"]},
        "g2": {"iff": ["x2", "y2"]},
        "g3": {"imply": ["x3", "y3"]},
        "g4": {"xor": ["plain", "repaired", "2nd-ü"]},
        "g5": {"at_most": 1, "of": ["tested", "both", "plain"]},
        "g6": {"not": "g4"},
    }
    vote = {"at_least": 5, "of": [name for name in gates if name != "g4"]}
    unit = tree(vote, gates=gates, events=events, common_causes=groups, parameters={"base": "1 / year"})
    dated = {"mixed_as": "failure_probability", "in_service": datetime.date(2020, 1, 1)}
    # With a date the means are written, and they can stand for one tested event only.
    one_tested = changed(unit | dated, events__both={"probability": 0.05})
    values = command(twin, worn_rotor(unit=one_tested), "--write", "out.xml")
    assert "too low for channels that are tested together" in values["notes"]
    assert scram("out.xml").probability == pytest.approx(values["probability"], rel=1e-5)
    # Without a date the laws themselves are written.
    command(twin, worn_rotor(unit=unit | {"mixed_as": "horizon_failure_probability"}), "--write", "out.xml")
    values = json.loads(twin("fault-tree", "out.xml", "--json").out)
    assert scram("out.xml").probability == pytest.approx(values["probability"], rel=1e-5)
    assert values["events.repaired.probability"] == pytest.approx(0.048 / 1.048)
    assert values["events.tested.probability"] == pytest.approx(-math.expm1(-(8760 % 700) / 8766))


def test_the_horizon_of_a_redundant_pair_allows_that_one_is_lost_already():
    events = {"a": {"rate": "1e-5 / h"}, "b": {"rate": "3e-5 / h"}}
    pair = tree({"and": ["a", "b"]}, events=events, in_service=datetime.date(2016, 3, 2))
    results = replay(worn_rotor(pair=pair), STILL)
    (a, b), (later_a, later_b) = -np.expm1(-np.outer([3652 * 24, 3652 * 24 + 8760], [1e-5, 3e-5]))
    expected = (later_a * later_b - a * b) / (1 - a * b)
    assert results["pair.horizon_failure_probability"] == pytest.approx(expected, rel=1e-5)
    assert results["pair.a&b.horizon_cut_set_probability"] == pytest.approx(expected, rel=1e-5)
    without_a = (a * later_b - a * b) / (1 - a * b)
    assert results["pair.a.horizon_fussell_vesely"] == pytest.approx(1 - without_a / expected, rel=1e-5)


@pytest.mark.parametrize(
    ("event", "mean"),
    [
        ({"rate": "1e-3 / h", "repair_time": "10 h"}, 0.01 / 1.01),
        ({"rate": "1e-4 / h", "test_interval": "8760 h"}, 1 + math.expm1(-0.876) / 0.876),
        ({"rate": "1e-4 / h", "test_interval": "8759 h"}, 1 + math.expm1(-0.8759) / 0.8759),
        ({"rate": "1e-7 / h", "test_interval": "1000 h", "repair_time": "5 h"}, 1e-7 * (500 + 5)),
    ],
)
def test_a_restored_part_is_down_for_its_mean_share_of_the_time(event, mean):
    results = replay(worn_rotor(unit=tree({"or": ["e"]}, events={"e": event})), STILL)
    assert results["unit.limit_probability"] == pytest.approx(mean, rel=2e-4)
    assert "unit.horizon_failure_probability" not in results
    with pytest.raises(InputError, match=r"a repaired or tested event.*mixed_as"):
        load_dict(worn_rotor(unit=tree({"or": ["e", "rotor"]}, events={"e": event})))


def test_a_plants_own_model_is_not_overwritten(twin, tmp_path):
    (tmp_path / "model.xml").write_text(MODEL)
    plant = write_plant(tmp_path, worn_rotor(unit={"files": ["model.xml"], "bind": {"Rotor": "rotor"}}))
    assert "is an input" in twin("fault-tree", plant, "--write", "model.xml").err
    assert (tmp_path / "model.xml").read_text() == MODEL


ONE = {"or": ["e"]}


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        (tree({"and": ["rotor", "rotor.groove"]}), "gates.top: 'rotor.failure_probability' and 'rotor.groove.fail"),
        (tree({"or": ["rotor.grove"]}), "did you mean 'rotor.groove'"),
        (tree({"or": ["unit"]}), "trees run in a circle"),
        (tree({"iff": ["rotor"]}), "'iff' has 1 inputs"),
        (tree({"or": ["rotor"]}, mixed_as="limit_probability"), "'rotor' has no limit_probability"),
        (tree({"or": ["rotor"]}, events={"e": {"probability": 0.1}}), "events.e: does not lead to the top"),
        (tree({"or": ["rotor"]}, events={"rotor": {"probability": 0.1}}), "an asset has this name"),
        (tree(ONE, events={"e": {"probability": 1.2}}), "events.e.probability: 1.2 must be at most 1"),
        (tree(ONE, events={"e": {"rate": 1e-5}}), "events.e.rate: 1e-05 needs a unit"),
        (tree(ONE, events={"e": {"rate": "p"}}, parameters={"p": "3 h"}), "the parameter 'p': 'h' is not a unit"),
        (tree(ONE, events={"e": {"rate": "q"}}), "no parameter 'q'"),
        (tree(ONE, events={"e": {"repair_time": "3 h"}}), "events.e: give a probability"),
        (tree(ONE, events={"e": {"house": True}, "top": {"house": True}}), "'top' is defined twice"),
        (tree(ONE, bearings=["rotor"]), "give one of gates, bearings and files"),
        ({"bearings": ["rotor"], "redundant": [["rotor", "x"]]}, "redundant: 'x' is not among the bearings"),
        ({"files": ["missing.xml"]}, "missing.xml: No such file"),
    ],
)
def test_a_bad_tree_is_refused_with_its_key(unit, message):
    with pytest.raises(InputError, match=rf"fault_trees\.unit.*{re.escape(message)}"):
        load_dict(worn_rotor(unit=unit))


def test_the_horizon_of_a_tree_over_one_asset_is_that_assets_own():
    """Both are conditional on survival, so the members that have probably failed already count for less."""
    plant = scattered_plant(assets__rotor__locations__groove__initial_fatigue_damage={"value": 0.8, "cov": 0.3})
    results = replay(plant, case_history())
    assert results["rotor.failure_probability"] > 0.1
    assert results["plant.horizon_failure_probability"] == pytest.approx(results["rotor.horizon_failure_probability"])
