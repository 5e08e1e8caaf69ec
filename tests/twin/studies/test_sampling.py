import math
import tracemalloc
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

from twin_models.polynomial import Basis, explain

STANDARD = {"mean": 0, "sd": 1}
TURN = {"dist": "uniform", "low": -math.pi, "high": math.pi}
LN10 = math.log(10)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"mean": 10, "cov": 0.1}, stats.norm(10, 1)),
        ({"mean": 10, "tolerance": 0.4}, stats.norm(10, 0.2)),
        ({"mean": 10, "tolerance": 0.6, "sigmas": 3, "averaged_over": 4}, stats.norm(10, 0.1)),
        ({"mean": 900, "minimum": 840}, stats.norm(900, 20)),
        ({"dist": "normal", "low": 9, "high": 11}, stats.norm(10, 0.5)),
        ({"dist": "truncated_normal", "mean": 1, "sd": 2, "low": 0}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ({"dist": "truncated_normal", "mean": 1, "tolerance": 2}, stats.truncnorm(-2, 2, 1, 1)),
        ({"dist": "lognormal", "median": 600, "log10_sd": 0.1}, stats.lognorm(0.1 * LN10, scale=600)),
        ({"dist": "lognormal", "median": 1000, "minimum": 125}, stats.lognorm(math.log(2), scale=1000)),
        ({"dist": "lognormal", "median": 1, "sd": 2**0.5}, stats.lognorm(math.log(2) ** 0.5)),
        ({"dist": "uniform", "mean": 5, "tolerance": 1}, stats.uniform(4, 2)),
        ({"dist": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ({"dist": "weibull", "scale": 3, "shape": 1.5, "location": 1}, stats.weibull_min(1.5, 1, 3)),
        (
            {"dist": "lognormal", "median": 1, "log10_sd": 0.1, "power": 0.8, "factor": 50, "offset": 7},
            stats.lognorm(0.08 * LN10, 7, 50),
        ),
    ],
)
def test_each_way_to_give_an_input_has_its_distribution(study, given, expected):
    results = study(samples=20_000, inputs={"x": given}, outputs={"y": "x"})
    found = [results[f"y.{name}"] for name in ("p05", "p50", "p95", "mean", "sd")]
    assert found == pytest.approx([*expected.ppf([0.05, 0.5, 0.95]), expected.mean(), expected.std()], rel=0.01)
    beyond = study(method="form", inputs={"x": given}, events={"e1": f"x > {expected.isf(1e-4)}"})["e1.probability"]
    assert beyond == pytest.approx(1e-4, rel=1e-3)


def test_clipped_worst_and_measured_inputs(study):
    Path("m.csv").write_bytes("Teil;Maß [mm]\r\n;mm\r\nA;4,0\r\nB;1,0\r\nC;\r\nD;2,5\r\n".encode("cp1252"))
    inputs = {
        "c": {"dist": "clipped_normal", "low": -1, "high": 1},
        "w": {"dist": "worst_case", "low": 1, "high": 3, "worst": "high"},
        "m": {"dist": "measured", "file": "m.csv", "column": "maß"},
    }
    results = study(
        inputs=inputs, outputs={"fixed": "w", "size": "m"}, events={"at_limit": "c >= 1", "beyond": "c > 1"}
    )
    assert (results["at_limit.probability"], results["beyond.hits"]) == (pytest.approx(stats.norm.sf(2), rel=0.01), 0)
    assert (results["fixed.min"], results["fixed.max"], results["size.min"], results["size.max"]) == (3, 3, 1, 4)
    assert results["size.mean"] == pytest.approx(2.5, rel=1e-3)


@pytest.mark.parametrize(
    ("sampling", "samples", "within"),
    [("latin_hypercube", 400, 0.01), ("plain", 100_000, 0.003), ("sobol", 4096, 0.01)],
)
def test_the_correlations_are_reached_and_the_marginals_kept(study, sampling, samples, within):
    inputs = {"a": STANDARD, "b": {"dist": "weibull", "scale": 1, "shape": 1}, "c": TURN | {"factor": -1}, "d": TURN}
    correlations = [["a", "b", 0.8], ["b", "c", -0.5], ["a", "c", -0.2]]
    study(
        "--out",
        "s.csv",
        sampling=sampling,
        samples=samples,
        inputs=inputs,
        correlations=correlations,
        outputs={"y": "a"},
    )
    table = pl.read_csv("s.csv")
    target = [[1, 0.8, -0.2, 0], [0.8, 1, -0.5, 0], [-0.2, -0.5, 1, 0], [0, 0, 0, 1]]
    assert stats.spearmanr(table[list(inputs)].to_numpy()).statistic == pytest.approx(
        np.array(target), abs=within + 0.005
    )
    assert stats.kstest(table["b"], "expon").pvalue > 0.01
    if sampling == "latin_hypercube":
        assert sorted((stats.norm.cdf(table["a"]) * samples).astype(int)) == list(range(samples))


def test_the_ishigami_function_has_its_indices(study):
    outputs = {"y": "sin(a) + 7 * sin(b) ** 2 + 0.1 * c ** 4 * sin(a)"}
    results = study(inputs=dict.fromkeys("abc", TURN), outputs=outputs, sensitivity={"sobol": 16384})
    assert [results[f"y.sobol_first.{x}"] for x in "abc"] == pytest.approx([0.3139, 0.4424, 0], abs=0.005)
    assert [results[f"y.sobol_total.{x}"] for x in "abc"] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.005)
    assert results["y.sd"] ** 2 == pytest.approx(13.8446, rel=0.02)
    assert "the polynomial explains only" in results["warnings"]


