"""A layout, and the roles of columns by which it is told."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from twin_adapters.files.decimals import NUMBER
from twin_adapters.files.names import is_time_name, is_value_name, key, loose_keys, split_unit
from twin_adapters.files.quality import is_quality_name
from twin_adapters.files.stated_units import as_unit
from twin_adapters.files.table import Table
from twin_adapters.files.time_column import dated_columns


class Layout(NamedTuple):
    tables: list[Table]
    """Empty if the file holds only other tags."""
    names: list[str]
    """Every tag in the file, wanted or not."""
    description: str = ""
    """Empty for a wide table."""
    notes: Sequence[str] = ()
    is_tag_guessed: bool = False
    """Whether only a part of the file's name tells the tag."""
    long_table: Table | None = None
    """The whole of a table that has a tag in each row."""


def names_a_tag(cells: Sequence[str], tags: Collection[str]) -> bool:
    return not {key(tag) for tag in tags}.isdisjoint(form for cell in set(cells) for form in loose_keys(cell))


def heads_times(name: str) -> bool:
    return is_time_name(name) or is_time_name(re.split(r"[\s._]", split_unit(name)[0])[-1])


def value_places(names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if is_value_name(name)]


def time_places(table: Table) -> set[int]:
    return {*dated_columns(table), *(at for at, name in enumerate(table.names) if heads_times(name))}


def tag_places(table: Table, tags: Collection[str]) -> list[int]:
    return [at for at, cells in enumerate(zip(*table.sample, strict=True)) if names_a_tag(cells, tags)]


def number_places(table: Table, other_than: Collection[int] = ()) -> list[int]:
    taken = {*other_than, *time_places(table)}
    free = (at for at, name in enumerate(table.names) if at not in taken and not is_quality_name(name))
    return [at for at in free if any(NUMBER.fullmatch(row[at]) for row in table.sample)]


def titled(tag: str, *units: str) -> str:
    """With the first of the `units` that is a known one, or else the first. Plant units have numbers."""
    given = [unit.strip("[] ") for unit in units if not unit.isdigit() and unit.strip("[]- ")]
    return f"{tag} [{next(filter(as_unit, given), given[0])}]" if given else tag
