import re
import tempfile
import tomllib
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from tests.plants import T0, case_plant, changed, load_dict, over_time, replay, series, totals
from twin.errors import InputError
from twin.ledger import OnChange
from twin.replay import fresh_engine
from twin.signals.series import Series
from twin.times import MINUTE, SECOND
from twin_models.magnet import MU_0, load_and_capacity

B = "assets__b__"
AMPLIFIER = {
    "heat_capacity": "100 J/K",
    "to_cabinet": "1 K/W",
    "idle_loss": "10 W",
    "on_resistance": "0.5 ohm",
    "trip_temperature": "90 degC",
}
MAGNET = {"turns": 100, "pole_area": "1000 mm^2", "air_gap": "0.5 mm", "saturation": "1.2 T"}
PER_AMPERE_SQUARED = MU_0 * 100**2 * 1e-3 / 1e-3**2


def axial(**changes):
    """Its coils stay at the ambient temperature, so that the loop can be worked out by hand."""
    bearing = {
        "type": "magnetic_bearing",
        "orientation": "axial",
        "start": "steady",
        "inputs": {"ambient_temperature": "air", "currents": ["pull", "push"]},
        "coil": {"resistance_20c": "2 ohm", "heat_capacity": "1 J/K", "to_yoke": "1e-7 K/W"},
        "yoke": {"heat_capacity": "1 J/K", "to_ambient": "1e-7 K/W"},
    }
    signals = {"air": {"unit": "degC"}, "pull": {"unit": "A"}, "push": {"unit": "A"}}
    return changed({"signals": signals, "assets": {"b": bearing}}, **changes)


def at(plant, air=20.0, pull=4.0, push=2.0, **others):
    return replay(plant, {name: [value] * 2 for name, value in dict(air=air, pull=pull, push=push, **others).items()})


def ring(members=50, **changes):
    """The case's eight poles on two signals, with scatter."""
    plant = case_plant("bearing", ensemble__members=members, assets__bearing__step="60 s")
    plant["assets"] = {"b": plant["assets"]["bearing"]}
    plant = changed(plant, **{B + "inputs__currents": ["i1"] * 2 + ["i2"] * 6, "signals__t": {"unit": "degC"}})
    return changed(plant, **changes)


def ring_history(minutes=400):
    return {
        "ambient": np.full(minutes, 60.0),
        "i1": 4.5 + 1.5 * np.sin(np.arange(minutes) / 30),
        "i2": np.full(minutes, 3.0),
    }


def true_temperatures(history, **changes):
    traces = []
    replay(
        ring(2, **changes), history, on_step=lambda step: traces.append({str(k): v[0] for k, v in step.trace.items()})
    )
    return {node: np.array([trace[f"b.{node}.temperature"] for trace in traces]) for node in ("coil1", "yoke1")}


def test_no_failed_member_is_no_probability_of_zero():
    results = at(axial(**{B + "insulation_class": "H"}))
    assert results["b.coil1.temperature_limit_probability"] == pytest.approx(0.5 / 1001)
    assert results["b.coil1.temperature_limit_probability.upper"] == pytest.approx(1 - 0.05 ** (1 / 1000))


def test_the_share_of_members_beyond_a_limit_is_its_probability():
    results = at(axial(signals__air__error={"sd": "5 K"}, **{B + "insulation_class": "F"}), air=150.0)
    probability, upper = (results[f"b.limit_probability{suffix}"] for suffix in ("", ".upper"))
    assert probability == pytest.approx(stats.norm.sf(1), abs=1e-3)
    assert stats.binom.cdf(159, 1000, upper) == pytest.approx(0.05)


def test_a_shared_ambient_temperature_defeats_a_redundant_pair():
    def both_over_product(**scatter):
        results = at(
            axial(**{B + "amplifier": AMPLIFIER | {"redundancy": 2}}, ensemble__members=20_000, **scatter), air=60.0
        )
        first, second = (results[f"b.amplifier_z{unit}.limit_probability"] for unit in ("", "_2"))
        assert first == pytest.approx(stats.norm.sf(2), rel=0.1)
        return results["b.limit_probability"] / (first * second)

    trip = B + "amplifier__trip_temperature"
    assert both_over_product(signals__air__error={"sd": "4.9 K"}, **{trip: {"value": "90 degC", "sd": "1 K"}}) > 25
    assert both_over_product(**{trip: {"value": "90 degC", "sd": "5 K"}}) == pytest.approx(1, abs=0.6)