def test_spearman_and_coi_of_a_sum(study):
    results = study(
        "--out", "s.csv", samples=2000, inputs=dict.fromkeys("abc", STANDARD), outputs={"y": "2 * a - b + c * c"}
    )
    assert [results[f"y.coi.{x}"] for x in "abc"] == pytest.approx([4 / 7, 1 / 7, 2 / 7], abs=0.02)
    table = pl.read_csv("s.csv")
    theirs = stats.pearsonr(stats.rankdata(table["b"]), stats.rankdata(table["y"]))
    ours = [results[f"y.spearman.b{end}"] for end in ("", ".lower", ".upper")]
    assert ours == pytest.approx([theirs.statistic, *theirs.confidence_interval()])
    assert sum(results[f"y.share.{x}"] for x in "abc") == pytest.approx(1)


def test_the_bases_of_the_rotor_paper_and_their_fit_against_refitting():
    sizes = [Basis(22, 1).size, Basis(22, 2).size, Basis(16, 2).size, Basis(8, 3, 2).size, Basis(8, 3, 3).size]
    assert np.round(np.divide([400, 400, 400, 500, 500], sizes), 1).tolist() == [17.4, 8.9, 12.1, 9.4, 3.0]
    rng, basis = np.random.default_rng(1), Basis(3, 2, 2)
    points = rng.normal(size=(30, 3))
    values, matrix = points[:, 0] * points[:, 1] + np.exp(points[:, 2]), basis.matrix(points)

    def r2(columns, rows=None):
        fits = [(np.arange(30) != at, [at]) for at in range(30)] if rows else [(slice(None), slice(None))]
        misses = [
            values[out] - matrix[out][:, columns] @ np.linalg.lstsq(matrix[kept][:, columns], values[kept])[0]
            for kept, out in fits
        ]
        return 1 - np.mean(np.concatenate(misses) ** 2) / values.var()

    found, whole = explain(basis, points, values), slice(None)
    assert (found.r2, found.cross_validated_r2) == pytest.approx((r2(whole), r2(whole, rows=True)))
    assert found.importances[1] == pytest.approx(1 - r2([1 not in term for term in basis.terms]) / r2(whole))


def test_failed_runs_are_counted_and_widen_the_interval(study):
    results = study(samples=10_000, inputs={"a": {"mean": 2, "sd": 1}}, outputs={"y": "sqrt(a)"}, events={"x": "y > 2"})
    assert results["failed_runs"] == pytest.approx(227.5, abs=1)
    assert "runs failed" in results["warnings"]
    assert results["x.probability.upper"] > 2 * stats.norm.sf(2)


def test_a_sweep_and_fuzzy_cuts_follow_the_closed_form(study):
    inputs = {"a": STANDARD, "f": {"dist": "fuzzy", "low": 1, "core": [2, 2.5], "high": 4}}
    results = study(
        method="form", inputs=inputs, sweep={"t": {"from": 0, "to": 1, "points": 3}}, events={"x": "a > f + t"}
    )
    assert results["x.probability"] == pytest.approx(stats.norm.sf(3.25))
    cut = [results[f"sweep.2.x.probability.alpha_50.{end}"] for end in ("lower", "upper")]
    assert cut == pytest.approx(stats.norm.sf([3.25 + 0.5, 1.5 + 0.5]), rel=1e-4)


