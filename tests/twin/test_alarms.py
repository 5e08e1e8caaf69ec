import json
import re
import shutil
from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from tests.plants import T0, case_history, case_plant, load_dict, replay, totals, write_plant
from tests.servers.opcua import make_certificate
from tests.twin.test_keeper import END, deliver, live_plant, query, samples_of, stored
from twin.alarms.board import Board
from twin.alarms.health import Health
from twin.alarms.model import Alarm, Command, CommandRefusedError, Definition, Limits
from twin.alarms.states import TRANSITIONS, State, Trigger
from twin.errors import InputError
from twin.ledger import Ledger
from twin.live.keeper import Keeper
from twin.live.watch import Watch
from twin.live.wiring import outputs_of
from twin.ports import Sample
from twin.status import read_status
from twin.store.database import wall_clock
from twin.store.store import open_store
from twin.times import HOUR, MINUTE, SECOND

nan = np.nan
HEATING = {"result": "rotor.groove.stress", "below": "-480 MPa", "deadband": "20 MPa"}


class Rig:
    """One alarm above 10 with a deadband of 2, fed once a minute."""

    def __init__(self, **settings):
        limits = Limits("x", "K", above=10, deadband=2)
        self.alarm = Alarm(Definition("a", "x is high", "high", "", "o", limits, max_shelve=8 * HOUR, **settings))
        self.board, self.minute = Board([self.alarm]), 0

    def feed(self, *values, **others):
        times = MINUTE * (self.minute + np.arange(len(values)))
        self.board.follow({key: (times, np.array(v, float)) for key, v in {"x": values, **others}.items()}, 0)
        self.minute += len(values)
        return self.alarm.state

    def do(self, trigger, **details):
        self.board.obey(Command("a", trigger, "operator", **details), 0)
        return self.alarm.state

    def minutes_of(self, trigger):
        return [step.time // MINUTE for step in self.board.transitions if step.trigger is trigger]


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize(
    ("delays", "rises", "clears"),
    [({}, [1, 5, 10], [4, 9, 11]), ({"on_delay": 3 * MINUTE}, [8], [9]), ({"off_delay": 2 * MINUTE}, [1], [13])],
)
def test_deadband_and_delays(delays, rises, clears, at_once):
    rig, values = Rig(**delays), [10, 11, 9, 11, 8, 12, nan, 9, 12, 0, 12, 0, 0, 0]
    for batch in [values] if at_once else [[value] for value in values]:
        rig.feed(*batch)
    assert (rig.minutes_of(Trigger.RISE), rig.minutes_of(Trigger.CLEAR)) == (rises, clears)


def test_both_ways_back_to_normal():
    rig = Rig()
    assert [rig.feed(11), rig.do(Trigger.ACKNOWLEDGE), rig.feed(0)] == [1, 2, 0]
    assert [rig.feed(11), rig.feed(0), rig.feed(11), rig.feed(0), rig.do(Trigger.ACKNOWLEDGE)] == [1, 3, 1, 3, 0]
    assert rig.alarm.activations == 3


def test_every_state_can_be_reached_and_left():
    assert {after for moves in TRANSITIONS.values() for after in moves.values()} == set(TRANSITIONS) == set(State)


def test_a_shelf_runs_out_and_a_standing_cause_rises_again():
    rig = Rig()
    rig.feed(11)
    assert rig.do(Trigger.SHELVE, duration=HOUR) == rig.feed(0, 11) == State.SHELVED
    rig.board.expire_shelves(HOUR - 1)
    assert rig.alarm.state == State.SHELVED
    rig.board.expire_shelves(HOUR)
    assert (rig.alarm.state, rig.alarm.activations) == (State.UNACKNOWLEDGED, 2)
    assert [rig.do(Trigger.SHELVE), rig.feed(0)] == [State.SHELVED, State.NORMAL], "shelved once"


def test_out_of_service_it_is_deaf():
    rig = Rig()
    assert [rig.do(Trigger.REMOVE), rig.feed(11), rig.do(Trigger.RESTORE)] == [6, 6, 1]


def test_the_plants_state_suppresses_it():
    rig = Rig(suppress_when=Limits("running", below=0.5))
    assert rig.feed(0, 11, 11, running=[1, 0, 0]) == State.SUPPRESSED
    assert rig.feed(11, running=[1]) == State.UNACKNOWLEDGED
    assert rig.minutes_of(Trigger.RISE) == [3]


@pytest.mark.parametrize(
    ("trigger", "details", "message"),
    [
        (Trigger.ACKNOWLEDGE, {"seen": 1}, "has risen again since"),
        (Trigger.UNSHELVE, {}, "cannot unshelve 'a': it is unacknowledged"),
        (Trigger.CLEAR, {}, "cannot clear"),
        (Trigger.SHELVE, {"duration": 9 * HOUR}, "for 8 h at most"),
        (Trigger.COMMENT, {"comment": "x" * 501}, "500 characters at most"),
    ],
)
def test_a_command_that_does_not_fit_changes_nothing(trigger, details, message):
    rig = Rig()
    rig.feed(11, 0, 11)
    with pytest.raises(CommandRefusedError, match=message):
        rig.do(trigger, **details)
    assert (rig.alarm.state, len(rig.board.transitions)) == (State.UNACKNOWLEDGED, 3)


def test_a_replay_counts_activations_of_percentiles_and_built_in_alarms():
    plant = case_plant(
        ensemble__members=40,
        materials__steel__expansion={"value": "1.2e-5 / K", "cov": 0.1},
        assets__rotor__locations__groove__stress_limit="800 MPa",
        alarms__nominal={"result": "rotor.groove.stress", "below": "-125 ksi"},
        alarms__worst={"result": "rotor.groove.stress.p05", "below": "-125 ksi"},
        alarms__standing={
            "result": "rotor.mean_temperature",
            "above": "100 degF",
            "suppress_when": {"result": "rotor.running"},
        },
    )
    results = replay(plant, {name: values[:140] for name, values in case_history().items()})
    counts = [results[f"alarms.{name}.activations"] for name in ("nominal", "worst", "rotor_heating", "standing")]
    assert counts == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("name", "alarm", "message"),
    [
        (
            "a",
            HEATING | {"result": "rotor.grove.stress"},
            "a.result: no result 'rotor.grove.stress'; did you mean 'rotor.groove.stress'?",
        ),
        ("a", HEATING | {"below": -480}, "a.below: -480 needs a unit"),
        ("a", HEATING | {"below": "1 K"}, "a.below: 'K' is not a unit of value in MPa"),
        ("a", HEATING | {"above": "-470 MPa"}, "it could never clear"),
        ("a", {"result": "rotor.damage"}, "give it a limit"),
        ("a", HEATING | {"suppress_when": {"result": "rotor.runing"}}, "a.suppress_when.result: no result"),
        ("rotor_life_use", {"enabled": False}, "did you mean 'rotor_life_used'?"),
        ("disk_nearly_full", {"above": 1}, "have no result or limits"),
    ],
)
def test_a_faulty_alarm_is_refused(name, alarm, message):
    with pytest.raises(InputError, match=re.escape(message)):
        outputs_of(load_dict(case_plant(alarms={name: alarm})))


