"""Against closed forms. A sampled mean must lie within four of its own standard errors."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from twin_models.fleet.ageing import age_gained, cycles_to_gain
from twin_models.fleet.draws import Stream

ONE = {"engines": 1}
THREE_POINTS = {"earliest": 1000, "likeliest": 2000, "latest": 4000}
TRIANGLE = stats.triang(1 / 3, 1000, 3000)


def assert_agrees(values, name, expected, precision=0.005):
    print(f"{name}: {values[name]:.5g} ± {values[name + '.error']:.2g}, theory {expected:.5g}")
    assert values[f"{name}.error"] < precision * expected
    assert values[name] == pytest.approx(expected, abs=4 * values[f"{name}.error"])


def renewal_function(cdf, end, steps=2000):
    """M = F + M * dF on a grid, by the trapezoidal rule."""
    shares = cdf(np.linspace(0, end, steps + 1))
    gains, means = np.diff(shares), np.zeros(steps + 1)
    for i in range(1, steps + 1):
        earlier = means[i - 1 :: -1][:i] @ gains[:i] + means[i - 1 : 0 : -1] @ gains[1:i]
        means[i] = (shares[i] + earlier / 2) / (1 - gains[0] / 2)
    return means


def visits_by_year(values, scenario="a"):
    return [values[f"{scenario}.year.{year + 1}.visits"] for year in range(values["years"])]


def test_weibull_failures_follow_the_renewal_function_in_every_year(fleet):
    values = fleet(modes={"m": {"shape": 3, "scale": 2500, "failure_free": 500}})
    expected = 100 * renewal_function(stats.weibull_min(3, 500, 2500).cdf, 10_000)
    assert_agrees(values, "a.visits", expected[-1])
    assert visits_by_year(values) == pytest.approx(np.diff(expected[::200]), abs=1)  # four errors
    assert values["a.unplanned_visits"] == values["a.cause.m.exchanges"] == values["a.visits"]


def test_three_point_times_follow_the_renewal_function(fleet):
    values = fleet(modes={"m": {"repair": THREE_POINTS}})
    assert_agrees(values, "a.visits", 100 * renewal_function(TRIANGLE.cdf, 10_000)[-1])
    assert (values["a.unplanned_visits"], values["a.cause.m.repairs"]) == (0, values["a.visits"])


def test_random_failures_are_poisson_with_its_band(fleet):
    values = fleet(repeats=2000, modes={"m": {"shape": 1, "scale": "10000 h"}}, visit={"cost": 1e6})
    assert_agrees(values, "a.visits_per_1000_hours", 0.1)
    band = [values["a.cost_per_hour.p05"], values["a.cost_per_hour.p95"]]
    assert band == pytest.approx(stats.poisson(200).ppf([0.05, 0.95]) * 1e6 / 2e6, abs=1.3)
    assert values["a.visits.error"] == pytest.approx((200 / 2000) ** 0.5, rel=0.07)


def test_age_replacement_has_its_cost_rate(fleet):
    keys = {
        "modes": {"m": {"shape": 2.5, "scale": 1000, "renews": ["limit"]}},
        "limits": {"limit": {"limit": 707, "renews": ["m"], "exchange_cost": 400}},
        "visit": {"cost": 600, "unplanned_cost": 4000},
    }
    # The second half alone, since the first has fewer visits than the long run.
    whole, half = (fleet(years=years, repeats=100, **keys) for years in (40, 20))
    life = stats.weibull_min(2.5, scale=1000)
    hours = 2 * integrate.quad(life.sf, 0, 707)[0]
    rate, expected = 2 * whole["a.cost_per_hour"] - half["a.cost_per_hour"], (1000 + 4000 * life.cdf(707)) / hours
    visits = 2 * whole["a.visits_per_1000_hours"] - half["a.visits_per_1000_hours"]
    print(f"cost rate {rate:.5g}, theory {expected:.5g}; visit rate {visits:.5g}, theory {1000 / hours:.5g}")
    assert rate == pytest.approx(expected, abs=4 * half["a.cost_per_hour.error"])
    assert visits == pytest.approx(1000 / hours, abs=4 * half["a.visits_per_1000_hours.error"])


@pytest.mark.parametrize("renews_all", [False, True])
def test_competing_modes(fleet, renews_all):
    modes = {"x": {"shape": 2, "scale": 3000}, "y": {"shape": 2, "scale": "8000 h"}}
    values = fleet(modes=modes, visit={"renews": ["x", "y"] * renews_all})
    # The first of two such Weibull lives is a Weibull life, of scale 2400, and is x in 64 % of the cases.
    x, y, first = (100 * renewal_function(stats.weibull_min(2, 0, s).cdf, 10_000)[-1] for s in (3000, 4000, 2400))
    assert_agrees(values, "a.visits", first if renews_all else x + y)
    assert values["a.cause.x.visits"] == pytest.approx(0.64 * first if renews_all else x, abs=2.2)


def test_downtime_makes_an_alternating_process(fleet):
    turnaround = {"earliest": "20 d", "likeliest": "50 d", "latest": "140 d"}
    visit = {"turnaround": "1 d", "unplanned_turnaround": turnaround}
    values = fleet(years=50, repeats=100, modes={"m": {"shape": 1, "scale": 1000}}, visit=visit)
    down = np.array([70, stats.triang(0.25, 20, 120).moment(2) / 365.25]) / 365.25
    # The long-run share, less what an engine that starts in service gains (renewal-reward theorem, second term).
    years_down = 50 * down[0] / (1 + down[0]) - down[1] / (2 * (1 + down[0]) ** 2)
    assert_agrees(values, "a.downtime_days_per_year", 365.25 * years_down / 50)
    assert values["a.running_hours"] == pytest.approx(
        100 * 50 * 2000 * (1 - values["a.downtime_days_per_year"] / 365.25)
    )


def test_inspections_find_damage_or_let_it_fail(fleet):
    # Due at 950. The inspections at 1000 and 1200 find a repair, that at 1400 an exchange, and it fails at 1500.
    mode = {"repair": 950, "exchange": 1300, "fails_after": 200, "detection": 0.4}
    inspection = {"intervals": {"often": "400 h", "never": 5000}, "cost": 7}
    values = fleet(years=1, operator={"cycles_per_year": 1550}, modes={"m": mode}, inspection=inspection, repeats=1000)
    chances = 0.4, 0.6 * 0.4, 0.6**2 * 0.4, 0.6**3
    assert values["a.often.visits"] == values["a.never.unplanned_visits"] == 100
    assert_agrees(values, "a.often.unplanned_visits", 100 * chances[3], precision=0.01)
    assert values["a.often.cause.m.repairs"] == pytest.approx(100 * sum(chances[:2]), abs=0.6)
    assert values["a.often.cause.m.exchanges"] == pytest.approx(100 * sum(chances[2:]), abs=0.6)
    assert (values["a.often.inspections"], values["a.never.inspections"]) == (700, 0)
    assert values["a.often.cost_per_hour"] == pytest.approx(7 * 7 / 3100)


def test_damage_at_a_scattered_time_is_missed_as_the_delay_time_model_says(fleet):
    mode = {"repair": {"earliest": 3000, "likeliest": 3500, "latest": 5000}, "fails_after": 700, "detection": 0.5}
    values = fleet(
        years=1,
        repeats=1000,
        operator={"cycles_per_year": 5900, "flight_length": "1 h"},
        modes={"m": mode},
        inspection={"intervals": {"i": 450}},
    )
    due = stats.triang(0.25, 3000, 2000).ppf((np.arange(100_000) + 0.5) / 100_000)
    assert_agrees(values, "a.i.unplanned_visits", 100 * np.mean(0.5 ** ((due + 700) // 450 - due // 450)))


def test_what_only_the_shop_sees_and_short_remainders_are_done_on_the_way(fleet):
    values = fleet(
        operator=ONE,
        limits={"x": {"limit": 3000}, "y": {"limit": 7000, "min_remaining": 1500}, "z": {"limit": "6000 h"}},
        modes={"m": {"repair": 2000, "detection": 0}},
        wear={"drift_per_1000_cycles": "10 K", "margin": "70 K", "min_remaining": "15 K", "overhaul_cost": 2e4},
    )
    assert visits_by_year(values) == [0, 0, 0, 1, 0, 0, 1, 0, 0, 1]
    done = [values[f"a.cause.{name}"] for name in ("y.exchanges", "z.exchanges", "m.repairs", "wear.overhauls")]
    assert (done, values["a.cost_per_hour"]) == ([1, 3, 3, 1], pytest.approx(1))


@pytest.mark.parametrize(("weight", "growth"), [(1.2, 0), (0.5, 1e-3), (-0.4, 1e-3), (1, 1e-18)])
def test_the_age_under_wear_is_the_sum_of_the_weights(weight, growth):
    expected = np.maximum(weight + growth * (np.arange(3000) + 0.5), 0).sum()
    rates = np.array([weight], float), np.array([growth], float)
    assert age_gained(np.array([3000.0]), *rates) == pytest.approx(expected, rel=1e-12)
    assert cycles_to_gain(np.array([expected]), *rates) == pytest.approx(3000, rel=1e-12)


def test_a_weight_is_never_negative():
    rates = np.array([-1.0, 0.0]), np.zeros(2)
    assert age_gained(np.full(2, 50.0), *rates).tolist() == [0, 0]
    assert cycles_to_gain(np.ones(2), *rates).tolist() == [np.inf, np.inf]


def test_conditions_and_wear_set_the_cycle_of_a_removal(fleet):
    weighted = {"design_temperature": "870 degC", "design_life": 10_000, "life_lost_per_kelvin": 100}
    values = fleet(
        years=1,
        operator=ONE | {"cycles_per_year": 4000, "ambient_temperature": "77 degF", "dust": "0.13 mg/m^3"},
        reference={"ambient_temperature": "15 degC", "dust": "30 ug/m^3"},
        temperature={"peak": "850 degC", "exchange_rates": {"ambient_temperature": {"change": "3 K", "per": "1 K"}}},
        wear={
            "drift_per_1000_cycles": "10 K",
            "margin": "500 K",
            "exchange_rates": {"dust": {"change": "50 %", "per": "50 ug/m^3"}},
        },
        modes={"m": {"repair": 5000, "exchange_rates": {"dust": {"change": 0.2, "per": "100 ug/m^3"}}} | weighted},
        visit={"turnaround": "400 d"},
    )

    def age(cycles):
        return integrate.quad(lambda n: 1.2 * (1 + 100 * (880 + 0.02 * n - 870) / 10_000), 0, cycles)[0]

    assert values["a.running_hours"] == pytest.approx(2 * optimize.brentq(lambda n: age(n) - 5000, 0, 4000), rel=1e-9)


def test_an_overhaul_gives_back_the_margin(fleet):
    wear = {"drift_per_1000_cycles": "20 K", "margin": "70 K", "drift_after_overhaul": "30 K"}
    assert visits_by_year(fleet(operator=ONE, wear=wear)) == [0, 0, 0, 1, 0, 1, 0, 1, 0, 1]


def test_what_is_fleet_wide_does_not_average_out(fleet):
    keys = {
        "years": 1,
        "operator": {"cycles_per_year": {"dist": "uniform", "low": 500, "high": 1500}},
        "limits": {"x": {"limit": 1000}},
    }
    apart, together = fleet(**keys), fleet(fleet_wide=["cycles_per_year"], **keys)
    assert [apart["a.visits.p05"], apart["a.visits.p95"]] == pytest.approx(
        stats.binom(100, 0.5).ppf([0.05, 0.95]), abs=2
    )
    assert [together["a.visits.p05"], together["a.visits.p95"]] == [0, 100]


def test_draws_are_uniform_and_independent():
    grid = np.indices((40, 40, 40)).reshape(3, -1)
    shares, others = (Stream.named(1, name).shares(*grid) for name in "xy")
    assert stats.kstest(shares, "uniform").pvalue > 0.001
    for neighbours in (others, *(np.roll(shares, step) for step in (1, 40, 1600))):
        assert abs(np.corrcoef(shares, neighbours)[0, 1]) < 4 / len(shares) ** 0.5
