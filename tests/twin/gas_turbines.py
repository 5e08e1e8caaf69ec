"""Plants with the parts of a gas turbine, and their missions."""

import numpy as np

from tests.plants import case_plant, changed

GROWTH = {"coefficient": "5e-12 m", "exponent": 3, "log10_rate_sd": 0.15}
CRACK = {"initial_length": "0.5 mm", "critical_length": "8 mm", "inspection": {"a50": "1 mm", "a90": "2 mm"}}
FATIGUE = {
    key: case_plant("rotor-wall")["materials"]["steel"][key]
    for key in ("youngs_modulus", "cyclic_curve", "strain_life")
}


def disk_plant(**changes):
    """N = 10,000 · (600 MPa / σ)^5"""
    curve = {"stresses": ["300 MPa", "1200 MPa"], "cycles": [320_000, 312.5], "log10_life_sd": 0.3}
    disk = {"type": "disk", "material": "alloy", "rated_speed": "10000 rpm", "inputs": {"speed": "n"}}
    plant = {
        "ensemble": {"members": 200},
        "signals": {"n": {"unit": "%"}},
        "materials": {"alloy": {"stress_life": curve, "crack_growth": GROWTH}},
        "assets": {"disk": disk | {"locations": {"bore": {"stress": "600 MPa"}}}},
    }
    return changed(plant, **changes)


def blade_plant(**changes):
    return case_plant("blade-creep", **{"ensemble__members": 20} | changes)


def component_plant(**changes):
    causes = {
        "early": {"shape": 0.6, "scale": 1e6},
        "random": {"shape": 1, "scale": "50000 h"},
        "worn": {"shape": 3, "scale": 400, "failure_free": 20, "renewed_by_overhaul": True},
    }
    part = {
        "type": "component",
        "rated_speed": "10000 rpm",
        "inputs": {"speed": "n", "temperature": "gas"},
        "causes": causes,
    }
    part["weighting"] = {"design_temperature": "800 degC", "design_life": 1000, "life_lost_per_kelvin": 10}
    plant = {"horizon": "10 h", "signals": {"n": {"unit": "%"}, "gas": {"unit": "degC"}}, "assets": {"part": part}}
    return changed(plant, **changes)


def flights(count, speeds=(0, 100, 100, 0)):
    return np.tile(np.array(speeds, float), count)


def firing(count=3):
    """For the blade: cold, an hour on load, cold."""
    share = np.tile(np.interp(np.arange(90), [0, 10, 70, 80], [0, 1, 1, 0]), count)
    return {"gas": 20 + 1280 * share, "coolant": 20 + 430 * share, "speed": 3000 * share}
