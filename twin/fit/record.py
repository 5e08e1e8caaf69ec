"""The rows that an asset would step on, gathered by a replay so that they pass the same screening."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.assets.contract import Asset, AssetConfig, AssetContext, Trace
from twin.assets.report import ProbabilityKind, Report
from twin.config.loading import PlantFile
from twin.config.material import Material
from twin.replay import Blocks, Replay
from twin.results import Event
from twin.signals.feed import Block
from twin.signals.rules import Input
from twin.times import from_seconds

MOST_ROWS = 1_000_000


def read_record(file: PlantFile, asset: str, blocks: Blocks, first: int, last: int) -> tuple[Block, list[str]]:
    """All rows from the samples between `first` and `last`, and notes on what was left out."""
    config = file.plant.assets[asset]
    if (rows := (last - first) // from_seconds(config.step) + 1) > MOST_ROWS:
        mend = "give a shorter record, or a longer step"
        raise file.error(("assets", asset, "step"), f"it makes {rows:,} rows, and a fit takes {MOST_ROWS:,}; {mend}")
    taken: list[Block] = []
    stand_in = _StandIn.model_construct(type=config.type, step=config.step, original=config, taken=taken)
    plant = file.plant.model_copy(update={"assets": {asset: stand_in}, "fault_trees": {}})
    summary = Replay(replace(file, plant=plant), None, None, lambda _: None).run(blocks, first)
    values = {signal: np.concatenate([block.values[signal] for block in taken]) for signal in taken[0].values}
    spikes = [
        f"{count:,.0f} of the samples of {name.location} were spikes, and were left out"
        for row in summary.rows
        for name, count in row.items()
        if name.quantity == "spikes" and count
    ]
    return Block(np.concatenate([block.times for block in taken]), values), summary.notes + spikes


class _StandIn(AssetConfig):
    """It expects what the original expects, and computes nothing."""

    original: AssetConfig
    taken: list[Any]

    def expected_inputs(self) -> dict[str, Input]:
        return self.original.expected_inputs()

    def check_material(self, material: Material) -> None: ...

    def probabilities(self, material: Material) -> dict[str, ProbabilityKind]:
        return {}

    def estimates(self, material: Material) -> list[str]:
        return []

    def lacks(self, material: Material) -> list[str]:
        return []

    def build(self, context: AssetContext) -> Asset:
        return _Recorder(context, self.taken)


@dataclass
class _Recorder:
    context: AssetContext
    taken: list[Block]

    def advance(self, block: Block) -> Trace:
        self.taken.append(block)
        return {}

    def report(self) -> Report:
        return self.context.new_report()

    def take_events(self) -> list[Event]:
        return []

    def save(self) -> dict[str, Any]:
        return {}

    def load(self, saved: Mapping[str, Any]) -> None: ...

    def carry_over(self, saved: Mapping[str, Any]) -> None: ...
