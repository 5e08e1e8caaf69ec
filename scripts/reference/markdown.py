"""The little Markdown that the pages need."""

import re
from collections.abc import Iterable, Sequence


def anchor(heading: str) -> str:
    """As GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Without the columns that are empty throughout."""
    cells = [[" ".join(cell.split()).replace("|", r"\|") for cell in row] for row in rows]
    kept = [at for at in range(len(headings)) if any(row[at] for row in cells)]
    head, *body = ("| " + " | ".join(row[at] for at in kept) + " |" for row in (headings, *cells))
    return "\n".join([head, "|---" * len(kept) + "|", *body])


def page(*blocks: str) -> str:
    notice = "<!-- Written by `make docs`. Change the models' docstrings, or scripts/reference/. -->"
    return "\n\n".join(filter(None, (notice, *blocks))) + "\n"


def unit_text(unit: str) -> str:
    return {"degC": "°C", "ohm": "Ω", "deg": "°", "degree": "°"}.get(unit, unit)
