from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.twin_adapters.files.made_up_files import (
    BAD,
    BERLIN,
    CLEAN,
    START,
    T0,
    WALL,
    notes,
    samples,
    stamped,
)
from twin.errors import InputError
from twin.times import DAY, HOUR, SECOND
from twin_adapters.files.history import parse_time


@pytest.mark.parametrize(
    "stamp",
    [
        *("2026-03-14T13:00:00Z", "2026-03-14T14:30:00+01:30", "2026-03-14 08:00:00.000-0500"),
        *("2026-03-14 14:00 CET", "2026/3/14 13:00", "20260314T130000Z", "20260314130000"),
        *("14.03.2026 13:00", "14.03.26 13:00:00,000", "14.3.2026 13.00.00", "14/03/2026 13:00"),
        *("3/14/2026 1:00:00 PM", "3/14/26 1:00 pm", "14-Mar-26 13:00:00", "Mar 14, 2026 1:00 PM"),
        *("1773493200", "1773493200.0", "1773493200000", "1773493200000000", "1773493200000000000"),
        *("Sat Mar 14 14:00:00 CET 2026", "Sat Mar 14 13:00:00 2026", "Sa 14.03.2026 13:00:00:000"),
        *("2026-03-14 14:00 BST", "2026-03-14 08:00 CDT"),
        *("46095.54167", "46095,5416666667"),
    ],
)
def test_forms_of_a_time(read, stamp):
    assert read(stamped(stamp), columns=WALL).first == T0


def test_midnight_noon_and_fractions(read):
    stamps = ("3/14/2026", "3/14/2026 12:01 AM", "3/14/2026 12:00:01.5 PM", "3/14/2026 24:00")
    walls = samples(read(stamped(*stamps), columns=WALL), T0 - 13 * HOUR)["wall"]
    assert walls == {0: 0, 1: 1, 720.025: 2, 1440: 3}


@pytest.mark.parametrize("stamp", ["03/04/2026 13:00", "25/03/26 13:00"])
def test_an_unclear_order_of_day_and_month_is_never_guessed(read, stamp):
    with pytest.raises(InputError, match="--day-first or --month-first"):
        read(stamped(stamp), columns=WALL)


def test_dates_that_may_begin_with_the_year_are_refused(read):
    with pytest.raises(InputError, match="if the year comes first"):
        read(stamped("25-03-14 13:00", "25-03-15 13:00", "26-03-14 13:00"), columns=WALL)
    assert read(stamped("14/03/26 13:00", "15/03/26 13:00"), columns=WALL).first == T0


def test_the_timezone_settles_a_name_that_several_zones_have(read):
    with pytest.raises(InputError, match=r"CST stands for.*--timezone"):
        read(stamped("2026-03-14 07:00 CST"), columns=WALL, timezone=BERLIN)
    assert read(stamped("2026-03-14 07:00 CST"), columns=WALL, timezone="America/Chicago").first == T0
    assert read(stamped("2026-03-14 21:00 CST"), columns=WALL, timezone="Asia/Shanghai").first == T0


def test_the_order_of_day_and_month_can_be_given(read):
    assert read(stamped("03/04/2026 13:00"), columns=WALL, day_first=True).first == T0 + 20 * DAY
    assert read(stamped("03/04/2026 13:00"), columns=WALL, day_first=False).first == T0 - 10 * DAY
    assert read(stamped("03.04.2026 13:00"), columns=WALL).first == T0 + 20 * DAY


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("time", ["0", "60"]),
        ("time", ["45000", "45001"]),
        ("time", ["13:00:00", "13:01:00"]),
        ("time", ["1.77349E+12"]),
        ("run time", ["45000.125"]),
    ],
)
def test_what_is_no_date_needs_an_interval(read, header, stamps):
    with pytest.raises(InputError, match="--interval"):
        read(stamped(*stamps, header=header), columns=WALL)
    assert read(stamped(*stamps, header=header), columns=WALL, interval=60, start=T0).first == T0


@pytest.mark.parametrize(
    "content",
    [stamped("2026-03-14T13:00Z"), stamped("1773493200"), stamped("2026-03-14 13:00", header="UTC")],
)
def test_the_timezone_does_not_move_a_time_that_has_its_own(read, content):
    assert read(content, columns=WALL, timezone=BERLIN).first == T0


