"""Reads every table of several files. What one leaves open, others of the same export may settle."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from twin.errors import InputError
from twin_adapters.files.doubts import DoubtError, Matter, MissingTagError, NoDataError
from twin_adapters.files.extract import Extract
from twin_adapters.files.layouts.choice import layout_of
from twin_adapters.files.names import positions
from twin_adapters.files.options import Column, ReadOptions
from twin_adapters.files.picking import lacking_keys, where_of_labels
from twin_adapters.files.sheets import sheets_of
from twin_adapters.files.spill import Spill
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted
from twin_adapters.files.text import TextFile
from twin_adapters.files.wide import read_wide
from twin_adapters.machines import ANY, where_line

_MATTERS = {"day_first": "the order of day and month", "decimal": "the decimal mark"}


def read_extracts(paths: Sequence[Path], columns: Mapping[str, Column], options: ReadOptions) -> list[Extract]:
    """In the order of the `paths`."""
    reader = _Reader(columns, options)
    first_round = [reader.read(path) for path in paths]
    reader.may_borrow = True
    second_round = (own or reader.read(path) for path, own in zip(paths, first_round, strict=True))
    extracts = [extract for own in second_round for extract in own]
    if reader.unused and not any(extract.names for extract in extracts):
        raise reader.unused[0]
    return extracts


class _Reader:
    def __init__(self, columns: Mapping[str, Column], options: ReadOptions) -> None:
        self.may_borrow = False
        self.unused: list[NoDataError] = []
        self._columns, self._options = columns, options
        self._tags = list(dict.fromkeys(column.tag for column in columns.values()))
        self._spill = Spill()
        self._shown: dict[tuple[str, Matter], set[object]] = defaultdict(set)
        self._has_time_column = False

    def read(self, path: Path) -> list[Extract]:
        """Nothing if a table must wait for what the others show."""
        with sheets_of(path, self._options, self._tags) as sheets:
            extracts = [extract for sheet in sheets for extract in self._read_sheet(sheet)]
        return [] if None in extracts else list(filter(None, extracts))

    def _read_sheet(self, sheet: TextFile) -> list[Extract | None]:
        """Once for each `where`."""
        groups = defaultdict[tuple[tuple[str, str], ...], dict[str, Column]](dict)
        for name, column in self._columns.items():
            groups[tuple(column.where.items())][name] = column
        extracts, missing = list[Extract | None](), []
        for where, columns in groups.items():
            try:
                extracts += self._read_series(sheet, columns, dict(where))
            except MissingTagError as error:
                missing.append(error)
        if missing and not any(own is None or own.tracks for own in extracts):
            raise missing[0]
        is_used = any(own and own.tracks for own in extracts)
        return [replace(own, notes=[]) if own and is_used and not own.tracks and own.names else own for own in extracts]

    def _read_series(
        self, sheet: TextFile, columns: Mapping[str, Column], where: Mapping[str, str]
    ) -> list[Extract | None]:
        tags = list(dict.fromkeys(column.tag for column in columns.values()))
        try:
            layout = layout_of(sheet, tags, where, self._options.time_column)
            extracts = [self._read_table(table, columns, self._options) for table in layout.tables]
        except NoDataError as error:
            self.unused.append(error)
            return [Extract(sheet.path, [], {}, True, [f"not used: {str(error).replace(str(sheet.path), 'it')}"])]
        for table, extract in zip(layout.tables, extracts, strict=True):
            if extract:
                extract.notes[0] = f"{layout.description}; {extract.notes[0]}".removeprefix("; ")
                extract.notes.extend([*layout.notes, *self._check_where(table, where, extract.tracks)])
        extracts = [own and replace(own, names=layout.names, is_tag_guessed=layout.is_tag_guessed) for own in extracts]
        for name, column in columns.items():
            # In a long table, S1.temperature is the tag temperature in the rows that have the label S1.
            *labels, tag = column.tag.split(".")
            is_open = labels and not positions(column.tag, layout.names) and positions(tag, layout.names)
            if is_open and layout.long_table and (found := where_of_labels(layout.long_table, labels)):
                extracts += self._read_series(sheet, {name: replace(column, tag=tag)}, {**where, **found})
        return extracts or [Extract(sheet.path, layout.names, {}, True, ["not used: it holds none of the tags"])]

    def _check_where(self, table: Table, where: Mapping[str, str], signals: Collection[str]) -> list[str]:
        """Notes on the rows that these signals have taken."""
        lacking = lacking_keys(table, where) if where else []
        for key, name, (other, rival) in product(lacking, signals, self._columns.items()):
            differing = {own for own in where if rival.where.get(own, where[own]) != where[own]}
            if rival.tag == self._columns[name].tag and key in differing and differing <= set(lacking):
                raise InputError(
                    f"{table.path} has no column {quoted(key)}, so the signals '{name}' and '{other}' would get "
                    "the same values; add that column, or give each signal a tag of its own"
                )
        used = {key: label for key, label in where.items() if key not in lacking and label != ANY}
        notes = [f"{name} has only the rows with {where_line(used)}" for name in signals if used]
        return notes + [f"it has no column {quoted(key)}, so that key of 'where' is not used" for key in lacking]

    def _read_table(self, table: Table, columns: Mapping[str, Column], options: ReadOptions) -> Extract | None:
        form = f"{table.separator}{table.written_names}"
        try:
            extract = read_wide(table, columns, options, self._spill)
        except DoubtError as doubt:
            if not self.may_borrow:
                return None
            # In files of mixed layouts, --time-column is for those that have it.
            shown = (
                {None} if doubt.matter == "time_column" and self._has_time_column else self._shown[form, doubt.matter]
            )
            if len(shown) != 1:
                raise
            settled: dict[str, Any] = {doubt.matter: next(iter(shown))}
            if (found := self._read_table(table, columns, replace(options, **settled))) and doubt.matter in _MATTERS:
                found.notes.append(f"took {_MATTERS[doubt.matter]} from other data under the same header")
            return found
        self._has_time_column = True
        for matter, value in extract.shown.items():
            self._shown[form, matter] |= {value} - {None}
        return extract
