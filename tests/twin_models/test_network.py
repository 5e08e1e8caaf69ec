import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from twin_models import magnet
from twin_models.kalman import corrected
from twin_models.network import Insulation, Link, Loss, NetworkDesign, NetworkEnsemble, Node
from twin_models.network_kernel import HOTTEST

ALPHA = 0.00393
ONE_COIL = NetworkDesign(
    {"coil": Node(400.0, 180.0, Insulation(180.0, 20_000.0, 10.0))},
    [Link("coil", "air", 0.5, True)],
    [Loss("coil", 1.5, "i", 2.0, ALPHA)],
    {},
)
CHAIN = NetworkDesign(
    {"coil": Node(400.0), "tooth": Node(5.0), "yoke": Node(2000.0)},
    [Link("coil", "tooth", 4.0), Link("tooth", "yoke", 4.0), Link("yoke", "air", 0.8, True)],
    [Loss("coil", 1.5, "i", 2.0, ALPHA), Loss("yoke", 1e-4, "n", 1.5)],
    {},
)


def started(design, air=40.0, members=1):
    model = NetworkEnsemble(design, members)
    model.settle_without_losses({"air": air, "i": 0.0, "n": 0.0})
    return model


def steady_inputs(points, current, air=40.0):
    return {"air": np.full(points, air), "i": np.full(points, current), "n": np.zeros(points)}


def one_coil(seconds, current):
    """The closed form, which grows without bound once the loss rises faster than the cooling."""
    loss = 1.5 * current**2
    net = 0.5 - loss * ALPHA
    return 40 + loss * (1 + ALPHA * 20) / net * -np.expm1(-net * seconds / 400)


def test_a_network_follows_runge_kutta():
    times = np.arange(0, 7201, 10.0)
    inputs = {"air": 40 + times / 200, "i": np.where(times % 1800 < 900, 6.0, 2.0), "n": times / 2}

    def warming(time, t):
        air, i, n = (np.interp(time, times, values) for values in inputs.values())
        inner, outer = 4 * (t[0] - t[1]), 4 * (t[1] - t[2])
        copper, iron = 1.5 * i**2 * (1 + ALPHA * (t[0] - 20)), 1e-4 * n**1.5
        return (copper - inner) / 400, (inner - outer) / 5, (outer + iron - 0.8 * (t[2] - air)) / 2000

    exact = solve_ivp(warming, (0, 7200), [40.0] * 3, "LSODA", times[1:], max_step=2, rtol=1e-8).y
    assert started(CHAIN).advance(inputs, 10.0) == pytest.approx(exact, abs=0.005)


def test_what_goes_in_is_stored_or_given_off():
    seconds, inputs = 1.0, steady_inputs(3001, 5.0)
    coil, _, yoke = field = np.c_[[40.0] * 3, started(CHAIN).advance(inputs, seconds)]
    supplied = np.trapezoid(1.5 * 25 * (1 + ALPHA * (coil - 20)), dx=seconds)
    stored, given_off = [400, 5, 2000] @ (field[:, -1] - 40), np.trapezoid(0.8 * (yoke - 40), dx=seconds)
    assert stored + given_off == pytest.approx(supplied, rel=1e-6)
    assert min(stored, given_off) > 0.2 * supplied


@pytest.mark.parametrize("seconds", [0.1, 60.0, 3600.0, 1e7])
def test_any_step_rises_to_the_steady_state_without_ringing(seconds):
    steady = one_coil(np.inf, 5.0)
    rise = started(ONE_COIL).advance(steady_inputs(int(3e4 / seconds) + 3, 5.0), seconds)[0]
    assert rise[-1] == pytest.approx(steady, rel=1e-8)
    assert np.diff(rise).min() > -1e-9


def test_settling_gives_each_members_steady_state():
    resistances = np.linspace(1, 2, 20)
    design = NetworkDesign(ONE_COIL.nodes, ONE_COIL.links, [Loss("coil", resistances, "i", 2.0, ALPHA)], {"air": 3.0})
    model = NetworkEnsemble(design, 20)
    model.settle({"air": 37.0, "i": 5.0})
    loss = 25 * resistances
    assert model.field[0, 0] == pytest.approx(40 + loss * (1 + ALPHA * 20) / (0.5 - loss * ALPHA))


