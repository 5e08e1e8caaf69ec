"""`twin fit creep`, `strain-life` and `crack` on invented tests of known laws."""

import tomllib

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from twin.config.material import COFFIN_MANSON_KEYS, Material

STEEL = ["--youngs-modulus", "200 GPa"]
CONSTANTS = (1000, -0.09, 0.5, -0.6)


def material(results):
    return Material.model_validate(tomllib.loads(results["toml"])["materials"]["fitted"])


def creep_life(stress, celsius):
    return 1000 * (34 - 6 * np.log10(stress)) / (celsius + 273.15) - 22


def written_creep_life(results, stress, celsius):
    law = material(results).larson_miller
    parameter = np.interp(np.log(stress), np.log(law.stresses), law.parameters)
    return 1000 * parameter / (celsius + 273.15) - results["constant"]


def creep_tests(heats, within, between):
    random = np.random.default_rng(4)
    heat, stress, celsius = (
        own.ravel() for own in np.meshgrid(np.arange(heats), np.linspace(150, 300, 6), [500, 530, 560])
    )
    life = creep_life(stress, celsius) + random.normal(0, within, len(heat)) + random.normal(0, between, heats)[heat]
    return {"heat": heat, "stress [MPa]": stress, "temperature [degC]": celsius, "hours": 10**life}


def test_creep_gives_back_its_law(fit, table):
    path = table(creep_tests(3, 1e-3, 0))
    assert fit("creep", path)["constant"] == pytest.approx(22, abs=0.05)
    results = fit("creep", path, "--constant", 22)
    assert written_creep_life(results, 200, 520) == pytest.approx(creep_life(200, 520), abs=1e-3)


def test_creep_run_outs_do_not_shorten_the_life(fit, table):
    tests = creep_tests(10, 0.2, 0)
    stop = np.quantile(tests["hours"], 0.7)
    tests |= {"hours": np.minimum(tests["hours"], stop), "event": np.where(tests["hours"] > stop, "run-out", "failed")}
    results = fit("creep", table(tests))
    assert written_creep_life(results, 150, 500) == pytest.approx(creep_life(150, 500), abs=0.15)
    assert creep_life(150, 500) > np.log10(stop) + 1
    assert results["left_out.rms_error"] == pytest.approx(0.2, rel=0.15)


def test_creep_scatter_is_that_of_a_heat_that_was_left_out(fit, table):
    tests = creep_tests(4, 0, 0)
    offsets = np.array([-0.3, -0.1, 0.1, 0.3])
    results = fit("creep", table(tests | {"hours": tests["hours"] * 10 ** offsets[tests["heat"]]}))
    # Each heat is measured against the mean of the other three.
    assert results["left_out.rms_error"] == pytest.approx(4 / 3 * offsets.std())
    band = stats.norm.ppf(0.95) * material(results).larson_miller.log10_life_sd
    assert band == pytest.approx(stats.t.ppf(0.95, 3) * 4 / 3 * offsets.std(), rel=1e-5)


def test_creep_at_one_temperature_assumes_the_constant(fit, table):
    results = fit("creep", table({name: own[::3] for name, own in creep_tests(3, 0.1, 0).items()}))
    assert results["constant"] == 20
    assert "is assumed" in results["notes"]


def strain(cycles, strength, b, ductility, c):
    return strength / 200e3 * (2 * cycles) ** b + ductility * (2 * cycles) ** c


def strain_tests(shortest, longest, stop):
    cycles = np.repeat(np.geomspace(shortest, longest, 12), 8)
    lives = cycles * 10 ** np.tile(0.12 * stats.norm.ppf((np.arange(8) + 0.5) / 8), 12)
    return {"strain": strain(cycles, *CONSTANTS), "cycles": np.minimum(lives, stop), "event": 1 * (lives < stop)}


