"""Outages, wrong clocks and absent assets, through a link and a ledger; and the records that correct bad data."""

import json
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

from tests.plants import T0, case_history, changed, load_dict, replay, series, totals, write_history, write_plant
from tests.twin.test_keeper import END, deliver, keeper_on, live_plant, prune, query, samples_of, stored
from twin.ledger import Ledger, OnChange
from twin.live.keeper import Keeper
from twin.live.link import Clock, Link, LinkState
from twin.ports import Sample
from twin.signals.marks import Reason
from twin.status import read_status
from twin.store.store import open_store
from twin.times import DAY, HOUR, MINUTE, SECOND, to_iso

QUIET = {"store": {"retention": "1 h"}}  # so that what lies further back is reported hourly


class Gateway:
    """Publishes a rotor on load in real time, through a link."""

    def __init__(self, keeper, plant, by_exception):
        self.keeper, self.now, self.host_error, self.entries = keeper, T0, 0, []
        self._by_exception, self._random = by_exception, np.random.default_rng(0)
        clock, plant = Clock(lambda: self.now + self.host_error, lambda: self.now), load_dict(plant).plant
        self.link = Link("live", plant.sources["live"], plant.signal_rules, LinkState(), self.entries.extend, clock)
        self.link.caught_up()

    def send(self, time):
        """By exception, the samples come unevenly, and silence looks like a value that stays."""
        time += int(self._random.integers(0, 40)) * SECOND * (self._by_exception and time > T0)
        self.link.deliver(
            [Sample("wall", time, 540 + self._by_exception * time / HOUR % 1), Sample("speed", time, 3e3)]
        )

    def run(self, duration):
        for _ in range(duration // MINUTE):
            self.send(self.now + self.host_error)
            self.now += MINUTE
            if not self.now % HOUR:
                self.commit()
        self.commit()

    def commit(self):
        deliver(self.keeper, self.entries, self.link.watermark)
        self.entries.clear()


@contextmanager
def gateway_to(folder, by_exception=False, **changes):
    with keeper_on(folder, plant := live_plant(**QUIET | changes)) as keeper:
        yield Gateway(keeper, plant, by_exception)


def hours(folder, asset="rotor"):
    found = stored(folder)
    return pytest.approx((found[f"{asset}.running_hours"], found[f"{asset}.unobserved_hours"]), abs=0.1)


@pytest.mark.parametrize("by_exception", [False, True])
@pytest.mark.parametrize("outage", [40, 240])
def test_a_buffer_shortens_an_outage_by_its_own_length_only(tmp_path, by_exception, outage):
    with gateway_to(tmp_path, by_exception) as gateway:
        gateway.run(2 * HOUR)
        gateway.now += outage * HOUR
        gateway.run(2 * HOUR)
        assert hours(tmp_path) == (4, outage)
        for minute in range(120, 180):
            gateway.send(T0 + minute * MINUTE)
        gateway.commit()
    assert hours(tmp_path) == (5, outage - 1)
    (gap,) = read_status(tmp_path).coverage["wall"].gaps
    assert (gap.reason, gap.since) == (Reason.OUTAGE, pytest.approx(T0 + 3 * HOUR, abs=2 * MINUTE))


@pytest.mark.parametrize("comes_first", [False, True])
@pytest.mark.parametrize("age", [60 * DAY, 9557 * DAY])
def test_a_misdated_message_is_no_beginning(tmp_path, age, comes_first):
    with gateway_to(tmp_path) as gateway:
        if not comes_first:
            gateway.run(HOUR)
        gateway.send(T0 - age)
        gateway.link._state.quiet = 5 * MINUTE * comes_first
        gateway.commit()
        gateway.run(T0 + 3 * HOUR - gateway.now)
    assert hours(tmp_path) == (3, 0)
    assert query(tmp_path, "SELECT min(time) FROM results WHERE owner = 'rotor'") == [(T0,)]


def test_nothing_is_known_between_a_late_message_and_the_first_that_had_come(tmp_path):
    with gateway_to(tmp_path, by_exception=True) as gateway:
        gateway.run(3 * HOUR)
        gateway.send(T0 - 6 * HOUR)
        gateway.commit()
    assert hours(tmp_path) == (3, 6)


def test_a_host_clock_that_leaps_ahead_for_a_minute_leaves_no_trace(tmp_path):
    with gateway_to(tmp_path) as gateway:
        gateway.run(2 * HOUR)
        gateway.host_error = 30 * DAY
        gateway.run(MINUTE)
        assert read_status(tmp_path).rows[0].time > T0 + 30 * DAY
        prune(gateway.keeper)
        gateway.host_error = 0
        gateway.run(2 * HOUR)
    assert read_status(tmp_path).rows[0].time == pytest.approx(T0 + 4 * HOUR, abs=2 * MINUTE)
    assert hours(tmp_path) == (4, 0)
    assert query(tmp_path, f"SELECT count(*) FROM outages WHERE until > {T0 + 3 * HOUR}") == [(0,)]


@pytest.mark.parametrize("old_until", [600, 700])
def test_a_replay_with_an_old_file_keeps_the_daemons_backlog(tmp_path, old_until):
    history = series(case_history())
    replay(live_plant(), {name: own.select(slice(600)) for name, own in history.items()}, state=tmp_path)
    with keeper_on(tmp_path, live_plant()) as keeper:
        backlog = samples_of({name: own.select(slice(600, 1700)) for name, own in history.items()})
        keeper.journal(backlog, {}, {"link.live": {"newest": backlog[-1].time}})
    files = {name: own.select(np.r_[:old_until, 1700:1801]) for name, own in history.items()}
    found, expected = replay(live_plant(), files, state=tmp_path), replay(live_plant(), history)
    assert (found["rotor.starts"], found["rotor.unobserved_hours"]) == (2, 0)
    assert found["rotor.damage"] == pytest.approx(expected["rotor.damage"], rel=1e-3)


@pytest.mark.parametrize("was_there", [False, True])
def test_an_asset_does_not_count_the_time_of_its_absence(tmp_path, was_there):
    """The speed is sent once, and the wall unevenly."""
    alone = live_plant(store={"retention": "1 d", "rewind_horizon": "1 h"}, assets__rotor__step="10 min")
    both = changed(alone, assets__second=alone["assets"]["rotor"])
    times = T0 + np.cumsum(np.r_[0, np.random.default_rng(0).integers(1, 30, 1000)]) * MINUTE
    samples = [Sample("speed", T0, 3000.0), *(Sample("wall", time, 530 + time / DAY % 10) for time in times.tolist())]
    for plant, until in ((both if was_there else alone, 12 * HOUR), (alone, 5 * DAY), (both, 5 * DAY)):
        with open_store(tmp_path, writing=True) as store:
            with store.transaction():
                keeper = Keeper(Ledger(store, load_dict(plant), OnChange.CARRY))
            deliver(keeper, [sample for sample in samples if sample.time <= T0 + until], T0 + until)
            samples = [sample for sample in samples if sample.time > T0 + until]
            keeper.close()
            prune(keeper)
    assert hours(tmp_path) == (120, 0)
    found = stored(tmp_path)
    seen = found["second.running_hours"], found["second.unobserved_hours"]
    assert seen == pytest.approx((36, 84) if was_there else (24, 0), abs=0.5)


def test_a_late_sample_costs_only_the_assets_that_read_it(tmp_path):
    plant = live_plant(signals__other={"unit": "degC"})
    plant["assets"]["healthy"] = changed(plant["assets"]["rotor"], inputs={"surface_temperature": "other"})
    samples = samples_of(case_history() | {"other": np.full(1801, 90.0)})
    late = Sample("wall", T0 + 20 * MINUTE, 41.0)
    with keeper_on(tmp_path, plant) as keeper:
        deliver(keeper, samples[:-3])
        ((written,),) = query(tmp_path, "SELECT max(sequence) FROM results")
        keeper.journal([late, *samples[-3:]], {"live": END}, {})
        keeper.work(lambda: False)
        while keeper.unfinished:
            keeper.work(lambda: False)
        assert stored(tmp_path)["healthy.time"] == to_iso(END), "it does not wait for the other"
        keeper.work(lambda: True)
    rows = dict(query(tmp_path, f"SELECT owner, count(*) FROM results WHERE sequence > {written} GROUP BY owner"))
    assert rows["healthy"] == 1
    assert 500 < rows["rotor"] < 1000
    history = case_history() | {"other": np.full(1801, 90.0)}
    history["wall"][20] = 41.0
    assert stored(tmp_path) == totals(replay(plant, history))


@pytest.fixture
def ledger(twin, tmp_path):
    """Runs a command on one plant and one state, and returns its JSON."""
    plant = write_plant(tmp_path, live_plant())

    def run(*words, status=0):
        at = 2 if words[0] == "record" else 1
        given = [*words[:at], *[plant] * (words[0] != "status" and "list" not in words), *words[at:]]
        done = twin(*given, "--state", "state", "--json")
        assert done.status == status, done.err
        return done.err if status else json.loads(done.out)

    return run


def at(minute):
    return to_iso(T0 + minute * MINUTE)


def test_a_strike_makes_a_gap_and_its_withdrawal_undoes_that(ledger, tmp_path):
    wrong, holed = case_history(), case_history()
    wrong["wall"][300:400] -= 150 * np.sin(np.arange(100) * np.pi / 99)
    holed["wall"][300:400] = np.nan
    before = ledger("replay", write_history(tmp_path / "wrong.csv", wrong))
    struck = ledger("record", "strike", "wall", "--from", at(300), "--to", at(399), "--comment", "loose wire")
    expected = replay(live_plant(), holed)
    for name in ("rotor.damage", "rotor.assumed_damage", "rotor.unobserved_hours", "rotor.groove.fatigue_damage"):
        assert struck[name] == pytest.approx(expected[name], rel=1e-9) != before[name]
    status = ledger("status")
    assert (status["signals.wall.gaps.1.reason"], status["signals.wall.gaps"]) == ("struck by a record", 1)
    assert status["signals.wall.observed_share"] == pytest.approx(1 - 101 / 1800)
    assert ledger("recompute")["rotor.damage"] == struck["rotor.damage"]
    assert ledger("record", "withdraw", 1)["rotor.damage"] == before["rotor.damage"]
    assert ledger("status")["signals.wall.gaps"] == 0


def test_a_strike_takes_in_the_rows_that_lean_on_a_bad_sample(ledger, tmp_path):
    rows = [f"{at(minute)},{440 if minute in (100, 110) else 540},3000" for minute in range(0, 300, 10)]
    (tmp_path / "slow.csv").write_text("\n".join(["time,wall,speed", *rows]))
    assert ledger("replay", "slow.csv")["rotor.groove.fatigue_damage"] > 1e-7
    assert ledger("record", "strike", "wall", "--from", at(100), "--to", at(110))["rotor.groove.fatigue_damage"] < 1e-20


def test_and_those_that_hold_it_live(ledger, tmp_path):
    wall = 540 + np.arange(60) % 3 - 100.0 * np.isin(np.arange(60), (20, 21, 22, 23))
    with keeper_on(tmp_path / "state", live_plant()) as keeper:
        deliver(keeper, samples_of(series({"wall": wall, "speed": np.full(60, 3000.0)}, spacing=5 * MINUTE)))
        keeper.close()
    struck = ledger("record", "strike", "wall", "--from", at(100), "--to", at(115))
    assert (struck["rotor.groove.fatigue_damage"] < 1e-15, struck["rotor.unobserved_hours"]) == (True, 21 / 60)
    assert "changed too much" not in ledger("status").get("rotor.doubts", "")


def test_a_rollback_ends_the_strikes_on_the_data_that_it_drops(ledger, tmp_path):
    ledger("replay", history := write_history(tmp_path / "h.csv", case_history()))
    ledger("record", "strike", "wall", "--from", at(300), "--to", at(399))
    ledger("record", "rollback", "--to", at(329))
    assert ledger("replay", history)["rotor.unobserved_hours"] == 31 / 60


def test_a_bare_day_is_struck_whole(ledger, tmp_path):
    ledger("replay", write_history(tmp_path / "h.csv", case_history(), T0 - 3 * HOUR))
    assert (
        24
        <= ledger("record", "strike", "speed", "--from", "2026-03-02", "--to", "2026-03-02")["rotor.unobserved_hours"]
        < 25.1
    )


def test_a_strike_may_cover_the_first_rows(ledger, tmp_path):
    history = {"wall": np.r_[np.full(60, 300.0), np.full(60, 540.0)], "speed": np.full(120, 3000.0)}
    ledger("replay", write_history(tmp_path / "h.csv", history))
    struck = ledger("record", "strike", "wall", "--from", at(-500), "--to", at(59))
    assert (struck["rotor.groove.fatigue_damage"] < 1e-20, struck["rotor.running_hours"]) == (True, 59 / 60)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("strike", "wal", "--from", at(1), "--to", at(2)), "did you mean 'wall'"),
        (("strike", "wall", "--from", at(2), "--to", at(1)), "--to lies before --from"),
        (("strike", "wall", "--from", at(5000), "--to", at(5001)), "runs from 2026-03-02T00:00:00Z"),
        (("strike", "wall", "--from", at(0), "--to", at(1800)), "would strike all the data"),
        (("rollback", "--to", at(5000)), "nothing to take back"),
    ],
)
def test_a_correction_that_cannot_be_meant_is_refused(ledger, tmp_path, words, message):
    ledger("replay", write_history(tmp_path / "h.csv", case_history()))
    assert message in ledger("record", *words, status=2)


