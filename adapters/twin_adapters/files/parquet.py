"""Writes a Parquet file's table as CSV. Run as a script, since a damaged file can end the process that reads it."""

import json
import resource
import sys
from pathlib import Path

import polars as pl

_MOST_CELLS = 2_000_000_000


def write_table(path: Path, copy: Path, mark: str) -> None:
    table = pl.scan_parquet(path.absolute(), glob=False)
    kinds = {name: kind for name, kind in table.collect_schema().items() if not kind.is_nested()}
    if len(kinds) * table.select(pl.len()).collect().item() > _MOST_CELLS:
        sys.exit(f"it has over {_MOST_CELLS:,} cells")
    table.select(_as_text(name, kind, mark) for name, kind in kinds.items()).sink_csv(copy)


def _as_text(name: str, kind: pl.DataType, mark: str) -> pl.Expr:
    column = pl.selectors.by_name(name).as_expr()
    if isinstance(kind, pl.Datetime):
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.6f" + "%:z" * bool(kind.time_zone))
    if isinstance(kind, pl.Duration):
        return _as_marked(column.dt.total_microseconds() / 1e6, mark).alias(f"{name} [s]")
    if isinstance(kind, pl.Binary):  # older writers do not mark their text as such
        return column.map_elements(lambda cell: cell.decode(errors="replace"), pl.String)
    return _as_marked(column, mark) if kind.is_numeric() else column


def _as_marked(numbers: pl.Expr, mark: str) -> pl.Expr:
    return numbers if mark == "." else numbers.cast(pl.String).str.replace(".", mark, literal=True)


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    write_table(Path(sys.argv[1]), Path(sys.argv[2], "0"), sys.argv[3])
    print(json.dumps([""]))
