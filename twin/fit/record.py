"""The rows that an asset would step on in a replay, all at once."""

from collections import Counter

import numpy as np

from twin.config.loading import PlantFile
from twin.engine.runner import Runner
from twin.errors import InputError
from twin.replay import Blocks
from twin.signals.feed import Block
from twin.signals.series import Series

MOST_ROWS = 1_000_000


def read_record(file: PlantFile, asset: str, blocks: Blocks, duration: int) -> tuple[Block, list[str]]:
    """The screened rows, and notes on the samples that were left out."""
    feed, rules = Runner(file.plant, asset, from_files=True).feed, file.plant.rules_of(asset)
    if (rows := duration // feed.step + 1) > MOST_ROWS:
        mend = "give a shorter record, or a longer step"
        raise file.error(("assets", asset, "step"), f"it makes {rows:,} rows, and a fit takes {MOST_ROWS:,}; {mend}")
    numbers, impossible = Counter[str](), Counter[str]()
    for until, samples in blocks:
        converted = {s: Series(times, v * rules[s].scale + rules[s].offset) for s, (times, v) in samples.items()}
        for signal, (_, values) in converted.items():
            numbers[signal] += int(np.isfinite(values).sum())
            # A dead sensor gives one impossible value over and over. A wrong unit or column gives many.
            impossible[signal] += len(np.unique(values[(values < rules[signal].low) | (values > rules[signal].high)]))
        feed.push(converted, until)
    for signal, count in impossible.items():
        if count > max(0.2 * numbers[signal], 20) and not file.plant.signals[signal].range:
            span = f"{rules[signal].low:g} to {rules[signal].high:g} {rules[signal].kind.unit}"
            mend = "check its unit and tag, or give it a range if they are truly bad"
            raise InputError(f"many samples of {signal} lie outside {span}; {mend}")
    feed.finish()
    if not feed.has_rows:
        raise InputError(f"'{asset}' has no row with all of its inputs; check the units, ranges and times")
    notes = [
        f"{signal}: left out {screen.bad_samples:,} as bad or out of range, and {screen.spikes:,} as spikes"
        for signal, screen in feed.screens().items()
        if screen.bad_samples or screen.spikes
    ]
    return feed.take(feed.settled), notes
