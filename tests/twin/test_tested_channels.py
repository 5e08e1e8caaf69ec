"""Tested channels are down at the same times, so a tree takes the mean of their product."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

from tests.plants import replay, scattered_plant
from tests.twin.test_fault_trees import STILL, at, bearings, command, tree, worn_rotor
from twin.fault_trees.outcome import Outcome
from twin_models.fault_trees.diagram import Diagram
from twin_models.fault_trees.expressions import MISSION_TIME, Mission, Operation
from twin_models.fault_trees.logic import Gate
from twin_models.fault_trees.unavailability import settled_periodic_test

FAULT = Path(__file__).parents[1] / "faults" / "life" / "tested-redundancy"
CHANNEL = {"rate": "2e-6 / h", "test_interval": "8760 h"}
PAIR = {"a": CHANNEL, "b": CHANNEL}
RARE = 1e-10


def all_down(count, hazard=2e-6 * 8760):
    """The mean of (1 − e^−λt)^n over one interval."""
    return 1 + sum(
        math.comb(count, k) * (-1) ** k * -math.expm1(-k * hazard) / (k * hazard) for k in range(1, count + 1)
    )


def mean_of(connective, *laws):
    events = {f"e{index}": Operation("periodic-test", (*law, MISSION_TIME)) for index, law in enumerate(laws)}
    diagram = Diagram("top", {"top": Gate(connective, tuple(events))}, 1000)
    return Outcome.of(diagram, events, {}, Mission(8760, long_run=True), 1).probability()


def times_the_means(*schedules):
    """The probability that all are down, as a multiple of the product of their means."""
    means = math.prod(RARE * interval / 2 for interval, _ in schedules)
    return mean_of("and", *((RARE, *schedule) for schedule in schedules)) / means


def test_two_and_three_channels_live_and_in_the_command(twin):
    results = json.loads(twin("replay", FAULT / "plant.toml", FAULT / "steady.csv", "--json").out)
    for name, count, cut_set in (("two", 2, "a&b"), ("three", 3, "a&b&c")):
        expected = pytest.approx(all_down(count), rel=1e-7)
        assert results[f"{name}.limit_probability"] == expected
        assert results[f"{name}.{cut_set}.limit_cut_set_probability"] == expected
        values = json.loads(twin("fault-tree", FAULT / "plant.toml", "--top", name, "--json").out)
        assert (values["probability"], values["events.a.probability"]) == (expected, pytest.approx(all_down(1)))


@pytest.mark.parametrize(("whole", "other"), [(1, 1), (1, 2), (1, 12), (2, 3), (6, 73), (1, 365)])
def test_intervals_in_a_whole_ratio_follow_their_closed_form(whole, other):
    assert times_the_means((24.0 * whole, 0), (24.0 * other, 0)) == pytest.approx(1 + 1 / (3 * whole * other))


def test_staggered_tests_help():
    assert times_the_means((1000, 0), (1000, 500)) == pytest.approx(5 / 6)


@pytest.mark.parametrize(("whole", "other"), [(8760, 8766), (1000, 1414), (1, 8760), (168, 8766)])
def test_a_pattern_that_is_too_long_errs_high(whole, other):
    exact = 1 + math.gcd(whole, other) ** 2 / (3 * whole * other)
    assert exact < times_the_means((whole, 0), (other, 0)) < (1 + 1 / (3 * min(other // whole, 500))) * (1 + 1e-6)


@pytest.mark.parametrize("hazard", [1e-3, 1, 30])
def test_channels_that_fail_often(hazard):
    law = (hazard / 1000, 1000, 0)
    assert mean_of("and", law, law) == pytest.approx(all_down(2, hazard), rel=1e-5)
    assert mean_of("or", law, law) == pytest.approx(all_down(1, 2 * hazard), rel=1e-5)


@pytest.mark.parametrize("law", [(1e-5, 0.2, 1000, 0), (2e-4, 1e-3, 0.02, 720, 100, 0.01, 30, False, 0.9, 0.05)])
def test_repairs_and_the_test_itself_coincide_too(law):
    marks = [0.005, 0.02, 30 / 720, 0.1]
    expected = quad(lambda share: settled_periodic_test(law, share) ** 2, 0, 1, points=marks)[0]
    assert mean_of("and", law, law) == pytest.approx(expected, rel=1e-5)


def test_a_common_cause_of_tested_channels():
    group = {"model": "beta-factor", "members": ["a", "b"], "factors": [0.01], **CHANNEL}
    results = replay(worn_rotor(unit=tree({"and": ["a", "b"]}, common_causes={"both": group})), STILL)
    expected = 0.01 * all_down(1) + 0.99**2 * (all_down(2) - 0.01 * all_down(3))
    assert results["unit.limit_probability"] == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["failure_probability", "horizon_failure_probability"])
def test_tested_guards_of_a_rotor_whose_members_scatter(kind):
    plant = scattered_plant(fault_trees__unit=tree({"and": ["rotor", "a", "b"]}, events=PAIR, mixed_as=kind))
    history = {"wall": np.full(120, 540), "speed": np.full(120, 3000)}
    results = replay(plant, history)
    assert results["rotor.horizon_failure_probability"] > 0
    if kind == "failure_probability":
        assert results[f"unit.{kind}"] == pytest.approx(results[f"rotor.{kind}"] * all_down(2), rel=1e-9, abs=0)
    else:  # A guard counts as still to come, so it also uncovers a rotor that has failed already.
        by_then = 1 - (1 - results["rotor.failure_probability"]) * (1 - results[f"rotor.{kind}"])
        assert results[f"unit.{kind}"] == pytest.approx(by_then * all_down(2), rel=1e-9, abs=0)


def test_tested_guards_of_a_limit_whose_members_are_counted():
    results = replay(bearings("xy", unit=tree({"and": ["x", "a", "b"]}, events=PAIR)), at(170))
    for name in ("limit_probability", "limit_probability.upper"):
        assert results[f"unit.{name}"] == pytest.approx(results[f"x.{name}"] * all_down(2))


def test_the_cut_sets_are_ranked_by_the_mean_of_the_product(twin):
    unit = tree({"or": ["c", "pair"]}, gates={"pair": {"and": ["a", "b"]}}, events=PAIR | {"c": {"probability": 9e-5}})
    assert command(twin, worn_rotor(unit=unit), "--leading", "1")["cut_sets.1.events"] == "a & b"


def test_a_tested_law_without_a_value_makes_the_tree_unknown():
    assert math.isnan(mean_of("and", (RARE, 1000, 0), (RARE, 0, 0)))
