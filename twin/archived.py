"""An asset's archived inputs, for counting them again."""

from collections.abc import Iterator

import numpy as np

from twin.engine.runner import Runner
from twin.errors import InputError
from twin.milestones import pruned_until
from twin.signals.feed import Block
from twin.store.store import Store
from twin.times import DAWN, ceil_to, to_iso


def archived_rows(store: Store, runner: Runner, until: int) -> Iterator[Block]:
    """After the runner's time, and on its grid. Inputs ran linearly between the points of a former one."""
    step, before, after = runner.feed.step, None, DAWN if runner.time is None else runner.time
    if after < (pruned := pruned_until(store, runner.name) or DAWN):
        raise InputError(
            f"the archive of '{runner.name}' is pruned up to {to_iso(pruned)}; nothing before can be counted again"
        )
    for times, values in store.archive.read(runner.name, until, after):
        if missing := [signal for signal in runner.feed.signals if signal not in values]:
            if times[-1] <= after:
                continue  # from before a carried change brought the signal
            raise InputError(
                f"'{runner.name}' cannot be recomputed: its archive has no signal '{missing[0]}' at"
                f" {to_iso(int(times[0]))}; choose `--on-change carry`, or replay files into a new --state"
            )
        first = max(int(before.times[-1]) + 1 if before else int(times[0]), after + 1)
        grid = np.arange(ceil_to(first, step), min(times[-1], until) + 1, step)
        if before:
            times = np.r_[before.times[-1], times]
            values = {signal: np.r_[before.values[signal][-1], values[signal]] for signal in runner.feed.signals}
        before = Block(times, values)
        if len(grid):
            yield Block(grid, {signal: np.interp(grid, times, series) for signal, series in values.items()})
