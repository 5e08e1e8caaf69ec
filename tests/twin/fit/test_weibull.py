"""`twin fit weibull` on invented lives, against scipy and closed forms."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

from twin_models.fitting.lifetimes import Lifetimes, share_failed

LIVES = np.round(1000 * np.random.default_rng(1).weibull(2.5, 40), 1)
DROP = stats.chi2.ppf(0.9, 1) / 2


def cause(results):
    return tomllib.loads(results["toml"])["assets"]["part"]["causes"]["wear_out"]


def highest(likelihood, start):
    return -optimize.minimize(lambda x: -likelihood(*x), start, method="Nelder-Mead", options={"fatol": 1e-9}).fun


def test_every_kind_of_censoring_agrees_with_scipy(fit, table):
    known, low = LIVES[:20], 200 * (LIVES[20:] // 200) + 1
    data = stats.CensoredData(known, left=[400, 400], right=[900] * 3, interval=np.column_stack([low, low + 200]))
    shape, _, scale = stats.weibull_min.fit(data, 2, floc=0, scale=1000)
    sigma, _, median = stats.lognorm.fit(data, 0.5, floc=0, scale=1000)
    rest = {"until": [*known, 400, "", *(low + 200)], "count": [1] * 20 + [2, 3] + [1] * 20}
    by_ends = {"hours": [*known, "", 900, *low], **rest}
    events = ["FAILED", "1"] * 10 + ["left", "Suspended"] + ["Interval"] * 20
    for columns in (by_ends, {"hours": [*known, 400, 900, *low], "outcome": events, **rest}):
        results = fit("weibull", table(columns))
        assert (results["shape"], results["scale"]) == pytest.approx((shape, scale), rel=1e-4)
        assert (results["lognormal.mu"], results["lognormal.sigma"]) == pytest.approx(
            (math.log(median), sigma), rel=1e-4
        )
    assert cause(results)["scale"] == f"{results['scale']:.6g} h"


def test_at_its_bounds_the_likelihood_has_dropped_by_half_chi_squared(fit, table):
    results = fit("weibull", table({"cycles": LIVES}))

    def likelihood(shape, scale):
        return stats.weibull_min.logpdf(LIVES, shape, scale=scale).sum()

    floor = likelihood(results["shape"], results["scale"]) - DROP
    assert results["b10.lower"] < results["b10"] < results["b10.upper"]
    for side in ("lower", "upper"):
        shape, scale, b10 = (results[f"{name}.{side}"] for name in ("shape", "scale", "b10"))
        assert highest(lambda x, shape=shape: likelihood(shape, x), [1000]) == pytest.approx(floor, abs=1e-3)
        assert highest(lambda x, scale=scale: likelihood(x, scale), [2]) == pytest.approx(floor, abs=1e-3)
        through = highest(lambda x, b10=b10: likelihood(x, b10 / (-math.log(0.9)) ** (1 / x)), [2])
        assert through == pytest.approx(floor, abs=1e-3)
    assert cause(results)["scale"] == pytest.approx(results["scale"], rel=1e-5)


def test_three_parameters_agree_with_scipy(fit, table):
    lives = 3000 + 1000 * np.random.default_rng(2).weibull(2, 100)
    shape, start, scale = stats.weibull_min.fit(lives, 2, loc=2900, scale=1000)
    results = fit("weibull", table({"cycles": lives}), "--failure-free", "--b-lives", "10")
    assert [cause(results)[key] for key in ("shape", "failure_free", "scale")] == pytest.approx(
        [shape, start, scale], rel=1e-4
    )

    def likelihood(shape, start, scale):
        return stats.weibull_min.logpdf(lives, shape, start, scale).sum()

    floor = likelihood(shape, start, scale) - DROP
    for side in ("lower", "upper"):
        t0, b = results[f"failure_free.{side}"], results[f"shape.{side}"]
        assert highest(lambda x, y, t0=t0: likelihood(x, t0, y), [2, 1000]) == pytest.approx(floor, abs=1e-2)
        assert highest(lambda x, y, b=b: likelihood(b, x, y), [2900, 1000]) == pytest.approx(floor, abs=1e-2)


def test_three_parameters_are_refused_where_they_would_be_wild(refusal, table):
    assert "need 10 failures" in refusal("weibull", table({"hours": LIVES[:9]}), "--failure-free")
    early = 500 + 1000 * np.random.default_rng(3).weibull(0.6, 40)
    assert "without bound" in refusal("weibull", table({"hours": early}), "--failure-free")


def test_without_failures_there_is_only_a_bound(fit, table):
    results = fit("weibull", table({"hours": [1000], "event": ["Right"], "count": [50]}), "--shape", 3)
    # At the bound, all 50 survive one time in ten.
    assert math.exp(-50 * (1000 / results["scale.lower"]) ** 3) == pytest.approx(0.1)
    assert results["scale"] is None
    assert "Weibayes" in cause(results)["source"]


def test_one_failure_gives_a_bound_at_an_assumed_shape(fit, table):
    results = fit("weibull", table({"hours": [1000, 600], "event": [0, 1], "count": [50, 1]}), "--confidence", "95 %")
    assert stats.poisson.cdf(1, (50 * 1000**2 + 600**2) / results["scale.lower"] ** 2) == pytest.approx(0.05)
    assert "shape of 2 is assumed" in results["notes"]


def test_a_given_shape_has_a_closed_form(fit, table):
    assert fit("weibull", table({"hours": LIVES}), "--shape", 3)["scale"] == pytest.approx(np.mean(LIVES**3) ** (1 / 3))


def test_weights_turn_cycles_into_design_cycles(fit, table):
    temperatures = np.linspace(880, 930, len(LIVES))
    weights, plain = 1 + 30 * (temperatures - 900) / 1000, fit("weibull", table({"cycles": LIVES}))
    # One more part ran so cool that its cycles count for nothing, rather than for less.
    hot = {"flights": [*LIVES / weights, 5000], "temperature [degC]": [*temperatures, 700], "event": [1] * 40 + [0]}
    flags = ["--design-temperature", "900 degC", "--design-life", 1000, "--life-lost-per-kelvin", 30]
    for results in (
        fit("weibull", table(hot), *flags),
        fit("weibull", table({"flights": LIVES / weights, "weight": weights})),
    ):
        assert (results["shape"], results["scale"]) == pytest.approx((plain["shape"], plain["scale"]), rel=1e-6)


def test_plotting_positions_agree_with_scipy_and_with_isotonic_regression():
    survives = np.arange(40) % 3 == 0
    times, shares = share_failed(Lifetimes(LIVES, np.where(survives, np.inf, LIVES), np.ones(40)).merged())
    assert shares == pytest.approx(stats.ecdf(stats.CensoredData.right_censored(LIVES, survives)).cdf.evaluate(times))
    # Ten parts each were inspected once, at four ages.
    ages, found = np.arange(1.0, 5), np.array([1.0, 4, 2, 7])
    lives = Lifetimes(np.append(0 * ages, ages), np.append(ages, np.inf * ages), np.append(found, 10 - found))
    assert share_failed(lives.merged())[1] == pytest.approx(optimize.isotonic_regression(found / 10).x, abs=1e-5)


def test_it_writes_a_plot_and_its_piece_but_over_no_plant_file(twin, refusal, table):
    path = table({"hours": LIVES, "<img src=x>": LIVES})
    for _ in range(2):
        ran = twin("fit", "weibull", path, "--plot", "plot.html", "--out", "fit.toml", "--asset", "a", "--cause", "b")
        assert Path("fit.toml").read_text() in ran.out
    assert tomllib.loads(Path("fit.toml").read_text())["assets"]["a"]["causes"].keys() == {"b"}
    page = Path("plot.html").read_text(encoding="utf-8")
    assert "observed (Kaplan-Meier)" in page
    assert "&lt;img src=x&gt;" in page
    Path("plant.toml").write_text("[assets]\n")
    assert "would be lost" in refusal("weibull", path, "--out", "plant.toml")


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"hours": [5, 6], "event": ["Failed", "lost"]}, [], "line 3: 'lost' under 'event' is no known event"),
        ({"hours": [5, 6], "result": ["Failed", "ok"]}, [], "'ok' under 'result' is no known event"),
        ({"hours": [5, 6], "censored": [1, 0]}, [], "may mean a failure or a survivor"),
        ({"time": [5, 6]}, [], "no unit of time or cycles"),
        ({"hours": [5, 6], "cycles": [7, 8]}, [], "choose with --time"),
        ({"hours": [5, -6]}, [], "line 3"),
        ({"hours": [0, 6]}, [], "failure at time 0"),
        ({"hours": [5, 5, 5]}, [], "no peak"),
        ({"hours": [5, 6], "event": ["Left", "Left"]}, [], "no peak"),
        ({"hours": [5, 6], "count": [1, 0.5]}, [], "whole number"),
        ({"hours": [5, 6], "until": [7, 4]}, [], "lies before"),
        ({"hours": [5, 6], "event": ["Failed", "Interval"]}, [], "needs its later end"),
        ({"days": [5, 6], "fail": [3, 4]}, [], "--inspected"),
        ({"days": [5, 6], "fail": [3, 4]}, ["--inspected", 6], "7 failed"),
        ({"cycles": [5, 6], "weight": [1, -1]}, [], "negative"),
        ({"hours": [5, 6], "w": [1, 2]}, ["--weight", "w"], "column of cycles"),
        ({"cycles": [5, 6]}, ["--design-life", 5], "all of --design-temperature"),
        ({"cycles": [5, 6]}, ["--confidence", 90], "--confidence"),
        ({"cycles": [5, 6]}, ["--asset", "a.b"], "--asset"),
    ],
)
def test_bad_input(refusal, table, columns, flags, message):
    assert message in refusal("weibull", table(columns), *flags)
