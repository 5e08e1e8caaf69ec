"""An asset's archived inputs, for counting them again."""

from collections.abc import Iterator

import numpy as np

from twin.engine.runner import Runner
from twin.errors import InputError
from twin.milestones import pruned_until
from twin.signals.block import Block
from twin.signals.feed import Feed
from twin.signals.marks import REASON_BITS, Marked
from twin.signals.peaks import with_peaks
from twin.store.store import Store
from twin.times import DAWN, ceil_to, to_iso


def archived_rows(store: Store, runner: Runner, until: int) -> Iterator[Block]:
    """After the runner's time, and on its grid."""
    feed, after = runner.feed, DAWN if runner.time is None else runner.time
    if after < (pruned := pruned_until(store, runner.name) or DAWN):
        raise InputError(
            f"the archive of '{runner.name}' is pruned up to {to_iso(pruned)}; nothing before can be counted again"
        )
    earlier: list[Block] = []
    for step, block in store.archive.read_with_steps(runner.name, until, after):
        if missing := [signal for signal in feed.signals if signal not in block.values]:
            if block.times[-1] <= after:
                continue  # from before a carried change brought the signal
            raise InputError(
                f"'{runner.name}' cannot be recomputed: its archive has no signal '{missing[0]}' at"
                f" {to_iso(int(block.times[0]))}; choose `--on-change carry`, or replay files into a new --state"
            )
        block = block.of_signals(feed.signals)
        known = Block.joined([*earlier, block])
        rows = block if step == feed.step else _regridded(known, feed, after)
        if len((rows := rows.select((rows.times > after) & (rows.times <= until))).times):
            after = int(rows.times[-1])
            yield rows
        earlier = [known.select(slice(max(int(known.times.searchsorted(after, "right")) - 1, 0), None))]


def _regridded(old: Block, feed: Feed, after: int) -> Block:
    """Inputs ran linearly between the points of a former grid."""
    first = ceil_to(max(int(old.times[0]), after + 1), feed.step)
    grid = np.arange(first - feed.step, old.times[-1] + 1, feed.step)
    if len(grid) < 2:
        return old.select(slice(0))
    rows = Block(grid, {signal: np.interp(grid, old.times, values) for signal, values in old.values.items()})
    before, following = np.maximum(old.times.searchsorted(grid, "right") - 1, 0), old.times.searchsorted(grid)
    for signal, marks in old.marks.items():
        in_gap = np.where(np.isnan(old.values[signal]), marks & REASON_BITS, 0)
        is_gap = np.isnan(rows.values[signal])
        rows.marks[signal] = np.where(is_gap, np.maximum(in_gap[before], in_gap[following]), marks[following])
    samples = {signal: Marked.of(old.times, values) for signal, values in old.values.items()}
    return with_peaks(rows, samples, feed.rules, feed.required)
