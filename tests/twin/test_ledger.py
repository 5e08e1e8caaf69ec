import re
import sqlite3
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.plants import T0, case_history, changed, load_dict, near, replay, scattered_plant, series, totals
from twin.errors import InputError
from twin.ledger import OnChange
from twin.status import read_status
from twin.store.store import open_store
from twin.times import MINUTE
from twin_adapters.flat import flatten

KT = "assets__rotor__locations__groove__kt"


def rough_history():
    """With noise, a spike, a short gap, a long gap, and a stretch without speed."""
    history = case_history()
    history["wall"] += np.random.default_rng(1).normal(0, 1, 1801)
    history["wall"][[400, 450, 451]] = 100, np.nan, np.nan
    history["wall"][1100:1300] = np.nan
    history["speed"][1280:1400] = np.nan
    return history


def part(history, first, end):
    return {name: samples.select(slice(first, end)) for name, samples in series(history).items()}


@cache
def one_pass():
    file = load_dict(scattered_plant())
    return file, replay(file, rough_history())


@settings(max_examples=25)
@given(st.sets(st.integers(1, 1800), max_size=6))
@example({1, 401, 451, 1101, 1105, 1200, 1301, 1401})
def test_any_split_with_the_state_saved_between_gives_the_totals_of_one_pass(cuts):
    file, expected = one_pass()
    edges = [0, *sorted(cuts), 1801]
    with tempfile.TemporaryDirectory() as folder:
        for at in range(len(edges) - 1):
            results = replay(file, part(rough_history(), edges[at], edges[at + 1]), state=Path(folder))
        status = read_status(Path(folder))
    assert totals(results) == totals(flatten(status.rows)) == totals(expected)
    assert [start.details for start in status.starts["rotor"]] == expected["starts"]


def test_history_that_the_state_has_already_is_not_counted_twice(tmp_path):
    file, expected = one_pass()
    for end in (900, 1801, 1801, 500):
        results = replay(file, part(rough_history(), 0, end), state=tmp_path)
    assert totals(results) == totals(flatten(read_status(tmp_path).rows)) == totals(expected)


def test_a_change_of_physics_is_named_and_needs_a_choice(tmp_path):
    replay(scattered_plant(), case_history(), state=tmp_path)
    with pytest.raises(InputError, match=re.escape("rotor: locations.groove.kt was 2 and is 2.2")):
        replay(scattered_plant(**{KT: 2.2}), case_history(), state=tmp_path)
    renamed = scattered_plant()
    renamed["assets"] = {"hp": renamed["assets"]["rotor"]}
    with pytest.raises(InputError, match="rotor: it is gone from the plant file"):
        replay(renamed, case_history(), state=tmp_path)


def test_spelling_and_bookkeeping_are_no_change_of_physics(tmp_path):
    before = replay(scattered_plant(), case_history(), state=tmp_path)
    plant = scattered_plant(
        horizon="1 h",
        assets__rotor__outer_radius="0.45 m",
        assets__rotor__bore_radius="0 mm",
        assets__rotor__locations__groove__stress_limit="900 MPa",
        materials__steel__source="the forging's report",
    )
    plant["assets"]["rotor"]["locations"] = dict(reversed(plant["assets"]["rotor"]["locations"].items()))
    after = replay(plant, case_history(), state=tmp_path)
    assert after["rotor.groove.damage.p95"] == before["rotor.groove.damage.p95"]


@pytest.mark.parametrize("change", [{KT: 2.2}, {"ensemble__members": 70}, {"assets__rotor__step": "20 s"}])
def test_recomputing_gives_the_totals_of_the_new_physics(tmp_path, change):
    history = case_history() if "assets__rotor__step" in change else rough_history()
    for first, end in ((0, 700), (700, 1500)):
        replay(scattered_plant(), part(history, first, end), state=tmp_path)
    results = replay(scattered_plant(**change), part(history, 1500, 1801), state=tmp_path, on_change=OnChange.RECOMPUTE)
    assert totals(results) == near(replay(scattered_plant(**change), history))
    with open_store(tmp_path, writing=False) as store:
        assert store.configs()[-1].changes["rotor"]["choice"] == "recompute"


