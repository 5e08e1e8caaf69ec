"""The daemon's latest status, shared by all visitors, and how far it can be trusted."""

import asyncio
import logging
import sqlite3
import time
from collections import deque
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from twin.config.plant import Plant
from twin.ports import Panel
from twin.results import Plain, ResultRow
from twin.staleness import staleness
from twin.status import Status

_log = logging.getLogger(__name__)

STALLED_SECONDS = 30.0
PATIENCE = 15
"""In looks at the status. An asset may take so long to work off a burst, or to judge a jump."""
_LOOK_SECONDS = 1.0


class Monitor:
    def __init__(self, plant: Plant, status: Status) -> None:
        self._plant = plant
        self._inputs = {name: plant.inputs_of(name) for name in (*plant.advisers, *plant.trees)}
        self._recent_health: deque[Mapping[str, Plain]] = deque(maxlen=PATIENCE)
        self.take(status)

    def take(self, status: Status) -> None:
        self.status, self._taken = status, time.monotonic()
        self.rows: dict[str, ResultRow] = {row.owner: row for row in status.rows}
        self._recent_health.append(status.health)

    @asynccontextmanager
    async def following(self, panel: Panel) -> AsyncIterator[None]:
        task = asyncio.create_task(self._follow(panel))
        try:
            yield
        finally:
            task.cancel()
            await asyncio.wait([task])

    async def _follow(self, panel: Panel) -> None:
        while True:
            await panel.next_beat()
            try:
                self.take(await panel.status())
            except sqlite3.Error as error:
                _log.error("the page cannot read the store: %s", error)
            await asyncio.sleep(_LOOK_SECONDS)

    @property
    def stall(self) -> str | None:
        silence = time.monotonic() - self._taken
        return f"the daemon has committed no work for {silence:.0f} s" if silence > STALLED_SECONDS else None

    def staleness(self) -> dict[str, str | None]:
        """Of each asset and tree: why its results are not those of the present, or None if they are."""
        reasons = {asset: self._of_asset(asset) for asset in self._plant.assets}
        for tree, assets in self._inputs.items():
            stale = next((asset for asset in assets if reasons[asset]), None)
            reasons[tree] = stale and f"its input {stale} is stale"
        stall = self.stall
        return {
            owner: stall or reason or (None if owner in self.rows else "no results yet")
            for owner, reason in reasons.items()
        }

    def _of_asset(self, asset: str) -> str | None:
        health, earlier, row = self.status.health, self._recent_health[0], self.rows.get(asset)
        if stale := staleness(self._plant, asset, row, health, earlier):
            return stale.reason
        # A gap is a trouble too, but its rows are current, and say themselves that they are degraded.
        is_lasting = all(past.get(f"{asset}.trouble") for past in self._recent_health)
        return str(health[f"{asset}.trouble"]) if is_lasting and row and not row.is_degraded else None
