"""What the simulated unit does, minute by minute. It repeats every week."""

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
SIGNALS = _Leg._fields[2:]
_ENDS = np.cumsum([leg.minutes for leg in _LEGS])
_STEAM_NOISE_KELVIN = 0.4


def phase_at(minute: int) -> str:
    return _LEGS[int(np.searchsorted(_ENDS, minute % _ENDS[-1]))].phase


def values_at(minute: int) -> dict[str, float]:
    values = {
        signal: float(np.interp(minute, _ENDS, [getattr(leg, signal) for leg in _LEGS], period=_ENDS[-1]))
        for signal in SIGNALS
    }
    values["steam"] += _STEAM_NOISE_KELVIN * np.random.default_rng(minute).standard_normal()
    return values


def is_resting(minute: int) -> bool:
    """In the long standstill that ends the week."""
    return bool(minute % _ENDS[-1] > _ENDS[-2])
