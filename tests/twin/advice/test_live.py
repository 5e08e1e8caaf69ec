import json
from concurrent.futures import Executor, Future

import numpy as np
import pytest

from tests.plants import write_plant
from tests.twin.advice.closed_loop import closed_loop
from tests.twin.advice.units import COLD, WithoutPlans, live, steam_unit
from twin.alarms.states import State
from twin_adapters.demo import unit as demo

WARM = {"steam": 300.0, "flow": 0.0, "pressure": 0.1, "speed": 0.0}


def warm_unit(metal="300 degC", **changes):
    return steam_unit(20, assets__rotor__initial_temperature=metal, **changes)


def test_plants_that_follow_the_advice_late_keep_their_limits_and_beat_the_ramp(tmp_path):
    outcome = closed_loop(tmp_path)
    assert outcome.share_within_limits >= 0.92
    assert outcome.minutes < outcome.ramp_minutes
    assert [advice["withdrawn"] for advice in outcome.told] == [4, *[0] * (len(outcome.told) - 2), 1]
    assert outcome.told[1]["minutes_to_target"] == pytest.approx(len(outcome.told) - 2, rel=0.05)
    assert not any(advice["beyond_limits"] for advice in outcome.told)

    speed, steam = outcome.history["speed"], outcome.history["steam"]
    assert (np.abs(speed - 1000) <= 60).sum() > 20
    assert ((speed > 1400) & (speed < 2000)).sum() <= 2
    assert np.diff(steam).max() <= 8 + 1e-6
    start = outcome.start
    assert start["minutes_to_target"] == pytest.approx(start["best_minutes"], rel=0.06)
    assert outcome.told[-2]["cycle_damage"] == pytest.approx(outcome.told[1]["cycle_damage"], rel=0.2)


def test_a_ramp_that_is_too_fast_is_foreseen_and_then_met_with_a_hold(tmp_path):
    alarm = {"result": "start.minutes_to_stress_limit", "below": "10 min"}
    plant = warm_unit(
        "200 degC", advisers__start__interval="2 min", advisers__start__min_superheat=None, alarms__hasty=alarm
    )
    with live(tmp_path, plant) as daemon:
        told, stresses = [], []
        for minute in range(36):
            flow = min(60.0 * minute, 800)
            speed = min(400.0 * minute, 3000)
            told.append(
                daemon.feed({"steam": 200 + 9.0 * minute, "flow": flow, "pressure": flow / 7.5, "speed": speed})
            )
            stresses.append(daemon.store.results.latest("rotor").plain()["rotor.inlet_groove.stress"])
        states = {alarm.definition.name: alarm.state for alarm in daemon.store.alarms.all()}
    passed = int(np.argmax(np.array(stresses) < -1000))
    assert passed > 15
    assert told[passed - 6]["minutes_to_stress_limit"] == pytest.approx(6, abs=2)
    assert told[passed - 6]["rotor.inlet_groove.forecast_stress"] < -1000
    assert (told[-1]["withdrawn"], told[-1]["beyond_limits"], states["hasty"]) == (0, True, State.UNACKNOWLEDGED)
    assert (told[-1]["go"], told[-1]["rotor.advised_rate"]) == (False, pytest.approx(0, abs=1e-9))


def turning(speed, steam=250.0, flow=45.0):
    return {"steam": steam, "flow": flow, "pressure": 0.1 + flow / 7.5, "speed": speed}


@pytest.mark.parametrize("speeds", [[313, 613, 913, 1000, 1000], [700, 1070, 1070, 1070, 1070, 1070]])
def test_no_hold_is_skipped_by_a_plant_that_is_quick_or_a_little_off(tmp_path, speeds):
    plant = steam_unit(20, assets__rotor__initial_temperature="150 degC", advisers__start__interval="1 min")
    with live(tmp_path, plant) as daemon:
        told = [daemon.feed(turning(float(speed))) for speed in speeds]
        assert max(advice["advised_speed"] for advice in told[1:]) == pytest.approx(speeds[-1], abs=1)
        assert not any(advice["beyond_limits"] for advice in told)
        assert [daemon.feed(turning(speed)) for speed in (1300.0, 1600.0, 1900.0)][-1]["beyond_limits"]


def test_a_plant_that_stays_behind_is_told_no_jump_and_one_that_has_tripped_is_told_nothing(tmp_path):
    with live(tmp_path, warm_unit(advisers__start__interval="30 min")) as daemon:
        told = [daemon.feed(turning(1000.0, steam=400.0)) for _ in range(12)][1:]
        assert 1000 < max(advice["advised_speed"] for advice in told) <= 1000 + 3 * 300 + 60
        assert max(advice["advised_load"] for advice in told) == pytest.approx(5)
        assert {daemon.feed(turning(speed, 400.0, 0.0))["withdrawn"] for speed in (900.0, 700.0, 500.0)} == {1}


