"""The units that a file states, held against those of the plant file."""

import re
import unicodedata

from twin.config.units import check_unit, same_unit
from twin.errors import InputError
from twin_adapters.files.options import Column

# Historians write units in capitals, and C and F would pass for coulomb and farad.
_SPELLINGS = {
    **{
        degrees + scale: unit
        for unit, scales in {"degC": ("c", "celsius"), "degF": ("f", "fahrenheit"), "K": ("k", "kelvin")}.items()
        for scale in scales
        for degrees in ("", "°", "o", "deg", "degs", "degree", "degrees", "grad")
        if degrees + scale not in ("of", "ok")
    },
    **{unit.lower(): unit for unit in ("Pa", "kPa", "MPa", "kPag", "MPag", "Hz", "rpm", "U/min")},
    **{unit: unit for unit in ("bar", "bara", "barg", "psi", "psia", "psig", "t/h", "kg/s", "kg/h", "lb/h")},
}
# Pint would take these for newtons per ampere, picovolts, angles and the like.
_NOT_UNITS = {"", "n/a", "na", "nan", "nil", "pv", "min", "grad", "deg", "°"}


def as_unit(text: str) -> str | None:
    """The unit that a cell like '[DEG C]' names, if it is a known one."""
    bare = re.sub(r"^[\[(](.*)[\])]$", r"\1", text).strip()
    if bare.lower() in _NOT_UNITS:
        return None
    try:
        return check_unit(_SPELLINGS.get(_spelling(bare), bare))
    except ValueError:
        return None


def is_plain_unit(text: str) -> bool:
    """Whether it could be nothing else, wherever it stands."""
    return len(spelling := _spelling(text.strip("[]()"))) > 1 and spelling in _SPELLINGS


def _spelling(text: str) -> str:
    return re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", re.sub("[º˚]|^o(?=F$)", "°", text)).lower())


def check_stated_unit(text: str, column: Column, place: str, *, is_surely_a_unit: bool) -> bool:
    """Whether `text` confirms the column's unit. Raises InputError if it contradicts it.

    A unit of another quantity contradicts only if `is_surely_a_unit`: the A of 'Casing (A)' does not.
    """
    if (unit := as_unit(text)) is None:
        return False
    try:
        # A plain 'bar' leaves open whether the pressure is gauge or absolute.
        if column.unit in (unit, f"{unit}g", f"{unit}(g)") or same_unit(unit, column.unit, column.kind):
            return True
    except ValueError:
        if not is_surely_a_unit:
            return False
    raise InputError(
        f"{place}: the file gives '{column.tag}' in {text}, but the plant file says {column.unit}; "
        "correct the signal's unit or tag, or the file"
    )
