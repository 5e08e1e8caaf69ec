import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from twin.results import COUNT, ResultName, ResultRow
from twin.store.store import open_store
from twin.times import DAY

RESULTS = {
    "gt1_hot": {
        ("wear_out", "age", ""): 3000,
        ("wear_out", "damage", ""): 0.5,
        ("", "damage", ""): 0.5,
        ("erosion", "age", "h"): 5000,
        ("", "starts", COUNT): 3500,
        ("", "running_hours", "h"): 7000,
        ("", "probability", ""): 0.1,
    },
    "gt1": {("", "temperature_drift", "K"): 45},
    "gt2": {("", "temperature_drift", "K"): math.nan},
    "disk": {("", "damage", ""): 0.75},
}
ENGINE = {"state": "state", "assets": {"hot": "gt1_hot"}}
WEAR = {"drift_per_1000_cycles": "10 K", "margin": "70 K"}
WEIGHTED = {"design_temperature": "800 degC", "design_life": 9000, "life_lost_per_kelvin": 10}
THREE_POINTS = {"earliest": 1000, "likeliest": 2000, "latest": 6000}


@pytest.fixture(autouse=True)
def _store(tmp_path):
    """It stays open for writing, as under a daemon."""
    (tmp_path / "state").mkdir()
    with open_store(tmp_path / "state", writing=True) as store:
        with store.transaction():
            store.set("owners", list(RESULTS))
            for owner, results in RESULTS.items():
                names = tuple(ResultName(owner, *name) for name in results)
                store.results.write(ResultRow(owner, 20_000 * DAY, names, np.array(list(results.values()), float)))
        yield


def one(engine=ENGINE):
    return {"engines": {"e1": engine}}


@pytest.mark.parametrize(
    ("keys", "cycles"),
    [
        ({"limits": {"x": {"limit": 4000, "age_from": "hot.starts"}}}, 500),
        ({"limits": {"x": {"limit": "9000 h", "age_from": "hot.running_hours"}}}, 1000),
        ({"limits": {"x": {"limit": 8000, "age_from": "disk.damage"}}}, 2000),
        ({"modes": {"x": {"repair": "8000 h", "age_from": "hot.erosion.age"}}}, 1500),
        ({"modes": {"x": {"repair": 4000, "design_life": 4400, "age_from": "disk.damage"}}}, 700),
        ({"modes": {"x": {"repair": 2000, "age_from": "hot.wear_out.age"}}}, 0),
        ({"wear": WEAR | {"drift_from": "gt1.temperature_drift"}}, 2500),
    ],
)
def test_the_first_visit_comes_when_the_rest_is_used(fleet, keys, cycles):
    engine = ENGINE if "hot." in str(keys) else {"state": "state"}
    values = fleet(years=5, repeats=20, operator=one(engine), visit={"turnaround": "2000 d"}, **keys)
    assert (values["a.running_hours"], values["a.visits"]) == (pytest.approx(2 * cycles), 1)
    assert values["a.ledger_time"].startswith("2024-10-04")


@pytest.mark.parametrize(
    ("mode", "life"),
    [
        ({"shape": 3, "scale": 3000, "failure_free": 500}, stats.weibull_min(3, 500, 3000)),
        ({"repair": THREE_POINTS}, stats.triang(0.2, 1000, 5000)),
        ({"repair": THREE_POINTS, "detection": 0, "fails_after": 1200}, stats.triang(0.2, 2200, 5000)),
    ],
)
def test_lives_are_drawn_given_survival(fleet, mode, life):
    modes = {"x": mode | {"age_from": "hot.wear_out.age"}}
    values = fleet(years=1, repeats=100_000, operator=one(), modes=modes, visit={"turnaround": "400 d"})
    expected = 1 - life.sf(4000) / life.sf(3000)
    print(f"{values['a.visits']:.4f} ± {values['a.visits.error']:.4f}, theory {expected:.4f}")
    assert values["a.visits"] == pytest.approx(expected, abs=4 * (expected * (1 - expected) / 100_000) ** 0.5)


def test_each_engine_has_its_own_age_and_one_that_is_overdue_is_named(attempt):
    engines = {"e1": ENGINE, "e2": ENGINE | {"ages": {"x": 4100}}, "e3": {"ages": {"x": 0}}}
    keys = {"limits": {"x": {"limit": 4000, "age_from": "hot.starts"}}, "modes": {"m": {"shape": 1, "scale": 1e12}}}
    run = attempt("--report", "r.html", years=1, operator={"engines": engines}, **keys)
    assert "warning: a: work on x is due from the start in e2\n" in run.out
    assert ["1", "2.00", "2", "to", "2", "0.00", "2.00"] in [line.split() for line in run.out.splitlines()]
    assert "3,500 cycles" in Path("r.html").read_text()
    assert "lies in the state folder" in attempt("--report", "state/r.html", operator=one(), **keys).err


@pytest.mark.parametrize(
    ("mode", "engine", "message"),
    [
        ({"age_from": "hot.wearout.age"}, ENGINE, "no result gt1_hot.wearout.age; did you mean 'gt1_hot.wear_out.age'"),
        ({"age_from": "hot.wear_out.age"}, {"state": "state"}, "has no results of 'hot'"),
        ({"age_from": "hot.wear_out.age"}, {"state": "nowhere"}, "nowhere holds no store"),
        ({"age_from": "hot.erosion.age"}, ENGINE, "gt1_hot.erosion.age (unit 'h') does not fit x"),
        ({"age_from": "hot.wear_out.age", "repair": "9 h"}, ENGINE, "does not fit x, which counts running hours"),
        ({"age_from": "hot.wear_out.damage", "design_life": 900}, ENGINE, "name hot.wear_out.age"),
        ({"age_from": "hot.damage", "design_life": 900}, ENGINE, "name hot.wear_out.age or hot.erosion.age"),
        ({"age_from": "hot.probability"}, ENGINE, "gt1_hot.probability (unit '') does not fit x"),
        ({"age_from": "hot.starts"} | WEIGHTED, ENGINE, "does not fit x, which counts design cycles"),
        ({"age_from": "disk.damage"}, {"state": "state"}, "give x the design_life"),
        ({"age_from": "disk.damage"}, ENGINE, "assets.hot: unknown key"),
        ({}, {"state": "state"}, "the age of x is unknown"),
        ({}, {"ages": {"x": "5 h"}}, "ages.x: must be in cycles"),
        ({}, {"stat": "state"}, "stat: unknown key; did you mean 'state'"),
    ],
)
def test_an_age_is_never_guessed(attempt, mode, engine, message):
    run = attempt(operator=one(engine), modes={"x": {"repair": 4000} | mode}, temperature={"peak": "800 degC"})
    assert run.status == 2
    assert "fleet.toml: operators.a.engines.e1" in run.err
    assert message in run.err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("gt2.temperature_drift", "gt2.temperature_drift is unknown"),
        ("disk.damage", "does not fit"),
        ("", "the wear is unknown"),
    ],
)
def test_nor_is_the_wear(attempt, source, message):
    run = attempt(operator=one({"state": "state"}), wear=WEAR | {"drift_from": source})
    assert (run.status, message in run.err) == (2, True)
