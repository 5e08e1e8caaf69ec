"""Writes each sheet of a workbook as CSV. Run as a script, in a process of its own.

A sheet is unpacked as a full rectangle, so a small file can ask for any amount of memory, and the
library then ends the process.
"""

import csv
import json
import resource
import sys
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_MEMORY = 2_000_000_000
_MOST_CELLS = 20_000_000
_MOST_SHEETS = 500


def write_sheets(path: Path, folder: Path, mark: str) -> list[str]:
    """The names of those that show something. Each is written under its place in that list."""
    with path.open("rb") as file:  # by its content, whatever it is called
        book = CalamineWorkbook.from_filelike(file)
    if len(book.sheet_names) > _MOST_SHEETS:
        sys.exit(f"it has over {_MOST_SHEETS} sheets")
    names = list[str]()
    for about in book.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible or about.typ != SheetTypeEnum.WorkSheet:
            continue
        if (sheet := book.get_sheet_by_name(about.name)).end is None:
            continue
        if (sheet.end[0] + 1) * (sheet.end[1] + 1) > _MOST_CELLS:
            sys.exit(f"the sheet '{about.name}' spans over {_MOST_CELLS:,} cells")
        with (folder / str(len(names))).open("w", encoding="utf-8", newline="") as copy:
            csv.writer(copy).writerows([_text(value, mark) for value in row] for row in sheet.iter_rows())
        names.append(about.name)
    return names


def _text(value: object, mark: str) -> object:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e19 else repr(value).replace(".", mark)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return " ".join(value.splitlines()) if isinstance(value, str) else value


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(ValueError, OSError):  # a lower limit is in force, or the system has none
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    print(json.dumps(write_sheets(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])))
