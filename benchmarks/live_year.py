"""A year of live running in fast time: link, journal, engine, alarms, checkpoints and pruning, on a real store.

One rotor of 1,000 members gets two noisy signals at 1 min, and now and then a sample that is an hour late.
It prints the memory month by month, and what each kind of row takes on disk.
"""

import argparse
import contextlib
import logging
import os
import sqlite3
import tempfile
from pathlib import Path

import polars as pl

from benchmarks.plants import many_rotors, megabytes
from benchmarks.replay_year import write_history
from tests.plants import T0, load_dict
from tests.system.daemon import over_mqtt
from twin.ledger import Ledger
from twin.live.keeper import Keeper
from twin.live.link import Clock, Link, LinkState
from twin.live.pruning import prunings
from twin.live.watch import Watch
from twin.live.wiring import outputs_of
from twin.ports import Sample
from twin.store.store import open_store
from twin.times import MINUTE


def run(folder, step, days):
    write_history(folder / "history.csv", days * 1440)
    history = pl.read_csv(folder / "history.csv", columns=["wall", "speed"]).to_numpy()
    file, entries, now = load_dict(over_mqtt(many_rotors(1, step), "mqtt://127.0.0.1")), [], [T0]
    clock = Clock(lambda: now[0], lambda: now[0])
    link = Link("live", file.plant.sources["live"], file.plant.signal_rules, LinkState(), entries.extend, clock)
    link.caught_up()
    with open_store(folder, writing=True) as store:
        with store.transaction():
            ledger = Ledger(store, file, None)
        keeper = Keeper(ledger, (watch := Watch(ledger, outputs_of(file)[1])))
        for hour in range(24 * days):
            for minute in range(60 * hour, 60 * hour + 60):
                now[0] = T0 + minute * MINUTE
                link.deliver(
                    [Sample("wall0", now[0], history[minute, 0]), Sample("speed0", now[0], history[minute, 1])]
                )
            if hour % 50 == 49:
                link.deliver([Sample("wall0", now[0] - 60 * MINUTE - 1, history[minute - 60, 0])])
            keeper.journal(entries, {"live": link.watermark}, {"link.live": link.save()})
            entries.clear()
            keeper.work(lambda: True)
            watch.look_around(link.status(), keeper.late())
            if hour % 24 == 23:
                list(prunings(ledger))
            if hour % 730 == 729:
                disk = sum(path.stat().st_size for path in folder.glob("ledger.sqlite*")) / 1e6
                memory = megabytes(os.getpid(), "VmRSS")
                print(f"month {hour // 730 + 1:2}: {memory:.1f} MB of memory, {disk:.0f} MB on disk", flush=True)


def print_sizes(folder):
    pages = "SELECT sum(pgsize) FROM dbstat WHERE name IN (SELECT name FROM sqlite_schema WHERE tbl_name = ?)"
    with contextlib.closing(sqlite3.connect(folder / "ledger.sqlite")) as db:
        for table in ("samples", "results", "checkpoints", "archive"):
            (size,), (rows,) = (
                db.execute(pages, [table]).fetchone(),
                db.execute(f"SELECT count(*) FROM {table}").fetchone(),
            )
            print(f"{table}: {rows:,} rows of {size / rows:,.0f} bytes, {size / 1e6:.1f} MB")


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--step", default="10 min", help="of the rotor; the default of 1 min takes ten times as long")
    parser.add_argument("--days", type=int, default=365)
    given = parser.parse_args(arguments)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        run(Path(folder), given.step, given.days)
        print_sizes(Path(folder))


if __name__ == "__main__":
    main()
