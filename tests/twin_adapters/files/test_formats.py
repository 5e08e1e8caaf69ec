"""Workbooks and Parquet, tables without times, and histories written in any form."""

import io
import random
import tracemalloc
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter

from tests.twin_adapters.files.made_up_files import BAD, BERLIN, START, T0, WALL, notes, samples, stamped
from twin.errors import InputError
from twin.times import SECOND, from_datetime
from twin_adapters.files import spill, text
from twin_adapters.files.columns import read_table
from twin_adapters.files.options import ReadOptions

NOON = START.replace(tzinfo=None)
EVENING = datetime(2026, 10, 24, 23, tzinfo=UTC)  # Berlin repeats an hour soon after


def workbook(**sheets):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows):
                sheet.write_row(at + 1, 1, row)
    return file.getvalue()


def parquet(rows):
    pl.DataFrame(rows[1:], rows[0], orient="row").write_parquet(file := io.BytesIO())
    return file.getvalue()


def random_export(chance, history):
    """The files of a history, in a layout, a format and a locale that `chance` picks."""
    form, mark = chance.choice(["text"] * 10 + ["xlsx", "xlsx", "parquet"]), chance.choice(".,")
    pattern = chance.choice(["%F %T", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%d-%b-%y %T", "%FT%T%z", "ms", "days"])

    def stamp(minute):
        time = (EVENING + timedelta(minutes=minute)).astimezone(ZoneInfo(BERLIN))
        clock = time.replace(tzinfo=None)
        counts = {
            "ms": int(time.timestamp() * 1000),
            "days": 46320 + (clock - datetime.fromisoformat("2026-10-25")) / timedelta(1),
        }
        return counts.get(pattern) or (f"{time:{pattern}}" if form == "text" else clock)

    def cells(tag, minute):
        value = history[tag][minute]
        return [0.0, "Bad"] if value is BAD else [value, "Good"]

    minutes = list(history["wall"])[:: chance.choice([1, -1])]
    if pattern in ("ms", "%FT%T%z") and form == "text":
        chance.shuffle(minutes)
    wide = [["Time", "wall", "wall.Quality", "SPEED", "Speed Quality"]]
    wide += [[stamp(at), *cells("wall", at), *cells("speed", at)] for at in minutes]
    long = [["Tag", "Timestamp", "Value", "Quality"]]
    long += [[tag, stamp(at), *cells(tag, at)] for at in minutes for tag in history]
    paired = [[f"{tag} {word}" for tag in history for word in ("Time", "Value", "Quality")]]
    paired += [[cell for tag in history for cell in (stamp(at), *cells(tag, at))] for at in minutes]
    apart = [[["Time", tag, "Status"], *([stamp(at), *cells(tag, at)] for at in minutes)] for tag in history]
    for rows in chance.choice([[wide], [long], [paired], apart, [long, wide]]):
        if form == "parquet":
            yield parquet(rows)
            continue
        rows = chance.choice([[], [["Export of unit 1"], []]]) + rows
        if form == "xlsx":
            yield workbook(Data=rows)
            continue
        separator, quote = chance.choice(";\t,"), chance.choice(['"', ""])
        quote = '"' if separator == mark else quote
        written = ([str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows)
        lines = (separator.join(f"{quote}{cell}{quote}" for cell in row) for row in written)
        yield chance.choice(["\n", "\r\n"]).join([*lines, ""]).encode(chance.choice(["utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(20))
def test_a_history_in_any_form_reads_as_the_clean_one(read, monkeypatch, seed):
    chance = random.Random(seed)
    monkeypatch.setattr(text.TextFile.chunks, "__defaults__", (chance.choice([300, 100_000]),))
    monkeypatch.setattr(spill, "_BATCH_ROWS", 7)
    history = {
        tag: {at: BAD if chance.random() < 0.1 else chance.randrange(54_000) / 100 for at in range(0, 240, 20)}
        for tag in ("wall", "speed")
    }
    assert samples(read(*random_export(chance, history), timezone=BERLIN), from_datetime(EVENING)) == history


def test_every_sheet_with_data_is_read(read):
    about = [["Tag", "Description", "Range"], ["wall", "Casing", 600], ["speed", "Shaft", 3000]]
    others = {
        "Tags": [["Tag", "Unit", "Low", "High"], ["wall", "°C", 0, 600], ["speed", "rpm", 0, 3600]],
        "Query": [["Start", NOON], ["End", NOON], ["Interval", 600]],
        "Log": [["Date", "Remark", "Priority", "Shift"], [NOON, "start", 1, 2]],
    }
    data = {"wall": [["Time", "Value"], [NOON, 40.5]], "March": [["t", "speed"], [NOON, 7]]}
    history = read(workbook(About=about, **data, **others))
    assert samples(history) == {"wall": {0: 40.5}, "speed": {0: 7}}
    assert "0.csv, sheet About: not used" in notes(history)
    with pytest.raises(InputError, match="sheet April has no column 'wall'"):
        read(workbook(**data, April=[["t", "T1", "n"], [NOON, 41, 7]]))


@pytest.mark.parametrize("write", [parquet, lambda rows: workbook(Data=rows)])
def test_typed_numbers_do_not_depend_on_the_decimal_mark_given(read, write):
    history = read(write([["time", "wall"], [NOON, 1.234]]), columns=WALL, decimal=",")
    assert samples(history)["wall"] == {0: 1.234}


def test_a_small_workbook_that_would_fill_the_memory_is_refused(read):
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Data=[[1], [2]]))) as source,
        zipfile.ZipFile(file := io.BytesIO(), "w") as far,
    ):
        for name in source.namelist():
            far.writestr(name, source.read(name).replace(b'r="B3"', b'r="XFD1048576"'))
    with pytest.raises(InputError, match=r"too much memory.*stray cells"):
        read(file.getvalue())


def test_memory_does_not_grow_with_the_history(read, monkeypatch):
    monkeypatch.setattr(text.TextFile.chunks, "__defaults__", (1 << 18,))
    monkeypatch.setattr(spill, "_BYTES_IN_MEMORY", 1)
    content = stamped(*range(T0 // SECOND, T0 // SECOND + 100_000))
    tracemalloc.start()
    try:
        history = read(content, columns=WALL)
        held = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*/twin_adapters/files/*")])
    finally:
        tracemalloc.stop()
    assert sum(trace.size for trace in held.traces) < 4 * 100_000
    assert "wall: 100,000 samples" in history.notes


TESTS = [["id", "stress [MPa]", "hours"], ["a", 100.5, 2000], ["b", 200.0, 30]]
TABLES = {
    "xlsx": workbook(
        Notes=[["The time of each test"], ["is in hours"]], Tests=[["Creep"], *TESTS, ["Mean", 150.25, 1015]]
    ),
    "parquet": parquet(TESTS),
    "german": "Prüfung;;\n\nid;stress;hours\n;MPa;\na;100,5;2.000\n# left out\nb;200;30".encode("cp1252"),
}


@pytest.mark.parametrize("content", TABLES.values(), ids=TABLES)
def test_a_table_of_tests_has_the_same_reader(tmp_path, content):
    (path := tmp_path / "tests").write_bytes(content)
    found, understood = read_table(path, ["stress", "hours"], ReadOptions())
    assert (found.column("stress").tolist(), found.column("hours").tolist()) == ([100.5, 200], [2000, 30])
    assert found.units == {"stress": "MPa"}
    assert "2 rows" in understood


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        ("1,10 2,20 Min,10 Max,20", [10, 20]),
        ("Mean,15 A1,10 A2,20 StdDev,7 Count,2", [10, 20]),
        ("cold,10 hot,20 Mean,15 Min,10", [10, 20]),
        ("max,10 min,20 max,30", [10, 20, 30]),
        ("25%,10 50%,20 75%,30", [10, 20, 30]),
        ("100%,10 75%,20 50%,30 Mean,20", [10, 20, 30]),
        ("1,10 2,20 count,2 mean,15 std,7 min,10 25%,12 max,20", [10, 20]),
        ("Std,10 A1,20 A2,30", [10, 20, 30]),
        ("A1,10 #2,20 #A3,30", [10, 20]),
        ("#1,10 #2,20", [10, 20]),
        ("1,10 #2,20 3,30", [10, 30]),
    ],
)
def test_sums_and_comments_are_told_from_tests(tmp_path, rows, hours):
    (path := tmp_path / "tests.csv").write_text("\n".join(["id,hours", *rows.split()]))
    assert read_table(path, ["hours"], ReadOptions())[0].column("hours").tolist() == hours


def test_a_row_that_may_be_a_case_or_a_sum_is_refused(tmp_path):
    (path := tmp_path / "cases.csv").write_text("case,load\nidle,1\nmax,2\n")
    with pytest.raises(InputError, match="line 3: 'max' may be a row of data"):
        read_table(path, ["load"], ReadOptions())


@pytest.mark.parametrize("rows", ["Min Max R1 R2", "S1 Max S3", "S1 S2 Std", "25% 50% 75% Mean"])
def test_a_doubtful_row_among_numbered_ones_is_refused(tmp_path, rows):
    (path := tmp_path / "cases.csv").write_text("case,load\n" + "".join(f"{row},1\n" for row in rows.split()))
    with pytest.raises(InputError, match="may be a row of data"):
        read_table(path, ["load"], ReadOptions())


def test_sums_that_are_left_out_are_named(tmp_path):
    (path := tmp_path / "tests.csv").write_text("id,hours\n1,10\n2,20\nMean,15\nMax,20\n")
    assert "2 summary rows ('Mean', 'Max')" in read_table(path, ["hours"], ReadOptions())[1]


def test_a_table_that_leaves_the_decimal_mark_open_is_refused(tmp_path):
    (path := tmp_path / "tests.txt").write_text("cycles\tcount\n12.500\t1\n")
    with pytest.raises(InputError, match="--decimal"):
        read_table(path, [], ReadOptions())
    assert read_table(path, [], ReadOptions(decimal=","))[0].column("cycles") == [12_500]
