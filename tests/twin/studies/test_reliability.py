import math

import numpy as np
import openturns as ot
import pytest
from scipy import integrate, stats

STANDARD = {"mean": 0, "sd": 1}
TWO = {"a": STANDARD, "b": STANDARD}


def lognormal(mean, sd):
    return {"dist": "lognormal", "mean": mean, "sd": sd}, ot.LogNormalMuSigma(mean, sd).getDistribution()


def normal(mean, sd):
    return {"mean": mean, "sd": sd}, ot.Normal(mean, sd)


# Margins and inputs. The numbered ones are from the TNO reliability challenge (Rozsas and Slobbe, 2019).
PROBLEMS = {
    "axial beam": ("r - f / (3.14159265 * 100)", {"r": lognormal(300, 30), "f": normal(75000, 5000)}),
    "RP8": (
        "a + 2 * b + 2 * c + d - 5 * f - 5 * g",
        dict.fromkeys("abcd", lognormal(120, 12)) | {"f": lognormal(50, 10), "g": lognormal(40, 8)},
    ),
    "RP22": ("2.5 - (a + b) / sqrt(2) + 0.1 * (a - b) ** 2", dict.fromkeys("ab", normal(0, 1))),
    "RP38": (
        "155900 - a * b ** 3 / (2 * c ** 3) * (d ** 2 - 4 * f * g * h ** 2 + d * (g + 4 * f + 2 * g * h))"
        " / (d * f * (d + g + 2 * g * h))",
        dict(
            zip(
                "abcdfgh",
                map(normal, [350, 50.8, 3.81, 173, 9.38, 33.1, 0.036], [35, 5.08, 0.381, 17.3, 0.938, 3.31, 0.0036]),
                strict=True,
            )
        ),
    ),
    "shaft": (
        "s - 32 / (3.14159265 * d ** 3) * sqrt(f ** 2 * 160000 / 16 + t ** 2)",
        {
            "s": ({"dist": "uniform", "low": 70, "high": 80}, ot.Uniform(70, 80)),
            "d": normal(39, 0.1),
            "f": lognormal(1500, 350),
            "t": normal(250000, 35000),
        },
    ),
    "correlated beam": (
        "0.3 - f * l ** 3 / (3 * m * i)",
        {
            "m": ({"dist": "weibull", "scale": 7e10, "shape": 25}, ot.WeibullMin(7e10, 25)),
            "f": lognormal(300, 30),
            "l": ({"dist": "triangular", "low": 2.5, "mode": 2.55, "high": 2.6}, ot.Triangular(2.5, 2.55, 2.6)),
            "i": normal(1.4e-7, 5e-9),
        },
    ),
}


def by_openturns(name):
    margin, inputs = PROBLEMS[name]
    ranks = ot.CorrelationMatrix(len(inputs))
    ranks[0, 1] = -0.4 * ("correlated" in name)
    copula = ot.NormalCopula(ot.NormalCopula.GetCorrelationFromSpearmanCorrelation(ranks))
    joint = ot.JointDistribution([own for _, own in inputs.values()], copula)
    function = ot.SymbolicFunction(list(inputs), [margin.replace("**", "^")])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.Less(), 0)
    solver = ot.Cobyla()
    solver.setMaximumCallsNumber(100_000)
    solver.setStartingPoint(joint.getMean())
    (sorm := ot.SORM(solver, event)).run()
    result = sorm.getResult()
    ot.RandomGenerator.SetSeed(1)
    sampling = ot.PostAnalyticalImportanceSampling(result)
    sampling.setBlockSize(10_000), sampling.setMaximumOuterSampling(20), sampling.setMaximumCoefficientOfVariation(0)
    sampling.run()
    return result, sampling.getResult().getProbabilityEstimate()


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_method_agrees_with_openturns(study, name):
    margin, inputs = PROBLEMS[name]
    keys = {"inputs": {key: own for key, (own, _) in inputs.items()}, "events": {"fails": f"{margin} < 0"}}
    keys["correlations"] = [[*list(inputs)[:2], -0.4]] * ("correlated" in name)
    theirs, sampled = by_openturns(name)
    form = study(method="form", **keys)
    assert form["fails.reliability_index"] == pytest.approx(theirs.getHasoferReliabilityIndex(), abs=2e-4)
    point = [form[f"fails.design_point.{key}"] for key in inputs]
    assert point == pytest.approx(list(theirs.getPhysicalSpaceDesignPoint()), rel=2e-3)
    assert study(method="sorm", **keys)["fails.probability"] == pytest.approx(
        theirs.getEventProbabilityHohenbichler(), rel=5e-3
    )
    surface = study(method="response_surface", **keys)
    assert surface["fails.probability"] == pytest.approx(theirs.getEventProbabilityHohenbichler(), rel=0.05)
    assert study(method="importance_sampling", **keys)["fails.probability"] == pytest.approx(sampled, rel=0.04)
    subset = study(method="subset_simulation", **keys)
    assert subset["fails.probability.lower"] < sampled < subset["fails.probability.upper"] < 4 * sampled


@pytest.mark.parametrize("bend", [0.3, -0.08])
def test_sorm_beats_form_on_a_curved_limit(study, bend):
    exact = integrate.quad(lambda b: stats.norm.pdf(b) * stats.norm.sf(3.5 + bend * b * b), -9, 9)[0]
    form, sorm = (
        study(method=m, inputs=TWO, events={"x": f"a > 3.5 + {bend} * b ** 2"})["x.probability"]
        for m in ("form", "sorm")
    )
    assert form == pytest.approx(stats.norm.sf(3.5), rel=1e-4)
    assert abs(sorm / exact - 1) < 0.12 < 0.25 < abs(form / exact - 1)


