"""The lines around a header that tell the zone of the table's own times."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted
from twin_adapters.files.zone_names import SHORT_NAMES
from twin_adapters.files.zone_wording import LOCAL, SUMMER

_CAPITALS = "|".join(sorted(name.upper() for name in SHORT_NAMES - {"z"}))
_ZONE = rf"(?:utc|gmt|(?-i:{_CAPITALS}))(?![a-z_]|[.-][a-z])|(?-i:[A-Z][a-z]+/[A-Z])"
_START = r"^\W*(?:(?:all|alle|the|note|data|display(?:ed)?|local)\W+)*"
_FILLERS = r"(?:(?:are|is|in|as|all|given|shown|recorded|used|sind|(?-i:ist))[\s:]+)*"
_LABEL_END = r"(?:(?: used| \(display\))?\s*[:=,;]+\s*|\s+(?![^:=]*[a-z)] ?[:=]))"  # not 'Time zone of the server:'
_LABEL = r"(?:(?:time[ _-]?zone|tz|utc|gmt)[ _-]?offset|time[ _-]?zone|tz|zeitzone)"
_TIMES = r"(?:(?:dates?(?: and |/| ))?time(?: ?stamp)?s?|dates|(?:uhr)?zeit(?:en|stempel|angaben?|basis|format)?)"
_LABELLED = re.compile(rf"(?:{_START}|[,;|]\s*(?={_LABEL}\s*[:=])){_LABEL}{_LABEL_END}{_FILLERS}(.+)", re.IGNORECASE)
_SENTENCE = re.compile(rf"{_START}{_TIMES},?[\s:=]+{_FILLERS}(\(?(?:{_ZONE}|{LOCAL}).*)", re.IGNORECASE)
_ALONE = re.compile(r"^\W*(?:all )?(utc[\d+:-]*)(?: time\w*)?\W*$", re.IGNORECASE)
_ONE_MOMENT = re.compile(r"\W*(?:time(?: ?stamp)?|(?:uhr)?zeit)\b.*\d[-./]\d\d?[-./]\d", re.IGNORECASE)
_NEXT_FIELD = re.compile(rf"[,;|] *(?!.*{SUMMER})[^\W\d][\w ]*:\s.*", re.IGNORECASE)
_MENTION = re.compile(rf"(?<![\w.])(?:utc|gmt|(?-i:{_CAPITALS}))(?![a-z_]|\.\w)|time ?zone|zeitzone", re.IGNORECASE)


class ZoneRemark(NamedTuple):
    line: int
    text: str
    zone: str
    """What it says of the table's times. Empty if it may speak of others, like those of the server or the export."""

    def __str__(self) -> str:
        return f"line {self.line} ({quoted(self.text)})"


def zone_remarks(table: Table, time: int) -> Iterator[ZoneRemark]:
    for line, row in table.remarks():
        text = ", ".join(dict.fromkeys(filter(None, row)))[:500]
        match = _LABELLED.search(text) or (not _ONE_MOMENT.match(text) and _SENTENCE.match(text)) or _ALONE.match(text)
        if match:
            yield ZoneRemark(line, text, _NEXT_FIELD.sub("", match[1]))
        elif len(row) == len(table.names) and re.fullmatch(rf"[\[(]?(?:utc|gmt|{_CAPITALS})[\])]?", row[time]):
            yield ZoneRemark(line, text, row[time])
        elif _MENTION.search(text):
            yield ZoneRemark(line, text, "")
