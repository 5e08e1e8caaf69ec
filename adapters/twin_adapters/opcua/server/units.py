"""Engineering units, by their codes in UNECE Recommendation 20."""

from typing import Any

from asyncua import ua

from twin.results import COUNT

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_UNITS = {
    "": ("C62", "1", "one"),
    COUNT: ("C62", "1", "one"),
    "degC": ("CEL", "°C", "degree Celsius"),
    "K": ("KEL", "K", "kelvin"),
    "MPa": ("MPA", "MPa", "megapascal"),
    "N": ("NEW", "N", "newton"),
    "mm": ("MMT", "mm", "millimetre"),
    "deg": ("DD", "°", "degree"),
    "rpm": ("RPM", "r/min", "revolutions per minute"),
    "K/min": ("F11", "K/min", "kelvin per minute"),
    "%": ("P1", "%", "percent"),
    "Hz": ("HTZ", "Hz", "hertz"),
    "s": ("SEC", "s", "second"),
    "min": ("MIN", "min", "minute"),
    "h": ("HUR", "h", "hour"),
    "1/h": ("H10", "1/h", "reciprocal hour"),
    "A": ("AMP", "A", "ampere"),
    "V": ("VLT", "V", "volt"),
    "W": ("WTT", "W", "watt"),
    "ohm": ("OHM", "Ω", "ohm"),
    "mH": ("C14", "mH", "millihenry"),
    "T": ("D33", "T", "tesla"),
}


def engineering_unit(unit: str) -> ua.Variant:
    """One that is not listed has its symbol, and the id -1 that stands for no code."""
    code, symbol, name = _UNITS.get(unit, ("", unit, unit))
    information: Any = ua.EUInformation(DisplayName=ua.LocalizedText(symbol), Description=ua.LocalizedText(name))
    information.NamespaceUri, information.UnitId = _UNECE, int.from_bytes(code.encode()) if code else -1
    return ua.Variant(information)
