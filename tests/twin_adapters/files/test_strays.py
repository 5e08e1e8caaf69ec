"""Rows that are dated far from all others."""

import json
from pathlib import Path

import pytest

from tests.twin_adapters.files.made_up_files import WALL, notes, samples
from tests.twin_adapters.files.test_machines import at, long, one_tag, paired, wide

DAY = 1440
PLANT = Path(__file__).parents[2] / "faults/data/two-machines-one-table/plant.toml"


def rows_at(times, value=500):
    return [(time, "", value) for time in times]


@pytest.mark.parametrize("layout", [wide, long, paired, one_tag])
@pytest.mark.parametrize("days", [1, 200, -3, -3653])
@pytest.mark.parametrize("wrong", [[0], [50], [99], [97, 98, 99], [0, 40, 41, 99]])
def test_mistyped_rows_are_left_out_with_their_line(read, layout, days, wrong):
    content = layout(rows_at(row + days * DAY * (row in wrong) for row in range(100)))
    history = read(content, columns=WALL)
    assert list(samples(history)["wall"]) == [row for row in range(100) if row not in wrong]
    stamp = at(wrong[0] + days * DAY)
    line = next(line for line, text in enumerate(content.splitlines(), 1) if stamp in text)
    assert f"far from the rest ({stamp[:10]} in line {line}" in notes(history)


@pytest.mark.parametrize(
    ("rows", "wrong"),
    [
        pytest.param(rows_at([*range(100), 200 * DAY + 100], 0), [200 * DAY + 100], id="at rest"),
        pytest.param(
            rows_at([*range(50), 365 * DAY + 50, *range(51, 100), 200 * DAY + 100], 0),
            [365 * DAY + 50, 200 * DAY + 100],
            id="one hides another",
        ),
        pytest.param(rows_at([*range(100), 9 * DAY + 777]), [9 * DAY + 777], id="a wrong clock"),
        pytest.param(
            rows_at([*range(99), *range(90 * DAY, 90 * DAY + 99), 120 * DAY + 99]), [120 * DAY + 99], id="outage"
        ),
        pytest.param(rows_at([-9 * DAY, *range(1, 99), 9 * DAY + 99]), [-9 * DAY, 9 * DAY + 99], id="both ends"),
        pytest.param(rows_at([*range(99, 50, -1), 5 * DAY, *range(49, 0, -1)]), [5 * DAY], id="newest first"),
        pytest.param(rows_at(DAY * day for day in [*range(50), 250]), [250 * DAY], id="daily"),
        pytest.param(rows_at((DAY * day for day in [0, 9, 30, 244, 44, 60]), 0), [244 * DAY], id="sparse"),
        pytest.param(rows_at(row + DAY * 9 * (40 <= row < 52) for row in range(99)), range(9 * DAY, 10 * DAY), id="12"),
    ],
)
def test_other_strays(read, rows, wrong):
    assert list(samples(read(wide(rows), columns=WALL))["wall"]) == sorted(t for t, *_ in rows if t not in wrong)


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(rows_at([*range(500), *range(200 * DAY, 200 * DAY + 6)]), id="outage"),
        pytest.param(rows_at(range(99)) + rows_at([99, 21 * DAY + 99], 0), id="rest at the end"),
        pytest.param(rows_at([-21 * DAY], 0) + rows_at(range(99)), id="rest at the start"),
        pytest.param(rows_at(range(99)) + rows_at([*range(99, 120), 14 * DAY, 28 * DAY, 42 * DAY], 0), id="weekly"),
        pytest.param(rows_at(DAY * day for day in [0, *range(12, 90), 93, 110]), id="daily"),
        pytest.param(rows_at([0, 10, 30, 40 * DAY]), id="a written profile"),
        pytest.param(rows_at(row**4 for row in range(20)), id="ever slower"),
    ],
)
def test_sound_records_are_read_whole(read, rows):
    assert len(samples(read(wide(rows), columns=WALL))["wall"]) == len(rows)


def test_a_late_row_stays_within_the_record_of_another_signal(read):
    speed = wide(rows_at(range(0, 9 * DAY, 60))).replace("wall", "speed")
    assert 5 * DAY in samples(read(wide(rows_at([*range(99), 5 * DAY])), speed))["wall"]


@pytest.mark.parametrize("wrong", [60, 119])
def test_the_next_export_counts_after_a_mistyped_row(twin, tmp_path, wrong):
    def replay(state, day, wrong=None):
        rows = [(row + DAY * (day + 200 * (row == wrong)), "", 3000 * (20 < row < 100)) for row in range(120)]
        (tmp_path / "export.csv").write_text(wide(rows).replace("wall", "speed"))
        ran = twin("replay", PLANT, "export.csv", "--state", state, "--json")
        return json.loads(ran.out)["disk.damage"], ran.err

    first, said = replay("mistyped", 0, wrong)
    assert f"in line {wrong + 2})" in " ".join(said.split())
    replay("sound", 0)
    assert first < replay("mistyped", 1)[0] == pytest.approx(replay("sound", 1)[0], rel=0.01)
