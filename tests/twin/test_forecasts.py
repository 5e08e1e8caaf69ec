"""The rate on which forecasts rest."""

import json
import tomllib

import numpy as np
import pytest
from scipy.special import ndtr

from tests.plants import T0, case_plant, changed, replay, series, write_plant
from tests.twin.gas_turbines import component_plant, disk_plant, flights
from tests.twin.test_parts_and_wholes import FAULTS
from twin.times import MINUTE

FOLDER = FAULTS / "rate-fades-in-outage"
CYCLES_TO_FRACTURE = 2 * (1e-3**-0.5 - 4e-3**-0.5) / (1e-11 * (1.12 * 800) ** 3 * np.pi**1.5)  # by Paris's law


def after_an_outage(twin, tmp_path, **changes):
    """Sixty days with a cycle each, and then ninety at rest."""
    plant = write_plant(tmp_path, changed(tomllib.loads((FOLDER / "plant.toml").read_text()), **changes))
    return json.loads(twin("replay", plant, FOLDER / "then-90-days-outage.csv", "--json").out)


def risk_after(cycles):
    return ndtr(np.log10(cycles / CYCLES_TO_FRACTURE) / 0.15)


def test_an_outage_does_not_change_the_risk_of_a_planned_year(twin, tmp_path):
    plan = {"starts_per_year": 365, "running_hours_per_year": 4000}
    found = after_an_outage(twin, tmp_path, assets__disk__planned_duty=plan)
    assert found["disk.fracture_horizon_failure_probability"] == pytest.approx(risk_after(60 + 365), rel=0.05)
    assert found["disk.hours_to_inspection"] == pytest.approx(3805, rel=0.02)
    assert found["disk.starts_to_inspection"] == pytest.approx(3805 / 24, rel=0.02)


def test_without_a_plan_the_rate_is_at_least_that_of_the_whole_record(twin, tmp_path):
    found = after_an_outage(twin, tmp_path)
    assert found["disk.fracture_horizon_failure_probability"] == pytest.approx(risk_after(60 + 365 * 0.4), rel=0.2)
    assert found["disk.starts_to_inspection"] == pytest.approx(3805 / 24, rel=0.02)


def test_planned_hours_cost_the_creep_of_those_so_far():
    history = {"wall": np.full(601, 540.0), "speed": np.full(601, 3000.0)}
    plan = {"starts_per_year": 10, "running_hours_per_year": 2190}
    always, planned = (replay(case_plant(**keys), history) for keys in ({}, {"assets__rotor__planned_duty": plan}))
    assert planned["rotor.hours_to_limit"] == pytest.approx(4 * always["rotor.hours_to_limit"], rel=1e-3)


def test_a_component_follows_its_plan_or_its_whole_record():
    speeds = np.r_[flights(50), np.zeros(1801)]
    history, short = {"n": speeds, "gas": 850 * (speeds > 0)}, {"assets__part__rate_window": "1 h"}
    plan = {"assets__part__planned_duty": {"starts_per_year": 876, "running_hours_per_year": 100}}
    unplanned, planned = (replay(component_plant(**short, **keys), history) for keys in ({}, plan))
    cycles_left = 20 + 400 * np.log(2) ** (1 / 3) - 50 * 1.5  # to the median life; each start weighs 1.5
    assert planned["part.worn.hours_to_limit"] == pytest.approx(cycles_left / (0.1 * 1.5))
    assert unplanned["part.worn.hours_to_limit"] == pytest.approx(cycles_left / (75 / (2000 / 60)))


def test_creep_starts_a_crack(twin):
    """All the creep life is used, so a crack is there with one half, and then grows as one that was present."""
    folder = FAULTS / "creep-starts-no-crack"
    found, present = (
        json.loads(twin("replay", folder / plant, folder / "cycling.csv", "--json").out)
        for plant in ("plant.toml", "present.toml")
    )
    risk = "rotor.fracture_horizon_failure_probability"
    assert found["rotor.failure_probability"] == pytest.approx(0.5, abs=0.01)
    assert 0.5 * present[risk] <= found[risk] < 0.6 * present[risk]
    assert found["rotor.groove.crack_length.p95"] > 2
    assert found["rotor.hours_to_inspection"] == pytest.approx(2600, rel=0.1)


def test_an_inspection_does_not_clear_a_location_whose_creep_is_renewed_later(twin, tmp_path):
    folder = FAULTS / "creep-starts-no-crack"
    aged = changed(
        tomllib.loads((folder / "plant.toml").read_text()), assets__rotor__locations__groove__initial_fatigue_damage=0.3
    )
    aged["assets"]["rotor"]["locations"]["groove"]["crack"] |= {"past_cycles": 100, "stress_range": "300 MPa"}
    plant, state = write_plant(tmp_path, aged), ("--state", "state", "--json")
    twin("replay", plant, folder / "cycling.csv", *state)
    assert twin("record", "inspection", plant, "rotor.groove", "--nothing-found", *state).status == 0
    found = json.loads(twin("record", "repair", plant, "rotor.groove", "--renews", "creep", *state).out)
    assert found["rotor.failure_probability"] == pytest.approx(ndtr(np.log10(found["rotor.damage"]) / 0.3), rel=1e-3)


def test_a_location_that_a_carry_adds_is_planned_by_its_own_starts(tmp_path):
    plant = disk_plant(
        ensemble__members=2, assets__disk__planned_duty={"starts_per_year": 876, "running_hours_per_year": 9}
    )
    replay(plant, {"n": flights(60)}, tmp_path)
    later = series({"n": np.r_[np.zeros(3000), flights(3)]}, T0 + 240 * MINUTE)
    found = replay(changed(plant, assets__disk__locations__copy={"stress": "600 MPa"}), later, tmp_path, "carry")
    assert found["disk.copy.hours_to_limit"] == pytest.approx((10_000 - 3) / 0.1)
