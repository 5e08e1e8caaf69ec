"""What a file says about itself around its header, in lines like 'Unit: °C'."""

import re
from collections.abc import Collection, Iterator, Sequence

from twin_adapters.files.names import key
from twin_adapters.files.stated_units import is_plain_unit
from twin_adapters.files.table import Table

TAG_LABELS = {
    *("tag", "tagname", "tagid", "tagpath", "path", "name", "varname", "valuename", "variable"),
    *("signal", "sensor", "point", "pointname", "item", "datasource", "field", "messstelle", "kks"),
}
UNIT_LABELS = {
    *("uom", "eu", "egu", "einheit", "einheiten", "masseinheit"),
    *(
        f"{kind}{unit}{form}"
        for kind in ("", "eng", "engineering", "value", "measurement")
        for unit in ("unit", "units")
        for form in ("", "abbreviation", "name", "symbol", "ofmeasure", "ofmeasurement")
    ),
}


def as_label(name: str) -> str:
    return re.sub(r"[\W_]", "", key(name))


def labelled(row: Sequence[str], labels: Collection[str]) -> list[str]:
    """What follows one of the `labels` in this row."""
    cells = [cell for cell in row if cell]
    if len(cells) == 1:
        cells = [part.strip() for part in re.split(r"[:=,;\t]", cells[0], maxsplit=1)]
    return [cell for cell in cells[1:] if cell] if cells and as_label(cells[0]) in labels else []


def stated(table: Table, labels: Collection[str]) -> list[str]:
    return [cell for _, row in table.remarks() for cell in labelled(row, labels)]


def units_around(table: Table, column: int) -> Iterator[tuple[int, str]]:
    """What may be the unit of a wide table's column in the remarks, with its line."""
    for line, row in table.remarks():
        if len(row) == len(table.names) > 1 and not labelled(row[:1], UNIT_LABELS):
            yield line, row[column]
            continue
        units = [own.strip() for cell in labelled(row[:1], UNIT_LABELS) for own in re.split("[,;]", cell)]
        units = units + row[1:] if units else labelled(row, UNIT_LABELS)
        missing = len(table.names) - len(units)  # the time may have none
        if len(units) > 1 and 0 <= missing <= min(column, 1):
            yield line, units[column - missing]
        elif len(units) == 1 and is_plain_unit(units[0]):
            yield line, units[0]
