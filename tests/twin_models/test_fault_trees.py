import itertools

import numpy as np
import pytest
from scipy import stats

from twin_models.fault_trees.diagram import Diagram, TreeTooLargeError
from twin_models.fault_trees.logic import AtLeast


def by_enumeration(top, gates, events):
    def fails(name, failed):
        return sum(fails(i, failed) for i in gates[name].inputs) >= gates[name].count if name in gates else failed[name]

    total = 0
    for states in itertools.product([False, True], repeat=len(events)):
        if fails(top, dict(zip(events, states, strict=True))):
            total += np.prod(
                [p if failed else 1 - p for p, failed in zip(events.values(), states, strict=True)], axis=0
            )
    return total


@pytest.mark.parametrize("seed", range(20))
def test_random_trees_with_repeated_events_are_exact_for_each_member(seed):
    rng = np.random.default_rng(seed)
    events, gates = {f"e{at}": rng.random(5) for at in range(7)}, {}
    for at in range(6):
        inputs = tuple(map(str, rng.choice([*events, *gates], rng.integers(1, 5), replace=False)))
        gates[f"g{at}"] = AtLeast(int(rng.integers(1, len(inputs) + 1)), inputs)
    assert Diagram("g5", gates).probability(events) == pytest.approx(by_enumeration("g5", gates, events))


def test_a_wide_vote_is_binomial_down_to_tiny_probabilities():
    events = {f"e{at}": np.array([1e-9, 0.01]) for at in range(200)}
    top = Diagram("vote", {"vote": AtLeast(3, tuple(events))}).probability(events)
    assert top == pytest.approx(stats.binom.sf(2, 200, [1e-9, 0.01]), rel=1e-9, abs=0)


def test_a_tree_that_explodes_is_refused():
    pairs = {f"pair{at}": AtLeast(2, (f"a{at}", f"b{at}")) for at in range(30)}
    gates = pairs | {"all": AtLeast(30, tuple(f"a{at}" for at in range(30))), "top": AtLeast(1, ("all", *pairs))}
    with pytest.raises(TreeTooLargeError):
        Diagram("top", gates)
