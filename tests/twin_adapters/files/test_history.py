from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzz.effort import fuzzed
from tests.twin_adapters.files.made_up_files import (
    BAD,
    BERLIN,
    CLEAN,
    CLEAN_SAMPLES,
    GERMAN,
    HEADER,
    ROWS,
    START,
    T0,
    WALL,
    notes,
    samples,
    stamped,
    table,
)
from twin.config.units import PRESSURE, TEMPERATURE
from twin.errors import InputError
from twin.times import DAY, HOUR, MINUTE, SECOND
from twin_adapters.files import text
from twin_adapters.files.history import Column, ReadOptions, read_history

SAME_AS_CLEAN = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "german spreadsheet": f"Läufer, Block 1;;\n\nZeit;wall;speed\n;°C;U/min\n{GERMAN[16:]};;\n".encode("cp1252"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "grouped thousands": GERMAN.replace("1500", "1.500").replace("3000", "3\xa0000,0"),
    "quoted thousands": CLEAN.replace("1500", '"1,500"'),
    "minus sign and exponent": CLEAN.replace("-2.25", "−2.25").replace("3000", "3E+03"),
    "padding": CLEAN.replace(",", " , "),
    "case and spaces": CLEAN.replace(HEADER, " Time ,WALL,Sp eed\n"),
    "units in names": CLEAN.replace(HEADER, "time,wall [°C],speed (1/min)\n"),
    "line break in a name": CLEAN.replace(HEADER, 'time,"wall\n[°C]",speed\n'),
    "title that names a tag": "Tag,wall\n" + CLEAN,
    "comments": "# made by hand\n" + CLEAN.replace(ROWS[1], "# a, b, c, d\n\n" + ROWS[1]),
    "commented header": "# " + CLEAN,
    "descriptions and units": CLEAN.replace(HEADER, HEADER + ",Casing 1,Shaft\n,DEG C,RPM\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": HEADER + "".join(ROWS).replace("\n", ",\n"),
    "unnamed time": CLEAN.removeprefix("time"),
    "row numbers first": "," + HEADER + "".join(f"{index},{row}" for index, row in enumerate(ROWS)),
    "newest first": HEADER + "".join(ROWS[::-1]),
    "unsorted with repeats": HEADER + ROWS[1] + ROWS[2] + ROWS[0] + ROWS[1],
    "joined end to end": CLEAN + "\ufeff" + CLEAN,
    "date and time apart": "date," + CLEAN.replace(" ", ","),
    "remarks": "remark," + HEADER + '"a, ""b""\nc",' + ROWS[0] + '12" pipe,' + ROWS[1] + "," + ROWS[2],
    "column exported twice": table("40.5,0,0", "-2.25,1500,1500", "540,3000,3000", header="t,wall,speed,speed"),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, content):
    assert samples(read(content)) == CLEAN_SAMPLES


@pytest.mark.parametrize("size", [1, 7, 40])
@pytest.mark.parametrize("form", ["cr", "crlf", "remarks", "german spreadsheet", "line break in a name"])
def test_the_borders_between_chunks_change_nothing(read, monkeypatch, form, size):
    monkeypatch.setattr(text.TextFile.chunks, "__defaults__", (size,))
    assert samples(read(SAME_AS_CLEAN[form])) == CLEAN_SAMPLES


def test_the_notes_say_what_was_understood(read):
    assert read(SAME_AS_CLEAN["german spreadsheet"], timezone=BERLIN).notes == [
        "0.csv: cp1252, semicolons, decimal comma, times from column 'Zeit', in Europe/Berlin",
        "history from 2026-03-14T12:00:00Z to 2026-03-14T12:02:00Z",
        "wall: 3 samples",
        "speed: 3 samples",
    ]
    assert "taken as UTC; give --timezone" in notes(read(CLEAN))


REFUSED = {
    "empty": ("\n", "is empty"),
    "header only": (HEADER, "no rows below its header"),
    "header twice": (HEADER * 2, "no rows below its header"),
    "no header": ("".join(ROWS), "needs a header"),
    "spaces": (CLEAN.replace(",", " "), "separate the columns"),
    "misspelt tag": (CLEAN.replace("speed", "sped"), "no column 'speed'.*did you mean 'sped'"),
    "no tag": (CLEAN.replace("wall,speed", "wal,rpm"), "no column 'wall'.*did you mean 'wal'"),
    "no number": (table("1,Bad", "2,", "3,3 rpm"), "'speed' holds no number"),
    "same name": (table("1,2,3", header="time,wall,speed,wall"), "columns 2 and 4.*differ in line 2"),
    "second header": (CLEAN + "time,speed,wall\n" + ROWS[0], "line 5: a second header"),
    "unit row": (CLEAN.replace(HEADER, HEADER + ",F,rpm\n"), "line 2.*'wall' in F.*says degC"),
    "unit of another kind": (CLEAN.replace(HEADER, HEADER + ",bar,rpm\n"), "'wall' in bar"),
    "unit in name": (CLEAN.replace("wall", "wall (K)"), "line 1.*'wall' in K"),
    "unit that changes": (CLEAN + HEADER + ",°F,rpm\n" + ROWS[0], "line 6.*'wall' in °F"),
    "unquoted decimal commas": (CLEAN.replace(".", ","), "3 rows with too many cells"),
    "comma in 1,234": (table('1,"1,234"'), "1,234.*--decimal"),
    "point in 1.234": (table("1,1.234").replace(",", ";"), r"1\.234.*--decimal"),
    "two decimal marks": (table(*["1.5,0"] * 9, *['"2,5",0'] * 8), "8 numbers without the decimal point"),
    "no time": ("wall,speed\n1,2\n", "--interval"),
    "two times": ("end," + HEADER + "2026-03-15 10:00," + ROWS[0], "both.*--time-column"),
    "many bad times": (table(*["1,2"] * 20) + "soon,1,2\n" * 6, "6 rows without a readable time.*line 22"),
    "lost seconds": (HEADER + "".join(f"2026-03-14 13:0{i // 6},{i},0\n" for i in range(30)), "its seconds"),
    "xlsx": (b"PK\x03\x04\x14\x00", "xlsx"),
    "parquet": (b"PAR1\x15\x04", "Parquet"),
    "binary": (bytes(500), "is not utf-8 text"),
    "endless line": ("x" * 4_000_000, "a line of over"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=rf"0\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'"),
        ({"encoding": "base64"}, "--encoding"),
        ({"decimal": ";"}, "--decimal"),
        ({"interval": 0}, "--interval"),
        ({"time_column": "tme"}, "did you mean 'time'"),
    ],
)
def test_a_wrong_option_is_named(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


@pytest.mark.parametrize(("name", "message"), [("absent.csv", "cannot read"), ("", "is a folder")])
def test_a_path_that_is_no_file_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_history([tmp_path / name], WALL, ReadOptions())


def test_options_settle_what_is_ambiguous(read):
    either = table('1,"1,234"')
    assert samples(read(either, decimal=","))["speed"] == {0: 1.234}
    assert samples(read(either, decimal="."))["speed"] == {0: 1234}
    assert read(REFUSED["two times"][0], time_column="END").first == T0 + 21 * HOUR
    hebrew = CLEAN.replace("wall", "דופן").encode("cp1255")
    columns = {"wall": Column("דופן", "degC", TEMPERATURE)}
    with pytest.raises(InputError, match="--encoding"):
        read(hebrew, columns=columns)
    assert samples(read(hebrew, columns=columns, encoding="cp1255"))["wall"] == CLEAN_SAMPLES["wall"]


def test_a_late_row_settles_the_decimal_mark_and_the_day_order(read):
    days = [f"{START + timedelta(days=-13, minutes=10 * row):%m/%d/%Y %H:%M}" for row in range(1800)]
    history = read("t;wall\n" + "".join(f"{day};1,250\n" for day in days[:-1]) + f"{days[-1]};1,5\n", columns=WALL)
    assert history.first == T0 - 13 * DAY
    assert set(samples(history)["wall"].values()) == {1.25, 1.5}


def test_a_unit_that_does_not_contradict_passes(read):
    columns = {"p": Column("p", "barg", PRESSURE), "wall": Column("wall (A)", "degC", TEMPERATURE)}
    history = read(table("1,2", header="time,p,wall (A)\n,bar,Grad"), columns=columns)
    assert samples(history) == {"p": {0: 1}, "wall": {0: 2}}
    assert "'Grad' is not a known unit" in notes(history)


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("2026-02-30 13:00:00,9,9", "without a readable time (line 3"),
        ("2026-03-14 13:09:00 XYZ,9,9", "without a readable time"),
        ("1970-01-01 00:00:00,9,9", "far from the rest (1970-01-01"),
        ("2027-03-14 13:00:00,9,9", "far from the rest (2027-03-14"),
        ("2026-03-14 13:09:00,9,5,9", "too many cells (line 3"),
        ("2026-03-14 13:09:00,9,5,", "too many cells"),
        ("2026-03-14 13:00:00,9", "too few cells (line 3"),
    ],
)
def test_a_damaged_row_is_left_out_and_reported(read, row, note):
    history = read(CLEAN.replace(ROWS[0], f"{ROWS[0]}{row}\n"))
    assert samples(history) == CLEAN_SAMPLES
    assert note in notes(history)


