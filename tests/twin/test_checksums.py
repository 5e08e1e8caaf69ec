"""A number that changed on disk, which SQLite does not notice."""

import math

import numpy as np
import pytest

from tests.plants import T0, case_history, replay, totals
from tests.twin.test_keeper import END, deliver, keeper_on, live_plant, query, samples_of, stored
from twin.ports import Sample
from twin.store.backup import back_up
from twin.store.store import open_store
from twin.times import MINUTE

SINK = {"type": "influxdb", "url": "http://127.0.0.1:8086", "version": 1, "database": "plant"}


@pytest.mark.parametrize("damage", ["value = value - 30", "value = 'x'", "time = time + 4096", "checksum = 0"])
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


@pytest.mark.parametrize("damage", ["numbers = zeroblob(length(numbers))", "layout = layout + 99", "numbers = 1"])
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


def test_a_backup_names_damaged_samples_and_results(tmp_path):
    state = tmp_path / "state"
    with keeper_on(state, live_plant()) as keeper:
        deliver(keeper, samples_of(case_history()))
    assert back_up(state, tmp_path / "sound") == []
    query(state, f"UPDATE samples SET value = value + 1e-9 WHERE signal = 'wall' AND time = {T0}")
    query(state, f"UPDATE results SET time = time + 1 WHERE owner = 'rotor' AND time = {T0}")
    assert back_up(state, tmp_path / "damaged") == ["samples of 'wall'", "results of 'rotor'"]
