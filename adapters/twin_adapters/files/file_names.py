"""The tag that a file or a sheet is named after."""

import re
from collections.abc import Collection

from twin.errors import InputError
from twin_adapters.files.stamps import MONTHS
from twin_adapters.files.text import TextFile

_GAP = r"[\s._-]"
_DATE = r"(?:19|20)\d\d(?:[\d\s._T-]|to)*"
_WORD = rf"(?:part|teil|page|export|data|daten|history|copy|kopie|{'|'.join(MONTHS)})(?:{_GAP}*\d+)?"
_LAST_ADDITION = re.compile(rf"{_GAP}+(?:{_DATE}|{_WORD})$| ?\(\d+\)$", re.IGNORECASE)
_FIRST_ADDITION = re.compile(rf"^(?:(?:19|20)\d\d(?:-?\d\d){{0,2}}|{_WORD}){_GAP}+", re.IGNORECASE)
_MAY_CONTINUE = rf"{_GAP}+(?:\d[\d\s._-]*|[a-z]|[qh]\d|new|old|neu|alt|cont(?:inued|d)?|rest)"


def as_file_name(tag: str) -> str:
    """It cannot hold the slashes and colons of a tag."""
    return re.sub(r'[\\/:*?"<>|]', "_", tag)


def titles(file: TextFile) -> list[str]:
    """Its name, and then what is left of it as dates and words like 'part2' are taken off."""
    found = [file.title]
    for addition in (_LAST_ADDITION, _FIRST_ADDITION):
        while (shorter := addition.sub("", found[-1])) != found[-1]:
            found.append(shorter)
    return found


def refuse_possible_continuation(file: TextFile, tags: Collection[str]) -> None:
    """T1_2 may be the second file of T1, or a second sensor."""
    own = titles(file)
    for tag in tags:
        name = as_file_name(tag)
        if any(re.fullmatch(re.escape(name) + _MAY_CONTINUE, title, re.IGNORECASE) for title in own):
            raise InputError(
                f"{file.path} may continue '{tag}' or hold another tag; "
                f"name it like {name}_part2, or head its values with their tag"
            )