def test_strain_life_is_the_likeliest_and_loads_as_a_material(fit, table):
    tests = strain_tests(100, 3e6, 2e6)
    results = fit("strain-life", table(tests), *STEEL, "--strain-is", "amplitude")
    found, steel = [results[key] for key in COFFIN_MANSON_KEYS], material(results)
    assert results["run_outs"] > 4
    assert found == pytest.approx(CONSTANTS, rel=0.15)
    assert [getattr(steel.strain_life, key).nominal for key in COFFIN_MANSON_KEYS] == pytest.approx(found, rel=1e-5)
    assert steel.strain_life.log10_life_sd == pytest.approx(0.12, rel=0.15)
    # The cyclic curve splits a strain as the two terms do.
    stress, cyclic = found[0] * 1e4 ** found[1], steel.cyclic_curve
    plastic = (stress / cyclic.strength_coefficient.nominal) ** (1 / cyclic.hardening_exponent.nominal)
    assert (plastic, cyclic.estimated) == (pytest.approx(found[2] * 1e4 ** found[3], rel=1e-3), True)

    grid, lives, failed = np.linspace(9, 0, 4000), np.log10(tests["cycles"]), tests["event"] == 1

    def misfit(x):
        medians = np.interp(np.log(tests["strain"]), np.log(strain(10**grid, *x[:4] * CONSTANTS)), grid)
        z = (lives - medians) / x[4]
        return -(stats.norm.logpdf(z[failed]) - np.log(x[4])).sum() - stats.norm.logsf(z[~failed]).sum()

    best = optimize.minimize(misfit, [1, 1, 1, 1, 0.12], method="Nelder-Mead")
    assert found == pytest.approx(best.x[:4] * CONSTANTS, rel=2e-3)
    assert results["log_likelihood"] == pytest.approx(-best.fun, abs=1e-3)

    ranges = {"strain range [%]": 200 * tests.pop("strain"), **tests}
    assert fit("strain-life", table(ranges), *STEEL)["ductility_coefficient"] == pytest.approx(found[2], rel=1e-4)


@pytest.mark.parametrize(("heading", "per_cycle"), [("Nf", 1), ("N_f", 1), ("2Nf", 2), ("life 2N_f", 2), ("2N", 2)])
def test_the_symbol_of_a_life_tells_cycles_from_reversals(fit, table, heading, per_cycle):
    tests, flags = strain_tests(100, 3e6, 2e6), (*STEEL, "--strain-is", "amplitude")
    expected = fit("strain-life", table(tests), *flags)["ductility_coefficient"]
    tests[heading] = per_cycle * tests.pop("cycles")
    found = fit("strain-life", table(tests), *flags, "--cycles", heading)
    assert found["ductility_coefficient"] == pytest.approx(expected)


def test_a_narrow_span_of_strains_gives_a_table(fit, table):
    results = fit("strain-life", table(strain_tests(200, 1000, 1e9)), *STEEL, "--strain-is", "amplitude")
    (curve,) = material(results).strain_life.curves
    at_500 = np.interp(np.log(500), np.log(curve.cycles), np.log(curve.strain_amplitudes))
    assert np.exp(at_500) == pytest.approx(strain(500, *CONSTANTS), rel=0.04)


MILLIMETRES = np.array([2.0, 3, 5, 8, 12, 20])
RATES = 1e-11 * 10 ** np.array([-0.1, 0, 0.04, 0.06])


def paris_cycles(coefficient, stress=100):
    """The closed form for m = 3 and Y = 1.12."""
    return 2 * (0.002**-0.5 - (MILLIMETRES / 1000) ** -0.5) / (coefficient * (1.12 * stress * np.sqrt(np.pi)) ** 3)