def test_a_built_in_alarm_can_be_changed_or_turned_off():
    plant = case_plant(alarms={"rotor_life_used": {"above": "50 %"}, "rotor_beyond_tables": {"enabled": False}})
    alarms = {alarm.name: alarm for alarm in outputs_of(load_dict(plant))[1]}
    assert (alarms["rotor_life_used"].limits.above, alarms["rotor_life_used"].action) == (0.5, "Plan an inspection.")
    assert "rotor_beyond_tables" not in alarms


def watching(store, plant):
    file = load_dict(plant)
    with store.transaction():
        ledger = Ledger(store, file, None)
    watch = Watch(ledger, outputs_of(file)[1])
    return Keeper(ledger, watch), watch


def states(folder):
    return {alarm.definition.name: alarm.state for alarm in read_status(folder).alarms if alarm.state}


def test_neither_a_kill_nor_a_rewind_tells_an_alarm_twice(tmp_path):
    plant, samples = live_plant(alarms__heating=HEATING), samples_of(case_history())
    for part in (samples[:240], samples[240:]):
        with open_store(tmp_path, writing=True) as store:
            keeper, watch = watching(store, plant)
            deliver(keeper, part)
            watch.obey(Command("heating", Trigger.ACKNOWLEDGE, "operator", "seen"))
            deliver(keeper, [Sample("wall", T0 + MINUTE, 41.0 + len(part) / 1e4)], part[-1].time)
    log = query(tmp_path, "SELECT trigger, who FROM alarm_log WHERE alarm = 'heating'")
    rise, ack, clear = ("rise", "twin"), ("acknowledge", "operator"), ("clear", "twin")
    later = replay(plant, case_history())["alarms.heating.activations"] - 1
    assert log == [rise, ack, clear, *[rise, clear] * later, ack]
    assert query(tmp_path, "SELECT count(*) FROM results WHERE owner = 'alarms.heating'") == [(len(log),)]


