import json

import numpy as np
import pytest

from tests.plants import outside_data, replay, write_plant
from tests.validation.turbine import GLITCHY_RECORD, turbine_history, turbine_plant


def test_the_real_glitches_are_rejected_and_counted(twin, tmp_path):
    plant, history = turbine_plant(GLITCHY_RECORD), turbine_history(GLITCHY_RECORD)
    arguments = write_plant(tmp_path, plant), outside_data(GLITCHY_RECORD[0]), "--interval", "1 min", "--json"
    results = json.loads(twin("replay", *arguments).out)

    steam = history["steam"]
    glitches = np.flatnonzero(steam < 400)
    steam[glitches] = (steam[glitches - 1] + steam[glitches + 1]) / 2
    assert results["signals.steam.spikes"] == len(glitches) == 4
    assert results["rotor.groove.stress.max"] == pytest.approx(replay(plant, history)["rotor.groove.stress.max"])
    assert results["rotor.unobserved_hours"] == 0
