"""Reads every table of several files. What one leaves open, others of the same export may settle."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from twin_adapters.files.doubts import DoubtError, Matter, NoDataError
from twin_adapters.files.extract import Extract
from twin_adapters.files.layouts.choice import layout_of
from twin_adapters.files.options import Column, ReadOptions
from twin_adapters.files.sheets import sheets_of
from twin_adapters.files.spill import Spill
from twin_adapters.files.table import Table
from twin_adapters.files.text import TextFile
from twin_adapters.files.wide import read_wide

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
        try:
            layout = layout_of(sheet, self._tags, self._options.time_column)
            extracts = [self._read_table(table, self._options) for table in layout.tables]
        except NoDataError as error:
            self.unused.append(error)
            return [Extract(sheet.path, [], {}, True, [f"not used: {str(error).replace(str(sheet.path), 'it')}"])]
        if not extracts:
            return [Extract(sheet.path, layout.names, {}, True, ["not used: it holds none of the tags"])]
        for extract in filter(None, extracts):
            extract.notes[0] = f"{layout.description}; {extract.notes[0]}".removeprefix("; ")
            extract.notes.extend(layout.notes)
        return [
            extract and replace(extract, names=layout.names, is_tag_guessed=layout.is_tag_guessed)
            for extract in extracts
        ]

    def _read_table(self, table: Table, options: ReadOptions) -> Extract | None:
        form = f"{table.separator}{table.written_names}"
        try:
            extract = read_wide(table, self._columns, options, self._spill)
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
            if (found := self._read_table(table, replace(options, **settled))) and doubt.matter in _MATTERS:
                found.notes.append(f"took {_MATTERS[doubt.matter]} from other data under the same header")
            return found
        self._has_time_column = True
        for matter, value in extract.shown.items():
            self._shown[form, matter] |= {value} - {None}
        return extract