def test_first_rows_without_a_time_are_counted_and_not_taken_for_headings(read):
    assert "dropped 1 row without a readable time" in notes(read(CLEAN.replace(HEADER, HEADER + "####,9,9\n")))


def test_a_file_that_stops_in_mid_number_loses_that_row(read):
    history = read(CLEAN.removesuffix("00\n"))
    assert samples(history)["speed"] == {0: 0, 1: 1500}
    assert "cut off" in notes(history)


def test_an_open_quote_swallows_no_row_and_gives_no_number(read):
    assert samples(read(table('1,"30', '2,"3000"', '3,"3'))) == {
        "wall": {0: 1, 1: 2, 2: 3},
        "speed": {0: BAD, 1: 3000, 2: BAD},
    }


def test_words_and_empty_cells_are_bad_samples(read):
    cells = ["1", "I/O Timeout", "NaN", "-inf", "#N/A", "", "1e999", "1.2.3", "1 2", "2"]
    history = read(table(*(f"{cell},0" for cell in cells)))
    assert list(samples(history)["wall"].values()) == [1, *[BAD] * 8, 2]
    assert "7 cells without a number (first at line 3: 'I/O Timeout')" in notes(history)
    assert "wall: 10 samples, 8 of them bad" in history.notes


@pytest.mark.parametrize("slow", ["1,", "1"])
def test_a_mostly_empty_column_is_a_slower_signal(read, slow):
    history = read(table(*["1,5", slow] * 6, "1,Bad"))
    assert samples(history)["speed"] == {**dict.fromkeys(range(0, 12, 2), 5), 12: BAD}
    assert "slower signal" in notes(history)


