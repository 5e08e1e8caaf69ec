import pytest

from tests.twin_adapters.files.made_up_files import BAD, BERLIN, CLEAN, CLEAN_SAMPLES, T0, WALL, notes, samples, table
from twin.config.units import TEMPERATURE
from twin.errors import InputError
from twin.times import DAY, HOUR
from twin_adapters.files.history import Column

TIMES = [f"2026-03-14 13:0{minute}:00" for minute in range(3)]


def long(header, row):
    """`row` is a template for each sample of the clean file."""
    cells = [(tag, at, value) for tag, own in CLEAN_SAMPLES.items() for at, value in own.items()]
    lines = [row.format(tag=tag, time=TIMES[at], ms=T0 // 1000 + 60_000 * at, value=value) for tag, at, value in cells]
    return "\n".join([header, *lines, ""])


def rows(header, row):
    """`row` is a template for each row of the clean file."""
    own = zip(TIMES, *(values.values() for values in CLEAN_SAMPLES.values()), strict=True)
    return "\n".join([header, *(row.format(t=time, wall=wall, speed=speed) for time, wall, speed in own), ""])


SAME_AS_CLEAN = {
    "pi long": long("Data Source,Time,Value", "\\\\HIST\\{tag},{time},{value}"),
    "ignition tall": long("path,value,quality,timestamp", "[default]{tag},{value},192,{ms}"),
    "wonderware": long("DateTime,TagName,Value,Quality,OPCQuality", "{time},{tag},{value},0,192"),
    "influxdb": long(
        "#datatype,string,dateTime,dateTime,double,string\n,result,_start,_time,_value,_field",
        ",,2026-03-01T00:00:00Z,{time}Z,{value},{tag}",
    ),
    "long with other names": long("Report;on;unit;one\n\na;Date;c", "{tag};{time};{value}"),
    "long, wanted tags late": long("Pen,Time,Value" + f"\nother,{TIMES[0]},1" * 400, "{tag},{time},{value}"),
    "long in two spellings": long("Tag,Time,Value", "{tag},{time},{value}").replace("wall", "WALL", 1),
    "long with a plant unit": long("Unit,Tag,Time,Value", "1,{tag},{time},{value}"),
    "long with an area": long("Tag,Time,Value,Area", "{tag},{time},{value},PA"),
    "long with a comment": long("Tag,Time,Value,Comment", "{tag},{time},{value},").replace("25,", "25,rpm"),
    "wincc trend": rows('"wall Time";"wall ValueY";"speed Time";"speed ValueY"', "{t};{wall};{t};{speed}"),
    "pairs with a gap": rows("wall,,,speed,\nTime,Value,,Time,Value", "{t},{wall},,{t},{speed}"),
    "pairs under their tags": rows("wall,,speed,", "{t},{wall},{t},{speed}"),
    "pairs with the time last": rows("wall,t1,speed,t2", "{wall},{t},{speed},{t}"),
    "pairs with the date apart": rows("Date,Time,wall,Date,Time,speed", "{t},{wall},{t},{speed}").replace(
        "14 13", "14,13"
    ),
    "one pair in each file": (
        rows("wall Time;wall ValueY", "{t};{wall}"),
        rows("speed Time;speed ValueY", "{t};{speed}"),
    ),
    "degrees and sums": CLEAN.replace("wall", "wall in °C") + "Min,1,1\nMax,2,2\nAverage,3,3\nCount,3,3\n",
    "triples": rows("Time,wall,Status,Time,speed,Status", "{t},{wall},Good,{t},{speed},Good"),
    "server names": rows("time,\\\\HIST\\wall,\\\\HIST\\speed", "{t},{wall},{speed}"),
    "utc beside local time": rows("Local time,Time (UTC),wall,speed", "2026-03-14 14:00:00,{t},{wall},{speed}"),
    "a date that is no clock": rows("time,wall,inspected,speed", "{t},{wall},2025-01-20 10:00,{speed}"),
    "hours of running": rows("time,wall,run time,speed", "{t},{wall},7,{speed}"),
    "a file for each tag": (
        rows("Name\t\\\\HIST\\wall\nTime\tValue\tValue Attributes", "{t}\t{wall}"),
        rows("# Tag: speed\n# Unit: rpm\nTimestamp,Reading", "{t},{speed}"),
        rows("Tag,other\nTime,Value", "{t},1"),
        rows("time,another", "{t},1"),
        "time,wall\n",
    ),
    "german trend": rows("wall Zeit;wall WertY;speed Zeit;speed WertY", "{t};{wall};{t};{speed}"),
    "wincc archive": long("ValueID;ValueName;TimeStamp;RealValue;Flags", "7;{tag};{time};{value};8392705"),
    "a column for each type": long("tagpath,intvalue,floatvalue,t_stamp", "{tag},,{value},{ms}").replace(
        ",,1500,", ",1500,,"
    ),
    "values with a suffix": rows("Time,wall.Value,wall.Quality,speed Value [rpm]", "{t},{wall},Good,{speed}"),
    "mixed and overlapping": (long("Tag,Time,Value", "{tag},{time},{value}"), CLEAN),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_every_layout_reads_like_the_clean_file(read, content):
    assert samples(read(*[content] if isinstance(content, str) else content)) == CLEAN_SAMPLES


@pytest.mark.parametrize("name", ["U1_T1.csv", "u1_t1_2026-03.txt", "U1_T1_part2.csv", "export_U1_T1_March (2).csv"])
def test_a_file_may_be_named_after_its_tag(read, name):
    history = read(
        rows("Time,Value", "{t},{wall}"), names=[name], columns={"wall": Column("U1/T1", "degC", TEMPERATURE)}
    )
    assert samples(history)["wall"] == CLEAN_SAMPLES["wall"]


def test_a_file_named_after_its_tag_needs_no_header(read):
    history = read(rows("", "{t},{wall}").lstrip(), names=["wall.csv"], columns=WALL)
    assert samples(history)["wall"] == CLEAN_SAMPLES["wall"]


def test_a_file_that_may_continue_a_tag_is_not_skipped(read):
    content = rows("Time,Value", "{t},{wall}")
    with pytest.raises(InputError, match=r"wall_2\.csv may continue 'wall'.*wall_part2"):
        read(content, content, names=["wall.csv", "wall_2.csv"], columns=WALL)
    assert "wall_rate.csv: not used" in notes(read(content, content, names=["wall.csv", "wall_rate.csv"], columns=WALL))
    both = {**WALL, "other": Column("wall_2", "degC", TEMPERATURE)}
    history = read(content, rows("Time,Value", "{t},7"), names=["wall.csv", "wall_2.csv"], columns=both)
    assert samples(history) == {"wall": CLEAN_SAMPLES["wall"], "other": {0: 7, 1: 7, 2: 7}}


@pytest.mark.parametrize("name", ["wall_sep.csv", "2001_wall.csv", "wall (2).csv"])
def test_a_second_sensor_does_not_pass_for_a_part_of_the_first(read, name):
    first, options = table(*"1234", header="Time,Value"), {"names": ["wall.csv", name], "columns": WALL}
    with pytest.raises(InputError, match=r"named like a part of 'wall'.*wall\.csv at 4 of 4 shared times"):
        read(first, table(*"5678", header="Time,Value"), **options)
    assert samples(read(first, table(*"1235", header="Time,Value"), **options))["wall"][3] == 5


ONE_TAG = rows("Name,wall\nTime,Value", "{t},{wall}")
REFUSED = {
    "no header": (long("", "{tag},{time},{value}"), "needs a header"),
    "unit column": (long("Tag,Time,Value,Unit", "{tag},{time},{value},°F"), "'wall' in °F"),
    "unit column of pi": (long("Tag,Time,Value,UnitsAbbreviation", "{tag},{time},{value},K"), "'wall' in K"),
    "unit column of any name": (long("Unit,Tag,Time,Value,Dim", "1,{tag},{time},{value},°F"), "'Dim'.*'wall' in °F"),
    "unit in words": (rows("time,wall\n,Degrees F", "{t},{wall}"), "'wall' in Degrees F"),
    "units that begin with min": ("time,wall\nmin,°F\n0,1\n1,2\n", "'wall' in °F"),
    "units in a comment": (rows("time,wall\n# units,degF", "{t},{wall}"), "line 2.*'wall' in degF"),
    "units listed in a comment": (rows("# Units: K, rpm\ntime,wall,speed", "{t},{wall},0"), "'wall' in K"),
    "unit above a wide table": (rows("Eng. unit: °F\ntime,wall,speed", "{t},{wall},0"), "'wall' in °F"),
    "unit row": (long("Tag,Time,Value\n,,°F", "{tag},{time},{value}"), "'wall' in °F"),
    "unit above": (ONE_TAG.replace("Time,", "Unit: K\nTime,"), "'wall' in K"),
    "units above the names": (",°F,rpm\n" + CLEAN, "'wall' in °F"),
    "unit in a dos file": (CLEAN.replace("wall", "wall [°F]").encode("cp850"), "'wall' in °F"),
    "several values": (long("Tag,Time,Min,Max", "{tag},{time},0,{value}"), "head the right one 'Value'"),
    "tag only once": (long("Tag,Time,Value", ",{time},{value}").replace("\n,", "\nwall,", 1), "tag in every row"),
    "joined tags": (ONE_TAG + ONE_TAG.replace("wall", "speed"), "line 6: another tag"),
    "joined long tables": (long("Tag,Time,Value", "{tag},{time},1") + "Time,Tag,Value\n", "second header"),
    "no tag": (rows("Time,Value", "{t},{wall}"), "named after it"),
    "unclear quality": (table("1,0", "2,1", header="time,wall,quality"), "--good-quality"),
    "unclear flag": (long("Tag,Time,Value,Flag", "{tag},{time},{value},0").replace("25,0", "25,1"), "--good-quality"),
    "unclear statuses": (table("1,0,2,0", "1,1,2,0", header="time,wall,Status,speed,Status"), "--good-quality"),
    "a state of the plant": (table("1,OK", "2,ALARM", header="time,wall,Status"), "'ALARM'.*--good-quality"),
    "a heat flow": (table(*(f"1,{flow}" for flow in range(170, 230)), header="time,wall,Q_wall"), "--good-quality"),
    "a steady heat flow": (table("1,180", "1,205", header="time,wall,wall Q"), "--good-quality"),
    "all bad": (table("1,Bad", header="time,wall,quality"), "holds no number.*by 'quality'"),
    "elapsed without a unit": ("time,wall\n0,1\n60,2\n", "--time-unit"),
    "too many columns": ("wall" + "," * 30_000 + "\n1\n", "over 20,000 columns"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_a_layout_leaves_unsure_is_refused(read, content, message):
    with pytest.raises(InputError, match=rf"0\.csv.*{message}"):
        read(content, columns=WALL)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Quality", "Good", "Comm Fail"),
        ("Quality", "192", "0"),
        ("status", "OK", "Uncertain"),
        ("status", "OK", "Comm Fail"),
        ("StatusCode", "0", "0x80000000"),
        ("Validity", "1", "0"),
        ("wall.Q", "192", "24"),
        ("Quality (wall)", "true", "false"),
        ("wall Quality", "Good (192)", "Bad"),
        ("Value Attributes", "", "Questionable"),
        ("Güte", "192", "0"),
        ("Flag", "G", "B"),
        ("Sts_00", "Good", "Bad"),
        ("Status", "0", "2147483648"),
        ("IsBad", "0", "1"),
    ],
)
def test_a_value_of_bad_quality_is_a_bad_sample(read, name, good, bad):
    history = read(table(f"1,{good}", f"0,{bad}", f"3,{good}", header=f"time,wall,{name}"), columns=WALL)
    assert samples(history)["wall"] == {0: 1, 1: BAD, 2: 3}
    assert f"'wall' is bad in 1 row by '{name}' ('{bad}')" in notes(history)


def test_each_signal_has_its_own_quality(read):
    for header, row in (
        ("wall,Quality,speed,Quality", "1,{},2,{}"),
        ("Quality,wall,Quality,speed", "{},1,{},2"),
        ("wall,,speed,\nTime,Value,Quality,Value,Quality", "1,{},2,{}"),
        ("wall,wall,speed,speed\nTime,Quality,Value,Quality,Value", "{},1,{},2"),
        ("wall,Calidad 1,speed,Calidad 2", "1,{},2,{}"),
    ):
        history = read(table(row.format("Good", "Bad"), row.format("Bad", "Good"), header=f"time,{header}"))
        assert samples(history) == {"wall": {0: 1, 1: BAD}, "speed": {0: BAD, 1: 2}}


def test_a_status_may_show_late_that_it_is_a_quality(read):
    history = read(table(*["1,"] * 400, "2,Bad", header="time,wall,Status"), columns=WALL)
    assert samples(history)["wall"][400] is BAD


def test_a_signal_that_is_named_like_a_quality_spoils_nothing(read):
    history = read(
        table(*(f"1,{flow},Good" for flow in range(300)), "1,0,Bad", header="time,wall,Q,pump"), columns=WALL
    )
    assert "wall: 301 samples" in history.notes
    assert "'pump' is not taken as a quality" in notes(history)


def test_a_number_beats_a_word_of_another_file(read):
    words = table("No Data,No Data")
    assert samples(read(CLEAN, words)) == samples(read(words, CLEAN)) == CLEAN_SAMPLES
    assert samples(read(CLEAN + words))["wall"][0] is BAD


def test_the_good_codes_can_be_named(read):
    content = REFUSED["unclear quality"][0]
    assert samples(read(content, columns=WALL, good_quality=("0",)))["wall"] == {0: 1, 1: BAD}
    assert samples(read(content, columns=WALL, good_quality=("*",)))["wall"] == {0: 1, 1: 2}
    assert "'status' is not taken as a quality" in notes(read(content.replace("quality", "status"), columns=WALL))


def test_a_state_of_the_plant_can_be_kept_or_dropped(read):
    content = REFUSED["a state of the plant"][0]
    assert samples(read(content, columns=WALL, good_quality=("ALARM",)))["wall"] == {0: 1, 1: 2}
    assert samples(read(content, columns=WALL, good_quality=("OK",)))["wall"] == {0: 1, 1: BAD}


def test_a_stopped_archive_is_a_gap(read):
    lines = [f"wall;{TIMES[0]};1,5;1", f"$RT_OFF$;{TIMES[1]};0;2", f"wall;{TIMES[2]};2;1", "$RT_COUNT$;4;;"]
    history = read("\n".join(["VarName;TimeString;VarValue;Validity", *lines]), columns=WALL)
    assert samples(history)["wall"] == {0: 1.5, 1: BAD, 2: 2}


def test_of_two_values_at_one_time_the_newer_wins_in_either_order(read):
    header, *lines = table(*"12345", header="time,wall").splitlines(keepends=True)
    lines.insert(2, f"{TIMES[1]},9\n")
    assert samples(read(header + "".join(lines[::-1]), columns=WALL))["wall"][1] == 9


@pytest.mark.parametrize(
    ("header", "stamps", "options"),
    [
        ("Time (min)", ["0", "20"], {}),
        ("elapsed_seconds", ["0", "1.200"], {"decimal": ","}),
        ("Zeit in s", ["0", "1200,0"], {}),
        ("time", ["0", "1200000"], {"time_unit": "ms"}),
        ("Elapsed", ["0:00:00", "0:20:00"], {}),
    ],
)
def test_elapsed_times_count_from_the_start(read, header, stamps, options):
    history = read(f"{header};wall\n{stamps[0]};1\n{stamps[1]};2\n", columns=WALL, start=T0, **options)
    assert samples(history)["wall"] == {0: 1, 20: 2}


def test_paired_columns_may_have_elapsed_times(read):
    history = read("time_wall,wall,time_speed,speed\n0,1,30,5\n60,2,,\n", start=T0, time_unit="s")
    assert samples(history) == {"wall": {0: 1, 1: 2}, "speed": {0.5: 5}}


def test_a_row_of_units_may_give_that_of_the_time(read):
    history = read("time,wall\nh,°C\n0,1\n0.5,2\n", columns=WALL)
    assert not history.is_dated
    assert samples(history, history.first)["wall"] == {0: 1, 30: 2}


@pytest.mark.parametrize(
    ("header", "hours"),
    [("Time zone: UTC\ntime", 0), ("time (UTC+2)", -2), ("time [America/New_York]", 4), ("time", -1)],
)
def test_a_zone_that_the_file_states_outranks_the_plant_s(read, header, hours):
    assert read(CLEAN.replace("time", header), timezone=BERLIN).first == T0 + hours * HOUR


@pytest.mark.parametrize(
    ("header", "cell", "zone", "hours"),
    [
        ("TimestampUTC,wall", "", BERLIN, 0),
        ("UTCTime,wall", "", BERLIN, 0),
        ("# All times in UTC\ntime,wall", "", BERLIN, 0),
        ("time,wall\n# time zone is UTC", "", BERLIN, 0),
        ("Exported at time 2026-03-15 10:00 UTC\ntime,wall", "", BERLIN, -1),
        ("Time (UTC+05:30),wall", "", BERLIN, -5.5),
        ("time,wall,Zone", ",UTC", BERLIN, 0),
        ("time,wall,Zone", ",2", BERLIN, -1),
        ("time,wall,tz", ",America/New_York", BERLIN, 4),
        ("time,wall,UTC Offset", ",-03:00", BERLIN, 3),
        ("time,wall,utc_offset", ",120", None, -2),
        ("time (UTC),wall,UTC Offset", ",+02:00", BERLIN, 0),
        ("Time (CET),wall", "", BERLIN, -1),
        ("Time (EST),wall", "", "America/New_York", 4),
        ("Time (EST),wall", "", "Etc/GMT+5", 5),
        ("Time zone: (UTC-05:00) Eastern Time (US & Canada)\ntime,wall", "", "America/New_York", 4),
    ],
)
def test_a_zone_may_be_stated_anywhere(read, header, cell, zone, hours):
    assert read(rows(header, "{t},{wall}" + cell), columns=WALL, timezone=zone).first == T0 + hours * HOUR


@pytest.mark.parametrize(
    "header",
    ["Time (EDT)", "time_est", "Time zone: (UTC-05:00) Eastern Time\ntime", "Time zone: GMT Standard Time\ntime"],
)
def test_a_stated_zone_that_contradicts_the_given_one_is_refused(read, header):
    with pytest.raises(InputError, match=r"states its zone as.*not Europe/Berlin.*--timezone"):
        read(CLEAN.replace("time", header), timezone=BERLIN)


def test_a_stated_zone_that_is_not_known_is_reported(read):
    assert "'Plant time' is not a known one" in notes(read("Time zone: Plant time\n" + CLEAN, timezone=BERLIN))


def test_wincc_s_second_time_settles_the_order_of_day_and_month(read):
    content = "VarName,TimeString,VarValue,Time_ms\nwall,3/4/2026 1:00:00 PM,1,46085541666.6667\n"
    assert read(content, columns=WALL).first == T0 - 10 * DAY


def test_files_of_one_export_settle_each_other(read):
    unsure, sure = "t;speed;wall\n03/04/2026 13:00;1,500;1\n", "t;speed;wall\n03/14/2026 13:00;1,5;2\n"
    history = read(unsure, sure)
    assert samples(history)["speed"] == {-10 * DAY / 60e6: 1.5, 0: 1.5}
    assert "0.csv: took the order of day and month from other data" in notes(history)
    with pytest.raises(InputError, match="--day-first"):
        read(unsure, sure.replace("t;", "time;"))


def test_a_temperature_has_no_thousands(read):
    assert samples(read(f"t;wall\n{TIMES[0]};540,125\n", columns=WALL))["wall"] == {0: 540.125}


@pytest.mark.parametrize(("tag", "encoding"), [("ротор", "cp1251"), ("Gehäuse", "cp850"), ("汽缸温度", "gbk")])
def test_the_tag_tells_the_code_page(read, tag, encoding):
    history = read(CLEAN.replace("wall", tag).encode(encoding), columns={"wall": Column(tag, "degC", TEMPERATURE)})
    assert f"0.csv: {encoding}" in notes(history)