def test_cracks_give_back_the_closed_form_in_either_layout(fit, table):
    wide = {"length [mm]": MILLIMETRES} | {f"cycles {at}": paris_cycles(own) for at, own in enumerate(RATES)}
    stresses = [80, 100, 120, 140]
    long = {
        "specimen": np.repeat(list("ABCD"), 6),
        "stress range [MPa]": np.repeat(stresses, 6),
        "crack [m]": np.tile(MILLIMETRES / 1000, 4),
        "cycles": 500 + np.concatenate(list(map(paris_cycles, RATES, stresses))),
    }
    band = stats.t.ppf(0.95, 3) * np.log10(RATES).std(ddof=1) * np.sqrt(1 + 1 / 4)
    for columns, flags in ((wide, ["--stress-range", "100 MPa"]), (long, [])):
        law = material(fit("crack", table(columns), "--geometry-factor", 1.12, *flags)).crack_growth
        assert (law.exponent, 1e11 * law.coefficient, law.persistence) == pytest.approx((3, 1, 1), rel=1e-5)
        assert stats.norm.ppf(0.95) * law.log10_rate_sd == pytest.approx(band, rel=1e-5)
    chosen = fit("crack", table(long), "--geometry-factor", 1.12, "--only", "B,3-4")
    assert 1e11 * chosen["coefficient"] == pytest.approx(1e11 * stats.gmean(RATES[1:]), rel=1e-5)


def test_the_secant_correction_and_the_persistence(fit, table):
    def slowness(a):
        return (100 * np.sqrt(np.pi * a / np.cos(np.pi * a / 0.05))) ** -3.5

    lengths = np.geomspace(0.002, 0.02, 60)
    progress = np.array([integrate.quad(slowness, 0.002, a, epsabs=0)[0] for a in lengths])
    early = np.minimum(progress, progress[-1] / 2)
    cycles = {f"cycles {f}": 1e11 * (early / f + (progress - early) / f**0.4) for f in (0.9, 0.95, 1, 1.05, 1.1)}
    results = fit("crack", table({"a [m]": lengths} | cycles), "--stress-range", "100 MPa", "--width", "50 mm")
    assert (results["exponent"], results["persistence"]) == pytest.approx((3.5, 0.4), abs=0.02)


def test_missing_and_stalled_readings_are_passed_over_and_counted(fit, table):
    columns = {"CRACKLENGTH [mm]": [*MILLIMETRES, 20, 25]}
    columns |= {f"cycles {at}": [*paris_cycles(own), 1e7, ""] for at, own in enumerate(RATES)}
    results = fit("crack", table(columns), "--stress-range", "100 MPa")
    assert results["exponent"] == pytest.approx(3)
    assert "4 readings showed no growth" in results["notes"]
    assert "4 readings lack" in results["notes"]


CREEP = {"stress [MPa]": [100, 110, 120, 130, 140, 150], "temperature [K]": [800] * 6, "hours": [1, 2, 3, 4, 5, 6]}
CRACKS = {"length [mm]": [2, 3, 4], "cycles 1": [0, 5, 8], "cycles 2": [0, 6, 9]}
LOAD = ["--stress-range", "100 MPa"]


@pytest.mark.parametrize(
    ("command", "columns", "flags", "message"),
    [
        ("creep", CREEP, [], "life that falls"),
        ("creep", CREEP | {"event": [0] * 6}, [], "needs 5 ruptures"),
        ("creep", CREEP | {"event": ["Left"] * 6}, [], "fails or runs out"),
        ("creep", CREEP | {"hours": [0] * 6}, [], "above zero"),
        ("creep", {"stress": [1], "temperature": [1], "hours": [1]}, [], "'stress' has no unit"),
        ("strain-life", {"strain": [0.01], "cycles": [5]}, STEEL, "--strain-is"),
        ("strain-life", {"strain range": [0.8], "cycles": [5]}, STEEL, "for percent"),
        ("strain-life", {"strain range": [0.01], "cycles": [5]}, [*STEEL, "--strain-is", "amplitude"], "contradicts"),
        ("strain-life", {"strain range": [0.01], "cycles": [5]}, STEEL, "needs 5 failures"),
        ("crack", CRACKS, [], "--stress-range"),
        ("crack", CRACKS, LOAD, "needs 3 specimens"),
        ("crack", CRACKS, [*LOAD, "--width", "7 mm"], "panel's edge"),
        ("crack", CRACKS, [*LOAD, "--only", "7"], "no specimen is '7'"),
        ("crack", CRACKS | {"cycles 2": [0, 60, 9]}, LOAD, "line 3, specimen 'cycles 2'"),
    ],
)
def test_bad_input(refusal, table, command, columns, flags, message):
    assert message in refusal(command, table(columns), *flags)
