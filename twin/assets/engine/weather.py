"""Finds a drift that comes from the weather, because the correction does not fit the engine.

Wear goes with running hours. So a drift that also goes up and down with the ambient temperature is no wear.
"""

import math

from twin.assets.engine.config import STANDARD_CELSIUS, EngineConfig
from twin_models import trend
from twin_models.arrays import Floats

# These limits are estimates, in kelvin of gas temperature unless noted.
_LEVEL_ERROR = 3.0  # the deadband of the alarm `worn`
_CHANGE_ERROR, _CHANGE_SHARE = 1.0, 0.25
_LEAST_SPREAD = 1.0  # K of ambient temperature; well above a sensor's noise
_STANDARD_ERRORS = 3
_GREATEST_SENSITIVITY = 4.0  # per K of ambient: the whole correction by θ at 880 °C
_KELVIN_PER_SPEED_PERCENT = 17.0  # a similar state: 1 % of speed goes with 2 % of about 870 K

_FOLLOWS = "The {} drift follows the ambient temperature, so the wear and the margins are partly the weather's. "
_UNTESTED = "The {} drift may come from the weather: the ambient temperature has not gone up and down enough to tell. "
_ADD_CURVES = "For a heavy-duty gas turbine, give its maker's curves in ambient_correction."
_CHECK_CURVES = "Check ambient_correction and the table new against the maker's data."


def weather_doubts(config: EngineConfig, products: Floats, has_trend: bool) -> list[str]:
    """`products` are those of the temperature's drift and of the speed's, with the ambient temperature."""
    if not products[0, 0]:
        return []
    for name, own, kelvin in zip(("temperature", "speed"), products, (1, _KELVIN_PER_SPEED_PERCENT), strict=True):
        drift = trend.dependence_of(own)
        if drift.condition_spread >= _LEAST_SPREAD:
            doubt, (level, change) = _FOLLOWS, _proven_errors(drift, config.hot_day)
        elif not config.ambient_correction:
            doubt, (level, change) = _UNTESTED, _possible_errors(drift, _GREATEST_SENSITIVITY / kelvin)
        else:
            continue
        is_trend_off = has_trend and change > max(_CHANGE_ERROR / kelvin, _CHANGE_SHARE * abs(drift.change))
        if is_trend_off or level > _LEVEL_ERROR / kelvin:
            return [doubt.format(name) + (_CHECK_CURVES if config.ambient_correction else _ADD_CURVES)]
    return []


def _proven_errors(drift: trend.Dependence, hot_day: float) -> tuple[float, float]:
    """What the weather adds at least to the drift or the margin, and to the drift's change."""
    sensitivity = max(abs(drift.sensitivity) - _STANDARD_ERRORS * drift.sensitivity_error, 0)
    latest = drift.condition_mean + drift.condition_change / 2
    distance = max(abs(latest - STANDARD_CELSIUS), abs(latest - hot_day))
    return sensitivity * math.hypot(distance, drift.condition_spread), sensitivity * abs(drift.condition_change)


def _possible_errors(drift: trend.Dependence, sensitivity: float) -> tuple[float, float]:
    """How much of the drift, and of its change, the weather could explain."""
    colder = STANDARD_CELSIUS - drift.condition_mean
    # θ corrects a heavy-duty engine too much, so it seems hotter on a cold day and cooler on a warm one.
    level = min(abs(drift.mean), sensitivity * abs(colder)) if drift.mean * colder > 0 else 0.0
    return level, min(abs(drift.change), sensitivity * abs(drift.condition_change))
