"""`twin replay`"""

import sys
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from rich.progress import Progress

from twin.config.loading import PlantFile
from twin.engine.step import Step
from twin.errors import InputError, suggest
from twin.ledger import Ledger, OnChange
from twin.replay import AssetFailedError, Replay, Summary
from twin.store.database import wall_clock
from twin.store.store import open_store
from twin.times import DAY, from_seconds
from twin_adapters.cli import output
from twin_adapters.cli.flags import HistoryFlags
from twin_adapters.cli.parsing import blaming, seconds
from twin_adapters.cli.report import write_report
from twin_adapters.cli.targets import check_page, check_place, refuse_within_state
from twin_adapters.files.history import Column, History, ReadOptions, parse_time, read_history
from twin_adapters.files.results_csv import ResultsCsv
from twin_adapters.flat import flatten, flatten_quality


def read_options(file: PlantFile, given: HistoryFlags) -> ReadOptions:
    zone = given.timezone or file.plant.timezone
    with blaming("--start"):
        start = None if given.start is None else parse_time(given.start, zone)
    interval = None if given.interval is None else seconds("--interval", given.interval)
    good = tuple(given.good_quality or ())
    parsed: dict[str, Any] = {"timezone": zone, "start": start, "interval": interval, "good_quality": good}
    return ReadOptions(**asdict(given) | parsed, is_timezone_explicit=given.timezone is not None)


def read_signals(
    file: PlantFile, signals: Iterable[str], paths: Sequence[Path], options: ReadOptions, as_json: bool
) -> History:
    """Also says what was understood."""
    plant = file.plant
    columns = {
        s: Column(plant.tag_of(s), plant.signals[s].unit, plant.signal_rules[s].kind, plant.signals[s].where)
        for s in signals
    }
    history = read_history(paths, columns, options)
    for note in history.notes:
        output.say(note, stderr=as_json)
    return history


def only(file: PlantFile, assets: Sequence[str], state: Path | None) -> PlantFile:
    for name in (name for name in assets if name not in file.plant.assets):
        raise InputError(f"--asset: {file.path} has no asset '{name}'; {suggest(name, file.plant.assets)}")
    if assets and state:
        raise InputError("a ledger holds the whole plant; give --asset or --state, not both")
    return replace(file, plant=file.plant.only(assets)) if assets else file


def replay_files(
    file: PlantFile,
    paths: Sequence[Path],
    options: ReadOptions,
    out: Path | None,
    every: str | None,
    report: Path | None,
    state: Path | None,
    on_change: str | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    plant = file.plant
    if every and not out:
        raise InputError("--every thins out the file of --out; give that too")
    if out:
        refuse_within_state("--out", out, state)
        check_place("--out", out, [file.path, *paths])
    if scheduler and (out or report or state):
        raise InputError("--out, --report and --state need all assets at each step; leave out --scheduler")
    if report:
        check_page("--report", report, state)
    if report and out and report.resolve() == out.resolve():
        raise InputError(f"--out and --report both name {out}; give each its own file")
    interval = from_seconds(seconds("--every", every)) if every else 1
    history = read_signals(file, plant.signal_rules, paths, options, as_json)
    if (state or report) and not history.is_dated:
        flag = "--state" if state else "--report"
        raise InputError(f"a ledger needs true dates; with rows that have none and {flag}, give --start too")

    if scheduler:
        _show(file, _run_on_cluster(file, history, scheduler), as_json)
        return
    with ExitStack() as stack:
        table = stack.enter_context(ResultsCsv(out, interval)) if out else None
        # A report is always made from a store, if only from a passing one, so that both commands give the same.
        folder = state or (Path(stack.enter_context(tempfile.TemporaryDirectory())) if report else None)
        summary = _run(file, history, table, interval, folder, on_change)
        if state and history.last > wall_clock() + DAY:
            summary.notes.append(
                "warning: this history ends in the future, and a daemon on it will count nothing until then"
            )
        if state and plant.sinks:
            summary.notes.append(
                "the daemon will send one row a day to the sinks, which refuse those older than they keep"
            )
        _show(file, summary, as_json)
        if report and folder:
            write_report(folder, None, None, report, as_json)


def _run_on_cluster(file: PlantFile, history: History, scheduler: str) -> Summary:
    from twin.replay_apart import replay_apart
    from twin_adapters.workers import workers_at

    with workers_at(None, scheduler) as workers:
        try:
            return replay_apart(file, history.blocks, history.first, workers)
        except AssetFailedError as error:
            sys.exit(str(error))


def _run(
    file: PlantFile,
    history: History,
    table: ResultsCsv | None,
    interval: int,
    state: Path | None,
    on_change: str | None,
) -> Summary:
    with ExitStack() as stack:
        ledger = None
        if state:
            store = stack.enter_context(open_store(state, writing=True))
            stack.enter_context(store.transaction())  # a replay that fails or is interrupted leaves no trace
            ledger = Ledger(store, file, OnChange(on_change) if on_change else None)
        errors = output.console(stderr=True)
        progress = stack.enter_context(Progress(console=errors, transient=True, disable=not errors.is_terminal))
        task = progress.add_task("replaying", total=history.last - history.first)

        def on_step(step: Step) -> None:
            progress.update(task, completed=step.time - history.first)
            if table:
                table.add(step.rows)

        try:
            summary = Replay(file, ledger, interval if table else None, on_step).run(history.blocks(), history.first)
        except AssetFailedError as error:
            sys.exit(str(error))
        if table:
            table.finish(summary.rows)
    return summary


def _show(file: PlantFile, summary: Summary, as_json: bool) -> None:
    values = flatten(summary.rows)
    for name, (low, high) in summary.extremes.items():
        values |= {f"{name}.min": name.plain(low), f"{name}.max": name.plain(high)}
    for note in summary.notes:
        output.say(note, stderr=as_json)
    coverage = summary.coverage(file.plant)
    if as_json:
        output.print_doubts(summary.doubts, stderr=True)
        values |= flatten_quality(coverage, summary.doubts)
        output.print_json(values | {f"alarms.{a.definition.name}.activations": a.activations for a in summary.alarms})
    else:
        output.print_results(summary.rows, values)
        output.print_starts({asset: list(events.values()) for asset, events in summary.events.items()})
        output.print_activations(summary.alarms)
        output.print_coverage(coverage)
        output.print_doubts(summary.doubts)
