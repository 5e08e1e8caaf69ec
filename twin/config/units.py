"""Units, at the edge only: everything is converted once to the unit of its kind."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pint


@dataclass(frozen=True)
class Kind:
    """A physical quantity and the unit that it has inside the product."""

    name: str
    unit: str
    example: str
    is_difference: bool = False

    @property
    def difference(self) -> "Kind":
        """For deviations, where 2 degC means 2 K and 1 barg means 1 bar."""
        return replace(self, is_difference=True)


NUMBER = Kind("plain number", "", "0.3")
TEMPERATURE = Kind("temperature", "degC", "540 degC")
SPEED = Kind("speed", "rpm", "3000 rpm")
PRESSURE = Kind("pressure", "MPa", "16 MPa")
STRESS = Kind("stress", "MPa", "200 MPa")
MASS_FLOW = Kind("mass flow", "kg/s", "400 t/h")
LENGTH = Kind("length", "m", "450 mm")
DURATION = Kind("duration", "s", "60 s")
HEATING_RATE = Kind("heating rate", "K/s", "3 K/min")
DENSITY = Kind("density", "kg/m^3", "7800 kg/m^3")
SPECIFIC_HEAT = Kind("specific heat", "J/(kg*K)", "500 J/(kg*K)")
CONDUCTIVITY = Kind("conductivity", "W/(m*K)", "30 W/(m*K)")
HEAT_TRANSFER = Kind("heat transfer coefficient", "W/(m^2*K)", "1500 W/(m^2*K)")
EXPANSION = Kind("expansion coefficient", "1/K", "1.2e-5 / K")
PER_KELVIN = Kind("temperature coefficient", "1/K", "0.00393 / K")
HEAT_CAPACITY = Kind("heat capacity", "J/K", "400 J/K")
THERMAL_RESISTANCE = Kind("thermal resistance", "K/W", "0.5 K/W")
POWER = Kind("power", "W", "30 W")
CURRENT = Kind("current", "A", "6 A")
VOLTAGE = Kind("voltage", "V", "150 V")
RESISTANCE = Kind("resistance", "ohm", "1.5 ohm")
FLUX_DENSITY = Kind("flux density", "T", "1.5 T")
FORCE = Kind("force", "N", "500 N")
MASS = Kind("mass", "kg", "80 kg")
AREA = Kind("area", "m^2", "1500 mm^2")
ANGLE = Kind("angle", "degree", "20 deg")
LENGTH_PER_KELVIN = Kind("length per kelvin", "m/K", "0.2 um/K")
CURRENT_PER_KELVIN = Kind("current per kelvin", "A/K", "2 mA/K")
CURRENT_PER_LENGTH = Kind("current per length", "A/m", "20 A/mm")


def kind_in(unit: str) -> Kind:
    """For a quantity of which only the unit is known."""
    return Kind(f"value in {unit}", unit, f"10 {unit}") if unit else NUMBER


_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*?)\s*", re.DOTALL)
# Numbers stand only as a leading "1/" or as one-digit powers, so that pint has no arithmetic to do.
_UNIT = re.compile(r"(?:1\s*/)?(?:(?:\^|\*\*)-?\d(?!\s*(?:\^|\*\*))|[^\W\d]|[°%·*/() ])*")
_RAISED = re.compile("⁻?[⁰¹²³⁴-⁹]")  # powers too, though they count as letters
_MAX_QUANTITY, _MAX_TEXT, _MAX_POWER = 200, 80, 9
_ATMOSPHERE_MPA = 0.101325
_GAUGE_UNITS = {"barg": "bar", "bar(g)": "bar", "psig": "psi", "kPag": "kPa", "MPag": "MPa"}
_SPELLINGS = {"bara": "bar", "bar(a)": "bar", "psia": "psi", "RPM": "rpm", "Ohm": "ohm", "U/min": "rpm", "r/min": "rpm"}


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    return pint.UnitRegistry()


@cache
def _parse_unit(unit: str) -> "pint.Unit":
    text = unit.strip().replace("−", "-").replace("℃", "degC").replace("º", "°").replace("\xa0", " ")
    text = re.sub(r"(?i)^(?:deg|°) ?([cf])$", lambda found: "deg" + found[1].upper(), text)
    text = _SPELLINGS.get(text) or _GAUGE_UNITS.get(text, text)
    text = "1" + text if text.startswith("/") else text
    try:
        if len(text) <= _MAX_TEXT and _UNIT.fullmatch(_RAISED.sub("^2", text)):
            parsed = _registry().parse_units(text)
            # Brackets multiply powers, and pint would work out 3600 ** 9 ** 9 in whole numbers.
            powers: dict[str, Any] = dict(_registry().Quantity(1.0, parsed).unit_items())
            if all(abs(power) <= _MAX_POWER for power in powers.values()):
                _registry().get_root_units(parsed)  # raises for one that pint parses but cannot convert
                return parsed
    except Exception:  # pint's parser raises errors of many kinds
        pass
    hint = "; the decimal mark is a point" if text.startswith(",") else ""
    if len(text) > _MAX_TEXT or len(re.findall(r"\^|\*\*|[⁰¹²³⁴-⁹]", text)) > 1:
        hint = f"; a unit has {_MAX_TEXT} characters at most, and powers up to {_MAX_POWER}"
    raise ValueError(f"'{unit[:_MAX_TEXT]}' is not a known unit{hint}")


def check_unit(unit: str) -> str:
    _parse_unit(unit)
    return unit


@cache
def conversion(unit: str, kind: Kind) -> tuple[float, float]:
    """Scale and offset that take a value in `unit` to the unit of `kind`."""
    registry = _registry()
    try:
        given = _parse_unit(unit)
    except ValueError as error:
        raise ValueError(f'{error}; write a {kind.name} like "{kind.example}"') from None
    wanted = _parse_unit(kind.unit)
    if given.dimensionality != wanted.dimensionality or (kind.unit == "degC" and "delta" in str(given)):
        raise ValueError(f"'{unit}' is not a unit of {kind.name}; write it like \"{kind.example}\"")
    if given == wanted and unit.strip() not in _GAUGE_UNITS:
        return 1.0, 0.0
    if kind.unit == "rpm" and "radian" not in str(registry.Quantity(1.0, given).to_root_units().units):
        given = given * registry.revolution  # pint would read 50 Hz as 50 rad/s
    scale, offset = _line(given, wanted)
    if not 0 < scale < math.inf:
        raise ValueError(f"'{unit}' is no multiple of a unit of {kind.name}; write it like \"{kind.example}\"")
    if unit.strip() in _GAUGE_UNITS:
        offset = _ATMOSPHERE_MPA
    return scale, 0.0 if kind.is_difference else offset


def _line(given: "pint.Unit", wanted: "pint.Unit") -> tuple[float, float]:
    """Scale and offset. NaN where there are none, as for decibels."""
    try:
        zero, one, two = (float(_registry().Quantity(value, given).to(wanted).magnitude) for value in (0.0, 1.0, 2.0))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan, math.nan
    return (one - zero if math.isclose(two - one, one - zero, rel_tol=1e-6) else math.nan), zero


def same_unit(first: str, second: str, kind: Kind) -> bool:
    """Whether two spellings mean one unit. Raises ValueError for one that is no unit of `kind`."""
    pairs = zip(conversion(first, kind), conversion(second, kind), strict=True)
    return all(math.isclose(a, b, abs_tol=1e-9) for a, b in pairs)


def parse_quantity(given: object, kind: Kind) -> float:
    """A value such as "450 mm" in the unit of `kind`."""
    if isinstance(given, int | float) and not isinstance(given, bool):
        number, unit = float(given) if abs(given) < 1e300 else math.inf, ""
    elif (
        isinstance(given, str)
        and len(given) <= _MAX_QUANTITY
        and (match := _QUANTITY.fullmatch(given.replace("−", "-")))
    ):
        number, unit = float(match[1]), match[2]
    else:
        example = f'"{kind.example}"' if kind.unit else kind.example
        raise ValueError(f"{given!r:.80} is not a {kind.name}; write it like {example}")
    if not math.isfinite(number):
        raise ValueError(f"{given!r:.80} is not a finite number")
    if not unit:
        if kind.unit:
            raise ValueError(f'{given!r} needs a unit; write it in quotes, like "{kind.example}"')
        return number
    scale, offset = conversion(unit, kind)
    if not math.isfinite(value := number * scale + offset):
        raise ValueError(f"{given!r:.80} is not a finite number in {kind.unit or 'plain form'}")
    return value
