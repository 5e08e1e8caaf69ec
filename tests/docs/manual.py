"""The pages of the manual, and the examples in them."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    text: str

    def commands(self):
        """The words of each line, without comments."""
        if self.language not in ("sh", ""):
            return []
        lines = self.text.replace("\\\n", " ").splitlines()
        return [
            words for line in lines if (self.language or line[:5] == "twin ") and (words := shlex.split(line, True))
        ]


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page):
    return [Block(*found) for found in _FENCE.findall(page.read_text(encoding="utf-8"))]


def prose(page):
    return _FENCE.sub("", page.read_text(encoding="utf-8"))


def code_spans(page):
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(page))]
