"""A number that changed on disk, which SQLite does not notice."""

import math
import re
import struct

import numpy as np
import pytest

from tests.plants import T0, case_history, replay, totals
from tests.twin.test_keeper import END, SINK, deliver, keeper_on, live_plant, query, samples_of, stored
from twin.errors import InputError
from twin.ports import Sample
from twin.store.backup import back_up
from twin.store.store import open_store
from twin.times import MINUTE

INDEX_LEAF, INDEX_BRANCH, TABLE_LEAF = 10, 2, 13  # the first byte of a page in SQLite's file format


def flip(folder, name, time, byte, bit, pages=(INDEX_LEAF, INDEX_BRANCH)):
    """In the file, where the entry stays in its place. An UPDATE would sort it anew."""
    path, key = folder / "ledger.sqlite", name.encode() + struct.pack(">q", time)
    data, ((size,),) = bytearray(path.read_bytes()), query(folder, "PRAGMA page_size")
    places = [
        found.start() for found in re.finditer(re.escape(key), data) if data[found.start() // size * size] in pages
    ]
    assert places
    for place in places:
        data[place + byte] ^= bit
    path.write_bytes(data)


@pytest.mark.parametrize(
    "damage", ["value = value - 30", "value = CAST(x'ff80' AS TEXT)", "time = time + 4096", "checksum = 0"]
)
def test_damaged_samples_count_as_bad_ones(tmp_path, caplog, damage):
    history = case_history()
    with keeper_on(tmp_path, live_plant()) as keeper:
        keeper.journal(samples_of(history), {"live": END}, {})
    where = f"signal = 'wall' AND time BETWEEN {T0 + 700 * MINUTE} AND {T0 + 799 * MINUTE}"
    query(tmp_path, f"UPDATE samples SET {damage} WHERE {where}")
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, [], END)
    unharmed = totals(replay(live_plant(), history))
    history["wall"][700:800] = np.nan
    assert stored(tmp_path) == totals(replay(live_plant(), history)) != unharmed
    assert "stored samples of wall are damaged" in caplog.text


@pytest.mark.parametrize("minute", [5, 30, 700])
@pytest.mark.parametrize(
    ("byte", "bit"), [(0, 0x80), (3, 0x02), (5, 0x10), (11, 0x01)], ids=["no UTF-8", "name", "year", "µs"]
)
def test_a_damaged_key_does_not_hide_the_samples_after_it(tmp_path, caplog, minute, byte, bit):
    history = case_history()
    with keeper_on(tmp_path, live_plant()) as keeper:
        keeper.journal(samples_of(history), {"live": END}, {})
    flip(tmp_path, "wall", T0 + minute * MINUTE, byte, bit)
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, [], END)
    history["wall"][minute] = np.nan
    assert stored(tmp_path) == totals(replay(live_plant(), history))
    assert "1 stored samples of wall are damaged" in caplog.text


def test_the_next_time_is_later_even_if_one_is_damaged(tmp_path):
    with open_store(tmp_path, writing=True) as store:
        store.journal.write(Sample("wall", T0 + at * MINUTE, 20.5) for at in range(100))
    flip(tmp_path, "wall", T0 + 90 * MINUTE, 5, 0x04)
    with open_store(tmp_path, writing=False) as store:
        assert store.journal.time_of_next("wall", T0, 89) == T0 + 91 * MINUTE


def test_a_damaged_sample_that_is_sent_again_is_mended(tmp_path):
    sample = Sample("wall", T0, 20.5)
    with open_store(tmp_path, writing=True) as store:
        assert store.journal.write_if_new(sample)
        assert not store.journal.write_if_new(sample)
        query(tmp_path, "UPDATE samples SET checksum = checksum + 1")
        assert store.journal.damaged_signals() == {"wall"}
        assert store.journal.write_if_new(sample)
        assert store.journal.read("wall", T0 - 1, T0).values.tolist() == [20.5]


def test_values_that_sqlite_stores_differently_are_sound(tmp_path):
    values = [-0.0, math.nan, None, math.inf, 7, 1e308, 5e-324]
    with open_store(tmp_path, writing=True) as store:
        store.journal.write(Sample("Tür", T0 + at, value) for at, value in enumerate(values))
        store.journal.set_aside_after("Tür", T0 + 4)
        assert store.journal.damaged_signals() == set()
        np.testing.assert_array_equal(store.journal.read("Tür", T0 - 1, END).values, [0, np.nan, np.nan, np.inf, 7])


@pytest.mark.parametrize(
    "damage", ["numbers = zeroblob(length(numbers))", "layout = layout + 99", "numbers = CAST(x'ff80' AS TEXT)"]
)
def test_a_damaged_row_of_results_is_neither_shown_nor_sent(tmp_path, caplog, damage):
    with keeper_on(tmp_path, live_plant(sinks__db=SINK)) as keeper:
        deliver(keeper, samples_of(case_history()))
    query(tmp_path, f"UPDATE results SET {damage} WHERE owner = 'rotor' AND time IN ({T0}, {END})")
    with open_store(tmp_path, writing=False) as store:
        assert store.results.latest("rotor").time == END - MINUTE
        assert store.results.first("rotor").time == T0 + MINUTE
        sent = [row.time for _, row in store.outbox.waiting("db", 100_000) if row.owner == "rotor"]
    assert sent == list(range(T0 + MINUTE, END, MINUTE))
    assert caplog.text.count("of the results of rotor is damaged") == 2


def test_a_row_whose_owner_is_no_text_does_not_block_the_sinks(tmp_path):
    state = tmp_path / "state"
    with keeper_on(state, live_plant(sinks__db=SINK)) as keeper:
        deliver(keeper, samples_of(case_history()))
    flip(state, "rotor", T0, 0, 0x80, [TABLE_LEAF])
    with open_store(state, writing=False) as store:
        sent = [row.time for _, row in store.outbox.waiting("db", 100_000) if row.owner == "rotor"]
    assert sent == list(range(T0 + MINUTE, END + 1, MINUTE))
    assert back_up(state, tmp_path / "copy")


def test_damaged_results_do_not_let_a_changed_config_erase_the_totals(tmp_path):
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, samples_of(case_history()))
    query(tmp_path, "UPDATE results SET checksum = checksum + 1")
    with (
        pytest.raises(InputError, match="counted under another config"),
        keeper_on(tmp_path, live_plant(assets__rotor__step="2 min")),
    ):
        pass


def test_a_backup_finds_a_damaged_index(tmp_path):
    state = tmp_path / "state"
    with keeper_on(state, live_plant()) as keeper:
        deliver(keeper, samples_of(case_history()))
    flip(state, "rotor", END, 12, 0x01)
    assert "missing from index" in back_up(state, tmp_path / "copy")[0]


def test_a_backup_names_damaged_samples_and_results(tmp_path):
    state = tmp_path / "state"
    with keeper_on(state, live_plant()) as keeper:
        deliver(keeper, samples_of(case_history()))
    assert back_up(state, tmp_path / "sound") == []
    query(state, f"UPDATE samples SET value = value + 1e-9 WHERE signal = 'wall' AND time = {T0}")
    query(state, f"UPDATE results SET time = time + 1 WHERE owner = 'rotor' AND time = {T0}")
    assert back_up(state, tmp_path / "damaged") == ["samples of 'wall'", "results of 'rotor'"]
