import numpy as np
import pytest
from scipy import integrate, stats

from twin_models.ensemble import mean_probability, percentiles
from twin_models.failure import CreepFatigueProbability, Envelope, failure_probability
from twin_models.sampling import Lognormal, Normal, Triangular, Uniform, latin_hypercube_column


def by_adaptive_quadrature(fatigue, creep, fatigue_sd, creep_sd, knee):
    def conditional(z):
        room = np.interp(creep * 10 ** (creep_sd * z), [0, knee.creep, 1], [1, knee.fatigue, 0])
        return stats.norm.pdf(z) * stats.norm.sf(np.log10(room / fatigue) / fatigue_sd)

    end = -np.log10(creep) / creep_sd
    points = np.r_[end - np.geomspace(1e-9, 10, 30), end + np.log10(knee.creep) / creep_sd]
    inside = integrate.quad(conditional, -12, end, points=points[points > -12], epsabs=0, epsrel=1e-8, limit=500)[0]
    return inside + stats.norm.sf(end)


@pytest.mark.parametrize("knee", [Envelope(), Envelope(0.3, 0.3), Envelope(0.1, 0.01)])
@pytest.mark.parametrize("sds", [(0.3, 0.2), (0.1, 0.6), (0.8, 0.15)])
def test_both_mechanisms_agree_with_adaptive_quadrature(sds, knee):
    fatigue = np.array([0.02, 0.004, 0.3, 0.5, 1e-4, 0.2, 1.5])
    creep = np.array([0.07, 0.02, 0.001, 0.5, 0.3, 0.1, 0.01])
    expected = [by_adaptive_quadrature(*pair, *sds, knee) for pair in zip(fatigue, creep, strict=True)]
    assert CreepFatigueProbability(*sds, knee)(fatigue, creep) == pytest.approx(expected, rel=3e-3, abs=0)


def test_both_mechanisms_agree_with_counting():
    knee, (z1, z2) = Envelope(0.3, 0.2), np.random.default_rng(1).standard_normal((2, 2_000_000))
    counted = np.mean(knee.usage(0.2 * 10 ** (0.3 * z1), 0.15 * 10 ** (0.2 * z2)) >= 1)
    assert CreepFatigueProbability(0.3, 0.2, knee)(np.array([0.2]), np.array([0.15])) == pytest.approx(
        counted, rel=5e-3
    )


def test_a_mechanism_without_damage_leaves_the_other():
    damage = np.array([0, 0.01, 1, 1e3])
    both = CreepFatigueProbability(0.3, 0.2, Envelope())
    assert both(damage, 0 * damage) == pytest.approx([0, stats.norm.cdf(-2 / 0.3), 0.5, 1], rel=1e-9, abs=0)
    assert both(0 * damage, damage) == pytest.approx(failure_probability(damage, 0.2), rel=1e-9, abs=0)


def test_the_result_does_not_depend_on_what_was_asked_before():
    used, fresh = (CreepFatigueProbability(0.3, 0.2, Envelope()) for _ in range(2))
    used(np.linspace(0.05, 0.2, 99), np.linspace(0.2, 0.05, 99))
    assert used(np.array([0.11]), np.array([0.13])) == fresh(np.array([0.11]), np.array([0.13]))


def test_time_left_ends_on_the_envelope():
    knee, now, rates = Envelope(0.3, 0.2), np.array([[0.1, 0.0], [0.0, 0.1]]), np.array([[1e-5, 1e-4], [1e-4, 1e-6]])
    assert knee.usage(*(now + rates * knee.time_left(*now, *rates))) == pytest.approx(1)
    assert list(Envelope().time_left(np.array([0.5, 1.2]), *np.zeros((3, 2)))) == [np.inf, 0]


def test_a_sum_that_few_members_carry_is_flagged():
    z = stats.norm.ppf(latin_hypercube_column(1, "z", 1000))
    narrow, wide = (mean_probability(stats.norm.cdf(-6 + spread * z)) for spread in (0.1, 1.0))
    assert narrow.mean == pytest.approx(stats.norm.cdf(-6 / np.hypot(1, 0.1)), abs=narrow.error)
    assert not narrow.undersampled
    assert wide.undersampled


def test_the_error_is_that_of_a_mean():
    values = np.random.default_rng(1).random(400)
    assert mean_probability(values * 1e-200).error == pytest.approx(1e-200 * values.std() / 20, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("distribution", "reference"),
    [
        (Normal(3, 2), stats.norm(3, 2)),
        (Lognormal(np.exp(0.125), np.sqrt(np.expm1(0.25) * np.exp(0.25))), stats.lognorm(0.5)),
        (Uniform(1, 4), stats.uniform(1, 3)),
        (Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    ],
)
def test_samples_have_the_percentiles_of_their_distribution(distribution, reference):
    values = distribution.quantile(latin_hypercube_column(7, "x", 1000))
    assert percentiles(values, (0.05, 0.5, 0.95)) == pytest.approx(reference.ppf([0.05, 0.5, 0.95]), abs=1e-3)


def test_columns_differ_by_name_and_seed():
    columns = [latin_hypercube_column(*key, 1000) for key in ((1, "a"), (1, "b"), (2, "a"))]
    assert np.abs(np.corrcoef(columns) - np.eye(3)).max() < 0.1
