import json
from pathlib import Path

import pytest

from tests.servers.browser import chromium, problems_of

WEIBULL = {"shape": 2, "scale": 3000}
OPERATOR = {"engines": 30, "cycles_per_year": {"mean": 1000, "sd": 50}, "flight_length": "2 h"}
DUSTY = {"dust": {"change": "10 %", "per": "10 ug/m^3"}}


@pytest.fixture
def example(twin):
    assert "Run `twin fleet fleet.toml" in twin("init", "--study", "fleet").out
    path = Path("fleet.toml")
    path.write_text(path.read_text().replace("repeats = 1000", "repeats = 260").replace("years = 20", "years = 8"))
    return path


def test_the_example_is_the_same_on_any_number_of_workers_and_adds_up(twin, example):
    alone, shared = (twin("fleet", example, "--json", "--workers", count) for count in (1, 3))
    assert (alone.out, alone.err) == (shared.out, "")
    values = json.loads(alone.out)

    def total(start, end):
        return sum(value for name, value in values.items() if name.startswith(start) and name.endswith(end))

    visits = values["desert.long.visits"]
    assert total("desert.long.cause.", ".visits") == pytest.approx(visits)
    assert total("desert.long.year.", ".visits") == pytest.approx(2 * visits)  # in all, and by cause
    assert values["desert.long.unplanned_visits"] > values["desert.short.unplanned_visits"]
    assert values["desert.short.compared_with"] == "temperate.short"
    assert values["desert.short.cost_per_hour.difference.p05"] > 0


def test_the_report_draws_its_charts_and_keeps_text_as_text(twin, example):
    example.write_text(example.read_text().replace("A temperate", "<i>A</i>"))
    assert "differences in cost per hour" in twin("fleet", example, "--report", "fleet.html").out
    with chromium() as browser:
        problems = problems_of(page := browser.new_page())
        page.goto(Path("fleet.html").absolute().as_uri())
        assert page.locator("h1").inner_text() == "<i>A</i> and a desert operator"
        assert (page.locator(".chart.js-plotly-plot").count(), problems) == (6, [])


def test_scenarios_share_their_random_numbers(fleet):
    keys = {"modes": {"m": WEIBULL}, "visit": {"cost": 1e5}, "repeats": 50}
    values = fleet(operators={"a": OPERATOR, "b": OPERATOR, "c": OPERATOR | {"flight_length": "2.1 h"}}, **keys)
    assert values["b.cost_per_hour.difference.p05"] == values["b.cost_per_hour.difference.p95"] == 0
    assert values["c.cost_per_hour.difference.error"] < 0.1 * values["c.cost_per_hour.error"]
    assert fleet(operators={"b": OPERATOR}, **keys)["b.visits"] == values["b.visits"]
    assert fleet(operators={"b": OPERATOR}, seed=2, **keys)["b.visits"] != values["b.visits"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"modes": {}}, "nothing sends an engine to the shop"),
        ({"modes": {"m": {"shape": 2}}}, "modes.m.scale: is missing"),
        ({"modes": {"m": WEIBULL | {"repair": 5}}}, "modes.m.repair: does not go with a Weibull"),
        ({"modes": {"m": WEIBULL | {"failure_free": "5 h"}}}, "modes.m.scale: is in cycles"),
        ({"modes": {"m": WEIBULL | {"scale": "2 years"}}}, "or running hours like"),
        ({"modes": {"m": WEIBULL | {"scale": "3000 cycles"}}}, "write cycles as a plain number"),
        ({"modes": {"m": WEIBULL | {"scale": -1}}}, "modes.m.scale: -1 must be at least"),
        ({"modes": {"m": WEIBULL | {"scale": 0.5}}}, "modes.m: sends an engine of a to the shop over 50 times"),
        ({"modes": {"m": WEIBULL | {"life_lost_per_kelvin": 5}}}, "modes.m.design_temperature: is missing"),
        ({"modes": {"m": WEIBULL | {"renews": ["n"]}}}, "modes.m.renews: unknown cause 'n'"),
        ({"modes": {"m": WEIBULL | {"exchange_rates": DUSTY}}}, "reference.dust: is missing"),
        ({"modes": {"m": WEIBULL | {"exchange_rates": DUSTY}}, "reference": {"dust": "0 g/m^3"}}, "a.dust: is missing"),
        ({"modes": {"m": {"repair": {"earliest": 3, "likeliest": 2, "latest": 4}}}}, "must be in the order"),
        ({"modes": {"m": {"repair": 900, "exchange": 800}}}, "modes.m.exchange: comes before the repair"),
        ({"modes": {"m": {"repair": 900, "detection": 0.5}}}, "modes.m.detection: needs [inspection]"),
        ({"modes": {"m": {"repair": 900, "detection": 70}}}, "modes.m.detection: 70 must be at most 1"),
        ({"modes": {"m": {"repair": 900, "fails_after": 5}}}, "modes.m.fails_after: needs detection"),
        ({"modes": {"wear": WEIBULL}}, "modes.wear: is the name of another cause"),
        ({"limits": {"x": {"limit": 5, "min_remaining": 5}}}, "limits.x.min_remaining: must be below"),
        ({"operator": {"flight_length": "20 h"}}, "more than a year"),
        ({"operator": {"flight_length": 2}}, "operators.a.flight_length: 2 needs a unit"),
        ({"operator": {"engines": 0}}, "operators.a.engines: must be a number"),
        ({"operator": {"sulfate": "1 ug/m^3"}}, "did you mean 'sulphate'"),
        ({"operator": {"engines": 5000}, "repeats": 100_000}, "repeats: this makes 5,000,000,000 engine years"),
        ({"fleet_wide": ["dost"]}, "did you mean 'dust'"),
    ],
)
def test_bad_input_is_named(attempt, keys, message):
    run = attempt(**{"modes": {"m": WEIBULL}} | keys)
    assert (run.status, run.out) == (2, "")
    assert message in run.err


def test_the_report_does_not_overwrite_the_fleet_file(attempt):
    assert "is no report" in attempt("--report", "fleet.toml", modes={"m": WEIBULL}).err


def test_doubtful_input_is_warned_of(attempt):
    operator = {"dust": {"mean": "5 ug/m^3", "sd": "5 ug/m^3"}, "derate": 0.1}
    operator |= {"cycles_per_year": {"mean": 4300, "sd": 300}}
    modes = {"m": WEIBULL | {"exchange_rates": DUSTY}}
    run = attempt("--json", operator=operator, modes=modes, reference={"dust": "200 ug/m^3"})
    for warning in ("derate has no effect", "draws of dust are out of range", "than a year has", "m does not age"):
        assert warning in run.err
    assert json.loads(run.out)["a.visits"] == 0
