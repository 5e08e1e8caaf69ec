"""Column names, compared as people read them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

SUMMARY = (
    r"(?i)^(?:(?:grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|mittel(?:wert)?|durchschnitt|median|count|anzahl"
    r"|std?\.? ?dev|standard ?(?:deviation|abweichung)|stabw|variance|varianz)\.?:?$"
)
"""What a spreadsheet calls the rows that close a table."""
SUMMARY_OR_CASE = r"(?i)^(?:m(?:in|ax)(?:imum)?|range|std|(?:25|50|75) ?%)\.?:?$"
"""Such a row, or the name of a case."""
_VALUE_NAME = re.compile(r"(?:var|tag|float|real|_)?value|value[sy]|val|werty?|messwert")
_VALUE_SUFFIX = re.compile(r"[\s._:/-]+(?:value|wert) ?y?$", re.IGNORECASE)
_NAME_AND_DEGREES = re.compile(r"(.+?)[\s,/_]+(?:in )?(° ?[CF])()")
_NAME_AND_UNIT = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([ag]\))*)\))")
_TIME_NAME = re.compile(
    r"(?:local|source|event|sample)?(?:time|stamp|date|epoch|unix|utc|ts?|zeit|uhrzeit|datum){1,3}"
    r"(?:string|stempel|punkt|local|(?:milli)?seconds|millis|[mun]?s)?"
)


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """What is left of a name without its letter case, spaces and comment mark."""
    return re.sub(r"^#|[\s\0\u200b-\u200f]", "", unicodedata.normalize("NFKC", name).casefold())


def split_unit(name: str) -> tuple[str, str]:
    """'T1 [°C]' is 'T1' and '°C'."""
    form = _NAME_AND_UNIT if name.endswith(("]", ")")) else _NAME_AND_DEGREES if "°" in name else None
    match = form.fullmatch(name) if form and len(name) < 500 else None
    return (match[1], match[2] or match[3] or "") if match else (name, "")


def _without_server(name: str) -> str:
    r"""Of \\HIST\U1.WALL and [default]U1/T1."""
    return re.sub(r"^\\\\[^\\]*\\|^\[[^\]]*\]", "", name)


def loose_keys(name: str) -> set[str]:
    """The keys of the tags that may go by this name."""
    return {key(form) for own in {name, split_unit(name)[0]} for form in (own, _without_server(own))} - {""}


def positions(tag: str, names: Sequence[str]) -> list[int]:
    """The columns that `tag` names, in the strictest sense in which it names any."""
    wanted = key(tag)
    return (
        [index for index, name in enumerate(names) if name == tag]
        or [index for index, name in enumerate(names) if key(name) == wanted]
        or [index for index, name in enumerate(names) if key(split_unit(name)[0]) == wanted]
        or [index for index, name in enumerate(names) if wanted in loose_keys(name)]
    )


def is_value_name(name: str) -> bool:
    return _VALUE_NAME.fullmatch(key(split_unit(name)[0])) is not None


def without_value_suffix(name: str) -> str:
    """Of 'T1 ValueY' and 'T1.Value'."""
    return _VALUE_SUFFIX.sub("", name)


def is_time_name(name: str) -> bool:
    """True for 'Date/Time' and 't_stamp', but not for 'Run time'."""
    return _TIME_NAME.fullmatch(re.sub(r"[\W_]", "", split_unit(name)[0].casefold())) is not None