def test_it_is_withdrawn_with_its_reason(tmp_path):
    with live(tmp_path, warm_unit(signals__speed__bridge="1 s")) as daemon:
        assert (daemon.feed(WARM)["withdrawn"], daemon.trouble) == (4, "a plan is being made")
        assert (daemon.feed(WARM)["withdrawn"], daemon.trouble) == (0, None)

        for _ in range(2):
            daemon.keeper.withdraw_advice(["dcs"])
        assert (daemon.advice["withdrawn"], daemon.trouble) == (3, "the source dcs is down")
        assert daemon.advice["go"] is daemon.advice["rotor.advised_rate"] is daemon.advice["minutes_to_target"] is None
        assert len(daemon.store.results.select("owner = 'start'", ())) == 3
        assert [daemon.feed(WARM)["withdrawn"] for _ in range(2)] == [4, 0]

        advice = [daemon.feed(WARM | {"speed": np.nan}) for _ in range(3)][-1]
        assert (advice["withdrawn"], advice["go"], daemon.trouble) == (2, None, "rotor is degraded: it lacks speed")


def test_it_is_withdrawn_while_the_rotors_first_temperature_is_a_guess(tmp_path):
    with live(tmp_path, steam_unit(20)) as daemon:
        assert daemon.feed(WARM)["withdrawn"] == 2
        assert "Set initial_temperature" in daemon.trouble


def test_a_limit_that_cannot_be_kept_is_named(tmp_path):
    with live(tmp_path, warm_unit(advisers__start__max_stress="100 MPa")) as daemon:
        assert [daemon.feed(WARM)["withdrawn"] for _ in range(2)] == [4, 5]
        assert "the stress limit of 100 MPa at rotor." in daemon.trouble


def test_the_rotor_steps_on_while_a_plan_never_comes(tmp_path):
    class Stuck(Executor):
        def submit(self, *_):
            return Future()

    with live(tmp_path, steam_unit(20), Stuck()) as daemon:
        assert {daemon.feed(COLD)["withdrawn"] for _ in range(20)} == {4}
        assert len(daemon.store.results.select("owner = 'rotor'", ())) == 20


def test_the_command_plans_from_the_daemons_latest_step_and_credits_the_hold(twin, tmp_path):
    plant = steam_unit(20, advisers__start__interval="1 h", advisers__start__min_bore_temperature=None)
    with live(tmp_path / "state", plant) as daemon:
        for minute in range(47):
            share = min(minute / 35, 1)
            daemon.feed(
                {"steam": 100 + 100 * share, "flow": 45 * share, "pressure": 0.1 + 5.9 * share, "speed": 1000 * share}
            )
        run = twin("advise", write_plant(".", plant), "--state", "state", "--json")
    values = json.loads(run.out)
    assert values["time"] == "2026-03-02T00:46:00Z"
    legs = range(1, sum(name.endswith(".do") for name in values) + 1)
    held = sum(values[f"legs.{n}.minutes"] for n in legs if values[f"legs.{n}.speed"] < 1001)
    slowest = json.loads(twin("advise", "plant.toml", "--state", "state", "--to", "360 degC", "--json").out)
    assert held == pytest.approx(20 - 14, abs=0.1), "it has been within 105 rpm of the hold for 14 min"
    assert slowest["duration_minutes"] < 20 + 2000 / 300 + 19


def test_a_restarted_daemon_reviews_a_start_that_it_has_not_seen_end(tmp_path):
    history = [{signal: demo.values_at(minute)[signal] for signal in COLD} for minute in range(150)]
    plant = steam_unit(20, advisers__start__interval="1 h")
    with live(tmp_path, plant, WithoutPlans()) as daemon:
        for values in history[:100]:
            daemon.feed(values)
        assert "best_minutes" not in daemon.store.results.starts("rotor", 1)[0].details
    with live(tmp_path, plant, WithoutPlans()) as daemon:
        daemon.rows = history[:100]
        for values in history[100:]:
            advice = daemon.feed(values)
        start = daemon.store.results.starts("rotor", 1)[0].details
    assert advice["withdrawn"] == 1
    assert start["minutes_to_target"] == pytest.approx(134 - 25, abs=2)
    assert start["best_minutes"] < start["minutes_to_target"]
    assert 0 < start["best_damage"] < start["cycle_damage"]