def test_an_excursion_that_only_late_samples_show_is_told_once(tmp_path):
    samples = samples_of({"wall": np.full(120, 50.0), "speed": np.zeros(120)})
    held_back = [s._replace(value=90.0) for s in map(Sample._make, samples) if s.signal == "wall"][60:70]
    prompt = [s for s in samples if s[0] != "wall" or not held_back[0].time <= s[1] <= held_back[-1].time]
    with open_store(tmp_path, writing=True) as store:
        keeper, watch = watching(
            store, live_plant(alarms__hot={"result": "rotor.surface_temperature", "above": "80 degC"})
        )
        deliver(keeper, prompt)
        deliver(keeper, held_back, samples[-1][1])
        assert states(tmp_path)["hot"] is State.RETURNED_UNACKNOWLEDGED
        watch.obey(Command("hot", Trigger.ACKNOWLEDGE, "operator"))
        deliver(keeper, [Sample("wall", T0 + MINUTE, 51.0)], samples[-1][1])
    log = query(tmp_path, "SELECT trigger, comment FROM alarm_log WHERE alarm = 'hot'")
    assert log == [("rise", "90 °C"), ("clear", ""), ("acknowledge", "")]


def test_a_delay_that_runs_out_in_a_gap_waits_for_a_value():
    rig = Rig(on_delay=3 * MINUTE)
    assert rig.feed(11, nan, nan, nan, nan) == rig.feed(0) == rig.feed(11, nan, nan, nan) == State.NORMAL
    assert rig.feed(11) is State.UNACKNOWLEDGED


def test_a_redefined_alarm_rises_anew_and_a_removed_one_is_logged(tmp_path):
    hot = {"result": "rotor.surface_temperature", "above": "40 degC"}
    samples = samples_of({"wall": np.full(30, 50.0), "speed": np.zeros(30)})
    for part, alarm in enumerate((hot, hot | {"priority": "critical"}, hot | {"enabled": False})):
        with open_store(tmp_path, writing=True) as store:
            keeper, watch = watching(store, live_plant(alarms__hot=alarm))
            deliver(keeper, samples[20 * part : 20 * part + 20])
            if not part:
                watch.obey(Command("hot", Trigger.ACKNOWLEDGE, "operator"))
    log = query(tmp_path, "SELECT trigger FROM alarm_log WHERE alarm = 'hot'")
    assert [trigger for (trigger,) in log] == ["rise", "acknowledge", "redefine", "rise", "redefine"]


def test_a_built_in_alarm_keeps_its_keys_on_a_percentile_and_clears_with_few_members():
    plant = case_plant("bearing", ensemble__members=5, alarms__bearing_life_used={"result": "bearing.damage.p95"})
    alarms = {alarm.name: alarm for alarm in outputs_of(load_dict(plant))[1]}
    assert (alarms["bearing_life_used"].priority, alarms["bearing_life_used"].limits.above) == ("low", 0.75)
    limits = alarms["bearing_limit"].limits
    assert 0.5 / 6 < limits.above - limits.deadband < limits.above < 1.5 / 6


def test_a_dead_link_neither_hides_an_older_doubt_nor_adds_one(tmp_path):
    down, up = {"sources.live.connected": False, "sources.live.trouble": "refused"}, {"sources.live.connected": True}
    with open_store(tmp_path, writing=True) as store:
        file = load_dict(live_plant())
        health, board, clock = Health(file.plant, store), Board(map(Alarm, outputs_of(file)[1])), iter(range(1000))

        def after_a_while(links, **doubtful):
            for _ in range(4):
                health.judge(board, links, doubtful, [], next(clock) * MINUTE)
            return board.alarms["results_degraded"].state.is_active, board.alarms["results_degraded"].activations

        assert after_a_while(down) == after_a_while(up, rotor=False) == (False, 0), "it is only settling"
        assert (
            after_a_while(up, rotor=True)
            == after_a_while(down, rotor=True)
            == after_a_while(up, rotor=True)
            == (True, 1)
        )


