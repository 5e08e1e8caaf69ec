import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tests.twin_models.cylinders import (
    CONDUCTIVITY,
    DENSITY,
    DIFFUSIVITY,
    HEAT,
    RADIUS,
    STRESS_PER_KELVIN,
    ramp_lags,
    run,
)
from twin_models.piecewise import Property
from twin_models.rotor import Location, Steam, drive
from twin_models.steam import saturation_temperature

TABLES = {
    "specific_heat": Property(1.0, [20, 600], [470, 740]),
    "conductivity": Property(1.0, [20, 600], [38, 29]),
}


@pytest.mark.parametrize("film", [np.inf, 1500.0])
@pytest.mark.parametrize("bore", [0.05, 0.2])
def test_a_bored_cylinder_follows_its_bessel_series(bore, film):
    times, rate = 60.0 * np.arange(241), 2 / 60
    steam = Steam(film) if np.isfinite(film) else None
    result = run(
        drive(40 + rate * times), bore_radius=bore, steam=steam, locations=[Location(), Location(at_bore=True)]
    )
    mean, inner, surface = ramp_lags(times[1:], rate, bore, film)
    for stress, exact in zip(result.stress, (surface - mean, inner - mean), strict=True):
        exact = STRESS_PER_KELVIN * exact
        assert stress == pytest.approx(exact, abs=0.002 * np.abs(exact).max())
    assert result.stress[0, -1] < 0 < result.stress[1, -1]


def test_a_steady_ramp_gives_the_parabola():
    rate = 0.1 / 60
    result = run(drive(rate * 60 * np.arange(3000.0)))
    assert result.stress[0, -1] == pytest.approx(-STRESS_PER_KELVIN * rate * RADIUS**2 / (8 * DIFFUSIVITY), rel=1e-9)


@pytest.mark.parametrize("changes", [{}, TABLES, TABLES | {"steam": Steam(3000.0)}], ids=["plain", "tables", "film"])
def test_the_step_is_of_second_order(changes):
    def mean(seconds):
        times = np.arange(0, 3600.1, seconds)
        return run(drive(300 - 250 * np.cos(times / 900)), seconds, **changes).mean_temperature[-1]

    errors = np.array([mean(seconds) for seconds in (60.0, 30.0, 15.0, 7.5)]) - mean(0.25)
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("steam", [None, Steam(500.0), Steam(5000.0), Steam(50_000.0)])
@pytest.mark.parametrize("seconds", [1.0, 5.0, 20.0, 60.0, 600.0])
def test_a_step_in_the_input_does_not_ring(steam, seconds):
    result = run(drive(np.r_[40, np.full(40, 540.0)]), seconds, steam=steam)
    assert np.count_nonzero(np.diff(np.sign(np.diff(np.r_[0, result.stress[0]])))) <= 1
    assert (np.diff(result.surface_temperature) >= 0).all()
    assert result.surface_temperature.max() <= 540


def test_a_long_step_is_subdivided():
    wall = np.interp(np.arange(121), [0, 60, 120], [40, 340, 340])
    assert run(drive(wall[::10]), 600.0).stress[0] == pytest.approx(run(drive(wall)).stress[0, 9::10])


def test_the_film_grows_with_the_flow_to_the_power_of_0_8():
    steam = np.linspace(40, 400, 100)
    part_load = run(drive(steam, flow=0.3), steam=Steam(3000.0))
    assert part_load.stress == pytest.approx(run(drive(steam), steam=Steam(3000.0 * 0.3**0.8)).stress)


def test_without_steam_it_cools_with_its_time_constant():
    steam = Steam(3000.0, least_flow=0.02, idle_time_constant=60 * 3600.0, ambient=30.0)
    result = run(drive(np.full(3601, 530.0), flow=0.0), steam=steam)
    biot = DENSITY * HEAT * RADIUS**2 / (2 * 60 * 3600 * CONDUCTIVITY)
    assert result.mean_temperature[-1] == pytest.approx(30 + 500 * np.exp(-1 / (1 + biot / 4)), rel=1e-3)


def test_saturation_matches_the_check_values_of_iapws_if97():
    kelvin = saturation_temperature(np.array([0.1, 1.0, 10.0])) + 273.15
    assert kelvin == pytest.approx([372.755919, 453.035632, 584.149488], abs=1e-3)


def test_condensation_agrees_with_a_fine_method_of_lines():
    dry, wet, steam, dew, cells = 300.0, 10_000.0, 350.0, 179.8856, 300
    r = np.linspace(0, RADIUS, cells + 1)
    faces = (r[1:] + r[:-1]) / 2
    areas = np.diff(np.r_[0, faces, RADIUS] ** 2) / 2

    def warming(_, t):
        inflow = RADIUS * max(dry * (steam - t[-1]), wet * (dew - t[-1]))
        return np.diff(np.r_[0, CONDUCTIVITY * faces * np.diff(t) / r[1], inflow]) / (DENSITY * HEAT * areas)

    times = 600.0 * np.arange(1, 13)
    fine = solve_ivp(warming, (0, 7200), np.full(cells + 1, 40.0), "LSODA", times, lband=1, uband=1, rtol=1e-7).y
    result = run(drive(np.full(721, steam), pressure=np.full(721, 1.0)), 10.0, start=40.0, steam=Steam(dry, wet))
    assert result.surface_temperature[59::60] == pytest.approx(fine[-1], abs=0.3)
    assert result.mean_temperature[59::60] == pytest.approx(areas @ fine / areas.sum(), abs=0.3)
    assert result.surface_temperature[1] < dew < result.surface_temperature[-1], "it passed from wet to dry"
