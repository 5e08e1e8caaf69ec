"""A plant file for the records of a combined heat and power plant. The rotor is invented; the signals are real."""

import numpy as np

from tests.plants import outside_data

LONG_RECORD = "steam-turbine/eturb_m1_1min_0904-0906.csv", "ExtCondensTurbineOP"
GLITCHY_RECORD = "steam-turbine/bturb_m1_1min_0909.csv", "BackPresTurbineOP"
_COLUMNS = {"steam": ("temperature", "degC"), "flow": ("flow", "t/h"), "pressure": ("pressure", "MPa")}


def turbine_plant(record):
    signals = {name: {"unit": unit, "tag": f"{record[1]}.steam_{part}_in"} for name, (part, unit) in _COLUMNS.items()}
    groove = {
        "kt": {"value": 2.0, "cov": 0.03},
        "centrifugal_stress": "150 MPa",
        "initial_fatigue_damage": 0.1,
    }
    rotor = {
        "type": "steam_rotor",
        "material": "21CrMoV5-7",
        "outer_radius": "250 mm",
        "rated_flow": "100 t/h",
        "heat_transfer": {"value": "2500 W/(m^2*K)", "cov": 0.15},
        "inputs": {"steam_temperature": "steam", "steam_flow": "flow", "steam_pressure": "pressure"},
        "locations": {"groove": groove, "new": {"kt": 2.0, "centrifugal_stress": "150 MPa"}},
    }
    return {"signals": signals, "assets": {"rotor": rotor}}


def turbine_history(record):
    """Read without the product's reader."""
    path = outside_data(record[0])
    header = path.read_text(encoding="utf-8-sig").splitlines()[0].split(",")
    columns = {name: header.index(signal["tag"]) for name, signal in turbine_plant(record)["signals"].items()}
    return {name: np.loadtxt(path, delimiter=",", skiprows=1, usecols=at) for name, at in columns.items()}
