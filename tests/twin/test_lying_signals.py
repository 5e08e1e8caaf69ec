"""Records that mislead. Their right values come from the true record beside them, or from a closed form."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from tests.plants import T0, case_plant, changed, over_time, replay, series
from tests.twin.gas_turbines import blade_plant, component_plant, disk_plant, firing
from twin.signals.series import Series
from twin.times import HOUR, MINUTE, SECOND

FAULTS = Path(__file__).parents[1] / "faults" / "data"


@pytest.fixture
def run(twin):
    def replay_fault(name, history, plant="plant.toml"):
        done = twin("replay", FAULTS / name / plant, FAULTS / name / history, "--json")
        assert done.status == 0, done.err
        return json.loads(done.out) | {"notes": done.err}

    return replay_fault


def plant_of(fault, **changes):
    return changed(tomllib.loads((FAULTS / fault / "plant.toml").read_text()), **changes)


def test_a_wall_that_stands_still_through_ten_stops_is_a_gap_from_where_it_froze(run):
    found, true = run("frozen-sensor", "frozen.csv"), run("frozen-sensor", "true.csv")
    assert (found["rotor.unobserved_hours"], found["rotor.assumed_starts"], found["rotor.degraded"]) == (240, 10, True)
    assert found["rotor.damage"] > true["rotor.damage"] == pytest.approx(1.41e-3, rel=0.03)
    assert found["signals.wall.gaps.1.since"] == "2026-03-02T00:00:00Z"
    assert "stuck" in found["signals.wall.gaps.1.reason"]
    assert (found["signals.wall.observed_share"], true["signals.wall.observed_share"]) == (0, 1)


def test_so_is_one_that_is_stuck_with_noise():
    speed = np.loadtxt(FAULTS / "frozen-sensor" / "frozen.csv", delimiter=",", skiprows=1, usecols=2)
    history = {"wall": np.random.default_rng(0).normal(540, 0.3, len(speed)), "speed": speed}
    found = replay(plant_of("frozen-sensor"), series(history, spacing=10 * MINUTE))
    assert found["rotor.assumed_starts"] >= 10


def test_a_quiet_wall_in_whole_kelvins_is_not_frozen():
    wall = np.random.default_rng(0).normal(np.interp(np.arange(1500), [0, 300, 400], [400, 539.5, 540]), 0.1).round()
    assert replay(case_plant(), {"wall": wall, "speed": np.full(1500, 3000.0)})["rotor.unobserved_hours"] == 0


def test_a_noisy_wall_that_goes_flat_is_a_gap_from_where_it_froze():
    wall = 540 + np.random.default_rng(0).normal(0, 0.3, 600).round(1)
    wall[200:380] = wall[200]
    found = replay(case_plant(), {"wall": wall, "speed": np.full(600, 3000.0)})
    assert found["rotor.unobserved_hours"] == pytest.approx(3, abs=2 / 60)


def test_each_start_that_the_speed_shows_is_charged_and_enters_the_forecast(run):
    found = run("gap-with-counted-starts", "wall-dead.csv")
    assert (found["rotor.starts"], found["rotor.assumed_starts"], found["rotor.doubtful"]) == (10, 10, True)
    assert found["rotor.assumed_damage"] == pytest.approx(10 * 3.62e-4, rel=0.01)
    hours = 480 * (1 - found["rotor.damage"]) / found["rotor.damage"]
    assert found["rotor.hours_to_limit"] == pytest.approx(hours, rel=0.02)
    assert found["rotor.horizon_failure_probability"] > 1e-5


def cold_starts():
    columns = np.loadtxt(FAULTS / "gap-with-counted-starts" / "true.csv", delimiter=",", skiprows=1, usecols=(1, 2)).T
    return dict(zip(("wall", "speed"), columns, strict=True))


@pytest.mark.parametrize("lost", [["wall"], ["speed"], ["wall", "speed"]])
def test_hidden_starts_cost_as_much_as_the_worst_that_was_seen(lost):
    """Without any signal, their number follows from the four starts in the eight days before."""
    plant, history = plant_of("gap-with-counted-starts"), cold_starts()
    true = replay(plant, series(history, spacing=10 * MINUTE))
    for signal in lost:
        history[signal][4 * 288 : -2] = np.nan
    found = replay(plant, series(history, spacing=10 * MINUTE))
    assert found["rotor.assumed_starts"] == 6
    assert found["rotor.assumed_damage"] == pytest.approx(
        6 * max(own["damage"] for own in true["starts"][:4]), rel=0.01
    )
    assert found["rotor.damage"] >= 0.999 * true["rotor.damage"]


def test_missing_rows_of_an_even_file_are_gaps(run):
    found = run("silent-hole-under-12h", "holes.csv")
    assert (found["rotor.unobserved_hours"], found["signals.wall.gaps"]) == (105, 10)
    assert found["rotor.damage"] > run("silent-hole-under-12h", "true.csv")["rotor.damage"]


def test_a_speed_that_is_not_sent_at_rest_is_no_gap():
    times = T0 + MINUTE * np.r_[0:60, 5000:5060]
    speed = np.tile(np.interp(np.arange(60), [0, 5, 54, 59], [0, 100, 100, 0]), 2)
    found = replay(disk_plant(), {"n": Series(times, speed)})
    assert (found["disk.unobserved_hours"], found["disk.damage"]) == (0, pytest.approx(2e-4))


def test_a_hole_at_rest_is_a_gap_where_the_source_logs_at_rest():
    found = replay(disk_plant(), {"n": Series(T0 + MINUTE * np.r_[0:90, 400:460], np.zeros(150))})
    assert (found["disk.unobserved_hours"], found["disk.assumed_starts"]) == (pytest.approx(311 / 60), 1)


@pytest.mark.parametrize("history", ["drop1.csv", "drop2.csv", "drop5.csv"])
def test_a_dropout_costs_no_fatigue(run, history):
    found = run("two-sample-dropout", history)
    assert (found["rotor.groove.fatigue_damage"], found["signals.wall.spikes"]) == (0, int(history[4]))


@pytest.mark.parametrize("level", [0, 25])
@pytest.mark.parametrize("rows", [slice(0, 3), slice(100, 104), slice(100, 200), slice(-3, None)])
def test_nor_does_one_at_either_end_or_a_long_one(rows, level):
    wall = np.full(360, 540.0)
    wall[rows] = level
    found = replay(plant_of("two-sample-dropout"), {"wall": wall, "speed": np.full(360, 3000.0)})
    assert found["rotor.groove.fatigue_damage"] < 1e-20
    assert found["rotor.surface_temperature.min"] == 540


@pytest.mark.parametrize("dropout", [[270, 0, 0, 270], [200, 75, 28, 25, 25, 340, 467, 513, 532], [150] * 30])
def test_nor_does_one_with_soft_edges_or_to_any_exact_level(dropout):
    wall = np.random.default_rng(0).normal(540, 0.3, 360)
    wall[100 : 100 + len(dropout)] = dropout
    found = replay(plant_of("two-sample-dropout"), {"wall": wall, "speed": np.full(360, 3000.0)})
    assert found["rotor.surface_temperature.min"] > 530


def test_a_long_dead_beginning_is_said():
    wall = np.where(np.arange(1000) < 700, 0, 540.0)
    found = replay(plant_of("two-sample-dropout"), {"wall": wall, "speed": np.full(1000, 3000.0)})
    assert (found["rotor.surface_temperature.min"], found["rotor.doubtful"]) == (540, True)


def test_a_real_quench_counts_on_any_grid_and_coarse_samples_of_it_are_flagged(run):
    fast, slow = run("sampling-rate", "1s.csv"), run("sampling-rate", "1min.csv")
    for asset in ("default", "fine"):
        assert fast[f"{asset}.groove.stress.max"] == pytest.approx(900.6, rel=2e-3)
        assert fast[f"{asset}.groove.fatigue_damage"] == pytest.approx(1.086e-4, rel=0.01)
        assert (fast[f"{asset}.doubtful"], slow[f"{asset}.doubtful"]) == (False, True)
    assert "changed too much" in slow["notes"]


def test_samples_half_an_hour_apart_leave_the_result_degraded():
    history = {name: values[:30:3] for name, values in cold_starts().items()}
    found = replay(plant_of("gap-with-counted-starts"), series(history, spacing=30 * MINUTE))
    assert (found["rotor.degraded"], found["rotor.doubtful"], found["plant.doubtful"]) == (True, True, True)
    assert found["rotor.unobserved_hours"] == found["rotor.assumed_damage"] == 0


@pytest.mark.parametrize("asset", ["default_step", "one_second", "ten_minutes"])
def test_an_overspeed_between_two_steps_counts(run, asset):
    found = run("step-decimates-fast-data", "overspeed.csv")
    assert found[f"{asset}.slot.stress.max"] == pytest.approx(640 * 1.15**2)
    assert found[f"{asset}.slot.fatigue_damage"] == pytest.approx(4.50e-4, rel=2e-3)


def test_so_do_a_temperature_peak_of_a_component_and_a_pulse_of_current():
    seconds = np.arange(1200)
    pulse, running = (seconds > 610) & (seconds < 640), (seconds > 200) & (seconds < 1000)
    part = {"n": 100.0 * running, "gas": 800.0 * running + 100 * pulse}
    assert replay(component_plant(), series(part, spacing=SECOND))["part.design_cycles"] == pytest.approx(2)
    motor = series({"i": 150 + 400 * pulse, "coolant": 40 + 0 * seconds, "t_yoke": np.nan * seconds}, spacing=SECOND)
    coarse, fine = (
        replay(plant_of("kalman-frozen-sensor", assets__model__step=step), motor)["model.winding.temperature.max"]
        for step in ("60 s", "1 s")
    )
    assert coarse == pytest.approx(fine, abs=0.5)
    assert fine > 110


def test_a_roll_on_less_than_two_per_cent_of_the_flow_heats_the_rotor(run):
    found = run("run-up-below-2-percent-flow", "runup.csv")
    assert found["a.mean_temperature"] == pytest.approx(250, abs=5)
    assert found["a.groove.stress.min"] == pytest.approx(found["b.groove.stress.min"], rel=0.02)
    assert found["a.unobserved_hours"] == 0


def steam_run(flow, speed):
    history = {"steam": 500 + np.sin(np.arange(len(flow))), "flow": flow, "speed": speed}
    return replay(plant_of("begins-at-rest-steam-hot"), history)


def test_a_rotor_that_holds_its_speed_without_flow_has_a_gap_and_one_that_coasts_has_none():
    minutes = np.arange(300)
    flow, coasting = np.where(minutes < 60, 100.0, 0), 3000 * np.exp(-np.maximum(minutes - 61, 0) / 15)
    coasting[60] = 3200  # the overspeed of a trip
    assert steam_run(flow, coasting)["default.unobserved_hours"] == 0
    held = steam_run(flow, 3000 + 0 * flow)
    assert held["default.unobserved_hours"] == pytest.approx(4 - 16 / 60)
    assert held["default.mean_temperature"] > 490


def test_a_rotor_that_rests_under_load_has_a_gap():
    assert steam_run(np.full(300, 100.0), np.where(np.arange(300) < 60, 3000.0, 0))["default.degraded"]


@pytest.mark.parametrize("level", [0, 100])
def test_a_speed_that_stays_while_the_gas_shows_three_runs_is_a_gap(level):
    gas = np.tile(np.interp(np.arange(600), [60, 90, 400, 430], [50, 800, 800, 50]), 3)
    found = replay(component_plant(), {"n": np.full(1800, float(level)), "gas": gas})
    assert found["part.unobserved_hours"] > 10
    assert found["part.starts"] == 3


def test_a_speed_that_dies_on_load_is_a_gap_from_then_and_is_charged_its_creep():
    rng = np.random.default_rng(0)
    history = {"wall": rng.normal(540, 0.3, 3000), "speed": rng.normal(3000, 1, 3000)}
    true = replay(case_plant(), history)
    history["speed"][600:] = 0
    found = replay(case_plant(), history)
    assert found["rotor.unobserved_hours"] == pytest.approx(40, abs=0.05)
    assert found["rotor.damage"] >= true["rotor.damage"]


@pytest.mark.parametrize(("lost", "rows"), [(["wall"], slice(330, 930)), (["wall", "speed"], slice(3000, 4440))])
def test_a_gap_does_not_condemn_a_speed_that_is_truly_at_rest(lost, rows):
    """The second gap hides a run, after which the wall is hot again."""
    minutes = np.arange(7000)
    cooling = np.maximum(minutes - np.where((minutes >= 4400) & ("speed" in lost), 4400, 300), 0)
    history = {"wall": 30 + 510 * np.exp(-cooling / 3000), "speed": np.interp(minutes, [280, 300], [3000, 0])}
    for signal in lost:
        history[signal][rows] = np.nan
    hours = (rows.stop - rows.start + 1) / 60
    assert replay(case_plant(), history)["rotor.unobserved_hours"] == pytest.approx(hours)


def test_a_lone_sample_in_a_hole_does_not_hide_later_holes():
    kept = np.r_[0:600, 960, 1320:4000, 4480:5000]
    history = {"wall": np.random.default_rng(0).normal(540, 0.3, len(kept)), "speed": np.full(len(kept), 3000.0)}
    found = replay(case_plant(), {name: Series(T0 + MINUTE * kept, values) for name, values in history.items()})
    assert found["rotor.unobserved_hours"] == pytest.approx(20, abs=0.1)


def test_a_logger_that_slows_down_in_steady_running_is_learnt():
    minutes = np.arange(4320)
    kept = minutes[(minutes % 720 <= 120) | (minutes % 15 == 0)]
    wall = Series(T0 + MINUTE * kept, np.random.default_rng(0).normal(540, 0.3, len(kept)))
    found = replay(
        plant_of("two-sample-dropout", signals__speed=None, assets__rotor__inputs__speed=None), {"wall": wall}
    )
    assert (found["rotor.unobserved_hours"], found["rotor.assumed_starts"]) == (0.5, 0), "its first two long intervals"


def test_what_one_asset_finds_wrong_makes_the_others_on_that_signal_doubtful():
    plant = changed(disk_plant(), signals__gas={"unit": "degC"}, assets__part=component_plant()["assets"]["part"])
    gas = np.tile(np.interp(np.arange(600), [60, 90, 400, 430], [50, 800, 800, 50]), 2)
    found = replay(plant, {"n": np.zeros(1200), "gas": gas})
    assert (found["disk.unobserved_hours"], found["disk.doubtful"]) == (0, True)


def test_a_recorder_that_stops_with_its_machine_is_charged_nothing():
    times = T0 + MINUTE * np.r_[0:90, 5000:5090]
    true = replay(blade_plant(), firing(2))
    found = replay(blade_plant(), {name: Series(times, values) for name, values in firing(2).items()})
    assert (found["blade.assumed_starts"], found["blade.damage"]) == (0, pytest.approx(true["blade.damage"], rel=0.02))


def test_an_unknown_first_temperature_is_flagged_and_charged(run):
    found = run("begins-at-rest-steam-hot", "start.csv")
    assert (found["default.degraded.max"], found["default.doubtful"]) == (True, True)
    assert (found["told.degraded.max"], found["told.doubtful"], found["told.assumed_damage"]) == (False, False, 0)
    assert found["default.damage"] > found["told.damage"] > 1.5e-4 > 1e-8 > found["default.groove.fatigue_damage"]
    assert "initial_temperature" in found["notes"]


def test_a_steam_temperature_without_a_flow_is_flagged(run, twin):
    found, sound = run("steam-without-flow", "h.csv"), run("steam-without-flow", "h.csv", "with_flow.toml")
    assert (found["ip.doubtful"], found["ip.degraded.max"], found["ip.assumed_damage"]) == (True, True, 0)
    assert (sound["ip.doubtful"], sound["ip.degraded.max"]) == (False, False)
    assert "no steam_flow" in found["notes"]
    assert "no steam_flow" in twin("check", FAULTS / "steam-without-flow" / "plant.toml").out


def test_a_record_that_never_comes_to_rest_is_flagged(run):
    found, whole = run("flights-from-idle", "flights.csv"), run("flights-from-idle", "with_zeros.csv")
    assert found["disk.slot.fatigue_damage"] == pytest.approx(0.0009437, rel=1e-4)
    assert found["disk.damage"] > whole["disk.damage"] == pytest.approx(0.001678, rel=1e-3)
    assert (found["disk.doubtful"], found["disk.degraded"], whole["disk.doubtful"]) == (True, True, False)
    assert "never came to rest" in found["notes"]


def test_a_stuck_sensor_does_not_pull_a_network_from_its_model(run):
    found = run("kalman-frozen-sensor", "overload.csv")
    assert found["corrected.winding.temperature"] == pytest.approx(183.8, abs=0.5)
    assert found["corrected.damage"] == pytest.approx(found["model.damage"], rel=0.01)
    assert (found["corrected.degraded"], found["model.degraded"], found["signals.t_yoke.gaps"]) == (True, False, 1)


def test_a_sensor_that_is_held_for_ten_minutes_is_not_stuck():
    plant, minutes = plant_of("kalman-frozen-sensor", signals__t_yoke__between="hold"), np.arange(300)
    history = {"i": np.where(minutes % 120 < 60, 150.0, 270), "coolant": 40 + 0 * minutes, "t_yoke": np.nan * minutes}
    yoke = over_time(
        changed(plant, assets__model__step="1 min", assets__corrected__step="1 min"), history, "model.yoke.temperature"
    )
    found = replay(
        plant,
        history | {"t_yoke": Series(T0 + MINUTE * minutes[::10], np.random.default_rng(0).normal(yoke[::10], 0.1))},
    )
    assert not found["corrected.degraded.max"]


def test_a_yoke_that_heats_without_current_makes_the_network_doubtful():
    minutes = np.arange(600)
    history = {"i": 0 * minutes, "coolant": 40 + 0 * minutes, "t_yoke": np.interp(minutes, [200, 300], [40, 90])}
    found = replay(plant_of("kalman-frozen-sensor"), history)
    assert (found["corrected.doubtful"], found["model.doubtful"]) == (True, False)


def test_nor_does_one_that_is_stuck_with_noise():
    minutes = np.arange(120)
    history = {"i": np.where(minutes < 30, 150.0, 270), "coolant": 40 + 0 * minutes}
    history["t_yoke"] = 50.86 + np.random.default_rng(0).normal(0, 0.2, 120)
    found = replay(plant_of("kalman-frozen-sensor"), series(history, T0 + HOUR))
    assert found["corrected.winding.temperature"] == pytest.approx(183.8, abs=0.5)
