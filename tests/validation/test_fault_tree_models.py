"""Published Open-PSA models. The Aralia trees that take seconds are left to benchmarks/fault_trees.py."""

import csv
import json

import pytest

from tests.plants import outside_data
from tests.servers.scram import scram

SLOW = {"cea9601", "das9701", "edf9202", "edf9203", "edf9204", "nus9601"}
IN_SCRAM = {"birnbaum": "MIF", "fussell_vesely": "CIF", "risk_achievement": "RAW", "risk_reduction": "RRW"}


def expected(folder):
    with outside_data(f"fault-trees/{folder}/expected.csv").open() as file:
        rows = list(csv.reader(file))[1:]
    return [(outside_data(f"fault-trees/{folder}/{name}").with_suffix(".xml"), *rest) for name, *rest in rows]


def solve(twin, *arguments):
    run = twin("fault-tree", *arguments, "--json")
    assert run.status == 0, run.err
    return json.loads(run.out)


def test_the_small_models_give_their_values(twin):
    models = expected("small")
    assert len(models) == 27
    for path, probability, count, note in models:
        values = solve(twin, path)
        tolerance = {"abs": 1e-5} if "abs tol" in note else {"rel": 1e-5}
        assert values["probability"] == pytest.approx(float(probability), **tolerance), path.name
        assert not count or values["cut_set_count"] == int(count), path.name


def test_the_aralia_trees_give_their_values(twin):
    trees = [tree for tree in expected("aralia") if tree[0].stem not in SLOW]
    assert len(trees) == 24
    for path, probability, count in trees:
        values = solve(twin, path)
        assert values["probability"] == pytest.approx(float(probability), rel=1e-5, abs=0), path.name
        assert not count or values["cut_set_count"] == int(count), path.name


def test_scram_reads_each_small_model_as_it_is_written_back(twin):
    for path, *_ in expected("small"):
        values = solve(twin, path, "--write", "out.xml")
        assert scram("out.xml").probability == pytest.approx(values["probability"], rel=1e-5), path.name
        assert solve(twin, "out.xml")["cut_set_count"] == values["cut_set_count"], path.name


@pytest.mark.parametrize(
    "name", ["small/BSCU", "small/HIPPS", "small/alpha_factor_ccf", "small/ne574", "aralia/chinese", "aralia/isp9605"]
)
def test_importances_agree_with_scram(twin, name):
    path = outside_data(f"fault-trees/{name}.xml")
    values, theirs = solve(twin, path), scram(path).importances
    assert len(theirs) == values["event_count"]
    for event, factors in theirs.items():
        for ours, its in IN_SCRAM.items():
            assert values[f"events.{event}.{ours}"] == pytest.approx(float(factors[its]), rel=1e-5), (event, ours)
