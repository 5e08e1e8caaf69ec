"""The checks on signals must not cry wolf: sound data gets no gap."""

import json
import shutil
import tomllib

import numpy as np
import polars as pl
import pytest

from tests.plants import CASES, T0, case_plant, changed, outside_data, replay, series, write_plant
from tests.twin.test_lying_signals import plant_of
from tests.validation.test_motor_record import MOTOR
from tests.validation.turbine import GLITCHY_RECORD, LONG_RECORD, turbine_history, turbine_plant
from twin.config.base import Bounds
from twin.config.signal import SignalConfig
from twin.config.units import NUMBER, TEMPERATURE
from twin.signals.feed import Feed
from twin.signals.rules import Input, SignalRules
from twin.signals.series import Series
from twin.times import DAY, MINUTE, SECOND

REPLAYS = [
    (folder.name, run["arguments"])
    for folder in sorted(CASES.iterdir())
    for run in tomllib.loads((folder / "case.toml").read_text())["runs"]
    if run["arguments"][0] == "replay" and folder.name not in ("advice", "surrogate-fit")  # their files are made first
]


def assert_whole(done, spikes=0):
    assert done.status == 0, done.err
    found = json.loads(done.out)
    assert {value for name, value in found.items() if name.endswith(".observed_share")} == {1}
    assert not any(value for name, value in found.items() if name.endswith(("unobserved_hours", "degraded.max")))
    assert sum(value for name, value in found.items() if name.endswith(".spikes")) == spikes


@pytest.mark.parametrize(("case", "arguments"), REPLAYS)
def test_no_case_has_a_gap(twin, tmp_path, case, arguments):
    shutil.copytree(CASES / case, tmp_path, dirs_exist_ok=True)
    assert_whole(twin(*arguments, "--json"))


@pytest.mark.parametrize("between", ["linear", "hold"])
@pytest.mark.parametrize("deadband", [0.5, 2])
def test_nor_has_a_noisy_start_that_is_reported_by_exception(between, deadband):
    rng, minutes = np.random.default_rng(0), np.arange(0, 1800, 1 / 6)
    wall, speed = np.loadtxt(CASES / "rotor-wall" / "history.csv", delimiter=",", skiprows=1, usecols=(1, 2)).T
    history = {}
    for name, values, noise, band in (("wall", wall, 0.15, deadband), ("speed", speed, 0.5, 10 * deadband)):
        read, kept = np.interp(minutes, np.arange(1801), values) + rng.normal(0, noise, len(minutes)), [0]
        for at, value in enumerate(read):
            kept += [at] * int(abs(value - read[kept[-1]]) > band or at == len(read) - 1)
        history[name] = Series(T0 + (minutes[kept] * MINUTE).round().astype(np.int64), read[kept])
    plant = case_plant(signals__wall__between=between, signals__speed__between=between)
    assert replay(plant, history)["rotor.unobserved_hours"] == 0


@pytest.mark.parametrize(("record", "spikes"), [(LONG_RECORD, 0), (GLITCHY_RECORD, 4)])
def test_nor_has_a_steam_turbine(record, spikes):
    found = replay(turbine_plant(record), turbine_history(record))
    assert (found["rotor.unobserved_hours"], found["rotor.doubtful"], found["signals.steam.spikes"]) == (0, 0, spikes)


def test_nor_has_a_boiler(twin, tmp_path):
    plant = changed(
        plant_of("two-sample-dropout", signals__speed=None, assets__rotor__inputs__speed=None),
        signals__wall__tag="TE_8332A.AV_0#",
    )
    assert_whole(
        twin("replay", write_plant(tmp_path, plant), outside_data("boiler/boiler_outlet_temp_univ.csv"), "--json")
    )


def test_nor_has_a_motor_with_its_sensors(twin, tmp_path):
    (tmp_path / "motor.toml").write_text(MOTOR)
    assert_whole(twin("replay", "motor.toml", outside_data("motor/profile-24.csv"), "--interval", "2.5 s", "--json"))


def rows_in_gaps(samples, is_temperature, step, **keys):
    """Of a signal by itself, for the records that no asset reads."""
    kind, size = TEMPERATURE if is_temperature else NUMBER, 2 * np.nanmax(np.abs(samples.values)) + 1
    expected = Input("s", Bounds(kind, -size, max(size, 400)), 50.0 if is_temperature else None)
    rules = SignalRules.of(SignalConfig(unit="degC" if is_temperature else "", **keys), expected)
    feed = Feed({"s": rules.for_files()}, step)
    feed.push({"s": samples}, int(samples.times[-1]))
    feed.finish()
    return int(np.isnan(feed.take(feed.settled).values["s"]).sum())


def test_nor_has_any_signal_of_a_pump_or_any_other_column_of_the_turbines():
    for path in sorted(outside_data("pump-faults").glob("*.csv")):
        table = pl.read_csv(path, separator=";", try_parse_dates=True)
        for name in table.columns[1:-2]:
            samples = Series(table["datetime"].dt.epoch().to_numpy(), table[name].to_numpy())
            assert not rows_in_gaps(samples, name.startswith("T"), SECOND), (path.name, name)
    for path in sorted(outside_data("steam-turbine").glob("*.csv")):
        table = pl.read_csv(path)
        for name in (name for name in table.columns if "." in name):
            samples = series({"s": table[name].to_numpy()})["s"]
            assert not rows_in_gaps(samples, "temperature" in name, MINUTE), (path.name, name)


def test_the_daily_means_of_a_wind_farm_lack_only_the_days_that_have_no_value():
    """Samples that are a day apart need a `max_gap`."""
    table = pl.read_csv(outside_data("wind-farm/daily.csv"), try_parse_dates=True)
    for turbine in table.partition_by("turbine_id"):
        days = turbine["timestamp"].dt.epoch().to_numpy()
        for name in table.columns[2:]:
            values = turbine[name].to_numpy()
            lacking = np.ptp(days) // DAY + 1 - np.isfinite(values).sum()
            assert rows_in_gaps(Series(days, values), "temperature" in name, DAY, max_gap="36 h") == lacking, name
