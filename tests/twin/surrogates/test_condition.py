import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from twin.surrogates.card import SHIPPED

NAMES = [f"{name}{stage}" for stage in range(1, 5) for name in ("overlap", "stiffness")]


def stresses(parameters):
    """Each notch feels its own stage. The first has the greatest range."""
    overlaps, stiffnesses = np.atleast_2d(parameters).T[::2], np.atleast_2d(parameters).T[1::2]
    found = {}
    for stage, (overlap, stiffness) in enumerate(zip(overlaps, stiffnesses, strict=True), 1):
        found[f"n{stage}.cold [MPa]"] = 50 + 400 * overlap * stiffness
        found[f"n{stage}.range [MPa]"] = 900 - 150 * stage + 100 * stiffness
    return found


@pytest.fixture
def condition(twin):
    points = np.random.default_rng(0).uniform([0, 0.1] * 4, [0.5, 1] * 4, (150, 8))
    pl.DataFrame(dict(zip(NAMES, points.T, strict=True)) | stresses(points)).write_csv("flat.csv")

    def run(solid, *flags, status=0):
        pl.DataFrame(solid).write_csv("solid.csv")
        done = twin("condition", "flat.csv", "solid.csv", "--json", *flags)
        assert done.status == status, done.err
        return done.err if status else json.loads(done.out)

    return run


TRUE = [0.2, 0.4, 0.1, 0.5, 0.3, 0.7, 0.25, 0.3]


def test_three_passes_find_the_parameters_that_made_the_3d_result(condition):
    found = condition(stresses(TRUE))
    assert [found[name] for name in NAMES] == pytest.approx(TRUE, abs=1e-3)
    assert found["notches"] == "n1,n2,n3"


def test_results_are_matched_in_any_spelling_and_are_never_parameters(condition):
    solid = stresses(TRUE)
    first = solid.pop("n1.range [MPa]")
    found = condition(solid | {"N1.Range [MPa]": first})
    assert (found["stiffness1"], found["notches"]) == (pytest.approx(TRUE[1], abs=1e-3), "n1,n2,n3")
    assert "'n1.range' is named like a result" in condition(solid | {"n1.rnage [MPa]": first}, status=2)


def test_frozen_parameters_stay(condition):
    found = condition(stresses(TRUE), "--freeze", "stiffness1=0.8", "--freeze", "4", "--fitness", "absolute")
    assert [found[name] for name in ("stiffness1", "overlap1", "stiffness2")] == pytest.approx(
        [0.8, 0.1, 0.5], abs=1e-3
    )
    assert found["stiffness4"] == pytest.approx(pl.read_csv("flat.csv")["stiffness4"].mean(), rel=1e-5)


@pytest.mark.parametrize("fitness", ["absolute", "relative"])
@pytest.mark.parametrize("weight", [1, 30])
def test_a_conflict_is_settled_by_weighted_least_squares(condition, fitness, weight):
    """With the overlap frozen, the cold state asks for a stiffness of 0.8, and the range for 0.4."""
    flags = ["--passes=1", "--notch=n1", "--freeze=overlap1=0.1", f"--fitness={fitness}", f"--weight=range={weight}"]
    pulls = np.array([40**2, weight * 100**2]) / (np.array([82, 790]) ** 2 if fitness == "relative" else 1)
    assert condition(stresses(TRUE), *flags)["stiffness1"] == pytest.approx(pulls @ [0.8, 0.4] / pulls.sum(), abs=1e-3)


def test_only_the_chosen_states_count(condition):
    flags = "--passes=1", "--freeze=overlap1=0.1", "--load-state=cold"
    assert condition(stresses(TRUE), *flags)["stiffness1"] == pytest.approx(0.8, abs=1e-3)


def test_the_error_is_split_on_separate_runs(condition):
    def solid(widths, factor=1.0):
        return {"width [mm]": widths} | {n: factor * v for n, v in stresses(np.outer(1 + widths, TRUE)).items()}

    runs = solid(np.linspace(-0.2, 0.2, 30))
    pl.DataFrame(solid(np.array([-0.1, 0.05, 0.15]), 1 / 1.02)).write_csv("separate.csv")
    found = condition(runs, "--validate=separate.csv", "--out=parameters.csv", "--at", "width=100 um")
    assert found["stiffness1"] == pytest.approx(0.44, abs=1e-3)
    assert "n1.range.error_total" not in found
    parameters = pl.read_csv("parameters.csv")
    assert parameters["stiffness1"].to_list() == pytest.approx([0.36, 0.42, 0.46], abs=1e-3)
    reruns = parameters.hstack(pl.DataFrame(stresses(parameters[NAMES].to_numpy())) * 0.99)
    reruns.write_csv("reruns.csv")
    found = condition(runs, "--validate=separate.csv", "--reruns=reruns.csv")
    split = [found[f"n1.range.error_{part}"] for part in ("3d_surrogate", "fit", "2d_surrogate", "total")]
    assert split == pytest.approx([0.02, 0, 0.0102, 0.0098], abs=1e-4)
    reruns.reverse().write_csv("reruns.csv")
    assert "not the parameters" in condition(runs, "--validate=separate.csv", "--reruns=reruns.csv", status=2)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--load-state=colt"], "did you mean 'cold'"),
        (["--weight=n1=-1"], "--weight"),
        (["--freeze=7"], "has 7 in its name"),
        (["--freeze=overlap1=3"], "must be at most"),
        (["--weight=cold=0", "--weight=range=0"], "no output is left"),
        (["--out=flat.csv"], "is an input"),
    ],
)
def test_bad_flags_are_refused(condition, flags, words):
    assert words in condition(stresses(TRUE), *flags, status=2)


def test_the_shipped_models_condition_and_are_small(twin):
    done = twin("condition", "generic-rotor-2d", "generic-rotor-3d", "--fitness=absolute", "--json")
    found = json.loads(done.out)
    assert found["notches"] == "hook1_up,relief,hook1_down"
    assert found["hook1_up.warm_range.2d"] == pytest.approx(found["hook1_up.warm_range.3d"], rel=0.01)
    assert sum(path.stat().st_size for path in Path(SHIPPED).iterdir()) < 2e6
