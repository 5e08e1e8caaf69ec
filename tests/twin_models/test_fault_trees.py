import itertools
import math

import numpy as np
import pytest
from scipy import stats

from twin_models.fault_trees.common_cause import CommonCause
from twin_models.fault_trees.cut_sets import CutSets
from twin_models.fault_trees.diagram import Diagram, TreeTooLargeError
from twin_models.fault_trees.expressions import MISSION_TIME, Mission, Operation
from twin_models.fault_trees.importance import quantify
from twin_models.fault_trees.logic import CONNECTIVES, Gate
from twin_models.fault_trees.ordering import modules

LIMIT = 100_000


def fails(name, gates, failed):
    if name not in gates:
        return name in failed
    gate = gates[name]
    inputs = [fails(given, gates, failed) for given in gate.inputs]
    count, every = sum(inputs), len(inputs)
    return {
        "true": True,
        "false": False,
        "and": count == every,
        "nand": count < every,
        "or": count > 0,
        "nor": count == 0,
        "not": count == 0,
        "xor": count % 2 == 1,
        "iff": (every - count) % 2 == 0,
        "imply": inputs != [True, False],
        "atleast": count >= gate.least,
        "cardinality": gate.least <= count <= gate.most,
    }[gate.connective]


def random_gates(rng, connectives):
    """Each input is mostly used once, so there are modules beside the repeats."""
    gates = {"on": Gate("true"), "off": Gate("false")}
    unused = [f"e{at}" for at in range(9)]
    everything = [*unused, *gates]
    while len(unused) > 1:
        connective = str(rng.choice(connectives))
        size = {"not": 1, "imply": 2}.get(connective, int(rng.integers(2, 4)))
        inputs = set()
        while len(inputs) < size:
            is_fresh = unused and rng.random() < 0.7
            inputs.add(unused.pop(rng.integers(len(unused))) if is_fresh else str(rng.choice(everything)))
        gates[name := f"g{len(gates)}"] = Gate(connective, tuple(sorted(inputs)), min(size, 2), 2)
        unused.append(name)
        everything.append(name)
    return unused[0], gates


@pytest.mark.parametrize("connectives", [("and", "or", "atleast"), CONNECTIVES], ids=["coherent", "any"])
def test_random_trees_agree_with_the_enumeration_of_all_states(connectives):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        top, gates = random_gates(rng, connectives)
        diagram = Diagram(top, gates, LIMIT)
        names, events, weights = diagram.events, rng.random((len(diagram.events), 3)), np.array([0.5, 0.3, 0.2])
        states = np.array(list(itertools.product([False, True], repeat=len(names))))
        failing = states[[fails(top, gates, set(itertools.compress(names, state))) for state in states]]

        def exact(row=(), value=None, failing=failing, events=events):
            given = events.copy()
            given[row] = events if value is None else value
            return np.where(failing[:, :, None], given, 1 - given).prod(axis=1).sum(axis=0)

        tops, importances = quantify(diagram, events, weights)
        assert tops == pytest.approx(exact(), abs=1e-14)
        for row, p in enumerate(events if len(failing) else []):
            risk = exact() @ weights
            certain, never, doubled, alike = (exact(row, v) @ weights for v in (1, 0, p * (p @ weights), p * p))
            reduction = risk / never if never else math.inf
            expected = (
                certain - never,
                1 - never / risk,
                certain / risk,
                reduction,
                1 - doubled / risk,
                1 - alike / risk,
            )
            assert [column[row] for column in importances] == pytest.approx(expected, abs=1e-9)

        sets = [frozenset(np.flatnonzero(state).tolist()) for state in failing]
        minimal = {one for one in sets if not any(other < one for other in sets)}
        cut_sets = CutSets(diagram, LIMIT)
        found = list(cut_sets.likeliest(events[:, 0]))
        assert (cut_sets.count, len(found), set(map(frozenset, found))) == (len(minimal), len(minimal), minimal)
        assert (np.diff([events[chosen, 0].prod() for chosen in found]) <= 1e-15).all()


