from zoneinfo import ZoneInfo

import pytest

from twin.times import HOUR, MINUTE, to_iso
from twin_adapters.mqtt.events import MalformedError
from twin_adapters.mqtt.timestamps import TimeFormat

BERLIN = TimeFormat(zone=ZoneInfo("Europe/Berlin"))


@pytest.mark.parametrize(
    "stamp",
    [
        1772359200.123456,
        1772359200123.456,
        1772359200123456,
        1772359200123456000,
        "1772359200123456",
        "2026-03-01T10:00:00.1234567Z",
        "2026-03-01 11:00:00.123456+01:00",
    ],
)
def test_every_spelling_gives_the_same_microsecond(stamp):
    assert to_iso(TimeFormat().read(stamp)) == "2026-03-01T10:00:00.123456Z"


@pytest.mark.parametrize(
    "stamp",
    [
        None,
        True,
        0,
        -1,
        86400,
        20260301100000,
        10**400,
        [],
        "",
        "now",
        "2026-03-01",
        "2026-13-01T10:00Z",
        "0001-01-01T00:00:00Z",
    ],
)
def test_what_is_no_time_is_refused(stamp):
    with pytest.raises(MalformedError):
        BERLIN.read(stamp)


def test_a_stated_unit_is_binding():
    assert TimeFormat("ms").read(1772359200000) == 1772359200000000
    with pytest.raises(MalformedError, match="counted in ms"):
        TimeFormat("ms").read(1772359200)


def test_local_time_needs_a_zone_and_must_exist():
    assert to_iso(BERLIN.read("2026-07-01T12:00:00")) == "2026-07-01T10:00:00Z"
    with pytest.raises(MalformedError, match="give the source a timezone"):
        TimeFormat().read("2026-07-01T12:00:00")
    with pytest.raises(MalformedError, match="does not exist"):
        BERLIN.read("2026-03-29T02:30:00")


def test_the_repeated_hour_follows_from_the_time_before():
    time = start = BERLIN.read("2026-10-25T01:50:00")
    for minute in [*range(0, 60, 10)] * 2:
        previous, time = time, BERLIN.read(f"2026-10-25T02:{minute:02}:00", time)
        assert time - previous == 10 * MINUTE
    assert time == start + 2 * HOUR
    with pytest.raises(MalformedError, match="comes twice"):
        BERLIN.read("2026-10-25T02:30:00")
