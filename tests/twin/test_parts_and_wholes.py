"""A whole is never less likely to fail than its part."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from tests.plants import case_plant, replay
from twin.assets.life import Damage, Life
from twin.assets.report import Report
from twin_models.failure import Envelope

FAULTS = Path(__file__).parents[1] / "faults" / "life"


def test_fatigue_at_one_location_and_creep_at_another_add_up(twin):
    folder = FAULTS / "part-horizon-probability"
    found = json.loads(twin("replay", folder / "plant.toml", folder / "baseload.csv", "--json").out)
    for owner in ("rotor", "plant"):
        assert found[f"{owner}.failure_probability"] == pytest.approx(1 - (1 - 0.1238) * (1 - 0.0273), rel=0.01)
        assert found[f"{owner}.horizon_failure_probability"] == pytest.approx(0.0801, rel=0.01)


def report_of(fatigue, creep, sds=(0.3, 0.25), envelope=None, rates=None):
    names, report = [f"at{at}" for at in range(len(fatigue))], Report("part", 1.0, fatigue.shape[1])
    none, life = Damage(0 * fatigue, 0 * creep), Life(names, [False] * len(names), envelope or Envelope(), *sds, 1.0)
    life.report(report, Damage(fatigue, creep), none, rates or none, lambda _, failed: failed)
    return report.row(0).plain()


@pytest.mark.parametrize("seed", range(12))
def test_the_union_is_that_of_a_grid_over_both_scatters(seed):
    rng = np.random.default_rng(seed)
    sds, envelope = rng.uniform(0.1, 0.4, 2), Envelope(*[(0.5, 0.5), (0.3, 0.3), (0.1, 0.01)][seed % 3])
    lives = 10 ** (sds * rng.uniform(-5, -1)) * np.array([[1, 0.01], [0.6, 0.6], [0.02, 1]])
    edges = np.linspace(-8, 8, 2401)
    z, weights = (edges[1:] + edges[:-1]) / 2, np.diff(ndtr(edges))
    usages = [envelope.usage(f * 10 ** (sds[0] * z[:, None]), c * 10 ** (sds[1] * z)) for f, c in lives]
    found = report_of(lives[:, :1], lives[:, 1:], sds.tolist(), envelope)["part.failure_probability"]
    assert found == pytest.approx(weights @ (np.max(usages, axis=0) >= 1) @ weights, rel=0.01)


@pytest.mark.parametrize("seed", range(100))
def test_a_part_is_at_least_as_likely_to_fail_as_each_location(seed):
    rng = np.random.default_rng(seed)
    fatigue, creep, *rates = 10 ** (rng.uniform(-3, 0.2, (4, 3, 1)) + rng.normal(0, 0.2, (4, 3, 21)))
    found = report_of(fatigue, creep, rates=Damage(*rates * (rng.random((2, 3, 1)) < 0.6)))
    for kind in ("failure_probability", "horizon_failure_probability"):
        assert 1 >= found[f"part.{kind}"] >= (1 - 1e-12) * max(found[f"part.at{at}.{kind}"] for at in range(3))


def test_a_location_without_a_sustained_stress_has_no_creep_to_show():
    history = {"wall": np.full(60, 550.0), "speed": np.full(60, 3000.0)}
    found = replay(case_plant(assets__rotor__locations__bare={}), history)
    assert found["rotor.bare.creep_damage"] is None
    assert found["rotor.groove.creep_damage"] > 0
