"""Tables of runs or tests, for the commands that take one."""

from collections.abc import Sequence
from pathlib import Path

from twin.fit.tables import DataTable
from twin.studies.models import Columns
from twin_adapters.cli import output
from twin_adapters.cli.flags import TableFlags
from twin_adapters.files import columns
from twin_adapters.files.options import ReadOptions


def read_table(path: Path, expected: Sequence[str], given: TableFlags) -> DataTable:
    """Also says what was understood."""
    table, understood = columns.read_table(path, expected, _options(given))
    output.say(understood, stderr=True)
    return table


def read_columns(
    path: Path, needed: Sequence[str], optional: Sequence[str], strict: bool, given: TableFlags
) -> Columns:
    """Likewise."""
    found, understood = columns.read_columns(path, needed, optional, strict, _options(given))
    output.say(understood, stderr=True)
    return found


def _options(given: TableFlags) -> ReadOptions:
    return ReadOptions(decimal=given.decimal, encoding=given.encoding)
