"""Tables with a time column for each tag."""

from collections.abc import Collection
from functools import partial
from itertools import pairwise

import polars as pl

from twin_adapters.files.layouts.layout import Layout, heads_times, number_places, time_places, titled
from twin_adapters.files.names import key, positions, split_unit, without_value_suffix
from twin_adapters.files.quality import is_quality_name
from twin_adapters.files.spill import Spill, Stored, stored_rows
from twin_adapters.files.table import Table
from twin_adapters.files.time_column import dated_columns, holds_times


def paired_groups(table: Table) -> list[range]:
    """Runs of columns that each begin with a time, or each end with one."""
    times = dated_columns(table) or [at for at in range(len(table.names)) if holds_times(table, at)]
    width = 1 + max((at for row in (table.names, *table.sample) for at, cell in enumerate(row) if cell), default=0)
    sizes = {later - earlier for earlier, later in pairwise(times)}
    if min(sizes, default=0) < 2 or any(_stands_still(table, at) for at in times):
        return []
    if times[-1] == width - 1:
        size = sizes.pop()
        return [range(at + 1 - size, at + 1) for at in times] if times[0] + 1 >= size and not sizes else []
    return [range(*ends) for ends in pairwise([*times, min(width, times[-1] + max(sizes))])]


def _stands_still(table: Table, at: int) -> bool:
    """The date of the last inspection, say, is no clock. A date with the time of day beside it is."""
    stamps = {(row[at], *(cell for cell in row[at + 1 : at + 2] if ":" in cell)) for row in table.sample}
    return len(stamps) == 1 < len(table.sample)


def paired_layout(table: Table, tags: Collection[str], groups: list[range]) -> Layout:
    labels: list[tuple[str, str, int, range]] = []
    times = time_places(table) | {at for group in groups for at in group if holds_times(table, at)}
    numbers = number_places(table)
    for group in groups:
        values = [at for at in group if at not in times and not is_quality_name(table.names[at])]
        for at in values:
            name, unit = split_unit(table.names[at])
            texts = [table.names[at], without_value_suffix(name)]
            if [at] == ([own for own in values if own in numbers] or values[:1]):
                # The tag may stand over any column of the group, as in 'T1,' above 'Time,Value'.
                texts += [cell for row in (table.names, *table.above) for cell in row[group.start : group.stop]]
            labels += [(text, unit, at, group) for text in texts if text]
    chosen = {
        (tag, labels[index][2]): labels[index] for tag in tags for index in positions(tag, [own[0] for own in labels])
    }
    spill, parts = Spill(), {group: list[Stored]() for *_, group in chosen.values()}
    outside = [at for at in range(len(table.names)) if not any(at in group for group in groups)]
    for rows in table.rows({at for group in (outside, *parts) for at in group}) if parts else ():
        table.refuse_second_header(rows, [at for group in parts for at in group])
        for group, own in parts.items():
            cells = [pl.col(str(at)) for at in group]
            is_blank = pl.all_horizontal(cell == "" for cell in cells)  # its series has ended before the others
            is_cut = pl.col("cut") & (group == groups[-1])
            joined = pl.concat_str(cells, separator=table.separator)
            kept = ["line", "long", "short", *map(str, [*group, *outside])]
            own.append(spill.put_rows(rows.select(*kept, text=joined, blank=is_blank, cut=is_cut)))
    tables = []
    for (tag, _), (text, unit, at, group) in chosen.items():
        title = (
            tag if text == tag == table.names[at] else titled(tag, unit, split_unit(text)[1] * (key(text) != key(tag)))
        )
        stored = partial(stored_rows, parts[group])
        tables.append(part := table.part(title, at, group, stored, [*group, *outside], is_ragged=True))
        for other in positions(tag, [name * (place != at) for place, name in enumerate(part.names)]):
            part.names[other] = "time" * (other in times)
    names = [without_value_suffix(text) for text, *_ in labels if not heads_times(text)]
    return Layout(tables, list(dict.fromkeys(names)), "a time column for each tag")