def test_a_runaway_grows_as_its_closed_form_and_stays_a_number():
    assert started(ONE_COIL).advance(steady_inputs(121, 11.0), 10.0)[0, -1] == pytest.approx(
        one_coil(1200, 11.0), rel=1e-4
    )
    for seconds in (10.0, 1e7):
        assert started(ONE_COIL).advance(steady_inputs(2000, 11.0), seconds)[0, -1] == HOTTEST


@pytest.mark.parametrize("current", [6.3, 7.0, 11.0])
def test_the_time_to_the_limit_is_that_of_the_closed_form(current):
    exact = brentq(lambda seconds: one_coil(seconds, current) - 180, 0, 2e4)
    assert started(ONE_COIL).seconds_to_limit({"air": 40.0, "i": current}, 86400) == pytest.approx(exact, rel=0.03)


def test_a_limit_that_is_never_reached_or_passed_already():
    assert started(ONE_COIL).seconds_to_limit({"air": 40.0, "i": 5.0}, 86400) == np.inf
    assert started(ONE_COIL, air=190.0).seconds_to_limit({"air": 40.0, "i": 0.0}, 86400) == 0


@pytest.mark.parametrize(("celsius", "hours"), [(180.0, 20_000), (190.0, 10_000)])
def test_insulation_lasts_its_rated_life_and_half_that_ten_kelvins_up(celsius, hours):
    model = started(ONE_COIL, air=celsius)
    model.advance(steady_inputs(61, 0.0, celsius), 60.0)
    assert model.ageing[0, 0, 0] == pytest.approx(1 / hours)


def test_the_ensemble_update_is_the_kalman_update():
    rng, covariance = np.random.default_rng(1), np.array([[4.0, 3.0], [3.0, 9.0]])
    state = np.c_[[10.0, 20.0], rng.multivariate_normal([10, 20], covariance, 200_000).T]
    after = corrected(state, state[:1], np.full((1, 200_001), 13.0), 1.0, rng)
    gain = covariance[:, 0] / (4 + 1)
    assert after[:, 0] == pytest.approx([10, 20] + 3 * gain, abs=0.03)
    assert np.cov(after[:, 1:]) == pytest.approx(covariance - np.outer(gain, covariance[0]), abs=0.06)


POLE = magnet.Magnet(150.0, 1.2e-3, 5e-5, 1.5)


def test_force_and_stiffnesses_are_the_derivatives_of_the_fields_energy():
    current, gap, d = np.array([3.0]), np.array([5e-4]), 1e-8
    energy_slope = (POLE.inductance(gap - d) - POLE.inductance(gap + d)) * current**2 / 2 / (2 * d)
    assert POLE.force(current, gap) == pytest.approx(energy_slope)
    per_ampere, per_metre = POLE.stiffnesses(current, gap)
    assert per_ampere == pytest.approx((POLE.force(current + d, gap) - POLE.force(current - d, gap)) / (2 * d))
    assert per_metre == pytest.approx((POLE.force(current, gap - d) - POLE.force(current, gap + d)) / (2 * d))


def test_a_saturated_pole_pulls_no_harder():
    assert POLE.force(np.array([9.0, 90.0]), np.array([5e-4])) == pytest.approx(1.5**2 * 1.2e-3 / magnet.MU_0)


@pytest.mark.parametrize("delay", [0.0, 2e-4, 3e-3])
def test_the_phase_margin_is_that_of_the_frequency_response(delay):
    mass, pull, stiffness, damping = 60.0, 4e6, 1.2e7, 2.4e4

    def loop(omega):
        return (stiffness + 1j * omega * damping) * np.exp(-1j * omega * delay) / (-mass * omega**2 - pull)

    expected = np.angle(-loop(brentq(lambda omega: abs(loop(omega)) - 1, 1, 1e5)), deg=True)
    assert magnet.phase_margin(mass, *np.array([[pull], [stiffness], [damping]]), delay) == pytest.approx(expected)
    assert magnet.phase_margin(mass, *np.array([[pull], [0.9 * pull], [damping]]), delay) == 0
