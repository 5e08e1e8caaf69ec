import json

from tests.plants import changed, outside_data, write_plant
from tests.validation.turbine import GLITCHY_RECORD, turbine_history, turbine_plant


def test_the_real_glitches_are_rejected_and_counted(twin, tmp_path):
    def replay(plant):
        arguments = write_plant(tmp_path, plant), outside_data(GLITCHY_RECORD[0]), "--interval", "1 min", "--json"
        return json.loads(twin("replay", *arguments).out)

    plant = turbine_plant(GLITCHY_RECORD)
    screened, unscreened = replay(plant), replay(changed(plant, signals__steam__spike=False))
    assert screened["signals.steam.spikes"] == (turbine_history(GLITCHY_RECORD)["steam"] < 400).sum() == 4
    assert screened["rotor.unobserved_hours"] == 0
    assert screened["rotor.groove.stress.max"] < 200 < 350 < unscreened["rotor.groove.stress.max"]
