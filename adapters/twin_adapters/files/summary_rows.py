"""The rows in which a spreadsheet sums up a table without times. They would pass for more tests."""

import re
from itertools import groupby

import numpy as np
import polars as pl

from twin.errors import InputError
from twin_adapters.files.names import SUMMARY, SUMMARY_OR_CASE
from twin_adapters.files.table import Table
from twin_adapters.files.tally import quoted


def summary_labels(table: Table, rows: pl.DataFrame) -> pl.Series:
    """Null for a row of data."""
    mark = f"\\x{{{ord(table.separator):x}}}"
    written = rows["text"].str.extract(rf'^[\s"{mark}]*([^"{mark}]*)').str.strip_chars()
    labels = written.str.to_lowercase()
    has_begun = rows["text"].str.contains(rf'(?:^|{mark})[\s"]*[-+]?\d[\d.,]*[\s"]*(?:{mark}|$)').cum_max()
    is_named = labels.str.contains(f"{SUMMARY}|{SUMMARY_OR_CASE}") & has_begun  # 'min' may begin the row of units
    is_share = labels.str.ends_with("%") & has_begun
    if (is_share & ~is_named).any() or not labels.str.contains("^(?:mean|count|mittel|anzahl)").any():
        is_named &= ~is_share  # load cases, and no quartiles
    is_other = ~is_named & has_begun
    is_numbered = 2 * labels.filter(is_other).str.contains(r"\d").sum() > is_other.sum()
    if not is_numbered:
        is_named &= not labels.filter(is_named).is_duplicated().any()  # kinds, like mean and minimum curves
    others, is_summary = is_other.arg_true(), np.zeros(len(rows), bool)
    for _, own in groupby(enumerate(is_named.arg_true()), lambda pair: pair[1] - pair[0]):
        run = [at for _, at in own]
        is_first, is_last = others.is_empty() or run[0] < others[0], others.is_empty() or run[0] > others[-1]
        verdict = _sums_up([labels[at] for at in run], is_numbered, is_first, is_last)
        if verdict is None:
            at = next((at for at in run if not re.match(SUMMARY, labels[at])), run[0])
            raise InputError(
                f"{table.path}, line {rows['line'][at]}: {quoted(written[at])} may be "
                "a row of data or sum up the others; rename or remove it"
            )
        is_summary[run] = verdict
    return pl.select(pl.when(pl.Series(is_summary)).then(written)).to_series()


def _sums_up(run: list[str], is_numbered: bool, is_first: bool, is_last: bool) -> bool | None:
    """Of neighbouring rows that are named like sums. None if they may as well be cases."""
    sure = sum(re.match(SUMMARY, label) is not None for label in run)
    is_standard = run == ["std"] or all(label.endswith("%") for label in run)
    if not is_last and (is_standard or not is_numbered):
        return False
    if run[0].endswith("%"):
        return None
    if is_first:
        return sure == len(run) or sure > 1 or None
    return sure > 0 or (is_numbered and is_last and len(run) > 1) or None
