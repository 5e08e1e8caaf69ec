import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import rainflow
from scipy import stats

from twin_models.studies.statistics import normality
from twin_models.tolerance import cycles_of

# N = 1e5 · (σ / 500)^−5
CURVE = {"stresses": ["500 MPa", "1000 MPa"], "cycles": [1e5, 1e5 / 32]}
THICKNESS = {"low": 9, "high": 11, "at_low": 1.1, "dist": "uniform"}


def life(**keys):
    return {
        "method": "tolerance_life",
        "life": {"stress": "600 MPa", "curve": CURVE, "dimensions": {"d": THICKNESS}} | keys,
    }


def log_life(width):
    """The mean and the deviation, for a factor that is uniform within 1 ± width."""
    logs = 5 - 5 * np.log10(1.2 * (1 + width * np.linspace(-1, 1, 100_001)))
    return logs.mean(), math.hypot(logs.std(), 0.3)


def test_the_life_its_stability_the_worst_case_and_the_gain_have_their_closed_forms(study):
    results, (mean, sd) = study(**life(repeats=60)), log_life(0.1)
    assert (results["log10_life.mean"], results["log10_life.sd"]) == pytest.approx((mean, sd), abs=1e-3)
    assert results["life"] == pytest.approx(10 ** (mean - 3 * sd), rel=0.006)
    assert results["life.sd"] / results["life"] == pytest.approx(
        math.log(10) * sd * math.sqrt((1 + 9 / 2) / 10_000), rel=0.25
    )
    assert results["worst_case.life"] == pytest.approx(1e5 * 1.32**-5 * 10**-0.9, rel=1e-4)
    tight_mean, tight_sd = log_life(0.05)
    assert results["dimensions.d.gain_if_halved"] == pytest.approx(
        10 ** (tight_mean - mean - 3 * (tight_sd - sd)) - 1, rel=0.04
    )


def test_a_minimum_curve_missions_and_wear(study):
    missions = {"long": {"share": 0.25, "speeds": [1, 0.5, 0.9]}, "short": {"share": "75 %", "speeds": [0.8]}}
    wear = {"new": {"share": 0.5}, "worn": {"share": 0.5, "speed_factor": 1.02}}
    results = study(**life(curve=CURVE | {"kind": "minimum"}, missions=missions, wear=wear))
    damage = 0.25 * (1 + (0.81 * (0.81 - 0.25)) ** 2.5) + 0.75 * 0.64**5
    assert results["nominal.life"] == pytest.approx(1e5 * 1.2**-5 / damage / (0.5 + 0.5 * 1.02**10), rel=1e-4)


def test_measured_dimensions_are_screened_and_give_each_serial_its_life(study):
    Path("m.csv").write_text(
        "serial,d,f,g\n=A1,9.5,20.0,5.2\nA2,10.0,20.4,4.8\nA3,10.5,21.1,4.9\nA4,10.2,,5.3\nA5,9.8,20.3,4.7\n"
    )
    dimensions = {"d": {"low": 9, "high": 11, "at_low": 1.1}, "f": {"low": 19, "high": 22, "at_high": 1.03}}
    dimensions["g"] = {"low": 4, "high": 6, "nominal": 4, "at_high": 1.02}
    results = study(**life(dimensions=dimensions, measurements="m.csv"))
    assert (results["dimensions.f.follows"], "dimensions.g.follows" in results) == ("d", False)
    del dimensions["g"]
    assert "are not used: g" in study(**life(dimensions=dimensions, measurements="m.csv"))["warnings"]
    assert results["serials.=A1.stress"] == pytest.approx(600 * 1.05 * 0.99 * 1.012)
    assert results["serials.A4.stress"] == pytest.approx(600 * 0.98 * 1.03 * 1.013), (
        "what is not measured is at its worst"
    )


def test_a_missions_cycles_are_those_of_the_rainflow_package():
    rng = np.random.default_rng(5)
    for _ in range(100):
        levels = [0, *rng.integers(0, 12, rng.integers(1, 15)).tolist(), 12]
        ours = Counter(peak - trough for trough, peak in cycles_of(levels))
        assert ours == {size: count for size, count in rainflow.count_cycles([12, *levels, 12]) if size}


def test_the_chi_squared_test_tells_normal_from_not():
    rng = np.random.default_rng(2)
    chances = [normality(rng.normal(size=2000))[1] for _ in range(300)]
    assert stats.kstest(chances, "uniform").pvalue > 0.001
    assert normality(rng.uniform(size=2000))[1] < 1e-6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"missions": {"a": {"share": 0.5, "speeds": [1]}}}, "add up to 50 %"),
        ({"curve": CURVE | {"cycles": [1e3, 1e5]}}, "must fall as the stress rises"),
        ({"dimensions": {"d": {"low": 1, "high": 2}}}, "give at_low or at_high"),
        ({"dimensions": {"d": THICKNESS | {"nominal": 0}}}, "nominal: must lie between"),
        ({"dimensions": {"d": THICKNESS | {"at_low": 2.5}}}, "falls below 0.2"),
        ({"measurements": "typo.csv"}, "d of 'B' is 98, far from its limits"),
        ({"measurements": "m.csv"}, "line 3: '9,x' under 'd' is no number"),
    ],
)
def test_a_faulty_life_study_is_refused(attempt, keys, message):
    Path("m.csv").write_text("serial;d\nA;9,5\nB;9,x\n")
    Path("typo.csv").write_text("serial,d\nA,9.5\nB,98\n")
    run = attempt(**life(**keys))
    assert (run.status, message in run.err) == (2, True)
