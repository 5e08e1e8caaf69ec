"""What the words for a zone mean, as in 'UTC+1', 'CET' and '(UTC-05:00) Eastern Time'."""

import re

from twin.errors import InputError
from twin.times import HOUR, MINUTE, SECOND
from twin_adapters.files.local_time import known_zones
from twin_adapters.files.tally import quoted
from twin_adapters.files.zone_names import SHORT_NAMES, goes_by, offset_of, seasons

LOCAL = r"(?:lo[ck]al|ortszeit)"
_TIME_WORDS = re.compile(r"time|stamps?|date|zeit|stempel|datum", re.IGNORECASE)
_DENIED = re.compile(rf"\b(?:not|no|nicht|keine?) (?:in )?(?:utc|gmt|{LOCAL})", re.IGNORECASE)
_SAYS_UTC = re.compile(
    r"(?<![a-z])(?:utc|gmt)(?![a-z]|\s*[+-]\s*\d)|universal time|coordinated universal", re.IGNORECASE
)
_UTC_NAMES = {"utc", "gmt", "z"}
_OFFSET = re.compile(r"(?:^|utc|gmt) ?([+-]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?(?![\d:]|[.,]\d)", re.IGNORECASE)
_WINDOWS_UTC = re.compile(r"\((?:utc|gmt)\) (?!coordinated|koordinierte)\w", re.IGNORECASE)
SUMMER = r"(?:dst|daylight|summer|sommer)"
_ALL_YEAR = re.compile(rf"\b(?:no|without|ohne|keine) {SUMMER}|all year|ganzjährig|\bfixed", re.IGNORECASE)
_LONG_NAMES = {
    r"(?:w\.|central) europe|romance|mitteleurop": "cet",
    r"gmt standard": "bst",
    **{
        rf"(?:us )?{name}(?: standard| daylight)? time": f"{name[0]}st"
        for name in ("eastern", "central", "mountain", "pacific")
    },
}


def says_local(text: str) -> bool:
    return re.search(LOCAL, _DENIED.sub("", text), re.IGNORECASE) is not None


def says_utc(text: str) -> bool:
    text = _DENIED.sub("", text)
    return any(map(_SAYS_UTC.search, (text, _TIME_WORDS.sub(" ", text)))) and not says_local(text)


def opposes_utc(text: str) -> bool:
    """Whether it begins with UTC and goes on to another clock, as in 'UTC (local time is UTC+1)'."""
    start = re.match(r"(?i)\W*(?:utc|gmt)\b(?! ?[+-] ?\d)", text)
    rest = text[start.end() :] if start else ""
    return says_local(rest) or any(map(_offset, _OFFSET.finditer(rest))) or any(map(_is_off_utc, _zone_names(rest)))


def _zone_names(text: str) -> list[str]:
    return [name for name in re.findall(r"\w+/[\w/+-]+", text) if name in known_zones()]


def _is_off_utc(zone: str) -> bool:
    return any(seasons(zone).values())


def row_offset(cell: str, zone: str | None) -> int | None:
    if match := _OFFSET.fullmatch(cell):
        offset = _offset(match)
    elif re.fullmatch(r"[-+]?\d{1,5}(?:[.,]\d+)?", cell):
        # No offset is between 14 hours and 30 minutes, so the size tells the unit.
        number = float(cell.replace(",", "."))
        offset = round(number * (HOUR if abs(number) <= 14 else MINUTE if abs(number) <= 14 * 60 else SECOND))
    else:
        return offset_of(cell.lower(), zone)
    return offset if offset % (15 * MINUTE) == 0 and abs(offset) <= 14 * HOUR else None


def meaning(text: str, given: str | None, place: str, *, is_heading: bool = False) -> str | int | None:
    """A zone's name or a fixed offset. Where the text only hints at its zone, the `given` one must fit the hint."""
    if zones := _zone_names(text):
        return zones[0]
    names = [name for name in _short_names(text) if name not in _UTC_NAMES]
    offsets = list(seasons(given).values())
    if match := _OFFSET.search(text):
        # A heading has a name before its offset. Elsewhere any word may be a place with summer time.
        before, after = (re.search(r"\w", own) for own in (text[: match.start()], text[match.end() :]))
        is_bare = not after and (is_heading or not before)
        if is_bare or _ALL_YEAR.search(text) or (_offset(match) == 0 and says_utc(text)):
            return _offset(match)
        # Windows puts the winter's offset first. Behind a name it may be that of the day of the export.
        fits = _offset(match) in (offsets if before or names else sorted(offsets)[:1])
    elif names:  # people write CET for a clock with summer time too
        fits = goes_by(given, names[0])
    elif not (says_utc(text) or (_short_names(text) and not says_local(text))):
        return None
    elif (_WINDOWS_UTC.search(text) or re.search(SUMMER, text, re.IGNORECASE)) and not _ALL_YEAR.search(text):
        fits = min(offsets, default=None) == 0
    else:
        return "UTC"
    if fits:
        return given
    raise InputError(
        f"{place} states its zone as {quoted(text)}, which {f'is not {given} and ' if given else ''}"
        "leaves summer time open; give --timezone, like America/New_York, or Etc/GMT+5 for UTC-5 all year"
    )


def _short_names(text: str) -> list[str]:
    """Among other words, only one in brackets or in leading capitals counts."""
    words = [
        word for word in re.split(r"[\W_]+", _TIME_WORDS.sub(" ", text).lower()) if word not in ("", "in", "local")
    ]
    names = [name for form, name in _LONG_NAMES.items() if re.match(form, text, re.IGNORECASE)]
    names += re.findall(r"[(\[](\w+)(?:/\w+)?[)\]]", text.lower()) + words * SHORT_NAMES.issuperset(words)
    names += map(str.lower, re.findall(r"^[A-Z]{3,4}(?=[ ,;/])", text))
    return [name for name in names if name in SHORT_NAMES]


def _offset(match: re.Match[str]) -> int:
    sign, hours, minutes = match.groups("0")
    return (-1 if sign == "-" else 1) * (int(hours) * HOUR + int(minutes) * MINUTE)
