from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.twin_models.cylinders import MODULUS, PLAIN
from twin_models.creep import CreepLaw
from twin_models.fatigue import CoffinManson, FatigueLaw
from twin_models.piecewise import Property
from twin_models.rotor import Location, RotorEnsemble, SensorErrors, drive

MEMBERS, STEPS = 20, 300
DESIGN = replace(
    PLAIN,
    bore_radius=0.05,
    specific_heat=Property(1.0, [20, 300, 500, 600], [460, 560, 680, 770]),
    conductivity=Property(np.linspace(0.8, 1.2, MEMBERS), [20, 400, 600], [38, 36, 31]),
    locations=[Location(2.0, 60.0, 90.0), Location(1.0, 150.0, 80.0, at_bore=True)],
    fatigue=FatigueLaw(*map(Property, (MODULUS, 900.0, 0.1)), CoffinManson(*map(Property, (800.0, -0.08, 0.4, -0.65)))),
    creep=CreepLaw(20.0, [120, 350], [20.5, 18.0]),
    errors=SensorErrors(temperature=np.linspace(-3, 3, MEMBERS)),
)


def run_in_blocks(cuts):
    noise = np.random.default_rng(1).normal(0, 1, STEPS + 1)
    points = drive(400 + 140 * np.sin(np.arange(STEPS + 1) / 30) + noise)
    model = RotorEnsemble(DESIGN, MEMBERS)
    model.start(points[0])
    traces = [model.advance(points[first : last + 1], 60.0, 3600.0) for first, last in pairwise([0, *cuts, STEPS])]
    return [np.concatenate(parts, axis=-1) for parts in zip(*traces, strict=True)], model.save()


@pytest.mark.parametrize("cuts", [range(1, STEPS), [63, 127, 192]], ids=["each step", "around the length of a leg"])
def test_neither_trace_nor_state_depends_on_the_blocks(cuts):
    np.testing.assert_equal(run_in_blocks(cuts), run_in_blocks([]))