def test_a_wide_vote_is_binomial_down_to_tiny_probabilities():
    diagram = Diagram("vote", {"vote": Gate.vote(3, tuple(f"e{at}" for at in range(200)))}, LIMIT)
    chances = np.geomspace(1e-9, 0.01, 150)
    top, _ = quantify(diagram, np.tile(chances, (200, 1)), np.ones(150))
    assert top == pytest.approx(stats.binom.sf(2, 200, chances), rel=1e-9, abs=0)
    assert CutSets(diagram, LIMIT).count == math.comb(200, 3)


def test_countless_equal_cut_sets_are_counted_exactly_and_searched_at_once():
    gates = {f"g{at}": Gate("or", (f"a{at}", f"b{at}", f"c{at}")) for at in range(60)}
    cut_sets = CutSets(Diagram("top", gates | {"top": Gate("and", tuple(gates))}, LIMIT), LIMIT)
    assert cut_sets.count == 3**60
    assert len(set(map(tuple, itertools.islice(cut_sets.likeliest(np.full(180, 0.01)), 50)))) == 50


def test_a_deep_chain_needs_no_recursion():
    gates = {f"g{at}": Gate("or", (f"e{at}", f"g{at + 1}", "shared")) for at in range(5000)}
    assert CutSets(Diagram("g0", gates, LIMIT), LIMIT).count == 5002


def test_a_module_shares_nothing_and_is_coherent():
    gates = {
        "top": Gate("and", ("alone", "left", "right", "negated")),
        "alone": Gate("or", ("a", "b")),
        "left": Gate("or", ("c", "shared")),
        "right": Gate("or", ("d", "shared", "alone")),
        "negated": Gate("nor", ("e", "f")),
    }
    assert modules("top", gates) == {"alone"}


def test_another_order_is_tried_when_the_first_explodes():
    pairs = {f"pair{at}": Gate("and", (f"a{at}", f"b{at}")) for at in range(30)}
    gates = pairs | {"all": Gate("and", tuple(f"a{at}" for at in range(30))), "top": Gate("or", ("all", *pairs))}
    assert len(Diagram("top", gates, LIMIT).nodes) < 200


def test_a_tree_that_explodes_in_every_order_is_refused():
    rng = np.random.default_rng(1)
    gates = {f"g{at}": Gate("and", tuple(f"e{e}" for e in rng.choice(150, 3, replace=False))) for at in range(300)}
    with pytest.raises(TreeTooLargeError, match="more than 20,000 decision nodes"):
        Diagram("top", gates | {"top": Gate("or", tuple(gates))}, 20_000)


def test_cut_sets_past_their_limit_are_refused():
    diagram = Diagram("vote", {"vote": Gate.vote(20, tuple(f"e{at}" for at in range(40)))}, LIMIT)
    with pytest.raises(TreeTooLargeError, match="more than 100 nodes"):
        CutSets(diagram, 100)


@pytest.mark.parametrize(
    ("model", "factors"), [("beta-factor", (0.1,)), ("MGL", (0.2, 0.3)), ("alpha-factor", (0.9, 0.05, 0.03, 0.02))]
)
def test_the_causes_of_a_member_add_up_to_its_probability(model, factors):
    causes = CommonCause(model, tuple("abcd"), 0.01, factors).subsets()
    assert sum(Mission(0).value(share) for subset, share in causes if "a" in subset) == pytest.approx(0.01)


def test_a_part_that_has_survived_is_as_old_as_it_is():
    law = Operation("Weibull", (1000.0, 3.0, 0.0, MISSION_TIME))
    life = stats.weibull_min(3, scale=1000)
    assert Mission(900, survived=800).value(law) == pytest.approx(1 - life.sf(900) / life.sf(800))
    fixed_time = Operation("exponential", (1e-3, 24.0))
    assert Mission(900, survived=800).value(fixed_time) == Mission(1).value(fixed_time)
