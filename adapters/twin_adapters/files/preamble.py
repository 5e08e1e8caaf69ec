"""What a file says about itself above its header, in lines like 'Unit: °C'."""

import re
from collections.abc import Collection, Sequence

from twin_adapters.files.names import key
from twin_adapters.files.table import Table

TAG_LABELS = {
    *("tag", "tagname", "tag_name", "tagid", "tagpath", "path", "name", "varname", "variable"),
    *("signal", "sensor", "point", "pointname", "item", "datasource", "_field", "messstelle", "kks"),
}
UNIT_LABELS = {"unit", "units", "uom", "engunit", "engunits", "engineeringunits", "unitofmeasure", "einheit"}
ZONE_LABELS = {"timezone", "time_zone", "tz", "zeitzone"}


def labelled(row: Sequence[str], labels: Collection[str]) -> list[str]:
    """What follows one of the `labels` in this row."""
    cells = [cell for cell in row if cell]
    if len(cells) == 1:
        cells = [part.strip() for part in re.split(r"[:=,;\t]", cells[0], maxsplit=1)]
    return [cell for cell in cells[1:] if cell] if cells and key(cells[0]).rstrip(":=") in labels else []


def stated(table: Table, labels: Collection[str]) -> list[str]:
    return [cell for row in table.above for cell in labelled(row, labels)]
