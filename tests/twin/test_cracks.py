import json
import math
import tomllib

import numpy as np
import pytest
import rainflow
from scipy.stats import norm

from tests.plants import case_history, case_plant, changed, load_dict, outside_data, over_time, replay
from tests.twin.gas_turbines import CRACK, GROWTH, component_plant, disk_plant, flights
from twin.config.material import CrackGrowth
from twin.errors import InputError
from twin_models.cracks.growth import Detection
from twin_models.cracks.population import CrackDesign, Cracks, Wear, lognormal_initiation

RATE = 5e-12 * (1.12 * math.sqrt(math.pi)) ** 3 / 2
"""With m = 3, a^−½ falls by this times Σ Δσ³."""
TO_FRACTURE = (0.5e-3**-0.5 - 8e-3**-0.5) / RATE / 600**3
"""Cycles of the disk."""


def cracked_disk(**crack):
    return disk_plant(horizon="100 h", assets__disk__locations__bore__crack=CRACK | crack)


def test_a_flaw_grows_as_the_closed_form_says():
    found = replay(cracked_disk(initiation="present", risk=0.001), {"n": flights(3000)})
    assert found["disk.bore.crack_length"] == pytest.approx(1e3 * (0.5e-3**-0.5 - RATE * 3000 * 600**3) ** -2, rel=1e-4)
    assert found["disk.bore.hours_to_fracture"] == pytest.approx((TO_FRACTURE - 3000) / 15, rel=1e-3)

    def broken(cycles):
        return norm.cdf(math.log10(cycles / TO_FRACTURE) / 0.15)

    assert found["disk.fracture_failure_probability"] == pytest.approx(broken(3000), rel=0.01)
    for name, hours, risk in (
        ("horizon", 100, found["disk.fracture_horizon_failure_probability"]),
        ("inspection", found["disk.hours_to_inspection"], 0.001),
    ):
        assert (broken(3000 + 15 * hours) - broken(3000)) / (1 - broken(3000)) == pytest.approx(risk, rel=0.02), name


def grid(cycles):
    """Weights and lengths over the time of initiation and the rate, on a plain fine grid."""
    start, rate = np.meshgrid(np.linspace(-9, 6, 1500), np.linspace(-8, 8, 1200))
    since = cycles - 1e4 * 10 ** (0.3 * start)
    roots = 0.5e-3**-0.5 - RATE * 10 ** (0.15 * rate) * since * 600**3
    weights = norm.pdf(start) * norm.pdf(rate)
    return weights / weights.sum(), np.where(since < 0, 0, np.maximum(roots, 8e-3**-0.5) ** -2.0)


@pytest.mark.parametrize("cycles", [1900, 3000, 9000])
def test_a_rare_fracture_does_not_come_out_as_zero(cycles):
    weights, lengths = grid(cycles)
    found, expected = replay(cracked_disk(), {"n": flights(cycles)}), weights[lengths > 7.999e-3].sum()
    assert found["disk.bore.fracture_failure_probability"] == pytest.approx(expected, rel=0.05)
    assert expected < 1e-9 or cycles > 1900


def population(members=1):
    return Cracks(CrackDesign(5e-12, 3, 0.15, 0.8, 1.12, 0.5e-3, 8e-3, None, lognormal_initiation(0.3)), members)


def wear(cycles):
    return Wear(np.array([cycles / 1e4]), np.array([cycles * 600.0**3]))


def test_finding_nothing_twice_is_bayes_rule():
    cracks, (weights, later) = population(), grid(12_000)
    for cycles in (6000, 9000):
        cracks.find_nothing(wear(cycles), Detection(1e-3, 2e-3))
        lengths = grid(cycles)[1]
        with np.errstate(divide="ignore"):
            weights = weights * norm.sf(np.log(lengths / 1e-3) / math.log(2) * 1.28155) * (lengths < 7.999e-3)
    weights /= weights.sum()
    outlook = cracks.outlook(wear(12_000), wear(1), 1.0, 0.01)
    assert outlook.by_now[0] == pytest.approx(weights[later > 7.999e-3].sum(), rel=0.03)
    assert outlook.by_now[0] < 0.3 * population().outlook(wear(12_000), wear(1), 1.0, 0.01).by_now[0]
    prior = norm.cdf(np.log10([1.2]) / 0.3)
    assert cracks.given_inspections(prior) == pytest.approx(weights[later > 0].sum(), rel=0.01)


@pytest.mark.parametrize("cycles", [0, 10, 9000])
def test_a_crack_that_is_found_is_believed_however_unlikely_and_keeps_its_scatter(cycles):
    cracks = population()
    cracks.find(wear(cycles), 3e-3, 0.1)
    outlook = cracks.outlook(wear(cycles), wear(1), 1.0, 0.01)
    assert outlook.lengths == pytest.approx(3e-3 * np.exp([0, -0.1645, 0, 0.1645]), rel=0.01)
    _, low, middle, high = outlook.hours_to_fracture
    assert 2 < high / low < 5
    assert middle == pytest.approx((3e-3**-0.5 - 8e-3**-0.5) / RATE / 600**3, rel=0.15)
    assert cracks.given_inspections(np.array([1e-9])) == 1


def test_a_rotors_crack_grows_by_its_counted_cycles():
    crack = {"initiation": "present", "initial_length": "2 mm", "critical_length": "50 mm"}
    plant = case_plant(
        "rotor-wall", materials__steel__crack_growth=GROWTH, assets__rotor__locations__groove__crack=crack
    )
    found, stresses = (
        replay(plant, case_history()),
        over_time(case_plant("rotor-wall"), case_history(), "rotor.groove.stress"),
    )
    load = sum(count * size**3 for size, count in rainflow.count_cycles(stresses))
    assert found["rotor.groove.crack_length"] - 2 == pytest.approx(1e3 * (2e-3**-0.5 - RATE * load) ** -2 - 2, rel=1e-3)