def test_the_daemon_alarms_on_itself_and_a_dead_link_gives_one_alarm(tmp_path, monkeypatch):
    now, up = wall_clock(), {"sources.live.connected": True, "sinks.db.connected": True}
    down = up | {"sources.live.connected": False, "sources.live.trouble": "refused"}
    sink = {"type": "influxdb", "url": "https://127.0.0.1", "version": 1, "database": "plant"}
    sink["ca_file"] = str(make_certificate(tmp_path, "sink", days=40)[0])
    free = SimpleNamespace(free=10**11)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: free)
    with open_store(tmp_path, writing=True) as store:
        keeper, watch = watching(store, live_plant(sinks__db=sink))

        def after(duration, links):
            nonlocal now
            for now in (now + SECOND, now + SECOND + duration):  # noqa: B020
                monkeypatch.setattr("twin.live.watch.wall_clock", lambda: now)  # noqa: B023
                watch.look_around(links, keeper.late())
            return {name for name, state in states(tmp_path).items() if state.is_active}

        history = case_history()
        history["wall"][1700:] = nan
        deliver(keeper, samples_of(history), END)
        query(tmp_path, "UPDATE sinks SET sent = (SELECT max(sequence) FROM results)")
        assert after(10 * SECOND, down) == set()
        assert after(HOUR, down) == {"source_live_down"}
        assert after(MINUTE, up) == set(), "the link has only just come back"
        assert after(MINUTE, up) == {"results_degraded"}
        free.free = 10**8
        failing = up | {"sinks.db.trouble": "refused"}
        expected = {"results_degraded", "sink_db_behind", "disk_nearly_full", "certificate_expiring"}
        assert after(timedelta(days=11) // timedelta(microseconds=1), failing) == expected


def test_ack_without_a_daemon(twin, tmp_path):
    with open_store(tmp_path / "state", writing=True) as store:
        deliver(watching(store, live_plant(alarms__heating=HEATING))[0], samples_of(case_history())[:240])
    assert (
        "heating (medium, unacknowledged): rotor.groove.stress is below -480 MPa"
        in twin("status", "--state", "state").out
    )
    assert "did you mean 'heating'?" in twin("ack", "heatin", "--state", "state").err
    assert json.loads(twin("ack", "--all", "--state", "state", "--json").out)["alarms.heating.state"] == 2
    assert twin("ack", "heating", "--state", "state").status == 2
    assert twin("ack", "heating", "--state", "state", "--shelve", "2 h").out == "heating: shelved\n"
    assert twin("ack", "heating", "--state", "state", "--out-of-service").out == "heating: out of service\n"
    write_plant(tmp_path, case_plant(alarms__a=HEATING | {"result": "rotor.stress"}))
    assert twin("check").status == 2


@pytest.mark.parametrize("is_killed", [False, True])
def test_an_alarm_on_a_nominal_value_does_not_wait_for_the_statistics_of_other_assets(tmp_path, is_killed):
    hot = {"result": "second.surface_temperature", "above": "60 degC"}
    quiet = hot | {"suppress_when": {"result": "second.surface_temperature.p95", "above": "60 degC"}}
    plant = live_plant(alarms={"hot": hot, "spread": hot | {"result": f"{hot['result']}.p50"}, "quiet": quiet})
    plant["assets"]["second"] = plant["assets"]["rotor"]
    history = {"wall": [40.0, 45, 50, 65, 70], "speed": [0] * 5}
    samples = samples_of(history)
    with open_store(tmp_path, writing=True) as store:
        keeper, _ = watching(store, plant)
        deliver(keeper, samples[:6])
        keeper.journal(samples[6:8], {"live": samples[7].time}, {})
        keeper.work(lambda: False)
        assert (list(states(tmp_path)), stored(tmp_path)["time"]) == (["hot"], "2026-03-02T00:02:00Z")
        keeper = watching(store, plant)[0] if is_killed else keeper
        keeper.journal(samples[8:], {"live": samples[-1].time}, {})
        while keeper.has_work():
            keeper.work(lambda: False)
    assert query(tmp_path, "SELECT alarm FROM alarm_log WHERE trigger = 'rise'") == [("hot",), ("spread",)]
    assert stored(tmp_path) == totals(replay(plant, history))
