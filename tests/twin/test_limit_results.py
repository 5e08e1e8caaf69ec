from tests.plants import case_history, case_plant, replay
from tests.twin.test_magnetic_bearing import AMPLIFIER, at, axial


def test_a_location_gives_its_stress_limit_if_it_has_one():
    locations = {"groove": {"stress_limit": "0.8 GPa"}, "plain": {}}
    results = replay(case_plant(ensemble__members=2, assets__rotor__locations=locations), case_history())
    assert results["rotor.groove.stress_limit"] == 800
    assert "rotor.plain.stress_limit" not in results


def test_a_node_gives_its_nominal_temperature_limit_if_it_has_one():
    amplifier = AMPLIFIER | {"trip_temperature": {"value": "90 degC", "sd": "2 K"}}
    results = at(axial(assets__b__amplifier=amplifier, assets__b__insulation_class="F"))
    assert results["b.amplifier_z.temperature_limit"] == 90
    assert results["b.coil1.temperature_limit"] == 155
    assert "b.yoke1.temperature_limit" not in results
