"""What the simulated unit does, minute by minute. It repeats every week."""

import math
from typing import NamedTuple

import numpy as np


class _Leg(NamedTuple):
    """The values that are reached at its end."""

    phase: str
    minutes: int
    steam: float  # °C
    flow: float  # t/h
    pressure: float  # bar
    speed: float  # rpm


_LEGS = [
    _Leg("standstill", 20, 40, 0, 0.1, 0),
    _Leg("cold start", 10, 150, 30, 0.5, 300),
    _Leg("cold start", 30, 260, 50, 3, 1000),
    _Leg("cold start", 15, 300, 80, 8, 3000),
    _Leg("cold start", 60, 535, 900, 120, 3000),
    _Leg("full load", 150, 535, 900, 120, 3000),
    _Leg("load change", 20, 440, 380, 52, 3000),
    _Leg("part load", 90, 440, 380, 52, 3000),
    _Leg("load change", 20, 535, 900, 120, 3000),
    _Leg("full load", 100, 535, 900, 120, 3000),
    _Leg("trip", 1, 520, 0, 0.1, 2900),
    _Leg("trip", 40, 480, 0, 0.1, 0),
    _Leg("standstill", 120, 440, 0, 0.1, 0),
    _Leg("hot restart", 15, 400, 120, 15, 3000),
    _Leg("hot restart", 45, 535, 900, 120, 3000),
    _Leg("full load", 300, 535, 900, 120, 3000),
    _Leg("shutdown", 60, 400, 60, 8, 3000),
    _Leg("shutdown", 40, 380, 0, 0.1, 0),
    _Leg("standstill", 8944, 40, 0, 0.1, 0),
]
# The fan of the pump's cabinet fails during the first hours on load, and is mended.
_CABINET_MINUTES, _CABINET_CELSIUS = [0, 170, 260, 330, 360], [30, 30, 72, 79, 30]
_ENDS = np.cumsum([leg.minutes for leg in _LEGS])
_STEAM_NOISE_KELVIN = 0.4


def phase_at(minute: int) -> str:
    return _LEGS[int(np.searchsorted(_ENDS, minute % _ENDS[-1]))].phase


def values_at(minute: int) -> dict[str, float]:
    values = {
        signal: float(np.interp(minute, _ENDS, [getattr(leg, signal) for leg in _LEGS], period=_ENDS[-1]))
        for signal in _Leg._fields[2:]
    }
    values["steam"] += _STEAM_NOISE_KELVIN * np.random.default_rng(minute).standard_normal()
    load, minute = values["flow"] / 900, minute % _ENDS[-1]
    return values | _pump(load, minute) | _gas_turbine(load, minute)


def _gas_turbine(load: float, minute: int) -> dict[str, float]:
    """It raises the steam. Its compressor fouls far faster than a real one, so that the trend shows within a day."""
    air, firing = 15 + 8 * math.sin(2 * math.pi * minute / 1440), min(load / 0.03, 1.0)
    theta = (air + 273.15) / 288.15
    exhaust = (400 + 200 * load / theta**0.5 + 12 + minute / 600 + 273.15) * theta - 273.15
    return {
        "gt_speed": 100 * firing,
        "gt_power": 300 * load,
        "gt_gas": air + firing * (700 + 600 * load),
        "gt_coolant": air + firing * (300 + 100 * load),
        "gt_exhaust": air + firing * (exhaust - air),
        "air": air,
    }


def _pump(load: float, minute: int) -> dict[str, float]:
    """The upper poles carry the shaft, and the thrust grows with the flow."""
    return {
        "pump_speed": 6000 * load**0.5,
        "pump_casing": 40 + 50 * load,
        "cabinet": float(np.interp(minute, _CABINET_MINUTES, _CABINET_CELSIUS)),
        "i_side": 3.0,
        "i_upper": 3.9 + 0.5 * load,
        "i_lower": 2.1 - 0.5 * load,
        "i_thrust": 3.0 + 2.5 * load,
        "i_counter": 3.0 - 2.5 * load,
    }


SIGNALS = list(values_at(0))


def is_resting(minute: int) -> bool:
    """In the long standstill that ends the week."""
    return bool(minute % _ENDS[-1] > _ENDS[-2])


def is_starting(minute: int) -> bool:
    """Or about to."""
    return any(phase_at(minute + ahead).endswith("start") for ahead in (0, 15))
