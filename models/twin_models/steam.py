"""Water and steam, by IAPWS-IF97."""

import numpy as np
import seuif97

from twin_models.arrays import Floats

_TRIPLE_POINT_MPA = 0.000612
_CRITICAL_MPA = 22.064
_LOG_PRESSURES = np.linspace(np.log(_TRIPLE_POINT_MPA), np.log(_CRITICAL_MPA - 1e-4), 1000)
_TEMPERATURES = np.array([seuif97.px2t(pressure, 1.0) for pressure in np.exp(_LOG_PRESSURES)])


def saturation_temperature(pressure: Floats) -> Floats:
    """°C at an absolute pressure in MPa, to 1 mK. Above the critical point it stays at 374 °C."""
    log_pressure = np.log(np.maximum(pressure, _TRIPLE_POINT_MPA))
    return np.asarray(np.interp(log_pressure, _LOG_PRESSURES, _TEMPERATURES))
