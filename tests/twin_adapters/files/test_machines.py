"""Several machines in one table, or in several files."""

import json
import re
import tomllib
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.twin_adapters.files.made_up_files import START, WALL, notes, samples
from twin.errors import InputError

FAULTS = Path(__file__).parents[2] / "faults"
NOISE = np.random.default_rng(1).normal(0, 1, 5000).round(2)


def at(minute):
    return f"{START + timedelta(minutes=float(minute)):%F %T}"


def wide(rows, heading="Anlage"):
    return f"time,{heading},wall\n" + "".join(f"{at(time)},{label},{value}\n" for time, label, value in rows)


def long(rows, heading="Anlage"):
    lines = (f"{tag},{at(time)},{label},{value}\n" for time, label, value in rows for tag in ("wall", "other"))
    return f"Tag,Time,{heading},Value\n" + "".join(lines)


def paired(rows, heading="Anlage"):
    lines = (f"{label},{at(time)},{value},{at(time)},1\n" for time, label, value in rows)
    return f"{heading},wall Time,wall ValueY,other Time,other ValueY\n" + "".join(lines)


def one_tag(rows, heading="Anlage"):
    return f"Name: wall\nTime,Value,{heading}\n" + "".join(f"{at(t)},{value},{label}\n" for t, label, value in rows)


def machine(label, times, level):
    return [(time, label, round(level + NOISE[(row + 7 * level) % 5000], 2)) for row, time in enumerate(times)]


def where(**labels):
    return {"wall": replace(WALL["wall"], where=labels)}


def suggested(refusal):
    return tomllib.loads(re.search(r"where = \{.*?\}", str(refusal.value))[0])["where"]


def at_random(seed):
    return (np.cumsum(np.random.default_rng(seed).integers(1, 200, 80)) / 60).tolist()


TIMES = {
    "shared": (range(40), range(40)),
    "in turn": (range(0, 80, 2), range(1, 80, 2)),
    "other rates": (range(300), np.arange(0.5, 300, 20)),
    "for a while": (range(2000), np.arange(700.5, 730)),
    "on change": (at_random(1), at_random(2)),
    "daily": (range(0, 30 * 1440, 1440), range(5, 30 * 1440, 1440)),
}


@pytest.mark.parametrize("times", TIMES)
@pytest.mark.parametrize("labels", [("GT1", "GT2"), ("1", "2"), ("北", "南")])
@pytest.mark.parametrize("order", [sorted, list])
def test_two_machines_are_refused_with_the_line_that_picks_one(read, times, labels, order):
    first, second = (machine(*own) for own in zip(labels, TIMES[times], (500, 530), strict=True))
    content = wide(order(first + second), "机组")
    with pytest.raises(InputError, match="several machines, told apart by the column '机组'") as refusal:
        read(content, columns=WALL)
    label = suggested(refusal)["机组"]
    picked = samples(read(content, columns=where(机组=label)))["wall"]
    assert list(picked.values()) == [value for *_, value in (first, second)[labels.index(label)]]


@pytest.mark.parametrize("layout", [wide, long, paired, one_tag])
@pytest.mark.parametrize(
    ("heading", "one", "other"), [("Anlage", "Nord", "Süd"), ("unit", "1", "2"), ("Unit", "U1", "U2")]
)
def test_every_layout_refuses_and_picks(read, layout, heading, one, other):
    first = machine(one, range(0, 40, 2), 500)
    content = layout(sorted(first + machine(other, range(1, 40, 2), 20)), heading)
    with pytest.raises(InputError) as refusal:
        read(content, columns=WALL)
    assert suggested(refusal) == {heading: one}
    assert samples(read(content, columns=where(**{heading: one})))["wall"] == {time: value for time, _, value in first}


@pytest.mark.parametrize("shift", [0, 0.5])
def test_each_file_may_hold_one_machine(read, shift):
    files = wide(machine("A", range(30), 500)), wide(machine("B", np.arange(30) + shift, 530))
    with pytest.raises(InputError, match=r"0.csv and .*1.csv: .* 'Anlage' \('A', 'B'\)"):
        read(*files, columns=WALL)
    history = read(*files, columns=where(Anlage="A"))
    assert max(samples(history)["wall"].values()) < 510
    assert """1.csv: not used: it has no row with where = { Anlage = "A" }; 'Anlage' has 'B'""" in history.notes


def test_machines_that_differ_only_for_a_while(read):
    rows = [(row, "AB"[row % 2], 500 + NOISE[row] - 40 * (row % 2) * (2000 < row < 2020)) for row in range(4000)]
    with pytest.raises(InputError, match="several machines"):
        read(wide(rows), columns=WALL)


def test_files_without_labels_must_not_alternate(read):
    files = wide(machine("", range(0, 60, 2), 500)), wide(machine("", range(1, 60, 2), 530))
    with pytest.raises(InputError, match="alternate between the files"):
        read(*files, columns=WALL)
    assert len(samples(read(files[0], wide(machine("", range(1, 60, 2), 500)), columns=WALL))["wall"]) == 60


@pytest.mark.parametrize("shift", [0, 1])
def test_it_may_take_two_columns_to_name_a_machine(read, shift):
    levels = {"east,1": 500, "east,2": 100, "west,1": 100, "west,2": 500}
    rows = [row for n, own in enumerate(levels) for row in machine(own, range(n * shift, 120, 4), levels[own])]
    with pytest.raises(InputError) as refusal:
        read(wide(sorted(rows), "site,unit"), columns=WALL)
    assert suggested(refusal) == {"site": "east", "unit": "1"}