@pytest.mark.parametrize("method", ["form", "sorm", "importance_sampling"])
@pytest.mark.parametrize(
    ("event", "exact"),
    [
        ("abs(a) > 4", 2 * stats.norm.sf(4)),
        ("a > 4 or b < -4.2", stats.norm.sf(4) + stats.norm.sf(4.2)),
        ("max(a, b - 0.2) > 4", stats.norm.sf(4) + stats.norm.sf(4.2)),
        ("not -4 < a + b < 4.5", stats.norm.sf(4 / 2**0.5) + stats.norm.sf(4.5 / 2**0.5)),
        ("a + b < 2", stats.norm.cdf(2**0.5)),
        ("-2 < a < 3", stats.norm.cdf(3) - stats.norm.cdf(-2)),
        ("a > 9", stats.norm.sf(9)),
    ],
)
def test_no_side_of_an_event_is_missed(study, method, event, exact):
    results = study(method=method, inputs=TWO, events={"x": event})
    assert "doubtful" not in results["warnings"]
    assert results["x.probability"] == pytest.approx(exact, rel=0.04 if "sampling" in method else 1e-3)


def test_form_says_that_a_corner_gives_only_a_bound_and_sampling_finds_it(study):
    keys = {"inputs": TWO, "events": {"x": "a > 3 and b > 2"}}
    form = study(method="form", **keys)
    assert (form["x.reliability_index"], "only a bound" in form["warnings"]) == (pytest.approx(math.hypot(3, 2)), True)
    exact = stats.norm.sf(3) * stats.norm.sf(2)
    assert study(method="importance_sampling", **keys)["x.probability"] == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize("method", ["form", "sorm", "response_surface", "importance_sampling", "subset_simulation"])
@pytest.mark.parametrize("event", ["u > 1.5", "a * a + 1 < 0"])
def test_an_impossible_event_gives_no_number_and_says_so(study, method, event):
    results = study(
        method=method, inputs={"u": {"dist": "uniform", "low": 0, "high": 1}, "a": STANDARD}, events={"x": event}
    )
    assert (results["x.probability"], results["x.converged"], "warning: x:" in results["warnings"]) == (
        None,
        False,
        True,
    )


@pytest.mark.parametrize(
    ("method", "samples"), [("importance_sampling", 2000), ("subset_simulation", 2000), ("monte_carlo", 50_000)]
)
def test_the_intervals_hold_the_truth_as_often_as_they_claim(study, method, samples):
    keys = {"method": method, "samples": samples, "inputs": TWO, "events": {"x": "a + b > 4.5"}}
    runs = [study(seed=seed, **keys) for seed in range(40)]
    exact = stats.norm.sf(4.5 / 2**0.5)
    assert sum(run["x.probability.lower"] < exact < run["x.probability.upper"] for run in runs) >= 35
    assert np.mean([run["x.probability"] for run in runs]) == pytest.approx(exact, rel=0.12)


def test_none_seen_is_not_zero(study):
    results = study(samples=1000, inputs=TWO, events={"x": "a > 7"})
    assert (results["x.hits"], results["x.too_few_samples"], "too few" in results["warnings"]) == (0, True, True)
    assert results["x.probability.upper"] == pytest.approx(1 - 0.025 ** (1 / 1000))
    assert results["x.probability"] > 0


@pytest.mark.parametrize("method", ["subset_simulation", "response_surface"])
def test_the_units_of_two_ways_to_fail_do_not_matter(study, method):
    inputs = {"stress": {"mean": 300, "sd": 30}, "gap": {"mean": 0.5e-3, "sd": 0.05e-3}}
    results = study(method=method, inputs=inputs, events={"x": "gap < 0.2e-3 or stress > 450 or stress > 480"})
    assert results["x.probability"] == pytest.approx(stats.norm.sf(5) + stats.norm.sf(6), rel=0.3)


@pytest.mark.parametrize("method", ["form", "importance_sampling"])
def test_thirty_design_points_are_all_found(study, method):
    names = [f"x{at}" for at in range(30)]
    results = study(method=method, inputs=dict.fromkeys(names, STANDARD), events={"x": f"max({', '.join(names)}) > 4"})
    assert results["x.probability"] == pytest.approx(30 * stats.norm.sf(4), rel=0.04)


@pytest.mark.parametrize(
    ("method", "a", "event"),
    [
        ("sorm", {"dist": "clipped_normal", "mean": 10, "tolerance": 1}, "a + 0.3 * b > 12"),
        ("sorm", {"dist": "measured", "values": [1, 2, 2.5, 3, 3.2, 4, 5, 7]}, "a + b > 8"),
        ("sorm", STANDARD, "min(a, b) > 2"),
        ("form", {"dist": "clipped_normal", "mean": 10, "tolerance": 1}, "a > 11"),
        ("form", STANDARD, "a > 3.5 + 3 * b * b"),
        ("response_surface", STANDARD, "max(a, b) > 4"),
    ],
)
def test_where_an_approximation_cannot_be_trusted_it_says_so(study, method, a, event):
    results = study(method=method, inputs={"a": a, "b": STANDARD}, events={"x": event})
    assert results["x.probability"] is None or any(word in results["warnings"] for word in ("doubtful", "far off"))
