"""For every type of asset: a spoilt history gives the true damage within 10 %, or a flag."""

from functools import cache

import numpy as np
import pytest

from tests.plants import T0, case_plant, changed, load_dict, replay
from tests.system.daemon import over_mqtt
from tests.twin.gas_turbines import FATIGUE, blade_plant, component_plant, disk_plant
from tests.twin.test_components_and_wear import engine_plant
from tests.twin.test_keeper import deliver, keeper_on, samples_of, stored
from tests.twin.test_lying_signals import plant_of
from tests.twin.test_magnetic_bearing import ring
from twin.assets.registry import ASSET_TYPES
from twin.signals.series import Series
from twin.times import HOUR, MINUTE

CYCLE, CYCLES = 720, 6  # minutes, and how many
MINUTES = np.arange(CYCLE * CYCLES)
SEEDS = range(12)


def daily(minutes, values):
    return np.interp(MINUTES % CYCLE, minutes, values)


def true_histories():
    """By type: the plant, the result to compare, and each signal's clean values with the size of their noise."""
    turning, load = daily([90, 110, 520, 550], [0, 1, 1, 0]), daily([100, 170, 480, 520], [0, 1, 1, 0])
    current = 150 + 90 * load
    blade = blade_plant(ensemble__members=2, assets__blade__restraint=0.3, assets__blade__step="1 min")
    next(iter(blade["materials"].values())).update(FATIGUE, expansion="1.4e-5 / K")
    wear = 600 + 400 * (0.8 - 0.5) + MINUTES / 200
    return {
        "steam_rotor": (case_plant(), "rotor.damage", {"wall": (250 + 290 * load, 0.3), "speed": (3000 * turning, 1)}),
        "disk": (disk_plant(), "disk.damage", {"n": (100 * turning, 0.03)}),
        "turbine_blade": (
            blade,
            "blade.damage",
            {"gas": (100 + 1200 * load, 1), "coolant": (50 + 400 * load, 0.5), "speed": (3000 * turning, 1)},
        ),
        "component": (component_plant(), "part.damage", {"n": (100 * turning, 0.03), "gas": (100 + 740 * load, 1)}),
        "engine": (
            changed(engine_plant(), assets__gt__inputs__ambient_pressure=None),
            "gt.temperature_drift",
            {
                "gas_temperature": (100 + (wear - 100) * load, 1),
                "ambient_temperature": (15 + 0 * load, 0.1),
                "load": (32 * load, 0.03),
                "speed": (9600 * turning, 3),
            },
        ),
        "thermal_network": (
            plant_of("kalman-frozen-sensor", assets__corrected=None, assets__model__step="1 min"),
            "model.damage",
            {"i": (current, 0.5), "coolant": (40 + 0 * load, 0.1)},
        ),
        "magnetic_bearing": (
            ring(2, assets__b__insulation_class="F"),
            "b.damage",
            {"ambient": (60 + 0 * load, 0.1), "i1": (current / 40, 0.01), "i2": (3 + 0 * load, 0.01)},
        ),
    }


@cache
def truth(kind):
    plant, name, clean = true_histories()[kind]
    rng, plant = np.random.default_rng(0), changed(plant, ensemble__members=2)
    history = {s: np.where(values == 0, 0, rng.normal(values, noise)) for s, (values, noise) in clean.items()}
    return plant, name, history, replay(plant, history)


def spoilt(history, rng, signals, first_minute=60):
    kept = {signal: np.ones(len(MINUTES), bool) for signal in history}
    history = {signal: values.copy() for signal, values in history.items()}
    for _ in range(rng.integers(1, 4)):
        first = rng.integers(first_minute, len(MINUTES) - 60)
        rows = slice(first, min(first + int(np.exp(rng.uniform(0.7, 7.5))), len(MINUTES) - 30))
        signal, fault = rng.choice(signals), rng.choice(["hole", "hole in all", "bad", "freeze", "dropout"])
        if fault.startswith("hole"):
            for name in signals if fault == "hole in all" else [signal]:
                kept[name][rows] = False
        elif fault == "dropout":
            history[signal][first : min(first + 8, rows.stop)] = 0
        else:
            history[signal][rows] = np.nan if fault == "bad" else history[signal][first]
    return {signal: Series(T0 + MINUTE * MINUTES[kept[signal]], own[kept[signal]]) for signal, own in history.items()}


def is_flagged(found, asset):
    return found[f"{asset}.unobserved_hours"] > 0 or found[f"{asset}.doubtful"] or found[f"{asset}.degraded"]


def test_every_type_is_tried():
    assert true_histories().keys() == ASSET_TYPES.keys()


@pytest.mark.parametrize("kind", ASSET_TYPES)
def test_the_true_history_has_no_flag(kind):
    _, name, _, true = truth(kind)
    assert true[name] > 0
    assert not is_flagged(true, name.partition(".")[0])


@pytest.mark.parametrize("kind", ASSET_TYPES)
def test_it_is_right_or_flagged(kind):
    plant, name, history, true = truth(kind)
    file = load_dict(plant)
    for seed in SEEDS:
        found = replay(file, spoilt(history, np.random.default_rng(seed), list(history)))
        assert is_flagged(found, name.partition(".")[0]) or found[name] == pytest.approx(true[name], rel=0.1), seed


def test_a_gas_temperature_that_drops_to_zero_is_no_drift():
    plant, name, history, true = truth("engine")
    gas = np.where((MINUTES >= 3267) & (MINUTES < 3275), 0, history["gas_temperature"])
    assert replay(plant, history | {"gas_temperature": gas})[name] == pytest.approx(true[name], rel=0.01)


@pytest.mark.parametrize(
    ("kind", "signal"),
    [
        *[("steam_rotor", "wall"), ("steam_rotor", "speed"), ("turbine_blade", "gas"), ("turbine_blade", "speed")],
        *[("component", "gas"), ("component", "n")],
    ],
)
def test_it_is_not_too_low_where_another_signal_shows_the_starts(kind, signal):
    """Two starts are seen first. The 1 % is the noise, which makes some starts harsher than those."""
    plant, name, history, true = truth(kind)
    file = load_dict(plant)
    for seed in SEEDS:
        found = replay(file, spoilt(history, np.random.default_rng(seed), [signal], 2 * CYCLE + 100))
        assert found[name] >= 0.99 * true[name], seed


@pytest.mark.parametrize("kind", ASSET_TYPES)
def test_disorder_and_late_refills_give_the_totals_of_the_same_samples_in_order(tmp_path, kind):
    plant, name, history, true = truth(kind)
    plant, rng = over_mqtt(plant, "mqtt://127.0.0.1"), np.random.default_rng(1)
    plant["store"] = {"retention": "1 h"}  # so that it reports hourly
    samples, end = samples_of(spoilt(history, rng, list(history))), T0 + MINUTE * int(MINUTES[-1])
    times = np.array([sample.time for sample in samples])
    is_buffered = (times > T0 + 20 * HOUR) & (times < T0 + 33 * HOUR)
    arrivals = times + rng.exponential(5 * MINUTE, len(times)) + is_buffered * 15 * HOUR
    with keeper_on(tmp_path / "late", plant) as keeper:
        for batch in np.array_split(np.argsort(arrivals), 12):
            deliver(keeper, [samples[at] for at in batch], min(int(arrivals[batch[-1]]), end))
    with keeper_on(tmp_path / "in order", plant) as keeper:
        deliver(keeper, samples, end)
    found = stored(tmp_path / "late")
    assert found == stored(tmp_path / "in order")
    assert is_flagged(found, name.partition(".")[0]) or found[name] == pytest.approx(true[name], rel=0.1)
