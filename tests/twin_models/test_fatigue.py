import numpy as np
import pytest
import rainflow as other_program
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from twin_models import rainflow
from twin_models.compiled import kernel
from twin_models.fatigue import CoffinManson, FatigueLaw, TabulatedCurve, half_cycle_damage
from twin_models.lanes import exp, log, rows, where
from twin_models.packing import aligned_zeros, pack, unpack
from twin_models.piecewise import Property

E, K, N, SF, B, EF, C = 2e5, 900.0, 0.1, 800.0, -0.08, 0.4, -0.65
CYCLIC = Property(E), Property(K), Property(N)
COFFIN_MANSON = CoffinManson(*map(Property, (SF, B, EF, C)))


@kernel
def _count(stresses, temperatures, exponent, counter, stack, totals):
    for at in range(len(stresses)):
        stress = rows(stresses)[at]
        begin, temperature = rainflow.follow(counter, stack, stress, rows(temperatures)[at])
        swing = abs(stress - begin)
        rows(totals)[at] = rainflow.book(
            counter, where(swing > 0.0, 0.5 * temperature * exp(exponent * log(swing)), 0.0)
        )


def count(histories, exponent, temperatures=1.0):
    """Σ cycles · range^exponent · cycle temperature after each point, for histories of shape (points, members)."""
    histories = np.array(histories, float).reshape(len(histories), -1)
    stresses, heats = (pack(np.broadcast_to(a, histories.shape))[0] for a in (histories, temperatures))
    counter = aligned_zeros(rainflow.COUNTER_ROWS)
    rainflow.restart(counter, stresses[0], heats[0])
    totals = np.zeros_like(stresses)
    _count(stresses, heats, exponent, counter, aligned_zeros(rainflow.DEPTH_LIMIT, rainflow.HALF_CYCLE_ROWS), totals)
    return totals[:, : histories.shape[1]].squeeze()


def by_other_program(history, exponent):
    return sum(cycles * swing**exponent for swing, cycles in other_program.count_cycles(history))


@kernel
def _damage(law, scales, ends, temperature, result):
    for at in range(len(ends)):
        swing = rows(ends[at])
        rows(result)[at] = half_cycle_damage(law, scales[at], swing[0], swing[1], rows(temperature)[at])


def reversals(law, begin, end, temperature=20.0):
    end = np.atleast_1d(np.array(end, float))
    result, members = pack(end), len(end)
    ends = pack(np.array([np.broadcast_to(begin, members), end]))
    _damage(law.tables(), pack(law.scales(members)), ends, pack(np.full(members, temperature)), result)
    with np.errstate(divide="ignore"):
        return 1 / unpack(result, members)


def local_amplitudes(elastic):
    stress = brentq(lambda s: s * (s / E + (s / K) ** (1 / N)) - elastic**2 / E, 0, elastic * 1.001, xtol=1e-14)
    return stress, elastic**2 / E / stress


def reversals_by_bisection(strain, strength=SF):
    return np.exp(brentq(lambda x: np.log((strength / E * np.exp(B * x) + EF * np.exp(C * x)) / strain), -20, 300))


@pytest.mark.parametrize("exponent", [0, 1, 2, 3, 5])
def test_the_example_of_astm_e1049(exponent):
    """Five moments pin the counts of its five ranges."""
    cycles_by_range = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
    expected = sum(cycles * swing**exponent for swing, cycles in cycles_by_range.items())
    assert count([-2, 1, -3, 5, -1, 3, -4, 4, -2], float(exponent))[-1] == pytest.approx(expected, rel=1e-10)


def test_each_member_is_counted_on_its_own():
    walks = np.random.default_rng(3).standard_normal((3000, 16)).cumsum(axis=0)
    assert count(walks, 4.0)[-1] == pytest.approx([by_other_program(walk, 4) for walk in walks.T], rel=1e-10)


@settings(max_examples=300)
@given(st.lists(st.integers(-5, 5), min_size=3, max_size=60))
def test_ties_and_plateaus_count_as_in_another_program(history):
    assert count(history, 3.0)[-1] == pytest.approx(by_other_program(history, 3), rel=1e-10)


def test_a_lone_ramp_is_half_a_cycle_and_a_constant_is_none():
    assert count([0, 50, 50, 100], 1.0)[-1] == pytest.approx(50)
    assert count([7, 7, 7], 1.0)[-1] == 0


def test_a_residue_deeper_than_the_stack_loses_next_to_nothing():
    fading = 0.98 ** np.arange(300) * (-1) ** np.arange(300)
    assert count(fading, 3.0)[-1] == pytest.approx(by_other_program(fading, 3), rel=1e-10)
    closed = np.r_[fading, 2, -2]
    assert count(closed, 3.0)[-1] == pytest.approx(by_other_program(closed, 3), rel=2e-3)


def test_the_cycle_temperature_spans_the_whole_half_cycle():
    total = count([0, 1, 2, 4], 1.0, np.array([[200], [100], [500], [300]]))[-1]
    assert total == pytest.approx(0.5 * 4 * (0.75 * 500 + 0.25 * 100))


def test_damage_is_held_when_a_half_cycle_runs_into_the_cold():
    assert count([0, 100, 101], 1.0, np.array([[500], [500], [20]])) == pytest.approx([0, 25_000, 25_000])


def test_neuber_and_strain_life_agree_with_bisection():
    swings = np.geomspace(0.5, 8000, 200)
    expected = [reversals_by_bisection(local_amplitudes(swing / 2)[1]) for swing in swings]
    assert reversals(FatigueLaw(*CYCLIC, COFFIN_MANSON), 0, swings) == pytest.approx(expected, rel=1e-8)
    assert reversals(FatigueLaw(*CYCLIC, COFFIN_MANSON), 5, 5) == np.inf


@pytest.mark.parametrize("sign", [1, -1])
def test_morrow_shifts_the_strength_by_the_local_mean_stress(sign):
    (peak, _), (amplitude, strain) = local_amplitudes(1000), local_amplitudes(400)
    expected = reversals_by_bisection(strain, SF - sign * (peak - amplitude))
    law = FatigueLaw(*CYCLIC, COFFIN_MANSON, morrow=True)
    assert reversals(law, sign * 200, sign * 1000) == pytest.approx(expected, rel=1e-8)


def test_constants_follow_their_tables():
    law = FatigueLaw(*CYCLIC, COFFIN_MANSON._replace(strength=Property(1.0, [20, 620], [900, 600])))
    assert reversals(law, 0, 1000, 420.0) == pytest.approx(reversals_by_bisection(local_amplitudes(500)[1], 700))


@pytest.mark.parametrize(("temperature", "factor"), [(0.0, 1), (260.0, 0.1), (700.0, 0.01)])
def test_tabulated_curves_are_straight_in_log_log_and_blend_over_temperature(temperature, factor):
    curves = [TabulatedCurve(20, [0.004, 0.002], [1e4, 1e6]), TabulatedCurve(500, [0.004, 0.002], [1e2, 1e4])]
    elastic = FatigueLaw(Property(E), Property(1e6), Property(N), curves)
    strains = np.array([0.008, 0.004, 0.002 * 2**0.5, 0.001])
    assert reversals(elastic, 0, 2 * E * strains, temperature) / 2 == pytest.approx(
        factor * np.array([1e2, 1e4, 1e5, 1e8])
    )
