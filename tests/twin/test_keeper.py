import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import pytest

from tests.plants import T0, case_history, changed, load_dict, replay, scattered_plant, series, totals, write_plant
from tests.system.daemon import over_mqtt
from tests.system.daemon import samples_of as in_order
from twin.ledger import Ledger, OnChange
from twin.live.keeper import Keeper
from twin.live.link import Clock, Link, LinkState
from twin.live.pruning import prunings
from twin.ports import Sample
from twin.status import read_status
from twin.store.codec import DamagedError, decode, encode
from twin.store.store import open_store
from twin.times import DAY, HOUR, MINUTE
from twin_adapters.flat import flatten

END = T0 + 30 * HOUR
SINK = {"type": "influxdb", "url": "http://127.0.0.1:8086", "version": 1, "database": "plant"}


def live_plant(**changes):
    return over_mqtt(scattered_plant(16, **changes), "mqtt://127.0.0.1")


def samples_of(history):
    return [Sample(*sample) for sample in in_order(history)]


@contextmanager
def keeper_on(folder, plant):
    """Leaving it is a kill: nothing more is saved."""
    with open_store(folder, writing=True) as store:
        with store.transaction():
            ledger = Ledger(store, load_dict(plant), None)
        yield Keeper(ledger)


def deliver(keeper, samples, watermark=None):
    keeper.journal(samples, {"live": watermark or max(sample.time for sample in samples)}, {})
    keeper.work(lambda: True)


def prune(keeper):
    list(prunings(keeper._ledger))


def stored(folder):
    return totals(flatten(read_status(folder).rows))


def query(folder, statement):
    with closing(sqlite3.connect(folder / "ledger.sqlite", isolation_level=None)) as db:
        return db.execute(statement).fetchall()


@pytest.mark.parametrize("seed", range(3))
def test_totals_do_not_depend_on_order_repeats_or_kills(tmp_path, seed):
    rng, history = np.random.default_rng(seed), case_history()
    history["wall"][[300, 700]] = 50, np.nan
    history["wall"][1100:1300] = np.nan
    samples = samples_of(history)
    samples += [samples[at] for at in rng.integers(len(samples), size=300)]
    delays = rng.exponential(5 * MINUTE, len(samples)) + (rng.random(len(samples)) < 0.002) * 8 * HOUR
    arrivals = [samples[at] for at in np.argsort([sample.time for sample in samples] + delays)]
    for life in np.array_split(np.arange(len(arrivals)), 6):
        with keeper_on(tmp_path, live_plant()) as keeper:
            for batch in np.array_split(life, 5):
                keeper.work(lambda: rng.random() < 0.995)
                newest = max(sample.time for sample in arrivals[: batch[-1] + 1])
                keeper.journal([arrivals[at] for at in batch], {"live": newest}, {})
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, [], END)
    expected = replay(live_plant(), history)
    assert stored(tmp_path) == totals(expected)
    assert [start.details for start in read_status(tmp_path).starts["rotor"]] == expected["starts"]
    assert query(tmp_path, "SELECT count(*) FROM results WHERE owner = 'rotor' AND time > 1772490000000000") == [(460,)]
    with open_store(tmp_path, writing=False) as store:
        archived = np.concatenate([block.times for block in store.archive.read("rotor", END)])
    assert (archived == T0 + MINUTE * np.arange(len(archived))).all()
    assert len(archived) > 1760


def test_a_constant_that_was_sent_once_is_held(tmp_path):
    wall = case_history()["wall"][:600]
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, [Sample("speed", T0 - 90 * DAY, 3000.0), *samples_of({"wall": wall})])
    assert stored(tmp_path) == totals(replay(live_plant(), {"wall": wall, "speed": 0 * wall + 3000}))


def test_an_asset_says_which_signal_it_waits_for(tmp_path):
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, samples_of({"wall": [40] * 5}))
    assert read_status(tmp_path).health["rotor.trouble"] == "no good sample yet of speed"


def test_checkpoints_are_few_and_a_sample_beyond_them_is_counted(tmp_path):
    with keeper_on(tmp_path, live_plant(store__rewind_horizon="10 h")) as keeper:
        deliver(keeper, samples_of(case_history()))
        cursors = [cursor for (cursor,) in query(tmp_path, "SELECT cursor FROM checkpoints ORDER BY 1")]
        assert len(cursors) < 10
        assert T0 < cursors[0] <= END - 10 * HOUR
        before = stored(tmp_path)
        deliver(keeper, [Sample("wall", T0 + MINUTE, 45.0)], END)
        assert stored(tmp_path) == before
        assert read_status(tmp_path).health["rotor.samples_too_late"] == 1
        deliver(keeper, [Sample("wall", END - 10 * HOUR + MINUTE, 330.0)], END)
        assert stored(tmp_path) != before