def test_the_reserve_is_the_force_that_the_hot_coil_can_still_be_driven_to():
    cable = {"resistance_20c": "0.5 ohm", "to_ambient": "2 K/W", "max_temperature": "130 degC"}
    results = at(axial(**{B + "magnet": MAGNET, B + "supply": {"voltage": "24 V"}, B + "cable": cable}), air=120.0)
    cable_temperature = results["b.cable.temperature"]
    cable_ohms, coil_ohms = 0.5 * (1 + 0.00393 * (cable_temperature - 20)), 2 * 1.393
    assert cable_temperature == pytest.approx(120 + 16 * cable_ohms * 2)
    assert results["b.coil1.resistance"] == pytest.approx(coil_ohms)
    assert results["b.coil1.inductance"] == pytest.approx(1e3 * 100**2 * 1e-3 * MU_0 / 1e-3)
    assert results["b.coil1.drivable_current"] == pytest.approx(most := 24 / (coil_ohms + cable_ohms))
    assert results["b.magnet.load"] == pytest.approx(PER_AMPERE_SQUARED * (16 - 4))
    assert results["b.magnet.force_reserve"] == pytest.approx(PER_AMPERE_SQUARED * (most**2 - 12))
    assert results["b.cable.temperature_limit_probability"] > 0.99


def test_the_papers_coil_has_its_time_constant_and_its_rate_of_rise():
    """Düsterhaupt and Worlitz, table 4: 100 mH, 1.5 ohm and 9 V, at a gap of 500 µm."""
    magnet = MAGNET | {"turns": 200, "pole_area": f"{0.1 * 1e-3 / (200**2 * MU_0)} m^2", "saturation": "2 T"}
    plant = axial(**{B + "magnet": magnet, B + "coil__resistance_20c": "1.5 ohm", B + "supply": {"voltage": "9 V"}})
    results = at(plant, pull=6.0, push=0.0)
    assert (results["b.coil1.inductance"], results["b.coil1.time_constant"]) == pytest.approx((100, 1 / 15))
    assert results["b.coil1.drivable_current_rate"] == pytest.approx(0, abs=1e-3)
    assert results["b.coil2.drivable_current_rate"] == pytest.approx(90)
    assert results["b.coil1.force"] == pytest.approx(0.1 * 6**2 / (2 * 500e-6))


def test_the_inductance_limits_the_reserve_against_a_fast_load():
    def swing(current):
        """Of the circuit's equation, integrated under the greatest sine that 24 V leave room for."""

        def rate(time, i):
            return (2 * current + (24 - 2 * current) * np.sin(200 * np.pi * time) - 2 * i) / (100**2 * MU_0)

        times = np.linspace(0.19, 0.2, 2001)
        return np.ptp(integrate.solve_ivp(rate, (0, 0.2), [current], t_eval=times, rtol=1e-9, atol=1e-9).y) / 2

    slow = axial(**{B + "magnet": MAGNET | {"dynamic_load": "500 N"}, B + "supply": {"voltage": "24 V"}})
    fast = at(changed(slow, **{B + "magnet__dynamic_load_frequency": "100 Hz"}), pull=4.0, push=3.0)
    most = (4 + swing(4)) ** 2 - (3 - swing(3)) ** 2
    assert fast["b.magnet.force_reserve"] == pytest.approx(PER_AMPERE_SQUARED * (most - 7), rel=1e-5)
    name = "b.magnet.force_reserve_limit_probability"
    assert at(slow, pull=4.0, push=3.0)[name] < 0.01 < 0.99 < fast[name]


def test_a_loads_frequency_needs_a_supply():
    with pytest.raises(InputError, match=r"supply: is missing; magnet\.dynamic_load_frequency needs it"):
        load_dict(axial(**{B + "magnet": MAGNET | {"dynamic_load_frequency": "100 Hz"}}))


def test_a_supply_sags_under_its_load():
    results = at(axial(**{B + "supply": {"voltage": "24 V", "internal_resistance": "1 ohm"}}))
    assert results["b.supply.power"] == pytest.approx(40)
    assert results["b.supply.voltage"] == pytest.approx(24 - 40 / results["b.supply.voltage"])


def test_sensor_drift_and_heat_use_up_the_clearance():
    rotor = {"clearance": "250 um", "thermal_closure": "0.5 um/K", "vibration": "30 um"}
    changes = {B + "rotor": rotor, B + "sensor": {"drift": "-0.2 um/K"}, B + "inputs__positions": ["z"]}
    results = at(axial(signals__z={"unit": "um"}, **changes), air=120.0, z=40.0)
    assert results["b.rotor.clearance"] == pytest.approx((250 - 50 - 30 - (40 + 20)) / 1000)


