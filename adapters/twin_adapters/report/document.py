"""A report as plain blocks, and its page. All text in the blocks stays text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

import jinja2


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str
    is_minor: bool = False


@dataclass(frozen=True)
class Points:
    texts: Sequence[str]


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numbers: range = range(0)
    """The columns that are set flush right."""


@dataclass(frozen=True)
class Chart:
    caption: str
    figure: dict[str, Any]
    """For plotly; see `charts`."""


@dataclass(frozen=True)
class Verbatim:
    text: str


Block = Heading | Paragraph | Points | Table | Chart | Verbatim


def render(title: str, subtitle: str, blocks: Iterable[Block]) -> str:
    """Tables and lists that are empty are left out."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    environment.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    template = environment.from_string((resources.files(__package__) / "page.html").read_text(encoding="utf-8"))
    plotly = (resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    kinds = [(type(block).__name__, block) for block in blocks]
    return template.render(title=title, subtitle=subtitle, blocks=kinds, plotly=plotly)