def test_a_damaged_checkpoint_is_passed_over(tmp_path):
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, samples_of(case_history()))
        keeper.close()
    query(tmp_path, "UPDATE checkpoints SET state = zeroblob(99) WHERE cursor = (SELECT max(cursor) FROM checkpoints)")
    query(tmp_path, "DELETE FROM results")
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, [], END)
    assert stored(tmp_path) == totals(replay(live_plant(), case_history()))


def test_a_full_disk_loses_nothing(tmp_path):
    with keeper_on(tmp_path, live_plant()) as keeper:
        keeper.journal(samples_of(case_history()), {"live": END}, {})
        keeper._store._db.execute("PRAGMA max_page_count = 150")
        with pytest.raises(sqlite3.OperationalError, match="full"):
            keeper.work(lambda: True)
        keeper._store._db.execute("PRAGMA max_page_count = 1000000")
        keeper.work(lambda: True)
    assert stored(tmp_path) == totals(replay(live_plant(), case_history()))
    assert query(tmp_path, "SELECT count(*) FROM results WHERE owner = 'rotor'") == [(1801,)]


def test_retention_bounds_the_store_and_spares_totals_daily_rows_and_the_outbox(tmp_path):
    plant = live_plant(store={"retention": "2 h", "rewind_horizon": "1 h"}, sinks__db=SINK)
    old_rows = f"SELECT time FROM results WHERE owner = 'rotor' AND time < {END - 2 * HOUR}"
    with keeper_on(tmp_path, plant) as keeper:
        deliver(keeper, samples_of(case_history()))
        unsent = query(tmp_path, old_rows)
        prune(keeper)
        assert query(tmp_path, old_rows) == unsent
        query(tmp_path, "UPDATE results SET written = 0")
        prune(keeper)
    assert query(tmp_path, old_rows) == [(T0,), (T0 + DAY,)]
    assert read_status(tmp_path).health["sinks.db.lost"] >= len(unsent) - 2
    assert query(tmp_path, "SELECT count(*) FROM samples")[0][0] < 600
    with keeper_on(tmp_path, plant) as keeper:
        deliver(keeper, [], END)
    assert stored(tmp_path) == totals(replay(plant, case_history()))


def test_an_asset_says_when_it_waits_to_judge_a_jump(tmp_path):
    with keeper_on(tmp_path, live_plant()) as keeper:
        deliver(keeper, samples_of({"wall": [500, 420], "speed": [0] * 3}))
    assert "next good sample of wall" in read_status(tmp_path).health["rotor.trouble"]


def test_a_replay_first_counts_what_the_daemon_had_acknowledged(tmp_path):
    history = case_history()
    with keeper_on(tmp_path, live_plant()) as keeper:
        live = samples_of({name: values[:1000] for name, values in history.items()})
        keeper.journal(live, {}, {"link.live": {"newest": live[-1].time}})
    later = {name: samples.select(slice(1000, None)) for name, samples in series(history).items()}
    assert totals(replay(live_plant(), later, state=tmp_path)) == totals(replay(live_plant(), history))
    assert query(tmp_path, "SELECT cursor FROM checkpoints") == [(END,)], "no rewind can reach across a replay"


