"""Whether an asset's latest results are those of the present. Every server asks here, so that they all agree."""

import enum
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from twin.config.plant import Plant
from twin.results import Plain, ResultRow
from twin.times import MINUTE, from_datetime, from_seconds

TOLERATED_LAG = 20 * MINUTE
STOPPED_BY = "stopped by"
"""Begins the trouble of an asset that has failed."""


class Why(enum.Enum):
    STOPPED = enum.auto()
    CUT_OFF = enum.auto()
    NOT_CURRENT = enum.auto()


class Stale(NamedTuple):
    why: Why
    reason: str


def staleness(
    plant: Plant,
    asset: str,
    row: ResultRow | None,
    health: Mapping[str, Plain],
    earlier: Mapping[str, Plain] | None = None,
) -> Stale | None:
    """To give the asset time for a burst, its lag is measured against the sources' time in an `earlier` health."""
    trouble, sources = str(health.get(f"{asset}.trouble") or ""), plant.sources_of(asset)
    if trouble.startswith(STOPPED_BY):
        return Stale(Why.STOPPED, trouble)
    for source in (source for source in sources if not health.get(f"sources.{source}.connected")):
        return Stale(Why.CUT_OFF, f"the source {source} is down")
    if row is None:
        return Stale(Why.NOT_CURRENT, trouble or "no results yet")
    for source in sources:
        if newest := (earlier or health).get(f"sources.{source}.time"):
            behind = from_datetime(datetime.fromisoformat(str(newest))) - row.time
            tolerated = TOLERATED_LAG + from_seconds(plant.assets[asset].step + plant.sources[source].disorder)
            # It is sound to be ahead of a source whose values stay the same.
            if behind > tolerated or (trouble and -behind > tolerated):
                return Stale(Why.NOT_CURRENT, trouble or f"it is {behind // MINUTE:,} min behind its sources")
    return None