def test_signals_may_pick_different_machines_of_one_table(read):
    content = wide([(0, "1.0", 5), (0, "2.0", 6), (1, "1.0", 7), (1, "2.0", 8)]).replace("wall\n", "wall\n,,degC\n")
    columns = {name: replace(WALL["wall"], where={"anlage": label}) for name, label in (("a", "1"), ("b", "2"))}
    assert samples(read(content, columns=columns)) == {"a": {0: 5, 1: 7}, "b": {0: 6, 1: 8}}
    with pytest.raises(InputError, match="degF"):
        read(content.replace("degC", "degF"), columns=columns)
    with pytest.raises(InputError, match="'a' and 'b' would get the same values"):
        read(wide([(0, "", 5), (1, "", 6)], "remark"), columns=columns)


def test_a_where_that_does_not_fit_is_explained(read):
    content = wide(machine("GT2", range(9), 500))
    with pytest.raises(InputError, match=r"""no row with where = \{ Anlage = "GT1" \}; 'Anlage' has 'GT2'"""):
        read(content, columns=where(Anlage="GT1"))
    with pytest.raises(InputError, match="no column 'device', but it has 'Anlage'"):
        read(content, columns=where(device="GT1"))
    assert "has no column 'device'" in notes(read(content, columns=where(device="GT2", Anlage="GT2")))
    assert "has no column 'device'" in notes(read(wide(machine("on", range(9), 500)), columns=where(device="GT1")))


def test_a_star_says_that_all_rows_are_of_one_machine(read):
    content = wide(sorted(machine("A", range(0, 40, 2), 500) + machine("B", range(1, 40, 2), 530)))
    assert len(samples(read(content, columns=where(Anlage="*")))["wall"]) == 40


def test_machines_that_follow_each_other_get_a_note(read):
    content = wide(machine("GT1", range(20), 500) + machine("GT2", range(20, 40), 530))
    assert 'add where = { Anlage = "GT1" }' in notes(read(content, columns=WALL))


def cycling(row):
    return row // 7 % 2


SOUND = {
    "state": lambda row: (row, ["stopped", "running"][cycling(row)], 20 + 500 * cycling(row)),
    "state as a number": lambda row: (10 * row, int(NOISE[row] > 0), 20 + 500 * (NOISE[row] > 0)),
    "alarm that chatters": lambda row: (row, "high" if NOISE[row] > 0 else "normal", 500 + 9 * NOISE[row]),
    "comment": lambda row: (row, "purge", 300) if row % 10 == 0 else (row, "none", 500),
    "shift": lambda row: (60 * row, f"Shift {row // 8 % 3 + 1}", 20 if row // 8 % 3 == 2 else 500),
    "counter": lambda row: (row, row // 3, row),
    "sequence number": lambda row: (row, row % 4, 500 + 9 * NOISE[row]),
    "message id": lambda row: (row, f"msg{row}", 20 + 500 * (row % 2)),
    "redundant servers": lambda row: (row, f"srv{row % 2}", 500 + 9 * NOISE[row]),
    "rounded copy": lambda row: (row, round(NOISE[row]), 500 + NOISE[row]),
    "both states at a change": lambda row: ((row + 1) // 2 * 30, ["off", "on"][row // 2 % 2], 500 * (row // 2 % 2)),
    "repeated hour": lambda row: (row - 60 * (row >= 200), "summer" if row < 200 else "winter", row),
}


@pytest.mark.parametrize("kind", SOUND)
def test_other_labels_are_no_machines(read, kind):
    rows = [SOUND[kind](row) for row in range(18 if kind == "both states at a change" else 600)]
    history = read(wide(rows), columns=WALL)
    assert len(samples(history)["wall"]) == len({time for time, *_ in rows})
    assert "machine" not in notes(history)


def test_a_log_of_starts_and_stops_is_read_whole(read):
    rows = [(1440 * day + 960 * stop, ["on", "off"][stop], [500, 20][stop]) for day in range(20) for stop in (0, 1)]
    assert len(samples(read(wide(rows), columns=WALL))["wall"]) == 40


@pytest.mark.parametrize("name", ["wide.csv", "annotated.csv"])
def test_a_running_and_a_standing_machine_give_no_starts(twin, tmp_path, name):
    folder = FAULTS / "data/two-machines-one-table"
    refused = twin("replay", folder / "plant.toml", folder / name)
    assert refused.status == 2
    assert 'where = { machine = "GT1" }' in " ".join(refused.err.split())
    plant = (folder / "plant.toml").read_text().replace('"rpm" }', '"rpm", where = { machine = "GT2" } }')
    (tmp_path / "plant.toml").write_text(plant)
    assert json.loads(twin("replay", "plant.toml", folder / name, "--json").out)["disk.damage"] == 0


@pytest.mark.parametrize(
    "keys", ['tag = "S1.temperature"', 'tag = "plant.S1.temperature"', 'tag = "temperature", where.sensor = "S1"']
)
def test_one_series_of_an_influxdb_export(twin, tmp_path, keys):
    folder = FAULTS / "files/influx-pick-one-series"
    (tmp_path / "plant.toml").write_text((folder / "plant.toml").read_text().replace('tag = "S1.temperature"', keys))
    results = json.loads(twin("replay", "plant.toml", folder / "annotated.csv", "--json").out)
    found = [
        value for name, value in results.items() if name.endswith(("metal_temperature.min", "metal_temperature.max"))
    ]
    assert sorted(found) == pytest.approx([500, 511])
