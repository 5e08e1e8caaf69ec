from math import inf, nan

import pytest

from tests.twin_adapters.influxdb.rows import row
from twin_adapters.influxdb.lines import encode


def lines(*rows):
    points, refusals = encode("twin", rows)
    assert refusals == []
    return [point.line.decode() for point in points]


def test_a_row_gives_one_point_for_each_location():
    results = {("bore", "stress"): 1.5, ("", "starts"): 3, ("bore", "stress.p95"): 2, ("", "degraded"): False}
    assert lines(row(7, results)) == [
        "twin,asset=hp,location=bore stress=1.5,stress.p95=2.0 7",
        "twin,asset=hp starts=3.0,degraded=0.0 7",
    ]


def test_unknown_values_are_left_out_and_leave_no_empty_point():
    results = {("bore", "stress"): nan, ("bore", "damage"): -inf, ("", "life"): inf, ("", "degraded"): 1}
    assert lines(row(7, results), row(8, {("", "life"): nan})) == ["twin,asset=hp degraded=1.0 7"]


@pytest.mark.parametrize("name", ["a\nb", "a\rb", "a\\", "a\\,b", "_a", "#a", "\ud800"])
def test_a_name_that_cannot_be_stored_costs_only_its_own_value(name):
    rows = [
        row(0, {("", name): 1, (name, "stress"): 2, (name, "life"): nan, ("", "degraded"): 0}),
        row(0, {("", "degraded"): 3}, owner=name),
    ]
    points, refusals = encode("twin", rows)
    assert [point.line for point in points] == [b"twin,asset=hp degraded=0.0 0"]
    assert [refusal.payload.split(" = ")[1] for refusal in refusals] == [
        f"{value} at 1970-01-01T00:00:00Z" for value in (1.0, 2.0, 3.0)
    ]
    assert all(repr(name) in refusal.reason for refusal in refusals)


@pytest.mark.parametrize("quantity", ["time", "asset", "location"])
def test_a_field_cannot_take_the_name_of_another_column(quantity):
    points, (refusal,) = encode("twin", [row(0, {("", quantity): 1})])
    assert points == []
    assert f"'{quantity}'" in refusal.reason