def test_the_poles_of_a_radial_bearing_pull_as_vectors():
    plant = ring(**{B + "magnet": MAGNET, B + "coil__max_current": "8 A"})
    results = replay(plant, {"ambient": [60] * 2, "i1": [5] * 2, "i2": [3] * 2})
    near, far = np.cos(np.radians([22.5, 67.5]))
    assert results["b.magnet.load"] == pytest.approx(load := PER_AMPERE_SQUARED * (25 - 9) * 2 * near)
    assert results["b.magnet.force_reserve"] == pytest.approx(PER_AMPERE_SQUARED * 64 * 2 * (near + far) - load)


CONTROLLED = {
    B + "magnet": MAGNET,
    B + "rotor__mass": "20 kg",
    B + "controller": {"proportional_gain": "10 A/mm", "derivative_time": "2 ms", "gain_drift": "-0.004 / K"},
}


@pytest.mark.parametrize(
    ("event", "changes", "bad"),
    [
        ("magnet.current", {B + "coil__max_current": "5 A"}, {"pull": 5.1}),
        ("magnet.voltage", {B + "supply": {"voltage": "10 V"}}, {"air": 90.0}),
        ("magnet.saturation", {B + "magnet": MAGNET}, {"pull": 9.6}),
        ("magnet.force_reserve", {B + "magnet": MAGNET | {"dynamic_load": "500 N"}}, {"pull": 8.0}),
        (
            "magnet.force",
            {B + "magnet": MAGNET | {"force_tolerance": "5 %"}, B + "rotor__thermal_closure": "0.2 um/K"},
            {"air": 85.0},
        ),
        ("sensor_z.drift", {B + "sensor": {"drift": "1 um/K", "max_drift": "50 um"}}, {"air": 71.0}),
        ("sensor_z.temperature", {B + "sensor": {"max_temperature": "150 degC"}}, {"air": 151.0}),
        ("controller_z.drift", {B + "controller": {"drift": "2 mA/K", "max_drift": "0.1 A"}}, {"air": 71.0}),
        (
            "controller_z.temperature",
            {B + "controller": {"self_heating": "15 K", "max_temperature": "70 degC"}},
            {"air": 56.0},
        ),
        ("controller_z.stability", CONTROLLED, {"air": 105.0}),
        ("amplifier_z.temperature", {B + "amplifier": AMPLIFIER}, {"air": 71.0}),
        ("amplifier_z.current", {B + "amplifier": AMPLIFIER | {"max_current": "5 A"}}, {"push": -5.1}),
        (
            "supply.voltage",
            {B + "supply": {"voltage": "48 V", "internal_resistance": "2 ohm", "min_voltage": "44 V"}},
            {"pull": 7.0},
        ),
        (
            "supply.power",
            {B + "supply": {"voltage": "48 V", "max_power": "60 W", "derating": "0.01 / K"}},
            {"air": 65.0},
        ),
        ("rotor.clearance", {B + "rotor": {"clearance": "100 um", "thermal_closure": "1 um/K"}}, {"air": 121.0}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_mode_fails_the_loop_just_beyond_its_limit(event, changes, bad):
    sound, failed = at(axial(**changes)), at(axial(**changes), **bad)
    assert sound["b.limit_probability"] < 0.001
    assert min(failed[f"b.{event}_limit_probability"], failed["b.limit_probability"]) > 0.999


def test_a_bearing_that_is_switched_off_is_not_unstable():
    results = at(axial(**CONTROLLED), pull=0.0, push=0.0)
    assert results["b.controller_z.phase_margin"] is None
    assert results["b.limit_probability"] < 0.001


def test_a_measured_voltage_counts_and_its_loss_degrades_the_result():
    plant = axial(signals__u={"unit": "V"}, **{B + "supply": {"voltage": "48 V"}, B + "inputs__supply_voltage": "u"})
    assert at(plant, u=12.0)["b.coil1.drivable_current"] == pytest.approx(6)
    lost = replay(plant, {"air": [20] * 30, "pull": [4] * 30, "push": [2] * 30, "u": [12] + [np.nan] * 29})
    assert (lost["b.coil1.drivable_current"], lost["b.degraded"]) == (pytest.approx(24), True)


def test_a_bearing_gives_every_probability_that_it_promises():
    file = load_dict(tomllib.loads((resources.files("twin") / "examples" / "demo.toml").read_text()))
    runner = fresh_engine(file).runners["pump_radial"]
    runner.feed.push(series({name: [3.0] for name in runner.feed.signals}), 2**51)
    runner.advance(runner.feed.next_time)
    assert runner.report().probabilities.keys() == file.plant.assets["pump_radial"].probabilities(None).keys()


def test_in_a_gap_nothing_is_known_and_the_insulation_is_charged():
    history = {"air": np.full(301, 180.0), "pull": np.zeros(301), "push": np.zeros(301)}
    history["pull"][61:] = np.nan
    results = replay(axial(**{B + "insulation_class": "H"}), history)
    assert results["b.coil1.temperature"] is results["b.limit_probability"] is None
    assert (results["b.unobserved_hours"], results["b.degraded"]) == (4, True)
    assert (results["b.assumed_damage"], results["b.damage"]) == pytest.approx((4 / 20_000, 5 / 20_000))


def test_a_yoke_sensor_shows_fouled_cooling_and_corrects_the_hidden_winding():
    history = ring_history()
    truth = true_temperatures(history, **{B + "yoke__to_ambient": "1.8 K/W"})
    blind = replay(ring(), history)
    plant = ring(200, **{B + "inputs__temperatures": {"yoke1": "t"}})
    seeing = replay(plant, history | {"t": truth["yoke1"]})
    assert truth["coil1"][-1] - blind["b.coil1.temperature"] > 7
    assert seeing["b.coil1.temperature"] == pytest.approx(truth["coil1"][-1], abs=1.5)
    assert seeing["b.yoke1.residual"] == pytest.approx(truth["yoke1"][-1] - blind["b.yoke1.temperature"])


def test_a_silent_sensor_does_not_hold_the_model_at_its_last_value():
    plant, history = ring(**{B + "inputs__temperatures": {"coil1": "t"}}), ring_history()
    silent = replay(plant, history | {"t": Series(T0 + MINUTE * np.array([0, 1, 399]), np.full(3, 60.0))})
    assert silent["b.coil1.temperature.max"] == pytest.approx(replay(ring(), history)["b.coil1.temperature.max"], abs=1)


def test_a_sensor_that_is_logged_hourly_and_off_the_grid_still_counts():
    times = T0 + 7 * SECOND + 60 * MINUTE * np.arange(6)
    plant, history = ring(**{B + "inputs__temperatures": {"yoke1": "t"}}), ring_history()
    residuals = over_time(plant, history | {"t": Series(times, np.full(6, 90.0))}, "b.yoke1.residual")
    assert np.flatnonzero(~np.isnan(residuals)).tolist() == [1, 61, 121, 181, 241, 301]


@pytest.mark.parametrize(
    ("current", "speed", "is_lost"), [(0.0, 6000.0, True), (0.0, 0.0, False), (2.0, 6000.0, False)]
)
def test_a_bearing_without_current_at_speed_has_lost_its_rotor(current, speed, is_lost):
    plant = axial(signals__n={"unit": "rpm"}, **{B + "inputs__speed": "n", B + "rated_speed": "6000 rpm"})
    assert (at(plant, pull=current, push=current, n=speed)["b.limit_probability"] > 0.99) == is_lost


@pytest.mark.parametrize("least_share", [0, 0.7])
def test_the_capacity_is_that_of_a_linear_programme(least_share):
    rng = np.random.default_rng(3)
    for poles in (3, 4, 5, 8):
        angles = 0.3 + 2 * np.pi * np.arange(poles) / poles
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        forces, greatest = rng.random((poles, 1)), 1 + rng.random((poles, 1))
        load, capacity = load_and_capacity(directions, forces, greatest, least_share * forces)
        balance = np.hstack([directions.T, -directions.T @ forces / load])
        bounds = [*zip(least_share * forces[:, 0], greatest[:, 0], strict=True), (0, None)]
        best = optimize.linprog([0] * poles + [-1], A_eq=balance, b_eq=[0, 0], bounds=bounds)
        assert capacity[0] == pytest.approx(-best.fun)


def test_a_controllers_tuning_is_not_ignored():
    with pytest.raises(InputError, match="proportional_gain: is missing; delay needs it"):
        load_dict(axial(**{B + "controller": {"delay": "1 ms"}}))


def test_a_dead_temperature_sensor_is_no_gap():
    plant = ring(**{B + "inputs__temperatures": {"yoke1": "t"}})
    results = replay(plant, ring_history() | {"t": np.full(400, np.nan)})
    assert results["b.coil1.temperature"] == pytest.approx(replay(ring(), ring_history())["b.coil1.temperature"])
    assert (results["b.yoke1.residual"], results["b.unobserved_hours"]) == (None, 0)


@settings(max_examples=5)
@given(st.sets(st.integers(1, 199), max_size=4))
@example({1, 51, 70, 91})
def test_any_split_gives_the_totals_of_one_pass(cuts):
    file = load_dict(ring(**{B + "inputs__temperatures": {"yoke1": "t"}}))
    history = ring_history(200) | {"t": np.linspace(60, 110, 200)}
    history["i1"][50:90] = history["t"][120:150] = np.nan
    with tempfile.TemporaryDirectory() as folder:
        for first, end in zip([0, *sorted(cuts)], [*sorted(cuts), 200], strict=True):
            part = {name: samples.select(slice(first, end)) for name, samples in series(history).items()}
            results = replay(file, part, state=Path(folder))
    assert totals(results) == totals(replay(file, history))


def test_new_parts_are_carried_over_with_the_insulations_life(tmp_path):
    before = replay(ring(), ring_history(), state=tmp_path)
    plant = ring(**{B + "amplifier": AMPLIFIER, B + "inputs__temperatures": {"yoke1": "t"}})
    after = replay(plant, ring_history(402) | {"t": np.full(402, 100.0)}, tmp_path, OnChange.CARRY)
    assert before["b.damage"] < after["b.damage"] < 1.02 * before["b.damage"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({B + "orientation": "radial"}, "inputs.currents: a radial bearing has three poles or more"),
        ({B + "inputs__currents": ["pull", "pusj"]}, "inputs.currents.1: no signal 'pusj' in [signals]; did you mean"),
        ({B + "inputs__temperatures": {"coil3": "air"}}, "temperatures.coil3: no such part"),
        ({B + "yoke__iron_loss": "5 W"}, "inputs.speed: is missing; yoke.iron_loss needs it"),
        ({B + "controller": {"proportional_gain": "10 A/mm"}}, "magnet: is missing; the stability margin needs it"),
        ({B + "magnet": MAGNET, B + "rotor__clearance": "1 mm"}, "clearance: must be below the air gap"),
        ({B + "coil__to_yoke": "2 W/K"}, "'W/K' is not a unit of thermal resistance"),
        ({B + "sensor": {"max_drift": {"value": "5 um", "cov": 0.9}}}, "sensor.max_drift: it scatters from"),
    ],
)
def test_a_fault_in_the_config_is_named(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        fresh_engine(load_dict(axial(**changes)))


def network(**changes):
    nodes = {
        "winding": {"heat_capacity": "400 J/K", "to": {"yoke": "0.5 K/W"}, "constant_loss": "40 W"},
        "yoke": {
            "heat_capacity": "2000 J/K",
            "to": {"water": "0.2 K/W"},
            "speed_loss": {"speed": "n", "power": "100 W", "at_speed": "6000 rpm"},
        },
    }
    asset = {"type": "thermal_network", "start": "steady", "boundaries": {"water": "t"}, "nodes": nodes}
    return changed({"signals": {"t": {"unit": "degC"}, "n": {"unit": "rpm"}}, "assets": {"b": asset}}, **changes)


def test_a_network_of_ones_own():
    results = replay(network(), {"t": [20, 20], "n": [-3000, -3000]})
    assert (results["b.yoke.temperature"], results["b.winding.temperature"]) == pytest.approx((33, 53))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({B + "nodes__winding__to": {}}, "nodes.winding: its heat has no way to a boundary"),
        ({B + "nodes__winding__to": {"yolk": "1 K/W"}}, "to.yolk: no such node or boundary; did you mean 'yoke'?"),
        ({B + "nodes__yoke__to__winding": "1 K/W"}, "given at its other end too"),
    ],
)
def test_a_network_that_cannot_work_is_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_dict(network(**changes))


def test_a_coils_resistance_leaves_out_its_amplifier():
    results = at(axial(**{B + "amplifier": AMPLIFIER, B + "supply": {"voltage": "24 V"}}))
    assert results["b.coil1.resistance"] == pytest.approx(2)
    assert results["b.coil1.drivable_current"] == pytest.approx(24 / 2.5)


@pytest.mark.parametrize(("percent", "is_turning"), [(4.0, False), (6.0, True)])
def test_the_speed_may_be_in_per_cent(percent, is_turning):
    plant = axial(signals__n={"unit": "%"}, **{B + "inputs__speed": "n", B + "rated_speed": "3000 rpm"})
    results = at(plant, pull=0.0, push=0.0, n=percent)
    assert round(results["b.rotor.levitation_limit_probability"]) == is_turning
