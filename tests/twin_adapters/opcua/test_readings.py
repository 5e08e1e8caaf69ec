import math
from datetime import UTC, datetime

import pytest
from asyncua import ua

from tests.twin_adapters.opcua.sources import at
from twin_adapters.opcua.client.readings import Reading, interpret
from twin_adapters.opcua.client.skew import SkewWatch


def read(value=1.5, status=0, stamp=None, accept_uncertain=False):
    return interpret("wall", ua.DataValue(ua.Variant(value), ua.StatusCode(status), stamp), accept_uncertain)


@pytest.mark.parametrize(
    ("status", "is_good", "is_usable"),
    [
        (0x00960000, True, True),
        (0x0000C780, True, True),
        (0x40940600, False, True),
        (0x808C0480, False, False),
        (0xC0000000, False, False),
    ],
)
def test_only_the_top_two_bits_tell_the_quality(status, is_good, is_usable):
    assert (read(status=status).value == 1.5) == is_good
    assert (read(status=status, accept_uncertain=True).value == 1.5) == is_usable


def test_the_overflow_bit_counts_only_with_its_info_type():
    assert [read(status=status).follows_loss for status in (0x480, 0x080, 0x400)] == [True, False, False]


@pytest.mark.parametrize("value", ["540.2", None, [1.0], b"1", math.inf, math.nan])
def test_what_is_no_number_is_bad(value):
    assert math.isnan(read(value).value)
    assert read(value).is_non_numeric


def test_integers_and_booleans_are_numbers():
    assert [read(value).value for value in (3000, True, False)] == [3000.0, 1.0, 0.0]


@pytest.mark.parametrize("year", [1601, 1970, 9999])
def test_an_unset_stamp_is_none(year):
    assert read(stamp=datetime(year, 1, 1, tzinfo=UTC)).source_time is None


def test_skew_is_judged_by_changes_and_withdrawn_when_it_ends():
    watch = SkewWatch()

    def warning(stamp, arrival):
        watch.observe([Reading("wall", at(stamp), None, 1.0)], at(arrival))
        return watch.warning()

    assert warning(stamp=0, arrival=5000) is None
    assert "wall are 100 s behind" in warning(stamp=5000, arrival=5100)
    assert warning(stamp=5199, arrival=5200) is None
    assert "3600 s ahead" in warning(stamp=8900, arrival=5300)
