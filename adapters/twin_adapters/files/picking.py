"""The columns that may name a machine, and the rows that a signal's `where` picks by them."""

import re
from collections.abc import Collection, Mapping, Sequence

from twin.errors import InputError
from twin_adapters.files.doubts import NoDataError
from twin_adapters.files.names import positions
from twin_adapters.files.stamps import is_date
from twin_adapters.files.table import Table
from twin_adapters.machines import ANY, listed, meant_key, plain_label, where_line

_MOST_LABEL_COLUMNS = 32
_FEW_LABELS = 12
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*(?:[eE][-+]?\d+)?")


def headings(table: Table) -> list[str]:
    return [name or f"column {at + 1}" for at, name in enumerate(table.written_names)]


def label_places(table: Table, taken: Collection[int]) -> list[int]:
    """Columns whose first cells are neither dates nor measurements. Those of words come first."""
    columns = {at: set(cells) for at, cells in enumerate(zip(*table.written_sample, strict=True)) if at not in taken}
    places = [
        at
        for at, cells in columns.items()
        if at in table.label_columns
        and (len(cells) <= _FEW_LABELS or not any(map(_FRACTION.fullmatch, cells)))
        and not (":" in max(cells) and is_date(max(cells)))
    ]
    return sorted(places, key=lambda at: not re.search(r"[^\W\d]", "".join(columns[at])))[:_MOST_LABEL_COLUMNS]


def picked(table: Table, where: Mapping[str, str]) -> Table:
    """Only the rows that have these labels, in those of the columns that the table has."""
    places = {key: found[0] for key in where if (found := positions(key, headings(table)))}
    if not places:
        return table
    chosen = {at: plain_label(where[key]) for key, at in places.items() if where[key] != ANY}
    own = table.only(chosen, hidden=places.values())
    if not any(own.has_labels(rows).any() for rows in own.rows([])):
        raise NoDataError(f"{table.path} has no row with {where_line(where)}; {_on_offer(table, chosen)}")
    return own


def _on_offer(table: Table, places: Collection[int]) -> str:
    found: dict[int, list[str]] = {at: [] for at in places}
    for rows in table.rows(places):
        for at, texts in found.items():
            texts[:] = list(dict.fromkeys([*texts, *filter(None, rows[str(at)].unique(maintain_order=True)[:6])]))[:5]
    return " and ".join(f"{headings(table)[at]!r:.80} has {listed(own) or 'no text'}" for at, own in found.items())


def lacking_keys(table: Table, where: Mapping[str, str]) -> list[str]:
    """A key may be meant for other files or for a topic. One that seems meant for this table is refused."""
    names = headings(table)
    lacking = [key for key, label in where.items() if label != ANY and not positions(key, names)]
    others = {names[at]: [row[at] for row in table.written_sample] for at in label_places(table, table.hidden)}
    for key in lacking:
        if meant := meant_key(key, where[key], others):
            raise InputError(
                f"{table.path} has no column {key!r:.80}, but it has {meant!r:.80}; "
                f"write {where_line({meant: where[key]})}, or give both keys"
            )
    return lacking


def where_of_labels(table: Table, labels: Sequence[str]) -> dict[str, str] | None:
    """The column in which each of the labels stands, if all are found."""
    places, missing, where = label_places(table, table.hidden), set(labels), {}
    for rows in table.rows(places):
        for at, label in [(at, label) for at in places for label in missing if (rows[str(at)] == label).any()]:
            if label in missing:
                where[headings(table)[at]] = label
                missing.remove(label)
        if not missing:
            break
    return where if len(where) == len(labels) else None
