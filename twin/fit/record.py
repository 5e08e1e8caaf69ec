"""The rows that an asset would step on in a replay, all at once."""

from twin.config.loading import PlantFile
from twin.converter import Converter
from twin.engine.runner import Runner
from twin.errors import InputError
from twin.replay import Blocks
from twin.signals.block import Block

MOST_ROWS = 1_000_000


def read_record(
    file: PlantFile, asset: str, blocks: Blocks, duration: int, with_peaks: bool = False
) -> tuple[Block, list[str]]:
    """The screened rows, and notes on the samples that were left out. Peaks bring rows between the steps."""
    feed = Runner(file.plant, asset, from_files=True).feed
    if (count := duration // feed.step + 1) > MOST_ROWS:
        mend = "give a shorter record, or a longer step"
        raise file.error(("assets", asset, "step"), f"it makes {count:,} rows, and a fit takes {MOST_ROWS:,}; {mend}")
    converter = Converter(file.plant)
    for until, samples in blocks:
        feed.push(converter.convert(samples), until)
    converter.judge_ranges()
    feed.finish()
    if not feed.has_rows:
        raise InputError(f"'{asset}' has no row with all of its inputs; check the units, ranges and times")
    notes = [
        f"{signal}: left out {screen.bad_samples:,} as bad or out of range, and {screen.spikes:,} as spikes"
        for signal, screen in feed.screens().items()
        if screen.bad_samples or screen.spikes
    ]
    rows = feed.take(feed.settled)
    return rows if with_peaks else rows.select(rows.times % feed.step == 0), notes
