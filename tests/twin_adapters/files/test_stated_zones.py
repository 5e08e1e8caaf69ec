import pytest

from tests.twin_adapters.files.made_up_files import BERLIN, WALL, notes
from twin.errors import InputError
from twin.times import HOUR
from twin_adapters.files.history import Column, parse_time

NOON = parse_time("2026-07-01 12:00", None)
WINDOWS = "# Time zone: (UTC+01:00) Amsterdam, Berlin, Bern"


def summer(header, *cells):
    return f"{header}\n" + "".join(f"2026-07-01 12:0{at}:00,1{cell}\n" for at, cell in enumerate(cells or ["", ""]))


def below(remark):
    return summer(f"{remark}\ntime,wall")


@pytest.mark.parametrize(
    ("remark", "hours"),
    [
        (WINDOWS, 2),
        ("Time zone: GMT+1 with daylight saving", 2),
        ("Zeitzone: UTC+1 mit Sommerzeit", 2),
        ("# Local time = UTC+1 (UTC+2 in summer)", 2),
        ("Time zone: UTC+1 (no DST)", 1),
        ("Time zone: UTC+1, DST: yes", 2),
        ("Time zone,UTC+1", 1),
        ("Site: A, Time zone: UTC+1, Interval: 1 min", 1),
        ("UTC offset: +01:00\nTime zone: Europe/Berlin", 2),
        ("Export time (UTC): 2026-10-26 06:00", 2),
        ("Time (UTC): 2026-10-26 06:00", 2),
        ("# Server time zone: UTC\n# Display time zone: Europe/London", 1),
        ("Server time zone: UTC\nTime zone: Local", 2),
        ("Time zone of the server: UTC", 2),
        ("Time zone: Local (not UTC)", 2),
        ("Time zone: local; stored as UTC", 2),
        ("# All times in UTC, not local time", 0),
        ("# Zeitstempel ist Ortszeit", 2),
        ("Zeitverlauf Ist und Soll", 2),
        ("Zeiten West", 2),
    ],
)
def test_a_remark_is_judged_as_a_whole(read, remark, hours):
    assert read(below(remark), columns=WALL, timezone=BERLIN).first == NOON - hours * HOUR


def test_notes_quote_the_line(read):
    assert "zone by line 1 ('Time zone: UTC')" in notes(read(below("Time zone: UTC"), columns=WALL))
    assert "('Server time zone: UTC') is not taken" in notes(read(below("Server time zone: UTC"), columns=WALL))


@pytest.mark.parametrize(
    ("remark", "message"),
    [
        ("Time zone: UTC+2 with daylight saving", "leaves summer time open"),
        ("Time zone: GMT with daylight saving", "leaves summer time open"),
        ("# Times in EST", "leaves summer time open"),
        ("Time zone: UTC\n# Times in Europe/Berlin", "line 1 .* and line 2 .* different zones"),
        ("Time zone: UTC\n# Times are local", "line 1 .* and line 2 .* different zones"),
        ("# Times in UTC (the plant is at UTC+1)", "line 1 .* both UTC and local"),
        ("Time zone: UTC, shown as local time", "line 1 .* both UTC and local"),
    ],
)
def test_a_remark_that_leaves_doubt_is_refused(read, remark, message):
    with pytest.raises(InputError, match=message):
        read(below(remark), columns=WALL, timezone=BERLIN)


def test_a_remark_must_agree_with_an_explicit_timezone(read):
    options = {"columns": WALL, "timezone": BERLIN, "is_timezone_explicit": True}
    with pytest.raises(InputError, match=r"line 1 \('Time zone: UTC'\) contradicts --timezone"):
        read(below("Time zone: UTC"), **options)
    assert read(below(WINDOWS), **options).first == NOON - 2 * HOUR


@pytest.mark.parametrize(
    ("cells", "hours"), [((",-1004", ",-1054"), 2), ((",-1200", ",-1200"), 2), ((",-03:00", ",-03:00"), -3)]
)
def test_a_plain_offset_may_be_a_measurement(read, cells, hours):
    assert read(summer("time,wall,Offset", *cells), columns=WALL, timezone=BERLIN).first == NOON - hours * HOUR


def test_a_plain_offset_that_is_a_zone_only_in_part_is_refused(read):
    with pytest.raises(InputError, match=r"'Offset' holds '\+00:00', like a zone, but also '\+00:07'"):
        read(summer("time,wall,Offset", ",+00:00", ",+00:07"), columns=WALL)


@pytest.mark.parametrize(
    ("tag", "time", "hours"),
    [
        ("Vib (Z)", "Vib (Z) Time", 2),
        ("U1_UTC_T1", "U1_UTC_T1 Time", 2),
        ("Casing (West)", "Casing (West) Time", 2),
        ("GMT_T1", "GMT_T1 Time (UTC+1)", 1),
        ("wall", "Local time (not UTC)", 2),
    ],
)
def test_a_heading_s_zone_is_not_read_from_its_other_words(read, tag, time, hours):
    columns = {"wall": Column(tag, "degC", WALL["wall"].kind)}
    assert read(summer(f"{time},{tag} ValueY"), columns=columns, timezone=BERLIN).first == NOON - hours * HOUR
