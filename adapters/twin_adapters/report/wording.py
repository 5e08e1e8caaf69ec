"""Numbers and times as a report writes them."""

import math

import numpy as np

from twin.times import to_datetime

UNKNOWN = "–"
_HOURS_A_YEAR = 8760


def number(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return UNKNOWN
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{min(digits, 3) - 1}e}"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="-")


def percent(share: float, digits: int = 3) -> str:
    if 0 < abs(share) < 1e-6:
        return "< 0.0001 %"
    text = number(100 * share, digits)
    if text == "100" and share < 1:  # almost all must not read as all
        text = "> 99.9" if share > 0.999 else f"{100 * share:.1f}"
    return UNKNOWN if text == UNKNOWN else f"{text} %"


def duration(hours: float) -> str:
    if hours >= 100 * _HOURS_A_YEAR:
        return "> 100 years"
    if hours >= _HOURS_A_YEAR:
        years = number(hours / _HOURS_A_YEAR, 2)
        return "1 year" if years == "1" else f"{years} years"
    return UNKNOWN if math.isnan(hours) else f"{number(hours)} h"


def moment(time: int) -> str:
    """In UTC."""
    return f"{to_datetime(time):%Y-%m-%d %H:%M}"
