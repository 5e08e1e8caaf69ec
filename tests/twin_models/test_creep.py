import numpy as np
import pytest

from tests.twin_models.cylinders import run
from twin_models.creep import CreepLaw
from twin_models.rotor import Location, drive

LAW = CreepLaw(20.0, [50, 300], [22.5, 18.5])


def hours_to_rupture(stress, celsius):
    parameter = 22.5 - 4 * np.log10(stress / 50) / np.log10(6)
    return 10 ** (1000 * parameter / (celsius + 273.15) - 20)


@pytest.mark.parametrize(("stress", "speed"), [(160.0, 1.0), (160.0, 0.7), (400.0, 1.0), (20.0, 1.0)])
def test_steady_creep_is_the_time_fraction_within_and_beyond_the_table(stress, speed):
    result = run(drive(np.full(601, 540.0), speed), creep=LAW, locations=[Location(creep_stress=stress)])
    assert result.creep[0, -1] == pytest.approx(10 / hours_to_rupture(stress * speed**2, 540), rel=1e-9, abs=0)


def test_thermal_stress_and_standstill_cause_no_creep():
    result = run(drive(np.linspace(40, 540, 60), 0.0), creep=LAW, locations=[Location(3.0, creep_stress=160.0)])
    assert result.stress.min() < -1000
    assert result.creep[0, -1] == 0


def test_the_bore_creeps_at_its_own_temperature():
    locations = [Location(creep_stress=160.0, at_bore=True)]
    result = run(drive(np.linspace(500, 560, 60)), creep=LAW, locations=locations, bore_radius=0.05)
    assert result.creep_rate[0] == pytest.approx(1 / hours_to_rupture(160, result.inner_temperature), rel=1e-9, abs=0)