@pytest.mark.parametrize("zone", [BERLIN, "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize("step", [30, 60])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_year_on_a_local_clock_loses_no_row(read, zone, step, direction):
    minutes = range(0, 366 * 1440, step if zone != "Australia/Lord_Howe" else step // 2)[::direction]
    clock = [(START + timedelta(minutes=minute)).astimezone(ZoneInfo(zone)) for minute in minutes]
    history = read(stamped(*(f"{time:%d.%m.%Y %H:%M}" for time in clock)), columns=WALL, timezone=zone)
    assert samples(history)["wall"] == {minute: row for row, minute in enumerate(minutes)}


@pytest.mark.parametrize(
    ("clock", "walls", "note"),
    [
        ("01:30 02:00 02:00 02:30 02:30 03:00", {-30: 0, 120: 5}, "dropped 4 rows of a repeated hour"),
        ("03:00 02:30 01:30 03:30 02:30 01:00", {-60: 5, -30: 2, 120: 0, 150: 3}, "dropped 2 rows"),
        ("01:30 02:30 03:00", {-30: 0, 30: 1, 120: 2}, "may be an hour off"),
        ("02:30 03:00", {90: 0, 120: 1}, "may be an hour off"),
    ],
)
def test_a_repeated_hour_that_the_order_does_not_settle_is_reported(read, clock, walls, note):
    history = read(stamped(*(f"2026-10-25 {time}" for time in clock.split())), columns=WALL, timezone=BERLIN)
    assert samples(history, parse_time("2026-10-25", None))["wall"] == walls
    assert note in notes(history)


@pytest.mark.parametrize(
    ("spans", "is_joined"),
    [
        ([(0, 16), (6, 9)], False),
        ([(0, 6), (6, 9), (6, 16)], False),
        ([(0, 8), (4, 16)], True),
        ([(0, 16), (7, 16)], True),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_exports_may_overlap_in_the_repeated_hour(read, spans, is_joined, direction):
    start = datetime(2026, 10, 24, 23, tzinfo=UTC)
    clock = [(start + timedelta(minutes=20 * row)).astimezone(ZoneInfo(BERLIN)) for row in range(16)]
    lines = [f"{time:%F %T},{row}\n" for row, time in enumerate(clock)]
    files = ["".join(["time,wall\n", *lines[first:end][::direction]]) for first, end in spans]
    history = read(*["".join(files)] if is_joined else files, columns=WALL, timezone=BERLIN)
    assert samples(history, history.first)["wall"] == {20 * row: row for row in range(16)}


def test_a_time_that_does_not_exist_is_dropped_and_reported(read):
    history = read(stamped(*(f"2026-03-29 0{hour}:30" for hour in "123")), columns=WALL, timezone=BERLIN)
    assert samples(history, history.first)["wall"] == {0: 0, 60: 2}
    assert "dropped 1 row at a time that Europe/Berlin skips (2026-03-29 02:30)" in notes(history)
    with pytest.raises(InputError, match=r"no usable row.*skips"):
        read(stamped("2026-03-29 02:30"), columns=WALL, timezone=BERLIN)


def test_rows_without_times_start_in_2000_unless_told(read):
    history = read("wall,speed\n1,2\n3,4\n", interval=0.5)
    assert (history.first, history.last) == (946684800 * SECOND, 946684800.5 * SECOND)
    assert "2000-01-01T00:00:00Z; give --start" in notes(history)


@pytest.mark.parametrize("row", ["Bad,Bad", "#N/A,#N/A", ",", "9,9,9", "9"])
@pytest.mark.parametrize("line_end", ["\n", "\r\r\n"])
def test_a_bad_row_keeps_its_place_among_rows_without_times(read, row, line_end):
    content = f"wall,speed\n°C,rpm\n\n1,2\n{row}\nwall,speed\n°C,rpm\n3,4\n,\n\n".replace("\n", line_end)
    assert samples(read(content, interval=60, start=T0))["wall"] == {0: 1, 1: BAD, 2: 3}


def test_an_empty_line_never_shifts_rows_without_times(read):
    with pytest.raises(InputError, match=r"line 3.*empty line"):
        read("wall,speed\n1,2\n\n3,4\n", interval=60)
    history = read("wall\n1,5\n\n3\n\n", columns=WALL, interval=60, start=T0)
    assert samples(history)["wall"] == {0: 1.5, 1: BAD, 2: 3}


def test_files_without_times_are_not_laid_over_others(read):
    with pytest.raises(InputError, match="would overlap"):
        read("wall\n1\n", "wall\n2\n", columns=WALL, interval=60)
    with pytest.raises(InputError, match="--start"):
        read("wall\n1\n", CLEAN, interval=60)


def test_a_typed_time():
    assert parse_time("2026-03-14T13:00", None) == T0
    assert parse_time("2026-03-14 14:00", BERLIN) == T0
    assert parse_time("2026-03-14T13:00:00Z", BERLIN) == T0
    assert parse_time("2026-03-14", BERLIN) == T0 - 14 * HOUR


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("", "not a time"),
        ("03/04/2026", "not a time"),
        ("2026-03-29 02:30", "does not exist"),
        ("2026-10-25 02:30", "comes twice"),
    ],
)
def test_a_typed_time_that_is_unclear_is_refused(typed, message):
    with pytest.raises(InputError, match=message):
        parse_time(typed, BERLIN)
