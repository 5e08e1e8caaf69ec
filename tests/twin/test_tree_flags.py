"""No flag is lost on the way up a tree, and no whole is less likely to fail than its part."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.plants import T0, case_plant, changed, replay
from tests.twin.test_fault_trees import command, tree
from twin.assets.report import Probability, ProbabilityKind, Report
from twin.fault_trees.outcome import Outcome
from twin.signals.series import Series
from twin.times import MINUTE
from twin_models.fault_trees.diagram import Diagram
from twin_models.fault_trees.logic import Gate

FAULTS = Path(__file__).parents[1] / "faults" / "life"
KINDS = ("failure_probability", "horizon_failure_probability")
MEMBERS = 100


def test_the_flag_of_undersampled_rotors_reaches_the_plant(twin):
    folder = FAULTS / "tail-1000-members"
    results = json.loads(twin("replay", folder / "plant.toml", folder / "rest.csv", "--json").out)
    assert results["s20_0.failure_probability.undersampled"]
    assert results["plant.failure_probability.undersampled"]


def reported(probability):
    report = Report("", 1.0, MEMBERS)
    report.add_probability("", ProbabilityKind.WITHIN_HORIZON, probability)
    return report.probabilities[KINDS[1]], report.row(0).plain()


def random_input(rng, shared):
    """It is counted, or it ages. All inputs depend on one shared draw, as on a signal's error."""
    load = shared * rng.uniform(0, 3) + rng.normal(rng.uniform(-9, 2), rng.uniform(0, 2), MEMBERS)
    estimated = bool(rng.random() < 0.2)
    if rng.random() < 0.2:
        return Probability((load > 0) * 1.0, None, estimated, (0.0, 1.0))
    by_now, within = 1 / (1 + np.exp([-load - rng.uniform(-8, 8), -load]))
    return Probability(within, 1 - by_now if rng.random() < 0.8 else None, estimated)


def test_random_trees_keep_their_inputs_flags_and_an_or_is_never_less_likely():
    seen = set()
    for seed in range(300):
        rng = np.random.default_rng(seed)
        shared, connective = rng.normal(size=MEMBERS), str(rng.choice(["or", "or", "and", "xor"]))
        inputs = {f"e{at}": reported(random_input(rng, shared)) for at in range(rng.integers(2, 5))}
        first, *others = inputs
        gates = {"top": Gate(connective, (first, "inner")), "inner": Gate("or", tuple(others))}
        diagram = Diagram("top", gates, 1000)
        outcome = Outcome(diagram, [inputs[name][0] for name in diagram.events], MEMBERS)
        top, parts = reported(outcome.top)[1], [values for _, values in inputs.values()]
        assert top[KINDS[1]] == outcome.probability()
        for flag in (f"{KINDS[1]}.undersampled", f"{KINDS[1]}.estimated"):
            is_raised = any(part.get(flag) for part in parts)
            assert top.get(flag, False) >= is_raised, seed
            seen.add((flag, is_raised, bool(top.get(flag))))
        if connective == "or":
            assert top[KINDS[1]] >= max(part[KINDS[1]] for part in parts) * (1 - 1e-12), seed
    assert len({flag for flag, *state in seen if not any(state)}) == len({f for f, *s in seen if all(s)}) == 2


TROUBLES = {
    "undersampled": {"locations__groove__initial_fatigue_damage": {"dist": "lognormal", "value": 0.01, "cov": 1.0}},
    "estimated": {"locations__groove__kt": {"value": 2.0, "estimated": True}},
    "degraded": {"inputs__surface_temperature": "broken"},
    "doubtful": {"inputs__surface_temperature": "broken", "inputs__speed": "running"},
    "none": {},
}


@pytest.mark.parametrize(("seed", "trouble"), list(enumerate(TROUBLES)))
def test_an_assets_flag_reaches_the_top_of_every_tree_live_and_in_the_command(twin, tmp_path, seed, trouble):
    rng = np.random.default_rng(seed)
    plant = case_plant("rotor-wall", ensemble__members=MEMBERS)
    sound = changed(plant["assets"]["rotor"], locations__groove__initial_fatigue_damage=0.3)
    troubled = changed(sound, **{"locations__groove__initial_fatigue_damage": 1e-9} | TROUBLES[trouble])
    plant["assets"] = dict(zip(map(str, rng.permutation(list("abc"))), (troubled, sound, sound), strict=True))
    plant["signals"] |= {"broken": plant["signals"]["wall"], "running": plant["signals"]["speed"]}
    inner = tree({str(rng.choice(["or", "and", "nand"])): ["a", "b"]})
    plant["fault_trees"] = {"unit": tree({"or": ["inner", "c"]}), "inner": inner, "all": tree({"or": list("abc")})}
    count = 2000
    history = {"wall": [20] * count, "speed": [0] * count, "running": 3000 + rng.normal(size=count)}
    history["broken"] = Series(T0 + MINUTE * np.arange(count), np.where(np.arange(count) < 10, 20, np.nan))
    used = {signal for asset in plant["assets"].values() for signal in asset["inputs"].values()}
    history = {signal: history[signal] for signal in sorted(used)}
    live, source = replay(plant, history, state=tmp_path / "state"), next(iter(plant["assets"]))

    def flags(values, owner, probability):
        names = {flag: owner + flag for flag in ("degraded", "doubtful", "estimated")}
        return {
            flag for flag, name in (names | {"undersampled": f"{probability}.undersampled"}).items() if values[name]
        }

    expected = flags(live, f"{source}.", f"{source}.{KINDS[0]}")
    assert trouble in expected if TROUBLES[trouble] else not expected
    for name in ("unit", "all"):
        assert flags(live, f"{name}.", f"{name}.{KINDS[0]}") == expected
        values = command(twin, plant, "--state", "state", "--top", name)
        assert flags(values, "", "probability") == expected
        assert ("are doubtful" in values["notes"]) == ("doubtful" in expected)
    for kind in KINDS:
        assert live[f"all.{kind}"] >= max(live[f"{asset}.{kind}"] for asset in "abc")