def test_carrying_over_keeps_the_totals_and_invents_no_cycle(tmp_path):
    before = replay(scattered_plant(), case_history(), state=tmp_path)
    plant = scattered_plant(
        members=100,
        assets__rotor__locations__groove__centrifugal_stress="2000 MPa",
        assets__rotor__locations__new={"kt": 1.0},
    )
    steady = series({"wall": [540] * 3, "speed": [3000] * 3}, start=T0 + 1801 * MINUTE)
    after = replay(plant, steady, state=tmp_path, on_change=OnChange.CARRY)
    for name in ("groove.fatigue_damage", "aged.fatigue_damage", "starts", "cold_start_damage"):
        assert after[f"rotor.{name}"] == pytest.approx(before[f"rotor.{name}"], rel=1e-9)
    assert after["rotor.groove.fatigue_damage.p50"] == pytest.approx(
        before["rotor.groove.fatigue_damage.p50"], rel=0.02
    )
    assert after["rotor.new.fatigue_damage"] < 1e-30


def test_recomputing_without_the_inputs_is_refused_and_leaves_the_store_alone(tmp_path):
    plant = scattered_plant()
    before = replay(changed(plant, assets__rotor__inputs__speed=None), {"wall": case_history()["wall"]}, state=tmp_path)
    with pytest.raises(InputError, match="its archive has no signal 'speed'"):
        replay(plant, case_history(), state=tmp_path, on_change=OnChange.RECOMPUTE)
    assert totals(flatten(read_status(tmp_path).rows)) == totals(before)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 99", "has format 99"),
        ("PRAGMA application_id = 1", "not a TurboTwin store"),
        ("UPDATE checkpoints SET state = substr(state, 1, 999)", "no sound checkpoint"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_refused(tmp_path, statement, message):
    replay(scattered_plant(), case_history(), state=tmp_path)
    with closing(sqlite3.connect(tmp_path / "ledger.sqlite", isolation_level=None)) as db:
        db.execute(statement)
    with pytest.raises(InputError, match=message):
        replay(scattered_plant(), case_history(), state=tmp_path)


def test_a_store_has_one_writer(tmp_path):
    with open_store(tmp_path, writing=True), pytest.raises(InputError, match="in use by another twin"):
        replay(scattered_plant(), case_history(), state=tmp_path)


def test_a_wrong_unit_is_refused_and_a_changed_one_cannot_be_recomputed(tmp_path):
    history = case_history()
    with pytest.raises(InputError, match="samples of wall lie outside -50 to 800 degC; check its unit"):
        replay(scattered_plant(), history | {"wall": history["wall"] * 1.8 + 32}, state=tmp_path)
    replay(scattered_plant(), history, state=tmp_path)
    with pytest.raises(InputError, match="cannot be recomputed in another unit"):
        replay(scattered_plant(signals__wall__unit="degF"), history, state=tmp_path, on_change=OnChange.RECOMPUTE)


def test_renaming_a_material_keeps_the_members(tmp_path):
    plant = scattered_plant()
    replay(plant, part(case_history(), 0, 900), state=tmp_path)
    plant["materials"]["forging"], plant["assets"]["rotor"]["material"] = plant["materials"].pop("steel"), "forging"
    results = replay(plant, part(case_history(), 900, 1801), state=tmp_path)
    assert totals(results) == totals(replay(scattered_plant(), case_history()))


def test_the_stored_draws_outlast_a_change_of_the_generator(tmp_path, monkeypatch):
    file, expected = one_pass()
    replay(file, part(rough_history(), 0, 900), state=tmp_path)
    monkeypatch.setattr("twin.assets.draws.latin_hypercube_column", lambda _, __, count: np.full(count, 0.5))
    assert totals(replay(file, part(rough_history(), 900, 1801), state=tmp_path)) == totals(expected)


def test_carrying_over_refuses_to_lose_life(tmp_path):
    plant = scattered_plant(assets__rotor__locations__aged__initial_creep_damage=None)
    replay(plant, case_history(), state=tmp_path)
    renamed = changed(plant, assets__rotor__locations__groove=None, assets__rotor__locations__inlet={"kt": 2.0})
    uncrept = changed(plant, materials__steel__larson_miller=None)
    for change, message in ((renamed, "lose the life of rotor.groove"), (uncrept, "by its larson_miller curve")):
        with pytest.raises(InputError, match=message):
            replay(change, case_history(), state=tmp_path, on_change=OnChange.CARRY)


def test_a_new_rate_window_keeps_the_recent_rate(tmp_path):
    before = replay(scattered_plant(), case_history(), state=tmp_path)
    after = replay(scattered_plant(assets__rotor__rate_window="2 d"), case_history(), tmp_path, OnChange.CARRY)
    assert after["rotor.hours_to_limit"] == pytest.approx(before["rotor.hours_to_limit"])