def test_a_components_crack_starts_by_its_weibull_curve():
    cause = {"shape": 4, "scale": 3000, "initial_age": 4000, "crack": CRACK | {"stress_range": "800 MPa"}}
    plant = component_plant(
        assets__part__causes={"slot": cause}, assets__part__material="m", materials__m__crack_growth=GROWTH
    )
    growing = TO_FRACTURE * (600 / 800) ** 3 * 10 ** (0.15 * norm.ppf(np.arange(0.5, 4000) / 4000))
    expected = -np.expm1(-((np.maximum(4000 - growing, 0) / 3000) ** 4)).mean()
    assert replay(plant, {"n": [0, 0], "gas": [20, 20]})["part.fracture_failure_probability"] == pytest.approx(
        expected, rel=0.02
    )


def test_a_tree_can_take_a_fracture():
    plant = cracked_disk(initiation="present") | {
        "fault_trees": {"burst": {"top": "top", "gates": {"top": {"or": ["disk.bore.fracture"]}}}}
    }
    found = replay(plant, {"n": flights(3000)})
    assert found["burst.failure_probability"] == pytest.approx(found["disk.fracture_failure_probability"], rel=1e-6)


def test_life_from_before_needs_its_cycles():
    plant = cracked_disk()
    plant["assets"]["disk"]["locations"]["bore"]["initial_fatigue_damage"] = 0.9
    with pytest.raises(InputError, match="past_cycles"):
        load_dict(plant)
    plant["assets"]["disk"]["locations"]["bore"]["crack"] |= {"past_cycles": 9000, "stress_range": "600 MPa"}
    weights, lengths = grid(9000)
    assert replay(plant, {"n": [0, 0]})["disk.fracture_failure_probability"] == pytest.approx(
        weights[lengths > 7.999e-3].sum(), rel=0.02
    )


def test_virklers_panels_with_and_without_an_inspection(twin):
    path = outside_data("crack-growth/virkler.csv")
    flags = (
        "--unit=CrackLength=mm",
        "--stress-range=48.28 MPa",
        "--width=152.4 mm",
        "--only=odd",
        "--material=alloy",
        "--json",
    )
    piece = tomllib.loads(json.loads(twin("fit", "crack", path, *flags).out)["toml"])
    law = CrackGrowth.model_validate(piece["materials"]["alloy"]["crack_growth"])
    design = CrackDesign(law.coefficient, law.exponent, law.log10_rate_sd, law.persistence, 1.0, 9e-3, 49.8e-3, 0.1524)
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    at_20_mm, lives = table[np.isclose(table[:, 0], 20), 2::2][0], table[-1, 2::2]

    def band(cycles):
        cracks, so_far = Cracks(design, 1), Wear(np.zeros(1), np.array([cycles * 48.28**law.exponent]))
        if cycles:
            cracks.find(so_far, 20e-3, 0.005)
        return (
            cycles
            + cracks.outlook(so_far, Wear(np.zeros(1), np.array([48.28**law.exponent])), 1.0, 0.1).hours_to_fracture[1:]
        )

    low, middle, high = band(0)
    assert np.mean((low <= lives) & (lives <= high)) >= 0.8
    assert high - low <= 1.5 * np.ptp(np.percentile(lives, [5, 95]))
    error = np.abs(middle / lives - 1).mean()
    low, middle, high = np.transpose([band(cycles) for cycles in at_20_mm])
    assert np.mean((low <= lives) & (lives <= high)) >= 0.8
    assert np.abs(middle / lives - 1).mean() <= 0.04 < error


@pytest.mark.parametrize("width", [None, 0.02])
def test_a_crack_beyond_the_critical_length_is_shown_as_measured(width):
    cracks = Cracks(CrackDesign(5e-12, 3, 0.15, 0.8, 1.12, 0.5e-3, 8e-3, width), 1)
    cracks.find(wear(100), 12e-3, 0.1)
    lengths = cracks.outlook(wear(200), wear(1), 1.0, 0.01).lengths
    assert lengths == pytest.approx(12e-3 * np.exp([0, -0.1645, 0, 0.1645]), rel=0.01)


@pytest.mark.parametrize("is_rotor", [False, True])
def test_a_first_crack_cannot_be_added_by_a_carry(tmp_path, is_rotor):
    crack = CRACK | {"initiation": "present", "past_cycles": 100, "stress_range": "600 MPa"}
    plant, history, key = disk_plant(), {"n": flights(2)}, "assets__disk__locations__bore__crack"
    if is_rotor:
        plant, key = (
            case_plant("rotor-wall", materials__steel__crack_growth=GROWTH),
            "assets__rotor__locations__groove__crack",
        )
        history = case_history()
    replay(plant, history, tmp_path)
    with pytest.raises(InputError, match="--on-change recompute"):
        replay(changed(plant, **{key: crack}), history, tmp_path, "carry")


def test_a_location_that_a_carry_adds_has_its_own_recent_rate(tmp_path):
    plant = cracked_disk(initiation="present")
    replay(plant, {"n": flights(200)}, tmp_path)
    plant = changed(plant, assets__disk__locations__rim=plant["assets"]["disk"]["locations"]["bore"])
    replay(plant, {"n": flights(210)}, tmp_path, "carry")
    found = replay(plant, {"n": flights(220)}, tmp_path)
    assert found["disk.rim.hours_to_limit"] == pytest.approx((10_000 - 20) / 15, rel=0.01)
    assert found["disk.rim.hours_to_fracture"] == pytest.approx((TO_FRACTURE - 20) / 15, rel=0.01)
