"""Plants of many rotors, and what Linux says of a daemon that runs one."""

import os
import re
import tomllib
from pathlib import Path

from benchmarks.replay_year import PLANT
from tests.plants import changed


def many_rotors(count, step="60 s", members=1000):
    """Each is the rotor of the replay benchmark in mid-life, with a wall temperature and a speed of its own."""
    one = tomllib.loads(PLANT)
    plant = {"ensemble": {"members": members}, "signals": {}, "assets": {}}
    aged = {"initial_fatigue_damage": 0.1, "initial_creep_damage": 0.1, "stress_limit": "900 MPa"}
    rotor = changed(one["assets"]["rotor"], step=step, **{f"locations__groove__{key}": aged[key] for key in aged})
    for at in range(count):
        plant["signals"] |= {f"{name}{at}": dict(signal) for name, signal in one["signals"].items()}
        inputs = {"surface_temperature": f"wall{at}", "speed": f"speed{at}"}
        plant["assets"][f"rotor{at}"] = changed(rotor, inputs=inputs)
    return plant


def cpu_seconds(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def megabytes(pid, which="VmHWM"):
    """By default the peak."""
    return int(re.search(rf"{which}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6
