"""Processor time and peak memory of reading four signals at 1 min, in several forms and at two lengths.

Each reading is a process of its own. The time includes the second process, which unpacks xlsx and Parquet.
"""

import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.plants import megabytes
from twin.config.units import TEMPERATURE
from twin_adapters.files.history import Column, ReadOptions, read_history

SIGNALS, ROWS, ZONE = ("inlet", "casing", "bore", "exhaust"), 525_600, "Europe/Berlin"


def wide(rows):
    times = np.datetime64("2010-01-04T00:00", "us") + np.arange(rows) * np.timedelta64(1, "m")
    values = np.random.default_rng(1).normal(500, 5, (len(SIGNALS), rows)).round(2)
    return pl.DataFrame({"time": times} | dict(zip(SIGNALS, values, strict=True)))


def write_long(path, rows):
    local = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone(ZONE).dt.strftime("%d.%m.%Y %H:%M:%S")
    table = wide(rows // len(SIGNALS)).unpivot(index="time", variable_name="tag").sort("time", descending=True)
    table.with_columns(local, quality=pl.lit("Good")).write_csv(path, separator=";", decimal_comma=True)


FORMS = {
    "wide.csv": (lambda path, rows: wide(rows).write_csv(path), (ROWS, 10 * ROWS)),
    "long.csv": (write_long, (ROWS, 10 * ROWS)),
    "shuffled.csv": (
        lambda path, rows: wide(rows).sample(rows, shuffle=True, seed=1).write_csv(path),
        (ROWS, 10 * ROWS),
    ),
    "wide.parquet": (lambda path, rows: wide(rows).write_parquet(path), (ROWS, 10 * ROWS)),
    "wide.xlsx": (lambda path, rows: wide(rows).write_excel(path), (ROWS // 4,)),
}


def write(path, rows):
    FORMS[path.name][0](path, rows)


def read(path, rows):
    columns, began = {name: Column(name, "degC", TEMPERATURE) for name in SIGNALS}, sum(os.times()[:4])
    history = read_history([path], columns, ReadOptions(timezone=ZONE if path.stem == "long" else None))
    samples = sum(len(series.times) for _, block in history.blocks() for series in block.values())
    assert samples == rows * (1 if path.stem == "long" else len(SIGNALS))
    return sum(os.times()[:4]) - began, megabytes(os.getpid())


def main():
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        for name, (_, lengths) in FORMS.items():
            for rows in lengths:
                fresh.submit(write, path := Path(folder) / name, rows).result()
                seconds, memory = fresh.submit(read, path, rows).result()
                print(f"{name:<14}{rows:>10,} rows{seconds:6.1f} s of CPU{memory:5.0f} MB", flush=True)


if __name__ == "__main__":
    main()