def with_clocks(folder, history, stamp, host=lambda minute: 0):
    """The totals and the link's status, after a real-time run in which both clocks are off by so much."""
    entries, now, plant = [], [T0], load_dict(live_plant()).plant
    clock = Clock(lambda: now[0] + host((now[0] - T0) // MINUTE), lambda: now[0])
    link = Link("live", plant.sources["live"], plant.signal_rules, LinkState(), entries.extend, clock)
    link.caught_up()
    with keeper_on(folder, live_plant()) as keeper:
        for sample in samples_of(history):
            now[0], minute = sample.time, (sample.time - T0) // MINUTE
            link.deliver([sample._replace(time=sample.time + stamp(minute))])
            if sample.signal == "speed" and minute % 30 == 0:
                deliver(keeper, entries, link.watermark)
                entries.clear()
        deliver(keeper, entries, now[0])
    return stored(folder), link.status()


@pytest.mark.parametrize(("wrong_for", "host"), [(1, "right"), (30, "right"), (30, "a year off"), (30, "stamps them")])
def test_samples_from_a_clock_that_was_ahead_do_not_alternate_with_the_true_ones(tmp_path, wrong_for, host):
    def ahead(minute):
        return (20 <= minute < 20 + wrong_for) * (2 * HOUR + MINUTE // 2)

    history = {name: values[:240] for name, values in case_history().items()}
    hosts = {"right": lambda _: 0, "a year off": lambda _: 365 * DAY, "stamps them": ahead}
    found, status = with_clocks(tmp_path, history, ahead, hosts[host])
    for values in history.values():
        values[20 : 20 + wrong_for] = np.nan
    assert found == totals(replay(live_plant(), history))
    assert status["sources.live.recalls"] == 2
    assert (
        query(tmp_path, "SELECT count(*) FROM samples WHERE signal = 'wall.recalled' AND value > 0")[0][0] >= wrong_for
    )


def test_a_controller_that_loses_its_time_erases_nothing_and_leaves_a_gap(tmp_path):
    history = {name: values[:300] for name, values in case_history().items()}
    found, status = with_clocks(tmp_path, history, lambda minute: -(200 <= minute < 260) * 9000 * DAY)
    for values in history.values():
        values[200:260] = np.nan
    expected = totals(replay(live_plant(), history))
    assert found["rotor.unobserved_hours"] == expected["rotor.unobserved_hours"] > 1
    assert found["rotor.damage"] == expected["rotor.damage"]
    assert status["sources.live.misdated"] == 2 * 57


def test_a_sample_that_comes_late_while_a_step_has_paused_counts(tmp_path):
    plant = live_plant()
    plant["assets"]["second"] = plant["assets"]["rotor"]
    history = {"wall": np.full(62, 50.0), "speed": np.zeros(62)}
    samples = samples_of(history)
    history["wall"][40:50] = 90.0
    with keeper_on(tmp_path, plant) as keeper:
        for minute in range(61):
            keeper.journal(samples[2 * minute : 2 * minute + 2], {"live": T0 + minute * MINUTE}, {})
            keeper.work(lambda minute=minute: minute < 60)
        assert keeper.unfinished
        keeper.journal([*samples_of(history)[80:100], *samples[122:]], {"live": samples[-1].time}, {})
        while keeper.has_work():
            keeper.work(lambda: True)
    assert stored(tmp_path) == totals(replay(plant, history))


def test_a_checkpoint_with_any_byte_changed_is_damaged_or_the_same():
    tree = {"time": 5, "field": np.arange(600.0).reshape(2, 300)}
    for compress in (False, True):
        data, refused = encode(tree, compress), 0
        for at in [*range(400), *range(len(data) - 200, len(data))]:
            try:
                found = decode(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
            except DamagedError:
                refused += 1
            else:
                np.testing.assert_equal(found, tree)
        assert refused > 300


def test_with_a_pruned_archive_a_recompute_starts_from_the_oldest_kept_checkpoint_and_says_so(tmp_path, twin):
    plant = live_plant(store={"retention": "2 h", "rewind_horizon": "1 h", "archive_retention": "8 h"})
    plant["assets"]["rotor"]["step"], state = "5 min", tmp_path / "state"
    with keeper_on(state, changed(plant, assets__rotor__rate_window="20 d")) as keeper:
        deliver(keeper, samples_of(case_history())[:2])
        keeper.close()
    with open_store(state, writing=True) as store, store.transaction():
        Ledger(store, load_dict(plant), OnChange.CARRY)
    with keeper_on(state, plant) as keeper:
        for hour in np.array_split(np.arange(3602), 30):
            deliver(keeper, samples_of(case_history())[hour[0] : hour[-1] + 1])
            prune(keeper)
        keeper.close()
    counted = stored(state)
    ((first,),) = query(state, "SELECT min(first) FROM archive")
    assert END - 16 * HOUR < first < END - 8 * HOUR
    again = twin("recompute", write_plant(tmp_path, plant), "--state", state)
    assert "rotor: its archive is pruned, so it was counted again from 2026-03-02T" in again.err
    assert stored(state) == counted == totals(replay(plant, case_history()))
    early = twin("record", "exchange", "plant.toml", "rotor", "--state", state, "--at", "2026-03-02T02:00Z")
    assert (early.status, "is pruned up to" in early.err) == (2, True)
    assert (
        twin("record", "repair", "plant.toml", "rotor.aged", "--state", state, "--at", "2026-03-03T01:00Z").status == 0
    )
    assert stored(state)["rotor.groove.damage"] == counted["rotor.groove.damage"], "the carry lies before the archive"

    sharper = changed(plant, assets__rotor__locations__groove__kt=2.6)
    assert twin("recompute", write_plant(tmp_path, sharper), "--state", state).status == 0
    after, expected = stored(state), replay(sharper, case_history())
    for name in ("rotor.groove.stress", "rotor.aged.creep_damage", "rotor.starts"):
        assert after[name] == pytest.approx(expected[name], rel=1e-6)
    assert after["rotor.groove.fatigue_damage"] < expected["rotor.groove.fatigue_damage"], "the past is not recounted"