def test_memory_does_not_grow_with_the_samples(study):
    peaks = []
    for samples in (10**6, 10**6, 2 * 10**7):
        tracemalloc.start()
        study(
            "--workers",
            1,
            samples=samples,
            keep=1000,
            inputs={"a": STANDARD},
            outputs={"y": "2 * a"},
            events={"x": "y > 9"},
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"correlations": [["a", "b", 0.9], ["b", "c", 0.9]]},
            "those of a, b, c contradict each other: the matrix is not positive",
        ),
        ({"correlations": [["a", "bb", 0.9]]}, "did you mean 'b'"),
        (
            {"outputs": {"y": "a + strenght", "strength": "b"}},
            "outputs.y: no input or output 'strenght'; did you mean 'strength'",
        ),
        ({"outputs": {"y": "z", "z": "y"}}, "run in a circle"),
        ({"outputs": {"a": "b"}}, "outputs.a: this name is taken by [inputs]"),
        ({"outputs": {"y": "a ^ 2"}}, "write a power as **"),
        ({"outputs": {"y": "1,5 * a"}}, "write decimals with a point"),
        ({"outputs": {"y": "__import__('os')"}}, "has no place in a formula"),
        ({"outputs": {"y": "a.__class__"}}, "`a.__class__` is not allowed"),
        ({"outputs": {"y": "eval(a)"}}, "no function 'eval'"),
        ({"outputs": {"y": "(x for x in a)"}}, "is not allowed"),
        ({"outputs": {"y": "-" * 3000 + "a"}}, "nested too deeply"),
        ({"events": {"x": "a + b"}}, "needs a comparison"),
        ({"events": {"x": "a == b"}}, "compare with <"),
        (
            {"samples": 30, "sensitivity": {"degree": 5, "mixed_degree": 4}},
            "38 coefficients, and a study of 30 runs has too few",
        ),
        ({"sensitivity": {"sobol": 64}, "correlations": [["a", "b", 0.5]]}, "scatter independently"),
        ({"method": "form", "sampling": "sobol"}, "sampling: has no effect"),
        ({"inputs": {"a": {"mean": 1, "sd": 1, "cov": 1}}}, "at most one of sd, cov"),
        ({"inputs": {"a": {"mean": 1, "sd": -1}}}, "inputs.a.sd: must be above 0"),
        ({"inputs": {"a": {"dist": "gauss"}}}, "unknown distribution"),
        ({"inputs": {"lambda": STANDARD}}, "is no word like"),
        ({"inputs": {"a": 1}}, "nothing scatters"),
    ],
)
def test_a_faulty_study_is_refused_with_its_cause(attempt, keys, message):
    run = attempt(**{"inputs": dict.fromkeys("abc", STANDARD), "events": {"x": "a > 3"}} | keys)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_a_tower_of_powers_is_only_a_failed_run(attempt):
    run = attempt(samples=10, inputs={"a": STANDARD}, outputs={"y": "9 ** 9 ** 9 ** 9 + a"})
    assert (run.status, "every run has failed" in run.err) == (1, True)


def test_a_power_that_falls_keeps_the_sign_of_its_correlation(study):
    inputs = {"a": {"mean": -10, "sd": 1, "power": 2}, "b": STANDARD}
    results = study(samples=1000, inputs=inputs, correlations=[["a", "b", 0.8]], outputs={"y": "a"})
    assert results["correlations.a.b"] == pytest.approx(0.8, abs=0.01)


def test_huge_numbers_are_failed_runs(study):
    results = study(inputs={"x": {"dist": "lognormal", "median": 1, "log10_sd": 1}}, outputs={"y": "exp(x)"})
    assert results["failed_runs"] == pytest.approx(1e5 * stats.norm.sf(math.log10(140 * LN10)), abs=3)


def test_thousands_that_could_be_decimals_are_refused(attempt):
    Path("m.csv").write_text('part,x\na,"12,500"\nb,"48,200"\nc,950\n')
    run = attempt(inputs={"x": {"dist": "measured", "file": "m.csv", "column": "x"}}, outputs={"y": "x"})
    assert (run.status, "like 12,500 the mark may set off decimals or thousands" in run.err) == (2, True)
