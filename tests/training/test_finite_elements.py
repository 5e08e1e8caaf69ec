"""The finite-element models against closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import nnls

from tests.twin_models import cylinders
from training import assembly
from training.assembly import Assembly, State, rings
from training.body import von_mises
from training.contact import contact_forces
from training.heat import Conduction, Film
from training.judging import convergence
from training.section import BORE_RADIUS, OUTER_RADIUS, STAGES, mesh_section
from training.steel import Steel
from twin_models.piecewise import Property

TABLES = map(Property, (cylinders.HEAT, cylinders.CONDUCTIVITY, cylinders.MODULUS, cylinders.EXPANSION))
PLAIN = Steel(cylinders.DENSITY, *TABLES, 0.28)


@pytest.fixture(scope="module", params=[0, 1], ids=["axisymmetric", "sector"])
def smooth(request):
    section = mesh_section(0.5, is_smooth=True)
    return section, Assembly(section, request.param)


def test_a_heated_cylinder_follows_the_bessel_series(smooth):
    section, model = smooth
    rate, film, steps = 4 / 60, 3000.0, 120
    films = [Film(20 + rate * 30 * (step + 1), film) for step in range(steps)]
    *_, field = Conduction(section).run(PLAIN, 20.0, films, 30.0)
    lags = cylinders.ramp_lags([30.0 * steps], rate, BORE_RADIUS / 1e3, film, OUTER_RADIUS / 1e3)
    mean, bore, surface = (lag[0] for lag in lags)
    stresses = model.solve(PLAIN, State(field, 0.0), {})
    per_kelvin = cylinders.MODULUS * cylinders.EXPANSION / (1 - PLAIN.poisson_ratio)
    assert field[section.curves["outer"]] == pytest.approx(films[-1].temperature - surface, abs=0.2)
    assert stresses["outer"][:2] == pytest.approx(per_kelvin * (surface - mean), rel=0.005)
    assert stresses["bore"][:2] == pytest.approx(per_kelvin * (bore - mean), rel=0.005)


def test_a_spinning_cylinder_follows_timoshenko(smooth):
    section, model = smooth
    stresses, nu = model.solve(PLAIN, State(np.full(section.points.shape[1], 20.0), 3000.0), {}), PLAIN.poisson_ratio
    load = PLAIN.density * 1e-12 * (100 * math.pi) ** 2 / (4 * (1 - nu))
    for name, here, there, within in (
        ("outer", OUTER_RADIUS, BORE_RADIUS, 0.002),
        ("bore", BORE_RADIUS, OUTER_RADIUS, 0.01),
    ):
        assert stresses[name][0] == pytest.approx(load * nu * (there**2 - here**2), rel=within)
        assert stresses[name][1] == pytest.approx(load * ((3 - 2 * nu) * there**2 + (1 - 2 * nu) * here**2), rel=within)


def test_contact_forces_are_those_of_least_squares_without_negatives():
    random = np.random.default_rng(1)
    root, gaps = random.normal(size=(60, 40)), random.normal(size=40)
    expected = nnls(root, np.linalg.lstsq(root.T, -gaps)[0])[0]
    assert 5 < (expected > 0).sum() < 35
    assert contact_forces(root.T @ root, gaps, np.ones(40, bool)) == pytest.approx(expected, abs=1e-8)


def test_rhombic_roots_turn_freely_until_they_bear_on_the_flanks():
    section = mesh_section(0.4)
    model, cold = Assembly(section, 1), State(np.full(section.points.shape[1], 20.0), 0.0)
    # A rigid rhombus, 30 mm long, turns until its far corners touch. That shortens its pitch by so much.
    slant = math.tan(assembly.RHOMBUS_ANGLE)
    free = assembly.CLEARANCE / (assembly.PITCH + 30 * slant) * assembly.PITCH * slant

    def stress(oversize):
        width = (oversize - assembly.OVERSIZE) * math.cos(assembly.RHOMBUS_ANGLE)
        return von_mises(model.solve(PLAIN, cold, {f"width{stage}": width for stage in STAGES})["hook1_up"]).max()

    assert stress(0.9 * free) < 0.1 < 1 < stress(1.1 * free)
    assert stress(assembly.OVERSIZE) > 50

    ends = np.cumsum([len(pairs.radii) for pairs in model.pairs])
    up, down, shoulder, neighbour = (forces.sum() for forces in np.split(model.forces, ends)[:4])
    assert up == pytest.approx(down, rel=1e-3)
    assert up == pytest.approx(neighbour * free / assembly.CLEARANCE, rel=0.05)  # by virtual work
    # The hoop force of an arch presses each of its stones outward.
    assert shoulder == pytest.approx(neighbour * 2 * math.pi / assembly.BLADES, rel=0.01)


def test_a_softer_ring_and_less_overlap_each_relieve_the_hook():
    section = mesh_section(0.4)
    model, cold = Assembly(section), State(np.full(section.points.shape[1], 20.0), 0.0)
    firm, soft, short = (
        von_mises(model.solve(PLAIN, cold, own)["hook1_up"]).max()
        for own in (rings(0.05, 1), rings(0.05, 0.4), rings(0.01, 1))
    )
    assert max(soft, short) < 0.9 * firm


def test_the_leading_notch_has_converged_on_the_mesh_that_ships():
    used, finer = (own["hook1_up.warm_range [MPa]"] for own in convergence([(1.0, 0), (2.0, 0)]))
    assert used == pytest.approx(finer, rel=0.01)