@pytest.mark.parametrize("minute", [-10, 899])
def test_after_a_rollback_the_right_history_can_be_replayed(ledger, tmp_path, minute):
    history = case_history()
    ledger("replay", write_history(tmp_path / "1.csv", {name: values[:900] for name, values in history.items()}))
    ledger("replay", write_history(tmp_path / "misdated.csv", history, T0 + 200 * DAY))
    ledger("record", "rollback", "--to", at(minute), "--comment", "wrong year")
    assert ledger("status")["time"] == (at(minute) if minute > 0 else None)
    found = ledger("replay", write_history(tmp_path / "all.csv", history))
    assert {name: found[name] for name in totals(replay(live_plant(), history))} == totals(
        replay(live_plant(), history)
    )
    assert ledger("recompute")["rotor.damage"] == found["rotor.damage"]
    assert (ledger("record", "list")["records.1.work"], ledger("status")["signals.wall.gaps"]) == ("rollback", 0)
    assert "cannot be withdrawn" in ledger("record", "withdraw", 1, status=2)


@pytest.mark.parametrize("flags", [(), ("--keep-samples",)])
def test_a_rollback_sets_live_samples_aside_or_keeps_them_for_after_a_replay(ledger, tmp_path, flags):
    live = {name: own.select(np.r_[:600, 1200:1801]) for name, own in series(case_history()).items()}
    samples = [*samples_of(live), Sample("wall", T0 + 4000 * DAY, 100.0)]
    with keeper_on(tmp_path / "state", live_plant(**QUIET)) as keeper:
        keeper.journal(samples, {"live": END}, {"link.live": {"newest": END, "signals": ["wall", "speed"]}})
        keeper.work(lambda: True)
        keeper.close()
    assert ledger("record", "rollback", "--to", at(599), *flags)["time"] == at(599)
    if flags:
        shutil.copytree(tmp_path / "state", tmp_path / "unfilled")
        with keeper_on(tmp_path / "unfilled", live_plant(**QUIET)) as keeper:
            deliver(keeper, [], END)
        assert stored(tmp_path / "unfilled")["rotor.unobserved_hours"] == pytest.approx(10, abs=0.05)
    ledger("replay", write_history(tmp_path / "h.csv", {name: own[:1200] for name, own in case_history().items()}))
    found = ledger("recompute")
    assert (found["rotor.starts"], found["rotor.unobserved_hours"]) == (2 if flags else 1, 0)
    assert query(tmp_path / "state", "SELECT count(*) FROM samples") == [(len(samples),)]
