"""The fits on other people's field data and material tests."""

import json
import math
import tomllib

import numpy as np
import pytest
from scipy import integrate, stats

from tests.plants import outside_data
from twin.config.material import Material

VIRKLER = "crack-growth/virkler.csv"
PANELS = ["--unit", "CrackLength=mm", "--stress-range", "48.28 MPa", "--width", "152.4 mm"]
STEEL = ["--unit", "stress=MPa", "--unit", "temperature=degC", "--unit", "Time to rupture=h"]


@pytest.fixture
def fit(twin):
    def run(command, name, *flags):
        ran = twin("fit", command, outside_data(name), *flags, "--json")
        return json.loads(ran.out) | {"notes": ran.err}

    return run


def material(results):
    return Material.model_validate(tomllib.loads(results["toml"])["materials"]["fitted"])


def test_published_field_data(fit):
    cages = fit("weibull", "weibull/bearing-cage.csv")
    assert (cages["shape"], cages["scale"]) == pytest.approx((2.035319, 11792.178), rel=1e-6)
    wheels = fit("weibull", "weibull/turbine-wheels.csv")
    assert (wheels["lognormal.mu"], wheels["lognormal.sigma"]) == (
        pytest.approx(3.6999, abs=5e-5),
        pytest.approx(0.72, abs=5e-3),
    )
    parts = fit("weibull", "weibull/turbine-cracks.csv", "--inspected", 167)
    assert (math.log(parts["scale"]), -math.log(parts["shape"])) == pytest.approx((7.6880, -0.3953), abs=5e-5)


def test_a_load_that_varies_is_pointed_out(fit):
    assert "pstress" in fit("weibull", "weibull/superalloy.csv")["notes"]


def test_creep_of_heats_that_were_left_out(fit):
    results = fit("creep", "material-tests/creep-12CrMoWV.csv", *STEEL, "--heat", "C,Si,Cr")
    assert results["heats"] == 9
    assert results["fitted.rms_error"] < results["left_out.rms_error"] < 0.3
    assert 0.85 <= results["left_out.share_in_band"] <= 0.97
    slip = fit("creep", "material-tests/creep-12CrMoWV.csv", *STEEL, "--heat", "C,Si,Mn,P,S,Ni,Cr")
    assert "differ only in 'Mn'" in slip["notes"]


def test_creep_in_the_units_of_its_headings(fit):
    results = fit("creep", "material-tests/creep-in718.csv")
    law = material(results).larson_miller
    # The file's test at 1,200 °F and 87,000 psi
    parameter = np.interp(np.log(599.84), np.log(law.stresses), law.parameters)
    assert 1000 * parameter / 922.04 - results["constant"] == pytest.approx(math.log10(747.2), abs=0.15)


def test_the_written_strain_life_curve_holds_nine_tests_in_ten(fit):
    name = "material-tests/strain-life-inconel.csv"
    law = material(fit("strain-life", name, "--youngs-modulus", "200 GPa", "--strain-is", "range")).strain_life
    ranges, cycles = np.loadtxt(outside_data(name), delimiter=",", skiprows=1, usecols=(0, 1)).T
    (curve,) = law.curves
    medians = np.interp(-np.log(ranges / 2), -np.log(curve.strain_amplitudes), np.log10(curve.cycles))
    assert np.mean(np.abs(np.log10(cycles) - medians) < 1.645 * law.log10_life_sd) == pytest.approx(0.9, abs=0.05)


def test_virklers_reference_values(fit):
    assert fit("crack", VIRKLER, *PANELS, "--only", "1-34")["exponent"] == pytest.approx(3.11, abs=0.005)
    results = fit("crack", VIRKLER, *PANELS)
    assert (results["life.mean"], results["life.sd"]) == pytest.approx((257_164, 18_447), abs=0.5)


def test_virklers_odd_panels_predict_the_even_ones(fit):
    law = material(fit("crack", VIRKLER, *PANELS, "--only", "odd")).crack_growth
    lives = np.loadtxt(outside_data(VIRKLER), delimiter=",", skiprows=1)[-1, 1:]
    odd, even = lives[::2], lives[1::2]

    def cycles_per_metre(a):
        return 1 / (law.coefficient * (48.28 * math.sqrt(math.pi * a / math.cos(math.pi * a / 0.1524))) ** law.exponent)

    median = integrate.quad(cycles_per_metre, 0.009, 0.0498)[0]
    assert median == pytest.approx(stats.gmean(odd), rel=1e-4)
    low, high = median * 10 ** (stats.norm.ppf([0.05, 0.95]) * law.log10_rate_sd)
    assert np.mean((low <= even) & (even <= high)) >= 0.8
    assert high - low <= 1.5 * np.ptp(np.quantile(even, [0.05, 0.95]))
