"""The names of a wide table's columns, where the header gives them in two rows or with a suffix."""

from collections.abc import Collection

from twin_adapters.files.names import is_time_name, is_value_name, positions, split_unit, without_value_suffix
from twin_adapters.files.quality import is_plain_quality_name
from twin_adapters.files.table import Table


def with_plain_names(table: Table, tags: Collection[str]) -> Table:
    """A tag's values are then under the tag, and its quality under a name like 'T1 Quality'."""
    names = _joined_rows(table)
    bare = [
        f"{without_value_suffix(name)} [{unit}]" if unit else without_value_suffix(name)
        for name, unit in map(split_unit, names)
    ]
    for at in [at for tag in tags if not positions(tag, names) for at in positions(tag, bare)]:
        names[at] = bare[at]
    return table.renamed(names)


def _joined_rows(table: Table) -> list[str]:
    """Of ',T1,,T2,' above 'Time,Value,Quality,Value,Quality'."""
    names, rows = list(table.names), table.heading_rows()
    lower = next((row for row in rows if any(is_value_name(cell) or is_plain_quality_name(cell) for cell in row)), None)
    if lower is None:
        return names
    owners = list(names)
    for at in range(1, len(owners)):
        owners[at] = owners[at] or owners[at - 1]
    with_value = {owner for owner, cell in zip(owners, lower, strict=True) if is_value_name(cell)}
    for at, (owner, cell) in enumerate(zip(owners, lower, strict=True)):
        if is_value_name(cell):
            names[at] = owner
        elif is_plain_quality_name(cell) and owner in with_value | set(table.names[at - 1 : at]):
            names[at] = f"{split_unit(owner)[0]} {cell}"
        elif is_time_name(cell) and not names[at]:
            names[at] = cell
        elif cell and owner in with_value:
            names[at] = f"{owner} {cell}"
    return names
