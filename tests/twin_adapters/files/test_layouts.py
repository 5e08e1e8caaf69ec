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
    "mixed and overlapping": (long("Tag,Time,Value", "{tag},{time},{value}"), CLEAN),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_every_layout_reads_like_the_clean_file(read, content):
    assert samples(read(*[content] if isinstance(content, str) else content)) == CLEAN_SAMPLES


@pytest.mark.parametrize("name", ["U1_T1.csv", "u1_t1_2026-03.txt"])
def test_a_file_may_be_named_after_its_tag(read, name):
    history = read(
        rows("Time,Value", "{t},{wall}"), names=[name], columns={"wall": Column("U1/T1", "degC", TEMPERATURE)}
    )
    assert samples(history)["wall"] == CLEAN_SAMPLES["wall"]


ONE_TAG = rows("Name,wall\nTime,Value", "{t},{wall}")
REFUSED = {
    "no header": (long("", "{tag},{time},{value}"), "needs a header"),
    "unit column": (long("Tag,Time,Value,Unit", "{tag},{time},{value},°F"), "'wall' in °F"),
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
        ("StatusCode", "0", "0x80000000"),
        ("Validity", "1", "0"),
        ("wall.Q", "192", "24"),
        ("Quality (wall)", "true", "false"),
        ("wall Quality", "Good (192)", "Bad"),
        ("Value Attributes", "", "Questionable"),
    ],
)
def test_a_value_of_bad_quality_is_a_bad_sample(read, name, good, bad):
    history = read(table(f"1,{good}", f"0,{bad}", f"3,{good}", header=f"time,wall,{name}"), columns=WALL)
    assert samples(history)["wall"] == {0: 1, 1: BAD, 2: 3}
    assert f"'wall' is bad in 1 row by '{name}' ('{bad}')" in notes(history)


def test_each_signal_has_its_own_quality(read):
    for header, row in (("wall,Quality,speed,Quality", "1,{},2,{}"), ("Quality,wall,Quality,speed", "{},1,{},2")):
        history = read(table(row.format("Good", "Bad"), row.format("Bad", "Good"), header=f"time,{header}"))
        assert samples(history) == {"wall": {0: 1, 1: BAD}, "speed": {0: BAD, 1: 2}}


def test_the_good_codes_can_be_named(read):
    content = REFUSED["unclear quality"][0]
    assert samples(read(content, columns=WALL, good_quality=("0",)))["wall"] == {0: 1, 1: BAD}
    assert samples(read(content, columns=WALL, good_quality=("*",)))["wall"] == {0: 1, 1: 2}
    assert "'status' is not taken as a quality" in notes(read(content.replace("quality", "status"), columns=WALL))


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