def test_files_may_come_in_any_order_overlap_and_hold_different_signals(read):
    early, late = HEADER + ROWS[0] + ROWS[1], HEADER + ROWS[1] + ROWS[2]
    assert samples(read(late, early)) == samples(read(early, late)) == CLEAN_SAMPLES
    history = read(table("1", "2", header="time,speed"), table("3", header="time,wall"))
    assert samples(history) == {"wall": {0: 3}, "speed": {0: 1, 1: 2}}
    assert "wall: 1 sample; only from" in notes(history)


def test_of_two_values_the_later_wins_unless_it_is_an_empty_cell(read):
    for history in (read(table("1,2"), table("7,")), read(table("1,2") + table("7,"))):
        assert samples(history) == {"wall": {0: 7}, "speed": {0: 2}}
        assert "wall: 1 sample; dropped 1 repeat, 1 with another value" in notes(history)
        assert "speed: 1 sample; dropped 1 repeat" in history.notes


def test_years_between_files_are_kept_and_reported(read):
    history = read(CLEAN, CLEAN.replace("2026", "2029"))
    assert history.last == T0 + 1096 * DAY + 2 * MINUTE
    assert "none for 1,095 days before 2029-03-14T13:00:00Z" in notes(history)


def test_a_long_history_comes_in_blocks(read):
    count = 120_000
    history = read(stamped(*range(T0 // SECOND, T0 // SECOND + 60 * count, 60)), columns=WALL)
    assert max(len(block["wall"].times) for _, block in history.blocks()) == 50_000
    assert samples(history)["wall"] == {row: row for row in range(count)}


SCRAPS = [*',;\t\n\r"#:-.[] 09T\0é٣', "", "wall", "time", "sep=", "°F", "1e400", "14/03/26", HEADER, ROWS[0]]


@fuzzed(150)
@given(
    content=st.sampled_from([CLEAN, GERMAN, "wall,speed\n1,2\n3,4\n", stamped("46095.541", "46095.542")]),
    edits=st.lists(st.tuples(st.integers(0, 110), st.integers(0, 25), st.sampled_from(SCRAPS)), max_size=4),
    options=st.sampled_from([{}, {"interval": 60}, {"timezone": BERLIN}]),
)
def test_a_mangled_file_gives_a_history_or_an_input_error(read, content, edits, options):
    for place, length, scrap in edits:
        content = content[:place] + scrap + content[place + length :]
    try:
        history = read(content, columns=WALL, **options)
    except InputError:
        return
    assert any(value is not BAD for value in samples(history)["wall"].values())
