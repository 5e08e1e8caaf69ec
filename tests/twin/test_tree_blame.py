"""A tree names what drives it, also where its events mask each other."""

import numpy as np
import pytest

from tests.plants import case_plant, replay
from tests.twin.test_fault_trees import STILL, at, bearings, tree
from tests.twin_adapters.cli.test_fault_tree import define, gate, write
from twin.assets.report import Probability
from twin.fault_trees.outcome import Outcome
from twin_models.fault_trees.diagram import Diagram
from twin_models.fault_trees.logic import Gate

EITHER = {"top": Gate("or", ("a", "b"))}


def blame(gates, **events):
    diagram = Diagram("top", gates, 100_000)
    given = [p if isinstance(p := events[name], Probability) else Probability(np.array([p])) for name in diagram.events]
    return dict(zip(diagram.events, Outcome(diagram, given, 4).importances.fussell_vesely, strict=True))


@pytest.mark.parametrize("count", [2, 3, 16, 500])
def test_certain_events_share_the_blame(count):
    events = {f"e{at}": 1.0 for at in range(count)}
    assert blame({"top": Gate("or", tuple(events))}, **events) == pytest.approx(dict.fromkeys(events, 1 / count))


def test_an_unlikely_event_beside_certain_ones_gets_little():
    found = blame({"top": Gate("or", ("a", "b", "c"))}, a=1.0, b=1.0, c=0.03)
    assert found == pytest.approx({"a": 0.495, "b": 0.495, "c": 0.01})


def test_certain_events_behind_a_guard_are_blamed_too():
    gates = {"top": Gate("and", ("either", "guard")), "either": EITHER["top"]}
    assert blame(gates, a=1.0, b=1.0, guard=1e-3) == pytest.approx({"a": 1 / 6, "b": 1 / 6, "guard": 1})


def test_a_tree_with_negation_blames_its_certain_events():
    gates = {"top": Gate("and", ("either", "sound")), "either": EITHER["top"], "sound": Gate("not", ("c",))}
    assert blame(gates, a=1.0, b=1.0, c=0.0) == pytest.approx({"a": 0.5, "b": 0.5, "c": 0})


def test_the_blame_is_the_usual_one_until_events_mask_each_other_and_never_jumps():
    chances = np.linspace(0.5, 1, 501)
    found, usual = np.array([blame(EITHER, a=p, b=p)["a"] for p in chances]), (1 - chances) / (2 - chances)
    assert found[chances < 0.94] == pytest.approx(usual[chances < 0.94])
    assert found.min() > 0.04
    assert abs(np.diff(found)).max() < 0.011


def test_events_of_the_same_members_share_the_blame():
    both = Probability(np.array([1.0, 0, 0, 0]))
    assert blame(EITHER, a=both, b=both) == pytest.approx({"a": 0.5, "b": 0.5})


@pytest.mark.parametrize("survival", [0.0, 0.5, 1.0])
def test_the_horizon_blames_what_is_certain_to_come_or_has_come(survival):
    certain = Probability(np.ones(1), np.array([survival]))
    assert blame(EITHER, a=certain, b=certain) == pytest.approx({"a": 0.5, "b": 0.5})
    assert blame(EITHER, a=certain, b=0.0) == pytest.approx({"a": 1, "b": 0})


def test_certain_events_are_blamed_live():
    unit = tree({"or": ["rotor", "a", "b"]}, events={name: {"probability": 1} for name in "ab"})
    results = replay(case_plant("rotor-wall", fault_trees__unit=unit), STILL)
    for quantity in ("fussell_vesely", "horizon_fussell_vesely"):
        assert [results[f"unit.{name}.{quantity}"] for name in ("a", "b", "rotor")] == pytest.approx([0.5, 0.5, 0])
    assert results["unit.a.risk_reduction"] == 1


def test_overheated_coils_are_blamed_and_cool_ones_are_not():
    name = "plant.a.coil1.temperature.limit_fussell_vesely"
    assert replay(bearings(), at(230))[name] == pytest.approx(0.25, rel=0.01)
    assert replay(bearings(), at(20))[name] == 0


def test_the_command_lists_certain_events(twin):
    run = twin("fault-tree", write(gate("top", "or", "a", "b"), *(define("basic-event", name, 1) for name in "ab")))
    lines = run.out.partition("most important events")[2].splitlines()
    assert [line.split()[:3] for line in lines if line[:2] in ("a ", "b ")] == [["a", "1", "0.5"], ["b", "1", "0.5"]]
